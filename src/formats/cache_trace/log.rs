//! An access log as a cache trace: each request that counts is one for its path.

use std::cmp::Reverse;
use std::io::Cursor;
use std::path::{Path, PathBuf};

use super::access::Access;
use super::ids::ObjectIds;
use super::source::CacheTraceSource;
use super::warmup::WarmupWatch;
use crate::formats::columns::Column;
use crate::formats::facts::{Facts, counted};
use crate::formats::logs::fields::LogField;
use crate::formats::logs::{self, LogDialect, LogReader, TraceFormat, uncounted_note};
use crate::formats::times::Timestamp;
use crate::formats::unpack::{self, ByteStream};
use crate::formats::views::write_plain;
use crate::model::InputError;

/// In nanoseconds. A server logs a long answer late, so rotated files may overlap a little.
const MOST_OVERLAP: i64 = 60_000_000_000;

type StatusAndSize = (Option<u16>, Option<u64>);

/// A file whose first lines show that it is a log.
pub struct LogFile {
    path: PathBuf,
    format: TraceFormat,
    dialect: LogDialect,
    /// The time of its first request that counts, and whether that has a size.
    first: Option<(Timestamp, bool)>,
}

impl LogFile {
    /// `None` also if the options say that the file is to be read as a table.
    pub fn detect(path: &Path, head: &[String], source: &CacheTraceSource) -> Option<Self> {
        let format = TraceFormat::detect(head);
        if format == TraceFormat::Table || source.count.is_some() || source.separator.is_some() {
            return None;
        }
        let mut dialect = LogDialect::default();
        let chosen =
            [(LogField::Target, &source.id), (LogField::Bytes, &source.size), (LogField::Time, &source.time)];
        for (field, column) in chosen {
            match column {
                Some(Column::Name(name)) if format != TraceFormat::Combined => {
                    dialect.names.choose(field, name)
                }
                Some(_) => return None,
                None => {}
            }
        }
        let mut file = Self { path: path.to_owned(), format, dialect, first: None };
        // A fault is reported when the whole file is read.
        if let Ok(mut sample) = file.read(Box::new(Cursor::new(head.join("\n")))) {
            let first =
                sample.read(|request| (request.time, request.bytes.is_some() || request.status == Some(304)));
            file.first = first.unwrap_or_default();
        }
        Some(file)
    }

    fn read(&self, bytes: ByteStream) -> Result<LogReader, InputError> {
        LogReader::new(Facts::new("cache-trace", &self.path), bytes, self.format, self.dialect.clone())
    }
}

pub struct LoggedRequests {
    pub facts: Facts,
    pub has_sizes: bool,
    log: LogReader,
    /// The files that are still to come, the latest first.
    later: Vec<LogFile>,
    /// What each object's last whole answer had, which a 304 stands for.
    sizes: Vec<u32>,
    path: String,
    latest: Timestamp,
    uncounted: usize,
    ranges: usize,
    overlaps: usize,
}

impl LoggedRequests {
    /// `bytes` are those of the `first` file.
    pub fn open(
        facts: Facts,
        first: LogFile,
        later: Vec<LogFile>,
        bytes: ByteStream,
    ) -> Result<Self, InputError> {
        Ok(Self {
            facts,
            has_sizes: first.format == TraceFormat::Combined
                || first.first.is_none_or(|(_, has_size)| has_size),
            log: first.read(bytes)?,
            later,
            sizes: Vec::new(),
            path: String::new(),
            latest: Timestamp::MIN,
            uncounted: 0,
            ranges: 0,
            overlaps: 0,
        })
    }

    /// Reads several files in the order of their first requests.
    pub fn open_rotated(mut facts: Facts, source: &CacheTraceSource) -> Result<Self, InputError> {
        facts.files = [std::slice::from_ref(&source.file), &source.more].concat();
        let mut files = Vec::new();
        for path in &facts.files {
            let (head, _) = logs::head(unpack::open(path)?, path)?;
            let no_log = || {
                let remedy = "give one trace; only the files of an access log can be several, and no pipe";
                InputError::new("the file is not read as an access log", remedy).in_source(path.display())
            };
            if !head.is_empty() || !path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0) {
                files.push(
                    LogFile::detect(path, &head, source).filter(|_| path.is_file()).ok_or_else(no_log)?,
                );
            }
        }
        files.sort_by_key(|file| Reverse(file.first));
        let first = files
            .pop()
            .ok_or_else(|| facts.error("the files are empty", "check that they are the right ones"))?;
        let bytes = unpack::open(&first.path)?;
        Self::open(facts, first, files, bytes)
    }

    /// The status and the size of the next request, whose host and path it writes.
    fn next(
        &mut self,
        position: usize,
        warmup: &mut WarmupWatch,
    ) -> Result<Option<StatusAndSize>, InputError> {
        loop {
            let answer = self.log.read(|request| {
                warmup.see(position, request.time);
                self.latest = self.latest.max(request.time);
                write_plain(request.path, &mut self.path);
                self.path.insert_str(0, request.host);
                (request.status, request.bytes)
            })?;
            let Some(file) = self.later.pop_if(|_| answer.is_none()) else { return Ok(answer) };
            let overlap = file.first.map_or(0, |(start, _)| self.latest.saturating_sub(start));
            self.overlaps += usize::from(overlap > MOST_OVERLAP);
            let (facts, uncounted) =
                std::mem::replace(&mut self.log, file.read(unpack::open(&file.path)?)?).finish();
            self.facts.add_file(facts);
            self.uncounted += uncounted;
        }
    }

    /// Reads request number `position`, from 1.
    pub fn read(
        &mut self,
        position: usize,
        objects: &mut ObjectIds,
        warmup: &mut WarmupWatch,
    ) -> Result<Option<Access>, InputError> {
        let Some((status, bytes)) = self.next(position, warmup)? else { return Ok(None) };
        let object = objects.named(&self.path);
        self.sizes.resize(objects.len(), 0);
        let known = &mut self.sizes[object as usize];
        let too_large = |_| self.log.facts.error("a response has 4 GiB or more", "leave such requests out");
        let bytes = match (status, bytes.map(u32::try_from).transpose().map_err(too_large)?) {
            _ if !self.has_sizes => 1,
            (Some(304), _) if *known > 0 => *known,
            (_, None) => *known,
            (Some(206), Some(bytes)) => {
                self.ranges += 1;
                bytes
            }
            (_, Some(bytes)) => {
                *known = bytes;
                bytes
            }
        };
        Ok(Some(Access { object, bytes, next: Access::NEVER }))
    }

    pub fn finish(self) -> Facts {
        let mut facts = self.facts;
        let (last, uncounted) = self.log.finish();
        facts.add_file(last);
        facts.assumed.extend(uncounted_note(self.uncounted + uncounted));
        if self.overlaps > 0 {
            let files = counted(self.overlaps, "file");
            facts.warnings.push(format!(
                "{files} began before the last had ended, but files are replayed one after another"
            ));
        }
        facts.assumed.push("an object is a host and a path, without its query or its signature".to_owned());
        if !self.has_sizes {
            facts.assumed.push("the log has no sizes, so each request counts as 1 byte".to_owned());
        }
        if self.ranges > 0 {
            let ranges = counted(self.ranges, "request");
            facts.warnings.push(format!("{ranges} for a range: all ranges of a file count as one object"));
        }
        facts
    }
}
