//! Delays as a square, with a row and a column for each place.

use super::cells::DelayReader;
use super::labels::{Labels, is_entry};
use crate::formats::facts::{Facts, counted};
use crate::formats::sites::{MOST_SITES, SiteDelays, too_many_sites};
use crate::formats::table::Table;
use crate::model::{InputError, Time};

struct MatrixRow {
    line: usize,
    /// Up to its first word, with empty ones.
    cells: usize,
    /// Up to the last cell that is not empty. Zero is "not measured".
    delays: Vec<Time>,
    /// The first word after its numbers, and the error that this is if it stands within the square.
    word: Option<(String, InputError)>,
}

/// `has_labels` is what the user said.
pub fn read_square(
    table: &mut Table,
    has_labels: Option<bool>,
    reader: &mut DelayReader,
) -> Result<SiteDelays, InputError> {
    let mut labels = Labels::skip(table, has_labels)?;
    let first = usize::from(labels.in_rows);
    let mut rows = Vec::new();
    let mut first_width = None;
    while table.advance()? {
        let cells = table.cells();
        let word_at = (first..cells.filled()).find(|&column| !is_entry(cells.get(column)));
        let length = word_at.unwrap_or(cells.len());
        let filled = (0..length).rfind(|&column| !cells.get(column).is_empty()).map_or(0, |last| last + 1);
        let width = *first_width.get_or_insert(cells.len());
        if rows.len() == MOST_SITES || filled > MOST_SITES + first {
            return Err(too_many_sites(&table.facts));
        }
        if filled > width {
            let message = format!("the row has {}, but the first row {width}", counted(cells.len(), "cell"));
            return Err(
                table.error(message, "give every row a cell for each place, with 0 for \"not measured\"")
            );
        }
        labels.of_rows.push(cells.get(0).to_owned());
        let mut delays = Vec::with_capacity(filled);
        for column in first..filled {
            delays.push(reader.read(table, column)?);
        }
        let word = word_at.and_then(|at| {
            let error = reader.read(table, at).err()?;
            Some((table.cells().get(at).to_owned(), error))
        });
        rows.push(MatrixRow { line: table.line(), cells: length.saturating_sub(first), delays, word });
    }
    let sites = rows.len();
    let words: Vec<String> = rows.iter().filter_map(|row| Some(row.word.as_ref()?.0.clone())).collect();
    let mut matrix = square(rows, &table.facts)?;
    if !words.is_empty() {
        let role = if labels.take_from_last_column(words, sites) { "labels" } else { "remarks" };
        table.facts.assumed.push(format!("the words after column {} are {role}", sites + first));
    }
    labels.align(&mut matrix, &mut table.facts);
    matrix.labels = labels.of_sites(sites);
    Ok(matrix)
}

fn square(rows: Vec<MatrixRow>, facts: &Facts) -> Result<SiteDelays, InputError> {
    let sites = rows.len();
    let mut delays = Vec::new();
    for row in rows {
        if let Some((_, error)) = row.word
            && row.cells < sites
        {
            return Err(error);
        }
        if row.delays.len() > sites || row.cells < sites {
            let rows = counted(sites, "row");
            let cells = counted(row.cells, "cell");
            let message =
                format!("the matrix is not square: it has {rows}, and {cells} on line {}", row.line);
            return Err(facts.error(message, "give a row and a column for each place, and check `labels`"));
        }
        let end = delays.len() + sites;
        delays.extend(row.delays);
        delays.resize(end, Time::ZERO);
    }
    Ok(SiteDelays { sites, delays, labels: Vec::new() })
}
