//! What the runs measured, by cell, metric and seed.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::job::JobResult;
use super::metric::BY_KIND;
use super::plan::ExperimentPlan;
use super::record::RunMetrics;

/// A value for each seed that has one.
pub type ValuesBySeed = BTreeMap<u64, f64>;

pub struct Samples<'a> {
    pub(super) plan: &'a ExperimentPlan,
    /// In the order of the plan's jobs.
    pub results: Vec<JobResult>,
    /// Every name that any run has.
    pub(super) metrics: IndexSet<String>,
}

impl<'a> Samples<'a> {
    pub fn new(plan: &'a ExperimentPlan, results: Vec<JobResult>) -> Self {
        let names: IndexSet<&String> = results.iter().flatten().flat_map(|run| run.values.keys()).collect();
        let metrics = names.into_iter().cloned().collect();
        Self { plan, results, metrics }
    }

    /// A cell's finished runs, with their seeds.
    pub(super) fn runs(&self, cell: usize) -> impl Iterator<Item = (u64, &RunMetrics)> {
        self.plan.cells[cell].jobs.iter().filter_map(|&job| self.run(job))
    }

    fn run(&self, job: usize) -> Option<(u64, &RunMetrics)> {
        Some((self.plan.jobs[job].scenario.seed(), self.results[job].as_ref().ok()?))
    }

    /// A kind of message that only other runs sent counts as 0. One that none sent may be a misspelling.
    pub(super) fn value(&self, run: &RunMetrics, metric: &str) -> Option<f64> {
        let unsent = || (metric.starts_with(BY_KIND) && self.metrics.contains(metric)).then_some(0.0);
        run.values.get(metric).copied().unwrap_or_else(unsent)
    }

    /// A value for each seed of a cell's sweep in turn, so that sweeps whose seeds start elsewhere line up.
    pub(super) fn rounds(&self, cell: usize, metric: &str) -> Vec<Option<f64>> {
        let value = |&job: &usize| self.value(self.results[job].as_ref().ok()?, metric);
        let cell = &self.plan.cells[cell];
        cell.jobs.iter().take(self.plan.sweeps[cell.sweep].seeds.0 as usize).map(value).collect()
    }

    pub(super) fn series(&self, cell: usize, metric: &str) -> ValuesBySeed {
        self.first_of_series(cell, metric, usize::MAX)
    }

    /// Of no more than the cell's first so many seeds.
    pub(super) fn first_of_series(&self, cell: usize, metric: &str, seeds: usize) -> ValuesBySeed {
        let runs = self.plan.cells[cell].jobs.iter().take(seeds).filter_map(|&job| self.run(job));
        runs.filter_map(|(seed, run)| Some((seed, self.value(run, metric)?))).collect()
    }
}

/// Both values of each seed that both series have.
pub fn paired<'a>(
    first: &'a ValuesBySeed,
    second: &'a ValuesBySeed,
) -> impl Iterator<Item = (u64, f64, f64)> + 'a {
    first.iter().filter_map(|(&seed, &value)| Some((seed, value, *second.get(&seed)?)))
}
