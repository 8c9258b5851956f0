//! A file as rows of cells.

mod numbers;

use std::collections::VecDeque;
use std::path::Path;

use super::facts::{Facts, Occurrences, counted, quote};
use super::lines::{CodePage, LineReader};
use super::number::Decimal;
use super::separator::{BadQuote, Cells, Separator};
use super::unpack::{self, ByteStream, FileLimit};
use crate::model::InputError;

const LOADED: FileLimit = FileLimit { bytes: 2_000_000_000, lines: 50_000_000 };
const LONGEST_LINE: usize = 1_000_000;
/// The separator and the header are looked for in this many lines.
const HEAD_LINES: usize = 64;
const HEAD_BYTES: usize = 4_000_000;
const MOST_LINES_A_ROW: usize = 100;
/// A spreadsheet can export a million empty rows.
const MOST_LINES_WITHOUT_DATA: usize = 5_000_000;

const SPREADSHEET_ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"];
const TOTALS: [&str; 4] = ["total", "totals", "grand total", "sum"];

/// What the user said about how a table is written.
#[derive(Clone, Copy, Default)]
pub struct Dialect {
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<CodePage>,
}

/// A table that is read a row at a time.
pub struct Table {
    pub facts: Facts,
    lines: LineReader,
    /// Lines that were read ahead, with their numbers.
    head: VecDeque<(usize, String)>,
    separator: Separator,
    decimal: Option<Decimal>,
    header: Option<Cells>,
    /// The cells in the first row of data.
    width: Option<usize>,
    line: usize,
    text: String,
    cells: Cells,
    comments: Occurrences,
    repeated_headers: Occurrences,
    long_rows: Occurrences,
    /// Rows of another width, if all should be alike.
    uneven: Option<Occurrences>,
    /// The latest row's line, if it begins like a sum of the others.
    total: Option<usize>,
}

impl Table {
    /// Opens a table whose rows will be kept in memory.
    pub fn open(kind: &'static str, path: &Path, dialect: Dialect) -> Result<Self, InputError> {
        Self::new(Facts::new(kind, path), LineReader::open(path, LOADED, LONGEST_LINE)?, dialect)
    }

    /// Refuses a file that is too large for its rows to be kept in memory.
    pub fn survey(path: &Path) -> Result<(), InputError> {
        LOADED.survey(path)
    }

    /// Opens a table of any length.
    pub fn stream(facts: Facts, bytes: ByteStream, dialect: Dialect) -> Result<Self, InputError> {
        let lines = LineReader::over(bytes, &facts.file, FileLimit::NONE, LONGEST_LINE)?;
        Self::new(facts, lines, dialect)
    }

    fn new(facts: Facts, mut lines: LineReader, dialect: Dialect) -> Result<Self, InputError> {
        lines.code_page = dialect.encoding;
        let mut head = VecDeque::new();
        let mut declared = None;
        let mut text = String::new();
        let mut comments = Occurrences::default();
        let mut above = true;
        let mut bytes = 0;
        while head.len() < HEAD_LINES && bytes < HEAD_BYTES && lines.append_to(&mut text)? {
            check_progress(&facts, 0, lines.number())?;
            if lines.number() == 1 {
                declared = Separator::declared(&text);
            }
            if !(is_empty(&text) || (lines.number() == 1 && declared.is_some())) {
                // Of the comments at the top only the last is kept, since it may be the header.
                above &= is_comment(&text);
                if !above {
                    bytes += text.len();
                } else if let Some((line, _)) = head.pop_back() {
                    comments.add(line);
                }
                head.push_back((lines.number(), text.clone()));
            }
            text.clear();
        }
        let sample: Vec<&str> =
            head.iter().map(|(_, text)| text.as_str()).filter(|text| !is_comment(text)).collect();
        if head.is_empty() {
            return Err(facts.error("the file is empty", "check that it is the right file"));
        }
        let separator = dialect.separator.or(declared).unwrap_or_else(|| Separator::detect(&sample));
        Ok(Self {
            facts,
            lines,
            head,
            separator,
            decimal: dialect.decimal,
            header: None,
            width: None,
            line: 0,
            text,
            cells: Cells::default(),
            comments,
            repeated_headers: Occurrences::default(),
            long_rows: Occurrences::default(),
            uneven: None,
            total: None,
        })
    }

