//! The folder of an experiment. Every file appears whole or not at all.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::job::{Job, JobResult, shell_line};
use super::key::{model_of, program_of};
use super::metric::Band;
use super::program::Program;
use super::record::RunRecord;
use super::version::MODEL;
use super::wording::counted;
use crate::metrics::Summary;
use crate::model::InputError;
use crate::run::{Error, draft};

const RUNS: &str = "runs";
pub const ROWS: &str = "results.csv";
pub const FINDINGS: &str = "experiment.json";

pub struct RunStore {
    pub(super) path: PathBuf,
}

impl RunStore {
    pub(super) fn at(path: &Path) -> Self {
        Self { path: path.to_owned() }
    }

    /// Makes the folder, and finds out before any run whether results could be saved.
    pub fn open(path: &Path) -> Result<Self, InputError> {
        let runs = path.join(RUNS);
        // Our own tables can be made again from the runs beside them. Anyone else's cannot.
        if let Some(name) = [ROWS, FINDINGS].iter().find(|name| path.join(name).exists() && !runs.is_dir()) {
            let message = format!("{} holds a {name} without the runs that it came from", path.display());
            return Err(InputError::new(message, "choose another folder, or move that file"));
        }
        let writable = fs::create_dir_all(&runs).and_then(|()| tempfile::tempfile_in(&runs));
        writable.and_then(|_| path.canonicalize()).map(|path| Self { path }).map_err(|error| {
            let message = format!("cannot keep runs in {}: {error}", path.display());
            InputError::new(message, "give `--out` a folder that you may write to")
        })
    }

    fn record_file(&self, key: &str) -> PathBuf {
        self.path.join(RUNS).join(format!("{key}.json"))
    }

    pub(super) fn scenario_file(&self, key: &str) -> PathBuf {
        self.record_file(key).with_extension("toml")
    }

    /// A damaged record counts as none, so its run is done again. So does one of another model.
    pub(super) fn load(&self, key: &str) -> Option<RunRecord> {
        let record: RunRecord = serde_json::from_slice(&fs::read(self.record_file(key)).ok()?).ok()?;
        (record.model == MODEL).then_some(record)
    }

    /// Whether a job has its record, whichever model it was made for.
    pub(super) fn is_done(&self, key: &str) -> bool {
        /// All that records of every model have in common.
        #[derive(Deserialize)]
        struct SummaryOnly {
            summary: Summary,
        }
        if model_of(key) == MODEL {
            return self.load(key).is_some();
        }
        let record = fs::read(self.record_file(key)).unwrap_or_default();
        serde_json::from_slice(&record).is_ok_and(|SummaryOnly { summary }| summary.complete)
    }

    /// What a job measured, if it has been saved.
    pub fn result(&self, bands: &[Band], job: &Job) -> Option<JobResult> {
        self.load(&job.key).map(|record| Ok(record.metrics(bands)))
    }

    /// Why the runs that other programs saved here cannot stand in for a job.
    pub fn reasons_to_run_again(&self, job: &Job) -> Vec<String> {
        let mut by_model: BTreeMap<u32, usize> = BTreeMap::new();
        for file in fs::read_dir(self.path.join(RUNS)).into_iter().flatten().flatten() {
            if let Some(key) = file.file_name().to_string_lossy().strip_suffix(".json")
                && program_of(key) != program_of(&job.key)
            {
                *by_model.entry(model_of(key)).or_default() += 1;
            }
        }
        let reason = |(model, count)| {
            let maker = if model == MODEL {
                "another build of this program, whose figures may differ".to_owned()
            } else {
                format!("model {model}, whose figures differ from those of this swarmlab's model {MODEL}")
            };
            format!("not reused, but kept: {} made by {maker}", counted(count, "saved run"))
        };
        by_model.into_iter().map(reason).collect()
    }

    /// Leaves a mark that outlasts a crash, and says whether there was one already.
    pub(super) fn mark_started(&self, key: &str) -> bool {
        File::create_new(self.started_file(key)).is_err_and(|error| error.kind() == ErrorKind::AlreadyExists)
    }

    pub(super) fn unmark_started(&self, key: &str) {
        // Another sweep may have removed it.
        let _ = fs::remove_file(self.started_file(key));
    }

    fn started_file(&self, key: &str) -> PathBuf {
        self.record_file(key).with_extension("started")
    }

    pub(super) fn save(&self, key: &str, record: &RunRecord) -> Result<(), Error> {
        put(&self.record_file(key), |out| Ok(serde_json::to_writer(out, record)?))
    }

    /// Leaves a job for another process.
    pub fn prepare(&self, job: &Job) -> Result<(), Error> {
        put(&self.scenario_file(&job.key), |out| out.write_all(job.scenario.to_toml().as_bytes()))
    }

    /// The command that carries out the job whose key follows it.
    pub fn job_command(&self) -> Result<String, InputError> {
        let mut command = Program::running()?.command;
        command.extend(["job".into(), self.path.clone().into()]);
        let words: Option<Vec<&str>> = command.iter().map(|word| word.to_str()).collect();
        words.map(|words| shell_line(&words)).ok_or_else(|| {
            InputError::new("the path of the program or of `--out` is not UTF-8", "use another folder")
        })
    }
}

pub fn put(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let written = draft(path.parent().unwrap_or(Path::new("")), write);
    written.and_then(|file| Ok(file.persist(path)?)).map_err(Error::writing(path))
}
