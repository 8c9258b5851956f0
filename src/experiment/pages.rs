//! The pages of a comparison and of a reproduction.

use maud::{Markup, html};

use super::charts::Charts;
use super::claim_pages::{INTERVALS, caveats, claims, score};
use super::findings::{CellFindings, Findings, MetricRanking, RankingFindings, SweepFindings, Term};
use super::rounding::{difference, estimate, rounded_mean};
use super::wording::{counted, shown};
use crate::report::{Axis, Chart, ChartKind, Point, Series, Unit, answer, document, with_code};

pub fn experiment_page(name: &str, findings: &Findings) -> String {
    let charts = &mut Charts::new(findings);
    let body = html! {
        @let command = if findings.answer.is_some() { "plan" } else { "compare" };
        @let size = counted(findings.cells.len(), "configuration");
        (answer(&format!("{command} · {name}"), &findings.headline(), &format!("{size}. {INTERVALS}")))
        main {
            (caveats(findings))
            @if let Some(it) = &findings.ranking { (ranking(it)) }
            @if !findings.claims.is_empty() {
                h2 { "Claims" }
                p.lead { (score(findings)) }
            }
            (claims(findings, charts))
            @for it in &findings.sweeps { (sweep(it, findings, charts)) }
        }
    };
    document(name, &body)
}

fn ranking(ranking: &RankingFindings) -> Markup {
    html! {
        h2 { (ranking.title()) }
        p.lead { "A contest is one workload, in which only " (ranking.axis) " differs. Runs are paired by seed." }
        @for it in &ranking.leagues {
            @if it.is_level() {
                section.card { h3 { (question(&it.metric)) } p.note { "No value differs in " (it.metric) "." } }
            } @else {
                (league_chart(ranking, it))
                (league_tables(ranking, it))
            }
        }
    }
}

fn league_chart(ranking: &RankingFindings, league: &MetricRanking) -> Chart {
    let rows = (0..).map(f64::from).zip(&league.standings);
    let points = rows
        .map(|(row, it)| Point(row, rounded_mean(&league.metric, &it.overall), it.overall.interval()))
        .collect();
    let x = Axis::rows(league.standings.iter().map(|it| shown(&it.label)));
    let (unit, sign) = if league.ratios { (Unit::Count, "÷") } else { (Unit::Share, "−") };
    let y = Axis::new(format!("{} {sign} that of {}", league.metric, shown(&ranking.baseline)), unit);
    let series = vec![Series::numbered(league.metric.clone(), 0, points)];
    let chart = Chart::new(question(&league.metric), ChartKind::Dots, x, y, series);
    Chart { limits: vec![f64::from(league.ratios)], ..chart }
}

fn league_tables(ranking: &RankingFindings, league: &MetricRanking) -> Markup {
    html! {
        section.card {
            p.note { (league.metric) ": " (ranking.legend(league)) }
            .scrolls { table {
                tr { @for heading in ranking.header() { th.name { (heading) } } }
                @for it in &league.standings { tr { @for text in ranking.row(league, it) { td.name { (text) } } } }
            } }
            details {
                summary { "Every contest" }
                .scrolls { table {
                    tr { th { (ranking.axis) } @for it in &ranking.contests { th { (it.name()) } } }
                    @for it in league.standings.iter().filter(|it| it.label != ranking.baseline) {
                        tr {
                            td { (shown(&it.label)) }
                            @for (contest, gap) in it.contests.iter().enumerate() {
                                td { (league.figure(gap)) @if it.clearly_worse.contains(&contest) { small { "clearly worse" } } }
                            }
                        }
                    }
                } }
            }
        }
    }
}