    pub fn separator(&self) -> Separator {
        self.separator
    }

    pub fn header(&self) -> Option<&Cells> {
        self.header.as_ref()
    }

    /// The first rows, without reading them. Each says whether it is a comment, and has lost its `#`.
    pub fn head(&self) -> Vec<(bool, Cells)> {
        let cut = |(_, text): &(usize, String)| {
            let mut cells = Cells::default();
            let uncommented =
                if is_comment(text) { text.trim_start().trim_start_matches(['#', '%']) } else { text };
            // A bad quote is reported when its row is read.
            let _ = self.separator.split(uncommented, &mut cells);
            (is_comment(text), cells)
        };
        self.head.iter().map(cut).collect()
    }

    /// The first row of [`Self::head`] that is no comment.
    pub fn first_row(&self) -> Cells {
        self.head()
            .into_iter()
            .find(|(is_comment, _)| !is_comment)
            .map(|(_, cells)| cells)
            .unwrap_or_default()
    }

    /// Passes over the first `rows` of [`Self::head`]. The last of them may be the header.
    pub fn skip(&mut self, rows: usize, header: Option<Cells>) {
        let above = rows - usize::from(header.is_some());
        for (line, text) in self.head.drain(..rows).take(above) {
            if is_comment(&text) {
                self.comments.add(line);
            } else {
                self.facts.assumed.push(format!("line {line} is a heading: {}", quote(text.trim())));
            }
        }
        self.header = header;
    }

    /// Asks for a warning if rows differ in their number of cells.
    pub fn expect_even_rows(&mut self) {
        self.uneven = Some(Occurrences::default());
    }

    /// Moves to the next row of data, and says whether there is one.
    pub fn advance(&mut self) -> Result<bool, InputError> {
        let last_row = self.line;
        loop {
            self.text.clear();
            let Some(line) = self.append_line()? else { return Ok(false) };
            self.line = line;
            check_progress(&self.facts, last_row, line)?;
            if is_comment(&self.text) && !self.is_shaped_like_a_row() {
                self.comments.add(line);
                continue;
            }
            self.cut()?;
            if self.cells.filled() == 0 {
                continue;
            }
            if let Some(header) = &self.header {
                if header.iter().eq(self.cells.iter()) {
                    self.repeated_headers.add(line);
                    continue;
                }
                if self.cells.filled() > header.len() {
                    let cells = counted(self.cells.filled(), "cell");
                    let named = header.len();
                    let remedy = "put quotes around a cell that holds the separator, or set `separator`";
                    return Err(self.error(format!("the row has {cells}, but the header {named}"), remedy));
                }
            }
            self.total =
                TOTALS.iter().any(|word| word.eq_ignore_ascii_case(self.cells.get(0))).then_some(line);
            let width = *self.width.get_or_insert(self.cells.len());
            // Where cells can be empty, a header keeps a short row's cells in their places.
            let expected = match &self.header {
                Some(header) => (self.separator == Separator::Space).then(|| header.len()),
                None => Some(width),
            };
            if let Some(uneven) =
                self.uneven.as_mut().filter(|_| expected.is_some_and(|cells| cells != self.cells.len()))
            {
                uneven.add(line);
            }
            return Ok(true);
        }
    }

    /// A name may begin with `#`, and its row must not pass for a comment.
    fn is_shaped_like_a_row(&mut self) -> bool {
        let width = self.header.as_ref().map(Cells::len).or(self.width);
        self.text.trim_start()[1..].starts_with(|c: char| !c.is_whitespace() && c != '#')
            && self.separator.split(&self.text, &mut self.cells).is_ok()
            && self.separator != Separator::Space
            && width == Some(self.cells.len())
    }

    fn append_line(&mut self) -> Result<Option<usize>, InputError> {
        if let Some((line, text)) = self.head.pop_front() {
            self.text.push_str(&text);
            return Ok(Some(line));
        }
        Ok(self.lines.append_to(&mut self.text)?.then(|| self.lines.number()))
    }

