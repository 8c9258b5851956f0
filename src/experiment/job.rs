//! One run of an experiment, wherever it is carried out.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use super::record::{RunMetrics, RunRecord};
use super::wording::shown;
use crate::run::{Error, Results, Run};
use crate::runtime::panic_message;
use crate::runtime::{Clock, Threads};
use crate::scenario::Scenario;

/// Runs fill the cores better than the threads of one run do.
pub const CLOCK: Clock = Clock::Virtual(Threads::ONE);

/// As much as a main thread usually has, so that a run does in a sweep what it does alone.
const STACK_BYTES: usize = 8 << 20;

pub struct Job {
    pub key: String,
    pub scenario: Scenario,
    /// Its settings and seed.
    pub name: String,
    /// The command that runs it alone.
    pub repeat: String,
}

/// What a job measured, or why it failed.
pub type JobResult = Result<RunMetrics, String>;

/// How an executor keeps in touch with whoever waits for it.
pub struct Monitor<'a> {
    pub interrupted: &'a AtomicBool,
    /// Takes the work done since the last call, in [`Self::PARTS`] of a run.
    pub advance: &'a (dyn Fn(u64) + Sync),
    pub note: &'a (dyn Fn(&str) + Sync),
}

impl Monitor<'_> {
    pub const PARTS: u64 = 1_000;

    pub(super) fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }
}

impl Job {
    /// `None` if it was interrupted.
    pub(super) fn run(&self, monitor: &Monitor<'_>) -> Option<Result<RunRecord, String>> {
        run_watched(&self.scenario, &self.name, monitor)
    }
}

/// Runs a scenario on a thread of its own, and keeps an `R` of its results. `None` if it was interrupted.
pub fn run_watched<R: From<Results> + Send>(
    scenario: &Scenario,
    name: &str,
    monitor: &Monitor<'_>,
) -> Option<Result<R, String>> {
    // Rust names the thread in which a panic or a stack overflow happens.
    let named = thread::Builder::new().name(format!("the run with {}", shown(name))).stack_size(STACK_BYTES);
    thread::scope(|scope| match named.spawn_scoped(scope, || run_here(scenario, monitor)) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| Some(Err(panicked(&*panic)))),
        Err(_) => run_here(scenario, monitor),
    })
}

fn run_here<R: From<Results>>(scenario: &Scenario, monitor: &Monitor<'_>) -> Option<Result<R, String>> {
    let mut reported = 0;
    let attempt = || -> Result<Option<R>, Error> {
        let mut run = Run::start(scenario, CLOCK)?;
        while run.step()? {
            if monitor.is_interrupted() {
                return Ok(None);
            }
            let share = run.now().as_secs_f64() / scenario.duration().as_secs_f64();
            let parts = (share * Monitor::PARTS as f64) as u64;
            (monitor.advance)(parts - reported);
            reported = parts;
        }
        Ok(Some(run.finish()?.into()))
    };
    let result = catch_failure(attempt).transpose()?;
    (monitor.advance)(Monitor::PARTS - reported);
    Some(result)
}

/// Puts an error or a panic into words. The runtime catches only the panics of a node that is running.
pub fn catch_failure<T>(attempt: impl FnOnce() -> Result<T, Error>) -> Result<T, String> {
    match catch_unwind(AssertUnwindSafe(attempt)) {
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(panic) => Err(panicked(&*panic)),
    }
}

fn panicked(panic: &(dyn Any + Send)) -> String {
    format!("it panicked: {}", panic_message(panic))
}

/// Words as a line that a POSIX shell splits into the same words.
pub fn shell_line(words: &[impl AsRef<str>]) -> String {
    let quoter = shlex::Quoter::new().allow_nul(true);
    quoter.join(words.iter().map(AsRef::as_ref)).expect("only a NUL could be refused")
}
