//! Sabre's dynamic rule: guarded throughput while the buffer is low, and BOLA-O once it is not.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::bola::{BolaChooser, BolaVariant, STALL_WEIGHT};
use super::sabre::{Abandonment, Estimator};
use super::throughput::Guard;
use crate::plugin::{
    BitrateRule, BlockDownload, DownloadVerdict, Invalid, Rate, RuleContext, RuleFactory, RungChoice, Time,
};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DynamicSettings {
    /// Above this buffer the rule turns to BOLA, and below it back, each when that would not lower the rung.
    threshold: Time,
    /// Whether to give up a download that would take 1.8 times as long as its block plays, and choose again.
    abandon: bool,
}

impl Default for DynamicSettings {
    fn default() -> Self {
        Self { threshold: Time::from_secs(10), abandon: false }
    }
}

pub fn configure(settings: DynamicSettings) -> Result<RuleFactory, Invalid> {
    Ok(RuleFactory::new(move || Dynamic {
        threshold: settings.threshold,
        estimator: Estimator::default(),
        bola: BolaChooser::new(STALL_WEIGHT, BolaVariant::O),
        guard: Guard::default(),
        follows_bola: false,
        abandonment: Abandonment::new(settings.abandon),
    }))
}

struct Dynamic {
    threshold: Time,
    estimator: Estimator,
    bola: BolaChooser,
    guard: Guard,
    follows_bola: bool,
    abandonment: Abandonment,
}

impl BitrateRule for Dynamic {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        let Some(forecast) = self.estimator.forecast() else { return RungChoice::new(0) };
        let by_buffer = self.bola.choose(forecast, cx);
        let by_throughput = RungChoice::new(self.guard.choose(forecast, cx));
        if by_buffer.rung >= by_throughput.rung {
            self.follows_bola |= cx.buffered() > self.threshold;
        } else {
            self.follows_bola &= cx.buffered() >= self.threshold;
        }
        self.abandonment.watch(if self.follows_bola { by_buffer } else { by_throughput })
    }

    fn on_download(&mut self, download: &BlockDownload) {
        self.estimator.add(download);
    }

    fn check(&mut self, download: &BlockDownload, cx: &RuleContext<'_>) -> DownloadVerdict {
        Abandonment::verdict(self.abandonment.lower_rung(download, &self.estimator, cx))
    }

    fn estimate(&self) -> Option<Rate> {
        self.estimator.rate()
    }
}
