//! A rule for viewers that share blocks. It differs from a lone player's in three ways:
//!
//! - A slow peer says nothing of the viewer's own link, so only a server's block can lower the estimate.
//! - In a small audience, it gives up some bitrate to join a rung that others hold.
//! - If its neighbours cannot keep up with its rung, it goes one lower, where they can do more.

use std::collections::VecDeque;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{
    BitrateRule, BlockDownload, BlockSet, Invalid, Rate, RuleContext, RuleFactory, RungChoice, Share, Time,
};

/// How many downloads from servers the estimate is the best of.
const REMEMBERED: usize = 3;
/// A rung is judged only after so long, and left for a crowd only if that is worth so many times as much.
const DWELL: Time = Time::from_secs(30);
const WORTH_A_SWITCH: f64 = 1.1;
const SURVEY_EVERY: Time = Time::from_secs(60);
/// A holder counts if it has so many blocks, and was lately no further behind than this.
const LEAST_BLOCKS: u32 = 4;
const LAG: Time = Time::from_secs(60);
/// With so many holders a rung is a swarm. With twice as many over all rungs, any rung will become one.
const SWARM: usize = 4;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SwarmAwareSettings {
    /// It rises to a rung that takes at most this share of the estimate, which leaves time to try a peer first.
    rise: Share,
    /// What a bit from a server costs, where a bit played is worth 1. At 0 it never joins a lower rung.
    price: Share,
    /// It goes a rung lower if servers send over this share of its bytes, though the rung has holders.
    overload: Share,
}

impl Default for SwarmAwareSettings {
    fn default() -> Self {
        Self { rise: Share(0.5), price: Share(0.6), overload: Share(0.6) }
    }
}

pub fn configure(settings: SwarmAwareSettings) -> Result<RuleFactory, Invalid> {
    Ok(RuleFactory::new(move || SwarmAware {
        settings,
        link: LinkEstimate::default(),
        judged: Reading::default(),
        overloaded: None,
        next_survey: Time::ZERO,
    }))
}

/// The bytes that a view had received at one time.
#[derive(Clone, Copy, Default)]
struct Reading {
    at: Time,
    all: u64,
    from_servers: u64,
}

impl Reading {
    fn of(cx: &RuleContext<'_>) -> Self {
        Self { at: cx.now(), all: cx.received().bytes(), from_servers: cx.received_from_servers().bytes() }
    }
}

/// What the viewer's own link carries, in bit/s.
#[derive(Default)]
struct LinkEstimate {
    /// The latest first.
    samples: VecDeque<f64>,
    /// A sample whose source is known only at the next choice.
    unsorted: Option<f64>,
    from_servers: u64,
}

impl LinkEstimate {
    fn best(&self) -> Option<f64> {
        self.samples.iter().copied().reduce(f64::max)
    }

    fn update(&mut self, cx: &RuleContext<'_>) {
        let Some(sample) = self.unsorted.take() else { return };
        let before = std::mem::replace(&mut self.from_servers, cx.received_from_servers().bytes());
        // With little in the buffer, it does not matter whose fault a slow block is.
        if cx.buffered() < (cx.block_time() * 2).min(cx.buffer_cap().scaled(0.3)) {
            self.samples.clear();
        }
        if self.from_servers > before || self.samples.front().is_none_or(|&latest| sample > latest) {
            self.samples.push_front(sample);
            self.samples.truncate(REMEMBERED);
        }
    }

    /// Whether a block at this bitrate is safe, even if the latest sample is the truth.
    fn is_safe(&self, bitrate: f64, cx: &RuleContext<'_>) -> bool {
        let latest = self.samples.front().copied().unwrap_or(0.0);
        bitrate <= latest || cx.block_time().scaled(bitrate / latest) * 2 < cx.buffered()
    }
}

struct SwarmAware {
    settings: SwarmAwareSettings,
    link: LinkEstimate,
    /// From when the current rung is next judged.
    judged: Reading,
    /// The rung that its neighbours could not keep up with.
    overloaded: Option<usize>,
    next_survey: Time,
}

