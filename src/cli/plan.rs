//! `swarmlab plan`.

use std::collections::HashSet;
use std::io::{self, Write};
use std::ops::ControlFlow;

use serde_json::json;

use super::execution::{Execution, conclude};
use super::scenario_arguments::{ScenarioArguments, changes};
use super::{Outcome, console};
use crate::experiment::search::{Requirement, SearchRange, SearchRequest, Trial, ValueSearch};
use crate::experiment::{
    Findings, RunStore, Samples, Seeds, SweepFindings, Verdict, analyse, counted, estimate,
};
use crate::model::InputError;
use crate::plugin::Plugins;
use crate::run::{Error, write_json};
use crate::scenario::FORMAT;

#[derive(clap::Args)]
#[command(mut_arg("print_commands", |option| option.hide(true)))]
pub struct PlanArguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// The key to find the least value of, such as peers.home.cache
    #[arg(long, value_name = "KEY")]
    least: String,
    /// The range to search, as in --between '100 MB' '4 GB'
    #[arg(long, value_names = ["A", "B"], required = true, action = clap::ArgAction::Set, allow_negative_numbers = true)]
    between: Vec<String>,
    /// What must hold, as in --such-that 'offload >= 0.8' 'stall_ratio <= 1%'
    #[arg(long, value_name = "CONDITION", num_args = 1.., required = true)]
    such_that: Vec<String>,
    /// How many seeds to try each value with; an interval needs two [default: 5]
    #[arg(long, value_name = "N", value_parser = seeds)]
    seeds: Option<Seeds>,
    /// Stop when the answer is this close to a value that fails
    #[arg(long, value_name = "PERCENT", default_value = "2%", value_parser = percent)]
    precision: f64,
    /// Print the answer and the values tried as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    execution: Execution,
}

fn seeds(text: &str) -> Result<Seeds, &'static str> {
    let count = text.parse().ok().filter(|&count| count > 1);
    count.map(Seeds).ok_or("give at least 2, since a value is judged by its interval")
}

fn percent(text: &str) -> Result<f64, &'static str> {
    let number = text.strip_suffix('%').and_then(|number| number.trim().parse().ok());
    let number = number.filter(|number: &f64| (0.0..=100.0).contains(number));
    number.map(|number| number / 100.0).ok_or("give 0% to 100%, with the sign")
}

impl PlanArguments {
    fn request(&self) -> Result<SearchRequest, InputError> {
        if self.execution.print_commands {
            let message = "a search chooses each run by those before it, so it has no commands to print";
            return Err(InputError::new(message, "run it here, or with `--on slurm`"));
        }
        Ok(SearchRequest {
            scenario: self.scenario.scenario.clone(),
            set: changes(&self.scenario.set),
            key: self.least.trim().to_owned(),
            range: SearchRange::typed(&self.between[0], &self.between[1])?,
            conditions: self.such_that.iter().map(|it| Requirement::typed(it)).collect::<Result<_, _>>()?,
            seeds: self.seeds.unwrap_or_default(),
            precision: self.precision,
        })
    }
}

pub fn plan(arguments: &PlanArguments, plugins: &Plugins) -> Result<Outcome, Error> {
    let (execution, out) = (&arguments.execution, arguments.execution.out.as_deref());
    execution.check()?;
    let (mut search, mut warned) = (ValueSearch::new(arguments.request()?, plugins)?, HashSet::new());
    let mut store = None;
    while let Some(mut step) = search.next_step()? {
        step.plan.warnings.retain(|warning| warned.insert(warning.clone()));
        console::warn(&step.plan.warnings);
        // Only now is the input known to be good.
        store = out.map(RunStore::open).transpose()?;
        let results = match execution.gather(&step.plan, store.as_ref())? {
            ControlFlow::Continue(results) => results,
            ControlFlow::Break(outcome) => return Ok(outcome),
        };
        let has_failed = results.iter().any(Result::is_err);
        search.record(step, results);
        if has_failed {
            break;
        }
    }
    let (sweep, results) = search.as_sweep()?;
    // Values that are too low are bound to be in trouble, so only the answer's is warned of.
    let samples = Samples::new(&sweep, results);
    let mut findings = analyse(&samples);
    if findings.failures.is_empty() {
        findings.answer = Some(search.conclusion());
        findings.warnings.extend(search.warnings());
    }
    let outcome = conclude(&sweep, &samples, &findings, store.as_ref().zip(out));
    if !findings.failures.is_empty() {
        console::note("error: the search cannot go on without those runs");
        return Ok(outcome);
    }
    console::print(|out| match arguments.json {
        true => write_json(out, &as_json(&search, &findings)),
        false => write(out, &search, &findings.sweeps[0]),
    })?;
    Ok(outcome)
}

fn as_json(search: &ValueSearch<'_>, findings: &Findings) -> serde_json::Value {
    json!({
        "format": FORMAT,
        "key": search.request.key,
        "value": search.answer().map(|it| &search.trials[it].value),
        "metrics": search.answer().map(|it| &findings.cells[it].metrics),
        "tried": search.trials,
        "warnings": search.warnings(),
    })
}

fn write(out: &mut dyn Write, search: &ValueSearch<'_>, sweep: &SweepFindings) -> io::Result<()> {
    let SearchRequest { scenario, key, seeds, .. } = &search.request;
    let trials = &search.trials;
    let values = counted(trials.len(), "value");
    writeln!(out, "{}: {values} with {} seeds", scenario.display(), seeds.0)?;
    writeln!(
        out,
        "± is the 95% confidence interval. A value passes if its whole interval meets every condition.\n"
    )?;
    let header = [key].into_iter().chain(trials[0].metrics.keys()).map(String::as_str).chain(["passes"]);
    writeln!(out, "{}\n", console::table(header, trials.iter().map(|trial| row(trial, sweep))))?;
    writeln!(out, "{}.", search.conclusion())?;
    let below = &trials[..search.answer().unwrap_or(trials.len())];
    match below.iter().find(|it| it.verdict == Verdict::Unclear) {
        _ if below.is_empty() => {
            writeln!(out, "That is where the range begins, so a lower value may pass too.")
        }
        Some(it) => writeln!(out, "The lowest unclear value is {}: more seeds would settle it.", it.value),
        None => Ok(()),
    }
}

fn row(trial: &Trial, sweep: &SweepFindings) -> Vec<String> {
    let word = match trial.verdict {
        Verdict::Holds => "yes",
        Verdict::Unclear => "unclear",
        Verdict::Fails => "no",
    };
    let figures = trial.metrics.iter().map(|(metric, it)| estimate(metric, it) + &sweep.currency_of(metric));
    [trial.value.clone()].into_iter().chain(figures).chain([word.to_owned()]).collect()
}
