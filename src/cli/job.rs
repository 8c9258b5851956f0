//! `swarmlab job`, which a scheduler calls for each run of an experiment.

use std::path::PathBuf;

use super::Outcome;
use crate::cache::Policies;
use crate::experiment::run_prepared;
use crate::run::Error;

#[derive(clap::Args)]
pub struct Arguments {
    /// The experiment's folder
    folder: PathBuf,
    /// The key of the run
    key: String,
}

pub fn job(arguments: &Arguments, policies: Policies) -> Result<Outcome, Error> {
    run_prepared(&arguments.folder, &arguments.key, policies).map(|()| Outcome::Done)
}
