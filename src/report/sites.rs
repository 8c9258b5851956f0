//! The sites of a run: a table with each link's load beside its capacity, which `dashboards/sites.js`
//! draws, and charts of the fullest links.

use maud::{Markup, Render, html};
use serde::Serialize;

use super::chart::{Axis, Chart, ChartKind, ChartMark, Series, Unit, colour};
use super::wording::{self, count, millis, percent};
use crate::metrics::{SiteRow, Summary};

/// More sites would make the page too long and too large.
const MOST_ROWS: usize = 60;
const MOST_CHARTS: usize = 4;
/// Of a strip in the table, and of a chart.
const MOST_BARS: usize = 100;
const MOST_POINTS: usize = 500;

/// The rows of one site, each with the time at which its interval began.
struct SiteHistory<'a> {
    position: usize,
    rows: Vec<(f64, &'a SiteRow)>,
}

#[derive(Clone, Copy)]
enum Direction {
    In,
    Out,
}

/// One direction of a link over neighbouring intervals, in bits a second.
struct Stretch {
    end_s: f64,
    load: f64,
    capacity: Option<f64>,
    saturated: bool,
}

impl<'a> SiteHistory<'a> {
    /// The timeline has a row for each site, interval after interval.
    fn all_of(timeline: &'a [SiteRow]) -> Vec<Self> {
        let mut sites: Vec<Self> = Vec::new();
        let mut start = 0.0;
        for interval in timeline.chunk_by(|a, b| a.time_s == b.time_s) {
            for (position, row) in interval.iter().enumerate() {
                if position == sites.len() {
                    sites.push(Self { position, rows: Vec::new() });
                }
                sites[position].rows.push((start, row));
            }
            start = interval[0].time_s;
        }
        sites
    }

    /// The most saturated first, and then those whose downlinks came nearest to it.
    fn fullest_of(timeline: &'a [SiteRow], most: usize) -> Vec<Self> {
        let mut sites: Vec<_> =
            Self::all_of(timeline).into_iter().map(|site| (site.strain(), site)).collect();
        sites.sort_by(|(a, _), (b, _)| b.0.cmp(&a.0).then(b.1.total_cmp(&a.1)));
        sites.into_iter().take(most).map(|(_, site)| site).collect()
    }

    fn strain(&self) -> (usize, f64) {
        let saturated = self.rows.iter().filter(|(_, row)| row.saturated).count();
        let whole = self.stretches(Direction::In, 1);
        let fill = whole.iter().filter_map(|it| Some(it.load / it.capacity?)).fold(0.0, f64::max);
        (saturated, fill)
    }

    fn last(&self) -> &'a SiteRow {
        self.rows[self.rows.len() - 1].1
    }

    fn stretches(&self, direction: Direction, most: usize) -> Vec<Stretch> {
        let link = |row: &SiteRow| match direction {
            Direction::In => (row.bytes_in, row.downlink_bps),
            Direction::Out => (row.bytes_out, row.uplink_bps),
        };
        let merge = |rows: &[(f64, &SiteRow)]| {
            let end_s = rows[rows.len() - 1].1.time_s;
            let seconds = end_s - rows[0].0;
            let bits: f64 = rows.iter().map(|(_, row)| 8.0 * link(row).0 as f64).sum();
            let room: Option<f64> =
                rows.iter().map(|(start, row)| Some(link(row).1? * (row.time_s - start))).sum();
            let is_full = |&(start, row): &(f64, &SiteRow)| {
                let (bytes, capacity) = link(row);
                capacity.is_some_and(|bps| 8.0 * bytes as f64 >= SiteRow::FULL * bps * (row.time_s - start))
            };
            Stretch {
                end_s,
                load: bits / seconds,
                capacity: room.map(|room| room / seconds),
                saturated: rows.iter().any(|it| it.1.saturated && is_full(it)),
            }
        };
        self.rows.chunks(self.rows.len().div_ceil(most)).map(merge).collect()
    }

    /// An unlimited direction takes the height of the other if that is more, or a trickle would look like a flood.
    fn strips(&self) -> [LoadStrip; 2] {
        let both = [Direction::In, Direction::Out].map(|direction| self.stretches(direction, MOST_BARS));
        let top = |stretches: &[Stretch]| {
            stretches.iter().map(|it| it.load.max(it.capacity.unwrap_or(0.0))).fold(0.0, f64::max)
        };
        let highest = top(&both[0]).max(top(&both[1]));
        both.map(|stretches| {
            let is_limited = stretches.iter().any(|it| it.capacity.is_some());
            LoadStrip::new(&stretches, if is_limited { top(&stretches) } else { highest })
        })
    }
}

/// A link's load and capacity over time, in hundredths of the strip's height.
#[derive(Clone, Serialize)]
struct LoadStrip {
    /// The rate that its height stands for.
    top: String,
    load: Vec<u8>,
    capacity: Vec<Option<u8>>,
    /// The positions of the bars in which this direction was saturated.
    saturated: Vec<usize>,
}

