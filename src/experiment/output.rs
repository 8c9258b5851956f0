//! Saves what a sweep found: `results.csv`, `experiment.json` and the tables of its claims.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::Deserialize;

use super::findings::Findings;
use super::lock::FolderLock;
use super::samples::Samples;
use super::store::{FINDINGS, ROWS, RunStore, put};
use super::version::{MODEL, first_model};
use super::{claim_tables, rows};
use crate::run::{Error, write_json};

const CLAIM_TABLES: &str = "claims.md";

/// A process that holds the lock for longer has probably been suspended.
const LONGEST_WAIT: Duration = Duration::from_secs(20);

/// Gives the folder in which the results of another model were kept, if these replace any.
pub fn save_findings(
    store: &RunStore,
    samples: &Samples<'_>,
    findings: &Findings,
) -> Result<Option<PathBuf>, Error> {
    // The files must come from the same sweep.
    let _lock = wait_for_lock(&store.path);
    let kept = keep_results_of_another_model(&store.path)?;
    put(&store.path.join(ROWS), |out| rows::write(out, samples))?;
    if !findings.claims.is_empty() {
        put(&store.path.join(CLAIM_TABLES), |out| claim_tables::write(out, findings))?;
    }
    put(&store.path.join(FINDINGS), |out| write_json(out, findings))?;
    Ok(kept)
}

fn wait_for_lock(folder: &Path) -> Option<FolderLock> {
    let start = Instant::now();
    loop {
        let lock = FolderLock::try_take(folder);
        if lock.is_some() || start.elapsed() > LONGEST_WAIT {
            return lock;
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// This program could not write those again, so it copies them to a folder that `report` can open.
fn keep_results_of_another_model(folder: &Path) -> Result<Option<PathBuf>, Error> {
    #[derive(Deserialize)]
    struct ModelOnly {
        #[serde(default = "first_model")]
        model: u32,
    }
    let findings = fs::read(folder.join(FINDINGS)).unwrap_or_default();
    let model = serde_json::from_slice(&findings).map_or(MODEL, |ModelOnly { model }| model);
    if model == MODEL {
        return Ok(None);
    }
    let mut kept = folder.join(format!("model-{model}"));
    let mut copies = 1;
    while kept.exists() {
        copies += 1;
        kept = folder.join(format!("model-{model}-{copies}"));
    }
    fs::create_dir(&kept).map_err(Error::writing(&kept))?;
    for name in
        [ROWS, CLAIM_TABLES, "report.html", FINDINGS].into_iter().filter(|name| folder.join(name).is_file())
    {
        put(&kept.join(name), |out| out.write_all(&fs::read(folder.join(name))?))?;
    }
    Ok(Some(kept))
}
