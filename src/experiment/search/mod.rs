//! The search for the least value of a key that meets some conditions: a survey of the range, and
//! then bisection. Each step is a sweep, which the caller carries out.

mod range;
mod requirement;
mod trial;

use std::collections::HashMap;
use std::path::PathBuf;

use indexmap::IndexMap;
use range::Candidate;
pub use range::Range;
pub use requirement::Requirement;
pub use trial::Trial;

use super::file::Experiment;
use super::findings::Verdict;
use super::job::Ending;
use super::place::Place;
use super::plan::Plan;
use super::samples::Samples;
use super::sweep::{Axis, Change, Level, Seeds};
use crate::cache::Policies;
use crate::model::InputError;
use crate::scenario::Draft;

/// What the user wants to know.
pub struct Question {
    pub scenario: PathBuf,
    pub set: Vec<Change>,
    pub key: String,
    pub range: Range,
    pub conditions: Vec<Requirement>,
    pub seeds: Seeds,
    /// The search ends when the answer is no more than this share above a value that will not do.
    pub precision: f64,
}

pub struct Search<'a> {
    pub question: Question,
    policies: &'a Policies,
    /// From the least value up.
    pub trials: Vec<Trial>,
    /// By the key of their job.
    endings: HashMap<String, Ending>,
}

/// Values to try, and the runs that try them.
pub struct Step {
    values: Vec<Candidate>,
    pub plan: Plan,
}

impl<'a> Search<'a> {
    pub fn new(mut question: Question, policies: &'a Policies) -> Result<Self, InputError> {
        let Question { scenario, set, key, range, .. } = &mut question;
        if let Some(change) = set.iter().find(|change| change.key == *key) {
            return Err(change.place.error(format!("`{key}` is both set and searched for"), "remove this"));
        }
        if key == "seed" {
            let remedy = "name a key that has an amount, such as origin.uplink";
            return Err(Place::option("--least seed").error("every value is tried on the same seeds", remedy));
        }
        let draft = Draft::load(scenario)?.policies(policies.clone());
        let draft = set.iter().try_fold(draft, |draft, change| draft.set(&change.key, &change.value))?;
        range.allow_fractions_if(|value| draft.set(key, value).and_then(Draft::check).is_ok());
        Ok(Self { question, policies, trials: Vec::new(), endings: HashMap::new() })
    }

    /// `None` once the search is over. The first step has both ends of the range, and so checks them.
    pub fn next_step(&self) -> Result<Option<Step>, InputError> {
        let values = match self.trials.is_empty() {
            true => self.question.range.survey(),
            false => Vec::from_iter(self.next_value()),
        };
        (!values.is_empty()).then(|| Ok(Step { plan: self.plan(&values)?, values })).transpose()
    }

    /// Halves the lowest gap in which all conditions may hold: each does at one of its ends. That
    /// also finds a window between a condition that wants more and one that wants less.
    fn next_value(&self) -> Option<Candidate> {
        let mut gaps = self.trials.windows(2).take_while(|gap| gap[0].verdict != Verdict::Holds);
        gaps.find_map(|gap| {
            let (low, high) = (&gap[0], &gap[1]);
            let may_hold = low.verdicts.iter().zip(&high.verdicts).all(|(a, b)| *a.max(b) == Verdict::Holds);
            let is_wide = high.amount > low.amount * (1.0 + self.question.precision);
            self.question.range.between(&low.candidate(), &high.candidate()).filter(|_| may_hold && is_wide)
        })
    }

    pub fn record(&mut self, Step { values, plan }: Step, endings: Vec<Ending>) {
        let samples = Samples::new(&plan, endings);
        let trial = |(cell, value)| Trial::new(value, &samples, cell, &self.question.conditions);
        self.trials.extend(values.into_iter().enumerate().map(trial));
        self.trials.sort_by(|a, b| a.amount.total_cmp(&b.amount));
        self.endings.extend(plan.jobs.iter().map(|job| job.key.clone()).zip(samples.endings));
    }

    /// The position among the trials of the least value that meets every condition.
    pub fn answer(&self) -> Option<usize> {
        self.trials.iter().position(|trial| trial.verdict == Verdict::Holds)
    }

    pub fn doubts(&self) -> Vec<String> {
        trial::doubts(&self.trials)
    }

    /// All the trials as one sweep, with the endings of its jobs.
    pub fn as_sweep(&self) -> Result<(Plan, Vec<Ending>), InputError> {
        let plan = self.plan(&Vec::from_iter(self.trials.iter().map(Trial::candidate)))?;
        let endings = plan.jobs.iter().map(|job| self.endings.get(&job.key).cloned()).collect::<Option<_>>();
        let changed = || InputError::new("an input has changed during the search", "give the command again");
        Ok((plan, endings.ok_or_else(changed)?))
    }

    fn plan(&self, values: &[Candidate]) -> Result<Plan, InputError> {
        let Question { scenario, set, key, range, conditions, seeds, .. } = &self.question;
        let place = Place::option(&format!("--least {key} {}", range.typed));
        let level = |value: &Candidate| Level {
            label: value.text.clone(),
            changes: vec![Change { key: key.clone(), value: value.text.clone(), place: place.clone() }],
        };
        let axis = Axis { name: key.clone(), levels: values.iter().map(level).collect(), place };
        let mut experiment = Experiment::of_scenario(scenario);
        experiment.amend(set, &[axis], Some(*seeds))?;
        let metrics: IndexMap<_, _> =
            conditions.iter().map(|it| (it.metric.clone(), it.place.clone())).collect();
        experiment.sweeps[0].metrics = metrics.into_iter().collect();
        Plan::new(experiment, self.policies)
    }
}
