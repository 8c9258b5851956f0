//! The files of two topology generators, BRITE and Inet. Each has a line for each node, then for each edge.

use super::element::{Element, ElementKind, ElementSink, GraphError};

/// The words of each line that has any, and where it begins.
fn lines(text: &str) -> impl Iterator<Item = (usize, Vec<&str>)> {
    let starts = text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        Some((*end - line.len(), Vec::from_iter(line.split_whitespace())))
    });
    starts.filter(|(_, words)| words.first().is_some_and(|word| !word.starts_with('#')))
}

/// `fields` has a name for each of the line's first words, or an empty one for a word that is not needed.
fn element<'a>(
    kind: ElementKind,
    (offset, words): &(usize, Vec<&'a str>),
    fields: &[&'static str],
) -> Result<Element<'a>, GraphError> {
    if words.len() < fields.len() {
        let message = format!("the line has fewer than {} fields", fields.len());
        return Err(GraphError::at(*offset, message, "was the file cut short?"));
    }
    let mut element = Element::new(kind, *offset);
    for (&name, &word) in fields.iter().zip(words).filter(|(name, _)| !name.is_empty()) {
        element.add(name, word)?;
    }
    Ok(element)
}

fn check_count(found: usize, stated: Option<usize>, offset: usize) -> Result<(), GraphError> {
    match stated {
        Some(stated) if stated != found => {
            let message = format!("this line counts {stated} nodes and edges, but {found} follow");
            Err(GraphError::at(offset, message, "was the file cut short?"))
        }
        _ => Ok(()),
    }
}

/// The sum of the whole numbers on the first line, which count the nodes and the edges.
fn stated_count(words: &[&str]) -> Option<usize> {
    let counts = words.iter().filter_map(|word| word.trim_matches(['(', ')', ',']).parse::<usize>().ok());
    counts.reduce(usize::saturating_add)
}

/// An edge's delay is in milliseconds, and −1 between autonomous systems where none was worked out.
pub fn parse_brite(text: &str, sink: ElementSink<'_>) -> Result<(), GraphError> {
    let mut section = None;
    let mut found = 0;
    for mut line in lines(text) {
        let element = match (line.1[0].split(':').next(), section) {
            (Some("Nodes"), _) => {
                section = Some(ElementKind::Node);
                continue;
            }
            (Some("Edges"), _) => {
                section = Some(ElementKind::Edge);
                continue;
            }
            (_, None) => continue,
            (_, Some(ElementKind::Edge)) => {
                if let Some(delay) = line.1.get_mut(4).filter(|delay| delay.starts_with('-')) {
                    *delay = "";
                }
                let mut edge = element(
                    ElementKind::Edge,
                    &line,
                    &["", "source", "target", "length", "delay_ms", "bandwidth"],
                )?;
                if line.1.last() == Some(&"D") {
                    edge.add("directed", "true")?;
                }
                edge
            }
            (_, Some(kind)) => element(kind, &line, &["id"])?,
        };
        found += 1;
        sink(&element)?;
    }
    lines(text).next().map_or(Ok(()), |(offset, words)| check_count(found, stated_count(&words), offset))
}

/// A line that counts nodes and edges, and then nodes numbered from 0, each with two coordinates.
pub fn is_inet<'a>(lines: impl Iterator<Item = &'a str>) -> bool {
    let numbers =
        |line: &str| line.split_whitespace().map(|word| word.parse().ok()).collect::<Option<Vec<usize>>>();
    let rows: Option<Vec<_>> = lines.take(3).map(numbers).collect();
    match rows.as_deref() {
        Some([counts, first, second]) => {
            counts.len() == 2 && matches!(first[..], [0, _, _]) && matches!(second[..], [1, _, _])
        }
        _ => false,
    }
}

/// An edge's `weight` is a distance on the generator's plane.
pub fn parse_inet(text: &str, sink: ElementSink<'_>) -> Result<(), GraphError> {
    let mut lines = lines(text);
    let Some((offset, counts)) = lines.next() else { return Ok(()) };
    let nodes = counts[0].parse().unwrap_or(0);
    let mut found = 0;
    for line in lines {
        sink(&if found < nodes {
            element(ElementKind::Node, &line, &["id"])?
        } else {
            element(ElementKind::Edge, &line, &["source", "target", "weight"])?
        })?;
        found += 1;
    }
    check_count(found, stated_count(&counts), offset)
}
