//! Sabre's throughput rule: the highest rung that nine tenths of the estimate carry.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::sabre::{Abandonment, Estimator, Forecast, SAFETY};
use crate::plugin::{
    BitrateRule, BlockDownload, DownloadVerdict, Invalid, Rate, RuleContext, RuleFactory, RungChoice,
};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ThroughputSettings {
    /// Whether to go lower when the buffer would not outlast the download.
    guard: bool,
    /// Whether to give up a download that would take 1.8 times as long as its block plays, and choose again.
    abandon: bool,
}

pub fn configure(settings: ThroughputSettings) -> Result<RuleFactory, Invalid> {
    Ok(RuleFactory::new(move || Throughput {
        estimator: Estimator::default(),
        guard: settings.guard.then(Guard::default),
        abandonment: Abandonment::new(settings.abandon),
        retry_at: None,
    }))
}

/// Keeps a block to a share of what can be loaded before the buffer is empty.
#[derive(Debug)]
pub struct Guard {
    share: f64,
}

impl Default for Guard {
    fn default() -> Self {
        Self { share: 0.9 }
    }
}

impl Guard {
    /// The share falls with each choice, since a buffer that is still low is no longer just starting.
    pub fn choose(&mut self, forecast: Forecast, cx: &RuleContext<'_>) -> usize {
        let bits = self.share * (cx.buffered().as_secs_f64() - forecast.latency) * forecast.throughput;
        self.share = (0.9 * self.share).max(0.5);
        let safe = cx.highest(|rung| cx.bitrate(rung).bits_per_sec() * cx.block_time().as_secs_f64() <= bits);
        forecast.fit(SAFETY, cx).min(safe)
    }
}

struct Throughput {
    estimator: Estimator,
    guard: Option<Guard>,
    abandonment: Abandonment,
    /// Without the guard, the rule would choose the rung that it has just given up, over and over.
    retry_at: Option<usize>,
}

impl BitrateRule for Throughput {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        let Some(forecast) = self.estimator.forecast() else { return RungChoice::new(0) };
        let rung = match &mut self.guard {
            Some(guard) => guard.choose(forecast, cx),
            None => self.retry_at.take().unwrap_or_else(|| forecast.fit(SAFETY, cx)),
        };
        self.abandonment.watch(RungChoice::new(rung))
    }

    fn on_download(&mut self, download: &BlockDownload) {
        self.estimator.add(download);
    }

    fn check(&mut self, download: &BlockDownload, cx: &RuleContext<'_>) -> DownloadVerdict {
        self.retry_at = self.abandonment.lower_rung(download, &self.estimator, cx);
        Abandonment::verdict(self.retry_at)
    }

    fn estimate(&self) -> Option<Rate> {
        self.estimator.rate()
    }
}
