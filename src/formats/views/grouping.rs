//! Makes views of a log's runs.

use super::ladder::LadderEvidence;
use super::timing::{self, SegmentEvidence, SegmentSource};
use super::view_requests::{SortedRuns, TrackKind, ViewRequests};
use crate::formats::times::Timestamp;
use crate::formats::trace::{TitleExtent, Watched};
use crate::model::{Size, Time};

/// In seconds, where nothing shows how long a segment plays. It is also the catalog's default.
pub const USUAL_SEGMENT: f64 = 6.0;
/// A title whose lowest segment has a higher number does not count from 0 or 1.
const HIGHEST_FIRST_NUMBER: u64 = 10_000;
/// A further view behind one address shows in at least so many segments that are fetched again.
const REPEATS_A_VIEW: f64 = 3.0;

/// A view, before peers and times are numbered.
pub struct GroupedView {
    pub start: Timestamp,
    pub last_request: Timestamp,
    pub viewer: u32,
    pub title: u32,
    pub watch: Option<Watched>,
}

/// What the user said in place of a guess.
#[derive(Clone, Copy, Default)]
pub struct KnownVideo {
    pub segment: Option<Time>,
    pub is_live: Option<bool>,
}

/// The views, and what was seen in making them.
#[derive(Default)]
pub struct Grouping {
    pub views: Vec<GroupedView>,
    pub extents: Vec<TitleExtent>,
    /// In seconds, and how it was found unless the user gave it.
    pub segment: Option<(f64, Option<SegmentSource>)>,
    pub ladder: LadderEvidence,
    /// For each view that ended early, the seconds that it had fetched and not played.
    pub leads: Vec<(f64, f64)>,
    pub with_segments: usize,
    pub single_segments: usize,
    pub with_sessions: usize,
    pub behind_one_address: usize,
    pub not_from_start: usize,
    pub never_played: usize,
    /// Whether requests came at the pace of viewers.
    is_paced: bool,
    /// Whether most views have segments or files in the log.
    has_media: bool,
}

/// What the views of one title have in common.
struct TitleReading {
    title: usize,
    step: u64,
    segment: Option<f64>,
    is_live: bool,
    has_segments: bool,
    /// The numbers of its first segment and of the last that was fetched.
    numbers: Option<(u64, u64)>,
    file_bytes: u64,
}

