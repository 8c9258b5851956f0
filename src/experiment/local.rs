//! Runs jobs on this machine's cores.

use std::process::Command;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::job::{Job, JobResult, Monitor};
use super::metric::Band;
use super::plan::ExperimentPlan;
use super::process::{self, last_lines};
use super::program::Program;
use super::record::RunRecord;
use super::store::RunStore;

pub struct LocalRunner<'a> {
    pub store: Option<&'a RunStore>,
    pub at_once: usize,
    /// Whether each run gets a process of its own, so that one that runs out of memory ends no other.
    /// That needs a store.
    pub isolate: bool,
    pub monitor: &'a Monitor<'a>,
}

impl LocalRunner<'_> {
    /// Gives a result for each job, or none for those that an interruption stopped.
    pub fn run(&self, plan: &ExperimentPlan, jobs: &[&Job]) -> Vec<Option<JobResult>> {
        let bands = &plan.bands;
        let results: Vec<OnceLock<JobResult>> = jobs.iter().map(|_| OnceLock::new()).collect();
        share_out(jobs.len(), self.at_once, self.monitor, |position| {
            if let Some(result) = self.run_one(jobs[position], bands) {
                results[position].get_or_init(|| result);
            }
        });
        results.into_iter().map(OnceLock::into_inner).collect()
    }

    fn run_one(&self, job: &Job, bands: &[Band]) -> Option<JobResult> {
        let record = match self.store {
            Some(store) => self.run_and_save(job, store),
            None => job.run(self.monitor),
        };
        Some(record?.map(|record| record.metrics(bands)))
    }

    fn run_and_save(&self, job: &Job, store: &RunStore) -> Option<Result<RunRecord, String>> {
        // Another sweep into the same folder may have done it meanwhile.
        if let Some(record) = store.load(&job.key) {
            (self.monitor.advance)(Monitor::PARTS);
            return Some(Ok(record));
        }
        // It may be what ended the last try, as by overflowing its stack.
        let was_started = store.mark_started(&job.key);
        if was_started {
            let name = &job.name;
            (self.monitor.note)(&format!(
                "the run with {name} never finished, so it gets a process of its own"
            ));
        }
        let record = if self.isolate || was_started {
            self.run_isolated(job, store).transpose()
        } else {
            let save = |record| store.save(&job.key, &record).map(|()| record).map_err(|it| it.to_string());
            job.run(self.monitor).map(|record| record.and_then(save))
        };
        store.unmark_started(&job.key);
        record
    }

    fn run_isolated(&self, job: &Job, store: &RunStore) -> Result<Option<RunRecord>, String> {
        store.prepare(job).map_err(|error| error.to_string())?;
        let program = Program::running().map_err(|error| error.to_string())?;
        let mut command = Command::new(&program.command[0]);
        command.args(&program.command[1..]).arg("job").arg(&store.path).arg(&job.key);
        let output = process::run(&mut command, |_| self.monitor.is_interrupted())
            .map_err(|error| format!("cannot start a process for it: {error}"))?;
        let Some(status) = output.status.filter(|_| !self.monitor.is_interrupted()) else { return Ok(None) };
        (self.monitor.advance)(Monitor::PARTS);
        if let Some(record) = store.load(&job.key) {
            return Ok(Some(record));
        }
        let log = last_lines(&output.stderr);
        Err(match (status.code(), output.stderr.rsplit_once("error: ")) {
            (Some(1 | 2), Some((_, error))) => error.trim_end().to_owned(),
            _ if log.is_empty() => format!("its process was ended ({status}), perhaps for lack of memory"),
            _ => format!("its process aborted ({status}):\n{log}"),
        })
    }
}

/// Calls `run` with each number under `runs`, in order and so many at once, until an interruption.
pub fn share_out(runs: usize, at_once: usize, monitor: &Monitor<'_>, run: impl Fn(usize) + Sync) {
    let next = AtomicUsize::new(0);
    let work = || {
        while !monitor.is_interrupted() {
            let position = next.fetch_add(1, Ordering::Relaxed);
            if position >= runs {
                break;
            }
            run(position);
        }
    };
    thread::scope(|scope| {
        for started in 1..at_once.min(runs) {
            if let Err(error) = thread::Builder::new().spawn_scoped(scope, work) {
                (monitor.note)(&format!(
                    "warning: only {started} runs at once, for lack of threads: {error}"
                ));
                break;
            }
        }
        work();
    });
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::cache::{Policy, PolicyContext};
    use crate::experiment::{Experiment, Samples, analyse};
    use crate::model::{BlockId, Size};
    use crate::plugin::Policies;

    struct Panicking;

    impl Policy for Panicking {
        fn victim(&mut self, _: BlockId, _: &mut PolicyContext<'_>) -> Option<BlockId> {
            None
        }

        fn admit(&mut self, _: BlockId, _: Size, _: &mut PolicyContext<'_>) -> bool {
            panic!("no room")
        }
    }

    #[test]
    fn a_run_that_panics_is_named_with_the_message_and_the_others_go_on() {
        let plugins = Policies::default()
            .with("running", "", || Panicking)
            .with("starting", "", || -> Panicking { panic!("no {}", "start") })
            .into();
        let text = "scenario = 'evening'\nseeds = 1\nset.peers.home.count = 5\n\
                    sweeps.a.vary.cache.policy = ['starting', 'running', 'lru']\n\
                    sweeps.b.vary.cache.policy = ['fifo']";
        let plan = ExperimentPlan::new(Experiment::built_in("test", text, false).unwrap(), &plugins).unwrap();
        let monitor = Monitor { interrupted: &AtomicBool::new(false), advance: &|_| {}, note: &|_| {} };
        let runner = LocalRunner { store: None, at_once: 1, isolate: false, monitor: &monitor };
        let results = runner.run(&plan, &Vec::from_iter(&plan.jobs)).into_iter().flatten().collect();
        let found = analyse(&Samples::new(&plan, results));
        let [first, second] = &found.failures[..] else { panic!("{:?}", found.failures) };
        assert_eq!(first.run, "sweep a, cache.policy=starting, seed 1");
        assert!(first.error.contains("no start") && second.error.contains("no room"), "{first:?} {second:?}");
        let peers = Vec::from_iter(found.cells.iter().map(|cell| cell.metrics["peers"].mean));
        assert_eq!(peers, [None, None, Some(5.0), Some(5.0)]);
    }
}