fn sweep(sweep: &SweepFindings, findings: &Findings, charts: &mut Charts<'_>) -> Markup {
    let cells: Vec<_> =
        findings.cells.iter().enumerate().filter(|(_, cell)| cell.sweep == sweep.name).collect();
    let axes = sweep.axes.keys().map(String::as_str).collect::<Vec<_>>().join(" and ");
    let has_trouble = cells.iter().any(|(_, cell)| cell.trouble.is_some());
    html! {
        h2 { @if findings.sweeps.len() > 1 { (sweep.name) ": " } (sweep.scenario) @if !axes.is_empty() { ", by " (axes) } }
        @if findings.sweeps.len() > 1 && findings.ranking.is_none() && cells.len() > 1 {
            p.lead { (with_code(&findings.conclusion(sweep))) "." }
        }
        .grid {
            @for metric in sweep.metrics_as_shown() {
                @let terms = Vec::from_iter(cells.iter().map(|&(cell, _)| Term { cell, metric: metric.clone() }));
                @for chart in charts.of(&question(metric), &terms, ChartKind::Bars) { (chart) }
            }
        }
        section.card {
            h3 { "Which differences are real?" }
            p.note {
                (counted(sweep.seeds as usize, "seed")) " for each configuration"
                @if cells.iter().any(|(_, cell)| cell.seeds.is_some()) { ", and more where a claim was unclear" }
                ". Under each figure is its difference from the first row, "
                "paired by seed. Bold marks a configuration that clearly beats every other."
            }
            .scrolls { table {
                tr { @for axis in sweep.axes.keys() { th.name { (axis) } } @for metric in sweep.metrics_as_shown() { th { (metric) small { (sweep.currency_of(metric)) } } } @if has_trouble { th.name { "trouble" } } }
                @for &(position, cell) in &cells {
                    tr {
                        @for label in cell.labels.values() { td.name { (shown(label)) } }
                        @for metric in sweep.metrics_as_shown() {
                            @let best = sweep.best.get(metric).filter(|best| best.rivals.is_empty() && cells.len() > 1);
                            (figure(cell, metric, best.is_some_and(|best| best.cell == position)))
                        }
                        @if has_trouble { td.name { (trouble(cell, cell.seeds.unwrap_or(sweep.seeds))) } }
                    }
                }
            } }
        }
    }
}

fn trouble(cell: &CellFindings, seeds: u64) -> Markup {
    html! {
        @if let Some(trouble) = &cell.trouble {
            details.trouble {
                summary { (trouble.headline()) }
                p { "Trouble " (with_code(&trouble.in_words(seeds))) }
            }
        }
    }
}

fn figure(cell: &CellFindings, metric: &str, is_best: bool) -> Markup {
    html! {
        td.best[is_best] {
            @if let Some(it) = cell.metrics.get(metric) { (estimate(metric, it)) }
            @if let Some(gap) = cell.differences.get(metric) {
                @if gap.estimate.is_zero() {
                    small { "the same" }
                } @else {
                    small { (difference(metric, &gap.estimate)) }
                    @if gap.within_noise == Some(true) { small { "within noise" } }
                }
            }
        }
    }
}

fn question(metric: &str) -> String {
    match metric {
        "failure_ratio" => "Did views fail?".to_owned(),
        "saving" => "How much server traffic was saved?".to_owned(),
        "offload" => "How much video came from peers and caches?".to_owned(),
        "origin_saturation" => "Was the origin saturated?".to_owned(),
        "bytes.origin_sent" => "How much did the origin send?".to_owned(),
        "origin_load" => "How much was left to the origin?".to_owned(),
        "bill.total" => "What does a month cost?".to_owned(),
        "bytes.control" => "How much control traffic was there?".to_owned(),
        "completeness" => "Did blocks come in time?".to_owned(),
        "bitrate_bps" => "At what bitrate did video play?".to_owned(),
        "qoe" => "How good was the quality of experience?".to_owned(),
        "stall_ratio" => "Did play stall?".to_owned(),
        "startup_ms.mean" => "How soon did play start?".to_owned(),
        _ => format!("How does {metric} differ?"),
    }
}
