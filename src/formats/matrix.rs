//! Square matrices of measured latency.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::facts::{Facts, Loaded, Tally, counted, quote};
use super::number::{Decimal, is_missing, is_number};
use super::separator::{Cells, Separator};
use super::sites::{LONGEST_DELAY, MOST_SITES, SiteDelays, median, too_many_sites};
use super::table::{Dialect, Table};
use super::unit::TimeUnit;
use crate::model::{InputError, Time};

/// The median round trips in milliseconds that need no `unit` to be believed.
const PLAUSIBLE_MS: std::ops::RangeInclusive<f64> = 2.0..=2000.0;

/// A square matrix with a row and a column for each site.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MatrixSource {
    /// The file, with or without labels; a zero or a blank means "not measured".
    pub matrix: PathBuf,
    /// The unit of its numbers; milliseconds by default, if that is plausible.
    pub unit: Option<TimeUnit>,
    /// What stands between cells; found from the first rows by default.
    pub separator: Option<Separator>,
    /// The decimal mark, where no number in the file shows it.
    pub decimal: Option<Decimal>,
}

/// Reads a matrix of one-way delays, or of round trips, which are halved.
pub fn read_matrix(source: &MatrixSource, round_trip: bool) -> Result<Loaded<SiteDelays>, InputError> {
    let dialect = Dialect { separator: source.separator, decimal: source.decimal };
    let mut table = Table::open("matrix", &source.matrix, dialect)?;
    let labels = skip_headings(&mut table)?;
    let share = if round_trip { 0.5 } else { 1.0 };
    let (mut rows, mut row_labels, mut negative) = (Vec::new(), Vec::new(), Tally::default());
    let mut first_width = None;
    while table.advance()? {
        let (first, cells) = (usize::from(labels.of_rows), table.cells());
        let width = *first_width.get_or_insert(cells.len());
        if rows.len() == MOST_SITES || cells.filled() > MOST_SITES + first {
            return Err(too_many_sites(&table.facts));
        }
        // A separator at the end of a line adds an empty cell, which some rows may have and others not.
        if cells.filled() > width || cells.len() + 1 < width {
            let message = format!("the row has {}, but the first row {width}", counted(cells.len(), "cell"));
            return Err(
                table.error(message, "give every row a cell for each site, with 0 for \"not measured\"")
            );
        }
        row_labels.push(cells.get(0).to_owned());
        let (filled, length) = (cells.filled(), cells.len().saturating_sub(first));
        let mut delays = Vec::with_capacity(filled);
        for column in first..filled {
            let delay = read_cell(&mut table, column, source.unit.unwrap_or(TimeUnit::Ms), &mut negative)?;
            delays.push(delay.scaled(share));
        }
        rows.push(Row { line: table.line(), cells: length, delays });
    }
    let mut facts = table.finish()?;
    facts.assumed.extend(negative.report("a negative number means \"not measured\""));
    let mut matrix = square(rows, &facts)?;
    if labels.of_rows {
        follow_labels(&mut matrix, &row_labels, &labels.of_columns, &mut facts);
    }
    fill_gaps(&mut matrix, &mut facts)?;

    let median = matrix.median_rtt_ms();
    if source.unit.is_none() {
        if !PLAUSIBLE_MS.contains(&median) {
            let message = format!("a median round trip of {median} does not look like milliseconds");
            return Err(facts.error(message, "set `unit` to \"s\", \"ms\" or \"us\""));
        }
        facts.assumed.push("the numbers are in ms; `unit` sets another unit".to_owned());
    }
    (facts.nodes, facts.median_rtt_ms) = (Some(matrix.sites), Some(median));
    Ok(Loaded { value: matrix, facts })
}

struct Labels {
    /// Whether each row begins with one.
    of_rows: bool,
    of_columns: Vec<String>,
}

struct Row {
    line: usize,
    cells: usize,
    /// Up to the last cell that is not empty. Zero is "not measured".
    delays: Vec<Time>,
}

