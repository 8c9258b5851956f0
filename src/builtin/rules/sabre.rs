//! What the rules of Sabre share: its estimate, and its abandonment of slow downloads.
//!
//! Spiteri, Sitaraman and Sparacio, "From theory to practice: improving bitrate adaptation in the DASH
//! reference player".

use super::average::TwoAverages;
use crate::plugin::{BlockDownload, DownloadVerdict, Rate, RuleContext, RungChoice, Size, Time};

/// The share of the throughput that a rule counts on.
pub const SAFETY: f64 = 0.9;

/// A download is left alone at first, and then checked whenever this time and these bytes have passed.
const GRACE: Time = Time::from_millis(500);
const CHECK_EVERY: Time = Time::from_millis(50);
const CHECK_BYTES: u64 = 1_500;
/// It is too slow if it will take so many times as long as its block plays.
const TOO_SLOW: f64 = 1.8;

/// A throughput in bit/s, and a latency in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Forecast {
    pub throughput: f64,
    pub latency: f64,
}

impl Forecast {
    /// The highest rung whose block loads as fast as it plays, at a `share` of the throughput.
    pub fn fit(self, share: f64, cx: &RuleContext<'_>) -> usize {
        let plays = cx.block_time().as_secs_f64();
        cx.highest(|rung| {
            self.latency + plays * cx.bitrate(rung).bits_per_sec() / (share * self.throughput) <= plays
        })
    }
}

#[derive(Debug)]
pub struct Estimator {
    throughput: TwoAverages,
    latency: TwoAverages,
}

impl Default for Estimator {
    fn default() -> Self {
        Self { throughput: TwoAverages::new(3.0, 8.0), latency: TwoAverages::new(3.0, 8.0) }
    }
}

impl Estimator {
    pub fn add(&mut self, download: &BlockDownload) {
        let rate = download.throughput(download.round_trip);
        self.throughput.add(rate.bits_per_sec(), rate.time_for(download.received).as_secs_f64());
        self.latency.add(download.round_trip.as_secs_f64(), download.plays.as_secs_f64());
    }

    pub fn forecast(&self) -> Option<Forecast> {
        Some(Forecast { throughput: self.throughput.lower()?, latency: self.latency.higher()? })
    }

    pub fn rate(&self) -> Option<Rate> {
        self.throughput.lower().map(Rate::from_bits_per_sec)
    }
}

/// Gives up a download that is too slow, if the whole block at a lower rung is less than what is left of it.
#[derive(Debug)]
pub struct Abandonment {
    is_on: bool,
    /// What had been received at the last check.
    checked: Size,
}

impl Abandonment {
    pub fn new(is_on: bool) -> Self {
        Self { is_on, checked: Size::default() }
    }

    /// Asks for checks on the download of a choice.
    pub fn watch(&mut self, choice: RungChoice) -> RungChoice {
        self.checked = Size::default();
        if self.is_on && choice.rung > 0 { choice.checked_after(GRACE) } else { choice }
    }

    /// The rung that would do, if the download is to be given up.
    pub fn lower_rung(
        &mut self,
        download: &BlockDownload,
        estimator: &Estimator,
        cx: &RuleContext<'_>,
    ) -> Option<usize> {
        if download.received.bytes() < self.checked.bytes() + CHECK_BYTES {
            return None;
        }
        self.checked = download.received;
        let rate = download.throughput(download.round_trip);
        let left = Size::from_bytes(download.size.bytes().saturating_sub(download.received.bytes()));
        let rung = Forecast { throughput: rate.bits_per_sec(), ..estimator.forecast()? }.fit(SAFETY, cx);
        let shrinks_to = cx.bitrate(rung).bits_per_sec() / cx.bitrate(download.rung).bits_per_sec();
        let is_too_slow = download.elapsed + rate.time_for(left) > download.plays.scaled(TOO_SLOW);
        (is_too_slow && download.size.bytes() as f64 * shrinks_to < left.bytes() as f64).then_some(rung)
    }

    pub fn verdict(lower_rung: Option<usize>) -> DownloadVerdict {
        if lower_rung.is_some() { DownloadVerdict::Abandon } else { DownloadVerdict::CheckAfter(CHECK_EVERY) }
    }
}
