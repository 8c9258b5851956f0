//! Access logs as servers and CDNs write them, read as a stream of requests.

mod batch;
mod common;
pub mod fields;
mod format;
mod json;
mod request;
mod w3c;

use std::path::Path;

pub use format::{TraceFormat, other_format};
pub use request::{LogRequest, is_url, split_url};

use self::fields::FieldNames;
use self::json::JsonParser;
use self::request::{LineFault, LogClock};
use self::w3c::W3cParser;
use super::dates::DateOrder;
use super::facts::{Facts, counted};
use super::lines::{CodePage, LineReader};
use super::secrets::redact;
use super::unit::TimeUnit;
use super::unpack::{self, ByteStream, FileLimit, unreadable};
use crate::model::InputError;

const LONGEST_LINE: usize = 1_000_000;
/// The format is looked for in so many lines and bytes.
const HEAD_LINES: usize = 64;
const HEAD_BYTES: u64 = 1 << 18;
/// So many broken lines are few, unless they are most of the file. More may be a tenth of it.
const FEW_BROKEN: usize = 5;
/// A file that has this many more broken lines than good ones is not read to its end.
const HOPELESS: usize = 100_000;

/// What the user said about how a log is written.
#[derive(Clone, Default)]
pub struct LogDialect {
    pub names: FieldNames,
    /// Whether a line with no client is broken.
    pub needs_client: bool,
    pub time_unit: Option<TimeUnit>,
    pub date_order: Option<DateOrder>,
    pub encoding: Option<CodePage>,
}

/// A file's first lines that are not blank, and the stream with them still in it.
pub fn head(bytes: ByteStream, path: &Path) -> Result<(Vec<String>, ByteStream), InputError> {
    let (start, bytes) = unpack::peek(bytes, HEAD_BYTES).map_err(|error| unreadable(path, &error))?;
    let mut head = Vec::new();
    // What is not text is left to the reader that follows, which says why.
    if let Ok(mut lines) =
        LineReader::over(Box::new(std::io::Cursor::new(start)), path, FileLimit::NONE, LONGEST_LINE)
    {
        lines.is_lenient = true;
        let mut line = String::new();
        while head.len() < HEAD_LINES && lines.append_to(&mut line).unwrap_or(false) {
            head.extend(Some(std::mem::take(&mut line)).filter(|line| !line.trim().is_empty()));
        }
    }
    Ok((head, bytes))
}

enum LineParser {
    Combined,
    W3c(Box<W3cParser>),
    Json(Box<JsonParser>),
}

/// An open log. It remembers no lines.
pub struct LogReader {
    pub facts: Facts,
    format: TraceFormat,
    parser: LineParser,
    names: FieldNames,
    needs_client: bool,
    clock: LogClock,
    lines: LineReader,
    line: String,
    /// Which fields were taken from the first request.
    described: Option<String>,
    requests: usize,
    uncounted: usize,
    forwarded: usize,
    has_status: bool,
    broken: usize,
    first_broken: Option<(usize, String, LineFault)>,
}

impl LogReader {
    /// `format` is any but a table.
    pub fn new(
        facts: Facts,
        bytes: ByteStream,
        format: TraceFormat,
        dialect: LogDialect,
    ) -> Result<Self, InputError> {
        let mut lines = LineReader::over(bytes, &facts.file, FileLimit::NONE, LONGEST_LINE)?;
        lines.code_page = dialect.encoding;
        lines.is_lenient = true;
        let parser = match format {
            TraceFormat::W3c => LineParser::W3c(Box::default()),
            TraceFormat::Json => LineParser::Json(Box::new(JsonParser::new(dialect.names.clone()))),
            TraceFormat::Combined | TraceFormat::Table => LineParser::Combined,
        };
        Ok(Self {
            facts,
            format,
            parser,
            names: dialect.names,
            needs_client: dialect.needs_client,
            clock: LogClock::new(dialect.time_unit, dialect.date_order),
            lines,
            line: String::new(),
            described: None,
            requests: 0,
            uncounted: 0,
            forwarded: 0,
            has_status: false,
            broken: 0,
            first_broken: None,
        })
    }

