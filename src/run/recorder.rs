//! Reads every node's counters once an interval, and adds them up.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::edges::{EdgeCounts, EdgeRecorder};
use super::egress::EgressRecorder;
use super::interval::{Interval, PeerReader};
use super::site_recorder::SiteRecorder;
use super::timeline::Timeline;
use super::totals::{PeerTotals, RankedTallies, Totals};
use super::wiring::{Swarm, World};
use crate::metrics::{Counters, RungTallies, ViewRecord};
use crate::model::{BlockSet, Catalog, NodeId, Size, Time, TitleId, prefetch};
use crate::runtime::Host;
use crate::scenario::{Scenario, Warmup};
use crate::swarm::{SwarmHost, SwarmNode};

pub struct Recorder {
    scenario: Scenario,
    catalog: Arc<Catalog>,
    /// With nothing counted.
    rungs: RungTallies,
    warmup: Warmup,
    interval: Time,
    duration: Time,
    largest_block: Size,
    last_reading: Time,
    /// When the warm-up ended.
    pub measuring_since: Option<Time>,
    pub timeline: Timeline,
    pub sites: SiteRecorder,
    pub totals: Totals,
    pub by_peer: Vec<PeerTotals>,
    pub ever: Counters,
    pub egress: EgressRecorder,
    pub edges: EdgeRecorder,
    origin_saturated_in_warmup: Time,
    /// The blocks that the origin has ever delivered.
    released: FxHashMap<TitleId, BlockSet>,
    /// Blocks that views were waiting for at the last reading.
    pub unsettled: usize,
    peak_memory: u64,
}

impl Recorder {
    pub fn new(scenario: &Scenario, world: &World, swarm: &mut Swarm) -> Self {
        let config = scenario.config();
        let rungs = RungTallies::new(&world.catalog.mean_ladder());
        let mut recorder = Self {
            scenario: scenario.clone(),
            rungs: rungs.clone(),
            catalog: Arc::clone(&world.catalog),
            warmup: config.warmup,
            interval: config.interval,
            duration: scenario.duration(),
            largest_block: world
                .catalog
                .titles()
                .iter()
                .map(|title| title.block_size(0))
                .max()
                .unwrap_or_default(),
            last_reading: Time::ZERO,
            measuring_since: None,
            timeline: Timeline::default(),
            totals: Totals { rungs: rungs.clone(), ..Totals::default() },
            by_peer: vec![PeerTotals::default(); config.peer_count()],
            ever: Counters { rungs, ..Counters::default() },
            sites: SiteRecorder::new(scenario),
            egress: EgressRecorder::new(scenario.samples_egress(), scenario.duration()),
            edges: EdgeRecorder::new(config),
            origin_saturated_in_warmup: Time::ZERO,
            released: FxHashMap::default(),
            unsettled: 0,
            peak_memory: 0,
        };
        recorder.end_warmup_if_due(0.0, swarm);
        recorder
    }

    /// The last reading is not among these: it is taken when the run ends.
    pub fn next_reading(&self) -> Time {
        let step = self.interval.as_nanos();
        let next = Time::from_nanos((self.last_reading.as_nanos() / step + 1) * step);
        let next = match self.warmup.latest_end() {
            Some(end) if self.measuring_since.is_none() => next.min(end),
            _ => next,
        };
        if next < self.duration { next } else { Time::NEVER }
    }

    pub fn measured(&self) -> Time {
        self.measuring_since.map_or(Time::ZERO, |since| self.last_reading - since)
    }

    pub fn read(&mut self, now: Time, swarm: &mut Swarm) {
        let measuring = self.measuring_since.is_some();
        let threads = swarm.shards();
        let mut edges = Vec::new();
        let interval = swarm.with_nodes(|nodes| self.read_nodes(now, nodes, threads, &mut edges));
        let Interval { counters, snapshot, sites, failures, new_from_origin } = interval;
        self.ever.add(&counters);
        for (block, size) in new_from_origin {
            let released = self.released.entry(block.title).or_default();
            if measuring && !released.contains(block.index) {
                self.totals.unavoidable_bytes += size.bytes();
            }
            released.insert(block.index);
        }
        if measuring {
            self.totals.rungs.add(&counters.rungs);
            self.totals.traffic.add(&counters.traffic);
            if let Some(replicas) = snapshot.replicas() {
                let length = (now - self.last_reading).as_secs_f64();
                self.totals.replica_seconds.0 += replicas * length;
                self.totals.replica_seconds.1 += length;
            }
        }
        if now > self.last_reading {
            self.timeline.rungs.extend(counters.rungs.rows(now.as_secs_f64()));
            self.timeline.push(now, !measuring, &counters.tally, &counters.traffic, &snapshot);
            self.edges.push_rows(now, !measuring, &edges);
            self.sites.close_interval(self.last_reading, now, measuring, sites);
        }
        for failure in failures {
            self.timeline.count_failure(failure);
        }
        self.last_reading = now;
        self.unsettled = snapshot.unsettled;
        self.peak_memory = self.peak_memory_now();
        self.end_warmup_if_due(snapshot.mean_fill(), swarm);
    }

