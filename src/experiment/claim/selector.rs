//! Which cells and metric a part of a condition means.

use indexmap::IndexMap;
use toml::{Table, Value};

use crate::experiment::cell::Cell;
use crate::experiment::findings::Term;
use crate::experiment::location::{SourceLocation, TomlEntry};
use crate::experiment::metric_names::MetricNames;
use crate::experiment::sweep::{MAIN, Sweep, find_sweep, label};
use crate::model::{InputError, one_of};

/// All that a condition may name.
pub struct ClaimScope<'a> {
    pub sweeps: &'a [Sweep],
    pub cells: &'a [Cell],
    pub metrics: &'a mut MetricNames,
}

pub struct Selector {
    pub sweep: usize,
    metric: Option<String>,
    /// The labels allowed on each axis that it names.
    labels: IndexMap<String, Vec<String>>,
    location: SourceLocation,
}

impl ClaimScope<'_> {
    /// The sweep that the table at `location` names; or else the only one, or the one at the top.
    pub fn sweep(&self, name: Option<&str>, location: &SourceLocation) -> Result<usize, InputError> {
        if let Some(name) = name {
            return find_sweep(self.sweeps, name, &location.at("sweep"));
        }
        let unnamed =
            || location.error("this does not say which sweep it is about", "add `sweep = \"NAME\"`");
        self.sweeps.iter().position(|it| self.sweeps.len() == 1 || it.name == MAIN).ok_or_else(unnamed)
    }

    /// Reads a table of axes. It may also have those of `metric`, `sweep` and `minus` that are in `extras`.
    pub fn selector(
        &mut self,
        table: &Table,
        mut sweep: usize,
        extras: &[&str],
        location: SourceLocation,
    ) -> Result<Selector, InputError> {
        let extra = |key: &str| table.get(key).filter(|_| extras.contains(&key)).map(label);
        if let Some(name) = extra("sweep") {
            sweep = find_sweep(self.sweeps, &name, &location.at("sweep"))?;
        }
        let metric = extra("metric");
        if let Some(name) = &metric {
            self.metrics.check(name, &location.at("metric"))?;
        }
        let mut labels = IndexMap::new();
        for TomlEntry { key, value, location } in location.entries(table) {
            if extras.contains(&key.split('.').next().unwrap_or_default()) {
                continue;
            }
            let axis = &self.sweeps[sweep].axes[self.axis(sweep, &key, &location)?];
            let is_known = |wanted: &str| axis.labels().any(|known| known == wanted);
            let wanted = match value {
                Value::Array(values) if !is_known(&label(value)) => values.iter().map(label).collect(),
                value => vec![label(value)],
            };
            if let Some(unknown) = wanted.iter().find(|wanted| !is_known(wanted)) {
                return Err(axis.lacks(unknown, &location));
            }
            labels.insert(key, wanted);
        }
        Ok(Selector { sweep, metric, labels, location })
    }

    pub fn axis(&self, sweep: usize, name: &str, location: &SourceLocation) -> Result<usize, InputError> {
        let Sweep { name: sweep, axes, .. } = &self.sweeps[sweep];
        let names = || axes.iter().map(|axis| axis.name.as_str());
        let unknown =
            || location.error(format!("the sweep `{sweep}` has no axis `{name}`"), one_of(name, names()));
        names().position(|known| known == name).ok_or_else(unknown)
    }

    /// The terms that a selector names. On the axes that it leaves open they agree with `beside`.
    pub fn terms(
        &self,
        selector: &Selector,
        beside: Option<usize>,
        metric: &str,
    ) -> Result<Vec<Term>, InputError> {
        let fits = |(axis, label): (&String, &String)| match selector.labels.get(axis) {
            Some(wanted) => wanted.contains(label),
            None => {
                beside.and_then(|cell| self.cells[cell].labels.get(axis)).is_none_or(|same| same == label)
            }
        };
        let metric = selector.metric.as_deref().unwrap_or(metric);
        let cells = self.cells.iter().enumerate();
        let found = cells.filter(|(_, cell)| cell.sweep == selector.sweep && cell.labels.iter().all(fits));
        let terms: Vec<_> = found.map(|(cell, _)| Term { cell, metric: metric.to_owned() }).collect();
        if terms.is_empty() {
            let beside =
                beside.map(|cell| format!(" to go with {}", self.cells[cell].name())).unwrap_or_default();
            let message =
                format!("the sweep `{}` has no such configuration{beside}", self.sweeps[selector.sweep].name);
            return Err(selector
                .location
                .error(message, "name a value of each axis here, or narrow `where`"));
        }
        Ok(terms)
    }
}

impl Selector {
    pub fn axes(&self) -> impl Iterator<Item = &String> {
        self.labels.keys()
    }

    /// If it is about the sweep `from`, the same selector about the sweep `to`.
    pub fn moved(self, from: usize, to: usize) -> Self {
        Self { sweep: if self.sweep == from { to } else { self.sweep }, ..self }
    }
}
