//! Charts of how a run's figures are spread over views, titles, peers and causes.

use std::cmp::Reverse;

use super::chart::{Axis, Chart, ChartKind, LEAST_SAVING_DRAWN, Series, Unit, colour};
use super::saved::SavedRun;
use super::wording::{millis, percent, servers};
use crate::metrics::{MeasuredCount, Summary, TitleRow, ratio};

pub fn charts(run: &SavedRun<'_>) -> [Chart; 4] {
    [startup(run), ranks(&run.titles), uploads(run), reasons(&run.summary)]
}

fn startup(run: &SavedRun<'_>) -> Chart {
    let spread = &run.summary.startup_ms;
    // A delay of zero, from a viewer's own cache, has no place on a logarithmic axis.
    let log = spread.max.zip(spread.p50).is_some_and(|(max, median)| median > 0.0 && max > 20.0 * median);
    let rows = run.startup.iter().filter(|row| !log || row.startup_ms > 0.0);
    let curve =
        Series::new("views started", colour::WATCHING, rows.map(|row| (row.startup_ms, Some(row.share))));
    let x = Axis { log, ..Axis::new("start-up delay", Unit::Milliseconds) };
    let y = Axis::new("views started", Unit::Share).reaching(&[0.0, 1.0]);
    let note = spread
        .p50
        .map(|_| format!("Half within {}, and 99% within {}.", millis(spread.p50), millis(spread.p99)));
    Chart::new("How soon did play start?", ChartKind::Lines, x, y, vec![curve])
        .noting(note.unwrap_or_default())
}

fn ranks(titles: &[TitleRow]) -> Chart {
    // Bands widen with rank: unpopular titles are many, and each has too few views to tell much.
    let band = |row: &TitleRow| (f64::from(row.rank).ln() * 8.0) as u32;
    let series = |name, colour, figure: fn(&[TitleRow]) -> Option<f64>| {
        let bands = titles.chunk_by(|a, b| band(a) == band(b));
        let points = bands.map(|rows| (f64::from(rows[rows.len() / 2].rank), figure(rows)));
        Series::new(name, colour, points.filter(|(_, value)| value.is_some()))
    };
    let mut series = vec![
        series("offload", colour::OFFLOAD, |rows| {
            weighted_mean(rows, |row| (row.offload, row.blocks_wanted))
        }),
        series("saving", colour::PLAIN, saving),
        series("completeness", colour::WATCHING, |rows| {
            weighted_mean(rows, |row| (row.completeness, row.blocks_wanted))
        }),
        series("views that failed", colour::TROUBLE, |rows| {
            weighted_mean(rows, |row| (row.failure_ratio, row.views))
        })
        .dashed(),
    ];
    series.retain(Series::has_values);
    let x = Axis { log: titles.len() > 20, ..Axis::new("rank of the title", Unit::Count) };
    let y = Axis::new("share", Unit::Share).reaching(&[0.0, 1.0]);
    let chart = Chart::new("Which titles did the swarm carry?", ChartKind::Curves, x, y, series)
        .noting("Rank 1 is the most popular. Neighbouring ranks are pooled.");
    Chart { floor: Some(LEAST_SAVING_DRAWN), ..chart }
}

fn weighted_mean(rows: &[TitleRow], value_and_weight: fn(&TitleRow) -> (Option<f64>, u64)) -> Option<f64> {
    let (mut sum, mut weights) = (0.0, 0.0);
    for row in rows {
        if let (Some(value), weight) = value_and_weight(row) {
            sum += value * weight as f64;
            weights += weight as f64;
        }
    }
    (weights > 0.0).then(|| sum / weights)
}

fn saving(rows: &[TitleRow]) -> Option<f64> {
    let sent = rows.iter().map(|row| row.bytes_servers_sent).sum::<MeasuredCount>().get()?;
    let played = rows.iter().map(|row| row.bytes_played).sum::<MeasuredCount>().get()?;
    Some(1.0 - ratio(sent, played)?)
}

fn uploads(run: &SavedRun<'_>) -> Chart {
    const STEPS: usize = 400;
    // Those that uploaded nothing come last, and need no sorting.
    let mut bytes = Vec::from_iter(run.uploads.iter().copied().filter(|&bytes| bytes > 0));
    bytes.sort_unstable_by_key(|&bytes| Reverse(bytes));
    let peers = run.uploads.len();
    let points = (0..=STEPS).filter(|_| !bytes.is_empty()).map(|step| {
        let sent = bytes.get((step * peers / STEPS).min(peers - 1)).copied().unwrap_or(0);
        (step as f64 / STEPS as f64, Some(8.0 * sent as f64 / run.summary.measured_s))
    });
    let series = vec![Series::new("upload", colour::PEERS, points)];
    let (x, y) = (Axis::new("peers, busiest first", Unit::Share), Axis::new("mean upload", Unit::Rate));
    let busiest = ratio(bytes.iter().take(peers.div_ceil(10)).sum(), bytes.iter().sum());
    let note = busiest.map(|_| format!("The busiest tenth of the peers sent {} of it.", percent(busiest)));
    Chart::new("Who did the uploading?", ChartKind::Stack, x, y, series).noting(note.unwrap_or_default())
}

fn reasons(summary: &Summary) -> Chart {
    let (reasons, all) = (super::wording::reasons(&summary.origin_reasons), summary.blocks.origin);
    let shares = reasons.iter().map(|(blocks, _)| (all > 0).then(|| *blocks as f64 / all as f64));
    let series = vec![Series::new("blocks", colour::ORIGIN, (0..).map(f64::from).zip(shares))];
    let rows = Axis::rows(reasons.iter().map(|&(_, why)| why.to_owned()));
    let y = Axis::new(format!("blocks from {}", servers(summary)), Unit::Share).reaching(&[1.0]);
    Chart::new(format!("Why did blocks come from {}?", servers(summary)), ChartKind::Bars, rows, y, series)
}
