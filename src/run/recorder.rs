//! Reads every node's counters once an interval, and adds them up.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Swarm;
use super::wiring::World;
use crate::cache::Store;
use crate::metrics::{Counters, Delays, Fact, Ledger, Source, Tally, TimelineRow};
use crate::model::{BlockSet, NodeId, Size, Time, TitleId};
use crate::network::Traffic;
use crate::scenario::{Scenario, Warmup};
use crate::swarm::Member;

/// All that was measured after the warm-up.
#[derive(Default)]
pub struct Totals {
    pub all: Tally,
    pub by_title: FxHashMap<TitleId, Tally>,
    /// By the title's rank when the view began.
    pub by_rank: FxHashMap<u32, Tally>,
    /// With the bytes that each peer uploaded.
    pub by_peer: Vec<(Tally, u64)>,
    pub startup: Delays,
    pub first_byte: Delays,
    pub last_byte: Delays,
    pub live_lag: Delays,
    pub seek: Delays,
    pub pushed_bytes: u64,
    pub unplayed_bytes: u64,
    /// Bytes of blocks that left the origin for the first time.
    pub unavoidable_bytes: u64,
    pub traffic: Traffic,
    /// Blocks that views began to wait for, with those that they were waiting for already.
    pub opened: i64,
    /// Replicas times seconds, and the seconds during which anything was cached.
    pub replica_seconds: (f64, f64),
}

/// The swarm at one instant.
#[derive(Default)]
struct Snapshot {
    online: u64,
    watching: usize,
    stalled: usize,
    unsettled: usize,
    /// Pairs of an online peer and a title that it caches, and the titles among them.
    copies: usize,
    titles: FxHashSet<TitleId>,
    /// How full caches are, summed, and their number.
    fill: (f64, f64),
}

pub struct Recorder {
    warmup: Warmup,
    interval: Time,
    duration: Time,
    largest_block: Size,
    last_reading: Time,
    /// When the warm-up ended.
    pub measuring_since: Option<Time>,
    pub timeline: Vec<TimelineRow>,
    pub totals: Totals,
    pub ever: Counters,
    /// The blocks that the origin has ever delivered.
    released: FxHashMap<TitleId, BlockSet>,
    /// Blocks that views were waiting for at the last reading.
    pub unsettled: usize,
    peak_memory: u64,
}

impl Recorder {
    pub fn new(scenario: &Scenario, world: &World, swarm: &mut Swarm) -> Self {
        let file = scenario.file();
        let mut recorder = Self {
            warmup: file.warmup,
            interval: file.interval.expect("the default was filled in"),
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
            timeline: Vec::new(),
            totals: Totals { by_peer: vec![Default::default(); file.peer_count()], ..Totals::default() },
            ever: Counters::default(),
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
        let next = match self.warmup {
            Warmup::After(warmup) if warmup > self.last_reading => next.min(warmup),
            _ => next,
        };
        if next < self.duration { next } else { Time::NEVER }
    }

    pub fn measured(&self) -> Time {
        self.measuring_since.map_or(Time::ZERO, |since| self.last_reading - since)
    }

    pub fn read(&mut self, now: Time, swarm: &mut Swarm) {
        let measuring = self.measuring_since.is_some();
        let (mut tally, mut traffic, mut snapshot) =
            (Tally::default(), Traffic::default(), Snapshot::default());
        swarm.visit(|node, host| {
            let mut carried = std::mem::take(&mut host.interface.traffic);
            if let Member::Peer(peer) = &mut host.protocol {
                snapshot.add(peer.activity(), peer.store(), host.interface.is_online(), self.largest_block);
                let ledger = peer.ledger(now);
                carried.wasted_bytes += ledger.wasted_bytes;
                for record in &ledger.records {
                    tally.count(record.fact);
                    self.ever.count(record.fact);
                    if let Fact::Block { index, size, source: Source::Origin(_), .. } = record.fact {
                        let released = self.released.entry(record.title).or_default();
                        self.totals.unavoidable_bytes +=
                            size.bytes() * u64::from(measuring && !released.contains(index));
                        released.insert(index);
                    }
                }
                if measuring {
                    self.totals.enter(node, ledger, carried.uploaded_bytes);
                }
                ledger.turn_page();
            }
            traffic.add(&carried);
        });
        self.ever.traffic.add(&traffic);
        let replicas = (snapshot.copies > 0).then(|| snapshot.copies as f64 / snapshot.titles.len() as f64);
        if measuring {
            self.totals.all.add(&tally);
            self.totals.traffic.add(&traffic);
            if let Some(replicas) = replicas {
                let ((weighted, seconds), length) =
                    (self.totals.replica_seconds, (now - self.last_reading).as_secs_f64());
                self.totals.replica_seconds = (weighted + replicas * length, seconds + length);
            }
        }
        if now > self.last_reading {
            self.timeline.push(row(now, !measuring, &tally, &traffic, &snapshot, replicas));
        }
        (self.last_reading, self.unsettled) = (now, snapshot.unsettled);
        self.peak_memory = self.peak_memory_now();
        self.end_warmup_if_due(snapshot.fill.0 / snapshot.fill.1.max(1.0), swarm);
    }

    /// The most that the process has been seen to hold, this moment included.
    pub fn peak_memory_now(&self) -> u64 {
        self.peak_memory.max(memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64))
    }

