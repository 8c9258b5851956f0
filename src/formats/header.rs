//! A look at a table's header before its columns are chosen.

use super::columns::{fold, is_value};
use super::facts::quote;
use super::separator::Cells;
use super::table::Table;
use crate::model::InputError;

/// The last row of words above the first that has a number or a time.
pub struct HeaderRow {
    row: usize,
    pub cells: Cells,
}

impl HeaderRow {
    pub fn of(table: &Table) -> Option<Self> {
        let mut head = table.head();
        let data = head.iter().position(|(comment, cells)| !comment && cells.iter().any(is_value))?;
        let mut row = data.checked_sub(1)?;
        // Rows of data whose numbers are blank have only words too.
        let is_blank = |row: usize| !head[row].0 && head[row].1.filled() < head[row].1.len();
        if let Some(above) = (0..=row).rfind(|&row| !is_blank(row))
            && head[above].1.len() == head[row].1.len()
            && head[above].1.filled() > head[row].1.filled()
            && !head[above].0
        {
            row = above;
        }
        let (is_comment, cells) = head.swap_remove(row);
        // A comment is a header only if it is laid out like the rows.
        (!is_comment || cells.len() == table.head()[data].1.len()).then_some(Self { row, cells })
    }

    /// The column of the first of `names` that it has. They are in lower case, without spaces and punctuation.
    pub fn find(&self, names: &[&str]) -> Option<usize> {
        names.iter().find_map(|name| self.cells.iter().position(|heading| fold(heading) == *name))
    }

    /// Some of its headings, as in "`a` or `b`".
    pub fn either(&self, columns: &[usize]) -> String {
        Vec::from_iter(columns.iter().map(|&column| quote(self.cells.get(column)))).join(" or ")
    }

    /// An error that shows it.
    pub fn error(&self, table: &Table, message: String, remedy: String) -> InputError {
        table.error_ahead(self.row, message, remedy)
    }
}
