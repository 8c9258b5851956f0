//! An experiment's ranking, as a table for each metric.

use std::io::{self, Write};

use super::console;
use crate::experiment::Findings;

pub fn write(out: &mut dyn Write, findings: &Findings) -> io::Result<()> {
    let Some(ranking) = &findings.ranking else { return Ok(()) };
    writeln!(out, "{}", ranking.title())?;
    writeln!(out, "A contest is one workload. Runs are paired by seed, and confidence intervals are 95%.\n")?;
    for league in &ranking.leagues {
        writeln!(out, "{}: {}", league.metric, ranking.legend(league))?;
        if league.is_level() {
            writeln!(out, "  No value differs.\n")?;
        } else {
            let rows = league.standings.iter().map(|it| ranking.row(league, it));
            writeln!(out, "{}\n", console::table(ranking.header(), rows))?;
        }
    }
    Ok(())
}
