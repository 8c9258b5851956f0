//! The cells whose swarm fails. Such a cell can lead on a metric, such as the offload of the few views that play.

use indexmap::IndexMap;

use super::findings::{CellFindings, CellTrouble, Findings};
use super::record::RunMetrics;
use super::samples::Samples;
use super::wording::{counted, listed, shown};

/// The worst cells get a warning each, and the others share one.
const MOST_TOLD: usize = 4;
const MOST_NAMED: usize = 20;

impl CellTrouble {
    pub(super) fn of(samples: &Samples<'_>, cell: usize) -> Option<Self> {
        let mut runs: Vec<&RunMetrics> =
            samples.runs(cell).map(|(_, run)| run).filter(|run| !run.trouble.is_empty()).collect();
        let harm = |run: &RunMetrics| harm(|metric| samples.value(run, metric));
        runs.sort_by(|a, b| harm(b).total_cmp(&harm(a)));
        let mut by_kind = IndexMap::new();
        for trouble in runs.iter().flat_map(|run| &run.trouble) {
            by_kind.entry(trouble.kind).or_insert_with(|| trouble.line.clone());
        }
        (!runs.is_empty()).then(|| Self { runs: runs.len(), lines: by_kind.into_values().collect() })
    }

    /// Such as `96% of views failed`.
    pub fn headline(&self) -> &str {
        self.lines.first().map_or("", |line| first_clause(line))
    }

    /// All of it, for a cell that has so many seeds.
    pub(super) fn in_words(&self, seeds: u64) -> String {
        let lines = String::from_iter(self.lines.iter().map(|line| format!("\n  {line}.")));
        format!("in {} of {}. At worst:{lines}", self.runs, counted(seeds as usize, "run"))
    }
}

/// The share of views that failed, and that of blocks not in time, together.
pub(super) fn harm(value: impl Fn(&str) -> Option<f64>) -> f64 {
    value("failure_ratio").unwrap_or(0.0) + 1.0 - value("completeness").unwrap_or(0.0)
}

pub(super) fn first_clause(line: &str) -> &str {
    let end = [", ", ": ", ". "].into_iter().filter_map(|stop| line.find(stop)).min();
    &line[..end.unwrap_or(line.len())]
}

impl Findings {
    /// Adds warnings that name the cells in trouble, from the worst down.
    pub fn warn_of_trouble(&mut self) {
        let mut troubled: Vec<_> =
            self.cells.iter().filter_map(|cell| Some((cell, cell.trouble.as_ref()?))).collect();
        let harm = |cell: &CellFindings| harm(|metric| cell.metrics.get(metric)?.mean);
        troubled.sort_by(|a, b| harm(b.0).total_cmp(&harm(a.0)));
        let (worst, others) = troubled.split_at(troubled.len().min(MOST_TOLD));
        let mut warnings = Vec::new();
        for (cell, trouble) in worst {
            let seeds = self.sweeps.iter().find(|it| it.name == cell.sweep).map_or(0, |it| it.seeds);
            warnings.push(format!(
                "trouble at {}, {}",
                self.full_name(cell),
                trouble.in_words(cell.seeds.unwrap_or(seeds))
            ));
        }
        if !others.is_empty() {
            let mut names: Vec<_> = others.iter().take(MOST_NAMED).map(|it| self.full_name(it.0)).collect();
            if others.len() > MOST_NAMED {
                names.push("and more, which `--json` has".to_owned());
            }
            warnings.push(format!(
                "trouble at {}: {}",
                counted(others.len(), "more configuration"),
                names.join("; ")
            ));
        }
        self.warnings.extend(warnings);
    }

    fn full_name(&self, cell: &CellFindings) -> String {
        let sweep = (self.sweeps.len() > 1).then(|| format!("sweep {}", shown(&cell.sweep)));
        let labels = cell.labels.iter().map(|(axis, label)| format!("{axis} = {}", shown(label)));
        let name = listed(sweep.into_iter().chain(labels));
        if name.is_empty() { "the only configuration".to_owned() } else { name }
    }
}
