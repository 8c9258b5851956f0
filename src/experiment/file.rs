//! An experiment file, and the changes that the command line makes to it.

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::Deserialize;
use toml::Table;

use super::builtin::EXPERIMENTS;
use super::choice::{ModellingChoice, WrittenChoice};
use super::claim::WrittenClaim;
use super::figure::WrittenFigure;
use super::location::SourceLocation;
use super::sweep::{KeyChange, MAIN, Seeds, Sweep, SweepAxis, find_sweep};
use super::wording::{counted, shown};
use crate::formats::read_text;
use crate::model::{InputError, nearest, one_of, read_settings};
use crate::scenario::{BUILTINS, builtin, check_format};

/// What the user asked for. Its scenarios and claims have not been checked yet.
#[derive(Default)]
pub struct Experiment {
    pub(super) sweeps: Vec<Sweep>,
    pub(super) choices: Vec<ModellingChoice>,
    pub(super) claims: Vec<(WrittenClaim, SourceLocation)>,
    pub(super) figures: Vec<(WrittenFigure, SourceLocation)>,
    /// The name of the axis to rank, which every sweep has.
    pub(super) ranked: Option<String>,
    /// What `[quick]` changed, in words.
    pub(super) shortcuts: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct WrittenExperiment {
    /// Checked before the rest is read.
    #[serde(rename = "format")]
    _format: Option<u32>,
    scenario: Option<String>,
    seeds: Option<Seeds>,
    most_seeds: Option<Seeds>,
    metrics: Option<Vec<String>>,
    set: Table,
    vary: Table,
    sweeps: IndexMap<String, WrittenSweep>,
    rank: Table,
    quick: Quick,
    choices: IndexMap<String, WrittenChoice>,
    claims: Vec<WrittenClaim>,
    figures: Vec<WrittenFigure>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct WrittenSweep {
    scenario: Option<String>,
    seeds: Option<Seeds>,
    most_seeds: Option<Seeds>,
    metrics: Option<Vec<String>>,
    set: Table,
    vary: Table,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Quick {
    seeds: Option<Seeds>,
    most_seeds: Option<Seeds>,
    set: Table,
    vary: Table,
    sweeps: IndexMap<String, Shortcut>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Shortcut {
    seeds: Option<Seeds>,
    most_seeds: Option<Seeds>,
    set: Table,
    vary: Table,
}

impl Experiment {
    /// Reads an experiment file, or takes the built-in of that name. A scenario is an experiment of one cell.
    pub fn load(path: &Path, quick: bool) -> Result<Self, InputError> {
        let name = path.to_string_lossy();
        if path.is_file() {
            let (top, table) = SourceLocation::file(&name, &read_text(path)?)?;
            if ["scenario", "vary", "sweeps", "rank", "claims"].iter().any(|&key| table.contains_key(key)) {
                return Self::read(&top, table, path.parent().unwrap_or(Path::new("")), quick);
            }
        } else if let Some(it) = EXPERIMENTS.iter().find(|it| it.name == name) {
            return Self::built_in(it.name, it.text, quick);
        } else if let Some(near) = nearest(&name, BUILTINS.iter().chain(EXPERIMENTS).map(|it| it.name))
            && builtin(near).is_none()
        {
            let message = format!("`{name}` is neither a file nor a built-in");
            return Err(InputError::new(message, format!("did you mean `{near}`?")));
        }
        Ok(Self::of_scenario(path))
    }

    pub(super) fn of_scenario(path: &Path) -> Self {
        let sweep = Sweep::plain(MAIN.to_owned(), path, SourceLocation::option(&path.to_string_lossy()));
        Self { sweeps: vec![sweep], ..Self::default() }
    }

    pub fn built_in(name: &str, text: &str, quick: bool) -> Result<Self, InputError> {
        let (top, table) = SourceLocation::file(&format!("the experiment {name} (built in)"), text)?;
        Self::read(&top, table, Path::new(""), quick)
    }

    fn read(top: &SourceLocation, table: Table, folder: &Path, quick: bool) -> Result<Self, InputError> {
        check_format(&table).map_err(|invalid| top.locate(invalid))?;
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
        let ranked = cross_ranked(&mut sweeps, &file.rank, top, folder)?;
        let claims = placed(file.claims, &top.at("claims"));
        let figures = placed(file.figures, &top.at("figures"));
        let mut choices = Vec::new();
        for (name, choice) in file.choices {
            let location = top.at("choices").at(&name);
            choices.push(choice.read(name, &location, folder, quick)?);
        }
        // A file with none of these may be of the first release, whose claims had no source.
        if !choices.is_empty() || !figures.is_empty() || claims.iter().any(|(it, _)| it.is_about_a_paper()) {
            claims.iter().try_for_each(|(claim, location)| claim.check_source(location))?;
        }
        let mut experiment = Self { sweeps, choices, claims, figures, ranked, shortcuts: Vec::new() };
        if quick {
            let (Quick { seeds, most_seeds, set, vary, sweeps }, location) = (file.quick, top.at("quick"));
            experiment.shorten(None, &Shortcut { seeds, most_seeds, set, vary }, &location, folder)?;
            for (name, shortcut) in &sweeps {
                experiment.shorten(Some(name), shortcut, &location.at("sweeps").at(name), folder)?;
            }
        }
        Ok(experiment)
    }

    /// Applies a shortcut to one sweep, or to all.
    fn shorten(
        &mut self,
        only: Option<&str>,
        shortcut: &Shortcut,
        location: &SourceLocation,
        folder: &Path,
    ) -> Result<(), InputError> {
        if let Some(name) = only {
            find_sweep(&self.sweeps, name, location)?;
        }
        let mut sweeps: Vec<_> =
            self.sweeps.iter_mut().filter(|sweep| only.is_none_or(|name| name == sweep.name)).collect();
        let set = KeyChange::of_set(&shortcut.set, location, folder);
        for sweep in &mut sweeps {
            sweep.seeds = shortcut.seeds.unwrap_or(sweep.seeds);
            sweep.most_seeds = shortcut.most_seeds.or(sweep.most_seeds);
            sweep.set.extend(set.iter().cloned());
        }
        let mut words = Vec::from_iter(shortcut.seeds.map(|seeds| counted(seeds.0 as usize, "seed")));
        words.extend(
            shortcut
                .most_seeds
                .map(|most| format!("up to {} for an unclear claim", counted(most.0 as usize, "seed"))),
        );
        words.extend(set.iter().map(|change| format!("{} = {}", change.key, shown(&change.value))));
        for new in axes(&shortcut.vary, location, folder)? {
            if only.is_some() && self.ranked.as_ref() == Some(&new.name) {
                let message = format!("`{}` is ranked, so all sweeps have the same values", new.name);
                return Err(new.location.error(message, "move this to `[quick]`"));
            }
            let (mut named, others): (Vec<_>, Vec<_>) =
                sweeps.iter_mut().flat_map(|sweep| &mut sweep.axes).partition(|axis| axis.name == new.name);
            if named.is_empty() {
                let remedy = one_of(&new.name, others.iter().map(|axis| axis.name.as_str()));
                return Err(new
                    .location
                    .error(format!("`{}` is not varied in the full runs", new.name), remedy));
            }
            for axis in named.iter_mut() {
                axis.replace(&new)?;
            }
            words.push(format!("{} at {}", new.name, Vec::from_iter(new.labels()).join(", ")));
        }
        let scope = only.map_or_else(String::new, |name| format!(" in `{name}`"));
        self.shortcuts.extend(words.into_iter().map(|words| words + &scope));
        Ok(())
    }

    /// Adds a scenario as it is, as one more sweep of the ranking, named after its file.
    pub fn add(&mut self, scenario: &Path) -> Result<(), InputError> {
        let location = SourceLocation::option(&format!("--add {}", scenario.display()));
        let first = &self.sweeps[0];
        let Some(axis) = first.axes.iter().find(|axis| self.ranked.as_ref() == Some(&axis.name)) else {
            return Err(location.error("this experiment ranks nothing", "give it a `[rank]` table"));
        };
        let name = scenario.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        if self.sweeps.iter().any(|sweep| sweep.name == name) {
            return Err(location.error(format!("there is a sweep `{name}` already"), "rename the file"));
        }
        let axes = vec![axis.clone()];
        let seeds = first.seeds;
        self.sweeps.push(Sweep { axes, seeds, ..Sweep::plain(name, scenario, location) });
        Ok(())
    }

    /// Drops every other sweep, and the claims and figures, which may be about any of them.
    pub fn keep_only(&mut self, names: &[String]) -> Result<(), InputError> {
        for name in names {
            find_sweep(&self.sweeps, name, &SourceLocation::option(&format!("--only {name}")))?;
        }
        self.sweeps.retain(|sweep| names.contains(&sweep.name));
        self.choices.clear();
        self.claims.clear();
        self.figures.clear();
        Ok(())
    }

    /// Changes every sweep. An axis replaces the one of its name, or is crossed with the others.
    /// A number of seeds is exact, whatever budget the file has.
    pub fn amend(
        &mut self,
        set: &[KeyChange],
        axes: &[SweepAxis],
        seeds: Option<Seeds>,
    ) -> Result<(), InputError> {
        for (position, axis) in axes.iter().enumerate() {
            if axes[..position].iter().any(|earlier| earlier.name == axis.name) {
                let message = format!("`{}` is varied twice", axis.name);
                return Err(axis.location.error(message, "give all its values in one `--vary`"));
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
                return Err(change.location.error(message, "remove this, or give the value to `--vary`"));
            }
            sweep.set.extend_from_slice(set);
            if let Some(seeds) = seeds {
                sweep.seeds = seeds;
                sweep.most_seeds = None;
            }
        }
        Ok(())
    }

    /// Chooses the metrics that every table shows.
    pub fn show(&mut self, metrics: &[String]) {
        let placed = |name: &String| (name.clone(), SourceLocation::option(&format!("--metric {name}")));
        for sweep in &mut self.sweeps {
            sweep.metrics = metrics.iter().map(placed).collect();
        }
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
        [top, location]: [&SourceLocation; 2],
        folder: &Path,
    ) -> Result<Sweep, InputError> {
        let (scenario, scenario_location) = match (&own.scenario, &self.scenario) {
            (Some(scenario), _) => (scenario, location.at("scenario")),
            (None, Some(scenario)) => (scenario, top.at("scenario")),
            (None, None) => {
                return Err(location.error("`scenario` is missing", "name a scenario file or a built-in"));
            }
        };
        let beside = folder.join(scenario);
        let is_built_in = builtin(scenario).is_some() && !beside.is_file();
        let metrics_location = if own.metrics.is_some() { location } else { top }.at("metrics");
        let metrics = own.metrics.as_ref().or(self.metrics.as_ref()).into_iter().flatten().enumerate();
        Ok(Sweep {
            name: name.to_owned(),
            scenario: if is_built_in { PathBuf::from(scenario) } else { beside },
            scenario_location,
            set: [KeyChange::of_set(&self.set, top, folder), KeyChange::of_set(&own.set, location, folder)]
                .concat(),
            axes: axes(&own.vary, location, folder)?,
            seeds: own.seeds.or(self.seeds).unwrap_or_default(),
            most_seeds: own.most_seeds.or(self.most_seeds),
            metrics: metrics.map(|(position, name)| (name.clone(), metrics_location.at(position))).collect(),
        })
    }
}

/// Gives every sweep the axis of the `[rank]` table, and returns its name.
fn cross_ranked(
    sweeps: &mut [Sweep],
    rank: &Table,
    top: &SourceLocation,
    folder: &Path,
) -> Result<Option<String>, InputError> {
    let mut entries = top.at("rank").entries(rank).into_iter();
    let Some(axis) = entries.next().map(|entry| SweepAxis::written(entry, folder)).transpose()? else {
        return Ok(None);
    };
    if let Some(second) = entries.next() {
        return Err(second.location.error("only one axis can be ranked", "move this one to a `vary`"));
    }
    for sweep in sweeps {
        if let Some(own) = sweep.axes.iter().find(|own| own.name == axis.name) {
            let message = format!("`{}` is ranked, so every sweep varies it already", axis.name);
            return Err(own.location.error(message, "remove this"));
        }
        sweep.axes.push(axis.clone());
    }
    Ok(Some(axis.name))
}

/// Each item of a list, with its place.
fn placed<T>(items: Vec<T>, list: &SourceLocation) -> Vec<(T, SourceLocation)> {
    items.into_iter().zip((0..).map(|position| list.at(position))).collect()
}

fn axes(vary: &Table, parent: &SourceLocation, folder: &Path) -> Result<Vec<SweepAxis>, InputError> {
    parent.at("vary").entries(vary).into_iter().map(|entry| SweepAxis::written(entry, folder)).collect()
}
