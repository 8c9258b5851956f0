//! An experiment with every cell and claim checked, and cut into jobs.

use std::collections::HashMap;

use super::cell::Cell;
use super::choice::{ModellingChoice, alternatives_of};
use super::claim::{Claim, ClaimScope};
use super::file::Experiment;
use super::findings::Figure;
use super::grid::{CellGrid, idle_axes};
use super::job::{Job, shell_line};
use super::key::KeyMaker;
use super::location::SourceLocation;
use super::metric::Band;
use super::program::Program;
use super::sweep::Sweep;
use super::wording::{listed, shown};
use crate::model::InputError;
use crate::plugin::Plugins;
use crate::scenario::Footprint;

pub struct ExperimentPlan {
    pub(super) sweeps: Vec<Sweep>,
    /// Sweep by sweep, with the last axis changing fastest. Those of the alternatives follow.
    pub(super) cells: Vec<Cell>,
    pub(super) choices: Vec<ModellingChoice>,
    pub(super) claims: Vec<Claim>,
    pub(super) figures: Vec<Figure>,
    pub bands: Vec<Band>,
    /// The name of the axis to rank, which has the same labels in every sweep.
    pub(super) ranked: Option<String>,
    /// Runs that are equal are one job, whichever cells they belong to.
    pub jobs: Vec<Job>,
    pub shortcuts: Vec<String>,
    pub warnings: Vec<String>,
    /// Whether no other process could make its runs.
    pub has_local_parts: bool,
    keys: KeyMaker,
    job_by_key: HashMap<String, usize>,
}

impl ExperimentPlan {
    pub fn new(experiment: Experiment, plugins: &Plugins) -> Result<Self, InputError> {
        let Experiment { mut sweeps, choices, claims, figures, ranked, shortcuts } = experiment;
        for axis in sweeps.iter_mut().flat_map(|sweep| &mut sweep.axes) {
            axis.take_in_added(plugins)?;
        }
        let mut grid = CellGrid::new(&sweeps, &choices, plugins)?;
        for (name, location) in sweeps.iter().flat_map(|sweep| &sweep.metrics) {
            grid.metrics.check(name, location)?;
        }
        let scope = &mut ClaimScope { sweeps: &sweeps, cells: &grid.cells, metrics: &mut grid.metrics };
        let claims = claims.into_iter().map(|(claim, location)| claim.check(&location, &choices, scope));
        let mut claims: Vec<Claim> = claims.collect::<Result<_, _>>()?;
        let figures = figures.into_iter().map(|(figure, location)| figure.check(&location, scope));
        let figures = figures.collect::<Result<_, _>>()?;
        for (id, conditions) in claims.iter_mut().flat_map(|claim| &mut claim.alternatives) {
            for term in conditions.iter_mut().flatten().flat_map(|comparison| comparison.terms_mut()) {
                term.cell = grid.twin(term.cell, *id)?;
            }
        }
        for id in alternatives_of(None, &choices, &SourceLocation::option(""))? {
            grid.check_alternative(id)?;
        }
        let CellGrid { cells, metrics, mut warnings, .. } = grid;
        let mut plan = Self {
            sweeps,
            cells,
            choices,
            claims,
            figures,
            bands: metrics.bands,
            ranked,
            jobs: Vec::new(),
            shortcuts,
            warnings: Vec::new(),
            has_local_parts: plugins.are_local,
            keys: KeyMaker::new(plugins.are_local)?,
            job_by_key: HashMap::new(),
        };
        for cell in 0..plan.cells.len() {
            plan.give_seeds(cell, plan.sweeps[plan.cells[cell].sweep].seeds.0 as usize)?;
        }
        for (position, sweep) in plan.sweeps.iter().enumerate() {
            warnings.extend(idle_axes(position, sweep, plan.own_cells()));
        }
        plan.warnings = Vec::from_iter(warnings);
        Ok(plan)
    }

    /// The cells of the sweeps as they are written, without those of the alternatives.
    pub(super) fn own_cells(&self) -> &[Cell] {
        &self.cells[..self.cells.partition_point(|cell| cell.alternative.is_none())]
    }

    /// The memory that a run of the largest cell takes.
    pub fn footprint(&self) -> Option<Footprint> {
        let scenarios = self.cells.iter().map(|cell| &cell.scenario);
        let footprints = scenarios.filter_map(|it| Some(Footprint::of(it, &it.catalog().ok()?)));
        footprints.max_by_key(|footprint| footprint.total)
    }

    /// Adds jobs until a cell has so many seeds. They go after those that there are.
    pub fn give_seeds(&mut self, cell: usize, seeds: usize) -> Result<(), InputError> {
        for offset in self.cells[cell].jobs.len()..seeds {
            let job = self.job(cell, offset as u64)?;
            let position = *self.job_by_key.entry(job.key.clone()).or_insert(self.jobs.len());
            if position == self.jobs.len() {
                self.jobs.push(job);
            }
            self.cells[cell].jobs.push(position);
        }
        Ok(())
    }

    fn job(&mut self, cell: usize, offset: u64) -> Result<Job, InputError> {
        let cell = &self.cells[cell];
        let sweep = &self.sweeps[cell.sweep];
        let seed = cell.scenario.seed().wrapping_add(offset);
        let scenario = cell.scenario.with_seed(seed);
        let mut words = Program::as_typed();
        words.extend(["run".to_owned(), sweep.scenario.to_string_lossy().into_owned()]);
        for change in &cell.changes {
            words.extend(["--set".to_owned(), format!("{}={}", change.key, change.value)]);
        }
        words.extend(["--seed".to_owned(), seed.to_string()]);
        let scope = if self.sweeps.len() > 1 { format!("sweep {}", sweep.name) } else { String::new() };
        let assumed = cell.alternative.map(|id| format!("if {}", shown(&id.of(&self.choices).label)));
        let name = listed([scope, cell.name(), assumed.unwrap_or_default(), format!("seed {seed}")]);
        Ok(Job { key: self.keys.of(&scenario)?, scenario, name, repeat: shell_line(&words) })
    }
}
