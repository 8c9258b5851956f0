//! The search for the least value of a key that meets some conditions: a survey of the range, and
//! then bisection. Each step is a sweep, which the caller carries out.

mod range;
mod requirement;
mod trial;

use std::collections::HashMap;
use std::path::PathBuf;

use indexmap::IndexMap;
use range::Candidate;
pub use range::SearchRange;
pub use requirement::Requirement;
pub use trial::Trial;

use super::file::Experiment;
use super::findings::Verdict;
use super::job::JobResult;
use super::location::SourceLocation;
use super::plan::ExperimentPlan;
use super::samples::Samples;
use super::sweep::{KeyChange, Level, Seeds, SweepAxis};
use super::wording::and_list;
use crate::model::InputError;
use crate::plugin::Plugins;
use crate::scenario::Draft;

/// What the user wants to know.
pub struct SearchRequest {
    pub scenario: PathBuf,
    pub set: Vec<KeyChange>,
    pub key: String,
    pub range: SearchRange,
    pub conditions: Vec<Requirement>,
    pub seeds: Seeds,
    /// The search ends when the answer is no more than this share above a value that will not do.
    pub precision: f64,
}

pub struct ValueSearch<'a> {
    pub request: SearchRequest,
    plugins: &'a Plugins,
    /// From the least value up.
    pub trials: Vec<Trial>,
    /// By the key of their job.
    results: HashMap<String, JobResult>,
}

/// Values to try, and the runs that try them.
pub struct SearchStep {
    values: Vec<Candidate>,
    pub plan: ExperimentPlan,
}

impl<'a> ValueSearch<'a> {
    pub fn new(mut request: SearchRequest, plugins: &'a Plugins) -> Result<Self, InputError> {
        let SearchRequest { scenario, set, key, range, .. } = &mut request;
        if let Some(change) = set.iter().find(|change| change.key == *key) {
            return Err(change
                .location
                .error(format!("`{key}` is both set and searched for"), "remove this"));
        }
        if key == "seed" {
            let remedy = "name a key that has an amount, such as origin.uplink";
            return Err(SourceLocation::option("--least seed")
                .error("every value is tried on the same seeds", remedy));
        }
        let draft = Draft::load(scenario)?.plugins(plugins.clone());
        let draft = set.iter().try_fold(draft, |draft, change| draft.set(&change.key, &change.value))?;
        range.allow_fractions_if(|value| draft.set(key, value).and_then(Draft::check).is_ok());
        Ok(Self { request, plugins, trials: Vec::new(), results: HashMap::new() })
    }

    /// `None` once the search is over. The first step has both ends of the range, and so checks them.
    pub fn next_step(&self) -> Result<Option<SearchStep>, InputError> {
        let values = match self.trials.is_empty() {
            true => self.request.range.survey(),
            false => Vec::from_iter(self.next_value()),
        };
        (!values.is_empty()).then(|| Ok(SearchStep { plan: self.plan(&values)?, values })).transpose()
    }

    /// Halves the lowest gap in which all conditions may hold: each does at one of its ends. That
    /// also finds a window between a condition that wants more and one that wants less.
    fn next_value(&self) -> Option<Candidate> {
        let mut gaps = self.trials.windows(2).take_while(|gap| gap[0].verdict != Verdict::Holds);
        gaps.find_map(|gap| {
            let low = &gap[0];
            let high = &gap[1];
            let may_hold = low.verdicts.iter().zip(&high.verdicts).all(|(a, b)| *a.max(b) == Verdict::Holds);
            let is_wide = high.amount > low.amount * (1.0 + self.request.precision);
            self.request.range.between(&low.candidate(), &high.candidate()).filter(|_| may_hold && is_wide)
        })
    }

    pub fn record(&mut self, SearchStep { values, plan }: SearchStep, results: Vec<JobResult>) {
        let samples = Samples::new(&plan, results);
        let trial = |(cell, value)| Trial::new(value, &samples, cell, &self.request.conditions);
        self.trials.extend(values.into_iter().enumerate().map(trial));
        self.trials.sort_by(|a, b| a.amount.total_cmp(&b.amount));
        self.results.extend(plan.jobs.iter().map(|job| job.key.clone()).zip(samples.results));
    }

    /// The position among the trials of the least value that meets every condition.
    pub fn answer(&self) -> Option<usize> {
        self.trials.iter().position(|trial| trial.verdict == Verdict::Holds)
    }

    /// The answer in one sentence.
    pub fn conclusion(&self) -> String {
        let SearchRequest { key, conditions, .. } = &self.request;
        let wanted = and_list(conditions.iter().map(|it| &it.text));
        let low = &self.trials[0].value;
        let high = &self.trials[self.trials.len() - 1].value;
        match self.answer() {
            None => format!("No value of {key} from {low} to {high} was found with {wanted}"),
            Some(it) => format!("The least {key} with {wanted} is {}", self.trials[it].value),
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        trial::warnings(&self.trials)
    }

    /// All the trials as one sweep, with the results of its jobs.
    pub fn as_sweep(&self) -> Result<(ExperimentPlan, Vec<JobResult>), InputError> {
        let plan = self.plan(&Vec::from_iter(self.trials.iter().map(Trial::candidate)))?;
        let results = plan.jobs.iter().map(|job| self.results.get(&job.key).cloned()).collect::<Option<_>>();
        let changed = || InputError::new("an input has changed during the search", "give the command again");
        Ok((plan, results.ok_or_else(changed)?))
    }

    fn plan(&self, values: &[Candidate]) -> Result<ExperimentPlan, InputError> {
        let SearchRequest { scenario, set, key, range, conditions, seeds, .. } = &self.request;
        let location = SourceLocation::option(&format!("--least {key} {}", range.typed));
        let level = |value: &Candidate| Level {
            label: value.text.clone(),
            changes: vec![KeyChange {
                key: key.clone(),
                value: value.text.clone(),
                location: location.clone(),
            }],
        };
        let axis = SweepAxis { name: key.clone(), levels: values.iter().map(level).collect(), location };
        let mut experiment = Experiment::of_scenario(scenario);
        experiment.amend(set, &[axis], Some(*seeds))?;
        let metrics: IndexMap<_, _> =
            conditions.iter().map(|it| (it.metric.clone(), it.location.clone())).collect();
        experiment.sweeps[0].metrics = metrics.into_iter().collect();
        ExperimentPlan::new(experiment, self.plugins)
    }
}
