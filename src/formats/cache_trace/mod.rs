//! Traces of requests to one cache, read as a stream.

mod access;
mod id_column;
mod ids;
mod log;
mod records;
mod rows;
mod source;
mod warmup;

use std::io::BufReader;

pub use self::access::Access;
use self::ids::ObjectIds;
use self::log::{LogFile, LoggedRequests};
use self::records::{TraceRecord, read_record};
use self::rows::TraceRows;
pub use self::source::CacheTraceSource;
pub use self::warmup::ReplayWarmup;
use self::warmup::WarmupWatch;
use super::encoding;
use super::facts::{Facts, counted};
use super::logs;
use super::unpack::{self, ByteStream, unreadable};
use crate::model::InputError;

const MOST_OBJECTS: usize = 100_000_000;
/// A replay mostly waits for memory. In a batch, look-ups of ids wait side by side, and they do not
/// take turns with a cache's own for room in the processor's.
const BATCH: usize = 1 << 16;

enum TraceLayout {
    Records(BufReader<ByteStream>, Box<Facts>),
    Table(Box<TraceRows>),
    Log(Box<LoggedRequests>),
}

/// An open trace. It remembers objects' ids, and no requests.
pub struct CacheTrace {
    layout: TraceLayout,
    objects: ObjectIds,
    warmup: WarmupWatch,
    requests: usize,
    empty_requests: usize,
}

impl CacheTrace {
    pub fn open(source: &CacheTraceSource) -> Result<Self, InputError> {
        let facts = Facts::new("cache-trace", &source.file);
        let (start, bytes) = unpack::peek(unpack::open(&source.file)?, 4096)
            .map_err(|error| unreadable(&source.file, &error))?;
        let named =
            source.file.file_name().is_some_and(|name| name.to_string_lossy().contains("oracleGeneral"));
        // Text has two zero bytes in a row at an even offset only in UTF-32, which the table's reader names.
        let has_zeros = start.chunks(2).any(|pair| pair == [0, 0]) && !encoding::is_utf32(&start);
        let binary = has_zeros || (named && start.contains(&0xFF));
        let (head, bytes) = logs::head(bytes, &source.file)?;
        let layout = if !source.more.is_empty() {
            TraceLayout::Log(LoggedRequests::open_rotated(facts, source)?.into())
        } else if let Some(log) = LogFile::detect(&source.file, &head, source) {
            TraceLayout::Log(LoggedRequests::open(facts, log, Vec::new(), bytes)?.into())
        } else if !binary {
            TraceLayout::Table(TraceRows::open(facts, bytes, source)?.into())
        } else if [&source.id, &source.size, &source.count, &source.time]
            .iter()
            .any(|column| column.is_some())
            || source.separator.is_some()
        {
            return Err(
                facts.error("the trace is binary, and has no columns", "leave out the options for tables")
            );
        } else {
            TraceLayout::Records(BufReader::with_capacity(1 << 16, bytes), facts.into())
        };
        let warmup = WarmupWatch::new(source.warmup);
        Ok(Self { layout, objects: ObjectIds::default(), warmup, requests: 0, empty_requests: 0 })
    }

    pub fn has_sizes(&self) -> bool {
        match &self.layout {
            TraceLayout::Records(..) => true,
            TraceLayout::Table(rows) => rows.has_sizes(),
            TraceLayout::Log(requests) => requests.has_sizes,
        }
    }

    /// How many requests the warm-up has. While that is unknown, all that were read are part of it.
    pub fn warmup_requests(&self) -> Option<u64> {
        self.warmup.requests()
    }

    /// Whether the file has a field for [`Access::next`], which may still be wrong.
    pub fn has_next_requests(&self) -> bool {
        matches!(self.layout, TraceLayout::Records(..))
    }

    /// A fault of the trace as a whole.
    pub fn error(&self, message: impl Into<String>, remedy: &str) -> InputError {
        match &self.layout {
            TraceLayout::Records(_, facts) => facts.error(message, remedy),
            TraceLayout::Table(rows) => rows.table.facts.error(message, remedy),
            TraceLayout::Log(requests) => requests.facts.error(message, remedy),
        }
    }

    /// The next requests, until the trace ends.
    pub fn read(&mut self) -> Result<Option<Vec<Access>>, InputError> {
        let positions = (self.requests + 1..).take(BATCH);
        let Self { layout, objects, warmup, .. } = self;
        let batch: Vec<Access> = match layout {
            TraceLayout::Records(reader, facts) => {
                let mut records = Vec::with_capacity(BATCH);
                for position in positions {
                    let Some(record) = read_record(reader, facts, position)? else { break };
                    warmup.see(position, i64::from(record.seconds) * 1_000_000_000);
                    records.push(record);
                }
                let numbered = |TraceRecord { id, bytes, next, .. }| Access {
                    object: objects.numbered(id),
                    bytes,
                    next,
                };
                records.into_iter().map(numbered).collect()
            }
            TraceLayout::Table(rows) => positions
                .map_while(|position| rows.read(position, objects, warmup).transpose())
                .collect::<Result<_, _>>()?,
            TraceLayout::Log(requests) => positions
                .map_while(|position| requests.read(position, objects, warmup).transpose())
                .collect::<Result<_, _>>()?,
        };
        if self.objects.len() > MOST_OBJECTS {
            return Err(
                self.error(format!("the trace has more than {MOST_OBJECTS} objects"), "use a part of it")
            );
        }
        self.requests += batch.len();
        self.empty_requests += batch.iter().filter(|access| access.bytes == 0).count();
        Ok((!batch.is_empty()).then_some(batch))
    }

