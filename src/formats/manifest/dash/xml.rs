//! An MPD as a tree of elements, each of which knows its place in the file.

use std::fmt::Display;
use std::str::FromStr;

use jiff::{Span, SpanRelativeTo, Unit};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::formats::facts::quote;
use crate::formats::manifest::document::ManifestText;
use crate::model::{InputError, Time};

const DEEPEST: usize = 32;
const MOST_ELEMENTS: usize = 500_000;
const MOST_ATTRIBUTES: usize = 100;

pub struct MpdElement<'a> {
    document: &'a ManifestText,
    offset: usize,
    /// Names have no namespace prefix.
    pub name: String,
    attributes: Vec<(String, String)>,
    pub text: String,
    children: Vec<Self>,
}

/// The root element.
pub fn parse(document: &ManifestText) -> Result<MpdElement<'_>, InputError> {
    let mut reader = Reader::from_str(&document.text);
    reader.config_mut().expand_empty_elements = true;
    let mut open: Vec<MpdElement<'_>> = Vec::new();
    let mut elements = 0;
    loop {
        let offset = reader.buffer_position() as usize;
        let event = reader.read_event();
        let piece = match event
            .map_err(|error| malformed(document, reader.error_position() as usize, error))?
        {
            Event::Start(_) if open.len() == DEEPEST || elements == MOST_ELEMENTS => {
                let message =
                    format!("the XML has over {MOST_ELEMENTS} elements, or nests them over {DEEPEST} deep");
                return Err(document.error_at(
                    offset,
                    message,
                    "check that it is an MPD, or use a part of it",
                ));
            }
            Event::Start(tag) => {
                elements += 1;
                open.push(MpdElement::new(document, &tag, offset)?);
                continue;
            }
            Event::End(_) => {
                match (open.pop(), open.last_mut()) {
                    (Some(ended), Some(parent)) => parent.children.push(ended),
                    (Some(root), None) => return Ok(root),
                    (None, _) => {}
                }
                continue;
            }
            Event::DocType(declaration) if declaration.contains("<!ENTITY") => {
                let remedy =
                    "they are never expanded: remove the DOCTYPE, and write their text where they are used";
                return Err(document.error_at(offset, "the XML declares entities", remedy));
            }
            Event::Text(text) => text.into_inner(),
            Event::CData(text) => text.into_inner(),
            Event::GeneralRef(entity) => {
                entity.resolve_char_ref().ok().flatten().unwrap_or('&').to_string().into()
            }
            Event::Eof => {
                let offset = open.last().map_or(0, |element| element.offset);
                return Err(malformed(document, offset, "the file ends before the MPD does"));
            }
            _ => continue,
        };
        if let Some(element) = open.last_mut().filter(|element| element.name == "BaseURL") {
            element.text.push_str(&piece);
        }
    }
}

fn malformed(document: &ManifestText, offset: usize, error: impl Display) -> InputError {
    let error: String = error.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
    document.error_at(
        offset,
        format!("the XML is malformed: {error}"),
        "save the MPD again, as its server sends it",
    )
}

impl<'a> MpdElement<'a> {
    fn new(document: &'a ManifestText, tag: &BytesStart<'_>, offset: usize) -> Result<Self, InputError> {
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|error| malformed(document, offset, error))?;
            if attributes.len() == MOST_ATTRIBUTES {
                return Err(malformed(
                    document,
                    offset,
                    format!("an element has over {MOST_ATTRIBUTES} attributes"),
                ));
            }
            // A bare `&` in a URL's query is common, and harmless.
            let value =
                attribute.normalized_value(XmlVersion::Implicit1_0).unwrap_or(attribute.value.clone());
            attributes.push((attribute.key.local_name().as_ref().to_owned(), value.trim().to_owned()));
        }
        let name = tag.local_name().as_ref().to_owned();
        Ok(Self { document, offset, name, attributes, text: String::new(), children: Vec::new() })
    }

    pub fn all(&self, name: &str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(found, _)| found == name).map(|(_, value)| value.as_str())
    }

    pub fn number<N: FromStr>(&self, name: &str) -> Result<Option<N>, InputError> {
        let parse = |text: &str| text.parse().map_err(|_| self.unreadable(name, "give a whole number"));
        self.get(name).map(parse).transpose()
    }

    /// An ISO 8601 duration.
    pub fn time(&self, name: &str) -> Result<Option<Time>, InputError> {
        let parse = |text| {
            seconds(text)
                .map(Time::from_secs_f64)
                .ok_or_else(|| self.unreadable(name, "write it like PT1H2M3.5S"))
        };
        self.get(name).map(parse).transpose()
    }

    pub fn unreadable(&self, name: &str, remedy: &str) -> InputError {
        let value = quote(self.get(name).unwrap_or_default());
        self.locate(InputError::new(format!("`{name}` cannot be {value}"), remedy))
    }

    pub fn locate(&self, error: InputError) -> InputError {
        self.document.locate(self.offset, error)
    }
}

fn seconds(duration: &str) -> Option<f64> {
    // Some packagers print more decimals than there are in a nanosecond.
    let span: Span = match duration.strip_suffix('S').and_then(|rest| rest.split_once('.')) {
        Some((whole, decimals)) => {
            format!("{whole}.{}S", decimals.get(..9).unwrap_or(decimals)).parse().ok()?
        }
        None => duration.parse().ok()?,
    };
    let epoch = SpanRelativeTo::from(jiff::civil::date(1970, 1, 1));
    span.total((Unit::Second, epoch)).ok().filter(|&seconds| seconds >= 0.0)
}
