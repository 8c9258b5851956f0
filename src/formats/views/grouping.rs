//! Makes views of a log's runs.

use super::ladder::{LadderEvidence, RenditionMix};
use super::timing::{self, SegmentEvidence, SegmentSource};
use super::title_reading::{KnownVideo, TitleReading, USUAL_SEGMENT};
use super::view_requests::{SortedRuns, TrackKind, ViewRequests};
use crate::formats::times::Timestamp;
use crate::formats::trace::{LoggedFetch, TitleExtent, Watched};
use crate::model::{Size, Time};

/// A further view behind one address shows in at least so many segments that are fetched again.
const REPEATS_A_VIEW: f64 = 3.0;

/// A view, before peers and times are numbered.
#[derive(Clone)]
pub struct GroupedView {
    pub start: Timestamp,
    pub last_request: Timestamp,
    pub viewer: u32,
    pub title: u32,
    pub watch: Option<Watched>,
    /// Its bitrate is left open until the whole ladder is known.
    pub logged: Option<LoggedFetch>,
    pub renditions: RenditionMix,
}

impl GroupedView {
    fn seconds_fetched(&self) -> f64 {
        let played = if let Some(Watched::Seconds(seconds)) = self.watch { seconds.into() } else { 0.0 };
        played + self.logged.map_or(0.0, |logged| logged.lead.as_secs_f64())
    }
}

/// What one viewer's requests for segments come to. Its times are in seconds, and for each of the views.
struct SegmentViews {
    count: u32,
    last_start: Timestamp,
    from: f64,
    played: f64,
    lead: f64,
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
    leads: Vec<(f64, f64)>,
    /// The usual one of them.
    pub lead: Option<Time>,
    pub with_segments: usize,
    pub single_segments: usize,
    pub with_sessions: usize,
    pub behind_one_address: usize,
    pub with_gaps: usize,
    /// Views with several requests for each segment.
    pub in_parts: usize,
    pub never_played: usize,
    /// Whether requests came at the pace of viewers.
    is_paced: bool,
    /// Whether most views have segments or files in the log.
    has_media: bool,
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
            let fetched = grouping.views[first_view..].iter().map(GroupedView::seconds_fetched);
            grouping.extents[title] = reading.extent(fetched.fold(0.0, f64::max));
        }
        grouping.settle_leads();
        grouping
    }

    /// All players of a run have one buffer. What a view fetched beyond that, as before a seek, it must play.
    fn settle_leads(&mut self) {
        self.lead = timing::weighted_median(&mut self.leads).map(Time::from_secs_f64);
        let segment = Time::from_secs_f64(self.segment.map_or(USUAL_SEGMENT, |(seconds, _)| seconds));
        let most = self.lead.unwrap_or_default().max(segment * 2);
        for view in &mut self.views {
            if let (Some(Watched::Seconds(seconds)), Some(logged)) = (&mut view.watch, &mut view.logged)
                && logged.lead > most
            {
                *seconds += (logged.lead - most).as_secs_f64() as f32;
                logged.lead = most;
            }
        }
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
        let mut logged = None;
        let mut renditions = RenditionMix::default();
        let sent = |count: u32| Size::from_bytes(view.bytes() / u64::from(count));
        let (count, last_start, watch) = if view.segment_requests() > 0 {
            let SegmentViews { count, last_start, from, played, lead } = self.measure(view, title);
            let [from, lead] = [from, lead].map(Time::from_secs_f64);
            logged = Some(LoggedFetch { from, lead, bitrate: None, sent: sent(count) });
            renditions = self.ladder.add(view, title.segment, sorted);
            (count, last_start, Some(Watched::Seconds(played as f32)))
        } else if let Some(bytes) = file_bytes {
            let share = (bytes as f64 / title.file_bytes as f64).min(1.0);
            logged = (bytes > 0).then(|| LoggedFetch { sent: sent(1), ..LoggedFetch::default() });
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
                logged,
                renditions: renditions.clone(),
            });
        }
    }

    fn measure(&mut self, view: ViewRequests<'_>, title: &TitleReading) -> SegmentViews {
        let requests = view.segment_requests() as f64;
        let numbers = view.numbers();
        let range =
            numbers.map_or(requests, |(lowest, highest)| title.segments_between(lowest, highest) + 1.0);
        let (count, last_start) = count_views(view, title.is_live, requests, range);
        self.with_segments += count as usize;
        self.single_segments += usize::from(requests == 1.0 && view.entry().0 == 0);
        self.in_parts += usize::from(requests / f64::from(count) >= 1.8 * range.max(3.0));
        self.with_gaps += usize::from(requests < 0.9 * range);

        let segment = title.segment.unwrap_or(USUAL_SEGMENT);
        let mut fetched = (requests / f64::from(count)).min(range) * segment;
        let present = view.seconds() + segment;
        let (from, to_end) = match numbers.zip(title.numbers).filter(|_| !title.is_live) {
            Some((own, all)) => (title.segments_between(all.0, own.0) * segment, own.1 == all.1),
            None => (0.0, false),
        };
        if count > 1 || !self.is_paced || to_end {
            return SegmentViews { count, last_start, from, played: fetched, lead: 0.0 };
        }
        if title.is_live {
            // Segments that came from peers or from another CDN are missing, but the polls go on.
            fetched = (range * segment).max(if view.poll_interval().is_some() { present } else { 0.0 });
        }
        // Nobody has played for longer than they were there. The rest was in the buffer.
        let played = fetched.min(present);
        self.leads.push((fetched - played, fetched));
        SegmentViews { count, last_start, from, played, lead: fetched - played }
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