    /// Cuts the line into cells, and takes further lines while a quote is open.
    fn cut(&mut self) -> Result<(), InputError> {
        for taken in 0..MOST_LINES_A_ROW {
            match self.separator.split(&self.text, &mut self.cells) {
                Ok(()) => {
                    if taken > 0 {
                        self.long_rows.add(self.line);
                    }
                    return Ok(());
                }
                Err(BadQuote::Unclosed) if self.text.len() <= LONGEST_LINE => {
                    self.text.push('\n');
                    if self.append_line()?.is_none() {
                        break;
                    }
                }
                Err(_) => break,
            }
        }
        let remedy = "put quotes around the whole cell, and double each quote inside it";
        Err(self.error("a quote is not closed at the end of its cell", remedy))
    }

    /// Holds a pipe, which cannot be surveyed, to the same number of lines.
    pub fn check_length(&self) -> Result<(), InputError> {
        LOADED.check(&self.facts.file, 0, self.line as u64)
    }

    pub fn cells(&self) -> &Cells {
        &self.cells
    }

    /// The number of the row's line, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// A fault in the current row.
    pub fn error(&self, message: impl Into<String>, remedy: impl Into<String>) -> InputError {
        self.facts.error(message, remedy).at_line(self.line, &self.text)
    }

    /// A fault in a row of [`Self::head`].
    pub fn error_ahead(&self, row: usize, message: String, remedy: String) -> InputError {
        let error = self.facts.error(message, remedy);
        match self.head.get(row) {
            Some((line, text)) => error.at_line(*line, text),
            None => error,
        }
    }

    /// A cell that must not be empty; `what` is its meaning.
    pub fn required(&self, column: usize, what: &str) -> Result<&str, InputError> {
        match self.cells.get(column) {
            "" => {
                let message = format!("the row has no {what} in column {}", column + 1);
                Err(self.error(message, "fill it in, or remove the row"))
            }
            text => Ok(text),
        }
    }

    /// The first answer that `find` has for a cell of a column, anywhere in the file.
    pub fn search_column<T>(&self, column: usize, mut find: impl FnMut(&str) -> Option<T>) -> Option<T> {
        let mut cells = Cells::default();
        let mut look = |line: &str| {
            self.separator.split(line, &mut cells).ok().filter(|()| !is_comment(line))?;
            find(cells.get(column))
        };
        let path = &self.facts.file;
        let mut line = String::new();
        if !path.is_file() {
            return self.head.iter().find_map(|(_, line)| look(line));
        }
        // A fault in the file ends the search, and is reported when its row is read.
        let mut lines =
            LineReader::over(unpack::open(path).ok()?, path, FileLimit::NONE, LONGEST_LINE).ok()?;
        while lines.append_to(&mut line).ok()? {
            if let Some(found) = look(&line) {
                return Some(found);
            }
            line.clear();
        }
        None
    }

    /// The report on the table, once it has been read. It must have had a row.
    pub fn finish(mut self) -> Result<Facts, InputError> {
        if self.width.is_none() {
            return Err(self.facts.error("the file has no rows of data", "check that it is the right file"));
        }
        self.lines.report(&mut self.facts);
        let notes = [
            (self.decimal == Some(Decimal::Comma)).then(|| "the comma is the decimal mark".to_owned()),
            self.comments.report("a line that begins with `#` or `%` is a comment"),
            self.repeated_headers.report("a repeated header is not data"),
            self.long_rows.report("a quoted cell runs over several lines"),
        ];
        self.facts.assumed.extend(notes.into_iter().flatten());
        let total = |line| format!("line {line} is read as data; remove it if it is a sum of the others");
        self.facts.warnings.extend(self.total.map(total));
        let shifted = "a row has another number of cells than the first, so its columns may be shifted";
        self.facts.warnings.extend(self.uneven.and_then(|uneven| uneven.report(shifted)));
        Ok(self.facts)
    }
}

fn check_progress(facts: &Facts, last_row: usize, line: usize) -> Result<(), InputError> {
    if line - last_row <= MOST_LINES_WITHOUT_DATA {
        return Ok(());
    }
    let message = format!("the {MOST_LINES_WITHOUT_DATA} lines after line {last_row} hold no data");
    Err(facts.error(message, "check that it is the right file"))
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    line.starts_with(['#', '%']) && !SPREADSHEET_ERRORS.iter().any(|error| line.starts_with(error))
}

/// Spreadsheets write an empty row as its separators.
fn is_empty(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || matches!(c, ',' | ';'))
}

#[cfg(test)]
mod tests;
