//! Graphs as tables, with an edge in each row: two nodes, and perhaps a latency.

use std::path::Path;

use rustc_hash::FxHashSet;

use super::element::{Element, ElementKind, GraphError};
use super::links::{MOST_EDGES, TopologyBuilder};
use super::source::GraphSource;
use crate::formats::Facts;
use crate::formats::columns::{self, Column, FoundColumn, WantedColumn, is_value};
use crate::formats::header::HeaderRow;
use crate::formats::names::NameInterner;
use crate::formats::number::is_number;
use crate::formats::separator::{Cells, Separator};
use crate::formats::table::{Dialect, Table};
use crate::formats::unit::TimeUnit;
use crate::model::InputError;

const SETTLE: &str = "add the header `source,target`";

/// Opens a table of edges, whose nodes' names may hold commas, as Rocketfuel's do.
pub fn open(kind: &'static str, path: &Path) -> Result<Table, InputError> {
    let table = Table::open(kind, path, Dialect::default())?;
    if table.separator() != Separator::Comma {
        return Ok(table);
    }
    let spaced =
        Table::open(kind, path, Dialect { separator: Some(Separator::Space), ..Dialect::default() })?;
    let rows = |table: &Table| Vec::from_iter(table.head().into_iter().filter(|row| !row.0).map(|row| row.1));
    let ends_in_words = |cells: &Cells| !is_value(cells.get(cells.len() - 1));
    let is_edge = |cells: &Cells| {
        !cells.iter().any(|cell| cell.starts_with(',') || cell.ends_with(','))
            && match cells.len() {
                2 => cells.iter().any(|cell| cell.contains(",+")),
                3 => is_number(cells.get(2)),
                _ => false,
            }
    };
    let by_commas = rows(&table);
    let commas_fail = by_commas.iter().all(|cells| cells.len() == 0 || ends_in_words(cells))
        && by_commas.iter().any(|cells| cells.len() != 2);
    Ok(if commas_fail && rows(&spaced).iter().all(is_edge) { spaced } else { table })
}

/// Finds the columns of an edge's ends, and of whatever else is wanted.
pub fn find_columns(
    table: &mut Table,
    more: Option<WantedColumn<'_>>,
) -> Result<([FoundColumn; 2], Option<FoundColumn>), InputError> {
    let ends = [
        WantedColumn::new(&["source", "from", "src", "from node id", "node 1"], None)
            .usually_at(0)
            .of_names(),
        WantedColumn::new(&["target", "to", "dst", "to node id", "node 2"], None).usually_at(1),
    ];
    columns::find(table, ends, more, SETTLE)
}

/// An edge that is listed both ways has a latency for each.
pub fn read(source: &GraphSource, builder: &mut TopologyBuilder<'_>) -> Result<Facts, InputError> {
    let mut table = open("graph", &source.graph)?;
    let has_third = table.head().iter().any(|(comment, cells)| !comment && is_value(cells.get(2)));
    let chosen = source.attribute.clone().map(Column::Name);
    let mut latency = WantedColumn::new(&["latency", "delay"], chosen.as_ref());
    if has_third && HeaderRow::of(&table).is_none() {
        latency = latency.usually_at(2);
    }
    let ([from, to], latency) = find_columns(&mut table, Some(latency))?;
    let attribute = match (&source.attribute, &latency) {
        (Some(name), _) => name.clone(),
        (None, Some(column)) if TimeUnit::named(column.unit()).is_some() => {
            format!("latency_{}", column.unit())
        }
        (None, _) => "latency".to_owned(),
    };
    let mut nodes = NameInterner::default();
    let mut edges = Vec::new();
    while table.advance()? && edges.len() <= MOST_EDGES {
        let ends = [
            nodes.number(table.required(from.index, "node")?),
            nodes.number(table.required(to.index, "node")?),
        ];
        let text = match &latency {
            Some(column) => table
                .number(column.index)?
                .map_or_else(|| table.cells().get(column.index).to_owned(), |it| it.to_string()),
            None => String::new(),
        };
        edges.push((ends, text, table.line()));
    }
    let mut facts = table.finish()?;
    facts.warnings.extend(nodes.warnings("node"));
    for node in 0..nodes.len() {
        let added = add(builder, ElementKind::Node, &[("id", nodes.name(node))]);
        added.map_err(|fault| fault.unlocated().in_source(source.graph.display()))?;
    }
    let listed: FxHashSet<[u32; 2]> = edges.iter().map(|(ends, ..)| *ends).collect();
    for ([a, b], latency, line) in &edges {
        let directed = if listed.contains(&[*b, *a]) { "true" } else { "false" };
        let [from, to] = [a, b].map(|&node| nodes.name(node as usize));
        let attributes = [("source", from), ("target", to), ("directed", directed), (&attribute, latency)];
        add(builder, ElementKind::Edge, &attributes).map_err(|fault| {
            let row = format!("{from} {to} {latency}");
            fault.unlocated().in_source(source.graph.display()).at_line(*line, &row)
        })?;
    }
    Ok(facts)
}

fn add(
    builder: &mut TopologyBuilder<'_>,
    kind: ElementKind,
    attributes: &[(&str, &str)],
) -> Result<(), GraphError> {
    let mut element = Element::new(kind, 0);
    for &(name, value) in attributes {
        element.add(name, value)?;
    }
    builder.add(&element)
}
