//! The requests of one view, and what they add up to.

use super::media_path::MediaKind;
use super::runs::{FetchedMedia, RequestRun, RequestRuns};
use super::titles::TitleMap;
use super::words;
use crate::formats::names::NameInterner;
use crate::formats::times::Timestamp;
use crate::model::Time;

/// A player that names its session may pause for this long, if `gap` is not longer.
const SESSION_GAP: Time = Time::from_secs(3_600);
/// A playlist that is fetched so often is being polled.
pub const POLLS: u32 = 4;

/// What a stream carries.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrackKind {
    Playlist,
    Video,
    /// Sound that is fetched beside the video.
    Audio,
    /// A whole video in one file.
    File,
    Other,
}

/// A log's runs in the order of title, viewer and time.
pub struct SortedRuns<'a> {
    pub log: &'a RequestRuns,
    title_of_run: &'a [u32],
    order: Vec<u32>,
    gap: Time,
    /// For each stream, its kind and the number of its label, which like renditions of all titles share.
    pub tracks: Vec<(TrackKind, u32)>,
    pub labels: NameInterner,
}

/// Runs of one viewer and title with no long gap between them. Behind one address that may be several views.
#[derive(Clone, Copy)]
pub struct ViewRequests<'a> {
    all: &'a SortedRuns<'a>,
    runs: &'a [u32],
    pub first: Timestamp,
    pub last: Timestamp,
}

impl<'a> SortedRuns<'a> {
    pub fn new(log: &'a RequestRuns, titles: &'a TitleMap, gap: Time) -> Self {
        let mut labels = NameInterner::default();
        let tracks = log.streams.iter().zip(&titles.labels).map(|(stream, (label, is_listed))| {
            let kind = match stream.kind {
                MediaKind::Playlist => TrackKind::Playlist,
                MediaKind::Init => TrackKind::Other,
                MediaKind::File if !is_listed => TrackKind::File,
                _ if words::is_text(label) => TrackKind::Other,
                _ if stream.is_audio || words::is_audio(label) => TrackKind::Audio,
                _ => TrackKind::Video,
            };
            (kind, labels.number(label))
        });
        let tracks = tracks.collect();
        let mut sorted = Self { log, title_of_run: &titles.of_run, order: Vec::new(), gap, tracks, labels };
        let mut order: Vec<u32> = (0..log.runs.len() as u32).collect();
        order.sort_by_cached_key(|&run| (sorted.owner(run), log.runs[run as usize].first));
        sorted.order = order;
        sorted.find_unnamed_audio();
        sorted
    }

    /// A run's title, whether it has a CMCD session, and that or else its viewer.
    fn owner(&self, run: u32) -> (u32, bool, u64) {
        let RequestRun { viewer, session, .. } = self.log.runs[run as usize];
        let session = self.log.sessions[session as usize].id;
        (self.title_of_run[run as usize], session.is_some(), session.unwrap_or(viewer.into()))
    }

    /// Each title that has requests, with its views.
    pub fn titles(&'a self) -> impl Iterator<Item = (usize, Vec<ViewRequests<'a>>)> {
        let title = |run: &u32| self.title_of_run[*run as usize] as usize;
        self.order
            .chunk_by(move |a, b| title(a) == title(b))
            .map(move |runs| (title(&runs[0]), self.views(runs)))
    }

    fn views(&'a self, mut runs: &'a [u32]) -> Vec<ViewRequests<'a>> {
        let mut views = Vec::new();
        while let Some(&start) = runs.first() {
            let owner @ (_, has_session, _) = self.owner(start);
            let gap = if has_session { self.gap.max(SESSION_GAP) } else { self.gap };
            let RequestRun { first, mut last, .. } = self.log.runs[start as usize];
            let belongs = |&&number: &&u32| {
                let run = &self.log.runs[number as usize];
                let belongs =
                    self.owner(number) == owner && run.first.abs_diff(run.first.min(last)) <= gap.as_nanos();
                last = if belongs { last.max(run.last) } else { last };
                belongs
            };
            let (own, rest) = runs.split_at(runs.iter().take_while(belongs).count());
            views.push(ViewRequests { all: self, runs: own, first, last });
            runs = rest;
        }
        views
    }

    /// A rendition that players fetch all along beside another, and that is smaller, is the sound.
    fn find_unnamed_audio(&mut self) {
        // For each label: the views that have it, and those in which it runs beside another.
        let mut votes = vec![(0, 0); self.labels.len()];
        for view in self.titles().flat_map(|(_, views)| views) {
            let label = |run: &RequestRun| self.tracks[run.stream as usize].1 as usize;
            let video = || view.media(TrackKind::Video);
            video().for_each(|(run, _)| votes[label(run)].0 += 1);
            let smallest =
                video().min_by_key(|(run, media)| (media.bytes / u64::from(run.count), !run.count));
            if let Some((run, _)) = smallest.filter(|&(run, media)| view.fetches_beside_another(run, media)) {
                votes[label(run)].1 += 1;
            }
        }
        for (kind, label) in &mut self.tracks {
            let (views, beside) = votes[*label as usize];
            if *kind == TrackKind::Video && beside * 2 > views {
                *kind = TrackKind::Audio;
            }
        }
    }
}