/// How many peers are known to be at or ahead of the view on a rung.
fn company(rung: usize, cx: &RuleContext<'_>) -> usize {
    let lag = (LAG.as_nanos() / cx.block_time().as_nanos()).min(u32::MAX.into()) as u32;
    let counts =
        |blocks: &&BlockSet| blocks.len() >= LEAST_BLOCKS && blocks.end() > cx.index().saturating_sub(lag);
    let surveyed = cx.surveyed(rung).iter().map(|offer| &offer.blocks).filter(counts).count();
    let known = cx.holders(rung).into_iter().flat_map(|holders| holders.iter()).map(|holder| &holder.blocks);
    surveyed.max(known.filter(counts).count())
}

impl SwarmAware {
    /// The highest rung that the link carries, and that has not overloaded the neighbours.
    fn ceiling(&self, current: usize, cx: &RuleContext<'_>) -> usize {
        let link = self.link.best().unwrap_or(0.0);
        cx.highest(|rung| {
            let bitrate = cx.bitrate(rung).bits_per_sec();
            let share = if rung > current { self.settings.rise.0 } else { 1.0 };
            bitrate <= share * link
                && self.link.is_safe(bitrate, cx)
                && self.overloaded.is_none_or(|overloaded| rung < overloaded)
        })
    }

    /// Notes, once in a view, that servers send too much of a rung that has a swarm.
    fn judge(&mut self, current: usize, cx: &RuleContext<'_>) {
        let now = Reading::of(cx);
        let before = std::mem::replace(&mut self.judged, now);
        let from_servers = (now.from_servers - before.from_servers) as f64;
        if from_servers > self.settings.overload.0 * (now.all - before.all) as f64
            && company(current, cx) >= SWARM
        {
            self.overloaded.get_or_insert(current);
        }
    }

    /// Of the rungs up to `ceiling`, the one whose bitrate less its price is highest. Among `n` others, a
    /// viewer takes `1 / (n + 1)` of its bytes from a server.
    fn best_rung(&self, current: usize, ceiling: usize, cx: &RuleContext<'_>) -> usize {
        let company: Vec<usize> = (0..cx.rungs()).map(|rung| company(rung, cx)).collect();
        if company.iter().sum::<usize>() >= 2 * SWARM {
            return ceiling;
        }
        let worth = |rung: usize| {
            let cost = self.settings.price.0 / (company[rung] + 1) as f64;
            cx.bitrate(rung).bits_per_sec()
                * (1.0 - cost)
                * if rung == current { WORTH_A_SWITCH } else { 1.0 }
        };
        (0..=ceiling).max_by(|&a, &b| worth(a).total_cmp(&worth(b))).unwrap_or(0)
    }
}

impl BitrateRule for SwarmAware {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        self.link.update(cx);
        let current = cx.last_rung().unwrap_or(0);
        let is_judged = cx.last_rung().is_some() && cx.now() >= self.judged.at + DWELL;
        if is_judged {
            self.judge(current, cx);
        }
        let ceiling = self.ceiling(current, cx);
        // Between two judgements it goes lower only if the link makes it.
        let floor = if is_judged || ceiling < current { 0 } else { current };
        let rung = if floor == ceiling { floor } else { self.best_rung(current, ceiling, cx).max(floor) };
        if Some(rung) != cx.last_rung() {
            self.judged = Reading::of(cx);
        }
        let surveys = self.next_survey <= cx.now() && (rung < ceiling || company(rung, cx) < SWARM);
        if surveys {
            self.next_survey = cx.now() + SURVEY_EVERY;
        }
        RungChoice::new(rung).surveying(surveys)
    }

    fn on_download(&mut self, download: &BlockDownload) {
        self.link.unsorted = Some(download.throughput(download.round_trip).bits_per_sec());
    }

    fn estimate(&self) -> Option<Rate> {
        self.link.best().map(Rate::from_bits_per_sec)
    }
}
