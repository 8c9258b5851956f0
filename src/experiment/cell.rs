//! One combination of the values of a sweep's axes.

use indexmap::IndexMap;

use super::choice::{Alternative, AlternativeId};
use super::sweep::{KeyChange, Sweep};
use super::wording::{listed, shown};
use crate::model::InputError;
use crate::scenario::{Draft, Scenario};

pub struct Cell {
    pub sweep: usize,
    /// By axis.
    pub labels: IndexMap<String, String>,
    /// The keys that its axes set.
    pub varied: Vec<KeyChange>,
    /// What it tries in the place of a choice of ours.
    pub alternative: Option<AlternativeId>,
    /// All that it changes in its sweep's scenario, in order.
    pub changes: Vec<KeyChange>,
    /// With its first seed.
    pub scenario: Scenario,
    /// A position among the plan's jobs for each seed.
    pub jobs: Vec<usize>,
}

/// A sweep, with its position and its scenario as that was read.
pub struct CellMaker<'a> {
    pub position: usize,
    pub sweep: &'a Sweep,
    pub base: Draft,
}

impl CellMaker<'_> {
    /// An alternative comes after what the sweep sets, and before what it varies.
    pub fn cell(
        &self,
        labels: IndexMap<String, String>,
        varied: Vec<KeyChange>,
        alternative: Option<(AlternativeId, &Alternative)>,
    ) -> Result<Cell, InputError> {
        let instead = alternative.map_or(&[][..], |(_, it)| &it.changes);
        let changes = [&self.sweep.set, instead, &varied].concat();
        let assumed = alternative.map(|(_, it)| format!("if {}", shown(&it.label)));
        let scenario = changes
            .iter()
            .try_fold(self.base.clone(), |draft, change| draft.set(&change.key, &change.value))
            .and_then(Draft::check)
            .map_err(|error| {
                locate_in_experiment(error, &changes, &listed([name(&labels), assumed.unwrap_or_default()]))
            })?;
        let alternative = alternative.map(|(id, _)| id);
        Ok(Cell { sweep: self.position, labels, varied, alternative, changes, scenario, jobs: Vec::new() })
    }
}

impl Cell {
    pub fn name(&self) -> String {
        name(&self.labels)
    }

    /// The keys that its axes set, with their values.
    pub fn set(&self) -> IndexMap<String, String> {
        self.varied.iter().map(|change| (change.key.clone(), change.value.clone())).collect()
    }
}

fn name(labels: &IndexMap<String, String>) -> String {
    listed(labels.iter().map(|(axis, label)| format!("{axis}={}", shown(label))))
}

/// A draft takes every change for a `--set`; this points to where the change was really written.
fn locate_in_experiment(error: InputError, changes: &[KeyChange], cell: &str) -> InputError {
    let bare = InputError::new(error.message(), error.remedy());
    let at_fault =
        |it: &&KeyChange| error == bare.clone().in_source(format!("--set {}={}", it.key, it.value));
    match changes.iter().rev().find(at_fault) {
        Some(change) => change.location.error(error.message(), error.remedy()),
        None if cell.is_empty() => error,
        None => InputError::new(error.to_string(), format!("this is in the configuration {cell}")),
    }
}