fn is_entry(cell: &str) -> bool {
    is_missing(cell) || is_number(cell) || Time::parse(cell).is_ok()
}

/// Moves past a title and the columns' labels, and finds out whether rows have labels.
fn skip_headings(table: &mut Table) -> Result<Labels, InputError> {
    let head = table.head();
    let is_data = |(comment, cells): &(bool, Cells)| {
        let mut entries = cells.iter().skip(usize::from(!is_entry(cells.get(0))));
        let good = entries.clone().filter(|cell| is_entry(cell)).count();
        // A row with one bad cell is still data, so that the cell is reported.
        !comment
            && good * 2 > entries.clone().count()
            && entries.any(|cell| !is_missing(cell) && is_entry(cell))
    };
    let Some(mut start) = head.iter().position(is_data) else {
        let remedy = "give a row of numbers for each site, or set `separator`".to_owned();
        return Err(table.error_ahead(0, "the file has no row of numbers".to_owned(), remedy));
    };
    // A site that measured nothing has a row without a number.
    let is_blank = |cells: &Cells| cells.len() > 1 && cells.iter().all(is_missing);
    while start > 0 && is_blank(&head[start - 1].1) {
        start -= 1;
    }
    let rows: Vec<&Cells> = head[start..].iter().filter(|row| !row.0).map(|row| &row.1).collect();
    // Numbers can be labels too: then the first row lists what the other rows begin with.
    let across: Vec<&str> = rows[0].iter().take(rows[0].filled()).collect();
    let lists_rows = |labels: &[&str]| {
        let distinct = labels.first() != labels.get(1);
        distinct && labels.iter().zip(&rows[1..]).all(|(label, row)| *label == row.get(0))
    };
    let corner = across.first().is_some_and(|cell| !is_number(cell));
    // In a symmetric matrix with a blank diagonal that holds as well, but the diagonal is a cell further left.
    let on_diagonal = |cell: &str| is_missing(cell) || cell.trim_matches(['0', '.', ',']).is_empty();
    let numbered = rows.len() > 2
        && across.len() > 2 - usize::from(!corner)
        && if corner {
            lists_rows(&across[1..])
                && (rows.len() == across.len() || head.len() > 32)
                && !blank_diagonal(&rows)
        } else {
            rows[1].filled() == across.len() + 1 && lists_rows(&across)
        };
    let counts_columns = |from: usize| across.iter().zip(from..).all(|(cell, at)| *cell == at.to_string());
    let indexed = rows.len() > 2 && (counts_columns(0) || counts_columns(1)) && on_diagonal(rows[1].get(0));
    start += usize::from(numbered || indexed);
    let named = rows.iter().filter(|row| !is_entry(row.get(0))).count();
    let of_rows = numbered || named * 2 > rows.len();
    let header = start.checked_sub(1).map(|row| &head[row].1);
    let of_columns =
        header.iter().flat_map(|cells| cells.iter().take(cells.filled())).map(str::to_owned).collect();
    table.skip(start, None);
    if of_rows {
        table.facts.assumed.push("the first column holds labels".to_owned());
    }
    Ok(Labels { of_rows, of_columns })
}

fn blank_diagonal(rows: &[&Cells]) -> bool {
    rows.iter().enumerate().all(|(at, row)| is_missing(row.get(at)))
        && !rows[0].iter().skip(1).all(|cell| cell.parse::<u8>().is_ok_and(|n| usize::from(n) < rows.len()))
}

