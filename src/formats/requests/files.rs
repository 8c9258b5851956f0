//! Reads each file of a trace in its own format.

use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_64;

use super::collector::RequestCollector;
use super::rows::ViewRows;
use super::source::RequestSource;
use super::table::RequestTable;
use crate::formats::columns::Column;
use crate::formats::facts::{Facts, counted};
use crate::formats::logs::{self, LogReader, TraceFormat, other_format, split_url, uncounted_note};
use crate::formats::read_ahead::ReadAhead;
use crate::formats::table::{Dialect, Table};
use crate::formats::times::TimeReader;
use crate::formats::trace::RequestTrace;
use crate::formats::unpack::{self, ByteStream, unreadable};
use crate::formats::views::{MediaKind, kind_of};
use crate::model::InputError;

/// What the files held. The views are in no order, and on the timeline.
pub struct RawTrace {
    pub trace: RequestTrace,
    pub facts: Facts,
    pub times: TimeReader,
    /// Whether its tables should rather be grouped, if that was guessed from their first rows and was wrong.
    pub regroup: Option<bool>,
}

struct TraceReader<'a> {
    source: &'a RequestSource,
    /// Whether a table's rows are requests, once that is settled.
    group: Option<bool>,
    facts: Facts,
    times: TimeReader,
    rows: ViewRows,
    requests: RequestCollector<'a>,
    uncounted: usize,
    /// Whether any file can only be a log.
    has_log: bool,
    /// The first file that began with these lines.
    beginnings: FxHashMap<u64, &'a Path>,
}

pub fn read_files(
    source: &RequestSource,
    files: &[PathBuf],
    group: Option<bool>,
) -> Result<RawTrace, InputError> {
    let mut facts = Facts::new("requests", &source.file.named()[0]);
    if files != [facts.file.clone()] {
        facts.files = files.to_vec();
    }
    let mut reader = TraceReader {
        source,
        group,
        facts,
        times: TimeReader::new(source.time_unit, source.date_order),
        rows: ViewRows::default(),
        requests: RequestCollector::new(source),
        uncounted: 0,
        has_log: false,
        beginnings: FxHashMap::default(),
    };
    for file in files {
        reader.read(file)?;
    }
    reader.finish()
}

impl<'a> TraceReader<'a> {
    fn read(&mut self, file: &'a Path) -> Result<(), InputError> {
        let (head, bytes) = logs::head(Box::new(open(file)?), file)?;
        // A log that has just been rotated is empty.
        if head.is_empty() && self.facts.files.len() > 1 && open(file)?.bytes().take(1_000).all(is_blank) {
            return Ok(());
        }
        let facts = Facts::new("requests", file);
        let format = self.source.format.unwrap_or_else(|| TraceFormat::detect(&head));
        self.check_is_new(file, &head)?;
        let refused = |fault| {
            InputError::new(format!("no thread could be started to read it: {fault}"), "raise `ulimit -u`")
                .in_source(file.display())
        };
        let bytes = Box::new(ReadAhead::new(bytes).map_err(refused)?);
        let facts = if format == TraceFormat::Table {
            self.read_table(facts, bytes, &head)?
        } else {
            self.read_log(LogReader::new(facts, bytes, format, self.source.log_dialect())?, format)?
        };
        self.facts.add_file(facts);
        Ok(())
    }

    /// A log that is given both as it is and compressed would count twice.
    fn check_is_new(&mut self, file: &'a Path, head: &[String]) -> Result<(), InputError> {
        let has_data = head.iter().filter(|line| !line.starts_with('#')).count() > 1;
        match self.beginnings.insert(xxh3_64(head.join("\n").as_bytes()), file).filter(|_| has_data) {
            Some(other) => {
                let message = format!("the file begins with the same lines as {}", other.display());
                Err(InputError::new(message, "leave one of them out").in_source(file.display()))
            }
            None => Ok(()),
        }
    }

