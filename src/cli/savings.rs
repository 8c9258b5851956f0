//! `swarmlab savings`.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::execution::{at_once, with_monitor};
use super::scenario_arguments::ScenarioArguments;
use super::{Outcome, console, memory, report};
use crate::experiment::Seeds;
use crate::experiment::savings::{ComparedFigure, Savings, SavingsPlan, prepare_folder};
use crate::plugin::Plugins;
use crate::run::{Error, write_json};
use crate::scenario::Footprint;

#[derive(clap::Args)]
pub struct SavingsArguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// How many seeds to run with peers, and again without [default: 5, or down to 2 for a large run]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    seeds: Option<u64>,
    /// Save the figures and a report of one page in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How many runs at once [default: the cores]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Print every metric as JSON
    #[arg(long)]
    json: bool,
}

pub fn savings(arguments: &SavingsArguments, plugins: Plugins) -> Result<Outcome, Error> {
    let scenario = arguments.scenario.draft(plugins)?.check()?;
    console::warn(scenario.warnings());
    let footprint = Footprint::of(&scenario, &scenario.catalog()?);
    let plan = SavingsPlan::new(scenario, arguments.seeds.map(Seeds))?;
    let at_once = at_once(arguments.jobs).min(plan.runs());
    console::warn(memory::advice(at_once, &footprint).warning.as_slice());
    arguments.out.as_deref().map(prepare_folder).transpose()?;
    let savings = match with_monitor(plan.runs(), |monitor| plan.run(at_once, monitor)) {
        Some(Ok(savings)) => savings,
        Some(Err(error)) => {
            console::note(format_args!("error: {error}"));
            return Ok(Outcome::Failed);
        }
        None => {
            console::note("interrupted");
            return Ok(Outcome::Interrupted);
        }
    };
    if arguments.json {
        console::warn(&Vec::from_iter(savings.caveats.iter().map(|caveat| caveat.text.clone())));
        if let Some(hint) = savings.answer().hint {
            console::note(hint);
        }
    }
    console::print(|out| if arguments.json { write_json(out, &savings) } else { write(out, &savings) })?;
    if let Some(out) = &arguments.out {
        savings.save(out, &report::name(out))?;
        console::note(format_args!("the report is {}", out.join("report.html").display()));
    }
    Ok(Outcome::Done)
}

fn write(out: &mut dyn Write, savings: &Savings) -> io::Result<()> {
    let answer = savings.answer();
    writeln!(out, "{}.\n{}\n", answer.headline, answer.basis)?;
    for caveat in &savings.caveats {
        writeln!(out, "  WARNING: {}", caveat.text)?;
    }
    if !savings.caveats.is_empty() {
        writeln!(out)?;
    }
    writeln!(out, "{}\n", table("saved", &answer.costs))?;
    writeln!(out, "{}\n", table("change", &answer.service))?;
    writeln!(out, "{}", answer.uploads)?;
    if let Some(month) = savings.month() {
        writeln!(out, "{month}")?;
    }
    answer.hint.map_or(Ok(()), |hint| writeln!(out, "{hint}"))
}

fn table(change: &str, figures: &[ComparedFigure]) -> String {
    let rows = figures.iter().map(|it| [&it.label, &it.without_peers, &it.with_peers, &it.change]);
    console::table(["", "without peers", "with peers", change], rows)
}
