//! One run of an experiment, wherever it is carried out.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::key::Keys;
use super::record::{Measures, Record};
use super::store::Store;
use crate::cache::Policies;
use crate::model::InputError;
use crate::run::{Error, Run};
use crate::runtime::{Clock, Threads};
use crate::scenario::{Draft, Scenario};

/// Runs fill the cores better than the threads of one run do.
const CLOCK: Clock = Clock::Virtual(Threads::ONE);

pub struct Job {
    pub key: String,
    pub scenario: Scenario,
    /// Its settings and seed.
    pub name: String,
    /// The command that runs it alone.
    pub repeat: String,
}

/// What a job measured, or why it failed.
pub type Ending = Result<Measures, String>;

/// How an executor keeps in touch with whoever waits for it.
pub struct Watch<'a> {
    pub interrupted: &'a AtomicBool,
    /// Takes the work done since the last call, in [`Self::PARTS`] of a run.
    pub advance: &'a (dyn Fn(u64) + Sync),
    pub note: &'a (dyn Fn(&str) + Sync),
}

impl Watch<'_> {
    pub const PARTS: u64 = 1_000;

    pub(super) fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }
}

impl Job {
    /// `None` if it was interrupted.
    pub(super) fn run(&self, watch: &Watch<'_>) -> Option<Result<Record, String>> {
        let mut reported = 0;
        let attempt = || -> Result<Option<Record>, Error> {
            let mut run = Run::start(&self.scenario, CLOCK)?;
            while run.step()? {
                if watch.is_interrupted() {
                    return Ok(None);
                }
                let share = run.now().as_secs_f64() / self.scenario.duration().as_secs_f64();
                let parts = (share * Watch::PARTS as f64) as u64;
                (watch.advance)(parts - std::mem::replace(&mut reported, parts));
            }
            Ok(Some(run.finish()?.into()))
        };
        // The runtime catches a node's panic, but not one of a policy that is still being made.
        let ending = match catch_unwind(AssertUnwindSafe(attempt)) {
            Ok(ending) => ending.map_err(|error| error.to_string()).transpose()?,
            Err(_) => Err("it panicked".to_owned()),
        };
        (watch.advance)(Watch::PARTS - reported);
        Some(ending)
    }
}

/// Carries out a job that [`Store::prepare`] left in a folder, unless it is done already.
pub fn run_prepared(folder: &Path, key: &str, policies: Policies) -> Result<(), Error> {
    let store = Store::at(folder);
    if store.load(key).is_some() {
        return Ok(());
    }
    let (file, remedy) = (store.scenario_file(key), "give the `compare` or `reproduce` command again");
    if !file.is_file() {
        return Err(InputError::new(format!("there is no job {}", file.display()), remedy).into());
    }
    let scenario = Draft::load(file)?.policies(policies).check()?;
    if Keys::new()?.of(&scenario)? != key {
        let message = "the program, the scenario or an input file has changed since this job was made";
        return Err(InputError::new(message, remedy).into());
    }
    store.save(key, &Run::start(&scenario, CLOCK)?.complete()?.into())
}

/// Words as a line that a POSIX shell splits into the same words.
pub fn shell_line(words: &[impl AsRef<str>]) -> String {
    let quoter = shlex::Quoter::new().allow_nul(true);
    quoter.join(words.iter().map(AsRef::as_ref)).expect("only a NUL could be refused")
}
