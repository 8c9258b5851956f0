//! Makes and checks the cells of an experiment: those of its sweeps, and then those of its alternatives.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::cell::{Cell, CellMaker};
use super::choice::{AlternativeId, ModellingChoice};
use super::metric_names::MetricNames;
use super::sweep::{KeyChange, Level, Sweep, SweepAxis};
use crate::model::InputError;
use crate::plugin::Plugins;
use crate::scenario::Draft;

const MOST_RUNS: u64 = 1_000_000;

pub struct CellGrid<'a> {
    makers: Vec<CellMaker<'a>>,
    choices: &'a [ModellingChoice],
    pub cells: Vec<Cell>,
    /// The cell that stands for another under an alternative.
    twins: HashMap<(usize, AlternativeId), usize>,
    pub metrics: MetricNames,
    pub warnings: IndexSet<String>,
}

impl<'a> CellGrid<'a> {
    pub fn new(
        sweeps: &'a [Sweep],
        choices: &'a [ModellingChoice],
        plugins: &Plugins,
    ) -> Result<Self, InputError> {
        let (makers, cells, twins, warnings) = Default::default();
        let mut grid = Self { makers, choices, cells, twins, metrics: MetricNames::new(), warnings };
        for sweep in sweeps {
            grid.check_axes(sweep)?;
            grid.add(sweep, plugins)?;
        }
        Ok(grid)
    }

    fn check_axes(&self, sweep: &Sweep) -> Result<(), InputError> {
        for (position, axis) in sweep.axes.iter().enumerate() {
            // Claims and the columns of results.csv use these names.
            if ["sweep", "metric", "minus", "seed"].contains(&&*axis.name) || self.metrics.has(&axis.name) {
                let message = format!("`{}` cannot be the name of an axis", axis.name);
                return Err(axis
                    .location
                    .error(message, "give the axis another name, and its values labels"));
            }
            for earlier in &sweep.axes[..position] {
                let undoes = |change: &&KeyChange| {
                    earlier
                        .changes()
                        .any(|it| format!("{}.", it.key).starts_with(&format!("{}.", change.key)))
                };
                if let Some(change) = axis.changes().find(undoes) {
                    let message = format!("`{}` undoes what the axis `{}` sets", change.key, earlier.name);
                    return Err(change
                        .location
                        .error(message, "vary a key on one axis, and a table before its keys"));
                }
            }
        }
        let seeds = sweep.seeds.0.max(sweep.most_seeds.map_or(0, |most| most.0));
        let runs = sweep.axes.iter().fold(seeds, |runs, axis| runs.saturating_mul(axis.levels.len() as u64));
        if runs > MOST_RUNS {
            let message = format!("this sweep has more than {MOST_RUNS} runs");
            return Err(sweep.scenario_location.error(message, "use fewer seeds or values"));
        }
        Ok(())
    }

    fn add(&mut self, sweep: &'a Sweep, plugins: &Plugins) -> Result<(), InputError> {
        let base = Draft::load(&sweep.scenario).map_err(|error| match error.line() {
            Some(_) => error,
            None => sweep.scenario_location.error(error.message(), error.remedy()),
        })?;
        let maker = CellMaker { position: self.makers.len(), sweep, base: base.plugins(plugins.clone()) };
        for levels in crossed(&sweep.axes) {
            let varied = levels.iter().flat_map(|level| level.changes.clone()).collect();
            let labels =
                sweep.axes.iter().zip(&levels).map(|(axis, level)| (axis.name.clone(), level.label.clone()));
            let cell = maker.cell(labels.collect(), varied, None)?;
            self.warnings.extend(cell.scenario.warnings().iter().cloned());
            self.metrics.add_peers(cell.scenario.config());
            self.metrics.add_servers(cell.scenario.config());
            self.cells.push(cell);
        }
        self.makers.push(maker);
        Ok(())
    }

    /// The position of the cell that is like `cell`, but for the alternative.
    pub fn twin(&mut self, cell: usize, id: AlternativeId) -> Result<usize, InputError> {
        if let Some(&twin) = self.twins.get(&(cell, id)) {
            return Ok(twin);
        }
        let twin = self.cell_under(cell, id)?;
        self.warnings.extend(twin.scenario.warnings().iter().cloned());
        self.twins.insert((cell, id), self.cells.len());
        self.cells.push(twin);
        Ok(self.cells.len() - 1)
    }

    fn cell_under(&self, cell: usize, id: AlternativeId) -> Result<Cell, InputError> {
        let Cell { sweep, labels, varied, .. } = &self.cells[cell];
        self.makers[*sweep].cell(labels.clone(), varied.clone(), Some((id, id.of(self.choices))))
    }

    /// An alternative that no claim tries must still fit some cell, and one that is tried must change one.
    pub fn check_alternative(&mut self, id: AlternativeId) -> Result<(), InputError> {
        let tried: Vec<_> = self.twins.iter().filter(|((_, tried), _)| *tried == id).collect();
        if tried.is_empty() {
            let mut first_error = None;
            for cell in (0..self.cells.len()).filter(|&cell| self.cells[cell].alternative.is_none()) {
                match self.cell_under(cell, id) {
                    Ok(_) => return Ok(()),
                    Err(error) => first_error = first_error.or(Some(error)),
                }
            }
            return first_error.map_or(Ok(()), Err);
        }
        let resolved = |cell: usize| self.cells[cell].scenario.to_table();
        if tried.iter().all(|((cell, _), twin)| resolved(*cell) == resolved(**twin)) {
            let label = &id.of(self.choices).label;
            self.warnings
                .insert(format!("the alternative `{label}` changes no scenario that it is tried on"));
        }
        Ok(())
    }
}

/// Every way to take one level of each axis, with the last axis changing fastest.
fn crossed(axes: &[SweepAxis]) -> Vec<Vec<&Level>> {
    let mut cells = vec![Vec::new()];
    for axis in axes {
        let mut longer = Vec::new();
        for start in &cells {
            for level in &axis.levels {
                longer.push([start.as_slice(), &[level]].concat());
            }
        }
        cells = longer;
    }
    cells
}

/// An axis changes nothing if, for one, it varies a setting of a policy that is not in use.
pub fn idle_axes(position: usize, sweep: &Sweep, cells: &[Cell]) -> Vec<String> {
    let mut warnings = Vec::new();
    for axis in sweep.axes.iter().filter(|axis| axis.levels.len() > 1) {
        let mut lines: HashMap<Vec<_>, HashSet<usize>> = HashMap::new();
        for cell in cells.iter().filter(|cell| cell.sweep == position) {
            let others = cell.labels.iter().filter(|(name, _)| **name != axis.name);
            lines.entry(others.collect()).or_default().insert(cell.jobs[0]);
        }
        if lines.values().all(|jobs| jobs.len() == 1) {
            warnings.push(format!("every value of `{}` gives the same scenario", axis.name));
        }
    }
    warnings
}
