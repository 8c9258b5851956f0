//! What the views of one title show of it: its segments, its length and whether it is live.

use super::timing;
use super::view_requests::{SortedRuns, TrackKind, ViewRequests};
use crate::formats::trace::TitleExtent;
use crate::model::{Size, Time};

/// In seconds, where the log does not show the segment duration. It is also the catalog's default.
pub const USUAL_SEGMENT: f64 = 6.0;
/// A title whose lowest segment has a higher number does not count from 0 or 1.
const HIGHEST_FIRST_NUMBER: u64 = 10_000;

/// What the user said in place of a guess.
#[derive(Clone, Copy, Default)]
pub struct KnownVideo {
    pub segment: Option<Time>,
    pub is_live: Option<bool>,
}

/// What the views of one title have in common.
pub struct TitleReading {
    pub title: usize,
    pub step: u64,
    pub segment: Option<f64>,
    pub is_live: bool,
    pub has_segments: bool,
    /// The numbers of its first segment and of the last that was fetched.
    pub numbers: Option<(u64, u64)>,
    pub file_bytes: u64,
}

impl TitleReading {
    pub fn of(
        title: usize,
        views: &[ViewRequests<'_>],
        segment: Option<f64>,
        known: KnownVideo,
        sorted: &SortedRuns<'_>,
    ) -> Self {
        let step = timing::number_step(views);
        let numbers =
            views.iter().filter_map(|view| view.numbers()).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let first = |lowest: u64| if lowest / step > HIGHEST_FIRST_NUMBER { lowest } else { lowest.min(1) };
        // A file is as large as its largest whole answer, or else as the most that one viewer fetched.
        let files = || views.iter().flat_map(|view| view.media(TrackKind::File)).map(|(_, media)| media);
        let whole = files().filter_map(|media| media.whole_bytes.checked_div(media.whole.into())).max();
        Self {
            title,
            step,
            segment,
            is_live: known
                .is_live
                .unwrap_or_else(|| timing::is_live(views, step, segment.unwrap_or(USUAL_SEGMENT), sorted)),
            has_segments: views.iter().any(|view| view.segment_requests() > 0),
            numbers: numbers.map(|(lowest, highest)| (first(lowest), highest)),
            file_bytes: whole.or(files().map(|media| media.bytes).max()).unwrap_or(0),
        }
    }

    /// How many segments lie from one number up to another.
    pub fn segments_between(&self, lower: u64, higher: u64) -> f64 {
        ((higher - lower) as f64 / self.step as f64).round()
    }

    /// `longest` is the most seconds that a view of it fetched.
    pub fn extent(&self, longest: f64) -> TitleExtent {
        let segments = self.numbers.map_or(0.0, |(first, last)| self.segments_between(first, last) + 1.0);
        // Far more than anyone watched, and the numbers count something else.
        let by_numbers =
            Some(segments * self.segment.unwrap_or(USUAL_SEGMENT)).filter(|&length| length <= 86_400.0);
        match by_numbers.unwrap_or(0.0).max(longest) {
            _ if self.is_live => TitleExtent::Live,
            length if length > 0.0 => TitleExtent::Length(Time::from_secs_f64(length)),
            _ if self.file_bytes > 0 => TitleExtent::Bytes(Size::from_bytes(self.file_bytes)),
            _ => TitleExtent::Unknown,
        }
    }
}