    /// The report on the trace, once it has been read.
    pub fn finish(self) -> Result<Facts, InputError> {
        let (likelier, mut facts) = match self.layout {
            TraceLayout::Records(_, facts) => (None, *facts),
            TraceLayout::Table(rows) => (rows.likelier_ids(), rows.table.finish()?),
            TraceLayout::Log(requests) if self.requests == 0 => {
                let message = "the log has no GET that was answered with 2xx or 304";
                return Err(requests.facts.error(message, "check that it is the right file"));
            }
            TraceLayout::Log(requests) => (None, requests.finish()),
        };
        let repeats = self.requests - self.objects.len();
        let advice = likelier.map(|advice| format!("; {advice}"));
        if repeats == 0 && self.requests > 1 {
            let advice = advice.unwrap_or_default();
            facts.warnings.push(format!("every request is for a new object, so none can hit{advice}"));
        } else if let Some(advice) = advice.filter(|_| repeats > 0 && repeats * 1_000 < self.requests) {
            facts.warnings.push(format!("nearly every request is for a new object{advice}"));
        }
        if self.empty_requests > 0 {
            let requests = counted(self.empty_requests, "request");
            facts
                .warnings
                .push(format!("{requests} of size 0: counted like any other, where libCacheSim skips them"));
        }
        facts.rows = Some(self.requests);
        facts.objects = Some(self.objects.len());
        Ok(facts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{assert_noted, assert_refused, cache_trace, records, utf16, zstd};
    use crate::formats::{Column, Separator};

    fn read(content: impl AsRef<[u8]>) -> Vec<(u32, u32)> {
        let trace = cache_trace(content, CacheTraceSource::default()).unwrap().value;
        trace.iter().map(|access| (access.object, access.bytes)).collect()
    }

    #[test]
    fn records_and_tables_give_the_same_requests() {
        let binary = records(&[(9, 512, 3), (4, 65_536, -1), (9, 512, -1)]);
        let table = "Size;Key\n512;a\n65.536;b\n512 B;a\n";
        for content in [zstd(&binary), binary, table.into(), utf16(table, u16::to_le_bytes)] {
            assert_eq!(read(content), [(0, 512), (1, 65_536), (0, 512)]);
        }
    }

    #[test]
    fn no_id_of_a_bare_list_passes_for_a_heading() {
        for list in ["7\n007\n7\n", "af\n3b\naf\n", "id\naf\n3b\naf\n", "Block numbers\n1\n2\n1\n"] {
            assert_eq!(read(list), [(0, 1), (1, 1), (0, 1)], "{list}");
        }
    }

    #[test]
    fn a_table_without_a_header_needs_its_columns_given() {
        assert_refused(cache_trace("1,5,100\n", CacheTraceSource::default()), Some(1), "--id-column");
        let id = Some(Column::Number(2));
        let size = Some(Column::Number(3));
        let source = CacheTraceSource { id, size, separator: Some(Separator::Comma), ..Default::default() };
        assert_eq!(cache_trace("1,a;b,100\n", source).unwrap().value[0].bytes, 100);
    }

    #[test]
    fn a_row_with_a_count_requests_so_many_consecutive_ids() {
        let objects = |trace: Vec<Access>| Vec::from_iter(trace.iter().map(|access| access.object));
        let expected = [0, 1, 2, 3, 4, 5, 6, 7, 4, 5, 6, 7];
        let arc = cache_trace("100 8 0 0\n104 4 0 1\n", CacheTraceSource::default());
        assert_eq!(objects(arc.unwrap().value), expected);
        let source = CacheTraceSource { count: Some(Column::Name("n".to_owned())), ..Default::default() };
        assert_eq!(
            objects(cache_trace("n,lbn\n8,100\n0,5\n4,104\n", source.clone()).unwrap().value),
            expected
        );
        assert_refused(cache_trace("n,lbn\n8,x\n", source), Some(2), "not a run of ids");
    }

    #[test]
    fn a_column_that_numbers_the_requests_is_warned_of_with_a_likelier_one() {
        let trace = "time,id,url,bytes\n1,1001,/a,10\n2,1002,/a,10\n3,1003,/a,10\n";
        let warnings = cache_trace(trace, CacheTraceSource::default()).unwrap().facts.warnings;
        assert_noted(&warnings, "every request is for a new object, so none can hit; `url` is likelier");
        let ratings = "1,11,5,1000\n2,11,2,1100\n3,11,3,1200\n";
        assert_refused(cache_trace(ratings, CacheTraceSource::default()), Some(1), "--id-column 2");
        let first = CacheTraceSource { id: Some(Column::Number(1)), ..Default::default() };
        assert_noted(&cache_trace(ratings, first).unwrap().facts.warnings, "column 2 is likelier");
    }

    #[test]
    fn requests_of_no_size_count_and_are_warned_of() {
        let trace = cache_trace(records(&[(1, 0, -1), (2, 9, -1)]), CacheTraceSource::default()).unwrap();
        assert_eq!(trace.value.len(), 2);
        assert_noted(&trace.facts.warnings, "1 request of size 0");
    }

    #[test]
    fn damaged_traces_are_refused() {
        let refused = |content: &[u8], line, words| {
            assert_refused(cache_trace(content, CacheTraceSource::default()), line, words);
        };
        refused(&records(&[(1, 1, -1), (2, 1, -1)])[..40], None, "record 2 is cut short");
        refused(&records(&[(1, 1, 2), (1, 1, 1)]), None, "record 2 says");
        refused(b"id,size\na,5000000000\n", Some(2), "under 4 GiB");
        refused(b"id,size (kB)\na,5\n", None, "another unit");
        refused(b"1\n2\n3 4\n", Some(3), "more than an id");
    }
}
