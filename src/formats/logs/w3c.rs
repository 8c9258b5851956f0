//! The W3C extended format, as CloudFront and IIS write it: a `#Fields:` line names the columns.

use std::ops::Range;

use super::fields::{self, FIELDS, FieldNames, LogField};
use super::request::{LineFault, LogClock, LogRequest};

#[derive(Default)]
pub struct W3cParser {
    /// A server writes its fields again when it restarts, and they may have changed.
    headings: Vec<String>,
    positions: [Option<usize>; FIELDS],
    /// Of the latest `#Date:`, for lines that have only a time of day.
    date: String,
    cells: Vec<Range<usize>>,
}

/// The names in a `#Fields:` line.
pub fn headings(line: &str) -> Option<impl Iterator<Item = &str>> {
    let (directive, names) = line.split_once(':')?;
    directive.eq_ignore_ascii_case("#Fields").then(|| names.split_ascii_whitespace())
}

impl W3cParser {
    /// Takes a line that begins with `#`.
    pub fn read_directive(&mut self, line: &str, names: &FieldNames) {
        if let Some(headings) = headings(line) {
            self.headings = headings.map(str::to_owned).collect();
            self.positions = names.positions(self.headings.iter().map(String::as_str));
        } else if let Some(date) = line.strip_prefix("#Date:").and_then(|rest| rest.split_whitespace().next())
        {
            date.clone_into(&mut self.date);
        }
    }

    pub fn describe(&self) -> String {
        fields::describe(|field| Some(self.headings[self.positions[field]?].as_str()))
    }

    pub fn parse<'a>(&'a mut self, line: &'a str, clock: &mut LogClock) -> Result<LogRequest<'a>, LineFault> {
        self.cut(line);
        if self.cells.len() != self.headings.len() {
            return Err("has another number of fields than `#Fields:` names");
        }
        let value = |field: LogField| match self.positions[field as usize] {
            Some(position) => match line[self.cells[position].clone()].trim_ascii() {
                quoted if quoted.starts_with('"') => quoted.trim_matches('"'),
                bare => bare,
            },
            None if field == LogField::Date => &self.date,
            None => "",
        };
        fields::request(value, clock)
    }

    /// Cuts at tabs if there are any, and else at runs of spaces outside quotes.
    fn cut(&mut self, line: &str) {
        self.cells.clear();
        let mut start = 0;
        for end in memchr::memchr_iter(b'\t', line.as_bytes()) {
            self.cells.push(start..end);
            start = end + 1;
        }
        if start > 0 {
            if start < line.len() || self.cells.len() < self.headings.len() {
                self.cells.push(start..line.len());
            }
            return;
        }
        for end in memchr::memchr_iter(b' ', line.as_bytes()).chain([line.len()]) {
            let cell = &line[start..end];
            let is_open = cell.starts_with('"') && (cell.len() == 1 || !cell.ends_with('"'));
            if !is_open {
                self.cells.extend((!cell.is_empty()).then_some(start..end));
                start = end + 1;
            }
        }
    }
}
