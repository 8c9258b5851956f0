//! Claims: words, and the conditions under which they hold.

mod comparison;
mod condition;
mod selector;

use std::collections::BTreeSet;

use serde::Deserialize;

use super::file::{MAIN, find_sweep};
use super::findings::{ClaimFindings, ConditionFindings, Verdict};
use super::metric::Metrics;
use super::place::Place;
use super::plan::Cell;
use super::samples::Samples;
use super::sweep::Sweep;
use crate::model::InputError;
use comparison::Comparison;
use condition::Condition;
use selector::Grid;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenClaim {
    claim: String,
    paper: Option<String>,
    #[serde(default)]
    ours: bool,
    sweep: Option<String>,
    conditions: Vec<Condition>,
}

pub struct Claim {
    written: WrittenClaim,
    /// What each condition comes to. None is empty.
    conditions: Vec<Vec<Comparison>>,
}

impl WrittenClaim {
    pub fn check(
        self,
        place: &Place,
        sweeps: &[Sweep],
        cells: &[Cell],
        metrics: &mut Metrics,
    ) -> Result<Claim, InputError> {
        if self.conditions.is_empty() {
            return Err(place.at("conditions").error("this claim has no conditions", "add at least one"));
        }
        let mut grid = Grid { sweeps, cells, metrics };
        let mut conditions = Vec::new();
        for (position, condition) in self.conditions.iter().enumerate() {
            let own = place.at("conditions").at(position);
            let sweep = match (&condition.sweep, &self.sweep) {
                (Some(name), _) => find_sweep(sweeps, name, &own.at("sweep"))?,
                (None, Some(name)) => find_sweep(sweeps, name, &place.at("sweep"))?,
                (None, None) => {
                    sweeps.iter().position(|it| sweeps.len() == 1 || it.name == MAIN).ok_or_else(|| {
                        place.error(
                            "this claim does not say which sweep it is about",
                            "add `sweep = \"NAME\"`",
                        )
                    })?
                }
            };
            conditions.push(condition.expand(sweep, &own, &mut grid)?);
        }
        Ok(Claim { written: self, conditions })
    }
}

impl Claim {
    pub fn judge(&self, samples: &Samples<'_>) -> ClaimFindings {
        let conditions: Vec<_> = self.conditions.iter().map(|all| judge_condition(all, samples)).collect();
        ClaimFindings {
            claim: self.written.claim.clone(),
            verdict: conditions.iter().map(|it| it.verdict).min().unwrap_or(Verdict::Unclear),
            measured: conditions.iter().map(|it| it.measured.as_str()).collect::<Vec<_>>().join("; "),
            paper: self.written.paper.clone(),
            ours: self.written.ours,
            conditions,
        }
    }
}

fn judge_condition(comparisons: &[Comparison], samples: &Samples<'_>) -> ConditionFindings {
    let judged: Vec<_> = comparisons.iter().map(|comparison| comparison.judge(samples)).collect();
    // A step of a trend is worth telling of only if it breaks the trend.
    let told: Vec<_> = comparisons
        .iter()
        .zip(&judged)
        .filter(|(it, (found, _))| !it.test.is_step || found.verdict != Verdict::Holds)
        .collect();
    let (weakest, _) = told
        .iter()
        .map(|(_, judged)| judged)
        .min_by(|a, b| a.0.verdict.cmp(&b.0.verdict).then(a.1.total_cmp(&b.1)))
        .expect("a condition compares something");
    let holding = told.iter().filter(|(_, (found, _))| found.verdict == Verdict::Holds).count();
    let measured = match told.len() {
        1 => weakest.measured.clone(),
        all => format!("{holding} of {all} hold, and the weakest is {}", weakest.measured),
    };
    let verdict = weakest.verdict;
    let terms =
        BTreeSet::from_iter(comparisons.iter().flat_map(Comparison::terms)).into_iter().cloned().collect();
    let limits = comparisons[0].limits();
    ConditionFindings {
        verdict,
        measured,
        terms,
        limits,
        comparisons: judged.into_iter().map(|(found, _)| found).collect(),
    }
}
