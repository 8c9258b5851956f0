//! Reads every node's counters once an interval, and adds them up.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::edges::{EdgeCounts, EdgeRecorder};
use super::egress::EgressRecorder;
use super::site_recorder::SiteRecorder;
use super::timeline::{Snapshot, Timeline};
use super::totals::Totals;
use super::wiring::{Swarm, World};
use crate::fetch::{PeerMessage, TransferLabel};
use crate::metrics::{Counters, Ledger, RungTallies, Source, Tally, ViewEvent, ViewRecord};
use crate::model::{BlockSet, Catalog, NodeId, Size, Time, TitleId};
use crate::network::Traffic;
use crate::runtime::Interface;
use crate::scenario::{Scenario, Warmup};
use crate::swarm::{Server, SwarmNode};

/// What one interval adds up to.
#[derive(Default)]
struct Interval {
    tally: Tally,
    rungs: RungTallies,
    traffic: Traffic,
    snapshot: Snapshot,
    failures: Vec<ViewEvent>,
    /// With whether each is online.
    edges: Vec<(EdgeCounts, bool)>,
}

pub struct Recorder {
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
            totals: Totals {
                by_peer: vec![Default::default(); config.peer_count()],
                rungs: rungs.clone(),
                ..Totals::default()
            },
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
        let mut interval = Interval { rungs: self.rungs.clone(), ..Interval::default() };
        swarm.visit(|node, host| {
            let mut carried = std::mem::take(&mut host.interface.traffic);
            match &mut host.protocol {
                SwarmNode::Peer(peer) => {
                    interval.snapshot.add(
                        peer,
                        host.interface.is_online(),
                        self.largest_block,
                        &self.catalog,
                        now,
                    );
                    let cleared = peer.take_cleared();
                    if measuring {
                        self.totals.cleared.add(cleared);
                    }
                    self.sites.read_peer(node, peer, host.interface.is_online(), now);
                    let ledger = peer.ledger(now);
                    self.sites.read_records(node, &ledger.records);
                    carried.wasted_bytes += ledger.wasted_bytes;
                    self.ever.peers_sent_bytes += carried.uploaded_bytes;
                    self.read_ledger(node, ledger, carried.uploaded_bytes, &mut interval);
                }
                SwarmNode::SiteLink(link) => {
                    let meter = link.read_meter(now);
                    self.sites.read_link(link.site(), meter.bytes_in, meter.bytes_out);
                }
                SwarmNode::Server(server) => {
                    self.read_server(server, now, &host.interface, &mut carried, &mut interval)
                }
            }
            interval.traffic.add(&carried);
        });
        let Interval { tally, rungs, traffic, snapshot, failures, edges } = interval;
        self.ever.traffic.add(&traffic);
        self.ever.rungs.add(&rungs);
        if measuring {
            self.totals.rungs.add(&rungs);
            self.totals.traffic.add(&traffic);
            if let Some(replicas) = snapshot.replicas() {
                let length = (now - self.last_reading).as_secs_f64();
                self.totals.replica_seconds.0 += replicas * length;
                self.totals.replica_seconds.1 += length;
            }
        }
        if now > self.last_reading {
            self.timeline.rungs.extend(rungs.rows(now.as_secs_f64()));
            self.timeline.push(now, !measuring, &tally, &traffic, &snapshot);
            self.edges.push_rows(now, !measuring, &edges);
            self.sites.close_interval(self.last_reading, now, measuring);
        }
        for failure in failures {
            self.timeline.count_failure(failure);
        }
        self.last_reading = now;
        self.unsettled = snapshot.unsettled;
        self.peak_memory = self.peak_memory_now();
        self.end_warmup_if_due(snapshot.mean_fill(), swarm);
    }

    fn read_ledger(&mut self, peer: NodeId, ledger: &mut Ledger, uploaded: u64, interval: &mut Interval) {
        self.ever.pushed_bytes += ledger.pushed_bytes;
        for record in &ledger.records {
            interval.tally.count(record.event);
            interval.rungs.count(self.catalog.rung_of(record.title), record.event);
            self.ever.count(record.event);
            match record.event {
                ViewEvent::Block { index, size, source: Source::Origin(_), .. } => {
                    let released = self.released.entry(record.title).or_default();
                    if self.measuring_since.is_some() && !released.contains(index) {
                        self.totals.unavoidable_bytes += size.bytes();
                    }
                    released.insert(index);
                }
                ViewEvent::Ended { ending, .. } if ending.is_failure() => {
                    interval.failures.push(record.event)
                }
                _ => {}
            }
        }
        if let Some(since) = self.measuring_since {
            let is_earlier =
                |record: &mut ViewRecord| record.event.view_begun().is_some_and(|begun| begun < since);
            for record in ledger.records.extract_if(.., is_earlier) {
                self.totals.note_earlier_view(record.event);
            }
            self.totals.enter_ledger(peer, ledger, uploaded, &self.catalog);
        }
        ledger.turn_page();
    }

    fn read_server(
        &mut self,
        server: &mut Server,
        now: Time,
        interface: &Interface<PeerMessage, TransferLabel>,
        carried: &mut Traffic,
        interval: &mut Interval,
    ) {
        let measuring = self.measuring_since.is_some();
        let Some(uploads) = server.uploads() else { return };
        let meter = uploads.read_meter(now, interface);
        for (viewer, record) in std::mem::take(&mut uploads.records) {
            interval.tally.count(record.event);
            self.ever.count(record.event);
            if measuring {
                self.totals.enter_records(viewer, &[record], &self.catalog);
            }
        }
        if let Some(edge) = server.as_edge() {
            let counts = self.edges.read(interval.edges.len(), EdgeCounts::of(edge, meter), !measuring);
            interval.edges.push((counts, interface.is_online()));
            self.ever.edges_sent_bytes += counts.sent_bytes;
            self.ever.edges_fetched_bytes += counts.fetched_bytes;
            carried.wasted_bytes += counts.wasted_bytes;
            if measuring {
                self.totals.edge_traffic.add(carried);
            }
        } else if measuring {
            self.totals.origin_traffic.add(carried);
            self.totals.origin_saturated = meter.saturated - self.origin_saturated_in_warmup;
        } else {
            self.origin_saturated_in_warmup = meter.saturated;
        }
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
