//! Cache traces as text: a table, or an id on each line.

use std::ops::Range;

use super::access::Access;
use super::id_column::{ID, IdAdvice};
use super::ids::ObjectIds;
use super::source::CacheTraceSource;
use super::warmup::{ReplayWarmup, WarmupWatch};
use crate::formats::columns::{self, Column, WantedColumn, locate};
use crate::formats::facts::{Facts, quote};
use crate::formats::number::whole;
use crate::formats::separator::Cells;
use crate::formats::table::{Dialect, Table};
use crate::formats::times::TimeReader;
use crate::formats::unpack::ByteStream;
use crate::model::{InputError, Size};

const SIZE: &[&str] = &["size", "object size", "obj size", "bytes"];
const TIME: &[&str] = &["time", "timestamp", "datetime", "date", "ts"];
const MOST_IN_A_ROW: u64 = 1 << 20;
const SETTLE: &str = "add the header `id,size`, or give names or numbers with --id-column and --size-column";

pub struct TraceRows {
    pub table: Table,
    id: usize,
    size: Option<usize>,
    /// Of how many consecutive ids a row requests.
    count: Option<usize>,
    time: Option<(usize, TimeReader)>,
    is_bare: bool,
    advice: IdAdvice,
    /// The ids of the current row that are still to come, and the size of each.
    pending: (Range<u64>, u32),
}

impl TraceRows {
    pub fn open(facts: Facts, bytes: ByteStream, source: &CacheTraceSource) -> Result<Self, InputError> {
        let mut table =
            Table::stream(facts, bytes, Dialect { separator: source.separator, ..Dialect::default() })?;
        let rows: Vec<Cells> = table.head().into_iter().filter(|row| !row.0).map(|row| row.1).collect();
        let is_bare =
            source.id.is_none() && rows.iter().filter(|row| row.filled() == 1).count() * 2 > rows.len();
        let (mut id, mut count) = (source.id.clone(), source.count.clone());
        if is_arc(&rows, source) {
            table
                .facts
                .assumed
                .push("each row is a first block and a count of blocks, as in ARC's traces".to_owned());
            (id, count) = (Some(Column::Number(1)), Some(Column::Number(2)));
        }
        let advice = IdAdvice::of(&table);
        let settle = match advice.likelier(&[0]).filter(|_| id.is_none() && advice.is_unique(0)) {
            Some(likelier) => {
                format!("in column 1 every request is for a new object, and {likelier}. Or {SETTLE}")
            }
            None => SETTLE.to_owned(),
        };
        let wanted = WantedColumn::new(ID, id.as_ref()).of_names();
        let ([id], size) = columns::find(
            &mut table,
            [if is_bare { wanted.usually_at(0) } else { wanted }],
            Some(WantedColumn::new(SIZE, source.size.as_ref())),
            &settle,
        )?;
        let is_in_bytes = |unit: &str| !Size::parse(&format!("1 {unit}")).is_ok_and(|one| one.bytes() > 1);
        match &size {
            Some(size) if is_in_bytes(size.unit()) => {}
            Some(_) => {
                return Err(table
                    .facts
                    .error("the header gives sizes in another unit than bytes", "convert them to bytes"));
            }
            None => table
                .facts
                .assumed
                .push("the trace has no sizes, so each request counts as 1 byte".to_owned()),
        }
        let missing = |what: &str, remedy: &str| {
            table.facts.error(format!("the trace has no column of {what}"), remedy)
        };
        let count = match &count {
            Some(count) => {
                let found = locate(&table, WantedColumn::new(&["count"], Some(count)));
                Some(found.ok_or_else(|| missing("counts", "check --count-column"))?.index)
            }
            None => None,
        };
        let time = if let Some(ReplayWarmup::Time(_)) = source.warmup {
            let remedy = "name it with --time-column, or give --warmup a count of requests";
            let found = locate(&table, WantedColumn::new(TIME, source.time.as_ref()));
            let found = found.ok_or_else(|| missing("times", remedy))?;
            let mut times = TimeReader::new(None, None);
            times.begin_table(&mut table, &found, None);
            Some((found.index, times))
        } else {
            None
        };
        Ok(Self {
            table,
            id: id.index,
            size: size.map(|it| it.index),
            count,
            time,
            is_bare,
            advice,
            pending: (0..0, 0),
        })
    }

