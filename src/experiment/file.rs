//! An experiment file, and the changes that the command line makes to it.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use toml::Table;

use super::claim::WrittenClaim;
use super::place::Place;
use super::sweep::{Axis, Change, Seeds, Sweep};
use super::wording::{counted, shown};
use crate::formats::read_text;
use crate::model::{InputError, one_of, read_settings};
use crate::scenario::builtin;

/// The name of the sweep that is written at the top of a file, or on the command line.
pub const MAIN: &str = "main";

/// What the user asked for. Its scenarios and claims have not been checked yet.
pub struct Experiment {
    pub(super) sweeps: Vec<Sweep>,
    pub(super) claims: Vec<(WrittenClaim, Place)>,
    /// What `[quick]` changed, in words.
    pub(super) shortcuts: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct WrittenExperiment {
    scenario: Option<String>,
    seeds: Option<Seeds>,
    metrics: Option<Vec<String>>,
    set: Table,
    vary: Table,
    sweeps: IndexMap<String, WrittenSweep>,
    quick: Quick,
    claims: Vec<WrittenClaim>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct WrittenSweep {
    scenario: Option<String>,
    seeds: Option<Seeds>,
    metrics: Option<Vec<String>>,
    set: Table,
    vary: Table,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Quick {
    seeds: Option<Seeds>,
    set: Table,
    vary: Table,
    sweeps: IndexMap<String, Shortcut>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Shortcut {
    seeds: Option<Seeds>,
    set: Table,
    vary: Table,
}

impl Experiment {
    /// Reads an experiment file. A scenario is an experiment of one cell.
    pub fn load(path: &Path, quick: bool) -> Result<Self, InputError> {
        let name = path.to_string_lossy();
        if path.is_file() {
            let (top, table) = Place::file(&name, &read_text(path)?)?;
            if ["scenario", "vary", "sweeps", "claims"].iter().any(|&key| table.contains_key(key)) {
                return Self::read(&top, table, path.parent().unwrap_or(Path::new("")), quick);
            }
        }
        let sweep = Sweep {
            name: MAIN.to_owned(),
            scenario: path.to_owned(),
            scenario_place: Place::option(&name),
            set: Vec::new(),
            axes: Vec::new(),
            seeds: Seeds::default(),
            metrics: Vec::new(),
        };
        Ok(Self { sweeps: vec![sweep], claims: Vec::new(), shortcuts: Vec::new() })
    }

    pub fn built_in(name: &str, text: &str, quick: bool) -> Result<Self, InputError> {
        let (top, table) = Place::file(&format!("scenarios/claims/{name}.toml (built in)"), text)?;
        Self::read(&top, table, Path::new(""), quick)
    }

    fn read(top: &Place, table: Table, folder: &Path, quick: bool) -> Result<Self, InputError> {
        let mut file: WrittenExperiment =
            read_settings(table.into()).map_err(|invalid| top.locate(invalid))?;
        let mut sweeps = Vec::new();
        if file.sweeps.is_empty() || !file.vary.is_empty() {
            if file.sweeps.contains_key(MAIN) {
                let message = "the `vary` at the top is already the sweep `main`";
                return Err(top.at("sweeps").at(MAIN).error(message, "give this one another name"));
            }
            let own = WrittenSweep { vary: std::mem::take(&mut file.vary), ..WrittenSweep::default() };
            sweeps.push(file.sweep(MAIN, &own, [top, top], folder)?);
        }
        for (name, own) in &file.sweeps {
            sweeps.push(file.sweep(name, own, [top, &top.at("sweeps").at(name)], folder)?);
        }
        let places = (0..).map(|position| top.at("claims").at(position));
        let claims = file.claims.into_iter().zip(places).collect();
        let mut experiment = Self { sweeps, claims, shortcuts: Vec::new() };
        if quick {
            let (Quick { seeds, set, vary, sweeps }, place) = (file.quick, top.at("quick"));
            experiment.shorten(None, &Shortcut { seeds, set, vary }, &place, folder)?;
            for (name, shortcut) in &sweeps {
                experiment.shorten(Some(name), shortcut, &place.at("sweeps").at(name), folder)?;
            }
        }
        Ok(experiment)
    }

    /// Applies a shortcut to one sweep, or to all.
    fn shorten(
        &mut self,
        only: Option<&str>,
        shortcut: &Shortcut,
        place: &Place,
        folder: &Path,
    ) -> Result<(), InputError> {
        only.map(|name| find_sweep(&self.sweeps, name, place)).transpose()?;
        let mut sweeps: Vec<_> =
            self.sweeps.iter_mut().filter(|sweep| only.is_none_or(|name| name == sweep.name)).collect();
        let set = changes(&shortcut.set, place, folder);
        for sweep in &mut sweeps {
            sweep.seeds = shortcut.seeds.unwrap_or(sweep.seeds);
            sweep.set.extend(set.iter().cloned());
        }
        let mut words = Vec::from_iter(shortcut.seeds.map(|seeds| counted(seeds.0 as usize, "seed")));
        words.extend(set.iter().map(|change| format!("{} = {}", change.key, shown(&change.value))));
        for new in axes(&shortcut.vary, place, folder)? {
            let (mut named, others): (Vec<_>, Vec<_>) =
                sweeps.iter_mut().flat_map(|sweep| &mut sweep.axes).partition(|axis| axis.name == new.name);
            if named.is_empty() {
                let remedy = one_of(&new.name, others.iter().map(|axis| axis.name.as_str()));
                return Err(new
                    .place
                    .error(format!("`{}` is not varied in the full runs", new.name), remedy));
            }
            named.iter_mut().try_for_each(|axis| axis.replace(&new))?;
            words.push(format!("{} at {}", new.name, Vec::from_iter(new.labels()).join(", ")));
        }
        let scope = only.map_or_else(String::new, |name| format!(" in `{name}`"));
        self.shortcuts.extend(words.into_iter().map(|words| words + &scope));
        Ok(())
    }

    /// Changes every sweep. An axis replaces the one of its name, or is crossed with the others.
    pub fn amend(&mut self, set: &[Change], axes: &[Axis], seeds: Option<Seeds>) -> Result<(), InputError> {
        for (position, axis) in axes.iter().enumerate() {
            if axes[..position].iter().any(|earlier| earlier.name == axis.name) {
                let message = format!("`{}` is varied twice", axis.name);
                return Err(axis.place.error(message, "give all its values in one `--vary`"));
            }
        }
        for sweep in &mut self.sweeps {
            for new in axes {
                match sweep.axes.iter_mut().find(|axis| axis.name == new.name) {
                    Some(axis) => axis.replace(new)?,
                    None => sweep.axes.push(new.clone()),
                }
            }
            if let Some(change) = set.iter().find(|change| sweep.axes.iter().any(|it| it.moves(&change.key)))
            {
                let message = format!("`{}` is both set and varied", change.key);
                return Err(change.place.error(message, "remove this, or give the value to `--vary`"));
            }
            sweep.set.extend_from_slice(set);
            sweep.seeds = seeds.unwrap_or(sweep.seeds);
        }
        Ok(())
    }

    /// Chooses the metrics that every table shows.
    pub fn show(&mut self, metrics: &[String]) {
        let placed = |name: &String| (name.clone(), Place::option(&format!("--metric {name}")));
        self.sweeps.iter_mut().for_each(|sweep| sweep.metrics = metrics.iter().map(placed).collect());
    }

    pub fn has_claims(&self) -> bool {
        !self.claims.is_empty()
    }
}

impl WrittenExperiment {
    /// A sweep, with what it leaves out taken from the top of the file.
    fn sweep(
        &self,
        name: &str,
        own: &WrittenSweep,
        [top, place]: [&Place; 2],
        folder: &Path,
    ) -> Result<Sweep, InputError> {
        let (scenario, scenario_place) = match (&own.scenario, &self.scenario) {
            (Some(scenario), _) => (scenario, place.at("scenario")),
            (None, Some(scenario)) => (scenario, top.at("scenario")),
            (None, None) => {
                return Err(place.error("`scenario` is missing", "name a scenario file or a built-in"));
            }
        };
        let beside = folder.join(scenario);
        let is_built_in = builtin(scenario).is_some() && !beside.is_file();
        let metrics_place = if own.metrics.is_some() { place } else { top }.at("metrics");
        let metrics = own.metrics.as_ref().or(self.metrics.as_ref()).into_iter().flatten().enumerate();
        Ok(Sweep {
            name: name.to_owned(),
            scenario: if is_built_in { PathBuf::from(scenario) } else { beside },
            scenario_place,
            set: [changes(&self.set, top, folder), changes(&own.set, place, folder)].concat(),
            axes: axes(&own.vary, place, folder)?,
            seeds: own.seeds.or(self.seeds).unwrap_or_default(),
            metrics: metrics.map(|(position, name)| (name.clone(), metrics_place.at(position))).collect(),
        })
    }
}

fn changes(set: &Table, parent: &Place, folder: &Path) -> Vec<Change> {
    parent.at("set").entries(set).into_iter().map(|entry| Change::written(entry, folder)).collect()
}

fn axes(vary: &Table, parent: &Place, folder: &Path) -> Result<Vec<Axis>, InputError> {
    parent.at("vary").entries(vary).into_iter().map(|entry| Axis::written(entry, folder)).collect()
}

pub fn find_sweep(sweeps: &[Sweep], name: &str, place: &Place) -> Result<usize, InputError> {
    let names = || sweeps.iter().map(|sweep| sweep.name.as_str());
    let missing = || place.error(format!("there is no sweep `{name}`"), one_of(name, names()));
    names().position(|known| known == name).ok_or_else(missing)
}
