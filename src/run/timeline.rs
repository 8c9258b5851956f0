//! A run, interval by interval.

use rustc_hash::FxHashSet;

use crate::metrics::{RungRow, Tally, TimelineRow, ViewEnding, ViewEvent, ratio};
use crate::model::{Catalog, Size, Time, TitleId};
use crate::network::Traffic;
use crate::swarm::Peer;

const FULL: u64 = 1 << 32;

/// The swarm at the end of an interval.
#[derive(Default)]
pub struct Snapshot {
    online: u64,
    watching: u64,
    stalled: u64,
    held_up: u64,
    /// Blocks that views are waiting for.
    pub unsettled: usize,
    /// Pairs of an online peer and a title that it caches, and the titles among them.
    copies: usize,
    titles: FxHashSet<TitleId>,
    /// How full caches are, summed in parts of [`FULL`] so that the order cannot matter, and their number.
    fill: u64,
    caches: u64,
}

impl Snapshot {
    pub fn add(&mut self, peer: &Peer, online: bool, largest_block: Size, catalog: &Catalog, now: Time) {
        for view in peer.playheads(now) {
            self.watching += 1;
            self.stalled += u64::from(view.stalled);
            self.held_up += u64::from(view.held_up);
            self.unsettled += view.awaited;
        }
        let store = peer.store();
        if online {
            self.online += 1;
            // Of a title's renditions, the lowest that is held stands for all.
            let is_lowest = |&held: &TitleId| {
                catalog
                    .renditions(held)
                    .take_while(|&lower| lower != held)
                    .all(|lower| store.blocks_of(lower).is_none())
            };
            for held in
                store.titles().map(|(held, _)| held).filter(|held| !catalog.has_ladders() || is_lowest(held))
            {
                self.copies += 1;
                self.titles.insert(catalog.title_of(held));
            }
        }
        if store.could_hold(largest_block) {
            let is_full = !store.has_room_for(largest_block);
            let share = if is_full { 1.0 } else { store.used() as f64 / store.limit() as f64 };
            self.fill += (share * FULL as f64).ceil() as u64;
            self.caches += 1;
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.online += other.online;
        self.watching += other.watching;
        self.stalled += other.stalled;
        self.held_up += other.held_up;
        self.unsettled += other.unsettled;
        self.copies += other.copies;
        self.titles.extend(other.titles);
        self.fill += other.fill;
        self.caches += other.caches;
    }

    pub fn replicas(&self) -> Option<f64> {
        ratio(self.copies as u64, self.titles.len() as u64)
    }

    pub fn mean_fill(&self) -> f64 {
        self.fill as f64 / FULL as f64 / self.caches.max(1) as f64
    }
}

#[derive(Default)]
pub struct Timeline {
    rows: Vec<TimelineRow>,
    pub rungs: Vec<RungRow>,
    /// Each row's end, and how many of its views have failed.
    ends: Vec<(Time, u64)>,
}

impl Timeline {
    pub fn rows(&self) -> &[TimelineRow] {
        &self.rows
    }

    pub fn push(&mut self, now: Time, warmup: bool, tally: &Tally, traffic: &Traffic, snapshot: &Snapshot) {
        let figures = tally.figures();
        self.ends.push((now, 0));
        self.rows.push(TimelineRow {
            time_s: now.as_secs_f64(),
            warmup,
            online: snapshot.online,
            watching: snapshot.watching,
            stalled: snapshot.stalled,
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
            completeness: tally.completeness(snapshot.held_up),
            stall_ratio: figures.stall_ratio,
            replicas: snapshot.replicas(),
            views_never_started: 0.into(),
            failure_ratio: ratio(0, tally.views),
            bytes_origin_sent: tally.origin_sent_bytes.into(),
            bytes_played: tally.played_bytes.into(),
            saving: figures.saving,
            bitrate_bps: figures.bitrate_bps,
            switches: figures.switches,
            qoe: figures.qoe,
            bytes_servers_sent: tally.servers_sent_bytes.into(),
        });
    }

    /// Counts a failed view in the row in which it began, however much later it failed.
    pub fn count_failure(&mut self, event: ViewEvent) {
        let ViewEvent::Ended { begun, ending, .. } = event else { return };
        let Some(last) = self.rows.len().checked_sub(1) else { return };
        let position = self.ends.partition_point(|&(end, _)| end <= begun).min(last);
        let row = &mut self.rows[position];
        let failed = &mut self.ends[position].1;
        *failed += 1;
        row.views_never_started += u64::from(ending == ViewEnding::NeverStarted);
        row.failure_ratio = ratio(*failed, row.views);
    }
}
