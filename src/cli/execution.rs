//! Carrying out a plan, for the commands that make many runs.

use std::cell::RefCell;
use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::thread::available_parallelism;

use super::{Outcome, console, memory, report};
use crate::experiment::{
    ExperimentPlan, Findings, Job, JobResult, LocalRunner, Monitor, RunStore, Samples, analyse, counted,
    save_findings, seeds_wanted, slurm,
};
use crate::model::InputError;
use crate::run::Error;

#[derive(clap::Args)]
pub struct Execution {
    /// Save each run and the results in this folder, and reuse the runs that are there
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// How many runs at once [default: the cores; on Slurm, no limit]
    #[arg(long, value_name = "N")]
    jobs: Option<NonZeroUsize>,
    /// Where to run
    #[arg(long, value_enum, value_name = "WHERE", default_value = "local", requires_if("slurm", "out"))]
    on: Executor,
    /// Pass an option to sbatch, as in --sbatch=--time=30
    #[arg(long, value_name = "OPTION", allow_hyphen_values = true)]
    sbatch: Vec<String>,
    /// Run nothing, but print a command for each missing run, for any other scheduler
    #[arg(long, requires = "out", conflicts_with_all = ["on", "jobs", "json"])]
    pub print_commands: bool,
    /// What has been said already, since a search carries out many plans.
    #[arg(skip)]
    said: RefCell<HashSet<String>>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Executor {
    /// On this machine
    Local,
    /// As Slurm job arrays
    Slurm,
}

/// What came of a plan. There are no findings if it was interrupted, or only commands were printed.
pub struct Executed {
    pub findings: Option<Findings>,
    pub outcome: Outcome,
}

impl Execution {
    pub fn execute(&self, plan: &mut ExperimentPlan, out: Option<&Path>) -> Result<Executed, Error> {
        self.check()?;
        console::warn(&plan.warnings);
        let isolate = self.check_memory(plan);
        if !plan.shortcuts.is_empty() {
            console::note(format_args!("quick runs: {}", plan.shortcuts.join("; ")));
        }
        let store = out.map(RunStore::open).transpose()?;
        let mut results = Vec::new();
        loop {
            match self.load_or_run(plan, &plan.jobs[results.len()..], store.as_ref(), isolate)? {
                ControlFlow::Break(outcome) => return Ok(Executed { findings: None, outcome }),
                ControlFlow::Continue(more) => results.extend(more),
            }
            let samples = Samples::new(plan, results);
            let wanted = seeds_wanted(&samples);
            if wanted.is_empty() && self.print_commands {
                return Ok(Executed { findings: None, outcome: Outcome::Done });
            } else if wanted.is_empty() {
                let mut findings = analyse(&samples);
                findings.warn_of_trouble();
                let outcome = conclude(plan, &samples, &findings, store.as_ref().zip(out));
                return Ok(Executed { findings: Some(findings), outcome });
            }
            console::note(format_args!(
                "adding seeds to {} of unclear claims",
                counted(wanted.len(), "configuration")
            ));
            results = samples.results;
            for (cell, seeds) in wanted {
                plan.give_seeds(cell, seeds)?;
            }
        }
    }

    pub fn check(&self) -> Result<(), Error> {
        if self.on == Executor::Slurm {
            slurm::check(&self.sbatch)?;
        } else if !self.sbatch.is_empty() {
            return Err(InputError::new("`--sbatch` is for runs on Slurm", "add `--on slurm`").into());
        }
        Ok(())
    }

    /// Warns of runs that do not fit, and says whether each needs a process of its own.
    fn check_memory(&self, plan: &ExperimentPlan) -> bool {
        if self.on != Executor::Local || self.print_commands {
            return false;
        }
        let Some(each) = plan.footprint() else { return false };
        let advice = memory::advice(at_once(self.jobs).min(plan.jobs.len()), &each);
        if advice.warning.is_some() && self.is_news(each.total.rounded()) {
            console::warn(advice.warning.as_slice());
        }
        advice.is_tight && !plan.has_local_parts
    }

    fn is_news(&self, subject: String) -> bool {
        self.said.borrow_mut().insert(subject)
    }

    /// A result for every job, saved or new; or else how the command ends without them.
    pub fn gather(
        &self,
        plan: &ExperimentPlan,
        store: Option<&RunStore>,
    ) -> Result<ControlFlow<Outcome, Vec<JobResult>>, Error> {
        self.load_or_run(plan, &plan.jobs, store, self.check_memory(plan))
    }

