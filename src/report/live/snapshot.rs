//! All that the live page shows at one instant. `dashboards/live.js` reads it.

use serde::Serialize;

use super::trouble;
use crate::metrics::{EdgeRow, MeasuredCount, RungRow, SiteRow, TimelineRow, ratio};
use crate::report::sites::SiteTable;
use crate::report::{Chart, edges, timelines, wording};
use crate::run::{Census, SiteCounts, SwarmSample};
use crate::scenario::Event;

#[derive(Clone, Copy, Serialize)]
pub struct RunPace {
    pub speed: f64,
    pub paused: bool,
    pub real_clock: bool,
    pub ended: bool,
    /// How many of the events came from the page.
    pub injected: usize,
}

#[derive(Clone, Serialize)]
pub struct LiveSnapshot {
    #[serde(flatten)]
    pace: RunPace,
    time_s: f64,
    duration_s: f64,
    peers: u64,
    online: u64,
    watching: u64,
    stalled: u64,
    /// These two are of all views so far, with those that have waited 10 s to start.
    views_never_started: MeasuredCount,
    failure_ratio: Option<f64>,
    pub trouble: Vec<String>,
    /// These three are of the last whole interval.
    offload: Option<f64>,
    saving: Option<f64>,
    origin_bits_per_s: Option<f64>,
    /// If there is a ladder.
    quality: Option<LiveQuality>,
    /// Their numbers follow those of the peers.
    servers: Vec<(String, bool)>,
    /// From the end of the first interval on, if there are sites.
    sites: Option<SiteTable>,
    /// The sites of which every peer is behind a partition, and those of which every peer is offline.
    sites_cut_off: Vec<String>,
    sites_down: Vec<String>,
    picture: SwarmSample,
    events: Vec<String>,
    charts: Vec<Chart>,
}

#[derive(Clone, Copy, Serialize)]
struct LiveQuality {
    /// These two are of the last whole interval.
    bitrate_bps: Option<f64>,
    qoe: Option<f64>,
    /// Of all views so far.
    switches: u64,
}

/// The rows of a run's tables over time.
pub struct RowsSoFar<'a> {
    pub timeline: &'a [TimelineRow],
    pub edge_timeline: &'a [EdgeRow],
    pub site_timeline: &'a [SiteRow],
    pub rungs: &'a [RungRow],
}

impl LiveSnapshot {
    pub fn new(
        pace: RunPace,
        census: &Census,
        picture: SwarmSample,
        RowsSoFar { timeline, edge_timeline, site_timeline, rungs }: RowsSoFar<'_>,
        events: &[Event],
    ) -> Self {
        let (last, duration_s) = (timeline.last(), census.duration.as_secs_f64());
        let since = timeline.iter().nth_back(1).map_or(0.0, |row| row.time_s);
        let tally = &census.counters.tally;
        let mut charts = timelines::charts(timeline, rungs, !census.edges.is_empty(), events, duration_s);
        charts.extend(edges::charts(edge_timeline, timeline, events, duration_s));
        let sites_where = |holds: fn(&SiteCounts) -> bool| {
            let sites = census.sites.iter().filter(|site| site.peers > 0 && holds(site));
            sites.map(|site| site.site.clone()).collect()
        };
        Self {
            pace,
            time_s: census.now.as_secs_f64(),
            duration_s,
            peers: census.groups.iter().map(|group| group.peers).sum(),
            online: census.groups.iter().map(|group| group.online).sum(),
            watching: census.watching,
            stalled: census.stalled,
            views_never_started: tally.endings.never_started + census.overdue,
            failure_ratio: ratio(tally.endings.failed() + census.overdue, tally.views),
            trouble: trouble::so_far(census, last),
            saving: last.and_then(|row| row.saving),
            offload: last.and_then(|row| row.offload),
            origin_bits_per_s: last.map(|row| 8.0 * row.bytes_origin_sent.as_f64() / (row.time_s - since)),
            quality: (census.counters.rungs.figures().len() > 1).then(|| LiveQuality {
                bitrate_bps: last.and_then(|row| row.bitrate_bps),
                qoe: last.and_then(|row| row.qoe),
                switches: tally.quality.switches,
            }),
            servers: census.servers.clone(),
            sites: SiteTable::so_far(site_timeline, duration_s),
            sites_cut_off: sites_where(|site| site.cut_off == site.peers),
            sites_down: sites_where(|site| site.online == 0),
            picture,
            events: events.iter().map(wording::dated).collect(),
            charts,
        }
    }
}
