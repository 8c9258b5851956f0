//! All that a run has measured after its warm-up.

use rustc_hash::FxHashMap;

use crate::metrics::{Counters, Delays, Ledger, MeanTime, Obstacle, RungTallies, Source, Tally, ViewEvent};
use crate::model::{Catalog, Time, TitleId};
use crate::network::Traffic;

/// How often each obstacle was met, in the order of [`Obstacle::ALL`].
pub type Obstacles = [u64; Obstacle::ALL.len()];

/// One peer's part.
#[derive(Clone, Default)]
pub struct PeerTotals {
    pub tally: Tally,
    pub uploaded: u64,
}

/// What a reading has counted, by rendition and rank. Few of those have all the views of a large run.
#[derive(Default)]
pub struct RankedTallies(FxHashMap<(TitleId, u32), Tally>);

impl RankedTallies {
    pub fn of(&mut self, rendition: TitleId, rank: u32) -> &mut Tally {
        self.0.entry((rendition, rank)).or_default()
    }

    /// There are no `totals` during the warm-up.
    pub fn enter(&self, catalog: &Catalog, counters: &mut Counters, mut totals: Option<&mut Totals>) {
        for (&(rendition, rank), tally) in &self.0 {
            counters.tally.add(tally);
            if let Some(totals) = &mut totals {
                totals.all.add(tally);
                totals.by_title.entry(catalog.title_of(rendition)).or_default().add(tally);
                totals.by_rank.entry(rank).or_default().add(tally);
            }
        }
    }
}

#[derive(Default)]
pub struct Totals {
    pub all: Tally,
    pub by_title: FxHashMap<TitleId, Tally>,
    /// By the title's rank when the view began.
    pub by_rank: FxHashMap<u32, Tally>,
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
    /// All but its records.
    pub fn enter_ledger(&mut self, ledger: &Ledger) {
        self.opened += ledger.opened;
        self.pushed_bytes += ledger.pushed_bytes;
        self.unplayed_bytes += ledger.unplayed_bytes;
        self.newcomers_turned_away += ledger.newcomers_turned_away;
    }

    /// Adds what has been read of other peers.
    pub fn add_views(&mut self, other: &Self) {
        self.all.add(&other.all);
        for (&title, tally) in &other.by_title {
            self.by_title.entry(title).or_default().add(tally);
        }
        for (&rank, tally) in &other.by_rank {
            self.by_rank.entry(rank).or_default().add(tally);
        }
        self.startup.add(&other.startup);
        self.first_byte.add(&other.first_byte);
        self.last_byte.add(&other.last_byte);
        self.live_lag.add(&other.live_lag);
        self.seek.add(&other.seek);
        self.cleared.add(other.cleared);
        self.pushed_bytes += other.pushed_bytes;
        self.unplayed_bytes += other.unplayed_bytes;
        self.newcomers_turned_away += other.newcomers_turned_away;
        self.earlier_failures += other.earlier_failures;
        self.opened += other.opened;
        for obstacle in 0..Obstacle::ALL.len() {
            self.failure_obstacles[obstacle] += other.failure_obstacles[obstacle];
            self.play_obstacles[obstacle] += other.play_obstacles[obstacle];
        }
    }

    /// Of a view that began in the warm-up, only its failure is noted.
    pub fn note_earlier_view(&mut self, event: ViewEvent) {
        if let ViewEvent::Ended { obstacle: Some(_), .. } = event {
            self.earlier_failures += 1;
            self.note(event);
        }
    }

    /// Keeps the delay or the obstacle of an event.
    pub fn note(&mut self, event: ViewEvent) {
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
