//! All that a run has measured after its warm-up.

use rustc_hash::FxHashMap;

use crate::metrics::{Delays, Ledger, MeanTime, Obstacle, RungTallies, Source, Tally, ViewEvent, ViewRecord};
use crate::model::{Catalog, NodeId, Time, TitleId};
use crate::network::Traffic;

/// How often each obstacle was met, in the order of [`Obstacle::ALL`].
pub type Obstacles = [u64; Obstacle::ALL.len()];

#[derive(Default)]
pub struct Totals {
    pub all: Tally,
    pub by_title: FxHashMap<TitleId, Tally>,
    /// By the title's rank when the view began.
    pub by_rank: FxHashMap<u32, Tally>,
    /// With the bytes that each peer uploaded.
    pub by_peer: Vec<(Tally, u64)>,
    pub rungs: RungTallies,
    pub startup: Delays,
    pub first_byte: Delays,
    pub last_byte: Delays,
    pub live_lag: Delays,
    pub seek: Delays,
    /// How long the titles that policies cleared had been idle.
    pub cleared: MeanTime,
    pub pushed_bytes: u64,
    pub unplayed_bytes: u64,
    /// Bytes of blocks that left the origin for the first time.
    pub unavoidable_bytes: u64,
    pub traffic: Traffic,
    /// The origin's part of it, and the edges'.
    pub origin_traffic: Traffic,
    pub edge_traffic: Traffic,
    pub origin_saturated: Time,
    pub newcomers_turned_away: u64,
    /// Views that began in the warm-up, and failed after it. No figure counts them.
    pub earlier_failures: u64,
    /// Of views that failed, those included, and of stalls and missed blocks.
    pub failure_obstacles: Obstacles,
    pub play_obstacles: Obstacles,
    /// Blocks that views began to wait for, with those that they were waiting for already.
    pub opened: i64,
    /// Replicas times seconds, and the seconds during which anything was cached.
    pub replica_seconds: (f64, f64),
}

impl Totals {
    pub fn enter_ledger(&mut self, peer: NodeId, ledger: &Ledger, uploaded: u64, catalog: &Catalog) {
        self.opened += ledger.opened;
        self.pushed_bytes += ledger.pushed_bytes;
        self.unplayed_bytes += ledger.unplayed_bytes;
        self.newcomers_turned_away += ledger.newcomers_turned_away;
        self.by_peer[peer.index()].1 += uploaded;
        self.enter_records(Some(peer), &ledger.records, catalog);
    }

    /// Of a view that began in the warm-up, only its failure is noted.
    pub fn note_earlier_view(&mut self, event: ViewEvent) {
        if let ViewEvent::Ended { obstacle: Some(_), .. } = event {
            self.earlier_failures += 1;
            self.note(event);
        }
    }

    /// What a server has sent to an edge is for no one peer.
    pub fn enter_records(&mut self, peer: Option<NodeId>, records: &[ViewRecord], catalog: &Catalog) {
        for records in records.chunk_by(|a, b| (a.title, a.rank) == (b.title, b.rank)) {
            let mut tally = Tally::default();
            for record in records {
                tally.count(record.event);
                self.note(record.event);
            }
            self.all.add(&tally);
            if let Some(peer) = peer {
                self.by_peer[peer.index()].0.add(&tally);
            }
            self.by_title.entry(catalog.title_of(records[0].title)).or_default().add(&tally);
            self.by_rank.entry(records[0].rank).or_default().add(&tally);
        }
    }

    fn note(&mut self, event: ViewEvent) {
        match event {
            ViewEvent::Started { delay, .. } => self.startup.record(delay),
            ViewEvent::Sought(delay) => self.seek.record(delay),
            ViewEvent::Behind(lag) => self.live_lag.record(lag),
            ViewEvent::Block { source, first_byte, last_byte, .. } if source != Source::Own => {
                self.first_byte.record(first_byte);
                self.last_byte.record(last_byte);
            }
            ViewEvent::Ended { obstacle: Some(obstacle), .. } => {
                self.failure_obstacles[obstacle as usize] += 1
            }
            ViewEvent::Stall(obstacle) | ViewEvent::Missed(obstacle) => {
                self.play_obstacles[obstacle as usize] += 1
            }
            _ => {}
        }
    }
}