    /// Hands the next request that counts to `take`, unless the log has ended.
    pub fn read<T>(&mut self, mut take: impl FnMut(&LogRequest<'_>) -> T) -> Result<Option<T>, InputError> {
        loop {
            self.line.clear();
            if !self.lines.append_to(&mut self.line)? {
                return self.check_broken().map(|()| None);
            }
            let line = self.line.trim_ascii_start();
            let parsed = match &mut self.parser {
                LineParser::W3c(parser) if line.starts_with('#') => {
                    parser.read_directive(line, &self.names);
                    continue;
                }
                _ if line.starts_with('#') || json::bare(line).is_empty() => continue,
                LineParser::Combined => common::parse(line, &mut self.clock),
                LineParser::W3c(parser) => parser.parse(line, &mut self.clock),
                LineParser::Json(parser) => parser.parse(line, &mut self.clock),
            };
            let outcome = parsed.and_then(|request| {
                if self.needs_client && request.client.is_empty() {
                    return Err("has no field with a usual name for a client; name it in `columns.peer`");
                }
                self.forwarded += usize::from(request.is_forwarded);
                self.has_status |= request.status.is_some();
                Ok(request.counts().then(|| take(&request)))
            });
            match outcome {
                Ok(taken) => {
                    self.requests += 1;
                    self.described.get_or_insert_with(|| match &self.parser {
                        LineParser::Combined => String::new(),
                        LineParser::W3c(parser) => format!(", in which {}", parser.describe()),
                        LineParser::Json(parser) => format!(", in which {}", parser.describe()),
                    });
                    if taken.is_some() {
                        return Ok(taken);
                    }
                    self.uncounted += 1;
                }
                Err(fault) => {
                    self.broken += 1;
                    self.first_broken.get_or_insert_with(|| (self.lines.number(), self.line.clone(), fault));
                    if self.broken > self.requests + HOPELESS {
                        self.check_broken()?;
                    }
                }
            }
        }
    }

    fn check_broken(&self) -> Result<(), InputError> {
        let all = self.broken + self.requests;
        let are_many = self.broken * 2 > all || (self.broken > FEW_BROKEN && self.broken * 10 > all);
        let Some((number, line, fault)) = self.first_broken.as_ref().filter(|_| are_many) else {
            return Ok(());
        };
        let name = self.format.name();
        let message =
            format!("{} of {} cannot be read as {name}; this one {fault}", self.broken, counted(all, "line"));
        let remedy = match TraceFormat::detect(std::slice::from_ref(line)) {
            TraceFormat::Table => other_format(line),
            other if other == self.format => None,
            other => Some(format!("it looks like {}: keep each format in a file of its own", other.name())),
        };
        let usual = || format!("the file looks like {name}: fix or remove such lines, or set `format`");
        Err(self.facts.error(message, remedy.unwrap_or_else(usual)).at_line(*number, line))
    }

    /// The report on the log, once it has been read, and how many of its requests did not count.
    pub fn finish(mut self) -> (Facts, usize) {
        let facts = &mut self.facts;
        facts.rows = Some(self.requests);
        facts.skipped = Some(self.broken);
        if let Some(fields) = &self.described {
            facts.assumed.push(format!("the format is {}{fields}", self.format.name()));
        }
        let notes = [
            (self.clock.has_unzoned, "a date with no time zone is in UTC"),
            (
                self.requests > 0 && !self.has_status,
                "the log has no status, so no request is taken to have failed",
            ),
            (self.forwarded > 0, "where there is an X-Forwarded-For header, its first address is the client"),
        ];
        facts
            .assumed
            .extend(notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.to_owned()));
        self.lines.report(facts);
        if let Some((number, line, fault)) = &self.first_broken {
            let skipped = counted(self.broken, "broken line");
            facts.warnings.push(format!("{skipped} skipped; line {number} {fault}: `{}`", redact(line)));
        }
        (self.facts, self.uncounted)
    }
}

/// The note on requests that did not count, if there were any.
pub fn uncounted_note(requests: usize) -> Option<String> {
    let rule = "only a GET that was answered with 2xx or 304 counts";
    (requests > 0).then(|| format!("{rule}, which leaves out {}", counted(requests, "request")))
}

#[cfg(test)]
mod tests;
