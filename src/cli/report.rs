//! `swarmlab report`.

use std::path::{Path, PathBuf};

use super::{Outcome, console};
use crate::experiment::savings::{SAVINGS, savings_page};
use crate::experiment::{FINDINGS, experiment_page, reproduction_page};
use crate::model::InputError;
use crate::report::{SavedRun, read_json, run_page, save};
use crate::run::Error;

#[derive(clap::Args)]
pub struct ReportArguments {
    /// A folder that `run`, `compare`, `savings`, `reproduce` or `plan` saved results in
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn report(ReportArguments { folder }: &ReportArguments) -> Result<Outcome, Error> {
    if folder.join("summary.json").exists() {
        save(folder, &run_page(&name(folder), &SavedRun::read(folder)?))?;
    } else if folder.join(FINDINGS).exists() {
        of_experiment(folder)?;
    } else if folder.join(SAVINGS).exists() {
        save(folder, &savings_page(&name(folder), &read_json(&folder.join(SAVINGS))?))?;
    } else {
        for system in systems(folder)?.iter() {
            of_experiment(system)?;
        }
        of_reproduction(folder)?;
    }
    console::note(format_args!("the report is {}", folder.join("report.html").display()));
    Ok(Outcome::Done)
}

/// What a page is headed with. Results hold no name, so that they are the same bytes anywhere.
pub fn name(folder: &Path) -> String {
    let whole = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    whole.file_name().map_or_else(|| "results".to_owned(), |name| name.to_string_lossy().into_owned())
}

pub fn of_experiment(folder: &Path) -> Result<(), Error> {
    save(folder, &experiment_page(&name(folder), &read_json(&folder.join(FINDINGS))?))
}

/// Covers every system in the folder, so that reproducing one more drops none from the page.
pub fn of_reproduction(folder: &Path) -> Result<(), Error> {
    let read = |system: &PathBuf| Ok((name(system), read_json(&system.join(FINDINGS))?));
    let systems = systems(folder)?.iter().map(read).collect::<Result<Vec<_>, InputError>>()?;
    save(folder, &reproduction_page(&systems))
}

fn systems(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
    let remedy = "give the `--out` folder of a finished `run`, `compare`, `savings`, `plan` or `reproduce`";
    let entries = std::fs::read_dir(folder).map_err(|error| {
        InputError::new(format!("cannot read the folder {}: {error}", folder.display()), remedy)
    })?;
    let mut systems: Vec<_> =
        entries.flatten().map(|entry| entry.path()).filter(|path| path.join(FINDINGS).exists()).collect();
    systems.sort();
    match systems.is_empty() {
        true => Err(InputError::new(format!("{} holds no results", folder.display()), remedy)),
        false => Ok(systems),
    }
}
