//! A job that one process has left in a folder for another.

use std::path::Path;

use super::job::{CLOCK, catch_failure};
use super::key::{KeyMaker, model_of};
use super::store::RunStore;
use super::version::MODEL;
use crate::model::InputError;
use crate::plugin::Plugins;
use crate::run::Run;
use crate::scenario::{Draft, Scenario};

pub struct PreparedJob<'a> {
    store: RunStore,
    key: &'a str,
    scenario: Scenario,
}

impl<'a> PreparedJob<'a> {
    /// `None` if it is done already.
    pub fn load(folder: &Path, key: &'a str, plugins: Plugins) -> Result<Option<Self>, InputError> {
        let store = RunStore::at(folder);
        if store.is_done(key) {
            return Ok(None);
        }
        let refusal = |message: String| {
            Err(InputError::new(message, "give the `compare`, `reproduce` or `plan` command again"))
        };
        let file = store.scenario_file(key);
        if !file.is_file() {
            return refusal(format!("there is no job {}", file.display()));
        }
        let model = model_of(key);
        if model != MODEL {
            return refusal(format!(
                "this job was made for model {model}, and this swarmlab has model {MODEL}"
            ));
        }
        let scenario = Draft::load(file)?.plugins(plugins).check()?;
        if KeyMaker::new(false)?.of(&scenario)? != key {
            return refusal(
                "the program, the scenario or an input file has changed since this job was made".into(),
            );
        }
        Ok(Some(Self { store, key, scenario }))
    }

    /// Runs it and saves its record, or says why it failed.
    pub fn run(&self) -> Result<(), String> {
        catch_failure(|| self.store.save(self.key, &Run::start(&self.scenario, CLOCK)?.complete()?.into()))
    }
}
