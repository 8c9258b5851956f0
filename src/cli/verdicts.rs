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
        write!(out, "\n  Holds: {holds} of {}. Fails: {fails}. Unclear: {unclear}.", theirs.len())?;
        match theirs.iter().filter(|claim| !claim.depends_on.is_empty()).count() {
            0 => writeln!(out)?,
            count => writeln!(out, " A choice of ours decides {count} of these verdicts.")?,
        }
    }
    if !ours.is_empty() {
        writeln!(out, "\n  Follow-ups of ours, which the paper did not measure:")?;
    }
    ours.iter().try_for_each(|claim| write_claim(out, "-", claim))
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
