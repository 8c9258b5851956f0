//! An access log as a cache trace: each request that counts is one for its path.

use super::access::Access;
use super::ids::ObjectIds;
use super::source::CacheTraceSource;
use super::warmup::WarmupWatch;
use crate::formats::columns::Column;
use crate::formats::facts::{Facts, counted};
use crate::formats::logs::fields::LogField;
use crate::formats::logs::{LogDialect, LogReader, TraceFormat, uncounted_note};
use crate::formats::unpack::ByteStream;
use crate::formats::views::write_plain;
use crate::model::InputError;

pub struct LoggedRequests {
    pub log: LogReader,
    pub has_sizes: bool,
    /// What each object's last whole answer had, which a 304 stands for.
    sizes: Vec<u32>,
    path: String,
    ranges: usize,
}

impl LoggedRequests {
    /// The format of a log, unless the options say that the file is to be read as a table.
    pub fn format(head: &[String], source: &CacheTraceSource) -> Option<TraceFormat> {
        let format = Some(TraceFormat::detect(head)).filter(|&format| format != TraceFormat::Table)?;
        let is_field = |column: &Column| matches!(column, Column::Name(_)) && format != TraceFormat::Combined;
        let are_fields = [&source.id, &source.size, &source.time].into_iter().flatten().all(is_field);
        (are_fields && source.count.is_none() && source.separator.is_none()).then_some(format)
    }

    pub fn open(
        facts: Facts,
        bytes: ByteStream,
        head: &[String],
        format: TraceFormat,
        source: &CacheTraceSource,
    ) -> Result<Self, InputError> {
        let mut dialect = LogDialect::default();
        let chosen =
            [(LogField::Target, &source.id), (LogField::Bytes, &source.size), (LogField::Time, &source.time)];
        for (field, column) in chosen {
            if let Some(Column::Name(name)) = column {
                dialect.names.choose(field, name);
            }
        }
        let first_lines = Box::new(std::io::Cursor::new(head.join("\n")));
        let mut sample = LogReader::new(facts.clone(), first_lines, format, dialect.clone())?;
        let sized = std::iter::from_fn(|| sample.read(|request| request.bytes.is_some()).ok().flatten());
        let has_sizes = format == TraceFormat::Combined || sized.reduce(|a, b| a || b).unwrap_or(true);
        let log = LogReader::new(facts, bytes, format, dialect)?;
        Ok(Self { log, has_sizes, sizes: Vec::new(), path: String::new(), ranges: 0 })
    }

    /// Reads request number `position`, from 1.
    pub fn read(
        &mut self,
        position: usize,
        objects: &mut ObjectIds,
        warmup: &mut WarmupWatch,
    ) -> Result<Option<Access>, InputError> {
        let request = self.log.read(|request| {
            warmup.see(position, request.time);
            write_plain(request.path, &mut self.path);
            self.path.insert_str(0, request.host);
            (request.status, request.bytes)
        })?;
        let Some((status, bytes)) = request else { return Ok(None) };
        let object = objects.named(&self.path);
        self.sizes.resize(objects.len(), 0);
        let known = &mut self.sizes[object as usize];
        let too_large = |_| self.log.facts.error("an answer has 4 GiB or more", "leave such requests out");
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
        let (mut facts, uncounted) = self.log.finish();
        facts.assumed.extend(uncounted_note(uncounted));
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