    pub fn has_sizes(&self) -> bool {
        self.size.is_some()
    }

    /// Reads request number `position`, from 1.
    pub fn read(
        &mut self,
        position: usize,
        objects: &mut ObjectIds,
        warmup: &mut WarmupWatch,
    ) -> Result<Option<Access>, InputError> {
        loop {
            if let Some(id) = self.pending.0.next() {
                return Ok(Some(Access {
                    object: objects.numbered(id),
                    bytes: self.pending.1,
                    next: Access::NEVER,
                }));
            }
            let table = &mut self.table;
            if !table.advance()? {
                return Ok(None);
            }
            if self.is_bare && table.cells().filled() > 1 {
                return Err(
                    table.error("the line holds more than an id", "put quotes around it, or set --id-column")
                );
            }
            if let Some((column, times)) = self.time.as_mut().filter(|_| warmup.requests().is_none()) {
                warmup.see(position, times.read(table, *column)?);
            }
            let id = table.required(self.id, "id")?;
            let bytes = self.size.map_or(Ok(1), |column| bytes(table, column))?;
            let Some(column) = self.count else {
                return Ok(Some(Access { object: objects.named(id), bytes, next: Access::NEVER }));
            };
            let count = whole(table.cells().get(column)).filter(|&count| count <= MOST_IN_A_ROW);
            let ids = whole(id).zip(count).and_then(|(first, count)| Some(first..first.checked_add(count)?));
            let remedy =
                format!("write a whole number for the first id, and a count of up to {MOST_IN_A_ROW}");
            self.pending = (ids.ok_or_else(|| table.error("the row is not a run of ids", remedy))?, bytes);
        }
    }

    /// Which column to try, if the one that was read looks like a number for each request.
    pub fn likelier_ids(&self) -> Option<String> {
        let taken = Vec::from_iter([Some(self.id), self.size, self.count].into_iter().flatten());
        self.advice.likelier(&taken)
    }
}

/// Megiddo and Modha's traces have four whole numbers in a row: a first block, a count, a zero and a request's number.
fn is_arc(rows: &[Cells], source: &CacheTraceSource) -> bool {
    let number = |cells: &Cells, column: usize| cells.get(column).parse::<u64>().ok();
    let is_named = source.file.file_name().is_some_and(|name| name.to_string_lossy().contains(".lis"));
    let is_numbered = (0..).zip(rows).all(|(at, cells)| [Some(at), Some(0)].contains(&number(cells, 3)));
    let has_zeros = rows.iter().all(|cells| number(cells, 2) == Some(0));
    source.size.is_none()
        && source.count.is_none()
        && source.id.as_ref().is_none_or(|id| *id == Column::Number(1))
        && rows
            .iter()
            .all(|cells| cells.filled() == 4 && (0..4).all(|column| number(cells, column).is_some()))
        && !rows.is_empty()
        && (is_named || (has_zeros && is_numbered))
}

fn bytes(table: &Table, column: usize) -> Result<u32, InputError> {
    // A size is whole, so the mark in `65,536` or `65.536` can only stand between thousands.
    let text = table.required(column, "size")?;
    let bytes = whole(text).or_else(|| Some(Size::parse(text).ok()?.bytes()));
    bytes.and_then(|bytes| u32::try_from(bytes).ok()).ok_or_else(|| {
        table.error(
            format!("{} is not a size", quote(text)),
            "write whole bytes, under 4 GiB; or check --size-column",
        )
    })
}
