//! The name under which a run is saved, such as `m2-0c1f9e3a-…`: the model's version, the beginning
//! of the program's hash, and a hash of all that the results depend on.

use std::collections::hash_map::{Entry, HashMap};
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufRead, BufReader};
use std::path::Path;
use std::sync::OnceLock;

use toml::Value;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::program::Program;
use super::version::{MODEL, first_model};
use crate::model::InputError;
use crate::scenario::Scenario;

pub struct KeyMaker {
    /// The version would miss a rebuild, and the policies of a program that embeds swarmlab.
    program: u128,
    /// By path, so that each file is read once.
    contents: HashMap<String, u128>,
}

impl KeyMaker {
    /// The runs of local parts get names that no other plan has.
    pub fn new(has_local_parts: bool) -> Result<Self, InputError> {
        // A search makes many plans, and the file may be replaced meanwhile.
        static PROGRAM: OnceLock<Result<u128, InputError>> = OnceLock::new();
        let mut program = PROGRAM.get_or_init(|| hash_file(&Program::running()?.file)).clone()?;
        if has_local_parts {
            program ^= u128::from(RandomState::new().hash_one(())) << 64;
        }
        Ok(Self { program, contents: HashMap::new() })
    }

    pub fn of(&mut self, scenario: &Scenario) -> Result<String, InputError> {
        for facts in &scenario.config().inputs {
            let mut all = Xxh3::new();
            for file in facts.files.iter().chain(facts.files.is_empty().then_some(&facts.file)) {
                let content = match self.contents.entry(file.to_string_lossy().into_owned()) {
                    Entry::Vacant(entry) => *entry.insert(hash_file(file)? ^ facts.referred),
                    Entry::Occupied(entry) => *entry.get(),
                };
                all.update(&content.to_le_bytes());
            }
            // A folder stands for the files in it.
            for folder in facts.files.iter().filter_map(|file| file.parent()) {
                self.contents
                    .insert(folder.to_string_lossy().trim_end_matches('/').to_owned(), all.digest128());
            }
        }
        let mut resolved = Value::Table(scenario.to_table());
        drop_unused_policies(&mut resolved);
        self.put_contents_for_paths(&mut resolved);
        let all = format!("{} {:x} {resolved}", env!("CARGO_PKG_VERSION"), self.program);
        Ok(format!("m{MODEL}-{:08x}-{:032x}", self.program >> 96, xxh3_128(all.as_bytes())))
    }

    fn put_contents_for_paths(&self, value: &mut Value) {
        match value {
            Value::Table(table) => {
                for (_, value) in table.iter_mut() {
                    self.put_contents_for_paths(value);
                }
            }
            Value::Array(items) => {
                for item in items.iter_mut() {
                    self.put_contents_for_paths(item);
                }
            }
            Value::String(text) => {
                if let Some(content) = self.contents.get(text.trim_end_matches('/')) {
                    *text = format!("{content:x}");
                }
            }
            _ => {}
        }
    }
}

/// The settings of a policy that nothing names bear on no result. So the runs of a baseline are
/// made once, however the policy that it is compared with is varied.
fn drop_unused_policies(scenario: &mut Value) {
    let Some(Value::Table(mut cache)) = scenario.get("cache").cloned() else { return };
    cache.retain(|key, value| !value.is_table() || mentions(scenario, key));
    scenario["cache"] = Value::Table(cache);
}

fn mentions(value: &Value, name: &str) -> bool {
    match value {
        Value::Table(table) => table.values().any(|value| mentions(value, name)),
        Value::Array(items) => items.iter().any(|item| mentions(item, name)),
        other => other.as_str() == Some(name),
    }
}

pub fn model_of(key: &str) -> u32 {
    let version = key.strip_prefix('m').and_then(|rest| rest.split('-').next()?.parse().ok());
    version.unwrap_or_else(first_model)
}

/// The part that the keys of one program share.
pub fn program_of(key: &str) -> &str {
    key.rsplit_once('-').map_or("", |(program, _)| program)
}

fn hash_file(path: &Path) -> Result<u128, InputError> {
    let hash = || -> io::Result<u128> {
        // Opening a pipe for the second time would wait for ever.
        if !path.metadata()?.is_file() {
            return Err(io::Error::other("it is not a regular file"));
        }
        let mut reader = BufReader::with_capacity(1 << 16, File::open(path)?);
        let mut hasher = Xxh3::new();
        while let chunk @ [_, ..] = reader.fill_buf()? {
            let length = chunk.len();
            hasher.update(chunk);
            reader.consume(length);
        }
        Ok(hasher.digest128())
    };
    hash().map_err(|error| {
        let remedy = "runs are told apart by what this file holds, so it must be a file that you may read";
        InputError::new(format!("cannot read {}: {error}", path.display()), remedy)
    })
}

#[test]
fn only_the_settings_of_the_policy_that_runs_change_a_key() {
    let mut keys = KeyMaker { program: 0, contents: HashMap::new() };
    let mut key = |policy: &str, xi: &str| {
        let draft = crate::scenario::Draft::load("serverless").unwrap().set("cache.policy", policy).unwrap();
        keys.of(&draft.set("cache.supply-demand.xi", xi).unwrap().check().unwrap()).unwrap()
    };
    assert_eq!(key("lru", "0.1"), key("lru", "0.2"));
    assert_ne!(key("supply-demand", "0.1"), key("supply-demand", "0.2"));
}
