//! BOLA, in Sabre's basic form.
//!
//! Spiteri, Urgaonkar and Sitaraman, "BOLA: near-optimal bitrate adaptation for online videos".

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::sabre::{Estimator, Forecast};
use crate::plugin::{
    BitrateRule, BlockDownload, Invalid, Positive, Rate, RuleContext, RuleFactory, RungChoice, Time,
};

pub const STALL_WEIGHT: f64 = 5.0;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BolaSettings {
    /// What a block's time of stall costs, against the logarithm of the bitrate: the paper's γp.
    stall_weight: Positive,
    /// What to do when the buffer asks for more than the throughput carries.
    variant: BolaVariant,
}

impl Default for BolaSettings {
    fn default() -> Self {
        Self { stall_weight: Positive(STALL_WEIGHT), variant: BolaVariant::U }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum BolaVariant {
    /// Go one rung above the throughput, for a higher bitrate.
    U,
    /// Keep to the throughput and let the buffer drain, for fewer switches.
    O,
}

pub fn configure(settings: BolaSettings) -> Result<RuleFactory, Invalid> {
    Ok(RuleFactory::new(move || Bola {
        estimator: Estimator::default(),
        chooser: BolaChooser::new(settings.stall_weight.0, settings.variant),
    }))
}

#[derive(Debug)]
pub struct BolaChooser {
    stall_weight: f64,
    variant: BolaVariant,
    previous: usize,
}

impl BolaChooser {
    pub fn new(stall_weight: f64, variant: BolaVariant) -> Self {
        Self { stall_weight, variant, previous: 0 }
    }

    /// Maximises `(V (u + γp) − buffer) / bitrate`, where `u` is the logarithm of a rung's bitrate over the
    /// lowest, and `V` is such that the top rung's score is zero when the buffer has room for one block.
    pub fn choose(&mut self, forecast: Forecast, cx: &RuleContext<'_>) -> RungChoice {
        let bitrate = |rung| cx.bitrate(rung).bits_per_sec();
        let worth = |rung| (bitrate(rung) / bitrate(0)).ln() + self.stall_weight;
        let scale = (cx.buffer_cap() - cx.block_time()).as_secs_f64() / worth(cx.rungs() - 1);
        let buffered = cx.buffered().as_secs_f64();
        let scores = (0..cx.rungs()).map(|rung| (rung, (scale * worth(rung) - buffered) / bitrate(rung)));
        let (best, _) =
            scores.fold((0, f64::NEG_INFINITY), |best, next| if next.1 > best.1 { next } else { best });

        let carried = forecast.fit(1.0, cx);
        let choice = match self.variant {
            _ if best <= self.previous || best <= carried => RungChoice::new(best),
            _ if self.previous > carried => RungChoice::new(self.previous),
            BolaVariant::U => RungChoice::new(carried + 1),
            BolaVariant::O => {
                RungChoice::new(carried).after(Time::from_secs_f64(buffered - scale * worth(carried)))
            }
        };
        self.previous = choice.rung;
        choice
    }
}

struct Bola {
    estimator: Estimator,
    chooser: BolaChooser,
}

impl BitrateRule for Bola {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        self.estimator.forecast().map_or(RungChoice::new(0), |forecast| self.chooser.choose(forecast, cx))
    }

    fn on_download(&mut self, download: &BlockDownload) {
        self.estimator.add(download);
    }

    fn estimate(&self) -> Option<Rate> {
        self.estimator.rate()
    }
}
