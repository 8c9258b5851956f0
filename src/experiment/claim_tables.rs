//! `claims.md`: the claims and the choices as two Markdown tables, for a paper or a manual.

use std::io::{self, Write};

use super::findings::Findings;

pub fn write(out: &mut dyn Write, findings: &Findings) -> io::Result<()> {
    let runs = if findings.shortcuts.is_empty() { "full" } else { "short" };
    header(out, &["claim", "source", "the paper's figure", "ours", "verdict", "depends on", "runs"])?;
    for claim in &findings.claims {
        let source = if claim.ours { "ours" } else { claim.section.as_deref().unwrap_or("the paper") };
        let paper = claim.paper.as_deref().unwrap_or_default();
        let proviso = claim.proviso.as_deref().unwrap_or_default();
        row(out, &[&claim.claim, source, paper, &claim.measured, claim.verdict.word(), proviso, runs])?;
    }
    if !findings.choices.is_empty() {
        writeln!(out)?;
        header(out, &["choice", "ours", "alternatives"])?;
    }
    for choice in &findings.choices {
        row(out, &[&choice.choice, &choice.ours, &choice.alternatives.join("; ")])?;
    }
    Ok(())
}

fn header(out: &mut dyn Write, headings: &[&str]) -> io::Result<()> {
    row(out, headings)?;
    writeln!(out, "|{}", "---|".repeat(headings.len()))
}

fn row(out: &mut dyn Write, cells: &[&str]) -> io::Result<()> {
    for cell in cells {
        write!(out, "| {} ", as_markdown_text(cell))?;
    }
    writeln!(out, "|")
}

/// On one line, with nothing that would end the cell, or make a tag or a link.
fn as_markdown_text(text: &str) -> String {
    let mut escaped = String::new();
    for letter in text.chars() {
        if matches!(letter, '\\' | '|' | '<' | '[') {
            escaped.push('\\');
        }
        escaped.push(if letter.is_control() { ' ' } else { letter });
    }
    escaped
}
