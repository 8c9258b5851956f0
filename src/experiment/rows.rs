//! `results.csv`: a row for each finished run, by sweep, cell and seed.

use std::io::{self, Write};

use indexmap::IndexSet;

use super::samples::Samples;
use crate::run::as_text;

pub fn write(out: &mut dyn Write, samples: &Samples<'_>) -> io::Result<()> {
    let plan = samples.plan;
    let mut writer = csv::Writer::from_writer(out);
    let several = plan.sweeps.len() > 1;
    let has_alternatives = plan.own_cells().len() < plan.cells.len();
    let varied: IndexSet<&str> = plan
        .cells
        .iter()
        .flat_map(|cell| cell.labels.keys().chain(cell.varied.iter().map(|change| &change.key)))
        .map(String::as_str)
        .collect();
    let scopes = [several.then_some("sweep"), has_alternatives.then_some("alternative")];
    let settings = scopes.into_iter().flatten().chain(varied.iter().copied()).chain(["seed"]);
    writer.write_record(settings.chain(samples.metrics.iter().map(String::as_str)).map(as_text))?;
    for (position, cell) in plan.cells.iter().enumerate() {
        let set = cell.set();
        let values =
            varied.iter().map(|&key| cell.labels.get(key).or(set.get(key)).map_or("", String::as_str));
        let sweep = several.then_some(plan.sweeps[cell.sweep].name.as_str());
        let alternative =
            has_alternatives.then(|| cell.alternative.map_or("", |id| &id.of(&plan.choices).label));
        let settings: Vec<String> = sweep.into_iter().chain(alternative).chain(values).map(setting).collect();
        for (seed, run) in samples.runs(position) {
            let number =
                |name: &String| samples.value(run, name).map(|it| it.to_string()).unwrap_or_default();
            let row = settings.iter().cloned().chain([seed.to_string()]);
            writer.write_record(row.chain(samples.metrics.iter().map(number)))?;
        }
    }
    writer.flush()
}

/// A negative number is no formula, and should stay a number.
fn setting(text: &str) -> String {
    if text.parse().is_ok_and(f64::is_finite) { text.to_owned() } else { as_text(text) }
}
