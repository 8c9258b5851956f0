//! From samples to findings.

use indexmap::{IndexMap, IndexSet};

use super::choice::ModellingChoice;
use super::findings::{
    Best, CellFindings, CellTrouble, ChoiceFindings, Difference, Estimate, FailedRun, Findings, Lead,
    SweepFindings,
};
use super::judging::judge;
use super::metric::{BILL, HEADLINES, ORIGIN_LOAD, QUALITY, higher_is_better};
use super::ranking::rank;
use super::samples::{Samples, paired};
use super::version::MODEL;
use crate::scenario::FORMAT;

pub fn analyse(samples: &Samples<'_>) -> Findings {
    let plan = samples.plan;
    let (mut sweeps, mut cells) = (Vec::new(), Vec::new());
    for (position, sweep) in plan.sweeps.iter().enumerate() {
        let own: Vec<usize> =
            (0..plan.own_cells().len()).filter(|&cell| plan.cells[cell].sweep == position).collect();
        cells.extend(own.iter().map(|&cell| cell_findings(samples, cell, own[0])));
        let mut configs = own.iter().map(|&cell| plan.cells[cell].scenario.config());
        let currency = configs.find(|config| config.has_price()).map(|config| config.bill.currency.clone());
        let metrics: Vec<String> = match sweep.metrics.is_empty() {
            true if plan.ranked.is_some() => vec![ORIGIN_LOAD.to_owned()],
            true => {
                let bill = samples.metrics.contains(BILL).then_some(BILL);
                let has_ladder = samples.metrics.contains("rungs.1.share");
                let quality = QUALITY.into_iter().filter(|_| has_ladder);
                HEADLINES.into_iter().chain(bill).chain(quality).map(String::from).collect()
            }
            false => sweep.metrics.iter().map(|(name, _)| name.clone()).collect(),
        };
        let axes =
            sweep.axes.iter().map(|axis| (axis.name.clone(), axis.labels().map(String::from).collect()));
        sweeps.push(SweepFindings {
            name: sweep.name.clone(),
            scenario: sweep.scenario.to_string_lossy().into_owned(),
            seeds: sweep.seeds.0,
            axes: axes.collect(),
            best: metrics
                .iter()
                .filter_map(|name| Some((name.clone(), best(samples, &own, name)?)))
                .collect(),
            metrics,
            currency,
        });
    }
    let failures = plan.jobs.iter().zip(&samples.results).filter_map(|(job, result)| {
        let error = result.as_ref().err()?.clone();
        Some(FailedRun { run: job.name.clone(), error, command: job.repeat.clone() })
    });
    let warnings: IndexSet<_> = samples.results.iter().flatten().flat_map(|run| &run.warnings).collect();
    Findings {
        format: FORMAT,
        model: MODEL,
        answer: None,
        shortcuts: plan.shortcuts.clone(),
        sweeps,
        cells,
        ranking: rank(samples),
        claims: plan.claims.iter().map(|claim| judge(claim, samples)).collect(),
        choices: plan.choices.iter().map(choice_findings).collect(),
        figures: plan.figures.clone(),
        failures: failures.collect(),
        warnings: warnings.into_iter().cloned().collect(),
    }
}

fn choice_findings(choice: &ModellingChoice) -> ChoiceFindings {
    ChoiceFindings {
        name: choice.name.clone(),
        choice: choice.question.clone(),
        ours: choice.ours.clone(),
        alternatives: choice.alternatives.iter().map(|it| it.label.clone()).collect(),
    }
}

fn cell_findings(samples: &Samples<'_>, position: usize, first: usize) -> CellFindings {
    let cell = &samples.plan.cells[position];
    let (mut metrics, mut differences) = (IndexMap::new(), IndexMap::new());
    for name in &samples.metrics {
        metrics.insert(name.clone(), Estimate::of(samples.series(position, name).into_values()));
        if position != first {
            let estimate = difference(samples, position, first, name);
            differences.insert(name.clone(), Difference { estimate, within_noise: estimate.within_noise() });
        }
    }
    let sweep = &samples.plan.sweeps[cell.sweep];
    CellFindings {
        sweep: sweep.name.clone(),
        labels: cell.labels.clone(),
        set: cell.set(),
        seeds: Some(cell.jobs.len() as u64).filter(|&seeds| seeds > sweep.seeds.0),
        metrics,
        differences,
        trouble: CellTrouble::of(samples, position),
    }
}

fn difference(samples: &Samples<'_>, cell: usize, from: usize, metric: &str) -> Estimate {
    Estimate::of(paired(&samples.series(cell, metric), &samples.series(from, metric)).map(|(_, a, b)| a - b))
}

fn best(samples: &Samples<'_>, cells: &[usize], metric: &str) -> Option<Best> {
    let sign = if higher_is_better(metric)? { -1.0 } else { 1.0 };
    let cost =
        |&cell: &usize| Some((cell, sign * Estimate::of(samples.series(cell, metric).into_values()).mean?));
    let mut measured: Vec<_> = cells.iter().filter_map(cost).collect();
    measured.sort_by(|a, b| a.1.total_cmp(&b.1));
    let (&(cell, _), others) = measured.split_first().filter(|(_, others)| !others.is_empty())?;
    let mut best = Best { cell, rivals: Vec::new(), lead: None };
    for &(other, _) in others {
        let behind = difference(samples, other, cell, metric);
        let by = if sign < 0.0 { behind.negated() } else { behind };
        if by.low > Some(0.0) {
            best.lead.get_or_insert(Lead { over: other, by });
        } else {
            best.rivals.push(other);
        }
    }
    best.rivals.sort_unstable();
    Some(best)
}
