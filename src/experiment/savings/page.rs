//! One page for whoever pays: the answer, traffic over time, what viewers get and give, and the assumptions.

use maud::{Markup, html};

use super::answer::{ComparedFigure, SavingsAnswer};
use super::findings::{Savings, TrafficPoint};
use super::side::UPLOADS;
use crate::experiment::charts::drawn_in_row;
use crate::report::{
    Axis, Chart, ChartKind, ChartMark, Series, Unit, answer, colour, document, notices, unbroken, with_code,
};

pub fn savings_page(name: &str, savings: &Savings) -> String {
    let SavingsAnswer { headline, basis, costs, service, uploads, hint } = savings.answer();
    let body = html! {
        (answer(&format!("savings · {name}"), &headline, &basis))
        main {
            (notices(savings.caveats.iter().map(|caveat| &caveat.text)))
            dl.tiles.costs { @for cost in &costs { (tile(cost)) } }
            @if let Some(hint) = hint { p.note { (with_code(hint)) } }
            (traffic(savings))
            .grid {
                (service_table(&service))
                (upload_chart(savings).noting(uploads))
            }
            section.card {
                h3 { "Assumptions" }
                dl.facts.assumptions {
                    @for assumption in &savings.assumptions {
                        dt { (assumption.topic) } dd { (with_code(&assumption.text)) }
                    }
                }
            }
            details.card {
                summary { "The scenario, with every default filled in" }
                pre.columns { (savings.scenario) }
            }
        }
    };
    document(&format!("What peers save: {name}"), &body)
}

/// In a narrow cell, a figure's interval goes on a line of its own.
fn breakable(figure: &str) -> String {
    figure.replace(' ', "\u{a0}").replace("\u{a0}±", " ±").replace("\u{a0}points", " points")
}

fn tile(cost: &ComparedFigure) -> Markup {
    html! {
        .card {
            dt { (cost.label) }
            dd.value { (unbroken(&cost.change)) " saved" }
            dd { (unbroken(&cost.without_peers)) " without peers" }
            dd { (unbroken(&cost.with_peers)) " with peers" }
        }
    }
}

fn traffic(savings: &Savings) -> Chart {
    let series = |name, colour, rate: fn(&TrafficPoint) -> f64| {
        Series::new(name, colour, savings.traffic.iter().map(|point| (point.time_s, Some(rate(point)))))
    };
    let series = vec![
        series("without peers", colour::ORIGIN, |point| point.without_peers_bps),
        series("with peers", colour::PEERS, |point| point.with_peers_bps),
    ];
    let warmup = savings.metric("warmup_s")[0].mean.filter(|&end| end > 0.0);
    let warmup =
        warmup.map(|to| ChartMark { label: "warm-up, not counted".to_owned(), from: 0.0, to, number: None });
    let time = Axis::new("emulated time", Unit::Seconds).reaching(&[0.0]);
    let rate = Axis::new("to viewers", Unit::Rate).reaching(&[0.0]);
    let chart = Chart::new("What do the servers send?", ChartKind::Lines, time, rate, series);
    Chart { marks: warmup.into_iter().collect(), ..chart }
}

fn service_table(figures: &[ComparedFigure]) -> Markup {
    html! {
        section.card {
            h3 { "What do viewers get?" }
            table.compared {
                tr { th {} th { "without peers" } th { "with peers" } th { "change" } }
                @for figure in figures {
                    tr {
                        td { (figure.label) }
                        @for cell in [&figure.without_peers, &figure.with_peers, &figure.change] { td { (breakable(cell)) } }
                    }
                }
            }
        }
    }
}

fn upload_chart(savings: &Savings) -> Chart {
    let labels = ["median viewer", "90th percentile", "99th percentile", "busiest viewer"].map(String::from);
    let point = |(row, (metric, _)): (u32, (&str, f64))| {
        let [bytes, ..] = savings.metric(metric);
        drawn_in_row(row, metric, &bytes)
    };
    let series = Series::numbered("uploaded".to_owned(), 1, (0..).zip(UPLOADS).map(point).collect());
    let bytes = Axis::new("uploaded per view", Unit::Bytes);
    Chart::new("What do viewers upload?", ChartKind::Bars, Axis::rows(labels), bytes, vec![series])
}