impl<'a> ViewRequests<'a> {
    pub fn runs(self) -> impl Iterator<Item = &'a RequestRun> + Clone {
        self.runs.iter().map(move |&run| &self.all.log.runs[run as usize])
    }

    fn of_kind(self, kind: TrackKind) -> impl Iterator<Item = &'a RequestRun> + Clone {
        self.runs().filter(move |run| self.all.tracks[run.stream as usize].0 == kind)
    }

    pub fn media(self, kind: TrackKind) -> impl Iterator<Item = (&'a RequestRun, &'a FetchedMedia)> + Clone {
        self.of_kind(kind).filter_map(|run| Some((run, run.media.as_deref()?)))
    }

    /// The runs of its video, or of its sound if it has no video.
    pub fn played(self) -> impl Iterator<Item = (&'a RequestRun, &'a FetchedMedia)> + Clone {
        self.media(if self.media(TrackKind::Video).next().is_some() {
            TrackKind::Video
        } else {
            TrackKind::Audio
        })
    }

    /// Whether one of its runs of video goes on all along, and the others are about as many requests again.
    fn fetches_beside_another(self, run: &RequestRun, media: &FetchedMedia) -> bool {
        let (count, total) = (f64::from(run.count), self.segment_requests() as f64);
        let is_one_view = self.played().all(|(_, media)| media.numbers.is_none_or(|it| it.starts <= 1));
        let is_beside = match media.numbers.zip(self.numbers()) {
            Some((own, (lowest, highest))) => {
                let (own, all) = ((own.highest - own.lowest) as f64, (highest - lowest) as f64);
                let is_dense = own < (count * 1.25).floor() || own > count * 500.0;
                own >= 0.8 * all && total >= 1.7 * (all + 1.0).min(count * 1.1) && is_dense
            }
            None => {
                let seconds = run.last.abs_diff(run.first) as f64 / 1e9;
                seconds >= 0.8 * self.seconds() && (1.7..2.3).contains(&(total / count))
            }
        };
        run.count >= 3 && is_beside && is_one_view && self.entry().0 <= 1
    }

    pub fn viewer(self) -> u32 {
        self.all.log.runs[self.runs[0] as usize].viewer
    }

    pub fn has_session(self) -> bool {
        self.all.owner(self.runs[0]).1
    }

    /// From its first request to its last.
    pub fn seconds(self) -> f64 {
        self.last.abs_diff(self.first) as f64 / 1e9
    }

    /// Of all its segments and files.
    pub fn bytes(self) -> u64 {
        self.runs().filter_map(|run| Some(run.media.as_ref()?.bytes)).fold(0, u64::saturating_add)
    }

    pub fn segment_requests(self) -> u64 {
        self.played().map(|(run, _)| u64::from(run.count)).sum()
    }

    /// The lowest and the highest number of a segment, unless its files are fetched in ranges.
    pub fn numbers(self) -> Option<(u64, u64)> {
        let all = self.played().filter_map(|(_, media)| media.numbers);
        let (lowest, highest) =
            (all.clone().map(|it| it.lowest).min()?, all.clone().map(|it| it.highest).max()?);
        let partial: u64 = self.played().map(|(_, media)| u64::from(media.partial)).sum();
        let is_ranged =
            partial * 2 > self.segment_requests() && all.clone().all(|it| it.lowest == it.highest);
        (!is_ranged).then_some((lowest, highest))
    }

    /// How often the playlist that it began with was fetched, and when that was last.
    pub fn entry(self) -> (u32, Timestamp) {
        let playlists = self.of_kind(TrackKind::Playlist);
        // Within one second the order is not known, and a master is the one that is fetched least.
        let first = playlists.clone().min_by_key(|run| (run.first, run.count)).map(|run| run.stream);
        let runs = playlists.filter(|run| Some(run.stream) == first);
        runs.fold((0, self.first), |(count, last), run| (count.saturating_add(run.count), run.last.max(last)))
    }

    /// The seconds between two requests for a playlist, if it is polled as a live one is.
    pub fn poll_interval(self) -> Option<f64> {
        let run = self.of_kind(TrackKind::Playlist).max_by_key(|run| run.count)?;
        let polls: u64 = self.of_kind(TrackKind::Playlist).map(|run| u64::from(run.count - 1)).sum();
        let interval = run.last.abs_diff(run.first) as f64 / 1e9 / f64::from(run.count.max(2) - 1);
        // Several viewers behind one address repeat their master too, but not for every few segments.
        let is_polled = run.count >= POLLS && polls * 4 >= self.segment_requests() && self.entry_is_rare(run);
        (is_polled && interval > 0.0 && interval <= 60.0).then_some(interval)
    }

    /// Whether the playlist is fetched more often than views begin, as far as first segments show that.
    fn entry_is_rare(self, playlist: &RequestRun) -> bool {
        let starts = self.played().filter_map(|(_, media)| media.numbers).map(|numbers| numbers.starts);
        starts.max().unwrap_or(0).saturating_mul(2) < playlist.count
    }
}
