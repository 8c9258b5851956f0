//! What the times of requests show: whether a title is live, and how long its segments play.

use super::runs::{FetchedMedia, RequestRun};
use super::view_requests::{POLLS, SortedRuns, ViewRequests};
use super::words;
use crate::formats::times::UNIX_SECONDS;

/// Numbers that rise by more from one segment to the next are times, as in DASH's `$Time$`.
const LEAST_TIME_STEP: u64 = 500;
/// A measure counts if this share of the evidence is within a tenth of its median.
const AGREEMENT: f64 = 0.6;
/// A player is paced by its viewer only if it takes this many seconds for a segment, or more.
const FASTEST_PACE: f64 = 0.4;

/// The value at which the weights on either side are equal.
pub fn weighted_median(samples: &mut [(f64, f64)]) -> Option<f64> {
    samples.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = samples.iter().map(|(_, weight)| weight).sum::<f64>() / 2.0;
    let middle = samples.iter().find(|(_, weight)| {
        left -= weight;
        left < 0.0
    });
    middle.map(|&(value, _)| value)
}

/// By how much a title's segment numbers rise.
pub fn number_step(views: &[ViewRequests<'_>]) -> u64 {
    let runs = views.iter().flat_map(|view| view.played()).filter(|(run, _)| run.count > 1);
    let rise = |(run, media): (&RequestRun, &FetchedMedia)| {
        let numbers = media.numbers?;
        let mean = (numbers.highest - numbers.lowest) as f64 / f64::from(run.count - 1);
        Some((mean.round() as u64, UNIX_SECONDS.contains(&(numbers.lowest as f64))))
    };
    let mut steps = Vec::from_iter(runs.filter_map(rise));
    steps.sort_unstable();
    // A run has gaps where its viewer sought or switched, so the low steps are the true ones.
    match steps.get(steps.len() / 4) {
        Some(&(step, is_unix_time)) if step >= LEAST_TIME_STEP || is_unix_time => step.max(1),
        _ => 1,
    }
}

/// How a segment's length was found, from the surest way to the least sure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SegmentSource {
    Cmcd,
    Pace,
    Polls,
    Names,
    UnsteadyPace,
}

/// Measures of a segment's length in seconds, each with its weight.
#[derive(Default)]
pub struct SegmentEvidence {
    stated: Vec<(f64, f64)>,
    /// Of runs that have most of their segments, and of all.
    dense_paces: Vec<(f64, f64)>,
    paces: Vec<(f64, f64)>,
    polls: Vec<(f64, f64)>,
    /// A segment's size over the bitrate in its rendition's name, and that bitrate.
    named: Vec<(f64, f64)>,
    named_rates: Vec<f64>,
}

