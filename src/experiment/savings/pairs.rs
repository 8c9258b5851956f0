//! Runs each seed with peers and without, and sets the two against each other.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use indexmap::{IndexMap, IndexSet};

use super::findings::{PEAK, SENT, SavedShares, Savings, TrafficPoint};
use super::side::SideRun;
use super::{assumptions, caveats};
use crate::experiment::findings::Estimate;
use crate::experiment::job::{Monitor, run_watched};
use crate::experiment::local::share_out;
use crate::experiment::metric::BILL;
use crate::experiment::sweep::Seeds;
use crate::experiment::version::MODEL;
use crate::model::InputError;
use crate::scenario::{FORMAT, Load, Scenario, Warmup};

const MOST_SEEDS: u64 = 10_000;

/// Fewer and longer stretches show the trend, and not single blocks.
const MOST_POINTS: usize = 120;

/// A scenario that has a saving to find.
pub struct SavingsPlan {
    scenario: Scenario,
    seeds: usize,
}

/// `None` if it was interrupted.
type SideResult = Option<Result<SideRun, String>>;

impl SavingsPlan {
    pub fn new(scenario: Scenario, seeds: Option<Seeds>) -> Result<Self, InputError> {
        let blocks = Load::blocks(scenario.config(), &scenario.catalog()?);
        let fetches_far_ahead = scenario.config().parts.selection.reach.is_some();
        let Seeds(seeds) = seeds.unwrap_or_else(|| default_seeds(blocks, fetches_far_ahead));
        if scenario.config().origin.is_none() {
            let message = "this scenario has no origin, so nothing could play without peers";
            return Err(InputError::new(message, "add an `[origin]` table"));
        } else if seeds > MOST_SEEDS {
            return Err(InputError::new(
                format!("{seeds} seeds are too many"),
                format!("give at most {MOST_SEEDS}"),
            ));
        }
        Ok(Self { scenario, seeds: seeds as usize })
    }

    pub fn runs(&self) -> usize {
        2 * self.seeds
    }

    /// `None` if it was interrupted, and an error in words if any run failed.
    pub fn run(&self, at_once: usize, monitor: &Monitor<'_>) -> Option<Result<Savings, String>> {
        // The runs with peers take longer, so they come first.
        let results: Vec<OnceLock<SideResult>> = (0..self.runs()).map(|_| OnceLock::new()).collect();
        share_out(self.runs(), at_once, monitor, |position| {
            let partner = position.checked_sub(self.seeds).map(|earlier| &results[earlier]);
            results[position].get_or_init(|| self.run_side((position % self.seeds) as u64, partner, monitor));
        });
        let results: Option<Result<Vec<_>, _>> = results.into_iter().map(|it| it.into_inner()?).collect();
        Some(results?.map(|runs| self.compare(&runs[..self.seeds], &runs[self.seeds..])))
    }

    /// A run without peers has the same seed's run with them as its `partner`.
    fn run_side(
        &self,
        offset: u64,
        partner: Option<&OnceLock<SideResult>>,
        monitor: &Monitor<'_>,
    ) -> SideResult {
        let seed = self.scenario.seed().wrapping_add(offset);
        let scenario = self.scenario.with_seed(seed);
        let (side, scenario) = match (partner, scenario.config().warmup) {
            (None, _) => ("peers", scenario),
            (Some(_), Warmup::After(warmup)) => ("no peers", scenario.without_peers(warmup)),
            // With no caches to fill, it is measured from when its partner was.
            (Some(partner), Warmup::Until(_)) => {
                ("no peers", scenario.without_peers(partner.wait().as_ref()?.as_ref().ok()?.warmup))
            }
        };
        let name = format!("{side}, seed {seed}");
        let result = run_watched(&scenario.sampling_egress(), &name, monitor)?;
        Some(result.map_err(|error| format!("the run with {name} failed: {error}")))
    }

