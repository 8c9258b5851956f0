//! The job arrays of one folder.
//!
//! An array's list of keys is saved under the array's name before it is submitted. So Slurm's own
//! queue tells which runs are under way, wherever an earlier sweep was killed.

use std::collections::HashMap;
use std::fs;
use std::io::Write;
use std::path::PathBuf;

use super::tools::{self, Task};
use crate::experiment::job::Job;
use crate::experiment::store::{Store, put};
use crate::model::InputError;
use crate::run::Error;

const PREFIX: &str = "swarmlab-";

pub struct Arrays<'a> {
    store: &'a Store,
    folder: PathBuf,
}

impl<'a> Arrays<'a> {
    pub fn new(store: &'a Store) -> Result<Self, Error> {
        let folder = store.path.join("slurm");
        fs::create_dir_all(&folder).map_err(Error::writing(&folder))?;
        Ok(Self { store, folder })
    }

    /// Gives the task of each job. `throttle` is the most that may run at once.
    pub fn submit(
        &self,
        jobs: &[&Job],
        options: &[String],
        throttle: Option<usize>,
    ) -> Result<(String, Vec<Task>), Error> {
        jobs.iter().try_for_each(|job| self.store.prepare(job).map(drop))?;
        let list = || -> std::io::Result<PathBuf> {
            let mut builder = tempfile::Builder::new();
            let mut file = builder
                .prefix(PREFIX)
                .rand_bytes(10)
                .make_in(&self.folder, |path| fs::File::create_new(path))?;
            file.write_all(jobs.iter().flat_map(|job| [&job.key, "\n"]).collect::<String>().as_bytes())?;
            Ok(file.keep()?.1)
        };
        let list = list().map_err(Error::writing(&self.folder))?;
        let name = list.file_name().unwrap_or_default().to_string_lossy();
        // Only keys pass through the shell: the user's values are in the jobs' scenario files.
        let command = self.store.job_command()?;
        let script =
            format!("#!/bin/sh\nexec {command} \"$(sed -n \"$((SLURM_ARRAY_TASK_ID + 1))p\" {name})\"\n");
        put(&list.with_extension("sh"), |out| out.write_all(script.as_bytes()))?;
        let throttle = throttle.map(|most| format!("%{most}")).unwrap_or_default();
        let id = tools::submit(&self.folder, &name, &format!("0-{}{throttle}", jobs.len() - 1), options)?;
        let task = |index| Task {
            array: name.to_string(),
            index,
            id: format!("{id}_{index}"),
            state: String::new(),
        };
        let tasks = (0..jobs.len()).map(task).collect();
        Ok((id, tasks))
    }

    /// The task of each run that is queued or running, by key.
    pub fn under_way(&self) -> Result<HashMap<String, Task>, InputError> {
        let mut lists: HashMap<String, Vec<String>> = HashMap::new();
        let mut under_way = HashMap::new();
        for task in
            tools::tasks()?.into_iter().filter(|task| task.array.starts_with(PREFIX) && !task.has_ended())
        {
            // The arrays of other folders have no list here.
            let keys = lists.entry(task.array.clone()).or_insert_with(|| {
                fs::read_to_string(self.folder.join(&task.array))
                    .unwrap_or_default()
                    .lines()
                    .map(String::from)
                    .collect()
            });
            under_way.extend(keys.get(task.index).map(|key| (key.clone(), task)));
        }
        Ok(under_way)
    }

    /// Why a task left no result: its last state, if Slurm still knows it, and the end of its log.
    pub fn explain(&self, task: &Task, state: Option<&str>) -> String {
        const LINES: usize = 6;
        let path = self.folder.join(format!("{}-{}.log", task.array, task.index));
        let log = String::from_utf8_lossy(&fs::read(&path).unwrap_or_default()).into_owned();
        let lines: Vec<&str> = log.lines().collect();
        let fate = match state {
            Some("CANCELLED") => "was cancelled".to_owned(),
            Some(state) => format!("ended as {state} with no result"),
            None => "was cancelled, or ended with no result".to_owned(),
        };
        let tail = lines[lines.len().saturating_sub(LINES)..].join("\n");
        let log = if tail.is_empty() { tail } else { format!("; {} ends:\n{tail}", path.display()) };
        format!("Slurm job {} {fate}{log}", task.id)
    }
}