    fn load_or_run(
        &self,
        plan: &ExperimentPlan,
        jobs: &[Job],
        store: Option<&RunStore>,
        isolate: bool,
    ) -> Result<ControlFlow<Outcome, Vec<JobResult>>, Error> {
        let saved: Vec<_> = jobs.iter().map(|job| store?.result(&plan.bands, job)).collect();
        let missing: Vec<&Job> =
            jobs.iter().zip(&saved).filter(|(_, saved)| saved.is_none()).map(|(job, _)| job).collect();
        if let Some(store) = store {
            let (all, left) = (jobs.len(), missing.len());
            console::note(format_args!("{}: {} saved, {left} to do", counted(all, "run"), all - left));
            for reason in missing.first().map(|job| store.reasons_to_run_again(job)).unwrap_or_default() {
                if self.is_news(reason.clone()) {
                    console::note(reason);
                }
            }
            if self.print_commands && !missing.is_empty() {
                let command = store.job_command()?;
                missing.iter().try_for_each(|job| store.prepare(job))?;
                console::print(|out| {
                    missing.iter().try_for_each(|job| writeln!(out, "{command} {}", job.key))
                })?;
                return Ok(ControlFlow::Break(Outcome::Done));
            }
        }
        let mut fresh = self.run(plan, &missing, store, isolate)?.into_iter();
        let Some(results) = saved.into_iter().map(|saved| saved.or_else(|| fresh.next()?)).collect() else {
            console::note(match (self.on, store) {
                (Executor::Slurm, _) => {
                    "interrupted; the jobs stay in Slurm's queue, and the same command waits for them"
                }
                (_, Some(_)) => {
                    "interrupted; finished runs are saved, and the same command goes on from them"
                }
                (_, None) => "interrupted; with `--out`, finished runs would have been kept",
            });
            return Ok(ControlFlow::Break(Outcome::Interrupted));
        };
        Ok(ControlFlow::Continue(results))
    }

    fn run(
        &self,
        plan: &ExperimentPlan,
        jobs: &[&Job],
        store: Option<&RunStore>,
        isolate: bool,
    ) -> Result<Vec<Option<JobResult>>, Error> {
        if let Some(store) = store.filter(|_| self.on == Executor::Slurm && !jobs.is_empty()) {
            let at_once = self.jobs.map(NonZeroUsize::get);
            return with_monitor(jobs.len(), |monitor| {
                slurm::run(plan, jobs, store, &self.sbatch, at_once, monitor)
            });
        }
        // Processes hand their results over in a folder.
        let scratch = if isolate && store.is_none() { tempfile::tempdir().ok() } else { None };
        let scratch_store = scratch.as_ref().and_then(|folder| RunStore::open(folder.path()).ok());
        let store = store.or(scratch_store.as_ref());
        let at_once = at_once(self.jobs);
        Ok(with_monitor(jobs.len(), |monitor| {
            LocalRunner { store, at_once, isolate, monitor }.run(plan, jobs)
        }))
    }
}

/// How many runs this machine does at once, given `--jobs`.
pub fn at_once(jobs: Option<NonZeroUsize>) -> usize {
    jobs.or_else(|| available_parallelism().ok()).map_or(1, NonZeroUsize::get)
}

/// Shows the progress of so many runs, and lets Ctrl-C stop them.
pub fn with_monitor<R>(runs: usize, work: impl FnOnce(&Monitor<'_>) -> R) -> R {
    let bar = console::progress(runs as u64 * Monitor::PARTS).with_message(counted(runs, "run"));
    let capture = console::capture();
    work(&Monitor {
        interrupted: &console::interruption(),
        advance: &|parts| bar.inc(parts),
        note: &|line| bar.suspend(|| console::captured(capture.clone(), || console::note(line))),
    })
}

/// Tells of warnings and failures, and saves the results if there is a folder for them.
pub fn conclude(
    plan: &ExperimentPlan,
    samples: &Samples<'_>,
    findings: &Findings,
    out: Option<(&RunStore, &Path)>,
) -> Outcome {
    let mut outcome = report_failures(findings, plan);
    if let Some((store, out)) = out {
        // Whatever else fails, the figures of a long sweep are still shown.
        match save(store, out, samples, findings) {
            Ok(()) => console::note(format_args!("results are in {}", out.display())),
            Err(error) => {
                console::note(format_args!("error: {error}"));
                outcome = Outcome::Failed;
            }
        }
    }
    outcome
}

fn save(store: &RunStore, out: &Path, samples: &Samples<'_>, findings: &Findings) -> Result<(), Error> {
    if let Some(kept) = save_findings(store, samples, findings)? {
        console::note(format_args!("the results of the other model are kept in {}", kept.display()));
    }
    report::of_experiment(out)
}

fn report_failures(findings: &Findings, plan: &ExperimentPlan) -> Outcome {
    console::warn(&findings.warnings);
    for failure in &findings.failures {
        let error = failure.error.replace('\n', "\n  ");
        console::note(format_args!("error: the run with {} failed: {error}", failure.run));
        console::note(format_args!("  to repeat it: {}", failure.command));
    }
    if findings.failures.is_empty() {
        return Outcome::Done;
    }
    let (failed, all) = (findings.failures.len(), counted(plan.jobs.len(), "run"));
    console::note(format_args!(
        "error: {failed} of {all} failed; the figures leave them out, and the next try runs them"
    ));
    Outcome::Failed
}