    fn compare(&self, with: &[SideRun], without: &[SideRun]) -> Savings {
        let config = self.scenario.config();
        let names: IndexSet<&String> =
            with.iter().chain(without).flat_map(|run| run.metrics.values.keys()).collect();
        let by_name = |values: &dyn Fn(&str) -> Vec<f64>| -> IndexMap<_, _> {
            names.iter().map(|&name| (name.clone(), Estimate::of(values(name)))).collect()
        };
        let pairs = |name: &str| -> Vec<(f64, f64)> {
            with.iter().zip(without).filter_map(|(a, b)| a.value(name).zip(b.value(name))).collect()
        };
        let mut savings = Savings {
            format: FORMAT,
            model: MODEL,
            seeds: self.seeds as u64,
            saved: SavedShares {
                bytes: saved_share(&pairs(SENT)),
                peak: saved_share(&pairs(PEAK)),
                bill: config.has_price().then(|| saved_share(&pairs(BILL))),
            },
            caveats: Vec::new(),
            with_peers: by_name(&|name| with.iter().filter_map(|run| run.value(name)).collect()),
            without_peers: by_name(&|name| without.iter().filter_map(|run| run.value(name)).collect()),
            differences: by_name(&|name| pairs(name).into_iter().map(|(a, b)| a - b).collect()),
            currency: config.has_price().then(|| config.bill.currency.clone()),
            traffic: traffic(with, without),
            assumptions: Vec::new(),
            scenario: self.scenario.to_toml(),
        };
        savings.caveats = caveats::of(config, &savings, with, without);
        savings.assumptions = assumptions::of(&self.scenario, &savings);
        savings
    }
}

/// A run of many blocks takes long, and differs little from seed to seed, so it gets fewer.
fn default_seeds(blocks: f64, fetches_far_ahead: bool) -> Seeds {
    /// With peers and without, these take about 40 s on two cores.
    const BLOCKS_IN_ALL: f64 = 5e6;
    // Such a selection tells its neighbours of every block, and fetches many that never play.
    let work = if fetches_far_ahead { 3.0 * blocks } else { blocks };
    Seeds(((BLOCKS_IN_ALL / work) as u64).clamp(2, Seeds::default().0))
}

/// It is empty if any seed has nothing to save from: the other seeds alone would be a biased sample.
fn saved_share(pairs: &[(f64, f64)]) -> Estimate {
    if pairs.iter().any(|&(_, without)| without == 0.0) {
        return Estimate::default();
    }
    let share = Estimate::of(pairs.iter().map(|(with, without)| 1.0 - with / without));
    Estimate { high: share.high.map(|high| high.min(1.0)), ..share }
}

fn traffic(with: &[SideRun], without: &[SideRun]) -> Vec<TrafficPoint> {
    // Ends of intervals are positive, so their bits sort as they do.
    let mut by_end = BTreeMap::<u64, [u64; 2]>::new();
    for (side, runs) in [with, without].into_iter().enumerate() {
        for &(end, bytes) in runs.iter().flat_map(|run| &run.traffic) {
            by_end.entry(end.to_bits()).or_default()[side] += bytes;
        }
    }
    let intervals = Vec::from_iter(by_end);
    let mut points = Vec::new();
    let mut start = 0.0;
    for stretch in intervals.chunks(intervals.len().div_ceil(MOST_POINTS).max(1)) {
        let time_s = f64::from_bits(stretch[stretch.len() - 1].0);
        let rate = |side: usize| {
            let bytes: u64 = stretch.iter().map(|(_, bytes)| bytes[side]).sum();
            8.0 * bytes as f64 / (time_s - start) / with.len() as f64
        };
        points.push(TrafficPoint { time_s, with_peers_bps: rate(0), without_peers_bps: rate(1) });
        start = time_s;
    }
    points
}

#[test]
fn a_saving_is_paired_seed_by_seed() {
    // The seeds differ a hundredfold, and each saves a quarter.
    let share = saved_share(&[(3.0, 4.0), (300.0, 400.0), (30.0, 40.0)]);
    assert_eq!(share, Estimate { mean: Some(0.25), low: Some(0.25), high: Some(0.25), seeds: 3 });
    assert_eq!(saved_share(&[(3.0, 4.0), (0.0, 0.0)]).mean, None);
    assert_eq!(saved_share(&[(0.0, 4.0), (1.0, 4.0)]).high, Some(1.0));
}

#[test]
fn a_large_run_gets_fewer_seeds_and_still_an_interval() {
    let seeds = [0.0, 1e6, 1.5e6, 1e9].map(|blocks| default_seeds(blocks, false).0);
    assert_eq!(seeds, [5, 5, 3, 2]);
}
