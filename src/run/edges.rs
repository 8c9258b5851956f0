//! Reads each edge once an interval.

use std::collections::BTreeMap;

use crate::metrics::{EdgeFigures, EdgeRow, Egress, hit_ratio, ratio};
use crate::model::Time;
use crate::scenario::ScenarioConfig;
use crate::swarm::{EdgeServer, ServerMeter};

#[derive(Clone, Copy, Default)]
pub struct EdgeCounts {
    pub sent_bytes: u64,
    pub fetched_bytes: u64,
    pub wasted_bytes: u64,
    pub saturated: Time,
}

impl EdgeCounts {
    /// Since the run began.
    pub fn of(edge: &EdgeServer, ServerMeter { sent_bytes, saturated, .. }: ServerMeter) -> Self {
        Self { sent_bytes, fetched_bytes: edge.fetched_bytes, wasted_bytes: edge.wasted_bytes, saturated }
    }

    fn since(self, earlier: Self) -> Self {
        Self {
            sent_bytes: self.sent_bytes - earlier.sent_bytes,
            fetched_bytes: self.fetched_bytes - earlier.fetched_bytes,
            wasted_bytes: self.wasted_bytes - earlier.wasted_bytes,
            saturated: self.saturated - earlier.saturated,
        }
    }
}

struct RecordedEdge {
    name: String,
    /// At the last reading, and at the last one of the warm-up.
    ever: EdgeCounts,
    in_warmup: EdgeCounts,
}

pub struct EdgeRecorder {
    edges: Vec<RecordedEdge>,
    pub rows: Vec<EdgeRow>,
}

impl EdgeRecorder {
    pub fn new(config: &ScenarioConfig) -> Self {
        let unread =
            |name| RecordedEdge { name, ever: EdgeCounts::default(), in_warmup: EdgeCounts::default() };
        Self { edges: config.edges.iter().map(|edge| unread(edge.name.clone())).collect(), rows: Vec::new() }
    }

    /// Says what the edge has done since the last reading.
    pub fn read(&mut self, position: usize, ever: EdgeCounts, warmup: bool) -> EdgeCounts {
        let edge = &mut self.edges[position];
        let before = std::mem::replace(&mut edge.ever, ever);
        if warmup {
            edge.in_warmup = ever;
        }
        ever.since(before)
    }

    /// `interval` has what each edge did, and whether it is online.
    pub fn push_rows(&mut self, now: Time, warmup: bool, interval: &[(EdgeCounts, bool)]) {
        for (edge, &(counts, online)) in self.edges.iter().zip(interval) {
            self.rows.push(EdgeRow {
                time_s: now.as_secs_f64(),
                warmup,
                edge: edge.name.clone(),
                online,
                bytes_sent: counts.sent_bytes,
                bytes_fetched: counts.fetched_bytes,
                hit_ratio: hit_ratio(counts.sent_bytes, counts.fetched_bytes),
            });
        }
    }

    /// `egress` has each edge's samples, if measuring has begun.
    pub fn figures(&self, measured: Time, egress: &[Egress]) -> BTreeMap<String, EdgeFigures> {
        let figures = |(position, edge): (usize, &RecordedEdge)| {
            let EdgeCounts { sent_bytes, fetched_bytes, saturated, .. } = edge.ever.since(edge.in_warmup);
            let figures = EdgeFigures {
                hit_ratio: hit_ratio(sent_bytes, fetched_bytes),
                bytes_sent: sent_bytes,
                bytes_fetched: fetched_bytes,
                peak_bps: egress.get(position).and_then(Egress::peak),
                saturation: ratio(saturated.as_nanos(), measured.as_nanos()),
            };
            (edge.name.clone(), figures)
        };
        self.edges.iter().enumerate().map(figures).collect()
    }
}
