//! Traces of who asked for which title, and when: tables of views, and logs of requests.

mod collector;
mod files;
mod rows;
mod source;
mod span;
mod table;

pub use source::RequestSource;

use self::files::{RawTrace, read_files};
use super::facts::Loaded;
use super::trace::{RequestTrace, ScheduledView, TitleExtent, Watched};
use crate::model::{InputError, Time};

/// Reads a request trace.
pub fn read_requests(source: &RequestSource) -> Result<Loaded<RequestTrace>, InputError> {
    let RawTrace { mut trace, mut facts, times, .. } = read_raw(source)?;
    trace.rows.sort_by_key(|row| row.time);
    let mut last_request = trace.end;
    if let Some(span) = &source.span {
        span.cut(&mut trace, &mut facts)?;
        last_request = last_request.min(end_of(&trace.rows));
    }
    let start = trace.rows[0].time;
    for row in &mut trace.rows {
        row.time = row.time - start;
        if source.as_logged == Some(false) {
            row.logged = None;
        }
    }
    trace.end = end_of(&trace.rows);
    times.report(&mut facts, trace.rows.len(), |at| trace.rows[at].time);

    trace.peers = renumber(trace.peers, trace.rows.iter_mut().map(|row| &mut row.peer)).len();
    let order = renumber(trace.titles.len(), trace.rows.iter_mut().map(|row| &mut row.title.0));
    trace.titles = order.iter().map(|&old| std::mem::take(&mut trace.titles[old as usize])).collect();
    if let Some(video) = &mut trace.video {
        video.extents = order.iter().map(|&old| video.extents[old as usize]).collect();
        let is_known = video.extents.iter().any(|&extent| extent != TitleExtent::Unknown);
        facts.live = is_known.then(|| video.extents.iter().all(|&extent| extent == TitleExtent::Live));
        facts.block_s = video.segment.map(Time::as_secs_f64);
    }
    facts.views = Some(trace.rows.len());
    facts.peers = Some(trace.peers);
    facts.titles = Some(trace.titles.len());
    facts.span_s = Some((last_request - start).as_secs_f64());
    Ok(Loaded { value: trace, facts })
}

/// A table's first rows may not show whether it holds views or segments. Then it is read again.
fn read_raw(source: &RequestSource) -> Result<RawTrace, InputError> {
    let files = source.file.list()?;
    let first = read_files(source, &files, source.group)?;
    let can_repeat = source.group.is_none() && files.iter().all(|file| file.is_file());
    let Some(group) = first.regroup.filter(|_| can_repeat) else { return Ok(first) };
    match read_files(source, &files, Some(group)) {
        Ok(RawTrace { regroup: Some(false), .. }) | Err(_) if group => Ok(first),
        second => second,
    }
}

fn end_of(views: &[ScheduledView]) -> Time {
    let end = |view: &ScheduledView| match view.watch {
        Some(Watched::Seconds(seconds)) => view.time + Time::from_secs_f64(seconds.into()),
        _ => view.time,
    };
    views.iter().map(end).max().unwrap_or_default()
}

/// Numbers `count` ids again in the order given, and returns the old number of each.
fn renumber<'a>(count: usize, ids: impl Iterator<Item = &'a mut u32>) -> Vec<u32> {
    let mut new = vec![u32::MAX; count];
    let mut old = Vec::with_capacity(count);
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

#[cfg(test)]
mod tests;
