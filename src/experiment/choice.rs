//! The choices that were made where a paper is silent, and the other ways to make them.

use std::path::Path;

use serde::Deserialize;
use toml::Table;

use super::location::SourceLocation;
use super::sweep::KeyChange;
use crate::model::{InputError, one_of};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenChoice {
    choice: String,
    ours: String,
    #[serde(default)]
    alternatives: Vec<WrittenAlternative>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenAlternative {
    label: String,
    set: Table,
    #[serde(default)]
    quick: QuickAlternative,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct QuickAlternative {
    set: Table,
}

pub struct ModellingChoice {
    pub name: String,
    /// What the paper leaves open.
    pub question: String,
    /// Completes "holds if …", as do the labels of the alternatives.
    pub ours: String,
    pub alternatives: Vec<Alternative>,
}

pub struct Alternative {
    pub label: String,
    pub changes: Vec<KeyChange>,
}

/// The position of a choice, and of one of its alternatives.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct AlternativeId {
    pub choice: usize,
    pub alternative: usize,
}

impl WrittenChoice {
    pub fn read(
        self,
        name: String,
        location: &SourceLocation,
        folder: &Path,
        quick: bool,
    ) -> Result<ModellingChoice, InputError> {
        let mut alternatives: Vec<Alternative> = Vec::new();
        for (position, written) in self.alternatives.into_iter().enumerate() {
            let location = location.at("alternatives").at(position);
            if alternatives.iter().any(|earlier| earlier.label == written.label) {
                let message = format!("`{}` is the label of two alternatives", written.label);
                return Err(location.at("label").error(message, "give each its own"));
            }
            let mut changes = KeyChange::of_set(&written.set, &location, folder);
            if changes.is_empty() {
                return Err(location.error("this alternative changes nothing", "give its `set` a key"));
            }
            if quick {
                changes.extend(KeyChange::of_set(&written.quick.set, &location.at("quick"), folder));
            }
            alternatives.push(Alternative { label: written.label, changes });
        }
        Ok(ModellingChoice { name, question: self.choice, ours: self.ours, alternatives })
    }
}

impl AlternativeId {
    pub fn of(self, choices: &[ModellingChoice]) -> &Alternative {
        &choices[self.choice].alternatives[self.alternative]
    }
}

/// The alternatives of the choices that are named in the list at `location`, or without one of all.
pub fn alternatives_of(
    names: Option<&[String]>,
    choices: &[ModellingChoice],
    location: &SourceLocation,
) -> Result<Vec<AlternativeId>, InputError> {
    for (position, name) in names.unwrap_or_default().iter().enumerate() {
        if choices.iter().all(|choice| choice.name != *name) {
            let remedy = match choices {
                [] => format!("add a table `[choices.{name}]`"),
                _ => one_of(name, choices.iter().map(|choice| choice.name.as_str())),
            };
            return Err(location.at(position).error(format!("there is no choice `{name}`"), remedy));
        }
    }
    let mut ids = Vec::new();
    for (choice, it) in choices.iter().enumerate() {
        if names.is_none_or(|names| names.contains(&it.name)) {
            ids.extend((0..it.alternatives.len()).map(|alternative| AlternativeId { choice, alternative }));
        }
    }
    Ok(ids)
}