    fn read_log(&mut self, mut log: LogReader, format: TraceFormat) -> Result<Facts, InputError> {
        self.has_log = true;
        log.read_all(|requests| self.requests.add_all(requests))?;
        let (mut facts, uncounted) = log.finish();
        self.uncounted += uncounted;
        let columns = self.source.columns.clone().unwrap_or_default();
        let is_unused =
            |column: &Column| format == TraceFormat::Combined || matches!(column, Column::Number(_));
        if columns.of_requests().any(|(_, column)| is_unused(column)) || columns.watch.is_some() {
            let name = format.name();
            facts.warnings.push(format!("not all of `columns` is used, as the file is {name}; `format = \"table\"` reads it by columns"));
        }
        Ok(facts)
    }

    fn read_table(&mut self, facts: Facts, bytes: ByteStream, head: &[String]) -> Result<Facts, InputError> {
        let RequestSource { separator, decimal, encoding, .. } = *self.source;
        let table = Table::stream(facts, bytes, Dialect { separator, decimal, encoding })?;
        let file = table.facts.file.clone();
        let table = RequestTable::new(table, self.source, &mut self.times).map_err(|error| {
            let foreign = head.first().and_then(|line| Some((line, other_format(line)?)));
            foreign.map_or(error, |(line, remedy)| {
                InputError::new("the file is in no format that is read", remedy)
                    .in_source(file.display())
                    .at_line(1, line)
            })
        })?;
        let (has_segments, has_status) = table.first_rows();
        self.has_log |= has_status;
        if *self.group.get_or_insert(has_segments || has_status) {
            let (facts, uncounted) =
                table.read_requests(&mut self.times, |request| self.requests.add(request))?;
            self.uncounted += uncounted;
            Ok(facts)
        } else {
            Table::survey(&file)?;
            table.read_views(&mut self.times, &mut self.rows)
        }
    }

    fn finish(mut self) -> Result<RawTrace, InputError> {
        let mut facts = self.facts;
        facts.assumed.extend(uncounted_note(self.uncounted));
        let (trace, regroup) = if self.requests.is_empty() {
            let titles = &self.rows.titles;
            let is_segment = |title| kind_of(split_url(titles.name(title)).1) == Some(MediaKind::Segment);
            let regroup = (0..titles.len()).any(is_segment).then_some(true);
            (std::mem::take(&mut self.rows).finish(self.source.title.as_ref(), &mut facts), regroup)
        } else if self.rows.len() == 0 {
            let (trace, has_sequences) = self.requests.finish(&mut facts);
            (trace, (!has_sequences && !self.has_log).then_some(false))
        } else {
            return Err(
                facts.error("some files are tables of views, and others are logs", "give files of one kind")
            );
        };
        if trace.rows.is_empty() {
            let message = format!("there is no view in {}", counted(facts.rows.unwrap_or(0), "request"));
            let notes: Vec<&str> =
                facts.assumed.iter().map(String::as_str).filter(|note| note.contains(" out")).collect();
            let remedy = [&notes[..], &["check that it is the right file"]].concat().join("; ");
            return Err(facts.error(message, remedy));
        }
        Ok(RawTrace { trace, facts, times: self.times, regroup })
    }
}

fn is_blank(byte: std::io::Result<u8>) -> bool {
    byte.is_ok_and(|byte| byte.is_ascii_whitespace())
}

/// A log that was truncated while its server wrote to it begins with zeros, as many as it had bytes.
fn open(file: &Path) -> Result<BufReader<ByteStream>, InputError> {
    let fail = |error| unreadable(file, &error);
    let (start, bytes) = unpack::peek(unpack::open(file)?, 8).map_err(fail)?;
    let mut bytes = BufReader::new(bytes);
    if start != [0; 8] {
        return Ok(bytes);
    }
    while let zeros @ 1.. = bytes.fill_buf().map_err(fail)?.iter().take_while(|&&byte| byte == 0).count() {
        bytes.consume(zeros);
    }
    Ok(bytes)
}
