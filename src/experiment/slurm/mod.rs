//! Runs jobs on a Slurm cluster that shares the folder and the program with this machine.

mod arrays;
mod tools;

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::job::{Ending, Job, Watch};
use super::plan::Plan;
use super::store::Store;
use super::wording::counted;
use crate::run::Error;
use arrays::Arrays;
use tools::Task;
pub use tools::check;

/// squeue(1) asks for few calls, so the pause between them grows to this.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// NFS may take this long to show a file that another machine wrote.
const FILE_DELAY: Duration = Duration::from_secs(60);
/// How many calls of `squeue` in a row may fail, as they do while a controller restarts.
const PATIENCE: u32 = 10;

/// Submits the jobs that are not under way, and waits. An interruption leaves them in the queue.
pub fn run(
    plan: &Plan,
    jobs: &[&Job],
    store: &Store,
    options: &[String],
    throttle: Option<usize>,
    watch: &Watch<'_>,
) -> Result<Vec<Option<Ending>>, Error> {
    let arrays = Arrays::new(store)?;
    let tasks = submit(jobs, store, &arrays, options, throttle, watch)?;
    let mut endings: Vec<Option<Ending>> = jobs.iter().map(|_| None).collect();
    let mut completed_at = HashMap::new();
    let (mut pause, mut failures) = (Duration::from_millis(250), 0);
    while endings.iter().any(Option::is_none) && rest(pause, watch) {
        pause = pause.mul_f64(1.2).min(LONGEST_PAUSE);
        // The queue is read before the folder, so a job that has left it has already saved its run.
        let listed = match tools::tasks() {
            Ok(listed) => listed,
            Err(error) if failures == PATIENCE => return Err(error.into()),
            Err(error) => {
                failures += 1;
                pause = (pause * 2).min(LONGEST_PAUSE);
                (watch.note)(&format!("warning: {}; trying again", error.message()));
                continue;
            }
        };
        failures = 0;
        let listed: HashMap<_, _> = listed.iter().map(|task| ((&task.array, task.index), task)).collect();
        for (job, ending) in jobs.iter().zip(&mut endings).filter(|(_, ending)| ending.is_none()) {
            *ending = store.ending(plan, job).or_else(|| {
                let Some(task) = tasks.get(&job.key) else {
                    return Some(Err("its saved run was removed".to_owned()));
                };
                let now = listed.get(&(&task.array, task.index));
                let state = now.map(|now| now.state.as_str());
                let may_yet_show = state == Some("COMPLETED")
                    && completed_at.entry(&job.key).or_insert_with(Instant::now).elapsed() < FILE_DELAY;
                (now.is_none_or(|now| now.has_ended()) && !may_yet_show)
                    .then(|| Err(arrays.explain(task, state)))
            });
            (watch.advance)(if ending.is_some() { Watch::PARTS } else { 0 });
        }
    }
    Ok(endings)
}

/// Gives the task of each job that is not done, by key.
fn submit(
    jobs: &[&Job],
    store: &Store,
    arrays: &Arrays<'_>,
    options: &[String],
    throttle: Option<usize>,
    watch: &Watch<'_>,
) -> Result<HashMap<String, Task>, Error> {
    let _lock = store.lock()?;
    let mut tasks = arrays.under_way()?;
    let (queued, mut missing): (Vec<&Job>, Vec<&Job>) =
        jobs.iter().partition(|job| tasks.contains_key(&job.key));
    missing.retain(|job| store.load(&job.key).is_none());
    if !queued.is_empty() {
        (watch.note)(&format!("waiting for {} already in Slurm's queue", counted(queued.len(), "run")));
    }
    for jobs in missing.chunks(tools::array_limit()?).take_while(|_| !watch.is_interrupted()) {
        let (id, submitted) = arrays.submit(jobs, options, throttle)?;
        (watch.note)(&format!("submitted {} as Slurm job {id}", counted(jobs.len(), "run")));
        tasks.extend(jobs.iter().map(|job| job.key.clone()).zip(submitted));
    }
    Ok(tasks)
}

/// False if it was interrupted.
fn rest(pause: Duration, watch: &Watch<'_>) -> bool {
    let start = Instant::now();
    while start.elapsed() < pause && !watch.is_interrupted() {
        std::thread::sleep(Duration::from_millis(50));
    }
    !watch.is_interrupted()
}
