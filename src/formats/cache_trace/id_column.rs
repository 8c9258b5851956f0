//! Which other column of a table may hold the objects' ids.

use rustc_hash::FxHashSet;

use crate::formats::columns::{fold, is_value};
use crate::formats::facts::quote;
use crate::formats::header::HeaderRow;
use crate::formats::separator::Cells;
use crate::formats::table::Table;

pub const ID: &[&str] = &[
    "id",
    "object",
    "object id",
    "obj id",
    "key",
    "lbn",
    "title",
    "video",
    "video id",
    "url",
    "path",
    "uri",
];

/// The first rows of a table, kept to advise on its columns.
pub struct IdAdvice {
    header: Option<Cells>,
    rows: Vec<Cells>,
}

impl IdAdvice {
    pub fn of(table: &Table) -> Self {
        let header = HeaderRow::of(table).map(|header| header.cells);
        let rows = table.head().into_iter().filter(|(comment, cells)| !comment && cells.iter().any(is_value));
        Self { header, rows: rows.map(|(_, cells)| cells).collect() }
    }

    /// Of the columns that are not `taken`: one with a usual heading, or else the most varied of those that repeat.
    pub fn likelier(&self, taken: &[usize]) -> Option<String> {
        let width = self.rows.first()?.len();
        let free = || (0..width).filter(|column| !taken.contains(column));
        let heading = |column: usize| self.header.as_ref().map_or("", |header| header.get(column));
        let named = ID.iter().find_map(|name| free().find(|&column| fold(heading(column)) == fold(name)));
        let values = |column: usize| self.rows.iter().map(move |cells| cells.get(column));
        let distinct = |&column: &usize| FxHashSet::from_iter(values(column)).len();
        // Times and sorted viewers repeat too, but only ever rise.
        let rises = |column: &usize| {
            let numbers = values(*column).map(|text| text.parse().ok()).collect::<Option<Vec<f64>>>();
            distinct(column) > 1 && numbers.is_some_and(|numbers| numbers.is_sorted())
        };
        let repeats = |column: &usize| distinct(column) < self.rows.len() && !rises(column);
        let column = named.or_else(|| free().filter(repeats).rev().max_by_key(distinct))?;
        Some(match heading(column) {
            "" => format!("column {0} is likelier to hold the objects: --id-column {0}", column + 1),
            name => format!("{} is likelier to hold the objects: --id-column {}", quote(name), column + 1),
        })
    }

    /// Whether each of the first rows has a value of its own in the column.
    pub fn is_unique(&self, column: usize) -> bool {
        self.rows.len() > 1
            && FxHashSet::from_iter(self.rows.iter().map(|it| it.get(column))).len() == self.rows.len()
    }
}