fn read_cell(
    table: &mut Table,
    column: usize,
    unit: TimeUnit,
    negative: &mut Tally,
) -> Result<Time, InputError> {
    let number = table.number(column)?;
    let text = table.cells().get(column);
    let fault = |what: &str, remedy: &str| {
        table.error(format!("{} in column {} {what}", quote(text), column + 1), remedy)
    };
    let delay = match number {
        Some(number) if number < 0.0 => {
            negative.add(table.line());
            Time::ZERO
        }
        Some(number) => unit.times(number),
        None if is_missing(text) => Time::ZERO,
        None => Time::parse(text).map_err(|_| fault("is not a number", "write 0 for \"not measured\""))?,
    };
    if delay > LONGEST_DELAY {
        return Err(fault("is more than an hour", "check `unit`, and write 0 for \"not measured\""));
    }
    Ok(delay)
}

fn square(rows: Vec<Row>, facts: &Facts) -> Result<SiteDelays, InputError> {
    let sites = rows.len();
    let mut delays = Vec::new();
    for row in rows {
        if row.delays.len() > sites || row.cells < sites {
            let (rows, cells) = (counted(sites, "row"), counted(row.cells, "cell"));
            let message =
                format!("the matrix is not square: it has {rows}, and {cells} on line {}", row.line);
            return Err(facts.error(message, "give a row and a column for each site; label both or neither"));
        }
        let end = delays.len() + sites;
        delays.extend(row.delays);
        delays.resize(end, Time::ZERO);
    }
    Ok(SiteDelays { sites, delays })
}

/// Puts the columns in the order of the rows, if both have the same labels.
fn follow_labels(matrix: &mut SiteDelays, of_rows: &[String], of_columns: &[String], facts: &mut Facts) {
    let Some(corner) = of_columns.len().checked_sub(matrix.sites) else { return };
    let of_columns = &of_columns[corner..];
    let sorted = |labels: &[String]| {
        let mut order: Vec<usize> = (0..labels.len()).collect();
        order.sort_by_key(|&at| &labels[at]);
        order
    };
    let pairs: Vec<(usize, usize)> = sorted(of_rows).into_iter().zip(sorted(of_columns)).collect();
    if of_rows != of_columns && pairs.iter().all(|&(row, column)| of_rows[row] == of_columns[column]) {
        for delays in matrix.delays.chunks_mut(matrix.sites) {
            let given = delays.to_vec();
            pairs.iter().for_each(|&(row, column)| delays[row] = given[column]);
        }
        facts
            .assumed
            .push("the columns are in another order than the rows, and follow their labels".to_owned());
    }
}

/// Gives a pair that was not measured the delay of the way back, or else the median.
fn fill_gaps(matrix: &mut SiteDelays, facts: &mut Facts) -> Result<(), InputError> {
    let sites = matrix.sites;
    let between = || (0..sites).flat_map(|a| (0..sites).filter(move |&b| a != b).map(move |b| (a, b)));
    if between().all(|(a, b)| matrix.get(a, b) > Time::ZERO) {
        return Ok(());
    }
    let measured = between().map(|(a, b)| matrix.get(a, b)).filter(|&delay| delay > Time::ZERO);
    let typical = median(measured.collect())
        .ok_or_else(|| facts.error("no pair of sites was measured", "check the file, and `unit`"))?;
    let (mut mirrored, mut unmeasured) = (0, 0);
    for (a, b) in between().filter(|(a, b)| a < b) {
        let delay = match (matrix.get(a, b), matrix.get(b, a)) {
            (Time::ZERO, Time::ZERO) => {
                unmeasured += 1;
                typical
            }
            (Time::ZERO, delay) | (delay, Time::ZERO) => {
                mirrored += 1;
                delay
            }
            _ => continue,
        };
        (matrix.delays[a * sites + b], matrix.delays[b * sites + a]) = (delay, delay);
    }
    if mirrored > 0 {
        facts
            .assumed
            .push(format!("{} measured one way only: both ways are alike", counted(mirrored, "pair")));
    }
    if unmeasured > 0 {
        let (pairs, typical) = (counted(unmeasured, "pair"), typical.rounded());
        facts.warnings.push(format!("{pairs} of sites not measured: given the median, {typical} one way"));
    }
    Ok(())
}
