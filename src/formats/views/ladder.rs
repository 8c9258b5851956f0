//! The renditions that a log's viewers fetched.

use std::collections::BTreeMap;

use super::view_requests::{SortedRuns, ViewRequests};
use crate::model::Rate;

/// Titles that are each encoded on their own give many bitrates, which are joined into so many.
const MOST_RUNGS: usize = 12;

#[derive(Clone, Copy, Default)]
struct RenditionUse {
    bits: f64,
    /// The playing time of those bits.
    seconds: f64,
    /// Of the views whose main rendition it was.
    viewing: f64,
}

/// By label, and by the bitrate in kbit/s that CMCD gives.
#[derive(Default)]
pub struct LadderEvidence(BTreeMap<(u32, Option<u32>), RenditionUse>);

impl LadderEvidence {
    /// Takes a view that played for `viewing` seconds, whose segments play for `segment` if that is known.
    pub fn add(
        &mut self,
        view: ViewRequests<'_>,
        segment: Option<f64>,
        viewing: f64,
        sorted: &SortedRuns<'_>,
    ) {
        let main = view.played().max_by_key(|(run, _)| run.count).map(|(run, _)| run.stream);
        for (run, media) in view.played() {
            let kbps = sorted.log.streams[run.stream as usize].kbps;
            let (bits, seconds) = match (kbps, segment) {
                (Some(kbps), _) => (f64::from(kbps) * 1e3 * f64::from(run.count), run.count.into()),
                // Ranges are parts of segments, unless the rendition is one file.
                (None, Some(segment)) if view.numbers().is_none() => {
                    (media.bytes as f64 * 8.0, f64::from(run.count) * segment)
                }
                (None, Some(segment)) => (media.whole_bytes as f64 * 8.0, f64::from(media.whole) * segment),
                (None, None) => continue,
            };
            let used = self.0.entry((sorted.tracks[run.stream as usize].1, kbps)).or_default();
            used.bits += bits;
            used.seconds += seconds;
            used.viewing += if main == Some(run.stream) { viewing } else { 0.0 };
        }
    }

    /// Whether players stated every bitrate.
    pub fn is_stated(&self) -> bool {
        self.0.keys().all(|(_, kbps)| kbps.is_some())
    }

    /// Each bitrate, ascending, with its share of the viewing.
    pub fn ladder(&self) -> Vec<(Rate, f64)> {
        let rate = |used: &RenditionUse| used.bits / used.seconds;
        let mut all: Vec<(bool, RenditionUse)> =
            self.0.iter().map(|((_, kbps), used)| (kbps.is_some(), *used)).collect();
        all.retain(|(_, used)| used.bits > 0.0 && (1e3..1e12).contains(&rate(used)));
        all.sort_by(|a, b| rate(&a.1).total_cmp(&rate(&b.1)));
        let viewing: f64 = all.iter().map(|(_, used)| used.viewing).sum();
        let mut tolerance = if self.is_stated() { 1.0 } else { 1.08 };
        loop {
            let mut rungs = Vec::new();
            let mut rest = &all[..];
            while let Some((_, lowest)) = rest.first() {
                let alike =
                    rest.iter().take_while(|(_, used)| rate(used) <= rate(lowest) * tolerance).count();
                rungs.push(join(&rest[..alike], viewing));
                rest = &rest[alike..];
            }
            if rungs.len() <= MOST_RUNGS {
                rungs.dedup_by(|a, b| a.0 == b.0);
                return rungs;
            }
            tolerance *= 1.05;
        }
    }
}

/// One rung for renditions that are alike: the most used bitrate that was stated, or else their mean.
fn join(alike: &[(bool, RenditionUse)], all_viewing: f64) -> (Rate, f64) {
    let sum = |part: fn(&RenditionUse) -> f64| alike.iter().map(|(_, used)| part(used)).sum::<f64>();
    let stated =
        alike.iter().filter(|(is_stated, _)| *is_stated).max_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds));
    let bps = stated.map(|(_, used)| (used.bits / used.seconds).round()).unwrap_or_else(|| {
        let mean = sum(|used| used.bits) / sum(|used| used.seconds);
        let third_digit = 10_f64.powi(mean.log10() as i32 - 2);
        (mean / third_digit).round() * third_digit
    });
    (Rate::from_bits_per_sec(bps), sum(|used| used.viewing) / all_viewing.max(f64::MIN_POSITIVE))
}
