//! Reads the data files that a scenario names.

use std::path::Path;

use crate::formats::{Facts, Loaded};
use crate::model::{InputError, Invalid};

/// Why a table could not be resolved.
pub enum ResolveError {
    /// The fault lies in a key of the scenario.
    Key(Invalid),
    /// It lies in a file that the scenario names.
    File(InputError),
}

impl From<Invalid> for ResolveError {
    fn from(invalid: Invalid) -> Self {
        Self::Key(invalid)
    }
}

impl ResolveError {
    /// Puts a key's fault under one table, whose name may hold dots.
    pub fn under(mut self, table: &str) -> Self {
        if let Self::Key(invalid) = &mut self {
            invalid.key.insert(0, table.to_owned());
        }
        self
    }
}

#[derive(Default)]
pub struct InputReader {
    /// What each file holds, in the order read.
    pub facts: Vec<Facts>,
}

impl InputReader {
    /// Loads a file, and notes its facts.
    pub fn read<T>(
        &mut self,
        key: &str,
        path: &Path,
        read: impl FnOnce() -> Result<Loaded<T>, InputError>,
    ) -> Result<T, ResolveError> {
        let Loaded { value, facts } = Self::load(key, path, read)?;
        self.facts.push(facts);
        Ok(value)
    }

    /// A missing file is a fault of the key that names it; any other fault lies in the file.
    pub fn load<T>(
        key: &str,
        path: &Path,
        read: impl FnOnce() -> Result<Loaded<T>, InputError>,
    ) -> Result<Loaded<T>, ResolveError> {
        if !path.exists() {
            let remedy = "paths are relative to the scenario file, or in `--set` to the working folder";
            return Err(Invalid::new(format!("there is no file {}", path.display()), remedy)
                .under(key)
                .into());
        }
        read().map_err(ResolveError::File)
    }
}
