//! A base scenario, and the axes along which it is changed.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::{Table, Value};

use super::location::{SourceLocation, TomlEntry};
use crate::model::{InputError, one_of};
use crate::plugin::Plugins;

/// The name of the sweep that is written at the top of a file, or on the command line.
pub const MAIN: &str = "main";

/// On an axis that chooses a part, it stands for the parts that the program has added.
const ADDED: &str = "+added";

pub struct Sweep {
    pub name: String,
    pub scenario: PathBuf,
    pub scenario_location: SourceLocation,
    pub set: Vec<KeyChange>,
    pub axes: Vec<SweepAxis>,
    pub seeds: Seeds,
    /// Up to which an unclear claim may add seeds.
    pub most_seeds: Option<Seeds>,
    /// Those that the table shows.
    pub metrics: Vec<(String, SourceLocation)>,
}

/// How many seeds each cell is run with.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "i64")]
pub struct Seeds(pub u64);

/// One key and its value, as `--set` takes them.
#[derive(Clone)]
pub struct KeyChange {
    pub key: String,
    pub value: String,
    pub location: SourceLocation,
}

#[derive(Clone)]
pub struct SweepAxis {
    /// The key that it varies, or a name of the user's if its levels have labels.
    pub name: String,
    pub levels: Vec<Level>,
    pub location: SourceLocation,
}

#[derive(Clone)]
pub struct Level {
    pub label: String,
    pub changes: Vec<KeyChange>,
}

impl Sweep {
    /// Of one cell: the scenario as it is.
    pub(super) fn plain(name: String, scenario: &Path, scenario_location: SourceLocation) -> Self {
        Self {
            name,
            scenario: scenario.to_owned(),
            scenario_location,
            set: Vec::new(),
            axes: Vec::new(),
            seeds: Seeds::default(),
            most_seeds: None,
            metrics: Vec::new(),
        }
    }
}

pub fn find_sweep(sweeps: &[Sweep], name: &str, location: &SourceLocation) -> Result<usize, InputError> {
    let names = || sweeps.iter().map(|sweep| sweep.name.as_str());
    let missing = || location.error(format!("there is no sweep `{name}`"), one_of(name, names()));
    names().position(|known| known == name).ok_or_else(missing)
}

impl Default for Seeds {
    fn default() -> Self {
        Self(5)
    }
}

impl TryFrom<i64> for Seeds {
    type Error = &'static str;

    fn try_from(count: i64) -> Result<Self, Self::Error> {
        u64::try_from(count).ok().filter(|&count| count > 0).map(Self).ok_or("give at least 1 seed")
    }
}

impl KeyChange {
    /// Those of the `set` table in `parent`.
    pub(super) fn of_set(set: &Table, parent: &SourceLocation, folder: &Path) -> Vec<Self> {
        parent.at("set").entries(set).into_iter().map(|entry| Self::written(entry, folder)).collect()
    }

    /// From a file in `folder`, to which its paths are relative.
    pub(super) fn written(TomlEntry { key, value, location }: TomlEntry<'_>, folder: &Path) -> Self {
        let mut value = value.clone();
        rebase(key.rsplit('.').next().unwrap_or_default(), &mut value, folder);
        Self { key, value: spell(&value), location }
    }
}

fn rebase(key: &str, value: &mut Value, folder: &Path) {
    if let Some(table) = value.as_table_mut() {
        for (key, value) in table {
            rebase(key, value, folder);
        }
    } else if let Some(path) = value.as_str().filter(|path| crate::scenario::is_path(key) && !path.is_empty())
    {
        *value = folder.join(path).to_string_lossy().as_ref().into();
    }
}

/// A value as `--set` takes it, with quotes only where it would be misread without.
fn spell(value: &Value) -> String {
    match value.as_str() {
        Some(text) if text.parse::<Value>().is_err() && !text.starts_with(['{', '[', '"']) => text.to_owned(),
        _ => value.to_string(),
    }
}

