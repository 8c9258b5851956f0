//! An experiment's cells, as a table for each metric.

use std::collections::HashSet;
use std::io::{self, Write};

use super::console;
use crate::experiment::{
    CellFindings, Findings, SweepFindings, counted, difference, estimate, higher_is_better, shown,
};

pub fn write(out: &mut dyn Write, findings: &Findings) -> io::Result<()> {
    for sweep in &findings.sweeps {
        let cells: Vec<_> = findings.cells.iter().filter(|cell| cell.sweep == sweep.name).collect();
        let title =
            if findings.sweeps.len() > 1 { format!("Sweep {}, of ", sweep.name) } else { String::new() };
        let seeds = counted(sweep.seeds as usize, "seed");
        writeln!(out, "{title}{}: {} with {seeds}", sweep.scenario, counted(cells.len(), "configuration"))?;
        let legend = match (sweep.seeds, cells.len()) {
            (1, _) => "One seed gives no interval, so any difference may be noise.",
            (_, 1) => "± is the 95% confidence interval.",
            _ => "± is the 95% confidence interval. Differences are paired by seed.",
        };
        writeln!(out, "{legend}\n")?;
        let mut told_of = HashSet::new();
        for metric in sweep.metrics_as_shown() {
            let direction = higher_is_better(metric).map(|higher| if higher { "higher" } else { "lower" });
            writeln!(
                out,
                "{metric}{}",
                direction.map(|it| format!(" ({it} is better)")).unwrap_or_default()
            )?;
            if !cells.iter().any(|cell| cell.has_measured(metric)) {
                writeln!(out, "  No run measured this.\n")?;
                continue;
            }
            if let [first, _, ..] = cells[..]
                && cells.iter().all(|cell| cell.metrics[metric] == first.metrics[metric])
            {
                let figure = estimate(metric, &first.metrics[metric]) + &sweep.currency_of(metric);
                writeln!(out, "  {figure} in every configuration.\n")?;
                continue;
            }
            writeln!(out, "{}", table(sweep, &cells, metric))?;
            if let Some(sentence) = winner(findings, sweep, &cells, metric).filter(|_| sweep.seeds > 1) {
                writeln!(out, "  {sentence}")?;
            }
            if let Some(best) = sweep.best.get(metric)
                && let leader = &findings.cells[best.cell]
                && let Some(trouble) = &leader.trouble
                && told_of.insert(best.cell)
            {
                writeln!(
                    out,
                    "  TROUBLE: {} has the best mean, but in its worst run {}.",
                    leader.name(),
                    trouble.headline()
                )?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}

fn table(sweep: &SweepFindings, cells: &[&CellFindings], metric: &str) -> String {
    let against = (cells.len() > 1).then(|| format!("against {}", cells[0].name()));
    let header = sweep.axes.keys().cloned().chain(["mean".to_owned()]).chain(against);
    let row = |cell: &&CellFindings| {
        let mut row: Vec<String> = cell.labels.values().map(|label| shown(label)).collect();
        let own = &cell.metrics[metric];
        let is_short = own.seeds > 0 && (own.seeds as u64) < sweep.seeds;
        let caveat = if is_short { format!(" ({})", counted(own.seeds, "seed")) } else { String::new() };
        let money = if own.mean.is_some() { sweep.currency_of(metric) } else { String::new() };
        row.push(format!("{}{money}{caveat}", estimate(metric, own)));
        if let Some(gap) = cell.differences.get(metric) {
            let rose = gap.estimate.mean > Some(0.0);
            let reading = match (gap.within_noise, higher_is_better(metric)) {
                (None, _) => "",
                (Some(true), _) if gap.estimate.is_zero() => "the same",
                (Some(true), _) => "within noise",
                (_, Some(higher)) if higher == rose => "better",
                (_, Some(_)) => "worse",
                (_, None) if rose => "higher",
                (_, None) => "lower",
            };
            row.extend([difference(metric, &gap.estimate) + &money, reading.to_owned()]);
        }
        row
    };
    console::table(header, cells.iter().map(row))
}

fn winner(
    findings: &Findings,
    sweep: &SweepFindings,
    cells: &[&CellFindings],
    metric: &str,
) -> Option<String> {
    let best = sweep.best.get(metric)?;
    let leader = findings.cells[best.cell].name();
    let measured = cells.iter().filter(|cell| cell.has_measured(metric)).count();
    Some(match best.rivals.len() {
        0 => format!("Best: {leader}, clearly ahead of the rest."),
        rivals if rivals + 1 == measured => "No clear winner.".to_owned(),
        _ => format!("Best: {leader}, but not clearly ahead of {}.", findings.names(&best.rivals)),
    })
}
