//! Holds claims against what the runs measured.

use std::collections::{BTreeMap, BTreeSet};

use super::claim::{Claim, Comparison, Conditions, Operand, Reference};
use super::dependence::Dependence;
use super::findings::{
    AlternativeFindings, ClaimFindings, ClaimSource, ComparisonFindings, ConditionFindings, Estimate, Term,
    Verdict,
};
use super::looks::Looks;
use super::samples::{Samples, ValuesBySeed, paired};
use super::sentence::Sentence;

/// A claim under one reading of its paper.
struct JudgedReading {
    verdict: Verdict,
    conditions: Vec<ConditionFindings>,
    /// How many seeds each cell needs for the next look at what is unclear.
    wanted: Vec<(usize, usize)>,
}

struct JudgedComparison {
    findings: ComparisonFindings,
    /// How far it is from the nearer bound, on average. It is negative on the wrong side.
    room: f64,
    is_step: bool,
    /// The seeds of its next look, if it is unclear and has one left.
    next_look: Option<usize>,
}

pub fn judge(Claim { written, conditions, alternatives }: &Claim, samples: &Samples<'_>) -> ClaimFindings {
    let choices = &samples.plan.choices;
    let ours = judge_reading(conditions, samples);
    let mut tried = Vec::new();
    for (id, conditions) in alternatives {
        let reading = judge_reading(conditions, samples);
        tried.push(AlternativeFindings {
            choice: choices[id.choice].name.clone(),
            label: id.of(choices).label.clone(),
            verdict: reading.verdict,
            measured: reading.measured(),
        });
    }
    let Dependence { verdict, depends_on, proviso } = Dependence::of(ours.verdict, &tried, choices);
    ClaimFindings {
        claim: written.claim.clone(),
        verdict,
        measured: ours.measured(),
        paper: written.paper.clone(),
        ours: written.source() == ClaimSource::Ours,
        source: written.source(),
        section: written.section.clone(),
        depends_on,
        proviso,
        conditions: ours.conditions,
        alternatives: tried,
    }
}

/// The cells that need more seeds to settle an unclear claim, each with the number that it should have.
pub fn seeds_wanted(samples: &Samples<'_>) -> BTreeMap<usize, usize> {
    let mut wanted = BTreeMap::new();
    for claim in &samples.plan.claims {
        for conditions in claim.alternatives.iter().map(|(_, it)| it).chain([&claim.conditions]) {
            for (cell, seeds) in judge_reading(conditions, samples).wanted {
                let most = wanted.entry(cell).or_insert(seeds);
                *most = seeds.max(*most);
            }
        }
    }
    wanted
}

impl JudgedReading {
    fn measured(&self) -> String {
        self.conditions.iter().map(|it| it.measured.as_str()).collect::<Vec<_>>().join("; ")
    }
}

fn judge_reading(conditions: &Conditions, samples: &Samples<'_>) -> JudgedReading {
    let count = conditions.iter().flatten().count();
    let mut reading = JudgedReading { verdict: Verdict::Holds, conditions: Vec::new(), wanted: Vec::new() };
    for comparisons in conditions {
        let judged: Vec<_> = comparisons.iter().map(|it| judge_comparison(it, count, samples)).collect();
        for (comparison, judged) in comparisons.iter().zip(&judged) {
            if let Some(seeds) = judged.next_look {
                reading.wanted.extend(comparison.terms().map(|term| (term.cell, seeds)));
            }
        }
        let condition = summarise(comparisons, judged);
        reading.verdict = reading.verdict.min(condition.verdict);
        reading.conditions.push(condition);
    }
    if reading.verdict == Verdict::Fails {
        reading.wanted.clear();
    }
    reading
}

