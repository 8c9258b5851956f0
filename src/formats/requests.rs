//! Traces of who asked for which title, and when.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::columns::{self, Column, Wanted};
use super::dates::DateOrder;
use super::facts::{Loaded, Tally, quote};
use super::names::Names;
use super::number::{self, Decimal};
use super::path_or_table::{or_path, path_or_table};
use super::separator::Separator;
use super::table::{Dialect, Table};
use super::times::{Moment, Times, since};
use super::unit::TimeUnit;
use crate::model::{InputError, Time, TitleId};

const TIME: &[&str] = &["time", "timestamp", "datetime", "date"];
const PEER: &[&str] = &["peer", "peer id", "client", "client id", "user", "user id", "viewer", "viewer id"];
const TITLE: &[&str] = &["title", "title id", "video", "video id"];

/// A table of views, a row for each.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", deny_unknown_fields)]
#[schemars(rename = "RequestSource", transform = or_path)]
pub struct RequestSource {
    /// The trace: CSV or a table with spaces.
    pub file: PathBuf,
    /// Which column is which, where the header does not say.
    pub columns: Option<RequestColumns>,
    /// The unit of times that are plain numbers; by default the header's, or else seconds.
    pub time_unit: Option<TimeUnit>,
    /// The order in dates such as 03/04/2026, where no date in the file shows it.
    pub date_order: Option<DateOrder>,
    /// What stands between cells; found from the first rows by default.
    pub separator: Option<Separator>,
    /// The decimal mark, where no number in the file shows it.
    pub decimal: Option<Decimal>,
}

path_or_table!(RequestSource);

/// The columns of a request trace, each by name or by number from 1.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RequestColumns {
    /// When the view begins.
    pub time: Option<Column>,
    /// Who watches.
    pub peer: Option<Column>,
    /// What is watched.
    pub title: Option<Column>,
    /// The share of the title that is played, from 0 to 1 or as a percentage.
    pub watch: Option<Column>,
}

/// One view of a trace.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Request {
    pub time: Time,
    pub peer: u32,
    pub title: TitleId,
    /// The share of the title that is played, if the trace says.
    pub watch: Option<f32>,
}

/// A trace in order of time, from 0. Peers and titles are numbered as they first appear.
#[derive(Clone, Debug, PartialEq)]
pub struct Requests {
    pub rows: Vec<Request>,
    /// Each title's name in the file.
    pub titles: Vec<String>,
    pub peers: usize,
}

/// Reads a request trace.
pub fn read_requests(source: &RequestSource) -> Result<Loaded<Requests>, InputError> {
    let dialect = Dialect { separator: source.separator, decimal: source.decimal };
    let mut table = Table::open("requests", &source.file, dialect)?;
    let chosen = source.columns.clone().unwrap_or_default();
    let ([time, peer, title], watch) = columns::find(
        &mut table,
        [
            Wanted::new(TIME, chosen.time.as_ref()),
            Wanted::new(PEER, chosen.peer.as_ref()),
            Wanted::new(TITLE, chosen.title.as_ref()),
        ],
        Some(Wanted::new(&["watch"], chosen.watch.as_ref())),
        "add the header `time,peer,title`, or give names or numbers: `columns = { time = 1, peer = 2, title = 3 }`",
    )?;
    let mut times = Times::new(source.time_unit, source.date_order).headed(&time);
    let (mut peers, mut titles, mut rows) = (Names::default(), Names::default(), Vec::new());
    let (mut width, mut uneven) = (None, Tally::default());
    while table.advance()? {
        rows.push(Request {
            // The moment's bits stand in until the earliest is known, which saves a copy of all rows.
            time: Time::from_nanos(times.read(&mut table, time.index)? as u64),
            peer: peers.number(table.required(peer.index, "peer")?),
            title: TitleId(titles.number(table.required(title.index, "title")?)),
            watch: watch.as_ref().map_or(Ok(None), |watch| share(&mut table, watch))?,
        });
        let cells = table.cells().len();
        if *width.get_or_insert(cells) != cells && watch.is_none() {
            uneven.add(table.line());
        }
    }
    let mut facts = table.finish()?;
    facts
        .warnings
        .extend(uneven.report("a row has more or fewer cells than the first, so columns may be shifted"));

    for row in &mut rows {
        row.time = since(times.earliest(), row.time.as_nanos() as Moment);
    }
    rows.sort_by_key(|row| row.time);
    times.report(&mut facts, rows.len(), |at| rows[at].time);
    renumber(peers.len(), rows.iter_mut().map(|row| &mut row.peer));
    let mut names = titles.into_list();
    let order = renumber(names.len(), rows.iter_mut().map(|row| &mut row.title.0));
    let titles: Vec<String> = order.into_iter().map(|old| std::mem::take(&mut names[old as usize])).collect();

    (facts.rows, facts.peers, facts.titles) = (Some(rows.len()), Some(peers.len()), Some(titles.len()));
    facts.span_s = Some(since(times.earliest(), times.latest()).as_secs_f64());
    Ok(Loaded { value: Requests { rows, titles, peers: peers.len() }, facts })
}

fn share(table: &mut Table, column: &columns::Found) -> Result<Option<f32>, InputError> {
    let text = table.cells().get(column.index);
    if number::is_missing(text) {
        return Ok(None);
    }
    let whole = if text.ends_with('%') || column.unit == "%" { 100.0 } else { 1.0 };
    match table.with_plain_number(column.index, "%", number::finite)? {
        Some(part) if (0.0..=whole).contains(&part) => Ok(Some((part / whole) as f32)),
        _ => {
            let message = format!("{} is not a share of a title", quote(table.cells().get(column.index)));
            Err(table.error(message, "write `watch` from 0 to 1, or from 0% to 100%"))
        }
    }
}

/// Numbers `count` ids again in the order given, and returns the old number of each.
fn renumber<'a>(count: usize, ids: impl Iterator<Item = &'a mut u32>) -> Vec<u32> {
    let (mut new, mut old) = (vec![u32::MAX; count], Vec::with_capacity(count));
    for id in ids {
        let number = &mut new[*id as usize];
        if *number == u32::MAX {
            *number = old.len() as u32;
            old.push(*id);
        }
        *id = *number;
    }
    old
}
