//! Views of titles, made from the requests of players.
//!
//! `run_builder` sums requests up in `runs` as they are read, and `numbering` finds their sequence
//! numbers. Then `titles` finds what each path belongs to, `grouping` makes views, and `timing` and
//! `ladder` say what the video is like.

mod cmcd;
mod entry_points;
mod grouping;
mod ladder;
mod media_path;
mod name_fields;
mod notes;
mod numbering;
mod pattern;
mod places;
mod run_builder;
mod runs;
mod timing;
mod title_reading;
mod titles;
mod tokens;
mod view_requests;
mod viewers;
mod words;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub use media_path::{MediaKind, kind_of, write_plain};
pub use pattern::{PATTERN_REMEDY, TitlePattern};
pub use run_builder::{RunBuilder, Taken};
pub use title_reading::KnownVideo;
pub use tokens::{AskedPath, mask_tokens, public_names};
pub use viewers::ViewerIds;

use self::grouping::{GroupedView, Grouping};
use self::runs::RequestRuns;
use self::timing::SegmentSource;
use self::view_requests::SortedRuns;
use super::facts::Facts;
use super::times::{Timestamp, on_timeline};
use super::trace::{ObservedVideo, RequestTrace, ScheduledView};
use crate::model::{Time, TitleId};

/// The views, in no order and with their times on the timeline of all dates. The trace's `end` is its last request.
///
/// Also says whether any view has several segments, without which they may be no segments at all.
pub fn group(log: &RequestRuns, gap: Time, known: KnownVideo, facts: &mut Facts) -> (RequestTrace, bool) {
    let titles = titles::find_titles(log, facts);
    let sorted = SortedRuns::new(log, &titles, gap);
    let mut grouping = Grouping::of(&sorted, titles.names.len(), known);
    let mut ladder = grouping.ladder.ladder();
    notes::report(&grouping, &sorted, gap, &ladder, facts);
    let nominal = Vec::from_iter(ladder.nominal.iter().map(|rate| rate.bits_per_sec() as u64));
    facts.ladder_bps = Some(nominal).filter(|nominal| !nominal.is_empty());

    let views = &mut grouping.views;
    views.sort_by_key(|view| view.start);
    for view in views.iter_mut() {
        if let Some(logged) = &mut view.logged {
            logged.bitrate = ladder.settle(&view.renditions);
        }
    }
    let names = public_names(&titles.names, views.iter().map(|view| (view.title as usize, view.viewer)));
    let end = views.iter().map(|view| view.last_request).max().unwrap_or_default();
    let (rows, peers) = deal_to_peers(views);
    let video = ObservedVideo {
        extents: grouping.extents,
        segment: grouping.segment.map(|(seconds, _)| Time::from_secs_f64(seconds)),
        is_segment_unclear: grouping.with_segments > 0
            && matches!(grouping.segment, None | Some((_, Some(SegmentSource::UnsteadyPace)))),
        ladder: ladder.means,
        buffer: grouping.lead,
    };
    let has_sequences = log.runs.iter().any(|run| {
        run.count > 1
            && run.media.as_ref().is_some_and(|it| it.numbers.is_some_and(|it| it.lowest < it.highest))
    });
    (RequestTrace { rows, titles: names, peers, end: on_timeline(end), video: Some(video) }, has_sequences)
}

/// A viewer is one peer, but views that overlap are on several devices or tabs, and get a peer each.
fn deal_to_peers(views: &mut [GroupedView]) -> (Vec<ScheduledView>, usize) {
    views.sort_by_key(|view| (view.viewer, view.start));
    let mut rows = Vec::with_capacity(views.len());
    let mut peers = 0;
    let mut busy_until: BinaryHeap<Reverse<(Timestamp, u32)>> = BinaryHeap::new();
    for own in views.chunk_by(|a, b| a.viewer == b.viewer) {
        busy_until.clear();
        for view in own {
            let is_free = busy_until.peek().is_some_and(|&Reverse((until, _))| until <= view.start);
            let peer = match is_free.then(|| busy_until.pop()).flatten() {
                Some(Reverse((_, peer))) => peer,
                None => {
                    peers += 1;
                    peers - 1
                }
            };
            busy_until.push(Reverse((view.last_request, peer)));
            rows.push(ScheduledView {
                time: on_timeline(view.start),
                peer,
                title: TitleId(view.title),
                watch: view.watch,
                logged: view.logged.map(Box::new),
            });
        }
    }
    (rows, peers as usize)
}

#[cfg(test)]
mod tests;