impl LoadStrip {
    fn new(stretches: &[Stretch], top: f64) -> Self {
        let height = |bps: f64| (100.0 * bps / top.max(1.0)).round() as u8;
        Self {
            top: wording::rate(Some(top)),
            load: stretches.iter().map(|it| height(it.load)).collect(),
            capacity: stretches.iter().map(|it| it.capacity.map(height)).collect(),
            saturated: (0..stretches.len()).filter(|&bar| stretches[bar].saturated).collect(),
        }
    }
}

#[derive(Clone, Serialize)]
struct SiteLine {
    name: String,
    cells: Vec<String>,
    /// Into the site, and out of it.
    strips: [LoadStrip; 2],
}

#[derive(Clone, Serialize)]
pub struct SiteTable {
    columns: &'static [&'static str],
    /// Where each bar of a strip ends, as a share of the whole time.
    bar_ends: Vec<f32>,
    lines: Vec<SiteLine>,
    note: String,
}

impl SiteTable {
    /// With the figures of a whole run, if it has sites.
    pub fn of_run(timeline: &[SiteRow], summary: &Summary) -> Option<Self> {
        let columns = &["peers", "failed", "offload", "stall ratio", "mean start-up", "peak in", "saturated"];
        let cells = |site: &SiteHistory<'_>| {
            let Some(it) = summary.sites.get(&site.last().site) else { return Vec::new() };
            vec![
                count(it.peers),
                percent(it.figures.failure_ratio),
                percent(it.figures.offload),
                percent(it.figures.stall_ratio),
                millis(it.figures.mean_startup_ms),
                wording::rate(Some(it.peak_in_bps)),
                percent(it.saturation),
            ]
        };
        Self::new(timeline, timeline.last()?.time_s, columns, cells)
    }

    /// With the figures of the last interval, once there is one.
    pub fn so_far(timeline: &[SiteRow], end_s: f64) -> Option<Self> {
        let cells = |site: &SiteHistory<'_>| {
            let (start, row) = site.rows[site.rows.len() - 1];
            vec![
                count(row.online),
                count(row.watching),
                count(row.stalled),
                percent(row.offload),
                wording::rate(Some(8.0 * row.bytes_in as f64 / (row.time_s - start))),
            ]
        };
        Self::new(timeline, end_s, &["online", "views", "stalled", "offload", "load in"], cells)
    }

    fn new(
        timeline: &[SiteRow],
        end_s: f64,
        columns: &'static [&'static str],
        cells: impl Fn(&SiteHistory<'_>) -> Vec<String>,
    ) -> Option<Self> {
        let mut shown = SiteHistory::fullest_of(timeline, MOST_ROWS);
        shown.sort_by_key(|site| site.position);
        let bars = shown.first()?.stretches(Direction::In, MOST_BARS);
        let sites = timeline.iter().take_while(|row| row.time_s == timeline[0].time_s).count();
        let note = if sites > MOST_ROWS {
            format!("These are the {MOST_ROWS} fullest of {} sites.", count(sites as u64))
        } else {
            String::new()
        };
        let line = |site: &SiteHistory<'_>| SiteLine {
            name: site.last().site.clone(),
            cells: cells(site),
            strips: site.strips(),
        };
        let bar_ends = bars.iter().map(|bar| (bar.end_s / end_s) as f32).collect();
        Some(Self { columns, bar_ends, lines: shown.iter().map(line).collect(), note })
    }
}

impl Render for SiteTable {
    fn render(&self) -> Markup {
        let data = serde_json::to_string(self).expect("a table has no map with odd keys");
        html! { section.card data-sites=(data) {} }
    }
}

/// The load on each of the fullest links, against its capacity.
pub fn charts(timeline: &[SiteRow], marks: &[ChartMark]) -> Vec<Chart> {
    let chart = |site: SiteHistory<'_>| {
        let inward = site.stretches(Direction::In, MOST_POINTS);
        let outward = site.stretches(Direction::Out, MOST_POINTS);
        let series = |name, colour, stretches: &[Stretch], value: fn(&Stretch) -> Option<f64>| {
            Series::new(name, colour, stretches.iter().map(|it| (it.end_s, value(it).map(f64::round))))
        };
        let mut all = vec![
            series("into the site", colour::WATCHING, &inward, |it| Some(it.load)),
            series("out of it", colour::OFFLOAD, &outward, |it| Some(it.load)),
            series("downlink", colour::PLAIN, &inward, |it| it.capacity).dashed(),
        ];
        if inward.iter().zip(&outward).any(|(a, b)| a.capacity != b.capacity) {
            all.push(series("uplink", colour::OFFLOAD, &outward, |it| it.capacity).dashed());
        }
        all.retain(Series::has_values);
        let title = format!("How full was the link of {}?", site.last().site);
        let time = Axis::new("emulated time", Unit::Seconds).reaching(&[0.0]);
        let load = Axis::new("load", Unit::Rate).reaching(&[0.0]);
        Chart { marks: marks.to_vec(), ..Chart::new(title, ChartKind::Lines, time, load, all) }
    };
    SiteHistory::fullest_of(timeline, MOST_CHARTS).into_iter().map(chart).collect()
}
