//! Charts of a run over time, with its events marked.

use super::chart::{Axis, Chart, ChartKind, ChartMark, LEAST_SAVING_DRAWN, Series, Unit, colour};
use super::{quality, wording};
use crate::metrics::{MeasuredCount, RungRow, TimelineRow, ratio};
use crate::scenario::Event;

/// More points than this would be finer than a chart's pixels.
pub(super) const MOST_POINTS: usize = 500;

/// Neighbouring intervals, drawn as one point.
struct MergedIntervals<'a> {
    rows: &'a [TimelineRow],
    from: f64,
    to: f64,
}

impl MergedIntervals<'_> {
    fn sum(&self, field: fn(&TimelineRow) -> u64) -> f64 {
        self.rows.iter().map(|row| field(row) as f64).sum()
    }

    fn mean(&self, field: fn(&TimelineRow) -> Option<f64>) -> Option<f64> {
        let values = self.rows.iter().filter_map(field);
        let count = values.clone().count();
        (count > 0).then(|| values.sum::<f64>() / count as f64)
    }

    fn rate(&self, bytes: fn(&TimelineRow) -> u64) -> Option<f64> {
        Some(8.0 * self.sum(bytes) / (self.to - self.from))
    }

    fn origin_sent(&self) -> Option<u64> {
        self.rows.iter().map(|row| row.bytes_origin_sent).sum::<MeasuredCount>().get()
    }

    fn saving(&self) -> Option<f64> {
        let played = self.rows.iter().map(|row| row.bytes_played).sum::<MeasuredCount>().get()?;
        let sent = self.rows.iter().map(|row| row.bytes_servers_sent).sum::<MeasuredCount>().get()?;
        Some(1.0 - ratio(sent, played)?)
    }

    fn failure_ratio(&self) -> Option<f64> {
        let rows = self.rows.iter().filter_map(|row| Some((row.failure_ratio?, row.views as f64)));
        let views: f64 = rows.clone().map(|(_, views)| views).sum();
        (views > 0.0).then(|| rows.map(|(share, views)| share * views).sum::<f64>() / views)
    }

    fn missed_share(&self) -> Option<f64> {
        let missed = self.sum(|row| row.blocks_missed);
        let came = self.sum(|row| row.blocks_own)
            + self.sum(|row| row.blocks_peers)
            + self.sum(|row| row.blocks_origin);
        (came + missed > 0.0).then(|| missed / (came + missed))
    }
}

/// The time axis reaches `end_s`, so that it stands still while a live run fills it.
pub fn charts(
    timeline: &[TimelineRow],
    rungs: &[RungRow],
    has_edges: bool,
    events: &[Event],
    end_s: f64,
) -> Vec<Chart> {
    let (servers, saved) = if has_edges {
        ("edges and origin", "How much server traffic was saved?")
    } else {
        ("origin", "How much origin traffic was saved?")
    };
    let merged = timeline.len().div_ceil(MOST_POINTS).max(1);
    let stretches = timeline.chunks(merged).scan(0.0, |from, rows| {
        let to = rows.last()?.time_s;
        Some(MergedIntervals { rows, from: std::mem::replace(from, to), to })
    });
    let stretches: Vec<_> = stretches.collect();
    let series = |name, colour, value: fn(&MergedIntervals<'_>) -> Option<f64>| {
        Series::new(name, colour, stretches.iter().map(|stretch| (stretch.to, value(stretch))))
    };
    let marks = marks(timeline, events, end_s);
    let chart = |title, form, y: Axis, series| {
        let time = Axis::new("emulated time", Unit::Seconds).reaching(&[0.0, end_s]);
        Chart { marks: marks.clone(), ..Chart::new(title, form, time, y, series) }
    };
    let mut sources = vec![
        series(servers, colour::ORIGIN, |it| it.rate(|row| row.bytes_origin)),
        series("other peers", colour::PEERS, |it| it.rate(|row| row.bytes_peers)),
        series("own cache", colour::OWN, |it| it.rate(|row| row.bytes_own)),
    ];
    let presence = vec![
        series("peers online", colour::PLAIN, |it| it.mean(|row| Some(row.online as f64))),
        series("views under way", colour::WATCHING, |it| it.mean(|row| Some(row.watching as f64))),
        series("views stalled", colour::TROUBLE, |it| it.mean(|row| Some(row.stalled as f64))),
    ];
    let mut trouble = vec![
        series("viewing time stalled", colour::TROUBLE, |it| it.mean(|row| row.stall_ratio)),
        series("blocks missed", colour::PLAIN, |it| it.missed_share()),
    ];
    let mut offload = vec![series("offload", colour::OFFLOAD, |it| it.mean(|row| row.offload))];
    // Older results have none of these.
    if timeline.iter().all(|row| row.bytes_origin_sent.get().is_some()) {
        let sent = |it: &MergedIntervals<'_>| Some(8.0 * it.origin_sent()? as f64 / (it.to - it.from));
        sources.push(series("origin egress", colour::PLAIN, sent).dashed());
        trouble.push(series("views begun that failed", colour::TROUBLE, |it| it.failure_ratio()).dashed());
        offload.push(series("saving", colour::PLAIN, |it| it.saving()));
    }
    let share = |label, top| Axis::new(label, Unit::Share).reaching(&[0.0, top]);
    let mut charts = vec![
        chart("Where did the blocks come from?", ChartKind::Stack, Axis::new("video", Unit::Rate), sources),
        chart(
            "Who was online and watching?",
            ChartKind::Lines,
            Axis::new("peers or views", Unit::Count).reaching(&[0.0]),
            presence,
        ),
        Chart {
            floor: Some(LEAST_SAVING_DRAWN),
            ..chart(saved, ChartKind::Lines, share("share", 1.0), offload)
        },
        chart("Did play stall or fail?", ChartKind::Lines, share("share", 0.01), trouble),
    ];
    charts.extend(quality::charts(timeline, rungs, merged, chart));
    charts
}

pub(super) fn marks(timeline: &[TimelineRow], events: &[Event], end_s: f64) -> Vec<ChartMark> {
    let warmup = timeline.iter().take_while(|row| row.warmup).last();
    let warmup =
        warmup.map(|row| ChartMark { label: "warm-up".to_owned(), from: 0.0, to: row.time_s, number: None });
    let events = (1..).zip(events).map(|(number, event)| ChartMark {
        label: wording::event(event),
        from: event.at.as_secs_f64(),
        to: (event.at + event.lasts.unwrap_or_default()).as_secs_f64().min(end_s),
        number: Some(number),
    });
    warmup.into_iter().chain(events.filter(|mark| mark.from < end_s)).collect()
}
