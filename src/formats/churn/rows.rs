//! A period as the cells of a row give it.

use crate::formats::number::is_missing;
use crate::formats::table::Table;
use crate::formats::times::{TimeReader, Timestamp};
use crate::model::InputError;

/// A node's number, when it comes, and when it goes if it ever does.
pub type OnlinePeriod = (u32, Timestamp, Option<Timestamp>);

pub fn period(
    table: &mut Table,
    times: &mut TimeReader,
    node: u32,
    [start, end]: [usize; 2],
) -> Result<OnlinePeriod, InputError> {
    let start = times.read(table, start)?;
    let end = if is_missing(table.cells().get(end)) { None } else { Some(times.read(table, end)?) };
    if end.is_some_and(|end| end < start) {
        return Err(table.error(
            "a period ends before it starts",
            "give its start and its end; for a column of lengths, set `columns.length`",
        ));
    }
    Ok((node, start, end))
}