impl SegmentEvidence {
    pub fn of(views: &[ViewRequests<'_>], step: u64, sorted: &SortedRuns<'_>) -> Self {
        let mut evidence = Self::default();
        for view in views {
            evidence.polls.extend(view.poll_interval().map(|interval| (interval, view.seconds())));
            for (run, media) in view.played() {
                if let (millis @ 1.., _) = sorted.log.streams[run.stream as usize].duration_ms {
                    evidence.stated.push((f64::from(millis) / 1e3, run.count.into()));
                    continue;
                }
                evidence.add_pace(run, media, view.numbers().map(|_| step));
                let label = sorted.labels.name(sorted.tracks[run.stream as usize].1 as usize);
                if let Some(kbps) = words::stated_kbps(label).filter(|_| media.whole > 0) {
                    let bits = media.whole_bytes as f64 * 8.0 / f64::from(media.whole);
                    evidence.named.push((bits / 1e3 / kbps, media.whole.into()));
                    evidence.add_named_rate(kbps);
                }
            }
        }
        evidence
    }

    /// A player first fills its buffer, so only the later half or more of a run is timed.
    fn add_pace(&mut self, run: &RequestRun, media: &FetchedMedia, step: Option<u64>) {
        let (time, number) = media.marks[0];
        let (end, segments, range) = match media.numbers.zip(step) {
            // The lines may have come in reverse.
            Some((all, step))
                if all.starts > 0
                    && all.last_start < time
                    && number - all.lowest.min(number) > 2 * (all.highest - number.min(all.highest)) =>
            {
                (run.first, (number - all.lowest) / step, (all.highest - all.lowest) / step)
            }
            Some((all, step)) => {
                (run.last, all.highest.saturating_sub(number) / step, (all.highest - all.lowest) / step)
            }
            None => (
                run.last,
                u64::from(run.count - (1 << run.count.ilog2().saturating_sub(1))),
                run.count.into(),
            ),
        };
        let seconds = end.abs_diff(time) as f64 / 1e9;
        let pace = seconds / segments as f64;
        if segments >= 1 && seconds >= 2.0 && pace >= FASTEST_PACE {
            self.paces.push((pace, seconds));
            if u64::from(run.count) * 2 > range {
                self.dense_paces.push((pace, seconds));
            }
        }
    }

    fn add_named_rate(&mut self, kbps: f64) {
        if self.named_rates.len() < 2 && !self.named_rates.contains(&kbps) {
            self.named_rates.push(kbps);
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.stated.extend(&other.stated);
        self.dense_paces.extend(&other.dense_paces);
        self.paces.extend(&other.paces);
        self.polls.extend(&other.polls);
        self.named.extend(&other.named);
        other.named_rates.iter().for_each(|&kbps| self.add_named_rate(kbps));
    }

    /// Whether it is enough to give one title another length than the rest.
    pub fn is_ample(&self) -> bool {
        !self.stated.is_empty() || self.paces.len().max(self.polls.len()) >= 5
    }

    /// Whether requests came at the pace of a viewer, and not of a download.
    pub fn is_paced(views: &[ViewRequests<'_>]) -> bool {
        views.iter().any(|view| {
            view.seconds() >= 10.0 && view.seconds() >= FASTEST_PACE * view.segment_requests() as f64
        })
    }

    pub fn segment(&mut self) -> Option<(f64, SegmentSource)> {
        if let Some(stated) = weighted_median(&mut self.stated) {
            return Some((stated, SegmentSource::Cmcd));
        }
        let weight = |samples: &[(f64, f64)]| samples.iter().map(|(_, weight)| weight).sum::<f64>();
        let agreed = |samples: &mut [(f64, f64)], all: f64| {
            let median = weighted_median(samples)?;
            let near = samples.iter().filter(|(value, _)| (value / median - 1.0).abs() <= 0.1);
            (near.map(|(_, weight)| weight).sum::<f64>() >= AGREEMENT * all).then_some(median)
        };
        let (paced, polled, named) = (weight(&self.paces), weight(&self.polls), weight(&self.named));
        // One number in a name may be anything, but two that agree with the sizes are bitrates.
        let by_names = agreed(&mut self.named, named / AGREEMENT * 0.9)
            .filter(|seconds| self.named_rates.len() > 1 && (0.5..=20.0).contains(seconds));
        // A player that is still filling its buffer runs ahead of the clock, however steadily.
        let is_filling = |pace: &f64| by_names.is_some_and(|named| *pace < 0.8 * named);
        let found = [
            (agreed(&mut self.dense_paces, paced).filter(|pace| !is_filling(pace)), SegmentSource::Pace),
            (agreed(&mut self.polls, polled), SegmentSource::Polls),
            (agreed(&mut self.paces, paced).filter(|pace| !is_filling(pace)), SegmentSource::Pace),
            (by_names, SegmentSource::Names),
            (weighted_median(&mut self.paces), SegmentSource::UnsteadyPace),
        ];
        found.into_iter().find_map(|(seconds, source)| Some((round_length(seconds?), source)))
    }
}

/// Packagers cut at whole seconds as a rule, and a log's times are coarse.
fn round_length(seconds: f64) -> f64 {
    let is_whole = (seconds.round() / seconds - 1.0).abs() <= 0.1;
    if is_whole { seconds.round() } else { ((seconds * 10.0).round() / 10.0).max(0.1) }
}

/// Whether a title is live: as its players say, or as they poll, or as each joins at a later segment.
pub fn is_live(views: &[ViewRequests<'_>], step: u64, segment: f64, sorted: &SortedRuns<'_>) -> bool {
    let runs = views.iter().flat_map(|view| view.runs());
    if let Some(said) = runs.filter_map(|run| sorted.log.streams[run.stream as usize].is_live).max() {
        return said;
    }
    let polling = views.iter().filter(|view| view.poll_interval().is_some()).count();
    let has_playlists = views.iter().any(|view| view.entry().0 > 0);
    let is_long = |view: &&ViewRequests<'_>| view.segment_requests() >= 2 * u64::from(POLLS);
    let quiet = views.iter().filter(is_long).filter(|view| view.poll_interval().is_none()).count();
    let has_segments = views.iter().any(|view| view.segment_requests() > 0);
    // With no segments in the log, a few viewers who reload often make no channel.
    let is_polled = polling > quiet && (has_segments || polling * 2 > views.len());
    (has_playlists && is_polled) || join_at_the_edge(views, step, segment)
}

fn join_at_the_edge(views: &[ViewRequests<'_>], step: u64, segment: f64) -> bool {
    let starts: Vec<(f64, f64)> = views
        .iter()
        .filter_map(|view| Some((view.first as f64 / 1e9, (view.numbers()?.0 / step) as f64 * segment)))
        .collect();
    let mut offsets: Vec<(f64, f64)> = starts.iter().map(|(time, position)| (time - position, 1.0)).collect();
    let Some(usual) = weighted_median(&mut offsets) else { return false };
    let tolerance = 3.0 * segment + 2.0;
    let fits = |(time, position): &&(f64, f64)| (time - position - usual).abs() <= tolerance;
    let positions = || starts.iter().filter(fits).map(|&(_, position)| position);
    let earliest = positions().fold(f64::INFINITY, f64::min);
    let later = positions().filter(|&position| position > earliest + tolerance).count();
    positions().count() * 4 >= starts.len() * 3 && later >= 2 && later * 4 >= starts.len()
}
