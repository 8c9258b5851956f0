//! The bitrate rule of the hls.js player, version 1.7.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::average::{MovingAverage, TwoAverages};
use crate::plugin::{
    BitrateRule, BlockDownload, DownloadVerdict, Invalid, Rate, RuleContext, RuleFactory, RungChoice, Size,
    Time,
};

/// The share of the estimate that it counts on to stay or fall, and to rise.
const STAYING: f64 = 0.95;
const RISING: f64 = 0.7;
/// How long a stall it accepts, if no rung would come in time, in seconds.
const LONGEST_STALL: f64 = 4.0;
/// It buffers as much as these bytes hold, up to this time.
const BUFFER_SIZE: Size = Size::from_bytes(60_000_000);
const LONGEST_BUFFER: Time = Time::from_secs(600);
const FIRST_LATENCY: f64 = 0.1;
const SHORTEST_SAMPLE: Time = Time::from_millis(50);
const CHECK_EVERY: Time = Time::from_millis(100);

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct HlsJsSettings {
    /// The estimate until a block has arrived.
    first_estimate: Rate,
    /// Whether to give up a download that the buffer would not outlast, for a lower rung.
    abandon: bool,
}

impl Default for HlsJsSettings {
    fn default() -> Self {
        Self { first_estimate: Rate::from_bits_per_sec(500e3), abandon: true }
    }
}

pub fn configure(settings: HlsJsSettings) -> Result<RuleFactory, Invalid> {
    Ok(RuleFactory::new(move || HlsJs {
        settings,
        throughput: TwoAverages::new(3.0, 9.0),
        latency: MovingAverage::new(9.0),
        forced: None,
    }))
}

struct HlsJs {
    settings: HlsJsSettings,
    throughput: TwoAverages,
    /// The time to the first byte, in seconds.
    latency: MovingAverage,
    /// The rung of the next block, after a download that was too slow.
    forced: Option<usize>,
}

impl HlsJs {
    fn throughput(&self) -> f64 {
        self.throughput.lower().unwrap_or(self.settings.first_estimate.bits_per_sec())
    }

    fn latency(&self) -> f64 {
        self.latency.value().unwrap_or(FIRST_LATENCY)
    }

    /// The highest rung that the estimate carries, and that loads within so many seconds.
    fn highest_within(&self, time: f64, by_average: bool, cx: &RuleContext<'_>) -> Option<usize> {
        let plays = cx.block_time().as_secs_f64();
        let (throughput, latency, is_live) = (self.throughput(), self.latency(), cx.is_live());
        (0..cx.rungs()).rfind(|&rung| {
            let is_rise = cx.last_rung().is_some_and(|last| rung > last);
            let speed = throughput * if is_rise { RISING } else { STAYING };
            let title = cx.rendition(rung);
            let bitrate = if by_average { title.average_bitrate() } else { title.bitrate }.bits_per_sec();
            speed >= bitrate && (is_live || latency + plays * bitrate / speed < time)
        })
    }

    fn sample(&mut self, download: &BlockDownload) {
        let wait = Time::from_secs_f64(self.latency()).min(download.first_byte.unwrap_or(Time::NEVER));
        let time = (download.elapsed - wait).max(SHORTEST_SAMPLE).as_secs_f64();
        self.throughput.add(8.0 * download.received.bytes() as f64 / time, time);
    }
}

impl BitrateRule for HlsJs {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        let plays = cx.block_time().as_secs_f64();
        let buffered = cx.buffered().as_secs_f64();
        let rung = self
            .forced
            .take()
            .or_else(|| self.highest_within(buffered, buffered >= 2.0 * plays, cx))
            .or_else(|| self.highest_within(buffered + plays.min(LONGEST_STALL), false, cx))
            .unwrap_or(0);
        let choice =
            RungChoice::new(rung).buffering(cx.bitrate(rung).time_for(BUFFER_SIZE).min(LONGEST_BUFFER));
        if self.settings.abandon && rung > 0 && cx.last_rung().is_some() {
            choice.checked_after(Time::from_secs_f64(self.latency().max(plays / 2.0)))
        } else {
            choice
        }
    }

    fn on_download(&mut self, download: &BlockDownload) {
        // A long wait counts for little, since it is likely an outlier.
        let wait = download.first_byte.unwrap_or(download.elapsed).as_secs_f64();
        self.latency.add(wait, std::f64::consts::SQRT_2 * (-wait * wait / 2.0).exp());
        self.sample(download);
    }

    fn check(&mut self, download: &BlockDownload, cx: &RuleContext<'_>) -> DownloadVerdict {
        let plays = download.plays.as_secs_f64();
        let buffered = cx.buffered().as_secs_f64();
        let latency = self.latency();
        let first_byte = download.first_byte.filter(|_| download.received > Size::default());
        let speed = first_byte.map_or(self.throughput(), |wait| download.throughput(wait).bits_per_sec());
        let [size, received] = [download.size, download.received].map(|size| 8.0 * size.bytes() as f64);
        let remaining = (size - received) / speed + if first_byte.is_some() { 0.0 } else { latency };
        if remaining <= buffered {
            // Even if no more bytes came, no check before this would find otherwise.
            let safe = (buffered - remaining) * received / size;
            return DownloadVerdict::CheckAfter(CHECK_EVERY.max(Time::from_secs_f64(safe)));
        }
        let loading = |rung| latency + plays * cx.bitrate(rung).bits_per_sec() / speed;
        let lower = cx.highest(|rung| rung < download.rung && loading(rung) < buffered.min(plays + latency));
        if loading(lower) >= remaining || loading(lower) > 10.0 * plays {
            return DownloadVerdict::CheckAfter(CHECK_EVERY);
        }
        self.forced = Some(lower);
        if 2.0 * loading(lower) >= remaining {
            return DownloadVerdict::Finish;
        }
        if first_byte.is_some() {
            self.sample(download);
        }
        DownloadVerdict::Abandon
    }

    fn estimate(&self) -> Option<Rate> {
        Some(Rate::from_bits_per_sec(self.throughput()))
    }
}