    /// It adds each edge's counts to `edges`, with whether that is online.
    fn read_nodes(
        &mut self,
        now: Time,
        nodes: &mut [&mut SwarmHost],
        threads: usize,
        edges: &mut Vec<(EdgeCounts, bool)>,
    ) -> Interval {
        let (peers, others) = nodes.split_at_mut(self.by_peer.len());
        let reader = PeerReader {
            now,
            measuring_since: self.measuring_since,
            catalog: &self.catalog,
            placement: &self.scenario.config().nodes,
            largest_block: self.largest_block,
            rungs: &self.rungs,
            released: &self.released,
        };
        let mut interval = reader.read(peers, &mut self.by_peer, &mut self.totals, threads);
        for host in others {
            self.read_server(host, now, &mut interval.counters, edges);
            if let SwarmNode::SiteLink(link) = &mut host.protocol {
                let meter = link.read_meter(now);
                self.sites.read_link(link.site(), meter.bytes_in, meter.bytes_out);
            }
            interval.counters.traffic.add(&std::mem::take(&mut host.interface.traffic));
        }
        interval
    }

    /// Reads a node, if it is the origin or an edge.
    fn read_server(
        &mut self,
        host: &mut Host<SwarmNode>,
        now: Time,
        counters: &mut Counters,
        edges: &mut Vec<(EdgeCounts, bool)>,
    ) {
        let measuring = self.measuring_since.is_some();
        let Host { protocol: SwarmNode::Server(server), interface, .. } = host else { return };
        let Some(uploads) = server.uploads() else { return };
        let meter = uploads.read_meter(now, interface);
        self.enter_sent(&uploads.records, counters);
        uploads.records.clear();
        if let Some(edge) = server.as_edge() {
            let counts = self.edges.read(edges.len(), EdgeCounts::of(edge, meter), !measuring);
            edges.push((counts, interface.is_online()));
            counters.edges_sent_bytes += counts.sent_bytes;
            counters.edges_fetched_bytes += counts.fetched_bytes;
            interface.traffic.wasted_bytes += counts.wasted_bytes;
            if measuring {
                self.totals.edge_traffic.add(&interface.traffic);
            }
        } else if measuring {
            self.totals.origin_traffic.add(&interface.traffic);
            self.totals.origin_saturated = meter.saturated - self.origin_saturated_in_warmup;
        } else {
            self.origin_saturated_in_warmup = meter.saturated;
        }
    }

    /// Enters what a server has sent. Each record has its viewer, unless it went to an edge.
    fn enter_sent(&mut self, records: &[(Option<NodeId>, ViewRecord)], counters: &mut Counters) {
        const AHEAD: usize = 16;
        let measuring = self.measuring_since.is_some();
        let mut tallies = RankedTallies::default();
        for (position, &(viewer, ViewRecord { title, rank, event })) in records.iter().enumerate() {
            if let Some((Some(later), _)) = records.get(position + AHEAD) {
                let later = &self.by_peer[later.index()].tally;
                prefetch(&later.origin_sent_bytes);
                prefetch(&later.servers_sent_bytes);
            }
            tallies.of(title, rank).count(event);
            if let Some(viewer) = viewer.filter(|_| measuring) {
                self.by_peer[viewer.index()].tally.count(event);
            }
        }
        tallies.enter(&self.catalog, counters, measuring.then_some(&mut self.totals));
    }

    /// The most that the process has been seen to hold, this moment included.
    pub fn peak_memory_now(&self) -> u64 {
        self.peak_memory.max(memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64))
    }

    fn end_warmup_if_due(&mut self, fill: f64, swarm: &mut Swarm) {
        let are_full = matches!(self.warmup, Warmup::Until(full) if fill >= full.caches_full.0);
        let due = are_full || self.warmup.latest_end().is_some_and(|end| self.last_reading >= end);
        if due && self.measuring_since.is_none() {
            self.measuring_since = Some(self.last_reading);
            self.totals.opened = self.unsettled as i64;
            self.egress.start(self.last_reading, swarm);
            swarm.visit(|_, host| host.interface.measuring = true);
        }
    }
}