    fn end_warmup_if_due(&mut self, fill: f64, swarm: &mut Swarm) {
        let due = match self.warmup {
            Warmup::After(warmup) => self.last_reading >= warmup,
            Warmup::Until(full) => fill >= full.caches_full.0,
        };
        if due && self.measuring_since.is_none() {
            self.measuring_since = Some(self.last_reading);
            self.totals.opened = self.unsettled as i64;
            swarm.visit(|_, host| host.interface.measuring = true);
        }
    }
}

impl Totals {
    fn enter(&mut self, peer: NodeId, ledger: &Ledger, uploaded: u64) {
        self.opened += ledger.opened;
        self.pushed_bytes += ledger.pushed_bytes;
        self.unplayed_bytes += ledger.unplayed_bytes;
        self.by_peer[peer.index()].1 += uploaded;
        for records in ledger.records.chunk_by(|a, b| (a.title, a.rank) == (b.title, b.rank)) {
            let mut tally = Tally::default();
            for record in records {
                tally.count(record.fact);
                match record.fact {
                    Fact::Started(delay) => self.startup.record(delay),
                    Fact::Sought(delay) => self.seek.record(delay),
                    Fact::Behind(lag) => self.live_lag.record(lag),
                    Fact::Block { source, first_byte, last_byte, .. } if source != Source::Own => {
                        self.first_byte.record(first_byte);
                        self.last_byte.record(last_byte);
                    }
                    _ => {}
                }
            }
            self.by_peer[peer.index()].0.add(&tally);
            self.by_title.entry(records[0].title).or_default().add(&tally);
            self.by_rank.entry(records[0].rank).or_default().add(&tally);
        }
    }
}

impl Snapshot {
    fn add(
        &mut self,
        (watching, stalled, unsettled): (usize, usize, usize),
        store: &Store,
        online: bool,
        block: Size,
    ) {
        self.watching += watching;
        self.stalled += stalled;
        self.unsettled += unsettled;
        if online {
            self.online += 1;
            self.copies += store.titles().len();
            self.titles.extend(store.titles().map(|(title, _)| title));
        }
        if store.could_hold(block) {
            self.fill.0 +=
                if store.has_room_for(block) { store.used() as f64 / store.limit() as f64 } else { 1.0 };
            self.fill.1 += 1.0;
        }
    }
}

fn row(
    now: Time,
    warmup: bool,
    tally: &Tally,
    traffic: &Traffic,
    snapshot: &Snapshot,
    replicas: Option<f64>,
) -> TimelineRow {
    let figures = tally.figures();
    TimelineRow {
        time_s: now.as_secs_f64(),
        warmup,
        online: snapshot.online,
        watching: snapshot.watching as u64,
        stalled: snapshot.stalled as u64,
        views: tally.views,
        stalls: tally.stalls,
        blocks_own: tally.blocks.own,
        blocks_peers: tally.blocks.peers,
        blocks_origin: tally.blocks.origin,
        blocks_missed: tally.blocks.missed,
        bytes_own: tally.own_bytes,
        bytes_peers: tally.peer_bytes,
        bytes_origin: tally.origin_bytes,
        bytes_control: traffic.control_bytes,
        offload: figures.offload,
        completeness: figures.completeness,
        stall_ratio: figures.stall_ratio,
        replicas,
    }
}