fn summarise(comparisons: &[Comparison], judged: Vec<JudgedComparison>) -> ConditionFindings {
    let holds = |it: &JudgedComparison| it.findings.verdict == Verdict::Holds;
    // A step of a trend is worth telling of only if it breaks the trend.
    let told: Vec<_> = judged.iter().filter(|it| !(it.is_step && holds(it))).collect();
    let weakest = told
        .iter()
        .min_by(|a, b| a.findings.verdict.cmp(&b.findings.verdict).then(a.room.total_cmp(&b.room)))
        .expect("a condition compares something");
    let ComparisonFindings { verdict, measured, .. } = &weakest.findings;
    let count = match (told.iter().filter(|it| holds(it)).count(), told.len()) {
        (_, 1) => String::new(),
        (holding, all) if holding == all => format!("all {all} comparisons hold. The closest: "),
        (0, all) => format!("none of {all} comparisons holds. The worst: "),
        (1, all) => format!("1 of {all} comparisons holds. The worst: "),
        (holding, all) => format!("{holding} of {all} comparisons hold. The worst: "),
    };
    let terms = BTreeSet::from_iter(comparisons.iter().flat_map(Comparison::terms));
    ConditionFindings {
        verdict: *verdict,
        measured: count + measured,
        terms: terms.into_iter().cloned().collect(),
        limits: comparisons[0].limits(),
        comparisons: judged.into_iter().map(|it| it.findings).collect(),
    }
}

/// A comparison across sweeps goes by the one with the fewest seeds and the least budget.
fn looks(comparison: &Comparison, in_claim: usize, samples: &Samples<'_>) -> Looks {
    let plan = samples.plan;
    let sweeps = || comparison.terms().map(|term| &plan.sweeps[plan.cells[term.cell].sweep]);
    let seeds = || sweeps().map(|sweep| sweep.seeds.0 as usize);
    match sweeps().map(|sweep| sweep.most_seeds.map(|most| most.0 as usize)).min().flatten() {
        Some(budget) => Looks::doubling(seeds().min().unwrap_or(1), budget, in_claim),
        None => Looks::once(seeds().max().unwrap_or(1)),
    }
}

fn judge_comparison(comparison: &Comparison, in_claim: usize, samples: &Samples<'_>) -> JudgedComparison {
    let looks = looks(comparison, in_claim, samples);
    let run = comparison.terms().map(|term| samples.plan.cells[term.cell].jobs.len()).min().unwrap_or(0);
    let outcome = comparison.test.apply_in_turn(&looks, run, |seeds| pairs(comparison, seeds, samples));
    let pairs = &outcome.pairs;
    let confidence = looks.confidence().holds;
    let value = Estimate::with_confidence(pairs.iter().map(|&(subject, _)| subject), confidence);
    let sentence = Sentence::new(comparison, samples.plan);
    let (measured, difference) = match &comparison.reference {
        _ if pairs.is_empty() => (sentence.unmeasured(), None),
        Reference::Constant(_) => (sentence.alone(&value), None),
        Reference::Measured(other) => {
            let reference = Estimate::of(pairs.iter().map(|&(_, reference)| reference));
            let difference = Estimate::with_confidence(pairs.iter().map(|(a, b)| a - b), confidence);
            (sentence.against(&value, other, &reference, &difference), Some(difference))
        }
    };
    let caveat = match pairs.len() {
        1 => ", from one seed".to_owned(),
        seeds if seeds > 1 && looks.seeds().len() > 1 => format!(", from {seeds} seeds"),
        _ => String::new(),
    };
    let findings =
        ComparisonFindings { verdict: outcome.verdict, measured: measured + &caveat, value, difference };
    JudgedComparison {
        findings,
        room: outcome.room,
        is_step: comparison.test.is_step,
        next_look: outcome.next_look,
    }
}

/// The subject and the reference, for each of the first so many seeds that has both.
fn pairs(comparison: &Comparison, seeds: usize, samples: &Samples<'_>) -> Vec<(f64, f64)> {
    let subject = series(&comparison.subject, seeds, samples);
    match &comparison.reference {
        Reference::Constant(number) => subject.values().map(|&value| (value, *number)).collect(),
        Reference::Measured(other) => {
            paired(&subject, &series(other, seeds, samples)).map(|(_, a, b)| (a, b)).collect()
        }
    }
}

fn series(operand: &Operand, seeds: usize, samples: &Samples<'_>) -> ValuesBySeed {
    let of = |term: &Term| samples.first_of_series(term.cell, &term.metric, seeds);
    match &operand.minus {
        None => of(&operand.term),
        Some(minus) => paired(&of(&operand.term), &of(minus)).map(|(seed, a, b)| (seed, a - b)).collect(),
    }
}
