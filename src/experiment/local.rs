//! Runs jobs on this machine's cores.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::job::{Ending, Job, Watch};
use super::plan::Plan;
use super::store::Store;

/// Gives an ending for each job, or none for those that an interruption stopped.
pub fn run(
    plan: &Plan,
    jobs: &[&Job],
    store: Option<&Store>,
    at_once: usize,
    watch: &Watch<'_>,
) -> Vec<Option<Ending>> {
    let (next, bands) = (AtomicUsize::new(0), &plan.bands);
    let endings: Vec<OnceLock<Ending>> = jobs.iter().map(|_| OnceLock::new()).collect();
    let carry_out = |job: &Job| -> Option<Ending> {
        // Another sweep into the same folder may have done it meanwhile.
        if let Some(record) = store.and_then(|store| store.load(&job.key)) {
            (watch.advance)(Watch::PARTS);
            return Some(Ok(record.measures(bands)));
        }
        Some(job.run(watch)?.and_then(|record| {
            store.map_or(Ok(()), |store| store.save(&job.key, &record)).map_err(|error| error.to_string())?;
            Ok(record.measures(bands))
        }))
    };
    let work = || {
        while !watch.is_interrupted() {
            let position = next.fetch_add(1, Ordering::Relaxed);
            let Some(ending) = jobs.get(position).and_then(|job| carry_out(job)) else { break };
            endings[position].get_or_init(|| ending);
        }
    };
    thread::scope(|scope| {
        for started in 1..at_once.min(jobs.len()) {
            if let Err(error) = thread::Builder::new().spawn_scoped(scope, work) {
                (watch.note)(&format!("warning: only {started} runs at once, for lack of threads: {error}"));
                break;
            }
        }
        work();
    });
    endings.into_iter().map(OnceLock::into_inner).collect()
}
