//! `swarmlab run`.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::scenario_arguments::ScenarioArguments;
use super::traces::{TraceArguments, Traces};
use super::{Outcome, console, memory, serve, summary};
use crate::model::{InputError, Time};
use crate::plugin::Plugins;
use crate::report::{self, Dashboard, EndedRun, SPEEDS, SavedRun, run_page, watchable_speed};
use crate::run::{Error, Folder, Results, Run, trouble, write_json};
use crate::runtime::{Clock, Threads};
use crate::scenario::{Footprint, Scenario};

const MOST_THREADS: usize = 1_024;

#[derive(clap::Args)]
pub struct RunArguments {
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
    /// Emulated seconds a second, on the real clock [default: 1] or with --serve [default: a run takes a few minutes]
    #[arg(long, value_name = "X", value_parser = speed, allow_negative_numbers = true)]
    speed: Option<f64>,
    /// How many threads to use; on the virtual clock the results do not depend on it
    #[arg(long, value_name = "N|auto", default_value = "auto", value_parser = threads)]
    threads: Threads,
    /// Watch and steer the run in a browser, and offer /metrics, at this port or address [default: 127.0.0.1:7878]
    #[arg(long, value_name = "ADDRESS", value_parser = serve::address, num_args = 0..=1, default_missing_value = "7878")]
    serve: Option<SocketAddr>,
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
        .filter(|speed| SPEEDS.contains(speed))
        .ok_or("give a number from 0.000001 to 1000000000")
}

fn threads(text: &str) -> Result<Threads, String> {
    match text.parse::<NonZeroUsize>() {
        Ok(threads) if threads.get() <= MOST_THREADS => Ok(Threads::Exactly(threads)),
        _ if text == "auto" => Ok(Threads::Auto),
        _ => Err(format!("give `auto`, or a number from 1 to {MOST_THREADS}")),
    }
}

impl RunArguments {
    fn clock(&self) -> Result<Clock, InputError> {
        // Threads would only queue up to write, and shuffle the lines.
        let threads =
            if self.threads == Threads::Auto && self.traces.any() { Threads::ONE } else { self.threads };
        match (self.clock, self.speed) {
            (ClockKind::Real, speed) => Ok(Clock::Real(speed.unwrap_or(1.0), threads)),
            (ClockKind::Virtual, Some(_)) if self.serve.is_none() => Err(InputError::new(
                "the virtual clock has no speed: it runs as fast as it can",
                "add `--clock real` or `--serve`, or remove `--speed`",
            )),
            (ClockKind::Virtual, _) => Ok(Clock::Virtual(threads)),
        }
    }
}

pub fn run(arguments: &RunArguments, plugins: Plugins) -> Result<Outcome, Error> {
    let clock = arguments.clock()?;
    let scenario = arguments.scenario.draft(plugins)?.check()?;
    let scenario = scenario.with_seed(arguments.seed.unwrap_or(scenario.seed()));
    let name = arguments.scenario.scenario.to_string_lossy();
    console::warn(scenario.warnings());
    console::warn(memory::shortage(&Footprint::of(&scenario, &scenario.catalog()?)).as_slice());
    // A busy port should leave no folder or trace behind.
    let mut dashboard = arguments.serve.map(|address| serve::open(address, &name)).transpose()?;
    let folder = arguments.out.as_deref().map(|out| Folder::prepare(out, arguments.force)).transpose()?;
    arguments.out.as_deref().map(report::check_replaceable).transpose()?;
    let traces = Traces::open(&arguments.traces, arguments.force)?;
    let interrupted = &console::interruption();
    let outcome = traces.during(|| carry_out(arguments, &scenario, clock, dashboard.as_mut(), interrupted));
    let traced = traces.close();
    let (results, ended) = outcome?;
    if arguments.json {
        console::warn(&trouble::other_warnings(results.warnings(), results.summary()));
        console::warn(&results.summary().trouble);
    } else {
        console::warn(results.warnings());
    }

    // Whatever else fails, the figures of a long run are still shown.
    let saved = folder.map(|folder| folder.save(&results));
    console::print(|out| match arguments.json {
        true => write_json(out, results.summary()),
        false => summary::write(out, &name, &results),
    })?;
    if let Some(ended) = ended.as_ref().filter(|_| !matches!(saved, Some(Ok(())))) {
        serve::tell_injected(ended, &results.scenario_toml);
    }
    saved.transpose()?;
    if let Some(out) = &arguments.out {
        report::save(out, &run_page(&super::report::name(out), &SavedRun::of(&results)))?;
        console::note(format_args!("results are in {}", out.display()));
    }
    traced?;
    if !results.summary().complete {
        return Ok(Outcome::Interrupted);
    }
    if let Some((dashboard, ended)) = dashboard.zip(ended) {
        console::note("the run has ended; the page stays up until Ctrl-C");
        dashboard.serve_ended(ended, interrupted);
    }
    Ok(Outcome::Done)
}

fn carry_out(
    arguments: &RunArguments,
    scenario: &Scenario,
    clock: Clock,
    dashboard: Option<&mut Dashboard>,
    interrupted: &AtomicBool,
) -> Result<(Results, Option<EndedRun>), Error> {
    if let Some(dashboard) = &dashboard {
        console::note(format_args!("watch at {}", dashboard.url()));
    }
    let bar = (!arguments.traces.prints()).then(|| console::progress(scenario.duration().as_nanos()));
    let progress = |now: Time| {
        if let Some(bar) = &bar {
            bar.set_message(format!("{} of {}", now.rounded(), scenario.duration().rounded()));
            bar.set_position(now.as_nanos());
        }
    };
    if let Some(bar) = &bar {
        // A million peers take seconds to make.
        bar.set_message("setting up");
        bar.enable_steady_tick(Duration::from_millis(250));
    }
    let mut run = Run::start(scenario, clock)?;
    if let Some(dashboard) = dashboard {
        let speed = match clock {
            Clock::Real(speed, _) => speed,
            Clock::Virtual(_) => arguments.speed.unwrap_or_else(|| watchable_speed(scenario.duration())),
        };
        return dashboard
            .show(run, speed, interrupted, progress)
            .map(|(results, ended)| (results, Some(ended)));
    }
    while run.step()? && !interrupted.load(Ordering::Relaxed) {
        progress(run.now());
    }
    Ok((run.finish()?, None))
}
