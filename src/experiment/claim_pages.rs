//! Claims, choices and a paper's figures on a page, and the page of a reproduction.

use maud::{Markup, html};

use super::charts::Charts;
use super::conclusion::tally;
use super::findings::{ClaimFindings, Findings, Verdict};
use super::version::MODEL;
use crate::report::{Chart, ChartKind, answer, document, notices};

pub const INTERVALS: &str = "Each figure is a mean over seeds, with its 95% confidence interval.";
const VERDICTS: &str = "A claim holds if the whole interval passes its test. It fails only if none of it does, \
                        under every reading of the paper that was tried.";

pub fn reproduction_page(systems: &[(String, Findings)]) -> String {
    let body = html! {
        (answer("reproduce", &tally(systems.iter().flat_map(|(_, it)| &it.claims)), &format!("{INTERVALS} {VERDICTS}")))
        main {
            nav.tiles {
                @for (position, (name, findings)) in systems.iter().enumerate() {
                    a.card href={ "#system-" (position) } {
                        h3 { (name) }
                        p { (score(findings)) }
                    }
                }
            }
            @for (position, (name, findings)) in systems.iter().enumerate() {
                h2 id={ "system-" (position) } { (name) }
                (caveats(findings))
                (claims(findings, &mut Charts::new(findings)))
            }
        }
    };
    document("Claims", &body)
}

pub fn caveats(findings: &Findings) -> Markup {
    let model = findings.model;
    let outdated = (model != MODEL).then(|| {
        format!("These runs were made with model {model}. Do not compare them with runs of model {MODEL}.")
    });
    let quick =
        (!findings.shortcuts.is_empty()).then(|| format!("Quick runs: {}.", findings.shortcuts.join("; ")));
    let failures = findings
        .failures
        .iter()
        .map(|it| format!("The run with {} failed, and is left out: {}", it.run, it.error));
    notices(outdated.into_iter().chain(quick).chain(failures).chain(findings.warnings.iter().cloned()))
}

/// Findings of our own are not counted.
pub fn score(findings: &Findings) -> Markup {
    html! {
        @for verdict in [Verdict::Holds, Verdict::Unclear, Verdict::Fails] {
            @let count = findings.claims.iter().filter(|it| !it.ours && it.verdict == verdict).count();
            @if count > 0 { span class={ "verdict " (verdict.word()) } { (verdict.word()) ": " (count) } " " }
        }
    }
}

/// The claims, then the paper's figures, then our choices.
pub fn claims(findings: &Findings, charts: &mut Charts<'_>) -> Markup {
    html! {
        @for it in &findings.claims { (claim(it, charts)) }
        @if !findings.figures.is_empty() {
            h2 { "The paper's figures, from our runs" }
            .grid { @for figure in &findings.figures { (charts.of_figure(figure)) } }
        }
        @if !findings.choices.is_empty() { (choices(findings)) }
    }
}

fn badge(verdict: Verdict) -> Markup {
    html! { span class={ "verdict " (verdict.word()) } { (verdict.word()) } }
}

fn claim(claim: &ClaimFindings, charts: &mut Charts<'_>) -> Markup {
    html! {
        article.card.claim {
            div {
                p {
                    (badge(claim.verdict))
                    @if claim.ours { " " span.verdict { "a finding of ours" } }
                }
                h3 { (claim.claim) }
                dl.facts {
                    @if let Some(proviso) = &claim.proviso { dt { "it depends" } dd { (proviso) } }
                    @if let Some(paper) = claim.paper_with_section() { dt { "paper" } dd { (paper) } }
                    @for condition in &claim.conditions { dt { "measured" } dd { (condition.measured) } }
                }
                @let comparisons = claim.conditions.iter().flat_map(|it| &it.comparisons);
                @if comparisons.clone().count() > 1 {
                    details {
                        summary { "Every comparison" }
                        @for it in comparisons { p { (badge(it.verdict)) " " (it.measured) } }
                    }
                }
                @if !claim.alternatives.is_empty() {
                    details {
                        summary { "Every other reading" }
                        @for it in &claim.alternatives { p { (badge(it.verdict)) " if " (it.label) ": " (it.measured) } }
                    }
                }
            }
            div {
                @for condition in &claim.conditions {
                    @let title = condition.terms.first().map_or("", |term| &term.metric);
                    @for chart in charts.of(title, &condition.terms, ChartKind::Dots) {
                        @let note = if condition.limits.is_empty() { "" } else { "Dashes mark the claim's bounds." };
                        (Chart { limits: condition.limits.clone(), ..chart.noting(note) })
                    }
                }
            }
        }
    }
}

fn choices(findings: &Findings) -> Markup {
    html! {
        h2 { "Our choices, where the paper is silent" }
        section.card {
            .scrolls { table.prose {
                tr { th { "choice" } th { "ours" } th { "alternatives" } }
                @for it in &findings.choices {
                    tr { td { (it.choice) } td { (it.ours) } td { (it.alternatives.join("; ")) } }
                }
            } }
        }
    }
}
