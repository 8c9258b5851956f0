//! `swarmlab reproduce`.

use std::path::Path;

use indexmap::IndexMap;
use serde::Serialize;

use super::execution::{Executed, Execution};
use super::{Outcome, console, verdicts};
use crate::experiment::{ClaimFindings, Experiment, ExperimentPlan, Findings, SYSTEMS};
use crate::model::{InputError, one_of};
use crate::plugin::Plugins;
use crate::run::{Error, write_json};

#[derive(clap::Args)]
pub struct ReproduceArguments {
    /// A published system, or an experiment file with claims [default: every system]
    system: Option<String>,
    /// Use every seed and the whole length of each run
    #[arg(long)]
    full: bool,
    /// Print the verdicts as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    execution: Execution,
}

#[derive(Serialize)]
struct ReproductionJson<'a> {
    /// What each system left out for lack of `--full`.
    shortcuts: IndexMap<&'a str, &'a [String]>,
    claims: Vec<SystemClaim<'a>>,
}

#[derive(Serialize)]
struct SystemClaim<'a> {
    system: &'a str,
    #[serde(flatten)]
    claim: &'a ClaimFindings,
}

pub fn reproduce(arguments: &ReproduceArguments, plugins: &Plugins) -> Result<Outcome, Error> {
    // A fault in the last system should not wait for the runs of the first.
    let mut plans = Vec::new();
    for (system, experiment) in experiments(arguments.system.as_deref(), !arguments.full)? {
        plans.push((system, ExperimentPlan::new(experiment, plugins)?));
    }
    let mut found = Vec::new();
    let mut overall = Outcome::Done;
    for (system, plan) in &mut plans {
        let system: &str = system;
        let hint =
            if plan.shortcuts.is_empty() { "" } else { ", scaled down; `--full` runs it at full size" };
        console::note(format_args!("reproducing {system}{hint}"));
        let out = arguments.execution.out.as_ref().map(|out| out.join(system));
        let Executed { findings, outcome } = arguments.execution.execute(plan, out.as_deref())?;
        match outcome {
            Outcome::Interrupted => return Ok(outcome),
            Outcome::Failed => overall = outcome,
            Outcome::Done => {}
        }
        let Some(findings) = findings else { continue };
        if !arguments.json {
            let gap = if found.is_empty() { "" } else { "\n" };
            console::print(|out| verdicts::write(out, &format!("{gap}{system}"), &findings))?;
        }
        found.push((system, findings));
    }
    if arguments.json {
        console::print(|out| write_json(out, &report(&found)))?;
    }
    if let Some(out) = arguments.execution.out.as_ref().filter(|_| !found.is_empty()) {
        super::report::of_reproduction(out)?;
    }
    Ok(overall)
}

fn experiments(wanted: Option<&str>, quick: bool) -> Result<Vec<(String, Experiment)>, InputError> {
    let chosen: Vec<_> = SYSTEMS.iter().filter(|(name, _)| wanted.is_none_or(|it| it == *name)).collect();
    if !chosen.is_empty() {
        let read =
            |&&(name, text): &&(&str, &str)| Ok((name.to_owned(), Experiment::built_in(name, text, quick)?));
        return chosen.iter().map(read).collect();
    }
    let Some(wanted) = wanted else {
        return Err(InputError::new("no system is built in", "name an experiment file with claims"));
    };
    let path = Path::new(wanted);
    if !path.is_file() {
        let message = format!("`{wanted}` is neither a published system nor a file");
        return Err(InputError::new(message, one_of(wanted, SYSTEMS.iter().map(|(name, _)| *name))));
    }
    let experiment = Experiment::load(path, quick)?;
    if !experiment.has_claims() {
        return Err(InputError::new(
            format!("{wanted} has no claims"),
            "add some, or use `swarmlab compare`",
        ));
    }
    Ok(vec![(path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), experiment)])
}

fn report<'a>(found: &'a [(&'a str, Findings)]) -> ReproductionJson<'a> {
    let claims =
        found.iter().flat_map(|(system, it)| it.claims.iter().map(|claim| SystemClaim { system, claim }));
    ReproductionJson {
        shortcuts: found.iter().map(|(system, it)| (*system, &it.shortcuts[..])).collect(),
        claims: claims.collect(),
    }
}