impl Grouping {
    pub fn of<'a>(sorted: &'a SortedRuns<'a>, titles: usize, known: KnownVideo) -> Self {
        let mut grouping = Self { extents: vec![TitleExtent::Unknown; titles], ..Self::default() };
        let own_segments = grouping.survey(sorted, titles, known);
        for (title, views) in sorted.titles() {
            let segment = own_segments[title].or(grouping.segment.map(|(seconds, _)| seconds));
            let reading = TitleReading::of(title, &views, segment, known, sorted);
            let first_view = grouping.views.len();
            for view in views {
                grouping.add(view, &reading, sorted);
            }
            grouping.extents[title] = reading.extent(&grouping.views[first_view..]);
        }
        grouping
    }

    /// Looks at the log as a whole, and gives the segment's length of each title that shows its own.
    fn survey<'a>(
        &mut self,
        sorted: &'a SortedRuns<'a>,
        titles: usize,
        known: KnownVideo,
    ) -> Vec<Option<f64>> {
        let mut own_segments = vec![None; titles];
        let mut all = SegmentEvidence::default();
        let (mut with_media, mut of_unseen_titles) = (0, 0);
        for (title, views) in sorted.titles() {
            let fetching = views.iter().filter(|view| view.runs().any(|run| run.media.is_some())).count();
            with_media += fetching;
            of_unseen_titles += if fetching == 0 { views.len() } else { 0 };
            self.is_paced |= SegmentEvidence::is_paced(&views);
            if known.segment.is_none() {
                let mut evidence = SegmentEvidence::of(&views, timing::number_step(&views), sorted);
                let own = evidence.segment().filter(|&(_, source)| source != SegmentSource::UnsteadyPace);
                own_segments[title] = own.filter(|_| evidence.is_ample()).map(|(seconds, _)| seconds);
                all.add(&evidence);
            }
        }
        self.has_media = with_media > 0 && with_media >= of_unseen_titles;
        let found = all.segment().map(|(seconds, source)| (seconds, Some(source)));
        self.segment = known.segment.map(|time| (time.as_secs_f64(), None)).or(found);
        own_segments
    }

    fn add(&mut self, view: ViewRequests<'_>, title: &TitleReading, sorted: &SortedRuns<'_>) {
        let file_bytes =
            view.media(TrackKind::File).map(|(_, media)| media.bytes).reduce(u64::saturating_add);
        let segment = title.segment.unwrap_or(USUAL_SEGMENT);
        let present = Watched::Seconds((view.seconds() + segment) as f32);
        let (count, last_start, watch) = if view.segment_requests() > 0 {
            let (count, last_start, seconds) = self.measure(view, title);
            self.ladder.add(view, title.segment, seconds * f64::from(count), sorted);
            (count, last_start, Some(Watched::Seconds(seconds as f32)))
        } else if let Some(bytes) = file_bytes {
            let share = (bytes as f64 / title.file_bytes as f64).min(1.0);
            (1, view.first, (bytes > 0).then_some(Watched::Share(share as f32)))
        } else if title.is_live && view.poll_interval().is_some() && (title.has_segments || !self.has_media) {
            (1, view.first, Some(present))
        } else if title.has_segments || self.has_media {
            self.never_played += 1;
            return;
        } else {
            (1, view.first, title.is_live.then_some(present))
        };
        self.with_sessions += usize::from(view.has_session());
        self.behind_one_address += count as usize - 1;
        // Only the first start and the last are known.
        let apart = last_start.abs_diff(view.first) / u64::from(count.max(2) - 1);
        for start in (0..u64::from(count)).map(|turn| view.first.saturating_add_unsigned(apart * turn)) {
            let last_request = match watch {
                Some(Watched::Seconds(seconds)) if count > 1 => {
                    start.saturating_add((f64::from(seconds) * 1e9) as i64).min(view.last)
                }
                _ => view.last,
            };
            self.views.push(GroupedView {
                start,
                last_request,
                viewer: view.viewer(),
                title: title.title as u32,
                watch,
            });
        }
    }

    /// How many views the requests are of, when the last of them began, and the seconds that each played.
    fn measure(&mut self, view: ViewRequests<'_>, title: &TitleReading) -> (u32, Timestamp, f64) {
        let requests = view.segment_requests() as f64;
        let numbers = view.numbers();
        let range = numbers.map_or(requests, |(lowest, highest)| {
            ((highest - lowest) as f64 / title.step as f64).round() + 1.0
        });
        let (count, last_start) = count_views(view, title.is_live, requests, range);
        self.with_segments += count as usize;
        self.single_segments += usize::from(requests == 1.0 && view.entry().0 == 0);

        let segment = title.segment.unwrap_or(USUAL_SEGMENT);
        let fetched = (requests / f64::from(count)).min(range) * segment;
        let present = view.seconds() + segment;
        let (from_start, to_end) = numbers
            .zip(title.numbers)
            .map_or((true, false), |(own, all)| (own.0 <= all.0.saturating_add(title.step), own.1 == all.1));
        self.not_from_start += usize::from(!from_start && !title.is_live);
        let seconds = if count > 1 || !self.is_paced || (to_end && !title.is_live) {
            fetched
        } else if title.is_live {
            // Segments that came from peers or from another CDN are missing, but the polls go on.
            if view.poll_interval().is_some() { present } else { present.min(range * segment) }
        } else {
            // Nobody has played for longer than they were there. The rest was in the buffer.
            self.leads.push(((fetched - present).max(0.0), fetched));
            fetched.min(present)
        };
        (count, last_start, seconds)
    }
}

/// A viewer may watch again, and several may share an address and a user agent. Each fetches the top
/// playlist and then the same segments. Gives their number, and when the last began.
fn count_views(view: ViewRequests<'_>, is_live: bool, requests: f64, range: f64) -> (u32, Timestamp) {
    let (entries, last_entry) = view.entry();
    let by_repeats = 1.0 + (requests - range) / REPEATS_A_VIEW;
    let (count, last_start) = if view.has_session() {
        (1, view.first)
    } else if is_live {
        let at_once = (requests / range - 0.25).ceil().min(by_repeats);
        let is_polled = f64::from(entries) > 2.0 * at_once;
        (
            if entries == 0 { at_once as u32 } else { entries.min(at_once as u32) },
            if is_polled { view.first } else { last_entry },
        )
    } else {
        let lowest = view.numbers().map(|(lowest, _)| lowest);
        let firsts =
            view.played().filter_map(|(_, media)| media.numbers).filter(|it| Some(it.lowest) == lowest);
        let starts = firsts.clone().fold(0, |sum, it| it.starts.saturating_add(sum));
        let last_start = firsts.map(|it| it.last_start).max().unwrap_or(view.first);
        (starts.min(if entries == 0 { u32::MAX } else { entries }).min(by_repeats as u32), last_start)
    };
    (count.max(1), last_start)
}

impl TitleReading {
    fn of(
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

    fn extent(&self, views: &[GroupedView]) -> TitleExtent {
        let seconds = |view: &GroupedView| {
            if let Some(Watched::Seconds(seconds)) = view.watch { seconds.into() } else { 0.0 }
        };
        let longest = views.iter().map(seconds).fold(0.0, f64::max);
        let segments = self
            .numbers
            .map_or(0.0, |(first, last)| ((last - first) as f64 / self.step as f64).round() + 1.0);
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
