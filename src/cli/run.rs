//! `swarmlab run`.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::Ordering;

use super::scenario_arguments::ScenarioArguments;
use super::traces::{TraceArguments, Traces};
use super::{Outcome, console, summary};
use crate::cache::Policies;
use crate::model::InputError;
use crate::report::{self, SavedRun, run_page};
use crate::run::{Error, Folder, Results, Run, write_json};
use crate::runtime::{Clock, Threads};
use crate::scenario::Scenario;

const MOST_THREADS: usize = 1_024;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Use this seed, not the scenario's
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Save the results in this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results and traces
    #[arg(long)]
    force: bool,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    /// How emulated time passes
    #[arg(long, value_enum, default_value = "virtual")]
    clock: ClockKind,
    /// Emulated seconds a second, on the real clock [default: 1]
    #[arg(long, value_name = "X", value_parser = speed, allow_negative_numbers = true)]
    speed: Option<f64>,
    /// How many threads to use; on the virtual clock the results do not depend on it
    #[arg(long, value_name = "N|auto", default_value = "auto", value_parser = threads)]
    threads: Threads,
    #[command(flatten)]
    traces: TraceArguments,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum ClockKind {
    /// As fast as possible, and the same every time
    Virtual,
    /// With the wall clock
    Real,
}

fn speed(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|speed| (1e-6..=1e9).contains(speed))
        .ok_or("give a number from 0.000001 to 1000000000")
}

fn threads(text: &str) -> Result<Threads, String> {
    match text.parse::<NonZeroUsize>() {
        Ok(threads) if threads.get() <= MOST_THREADS => Ok(Threads::Exactly(threads)),
        _ if text == "auto" => Ok(Threads::Auto),
        _ => Err(format!("give `auto`, or a number from 1 to {MOST_THREADS}")),
    }
}

impl Arguments {
    fn clock(&self) -> Result<Clock, InputError> {
        // Threads would only queue up to write, and shuffle the lines.
        let threads =
            if self.threads == Threads::Auto && self.traces.any() { Threads::ONE } else { self.threads };
        match (self.clock, self.speed) {
            (ClockKind::Real, speed) => Ok(Clock::Real(speed.unwrap_or(1.0), threads)),
            (ClockKind::Virtual, None) => Ok(Clock::Virtual(threads)),
            (ClockKind::Virtual, Some(_)) => Err(InputError::new(
                "the virtual clock has no speed: it runs as fast as it can",
                "add `--clock real`, or remove `--speed`",
            )),
        }
    }
}

pub fn run(arguments: &Arguments, policies: Policies) -> Result<Outcome, Error> {
    let clock = arguments.clock()?;
    let scenario = arguments.scenario.draft(policies)?.check()?;
    let scenario = scenario.with_seed(arguments.seed.unwrap_or(scenario.seed()));
    console::warn(scenario.warnings());
    let folder = arguments.out.as_deref().map(|out| Folder::prepare(out, arguments.force)).transpose()?;
    arguments.out.as_deref().map(report::check_replaceable).transpose()?;
    let traces = Traces::open(&arguments.traces, arguments.force)?;
    let results = traces.during(|| watch(&scenario, clock, !arguments.traces.prints()));
    let traced = traces.close();
    let results = results?;
    console::warn(results.warnings());

    // Whatever else fails, the figures of a long run are still shown.
    let saved = folder.map(|folder| folder.save(&results)).transpose();
    console::print(|out| match arguments.json {
        true => write_json(out, results.summary()),
        false => summary::write(out, &arguments.scenario.scenario.to_string_lossy(), &results),
    })?;
    saved?;
    traced?;
    if let Some(out) = &arguments.out {
        report::save(out, &run_page(&super::report::name(out), &SavedRun::of(&results)))?;
        console::note(format_args!("results are in {}", out.display()));
    }
    Ok(if results.summary().complete { Outcome::Done } else { Outcome::Interrupted })
}

fn watch(scenario: &Scenario, clock: Clock, show_progress: bool) -> Result<Results, Error> {
    let interrupted = console::interruption();
    let bar = show_progress.then(|| console::progress(scenario.duration().as_nanos()));
    let mut run = Run::start(scenario, clock)?;
    while run.step()? && !interrupted.load(Ordering::Relaxed) {
        if let Some(bar) = &bar {
            bar.set_message(format!("{} of {}", run.now().rounded(), scenario.duration().rounded()));
            bar.set_position(run.now().as_nanos());
        }
    }
    run.finish()
}
