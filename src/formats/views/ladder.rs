//! The renditions that a log's viewers fetched.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::view_requests::{SortedRuns, ViewRequests};
use crate::model::Rate;

/// Titles that are each encoded on their own give many bitrates, which are joined into so many.
const MOST_RUNGS: usize = 12;
/// Players state a rendition's peak. Its mean may be this share of that; or else the sizes are of something else.
const MEAN_TO_STATED: std::ops::Range<f64> = 0.4..1.3;
/// A mean this close to the stated bitrate is not worth telling from it.
const SAME_BITRATE: f64 = 0.05;

#[derive(Clone, Copy, Default)]
struct RenditionUse {
    /// In bit/s, by CMCD.
    stated: Option<f64>,
    requests: u64,
    bits: f64,
    /// The playing time of those bits.
    seconds: f64,
}

impl RenditionUse {
    fn rate(&self) -> f64 {
        self.stated.unwrap_or(self.bits / self.seconds)
    }
}

/// By label, and by the bitrate in kbit/s that CMCD gives.
#[derive(Default)]
pub struct LadderEvidence(IndexMap<(u32, Option<u32>), RenditionUse, FxBuildHasher>);

/// The renditions of one view, each with the number of its segments.
#[derive(Clone, Default)]
pub struct RenditionMix(SmallVec<[(u32, u32); 2]>);

impl LadderEvidence {
    /// Takes a view whose segments play for `segment` seconds, if that is known.
    pub fn add(
        &mut self,
        view: ViewRequests<'_>,
        segment: Option<f64>,
        sorted: &SortedRuns<'_>,
    ) -> RenditionMix {
        // A player fetches its first segment before it knows its link, and so will the emulated one.
        let opening = view.played().min_by_key(|(run, media)| (media.numbers.map(|it| it.lowest), run.first));
        let opening = opening.filter(|_| view.segment_requests() > 1).map(|(run, _)| run);
        let is_ranged = view.numbers().is_none();
        let mut mix = RenditionMix::default();
        for (run, media) in view.played() {
            let kbps = sorted.log.streams[run.stream as usize].kbps;
            let entry = self.0.entry((sorted.tracks[run.stream as usize].1, kbps));
            let is_opening = opening.is_some_and(|opening| std::ptr::eq(opening, run));
            mix.0.push((entry.index() as u32, run.count - u32::from(is_opening)));
            let used = entry.or_default();
            used.stated = kbps.map(|kbps| f64::from(kbps) * 1e3);
            used.requests += u64::from(run.count);
            if let Some(segment) = segment {
                // Ranges are parts of segments, unless the rendition is one file.
                let (bytes, count) =
                    if is_ranged { (media.bytes, run.count) } else { (media.whole_bytes, media.whole) };
                used.bits += bytes as f64 * 8.0;
                used.seconds += f64::from(count) * segment;
            }
        }
        mix
    }

    pub fn ladder(&self) -> FoundLadder {
        let mut all = Vec::from_iter(self.0.values().copied().enumerate());
        all.retain(|(_, used)| (1e3..1e12).contains(&used.rate()));
        all.sort_by(|a, b| a.1.rate().total_cmp(&b.1.rate()));
        let is_stated = all.iter().all(|(_, used)| used.stated.is_some());
        let mut tolerance = if is_stated { 1.0 } else { 1.08 };
        while alike(&all, tolerance).count() > MOST_RUNGS {
            tolerance *= 1.05;
        }
        let mut ladder =
            FoundLadder { is_stated, rung_of: vec![None; self.0.len()], ..FoundLadder::default() };
        for renditions in alike(&all, tolerance) {
            let (nominal, mean) = join(renditions);
            if ladder.nominal.last().is_none_or(|&below| below < nominal) {
                ladder.nominal.push(nominal);
                ladder.means.push(mean);
            }
            for &(rendition, _) in renditions {
                ladder.rung_of[rendition] = Some(ladder.nominal.len() - 1);
            }
        }
        let mut shares = ladder
            .means
            .iter()
            .zip(&ladder.nominal)
            .map(|(mean, nominal)| mean.bits_per_sec() / nominal.bits_per_sec());
        let are_plausible = shares.clone().all(|share| MEAN_TO_STATED.contains(&share));
        let differ = shares.any(|share| (share - 1.0).abs() > SAME_BITRATE);
        if !(are_plausible && differ && ladder.means.is_sorted_by(|a, b| a < b)) {
            ladder.means.clone_from(&ladder.nominal);
        }
        ladder
    }
}

/// Cuts ascending renditions into groups, each within a factor of its lowest.
fn alike(mut rest: &[(usize, RenditionUse)], factor: f64) -> impl Iterator<Item = &[(usize, RenditionUse)]> {
    std::iter::from_fn(move || {
        let most = rest.first()?.1.rate() * factor;
        rest.split_off(..rest.partition_point(|(_, used)| used.rate() <= most))
    })
}

/// One rung for renditions that are alike: the most used bitrate that was stated or else their mean, and their mean.
fn join(alike: &[(usize, RenditionUse)]) -> (Rate, Rate) {
    let uses = || alike.iter().map(|(_, used)| used);
    let stated =
        uses().filter(|used| used.stated.is_some()).max_by_key(|used| used.requests).map(RenditionUse::rate);
    let bits: f64 = uses().map(|used| used.bits).sum();
    let mean = (bits > 0.0).then(|| {
        let mean = bits / uses().map(|used| used.seconds).sum::<f64>();
        let third_digit = 10_f64.powi(mean.log10() as i32 - 2);
        (mean / third_digit).round() * third_digit
    });
    let rate = |bps: Option<f64>| Rate::from_bits_per_sec(bps.unwrap_or_default());
    (rate(stated.or(mean)), rate(mean.or(stated)))
}

#[derive(Default)]
pub struct FoundLadder {
    /// Ascending, and as CMCD states them where it does.
    pub nominal: Vec<Rate>,
    /// What the segments of each rung came to.
    pub means: Vec<Rate>,
    /// Whether players stated every bitrate.
    pub is_stated: bool,
    /// For each rendition.
    rung_of: Vec<Option<usize>>,
    /// The bit/s times segments by which the views that have a rung fall short of what they fetched.
    shortfall: f64,
}

impl FoundLadder {
    /// The one rung that stands for a view's renditions. It is the next above or below their mean,
    /// whichever keeps the sum over all views closer to the log's.
    pub fn settle(&mut self, mix: &RenditionMix) -> Option<Rate> {
        let (mut sum, mut segments) = (0.0, 0.0);
        for &(rendition, count) in &mix.0 {
            if let Some(rung) = self.rung_of[rendition as usize] {
                sum += self.means[rung].bits_per_sec() * f64::from(count);
                segments += f64::from(count);
            }
        }
        let below = self.means.iter().rfind(|rate| rate.bits_per_sec() * segments <= sum);
        let above = self.means.iter().find(|rate| rate.bits_per_sec() * segments >= sum);
        let left = |rate: &Rate| self.shortfall + sum - rate.bits_per_sec() * segments;
        let nearest = below.into_iter().chain(above).min_by(|a, b| left(a).abs().total_cmp(&left(b).abs()));
        let rate = *nearest.filter(|_| segments > 0.0)?;
        self.shortfall = left(&rate);
        Some(rate)
    }
}
