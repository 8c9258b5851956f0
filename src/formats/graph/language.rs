//! Which language a graph's file is in, and its elements in any of them.

use std::io::Read;
use std::path::Path;

use super::element::{ElementSink, GraphError};
use super::{generators, gml, graphml};
use crate::formats::Facts;
use crate::formats::lines::LineReader;
use crate::formats::unpack::{self, FileLimit};
use crate::model::InputError;

/// The text is held in memory, and may be a single line.
const LIMIT: FileLimit = FileLimit { bytes: 300_000_000, lines: u64::MAX };
const BYTES_LOOKED_AT: u64 = 1 << 16;

type Parser = fn(&str, ElementSink<'_>) -> Result<(), GraphError>;

/// The text of a graph that is no table, with the parser of its language.
pub struct GraphText {
    text: String,
    parser: Parser,
}

impl GraphText {
    /// `None` for a table of edges.
    pub fn read(path: &Path, facts: &mut Facts) -> Result<Option<Self>, InputError> {
        let start = Box::new(unpack::open(path)?.take(BYTES_LOOKED_AT));
        let start = LineReader::over(start, path, FileLimit::NONE, usize::MAX)?.rest()?;
        let Some(parser) = parser_for(&start, facts)? else { return Ok(None) };
        let mut lines = LineReader::open(path, LIMIT, usize::MAX)?;
        let text = lines.rest()?;
        lines.report(facts);
        Ok(Some(Self { text, parser }))
    }

    pub fn parse(&self, sink: ElementSink<'_>) -> Result<(), GraphError> {
        (self.parser)(&self.text, sink)
    }

    pub fn locate(&self, fault: GraphError, path: &Path) -> InputError {
        fault.locate(&self.text).in_source(path.display())
    }
}

fn parser_for(start: &str, facts: &Facts) -> Result<Option<Parser>, InputError> {
    let start = start.trim_start();
    let lines = || start.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let first = lines().next().unwrap_or_default().to_lowercase();
    let begins = |words: &[&str]| words.iter().any(|word| first.starts_with(word));
    // Each of these would pass for a table of edges, with nodes that are none.
    let unread = if begins(&["graph", "digraph", "strict"]) && first.contains('{') {
        Some("Graphviz's DOT")
    } else if begins(&["{", "[{"]) || first == "[" {
        Some("JSON")
    } else if begins(&["*vertices", "*network"]) {
        Some("Pajek's format")
    } else if begins(&["%%matrixmarket"]) {
        Some("Matrix Market's format")
    } else {
        first.split_whitespace().any(|word| word == "->").then_some("a format with arrows")
    };
    if let Some(format) = unread {
        let remedy = "convert it to GML, GraphML, or a table with two nodes in each row";
        return Err(facts.error(format!("the graph is in {format}, which is not read"), remedy));
    }
    let opens_a_list = |word: &str| word == "[" || word.to_lowercase().starts_with("graph[");
    Ok(if start.starts_with('<') {
        Some(graphml::parse)
    } else if begins(&["topology:"]) {
        Some(generators::parse_brite)
    } else if lines().flat_map(str::split_whitespace).any(opens_a_list) {
        Some(gml::parse)
    } else if generators::is_inet(lines()) {
        Some(generators::parse_inet)
    } else {
        None
    })
}
