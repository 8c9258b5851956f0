//! Finding a table's header, and the columns that a reader wants.

use std::fmt;
use std::str::FromStr;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::dates;
use super::facts::quote;
use super::number::is_number;
use super::separator::{Cells, Separator};
use super::table::Table;
use super::unit::{CLOSING, RateUnit, TimeUnit, split_heading};
use crate::model::{InputError, Invalid, Time};

const MOST_COLUMNS: usize = 1_000;
/// A longer cell is not searched for a name.
const LONGEST_HEADING: usize = 200;

/// A column, by its name in the header or by its number from 1.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Column {
    Number(#[schemars(range(min = 1))] usize),
    Name(String),
}

impl Column {
    fn numbered(number: i64) -> Result<Self, Invalid> {
        match usize::try_from(number) {
            Ok(number @ 1..) => Ok(Self::Number(number)),
            _ => Err(Invalid::new(format!("there is no column {number}"), "count columns from 1")),
        }
    }
}

impl<'de> Deserialize<'de> for Column {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        serde_untagged::UntaggedEnumVisitor::new()
            .expecting("a column's name, or its number from 1")
            .string(|name| Ok(Self::Name(name.to_owned())))
            .i64(|number| Self::numbered(number).map_err(Invalid::into_serde))
            .deserialize(deserializer)
    }
}

impl FromStr for Column {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let column = text.parse().map_or_else(|_| Ok(Self::Name(text.to_owned())), Self::numbered);
        column.map_err(|invalid| invalid.remedy)
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Name(name) => write!(f, "`{name}`"),
        }
    }
}

/// A column that a reader looks for.
#[derive(Clone, Copy)]
pub struct WantedColumn<'a> {
    /// The headings that it goes by, best first. The first is also its key.
    names: &'static [&'static str],
    chosen: Option<&'a Column>,
    /// Where it is in a table whose header does not say.
    usual: Option<usize>,
    optional: bool,
    /// Whether its cells may be words, and so look like a heading.
    of_names: bool,
}

/// Where a wanted column is.
#[derive(Clone, Debug)]
pub struct FoundColumn {
    pub index: usize,
    /// Empty if there is no header.
    pub heading: String,
}

impl FoundColumn {
    /// What may be the unit in its heading, as in `time (ms)` or a bare `kbps`.
    pub fn unit(&self) -> &str {
        match split_heading(&self.heading) {
            (whole, "") => whole,
            (_, unit) => unit,
        }
    }
}

impl<'a> WantedColumn<'a> {
    pub fn new(names: &'static [&'static str], chosen: Option<&'a Column>) -> Self {
        Self { names, chosen, usual: None, optional: false, of_names: false }
    }

    pub fn usually_at(self, index: usize) -> Self {
        Self { usual: Some(index), ..self }
    }

    pub fn of_names(self) -> Self {
        Self { of_names: true, ..self }
    }

    /// The column that `header` gives this meaning to.
    fn by_name(&self, header: &Cells) -> Option<usize> {
        let called = |name: &str| {
            let plain = fold(name);
            let with_unit = |heading: &str| {
                let (name, unit) = split_heading(heading);
                let is_unit = heading.ends_with(CLOSING)
                    || TimeUnit::named(unit).is_some()
                    || RateUnit::in_heading(unit).is_some();
                is_unit && fold(name) == plain
            };
            let position = |test: &dyn Fn(&str) -> bool| {
                header
                    .iter()
                    .take(MOST_COLUMNS)
                    .position(|heading| heading.len() <= LONGEST_HEADING && test(heading))
            };
            position(&|heading| heading == name)
                .or_else(|| position(&|heading| !plain.is_empty() && fold(heading) == plain))
                .or_else(|| position(&with_unit))
        };
        match self.chosen {
            Some(Column::Number(_)) => None,
            Some(Column::Name(name)) => called(name),
            None => self.names.iter().find_map(|name| called(name)),
        }
    }

    fn by_number(&self) -> Option<usize> {
        match self.chosen {
            Some(Column::Number(number)) => Some(number - 1),
            _ => None,
        }
    }

    fn without_header(&self) -> Option<usize> {
        if self.chosen.is_some() { self.by_number() } else { self.usual }
    }

    fn under(&self, header: &Cells) -> Option<usize> {
        self.by_number().or_else(|| self.by_name(header))
    }
}

