//! The folder of an experiment. Every file appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::findings::Findings;
use super::job::{Ending, Job, shell_line};
use super::key::program;
use super::plan::Plan;
use super::record::Record;
use super::rows;
use super::samples::Samples;
use crate::model::InputError;
use crate::run::{Error, draft, write_json};

const RUNS: &str = "runs";
const ROWS: &str = "results.csv";
pub const FINDINGS: &str = "experiment.json";

pub struct Store {
    pub(super) path: PathBuf,
}

impl Store {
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

    /// A damaged record counts as none, so its run is done again.
    pub(super) fn load(&self, key: &str) -> Option<Record> {
        serde_json::from_slice(&fs::read(self.record_file(key)).ok()?).ok()
    }

    /// What a job measured, if it has been saved.
    pub fn ending(&self, plan: &Plan, job: &Job) -> Option<Ending> {
        self.load(&job.key).map(|record| Ok(record.measures(&plan.bands)))
    }

    pub(super) fn save(&self, key: &str, record: &Record) -> Result<(), Error> {
        put(&self.record_file(key), |out| Ok(serde_json::to_writer(out, record)?))
    }

    /// Leaves a job for another process, and gives the command that carries it out.
    pub fn prepare(&self, job: &Job) -> Result<String, Error> {
        put(&self.scenario_file(&job.key), |out| out.write_all(job.scenario.to_toml().as_bytes()))?;
        Ok(format!("{} {}", self.job_command()?, job.key))
    }

    /// The command that carries out the job whose key follows it.
    pub(super) fn job_command(&self) -> Result<String, InputError> {
        let program = program()?;
        let words = program.to_str().zip(self.path.to_str()).map(|(program, path)| [program, "job", path]);
        words.map(|words| shell_line(&words)).ok_or_else(|| {
            InputError::new("the path of the program or of `--out` is not UTF-8", "use another folder")
        })
    }

    pub fn save_findings(&self, samples: &Samples<'_>, findings: &Findings) -> Result<(), Error> {
        // The two files must come from the same sweep.
        let _lock = self.lock()?;
        put(&self.path.join(ROWS), |out| rows::write(out, samples))?;
        put(&self.path.join(FINDINGS), |out| write_json(out, findings))
    }

    /// Keeps other sweeps waiting until the file is dropped or the process ends, however it ends.
    pub(super) fn lock(&self) -> Result<File, Error> {
        let path = self.path.join(".lock");
        let locked =
            File::options().create(true).append(true).open(&path).and_then(|file| match file.lock() {
                // Some cluster file systems have no locks. Each single file is safe without.
                Err(error) if error.kind() != ErrorKind::Unsupported => Err(error),
                _ => Ok(file),
            });
        locked.map_err(Error::writing(path))
    }
}

pub fn put(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let written = draft(path.parent().unwrap_or(Path::new("")), write);
    written.and_then(|file| Ok(file.persist(path)?)).map_err(Error::writing(path))
}
