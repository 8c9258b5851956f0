//! An experiment's claims, with their verdicts.

use std::io::{self, Write};

use crate::experiment::{ClaimFindings, Findings, Verdict};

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
    if !theirs.is_empty() {
        let count = |verdict| theirs.iter().filter(|claim| claim.verdict == verdict).count();
        let [holds, fails, unclear] = [Verdict::Holds, Verdict::Fails, Verdict::Unclear].map(count);
        writeln!(out, "\n  Holds: {holds} of {}. Fails: {fails}. Unclear: {unclear}.", theirs.len())?;
    }
    if !ours.is_empty() {
        writeln!(out, "\n  Follow-ups, which the paper does not claim:")?;
    }
    ours.iter().try_for_each(|claim| write_claim(out, "-", claim))
}

fn write_claim(out: &mut dyn Write, mark: &str, claim: &ClaimFindings) -> io::Result<()> {
    writeln!(out, "\n{mark:>4} {:<9}{}", claim.verdict.word(), claim.claim)?;
    if let Some(paper) = &claim.paper {
        writeln!(out, "{:14}paper: {paper}", "")?;
    }
    for condition in &claim.conditions {
        let label = if claim.conditions.len() > 1 { condition.verdict.word() } else { "measured" };
        writeln!(out, "{:14}{label}: {}", "", condition.measured)?;
    }
    Ok(())
}
