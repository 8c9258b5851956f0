//! What one interval adds up to, and the reading of peers into it.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::site_recorder::SiteTallies;
use super::timeline::Snapshot;
use super::totals::{PeerTotals, RankedTallies, Totals};
use crate::metrics::{Counters, Ledger, RungTallies, Source, ViewEvent, ViewRecord};
use crate::model::{BlockId, BlockSet, Catalog, NodeId, Size, Time, TitleId, prefetch};
use crate::network::Placement;
use crate::swarm::{SwarmHost, SwarmNode};

/// A peer is prefetched so many peers ahead, and what it points to half as many.
const AHEAD: usize = 4;

pub struct Interval {
    pub counters: Counters,
    pub snapshot: Snapshot,
    pub sites: SiteTallies,
    pub failures: Vec<ViewEvent>,
    /// Blocks from the origin that no earlier interval had, in the order of their peers.
    pub new_from_origin: Vec<(BlockId, Size)>,
}

impl Interval {
    fn add(&mut self, later: Self) {
        self.counters.add(&later.counters);
        self.snapshot.merge(later.snapshot);
        self.sites.add(&later.sites);
        self.failures.extend(later.failures);
        self.new_from_origin.extend(later.new_from_origin);
    }
}

/// What it takes to read peers at one instant.
pub struct PeerReader<'a> {
    pub now: Time,
    /// When the warm-up ended.
    pub measuring_since: Option<Time>,
    pub catalog: &'a Catalog,
    pub placement: &'a Placement,
    pub largest_block: Size,
    /// With nothing counted.
    pub rungs: &'a RungTallies,
    /// The blocks that the origin had delivered by the last reading.
    pub released: &'a FxHashMap<TitleId, BlockSet>,
}

impl PeerReader<'_> {
    /// Reads all peers, a range of them on each of so many threads. The result does not depend on those.
    pub fn read(
        &self,
        peers: &mut [&mut SwarmHost],
        by_peer: &mut [PeerTotals],
        totals: &mut Totals,
        threads: usize,
    ) -> Interval {
        let length = peers.len().div_ceil(threads).max(1);
        let mut intervals = Vec::from_iter((0..threads).map(|_| self.empty_interval()));
        let mut more_totals = Vec::from_iter((1..threads).map(|_| Totals::default()));
        let all_totals = std::iter::once(&mut *totals).chain(&mut more_totals);
        let ranges = (0..).step_by(length).zip(peers.chunks_mut(length).zip(by_peer.chunks_mut(length)));
        let jobs = Mutex::new(ranges.zip(intervals.iter_mut().zip(all_totals)));
        let work = || {
            let next_job = || jobs.lock().expect("nothing panics in taking a job").next();
            while let Some(((first, (peers, by_peer)), (interval, totals))) = next_job() {
                self.read_range(first, peers, by_peer, interval, totals);
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..threads {
                // If the system refuses a thread, the others do its job.
                _ = std::thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        for more in &more_totals {
            totals.add_views(more);
        }
        let mut interval = intervals.remove(0);
        for later in intervals {
            interval.add(later);
        }
        interval
    }

    fn empty_interval(&self) -> Interval {
        Interval {
            counters: Counters { rungs: self.rungs.clone(), ..Counters::default() },
            snapshot: Snapshot::default(),
            sites: SiteTallies::new(self.placement.site_count()),
            failures: Vec::new(),
            new_from_origin: Vec::new(),
        }
    }

    fn read_range(
        &self,
        first: u32,
        peers: &mut [&mut SwarmHost],
        by_peer: &mut [PeerTotals],
        interval: &mut Interval,
        totals: &mut Totals,
    ) {
        let mut tallies = RankedTallies::default();
        for (position, own) in by_peer.iter_mut().enumerate() {
            if let Some(host) = peers.get(position + AHEAD) {
                prefetch(&host.interface.traffic);
                prefetch(&host.protocol);
            }
            if let Some(SwarmNode::Peer(peer)) = peers.get(position + AHEAD / 2).map(|host| &host.protocol) {
                peer.prefetch_for_reading();
            }
            let node = NodeId(first + position as u32);
            self.read_peer(node, peers[position], own, &mut tallies, interval, totals);
        }
        tallies.enter(self.catalog, &mut interval.counters, self.measuring_since.map(|_| totals));
    }

    fn read_peer(
        &self,
        node: NodeId,
        host: &mut SwarmHost,
        own: &mut PeerTotals,
        tallies: &mut RankedTallies,
        interval: &mut Interval,
        totals: &mut Totals,
    ) {
        let is_online = host.interface.is_online();
        let mut carried = std::mem::take(&mut host.interface.traffic);
        let SwarmNode::Peer(peer) = &mut host.protocol else { unreachable!("peers are numbered first") };
        interval.snapshot.add(peer, is_online, self.largest_block, self.catalog, self.now);
        let cleared = peer.take_cleared();
        peer.note_time(self.now);
        if let Some(site) = self.placement.site(node) {
            interval.sites.read_peer(site, peer, is_online, self.now);
        }
        let ledger = peer.ledger();
        carried.wasted_bytes += ledger.wasted_bytes;
        interval.counters.traffic.add(&carried);
        interval.counters.peers_sent_bytes += carried.uploaded_bytes;
        interval.counters.pushed_bytes += ledger.pushed_bytes;
        if self.measuring_since.is_some() {
            totals.cleared.add(cleared);
            totals.enter_ledger(ledger);
            own.uploaded += carried.uploaded_bytes;
        }
        self.read_records(ledger, own, tallies, interval, totals);
        ledger.turn_page();
    }

    fn read_records(
        &self,
        ledger: &Ledger,
        own: &mut PeerTotals,
        tallies: &mut RankedTallies,
        interval: &mut Interval,
        totals: &mut Totals,
    ) {
        for records in ledger.records.chunk_by(|a, b| (a.title, a.rank) == (b.title, b.rank)) {
            let ViewRecord { title, rank, .. } = records[0];
            let rung = self.catalog.rung_of(title);
            let tally = tallies.of(title, rank);
            for &ViewRecord { event, .. } in records {
                interval.counters.rungs.count(rung, event);
                interval.counters.count_startup(event);
                self.note(title, event, interval);
                match self.measuring_since {
                    Some(since) if event.view_begun().is_some_and(|begun| begun < since) => {
                        interval.counters.tally.count(event);
                        totals.note_earlier_view(event);
                        continue;
                    }
                    Some(_) => {
                        totals.note(event);
                        own.tally.count(event);
                    }
                    None => {}
                }
                tally.count(event);
            }
        }
    }

    fn note(&self, title: TitleId, event: ViewEvent, interval: &mut Interval) {
        match event {
            ViewEvent::Block { index, size, source: Source::Origin(_), .. }
                if !self.released.get(&title).is_some_and(|blocks| blocks.contains(index)) =>
            {
                interval.new_from_origin.push((title.block(index), size));
            }
            ViewEvent::Ended { ending, .. } if ending.is_failure() => interval.failures.push(event),
            _ => {}
        }
    }
}