/// What claims and tables call a value.
pub fn label(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

impl SweepAxis {
    /// From `--vary KEY=A,B,C`.
    pub fn typed(key: &str, values: &str) -> Result<Self, InputError> {
        let (name, location) =
            (key.trim().to_owned(), SourceLocation::option(&format!("--vary {key}={values}")));
        let levels = split(values).into_iter().map(|value| Level {
            label: value.parse().map_or_else(|_| value.to_owned(), |value| label(&value)),
            changes: vec![KeyChange {
                key: name.clone(),
                value: value.to_owned(),
                location: location.clone(),
            }],
        });
        Self { levels: levels.collect(), name, location }.checked()
    }

    /// From a list of values, or of tables that each have a `label` and any keys.
    pub(super) fn written(
        TomlEntry { key, value, location }: TomlEntry<'_>,
        folder: &Path,
    ) -> Result<Self, InputError> {
        let values = value.as_array().ok_or_else(|| {
            location.error(
                format!("`{key}` needs a list of values"),
                "write them in brackets, or move it to `set`",
            )
        })?;
        let labelled = values.iter().any(|value| value.get("label").is_some());
        let level = |(position, value): (usize, &Value)| {
            let location = location.at(position);
            match value.as_table().zip(value.get("label")) {
                Some((table, name)) => {
                    let entries = location.entries(table).into_iter().filter(|entry| entry.key != "label");
                    let changes = entries.map(|entry| KeyChange::written(entry, folder)).collect();
                    Ok(Level { label: label(name), changes })
                }
                None if labelled => {
                    Err(location.error("this value has no `label`", "give one to all or to none"))
                }
                None => {
                    let change = KeyChange::written(TomlEntry { key: key.clone(), value, location }, folder);
                    Ok(Level { label: label(value), changes: vec![change] })
                }
            }
        };
        let levels = values.iter().enumerate().map(level).collect::<Result<_, _>>()?;
        Self { name: key, levels, location }.checked()
    }

    fn checked(self) -> Result<Self, InputError> {
        let repeated =
            self.labels().enumerate().find(|&(n, it)| self.labels().take(n).any(|label| label == it));
        if let Some((_, label)) = repeated {
            Err(self.location.error(format!("`{label}` is given twice"), "give each value once"))
        } else if self.levels.is_empty() {
            Err(self.location.error(format!("`{}` has no values", self.name), "give at least one"))
        } else if self.moves("seed") {
            Err(self
                .location
                .error("configurations share their seeds, so `seed` cannot vary", "use `seeds` or `--seeds`"))
        } else {
            Ok(self)
        }
    }

    /// Puts the added parts that the axis does not name in the place of [`ADDED`].
    pub(super) fn take_in_added(&mut self, plugins: &Plugins) -> Result<(), InputError> {
        let position = self.labels().position(|label| label == ADDED).filter(|_| self.moves(&self.name));
        let Some((position, mut names)) = position.zip(plugins.added_for(&self.name)) else { return Ok(()) };
        names.retain(|name| self.labels().all(|label| label != *name));
        let level = |name: &str| Level {
            label: name.to_owned(),
            changes: vec![KeyChange {
                key: self.name.clone(),
                value: spell(&name.into()),
                location: self.location.clone(),
            }],
        };
        self.levels.splice(position..=position, names.into_iter().map(level));
        if self.levels.is_empty() {
            let message = format!("this program has added nothing that `{}` could name", self.name);
            return Err(self.location.error(message, "name a built-in too; `swarmlab list` shows them"));
        }
        Ok(())
    }

    pub(super) fn labels(&self) -> impl Iterator<Item = &str> {
        self.levels.iter().map(|level| level.label.as_str())
    }

    pub(super) fn changes(&self) -> impl Iterator<Item = &KeyChange> {
        self.levels.iter().flat_map(|level| &level.changes)
    }

    pub(super) fn moves(&self, key: &str) -> bool {
        self.changes().any(|change| change.key == key)
    }

    /// Takes the values of `other`. On an axis with labels, they choose among its levels.
    pub(super) fn replace(&mut self, other: &Self) -> Result<(), InputError> {
        let chooses = !self.moves(&self.name) && other.moves(&other.name);
        let level = |new: &Level| match self.levels.iter().find(|old| old.label == new.label) {
            _ if !chooses => Ok(new.clone()),
            Some(old) => Ok(old.clone()),
            None => Err(self.lacks(&new.label, &other.location)),
        };
        self.levels = other.levels.iter().map(level).collect::<Result<_, _>>()?;
        Ok(())
    }

    pub(super) fn lacks(&self, label: &str, location: &SourceLocation) -> InputError {
        location.error(format!("`{}` has no value `{label}`", self.name), one_of(label, self.labels()))
    }
}

/// Cuts at the commas that are outside brackets, braces and quotes.
fn split(values: &str) -> Vec<&str> {
    let (mut depth, mut quote, mut escaped, mut bare) = (0_u32, None, false, false);
    let cut = |c: char| {
        match (quote, c) {
            (Some(_), _) if escaped => escaped = false,
            (Some('"'), '\\') => escaped = true,
            (Some(open), _) => quote = quote.filter(|_| c != open),
            (None, ',') if depth == 0 => {
                bare = false;
                return true;
            }
            // The apostrophe in `ann's.csv` opens nothing.
            (None, _) if bare => {}
            (None, '"' | '\'') => quote = Some(c),
            (None, '[' | '{') => depth += 1,
            (None, ']' | '}') => depth = depth.saturating_sub(1),
            (None, _) => bare = depth == 0 && !c.is_whitespace(),
        }
        false
    };
    values.split(cut).map(str::trim).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_commas_between_values_separate_them() {
        assert_eq!(split("1 GB, 2 GB,"), ["1 GB", "2 GB", ""]);
        assert_eq!(split(r#"{ uniform = ["1 s", "]"] },3 s"#), [r#"{ uniform = ["1 s", "]"] }"#, "3 s"]);
        assert_eq!(split(r#"ann's.csv,"a\",b",'c,d'"#), ["ann's.csv", r#""a\",b""#, "'c,d'"]);
    }
}
