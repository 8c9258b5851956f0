//! What a page shows of a ladder. A run with one rung has none of it.

use maud::{Markup, html};

use super::chart::{Axis, Chart, ChartKind, Series, Unit, colour};
use super::wording::{self, percent};
use crate::metrics::{RungRow, Summary, TimelineRow};

/// From light for the lowest rung to dark for the highest.
const SHADES: [&str; 10] = [
    "#e0c300", "#a5cc1f", "#6ece58", "#35b779", "#1f9e89", "#26828e", "#31688e", "#3e4989", "#482878",
    "#440154",
];

/// Neighbouring intervals that are drawn as one point, with every rung of each.
struct QualityPoint<'a> {
    intervals: &'a [TimelineRow],
    rungs: &'a [RungRow],
}

impl QualityPoint<'_> {
    fn sum(&self, value: impl Fn(&RungRow) -> f64) -> f64 {
        self.rungs.iter().map(value).sum()
    }

    fn of_rung(&self, rung: usize, value: impl Fn(&RungRow) -> f64) -> f64 {
        self.sum(|row| if row.rung == rung { value(row) } else { 0.0 })
    }

    fn per_second_played(&self, amount: f64) -> Option<f64> {
        let played = self.sum(|row| row.played_s);
        (played > 0.0).then(|| amount / played)
    }

    fn offload(&self, rung: usize) -> Option<f64> {
        let bytes = self.of_rung(rung, |row| row.bytes as f64);
        (bytes > 0.0).then(|| 1.0 - self.of_rung(rung, |row| row.bytes_origin as f64) / bytes)
    }

    /// In bit/s, to share an axis with the bitrate.
    fn qoe(&self) -> Option<f64> {
        let values = self.intervals.iter().filter_map(|row| row.qoe);
        let count = values.clone().count();
        (count > 0).then(|| 1e6 * values.sum::<f64>() / count as f64)
    }

    fn switches_a_minute(&self) -> Option<f64> {
        self.per_second_played(60.0 * self.intervals.iter().map(|row| row.switches.as_f64()).sum::<f64>())
    }
}

/// Each point stands for so many `merged` intervals. `chart` adds the time axis and the events.
pub fn charts(
    timeline: &[TimelineRow],
    rows: &[RungRow],
    merged: usize,
    chart: impl Fn(&'static str, ChartKind, Axis, Vec<Series>) -> Chart,
) -> Vec<Chart> {
    let ladder = &rows[..rows.iter().take_while(|row| row.time_s == rows[0].time_s).count()];
    if ladder.len() < 2 {
        return Vec::new();
    }
    let points = timeline.chunks(merged).zip(rows.chunks(merged * ladder.len()));
    let points: Vec<_> = points.map(|(intervals, rungs)| QualityPoint { intervals, rungs }).collect();
    let series = |name: &str, colour, value: &dyn Fn(&QualityPoint<'_>) -> Option<f64>| {
        let end = |point: &QualityPoint<'_>| point.intervals[point.intervals.len() - 1].time_s;
        Series::new(name, colour, points.iter().map(|point| (end(point), value(point))))
    };
    let by_rung = |value: &dyn Fn(&QualityPoint<'_>, usize) -> Option<f64>| {
        let line = |(rung, row): (usize, &RungRow)| {
            let shade = SHADES[rung * (SHADES.len() - 1) / (ladder.len() - 1)];
            series(&wording::rate(Some(row.bitrate_bps)), shade, &|point| value(point, rung))
        };
        ladder.iter().enumerate().map(line).collect()
    };
    let shares =
        by_rung(&|it, rung| it.per_second_played(it.of_rung(rung, |row| row.played_s)).or(Some(0.0)));
    let quality = vec![
        series("bitrate", colour::PEERS, &|it| {
            it.per_second_played(it.sum(|row| row.bitrate_bps * row.played_s))
        }),
        series("QoE", colour::PLAIN, &|it| it.qoe()),
    ];
    let switches = vec![series("switches", colour::TROUBLE, &|it| it.switches_a_minute())];
    let share = |label| Axis::new(label, Unit::Share).reaching(&[0.0, 1.0]);
    vec![
        chart("Which renditions played?", ChartKind::Stack, share("time played"), shares),
        Chart {
            floor: Some(-ladder[ladder.len() - 1].bitrate_bps),
            ..chart(
                "How good was the video?",
                ChartKind::Lines,
                Axis::new("mean", Unit::Rate).reaching(&[0.0]),
                quality,
            )
        },
        chart(
            "How much of each rendition was offloaded?",
            ChartKind::Lines,
            share("offload"),
            by_rung(&|it, rung| it.offload(rung)),
        ),
        chart(
            "How often did players switch?",
            ChartKind::Lines,
            Axis::new("switches per minute played", Unit::Count).reaching(&[0.0]),
            switches,
        ),
    ]
}

pub fn tiles(summary: &Summary) -> Markup {
    html! {
        @if summary.rungs.len() > 1 {
            dl.tiles {
                @for (label, value, meaning) in wording::quality(summary) {
                    .card { dt { (label) } dd.value { (value) } dd { (meaning) } }
                }
            }
        }
    }
}

pub fn table(summary: &Summary) -> Markup {
    html! {
        @if summary.rungs.len() > 1 {
            section.card {
                h3 { "The rungs of the ladder" }
                .scrolls { table {
                    tr { th { "bitrate" } th { "time played" } th { "offload" } }
                    @for rung in summary.rungs.iter().rev() {
                        tr {
                            td { (wording::rate(Some(rung.bitrate_bps))) }
                            td { (percent(rung.share)) }
                            td { (percent(rung.offload)) }
                        }
                    }
                } }
            }
        }
    }
}
