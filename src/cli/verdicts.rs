//! An experiment's claims, with their verdicts.

use std::io::{self, Write};

use crate::experiment::{ClaimFindings, Findings, tally};

pub fn write(out: &mut dyn Write, heading: &str, findings: &Findings) -> io::Result<()> {
    if findings.claims.is_empty() {
        return Ok(());
    }
    writeln!(out, "{heading}")?;
    if !findings.shortcuts.is_empty() {
        writeln!(out, "  From quick runs: {}", findings.shortcuts.join("; "))?;
    }
    let (ours, theirs): (Vec<_>, Vec<_>) = findings.claims.iter().partition(|claim| claim.ours);
    for (number, claim) in (1..).zip(&theirs) {
        write_claim(out, &format!("{number}."), claim)?;
    }
    if !ours.is_empty() && !theirs.is_empty() {
        writeln!(
            out,
            "\n  Follow-ups of our own, which the paper did not measure and the count leaves out:"
        )?;
    }
    for claim in ours {
        write_claim(out, "-", claim)?;
    }
    writeln!(out, "\n{}.", tally(&findings.claims))
}

fn write_claim(out: &mut dyn Write, mark: &str, claim: &ClaimFindings) -> io::Result<()> {
    writeln!(out, "\n{mark:>4} {:<9}{}", claim.verdict.word(), claim.claim)?;
    if let Some(proviso) = &claim.proviso {
        writeln!(out, "{:14}{proviso}", "")?;
    }
    if let Some(paper) = claim.paper_with_section() {
        writeln!(out, "{:14}paper: {paper}", "")?;
    }
    for condition in &claim.conditions {
        let label = if claim.conditions.len() > 1 { condition.verdict.word() } else { "measured" };
        writeln!(out, "{:14}{label}: {}", "", condition.measured)?;
    }
    for it in claim.alternatives.iter().filter(|it| claim.depends_on.contains(&it.choice)) {
        writeln!(out, "{:14}if {}: {}", "", it.label, it.measured)?;
    }
    Ok(())
}
