//! The edges of a run: a table, and charts over time.

use std::cmp::Reverse;

use indexmap::IndexMap;
use maud::{Markup, html};

use super::chart::{Axis, Chart, ChartKind, Point, Series, Unit};
use super::timelines::{MOST_POINTS, marks};
use super::wording::{billed, percent, rate, size};
use crate::metrics::{EdgeRow, Egress, Summary, TimelineRow, hit_ratio};
use crate::scenario::Event;

/// There are no more colours.
const MOST_DRAWN: usize = 7;

/// A heading and a row for each edge, from the busiest down. Where edges have prices, the last column is the bill.
pub fn cells(summary: &Summary) -> (Vec<&'static str>, Vec<Vec<String>>) {
    let bill = summary.bill.as_ref().filter(|bill| !bill.edges.is_empty());
    let peak = if Egress::is_one_sample(summary.measured_s) { "mean rate" } else { "5-min peak" };
    let mut heading = vec!["edge", "hit ratio", "sent", "fetched", peak, "saturated"];
    heading.extend(bill.map(|_| "bill"));
    let mut edges = Vec::from_iter(&summary.edges);
    edges.sort_by_key(|(_, edge)| Reverse(edge.bytes_sent));
    let rows = edges.into_iter().map(|(name, edge)| {
        let mut row = vec![
            name.replace(char::is_control, " "),
            percent(edge.hit_ratio),
            size(edge.bytes_sent),
            size(edge.bytes_fetched),
            rate(edge.peak_bps),
            percent(edge.saturation),
        ];
        row.extend(bill.map(|bill| billed(bill.edges.get(name).copied().flatten(), bill)));
        row
    });
    (heading, rows.collect())
}

pub fn table(summary: &Summary) -> Markup {
    let (heading, rows) = cells(summary);
    html! {
        section.card {
            .scrolls { table {
                tr { @for head in heading { th { (head) } } }
                @for row in rows { tr { @for cell in row { td { (cell) } } } }
            } }
        }
    }
}

/// There are none for a run without edges.
pub fn charts(rows: &[EdgeRow], timeline: &[TimelineRow], events: &[Event], end_s: f64) -> Vec<Chart> {
    let mut by_edge = IndexMap::<&str, Vec<&EdgeRow>>::new();
    for row in rows {
        by_edge.entry(&row.edge).or_default().push(row);
    }
    let note = if by_edge.len() > MOST_DRAWN {
        let sent = |rows: &[&EdgeRow]| rows.iter().map(|row| row.bytes_sent).sum::<u64>();
        by_edge.sort_by_cached_key(|_, rows| Reverse(sent(rows)));
        format!("The busiest {MOST_DRAWN} of {} edges.", by_edge.len())
    } else {
        String::new()
    };
    let chart = |title, y: Axis, value: fn(u64, u64, f64) -> Option<f64>| {
        let drawn = by_edge.iter().take(MOST_DRAWN).enumerate();
        let series = drawn
            .map(|(number, (name, rows))| Series::numbered((*name).to_owned(), number, points(rows, value)));
        let time = Axis::new("emulated time", Unit::Seconds).reaching(&[0.0, end_s]);
        let chart = Chart::new(title, ChartKind::Lines, time, y, series.collect()).noting(&note);
        Chart { marks: marks(timeline, events, end_s), ..chart }
    };
    if by_edge.is_empty() {
        return Vec::new();
    }
    vec![
        chart(
            "What did the edges send?",
            Axis::new("video", Unit::Rate).reaching(&[0.0]),
            |sent, _, seconds| Some(8.0 * sent as f64 / seconds),
        ),
        chart(
            "How often did the edges' caches hit?",
            Axis::new("hit ratio", Unit::Share).reaching(&[0.0, 1.0]),
            |sent, fetched, _| hit_ratio(sent, fetched),
        ),
    ]
}

/// `value` gets the bytes sent and fetched in a stretch, and its seconds.
fn points(rows: &[&EdgeRow], value: fn(u64, u64, f64) -> Option<f64>) -> Vec<Point> {
    let mut points = Vec::new();
    let mut start = 0.0;
    for stretch in rows.chunks(rows.len().div_ceil(MOST_POINTS).max(1)) {
        let end = stretch[stretch.len() - 1].time_s;
        let sent = stretch.iter().map(|row| row.bytes_sent).sum();
        let fetched = stretch.iter().map(|row| row.bytes_fetched).sum();
        points.push(Point(end, value(sent, fetched, end - start), None));
        start = end;
    }
    points
}