/// A heading without its case, spaces and punctuation.
pub fn fold(heading: &str) -> String {
    heading.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether a cell is a number, a date or a time, which a heading is not.
pub fn is_value(cell: &str) -> bool {
    is_number(cell) || dates::parse(cell).is_some() || Time::parse(cell).is_ok()
}

/// Finds columns, and moves the table past its header and whatever stands above it.
///
/// The first of `required` tells data from a header with unknown names. `settle` says how the user can name the columns.
pub fn find<const N: usize>(
    table: &mut Table,
    required: [WantedColumn<'_>; N],
    optional: Option<WantedColumn<'_>>,
    settle: &str,
) -> Result<([FoundColumn; N], Option<FoundColumn>), InputError> {
    let optional = optional.map(|wanted| WantedColumn { optional: wanted.chosen.is_none(), ..wanted });
    let wanted: Vec<WantedColumn<'_>> = required.into_iter().chain(optional).collect();
    let head = table.head();
    if let Some(row) = head.iter().position(|(comment, cells)| !comment && cells.filled() > MOST_COLUMNS) {
        let message = format!("the row has more than {MOST_COLUMNS} cells");
        return Err(table.error_ahead(row, message, "check that it is the right file".to_owned()));
    }
    let (rows, header, indexes) = match named_header(&head, &wanted) {
        Some(row) => {
            let header = &head[row].1;
            (row + 1, Some(header), wanted.iter().map(|wanted| wanted.under(header)).collect())
        }
        None if wanted.iter().all(|wanted| wanted.optional || wanted.without_header().is_some()) => {
            let (rows, header, indexes) = by_position(table, &head, &wanted);
            // A header that names only some columns must not be overruled by their usual places.
            let elsewhere = |(wanted, index): (&WantedColumn<'_>, &Option<usize>)| {
                header.and_then(|header| wanted.by_name(header)).is_some_and(|named| Some(named) != *index)
            };
            let too_few =
                header.is_some_and(|header| indexes.iter().flatten().any(|&index| index >= header.len()));
            if too_few || wanted.iter().zip(&indexes).any(elsewhere) {
                return Err(not_found(table, &head, &wanted, settle));
            }
            let cells = head[rows].1.filled();
            let used = indexes.iter().flatten().count();
            if cells > used && wanted.iter().all(|wanted| wanted.chosen.is_none()) {
                table
                    .facts
                    .warnings
                    .push(format!("only the first {used} of {cells} columns are read; {settle}"));
            }
            (rows, header, indexes)
        }
        None => return Err(not_found(table, &head, &wanted, settle)),
    };
    let heading = |index: usize| header.map_or("", |header| header.get(index));
    for (at, (column, &index)) in wanted.iter().zip(&indexes).enumerate() {
        let (key, Some(index)) = (column.names[0], index) else { continue };
        let same = |other: &&str| fold(other) == fold(heading(index));
        let twice = header.is_some_and(|header| header.iter().filter(same).count() > 1);
        let message = if let Some(earlier) = indexes[..at].iter().position(|&other| other == Some(index)) {
            format!("column {} would be both `{}` and `{key}`", index + 1, wanted[earlier].names[0])
        } else if twice && column.by_number().is_none() {
            format!("two columns are called {}", quote(heading(index)))
        } else {
            if column.chosen.is_none() && !fold(heading(index)).starts_with(key) {
                table.facts.assumed.push(format!("column {} is `{key}`", index + 1));
            }
            continue;
        };
        return Err(table.error_ahead(rows.saturating_sub(1), message, settle.to_owned()));
    }
    let found = |index: usize| FoundColumn { index, heading: heading(index).to_owned() };
    let columns = std::array::from_fn(|at| found(indexes[at].unwrap_or_default()));
    let optional = indexes.get(N).copied().flatten().map(found);
    table.skip(rows, header.cloned());
    table.expect_even_rows();
    Ok((columns, optional))
}

/// Another column of a table whose header [`find`] has passed.
pub fn locate(table: &Table, wanted: WantedColumn<'_>) -> Option<FoundColumn> {
    let header = table.header();
    let index = header.map_or(wanted.without_header(), |header| wanted.under(header))?;
    Some(FoundColumn { index, heading: header.map_or("", |header| header.get(index)).to_owned() })
}

/// The row that names every column that has no number.
fn named_header(head: &[(bool, Cells)], wanted: &[WantedColumn<'_>]) -> Option<usize> {
    let is_header = |cells: &Cells| {
        wanted.iter().all(|wanted| wanted.optional || wanted.under(cells).is_some())
            && wanted.iter().any(|wanted| wanted.by_name(cells).is_some())
            && !wanted
                .iter()
                .filter_map(WantedColumn::by_number)
                .take(1)
                .any(|index| is_value(cells.get(index)))
    };
    // A comment in words may mention the names without being laid out like the rows.
    let fits = |row: usize| {
        let next = head[row + 1..].iter().find(|(comment, _)| !comment);
        !head[row].0 || next.is_none_or(|(_, next)| next.len() == head[row].1.len())
    };
    let row = (0..head.len()).find(|&row| is_header(&head[row].1) && fits(row))?;
    // Below a row of data, it is a row whose cells happen to be such names.
    let header = &head[row].1;
    let is_data = |cells: &Cells| {
        cells.len() == header.len() && wanted[0].under(header).is_some_and(|index| is_value(cells.get(index)))
    };
    (!head[..row].iter().any(|(comment, cells)| !comment && is_data(cells))).then_some(row)
}

/// The rows above the data, the header among them if there is one, and the columns.
fn by_position<'a>(
    table: &Table,
    head: &'a [(bool, Cells)],
    wanted: &[WantedColumn<'_>],
) -> (usize, Option<&'a Cells>, Vec<Option<usize>>) {
    let indexes: Vec<Option<usize>> = wanted.iter().map(WantedColumn::without_header).collect();
    let anchor = indexes[0].unwrap_or_default();
    // A damaged first row must be an error, so anything that begins with a digit is data.
    let is_data = |(comment, cells): &(bool, Cells)| {
        let cell = cells.get(anchor);
        !comment && (is_value(cell) || cell.starts_with(|c: char| c.is_ascii_digit()))
    };
    let mut rows = head.iter().position(is_data).unwrap_or(0);
    if wanted[0].of_names {
        // Words above a column of nothing but numbers are a heading; anywhere else they are names.
        let numeric = |index: usize| {
            let first = head.iter().position(|(comment, cells)| !comment && is_number(cells.get(index)))?;
            let below = &head[first..];
            let only_numbers = below.iter().all(|(comment, cells)| *comment || is_number(cells.get(index)));
            (only_numbers && below.len() > first.min(3)).then_some(first)
        };
        rows = indexes.iter().flatten().filter_map(|&index| numeric(index)).min().unwrap_or(0);
    }
    let header = rows.checked_sub(1).map(|row| &head[row]).filter(|(comment, cells)| {
        // Between spaces, a heading of several words shows only in the count.
        let width = head[rows].1.filled();
        let aligned =
            cells.filled() == width || (table.separator() != Separator::Space && cells.filled() > width);
        aligned && !comment && !cells.iter().any(is_value)
    });
    (rows, header.map(|(_, cells)| cells), indexes)
}

fn not_found(table: &Table, head: &[(bool, Cells)], wanted: &[WantedColumn<'_>], settle: &str) -> InputError {
    let likeness = |row: &usize| {
        let (comment, cells) = &head[*row];
        (wanted.iter().filter(|wanted| wanted.by_name(cells).is_some()).count(), !comment, cells.filled() > 1)
    };
    let row = (0..head.len()).rev().max_by_key(likeness).unwrap_or_default();
    let missing = wanted.iter().filter(|wanted| !wanted.optional && wanted.under(&head[row].1).is_none());
    let name = |wanted: &WantedColumn<'_>| {
        wanted.chosen.map_or_else(|| format!("`{}`", wanted.names[0]), ToString::to_string)
    };
    let message = match missing.map(name).collect::<Vec<_>>().join(" or ") {
        names if names.is_empty() => "the header does not match the rows below it".to_owned(),
        names => format!("no column is called {names}"),
    };
    table.error_ahead(row, message, settle.to_owned())
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_noted, assert_refused, bandwidth, requests};

    #[test]
    fn columns_are_chosen_by_name_or_by_number() {
        let table = "When,Who,Film Name\n5,a,x\n";
        for keys in ["time = 'when', peer = 2, title = 'film_name'", "time = 1, peer = 2, title = 3"] {
            let trace = requests(table, &format!("columns = {{ {keys} }}")).unwrap().value;
            assert_eq!((trace.rows.len(), trace.titles), (1, vec!["x".to_owned()]));
        }
    }

    #[test]
    fn a_column_found_by_another_name_is_reported() {
        assert_noted(
            &requests("timestamp,user_id,video\n5,a,x\n", "").unwrap().facts.assumed,
            "column 2 is `peer`",
        );
    }

    #[test]
    fn columns_are_not_guessed() {
        assert_refused(requests("1,a,x\n", ""), Some(1), "`columns = {");
        assert_refused(
            requests("Views\ntime,peer,film\n1,a,x\n", ""),
            Some(2),
            "no column is called `title`",
        );
        assert_refused(requests("time,peer,title,Title\n1,a,x,y\n", ""), Some(1), "two columns");
        assert_refused(
            requests("time,peer,title\n1,a,x\n", "columns.peer = 3"),
            Some(1),
            "both `peer` and `title`",
        );
        assert_refused(requests("time,peer,title\n1,a,x\n", "columns.watch = 'w'"), Some(1), "called `w`");
        assert_refused(bandwidth("level,time\n1,2\n", ""), Some(1), "no column is called `rate`");
        assert_refused(requests("a,".repeat(1_001), ""), Some(1), "more than 1000 cells");
    }

    #[test]
    fn a_damaged_first_row_does_not_pass_for_a_header() {
        assert_refused(bandwidth("0x,1\n1,2\n", ""), Some(1), "`0x` is not a time");
    }
}
