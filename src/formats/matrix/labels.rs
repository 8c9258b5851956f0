//! The labels round a matrix's numbers.

use rustc_hash::FxHashSet;

use crate::formats::number::{is_missing, is_number};
use crate::formats::separator::Cells;
use crate::formats::table::Table;
use crate::formats::{Facts, SiteDelays};
use crate::model::{InputError, Time};

/// A matrix's labels, as far as it has any.
pub struct Labels {
    /// Whether each row has one.
    pub in_rows: bool,
    pub of_rows: Vec<String>,
    of_columns: Vec<String>,
}

impl Labels {
    /// Moves the table past a title and the columns' labels. `given` is what the user said.
    pub fn skip(table: &mut Table, given: Option<bool>) -> Result<Self, InputError> {
        let head = table.head();
        let Some(mut start) = head.iter().position(|(comment, cells)| !comment && is_data(cells)) else {
            let remedy = "give a row of numbers for each site, or set `separator`".to_owned();
            return Err(table.error_ahead(0, "the file has no row of numbers".to_owned(), remedy));
        };
        let rows: Vec<&Cells> = head[start..].iter().filter(|row| !row.0).map(|row| &row.1).collect();
        let words = rows.iter().filter(|row| !is_entry(row.get(0))).count() * 2 > rows.len();
        let numbers = given.unwrap_or_else(|| numbers_both_sides(&rows)) && !(words && start > 0);
        if numbers || (given.is_none() && numbers_the_columns(&rows)) {
            start += 1;
        } else {
            // A site that measured nothing has a row without a number.
            let is_site = |(comment, cells): &&(bool, Cells)| {
                !comment && cells.filled() > 1 && cells.iter().skip(words.into()).all(is_missing)
            };
            start -= head[..start].iter().rev().take_while(is_site).count();
        }
        let header = start.checked_sub(1).map(|row| &head[row].1);
        let of_columns = header.into_iter().flat_map(filled).map(str::to_owned).collect();
        table.skip(start, None);
        let in_rows = given.unwrap_or(words || numbers);
        if in_rows && given.is_none() {
            table.facts.assumed.push("the first column holds labels".to_owned());
        }
        Ok(Self { in_rows, of_rows: Vec::new(), of_columns })
    }

    /// Takes the words after the rows' numbers as labels, if they are the only ones and each row has its own.
    pub fn take_from_last_column(&mut self, words: Vec<String>, sites: usize) -> bool {
        let corner = usize::from(self.in_rows && self.of_columns.len() > sites);
        self.of_columns.truncate(corner + sites);
        let are_labels = !self.in_rows && FxHashSet::from_iter(&words).len() == sites;
        if are_labels {
            self.in_rows = true;
            self.of_rows = words;
        }
        are_labels
    }

    /// The rows' labels, or else the columns' if there is one for each site.
    pub fn of_sites(self, sites: usize) -> Vec<String> {
        if self.in_rows {
            self.of_rows
        } else if self.of_columns.len() == sites {
            self.of_columns
        } else {
            Vec::new()
        }
    }

    /// Puts the columns in the order of the rows, if both have the same labels.
    pub fn align(&self, matrix: &mut SiteDelays, facts: &mut Facts) {
        let Some(corner) = self.of_columns.len().checked_sub(matrix.sites).filter(|_| self.in_rows) else {
            return;
        };
        let of_rows = &self.of_rows[..];
        let of_columns = &self.of_columns[corner..];
        let sorted = |labels: &[String]| {
            let mut order: Vec<usize> = (0..labels.len()).collect();
            order.sort_by_key(|&at| &labels[at]);
            order
        };
        let pairs: Vec<(usize, usize)> = sorted(of_rows).into_iter().zip(sorted(of_columns)).collect();
        if of_rows != of_columns && pairs.iter().all(|&(row, column)| of_rows[row] == of_columns[column]) {
            for delays in matrix.delays.chunks_mut(matrix.sites) {
                let given = delays.to_vec();
                for &(row, column) in &pairs {
                    delays[row] = given[column];
                }
            }
            facts
                .assumed
                .push("the columns are in another order than the rows, and follow their labels".to_owned());
        }
    }
}

fn filled(cells: &Cells) -> impl Iterator<Item = &str> + Clone {
    cells.iter().take(cells.filled())
}

pub fn is_entry(cell: &str) -> bool {
    is_missing(cell) || is_number(cell) || Time::parse(cell).is_ok()
}

/// A row with a few bad cells is still data, so that they are reported.
fn is_data(cells: &Cells) -> bool {
    let entries = filled(cells).skip(usize::from(!is_entry(cells.get(0)))).filter(|cell| !is_missing(cell));
    let good = entries.clone().filter(|cell| is_entry(cell)).count();
    let before_a_remark = entries.clone().take_while(|cell| is_entry(cell)).count();
    let all = entries.count();
    before_a_remark > 2 || (good > 0 && good * 2 >= all + usize::from(!is_entry(cells.get(0))))
}

/// Whether `cells` count up from 0 or from 1.
fn count_up<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    (0..=1).any(|from: usize| cells.clone().zip(from..).all(|(cell, at)| cell == at.to_string()))
}

/// Whether the first row, after its corner, lists what the other rows begin with.
fn numbers_both_sides(rows: &[&Cells]) -> bool {
    let [top, _, _, ..] = rows else { return false };
    let corner = !is_number(top.get(0));
    let across = filled(top).skip(corner.into());
    let listed = across.clone().zip(&rows[1..]).all(|(label, row)| label == row.get(0));
    if !corner {
        return listed && rows[1].filled() == top.filled() + 1;
    }
    // That is also true of a symmetric matrix whose diagonal is blank.
    let blank_diagonal = rows.iter().enumerate().all(|(at, row)| is_missing(row.get(at)));
    listed && (!blank_diagonal || count_up(across))
}

/// Whether the first row counts the columns, and the diagonal begins below it.
fn numbers_the_columns(rows: &[&Cells]) -> bool {
    let [top, first, _, ..] = rows else { return false };
    count_up(filled(top))
        && (is_missing(first.get(0)) || first.get(0).trim_matches(['0', '.', ',']).is_empty())
}
