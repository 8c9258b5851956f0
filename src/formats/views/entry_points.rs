//! Ties renditions to a master playlist that lies elsewhere, by what viewers fetch after it.
//!
//! By its path such a playlist is a title with no segments. It is an *entry point* if viewers begin with it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::runs::{RequestRun, RequestRuns};

/// A viewer that has asked for nothing for so many nanoseconds begins anew.
const SILENCE: i64 = 60_000_000_000;

/// What a title's streams are, as its path has it.
#[derive(Clone, Copy, Default)]
pub struct TitleContent {
    pub has_media: bool,
    pub has_master: bool,
}

/// The entry point that each title belongs to, if any. `of_stream` gives each stream's title.
pub fn find(log: &RequestRuns, of_stream: &[u32], titles: &[TitleContent]) -> Vec<Option<u32>> {
    let title = |run: &RequestRun| of_stream[run.stream as usize];
    if titles.iter().all(|title| title.has_media) {
        return vec![None; titles.len()];
    }
    let mut runs = Vec::from_iter(&log.runs);
    runs.sort_by_key(|run| (run.viewer, run.first, run.media.is_some()));
    let visits = visits(&runs);

    // For each title: its runs, and the visits that begin with it.
    let mut counts = vec![(0, 0); titles.len()];
    runs.iter().for_each(|run| counts[title(run) as usize].0 += 1);
    visits.iter().for_each(|visit| counts[title(visit[0]) as usize].1 += 1);
    let is_entry = |title: u32| {
        let (runs, openings) = counts[title as usize];
        !titles[title as usize].has_media && openings * 3 >= runs
    };
    let is_top = |title: u32| {
        is_entry(title) || (titles[title as usize].has_master && titles[title as usize].has_media)
    };

    let mut votes: FxHashMap<(u32, u32), usize> = FxHashMap::default();
    let mut switched = FxHashSet::default();
    let views = visits.iter().flat_map(|visit| visit.chunk_by(|_, next| !is_top(title(next))));
    for view in views.filter(|view| is_entry(title(view[0]))) {
        let entry = title(view[0]);
        view[1..].iter().for_each(|run| *votes.entry((title(run), entry)).or_default() += 1);
        let segments = Vec::from_iter(view.iter().filter(|run| run.media.is_some()));
        if segments.windows(2).any(|pair| title(pair[0]) != title(pair[1]) && goes_on(pair[0], pair[1])) {
            switched.insert(entry);
        }
    }

    let mut entries = vec![None; titles.len()];
    let mut all_votes = vec![0; titles.len()];
    votes.iter().for_each(|(&(title, _), count)| all_votes[title as usize] += count);
    let mut with_media = vec![0; titles.len()];
    for (&(title, entry), count) in &votes {
        if count * 5 >= all_votes[title as usize] * 4 && count * 4 >= counts[title as usize].0 {
            entries[title as usize] = Some(entry);
            with_media[entry as usize] += usize::from(titles[title as usize].has_media);
        }
    }
    // A page may load one playlist, such as a teaser's, before any title. Viewers do not switch between those.
    let is_sure = |entry: &u32| with_media[*entry as usize] == 1 || switched.contains(entry);
    entries.into_iter().map(|entry| entry.filter(is_sure)).collect()
}

/// Cuts runs that are in the order of viewer and time wherever the viewer changes or falls silent.
fn visits<'a>(runs: &'a [&'a RequestRun]) -> Vec<&'a [&'a RequestRun]> {
    let mut visits = Vec::new();
    let (mut start, mut last) = (0, i64::MIN);
    for (at, run) in runs.iter().enumerate() {
        if at > 0 && (run.viewer != runs[start].viewer || run.first > last.saturating_add(SILENCE)) {
            visits.push(&runs[start..at]);
            (start, last) = (at, i64::MIN);
        }
        last = last.max(run.last);
    }
    visits.push(&runs[start..]);
    visits
}

/// Whether a run begins at a segment that another had reached, as when a player switches.
fn goes_on(run: &RequestRun, next: &RequestRun) -> bool {
    let numbers = |run: &RequestRun| run.media.as_ref()?.numbers;
    numbers(run).zip(numbers(next)).is_some_and(|(own, next)| {
        let step = (own.highest - own.lowest) / u64::from(run.count.max(2) - 1);
        own.lowest < next.lowest && next.lowest <= own.highest.saturating_add(step.saturating_mul(2).max(1))
    })
}
