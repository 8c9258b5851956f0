//! GraphML: nodes and edges in XML, whose attributes are declared by `key` elements.

use std::collections::BTreeMap;
use std::fmt::Display;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::element::{DEEPEST, Element, Fault, Kind, MOST_ATTRIBUTES, Sink};

/// An attribute's declaration.
struct Key {
    name: String,
    /// The kind of element that it is for, as the file spells it.
    domain: String,
    default: Option<String>,
}

/// An XML element that has not ended yet.
enum Open {
    Element(Element<'static>),
    /// A `key`, with its id.
    Key(String),
    Default(String),
    /// A `data` element's key, and its text so far.
    Data(String, String),
    Other,
}

pub fn parse(text: &str, sink: Sink<'_>) -> Result<(), Fault> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut keys, mut open) = (BTreeMap::new(), Vec::new());
    loop {
        let offset = reader.buffer_position() as usize;
        let event =
            reader.read_event().map_err(|error| malformed(reader.error_position() as usize, error))?;
        let piece = match event {
            Event::Start(_) if open.len() == DEEPEST => return Err(Fault::too_deep(offset)),
            Event::Start(tag) => {
                open.push((offset, start(&tag, offset, &mut keys)?));
                continue;
            }
            Event::End(_) => {
                if let Some((_, ended)) = open.pop() {
                    end(ended, open.last_mut().map(|(_, parent)| parent), &mut keys, sink)?;
                }
                continue;
            }
            Event::Text(text) => text.into_inner(),
            Event::CData(text) => text.into_inner(),
            // Entities are never expanded. They matter in no number, and can be made to grow without end.
            Event::GeneralRef(entity) => {
                entity.resolve_char_ref().ok().flatten().unwrap_or('&').to_string().into()
            }
            Event::Eof => break,
            _ => continue,
        };
        if let Some((_, Open::Data(_, value) | Open::Default(value))) = open.last_mut() {
            value.push_str(&piece);
        }
    }
    open.pop().map_or(Ok(()), |(offset, _)| Err(malformed(offset, "this element is not closed")))
}

fn malformed(offset: usize, error: impl Display) -> Fault {
    let error: String = error.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
    Fault::at(offset, format!("the XML is malformed: {error}"), "export the graph again")
}

fn start(tag: &BytesStart<'_>, offset: usize, keys: &mut BTreeMap<String, Key>) -> Result<Open, Fault> {
    let get = |name: &str| -> Result<Option<String>, Fault> {
        let Some(found) = tag.try_get_attribute(name).map_err(|error| malformed(offset, error))? else {
            return Ok(None);
        };
        let value =
            found.normalized_value(XmlVersion::Implicit1_0).map_err(|error| malformed(offset, error))?;
        Ok(Some(value.into_owned()))
    };
    // What the tag says goes in first, so that a `data` called `id` does not hide the node's own.
    let element = |kind, names: &[&'static str]| {
        let mut element = Element::new(kind, offset);
        for &name in names {
            get(name)?.map_or(Ok(()), |value| element.add(name, value))?;
        }
        Ok(Open::Element(element))
    };
    match tag.local_name().as_ref() {
        "graph" => element(Kind::Graph, &["edgedefault"]),
        "node" => element(Kind::Node, &["id"]),
        "edge" => element(Kind::Edge, &["source", "target", "directed"]),
        "hyperedge" => {
            Err(Fault::at(offset, "a hyperedge has no latency", "replace it with a node and edges"))
        }
        "key" if keys.len() == MOST_ATTRIBUTES => {
            let message = format!("the file declares more than {MOST_ATTRIBUTES} attributes");
            Err(Fault::at(offset, message, "export only those that are needed"))
        }
        "key" => {
            let id = get("id")?.unwrap_or_default();
            let name = get("attr.name")?.unwrap_or_else(|| id.clone());
            let domain = get("for")?.unwrap_or_else(|| "all".to_owned());
            keys.insert(id.clone(), Key { name, domain, default: None });
            Ok(Open::Key(id))
        }
        "default" => Ok(Open::Default(String::new())),
        "data" => Ok(Open::Data(get("key")?.unwrap_or_default(), String::new())),
        _ => Ok(Open::Other),
    }
}

fn end(
    ended: Open,
    parent: Option<&mut Open>,
    keys: &mut BTreeMap<String, Key>,
    sink: Sink<'_>,
) -> Result<(), Fault> {
    match (ended, parent) {
        (Open::Default(value), Some(Open::Key(id))) => {
            keys.entry(id.clone()).and_modify(|key| key.default = Some(value));
        }
        (Open::Data(id, value), Some(Open::Element(element))) => {
            element.add(keys.get(&id).map_or(id, |key| key.name.clone()), value)?;
        }
        (Open::Element(element), _) => {
            let mut element: Element<'_> = element;
            let domain = match element.kind {
                Kind::Graph => "graph",
                Kind::Node => "node",
                Kind::Edge => "edge",
            };
            for key in keys.values().filter(|key| key.domain == domain || key.domain == "all") {
                key.default.as_deref().map_or(Ok(()), |value| element.add(key.name.as_str(), value))?;
            }
            sink(&element)?;
        }
        _ => {}
    }
    Ok(())
}
