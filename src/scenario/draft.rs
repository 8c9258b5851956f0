//! A scenario before it is checked.

use std::path::Path;

use super::builtin::{BUILTINS, builtin};
use super::checked::Scenario;
use super::inputs::ResolveError;
use super::overrides::{Override, anchor_paths};
use super::resolve::resolve;
use super::source::SourceMap;
use crate::formats::{parse_toml, read_text};
use crate::model::{InputError, nearest};
use crate::plugin::{Plugins, Policies};

/// A scenario that can still be changed.
///
/// ```
/// let scenario = swarmlab::Draft::load("evening")?.set("peers.home.cache", "2 GB")?.check()?;
/// assert!(scenario.to_toml().contains(r#"cache = "2 GB""#));
/// # Ok::<(), swarmlab::InputError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Draft {
    source: SourceMap,
    table: toml::Table,
    plugins: Plugins,
    warnings: Vec<String>,
}

impl Draft {
    /// Reads a scenario file or, if there is no such file, takes the built-in of that name.
    ///
    /// # Errors
    /// If there is neither, or the file is not TOML.
    pub fn load(path_or_name: impl AsRef<Path>) -> Result<Self, InputError> {
        let path = path_or_name.as_ref();
        let name = path.to_string_lossy();
        if let Some(builtin) = builtin(&name).filter(|_| !path.is_file()) {
            return Self::parse(format!("{name} (built in)"), builtin.text, Path::new(""));
        }
        if !path.exists() {
            let remedy = nearest(&name, BUILTINS.iter().map(|builtin| builtin.name)).map_or_else(
                || "check the path; `swarmlab list` shows the built-in scenarios".to_owned(),
                |name| format!("did you mean `{name}`?"),
            );
            return Err(InputError::new(
                format!("`{name}` is neither a file nor a built-in scenario"),
                remedy,
            ));
        }
        Self::parse(name.into_owned(), &read_text(path)?, path.parent().unwrap_or(Path::new("")))
    }

    /// Takes a scenario as text. Its paths are relative to the working folder.
    ///
    /// # Errors
    /// If the text is not TOML.
    pub fn from_toml(text: &str) -> Result<Self, InputError> {
        Self::parse("scenario".to_owned(), text, Path::new(""))
    }

    fn parse(name: String, text: &str, folder: &Path) -> Result<Self, InputError> {
        let mut table = parse_toml(&name, text)?;
        for (key, value) in table.iter_mut() {
            anchor_paths(key, value, folder);
        }
        let source = SourceMap { name, text: text.into(), overrides: Vec::new() };
        Ok(Self { source, table, plugins: Plugins::default(), warnings: Vec::new() })
    }

    /// Sets a dotted key, as `--set` does, and drops the keys that it is an alternative to.
    /// The value is TOML or a bare string; an empty one removes the key.
    ///
    /// # Errors
    /// If the key or the value cannot be read. Whether they make sense is left to [`Self::check`].
    pub fn set(mut self, key: &str, value: &str) -> Result<Self, InputError> {
        let mut change = Override::parse(key, value)?;
        self.warnings.extend(change.apply(&mut self.table)?);
        self.source.overrides.push(change);
        Ok(self)
    }

    /// The scenario as it stands, with absolute paths and no defaults.
    pub fn to_toml(&self) -> String {
        self.table.to_string()
    }

    /// Replaces the policies that `cache.policy` can name.
    #[must_use]
    pub fn policies(mut self, policies: Policies) -> Self {
        self.plugins.policies = policies.0;
        self
    }

    /// Replaces the cache policies, discoveries and selections that the scenario can name.
    #[must_use]
    pub fn plugins(self, plugins: Plugins) -> Self {
        Self { plugins, ..self }
    }

    /// Checks every key, and reads the files that they name.
    ///
    /// # Errors
    /// At the first fault, with its file, line and remedy.
    pub fn check(self) -> Result<Scenario, InputError> {
        match resolve(&self.table, &self.plugins, self.warnings) {
            Ok(resolved) => Ok(Scenario::new(resolved, self.source)),
            Err(ResolveError::Key(invalid)) => Err(self.source.locate(&invalid)),
            Err(ResolveError::File(error)) => Err(error),
        }
    }
}

impl Scenario {
    /// Loads and checks a file or a built-in. Use a [`Draft`] to change keys or add parts first.
    ///
    /// # Errors
    /// If the scenario, or a file that it names, cannot be used.
    pub fn load(path_or_name: impl AsRef<std::path::Path>) -> Result<Self, InputError> {
        Draft::load(path_or_name)?.check()
    }
}
