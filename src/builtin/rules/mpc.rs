//! RobustMPC, in the form that Pensieve compares with.
//!
//! Yin, Jindal, Sekar and Sinopoli, "A control-theoretic approach for dynamic adaptive video streaming
//! over HTTP".

use std::collections::VecDeque;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::bba::first_choice;
use crate::plugin::{
    BitrateRule, BlockDownload, Invalid, Rate, RuleContext, RuleFactory, RungChoice, Time, Weight,
};

/// How many downloads the forecast looks back on.
const REMEMBERED: usize = 5;
const LONGEST_PLAN: u8 = 8;
/// Plans whose worth differs by less are equal, and the lower is taken.
const TIE: f64 = 1e-9;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct MpcSettings {
    /// How many blocks a plan covers.
    #[schemars(range(min = 1, max = LONGEST_PLAN))]
    horizon: u8,
    /// What a second of stall costs, in Mbit/s of one block.
    stall_weight: Weight,
}

impl Default for MpcSettings {
    fn default() -> Self {
        Self { horizon: 5, stall_weight: Weight(4.3) }
    }
}

pub fn configure(settings: MpcSettings) -> Result<RuleFactory, Invalid> {
    if !(1..=LONGEST_PLAN).contains(&settings.horizon) {
        let message = format!("a plan cannot cover {} blocks", settings.horizon);
        return Err(Invalid::new(message, format!("give 1 to {LONGEST_PLAN}")).under("horizon"));
    }
    Ok(RuleFactory::new(move || Mpc { settings, samples: VecDeque::new() }))
}

struct Mpc {
    settings: MpcSettings,
    /// The last throughputs in bit/s, each with the relative error of the forecast for it.
    samples: VecDeque<(f64, f64)>,
}

impl Mpc {
    fn harmonic_mean(&self) -> Option<f64> {
        let slowness: f64 = self.samples.iter().map(|(rate, _)| rate.recip()).sum();
        (slowness > 0.0).then(|| self.samples.len() as f64 / slowness)
    }
}

impl BitrateRule for Mpc {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        let Some((rate, last)) = self.estimate().zip(cx.last_rung()) else { return first_choice(cx) };
        let mut search = PlanSearch::new(self.settings, rate, cx);
        RungChoice::new(search.best_first_rung(cx.buffered().as_secs_f64(), last))
    }

    fn on_download(&mut self, download: &BlockDownload) {
        let rate = download.throughput(Time::ZERO).bits_per_sec();
        let error = self.harmonic_mean().map_or(0.0, |forecast| (forecast - rate).abs() / rate);
        if self.samples.len() == REMEMBERED {
            self.samples.pop_front();
        }
        self.samples.push_back((rate, error));
    }

    fn estimate(&self) -> Option<Rate> {
        let worst_error = self.samples.iter().map(|&(_, error)| error).fold(0.0, f64::max);
        self.harmonic_mean().map(|mean| Rate::from_bits_per_sec(mean / (1.0 + worst_error)))
    }
}

/// One block of a plan, in seconds.
struct PlannedBlock {
    plays: f64,
    /// By rung.
    loads: Vec<f64>,
    /// This block and those after it are worth at most this, plus the buffer before it at `time_price`.
    bound: f64,
}

/// Where a plan stands after some of its blocks.
#[derive(Clone, Copy)]
struct PartialPlan {
    buffer: f64,
    rung: usize,
    worth: f64,
}

/// Finds what trying every sequence of rungs would, but passes over those that cannot win.
struct PlanSearch {
    /// In Mbit/s.
    bitrates: Vec<f64>,
    blocks: Vec<PlannedBlock>,
    stall_weight: f64,
    /// Loading time beyond the buffer costs `stall_weight`. So charging a lower price for all of it, and
    /// crediting the buffer at that price, can only overrate a plan.
    time_price: f64,
    /// A plan must be worth more than this to be taken.
    to_beat: f64,
}

impl PlanSearch {
    fn new(settings: MpcSettings, rate: Rate, cx: &RuleContext<'_>) -> Self {
        let bitrates: Vec<f64> = (0..cx.rungs()).map(|rung| cx.bitrate(rung).bits_per_sec() / 1e6).collect();
        let stall_weight = settings.stall_weight.0;
        let time_price = (rate.bits_per_sec() / 1e6 / cx.block_time().as_secs_f64()).min(stall_weight);
        let end = (cx.index() + u32::from(settings.horizon)).min(cx.rendition(0).blocks);
        let mut blocks: Vec<PlannedBlock> = Vec::new();
        for index in (cx.index()..end).rev() {
            let plays = cx.rendition(0).block_time(index).as_secs_f64();
            let load = |rung| rate.time_for(cx.rendition(rung).block_size(index)).as_secs_f64();
            let loads: Vec<f64> = (0..cx.rungs()).map(load).collect();
            let gains = bitrates.iter().zip(&loads).map(|(bitrate, load)| bitrate - time_price * load);
            let later = blocks.last().map_or(0.0, |next| next.bound + time_price * plays);
            let bound = gains.fold(f64::NEG_INFINITY, f64::max) + later;
            blocks.push(PlannedBlock { plays, loads, bound });
        }
        blocks.reverse();
        Self { bitrates, blocks, stall_weight, time_price, to_beat: f64::NEG_INFINITY }
    }

    fn extend(&self, plan: PartialPlan, step: usize, rung: usize) -> PartialPlan {
        let block = &self.blocks[step];
        let stall = (block.loads[rung] - plan.buffer).max(0.0);
        let switch = (self.bitrates[rung] - self.bitrates[plan.rung]).abs();
        PartialPlan {
            buffer: (plan.buffer - block.loads[rung]).max(0.0) + block.plays,
            rung,
            worth: plan.worth + self.bitrates[rung] - self.stall_weight * stall - switch,
        }
    }

    fn best_first_rung(&mut self, buffer: f64, rung: usize) -> usize {
        let start = PartialPlan { buffer, rung, worth: 0.0 };
        let rungs = 0..self.bitrates.len();
        let steady =
            |rung| (0..self.blocks.len()).fold(start, |plan, step| self.extend(plan, step, rung)).worth;
        self.to_beat = rungs.clone().map(steady).fold(f64::NEG_INFINITY, f64::max) - TIE;
        let mut best = 0;
        for first in rungs {
            if self.improves(self.extend(start, 0, first), 1) {
                best = first;
            }
        }
        best
    }

    /// Whether some way to finish a plan beats all before it.
    fn improves(&mut self, plan: PartialPlan, step: usize) -> bool {
        let Some(block) = self.blocks.get(step) else {
            let is_better = plan.worth > self.to_beat;
            if is_better {
                self.to_beat = plan.worth + TIE;
            }
            return is_better;
        };
        let top = self.bitrates[self.bitrates.len() - 1];
        let at_the_top = (self.blocks.len() - step - 1) as f64 * top + self.bitrates[plan.rung];
        if plan.worth + at_the_top.min(block.bound + self.time_price * plan.buffer) < self.to_beat {
            return false;
        }
        let mut has_improved = false;
        for rung in 0..self.bitrates.len() {
            has_improved |= self.improves(self.extend(plan, step, rung), step + 1);
        }
        has_improved
    }
}
