//! The blocks that a peer has: its cache, and what its players hold beside that.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::cache::{Cache, CacheMove, CacheOwner, OnlinePeer};
use crate::discovery::{Change, ViewId};
use crate::metrics::MeanTime;
use crate::model::{Address, BlockId, BlockSet, Catalog, Random, Rate, Time, TitleId};
use crate::network::Port;
use crate::swarm::port::PartPort;

pub struct Storage {
    pub cache: Cache,
    /// The title of each view, or with a ladder each rendition that it has open.
    pub watching: SmallVec<[TitleId; 4]>,
    /// With `Keep::OnPlay`: the fetched blocks that are playing or about to.
    pub buffered: Vec<(ViewId, BlockId)>,
    /// Every block that it has fetched, if the policy has asked for a history.
    pub fetched: FxHashMap<TitleId, BlockSet>,
    /// How long the titles that the policy has cleared since the last reading had been idle.
    pub cleared: MeanTime,
    /// It keeps its cache to itself: it tells nobody of it, and uploads nothing.
    pub free_rider: bool,
    /// Its uplink has long been useless, so for now it does likewise.
    pub withdrawn: bool,
    /// Whether it takes blocks from other peers.
    pub takes: bool,
}

impl Storage {
    pub fn new(cache: Cache, free_rider: bool, takes: bool) -> Self {
        Self {
            cache,
            watching: SmallVec::new(),
            buffered: Vec::new(),
            fetched: FxHashMap::default(),
            cleared: MeanTime::default(),
            free_rider,
            withdrawn: false,
            takes,
        }
    }

    pub fn shares(&self) -> bool {
        !self.free_rider && !self.withdrawn
    }

    /// The blocks of a title that the peer can send.
    pub fn held(&self, title: TitleId) -> BlockSet {
        if !self.shares() {
            return BlockSet::default();
        }
        let mut blocks = self.cache.store().blocks_of(title).cloned().unwrap_or_default();
        blocks.extend(
            self.buffered.iter().filter(|(_, block)| block.title == title).map(|(_, block)| block.index),
        );
        blocks
    }
}

/// A peer, as its cache and its policy see it during one call.
pub struct PolicyHost<'p, 'a, 'b> {
    pub port: PartPort<'p, 'a, 'b>,
    pub watching: &'p [TitleId],
    pub fetched: &'p FxHashMap<TitleId, BlockSet>,
    pub cleared: &'p mut MeanTime,
    pub uploads: u32,
    /// What has happened to the cache, and what the policy has asked for.
    pub changes: SmallVec<[(BlockId, Change); 4]>,
    pub moves: Vec<CacheMove>,
}

impl CacheOwner for PolicyHost<'_, '_, '_> {
    fn now(&self) -> Time {
        self.port.now()
    }

    fn random(&mut self) -> &mut Random {
        self.port.random
    }

    fn blocks_in(&self, title: TitleId) -> u32 {
        self.catalog().title(title).blocks
    }

    fn is_watching(&self, title: TitleId) -> bool {
        self.watching.contains(&title)
    }

    fn changed(&mut self, block: BlockId, held: bool) {
        self.changes.push((block, if held { Change::Entered } else { Change::Left }));
    }

    fn online(&mut self) -> Option<&mut dyn OnlinePeer> {
        if self.port.net.interface().is_online() { Some(self) } else { None }
    }
}

impl OnlinePeer for PolicyHost<'_, '_, '_> {
    fn port(&mut self) -> &mut dyn Port {
        &mut self.port
    }

    fn planner(&self) -> Option<Address> {
        self.port.config.nodes.planner.map(Address::well_known)
    }

    fn peers(&self) -> u32 {
        self.port.config.nodes.peers
    }

    fn catalog(&self) -> &Catalog {
        &self.port.config.catalog
    }

    fn spare_uplink(&self) -> Rate {
        Rate::from_bits_per_sec(self.port.uplink().bits_per_sec() / f64::from(self.uploads + 1))
    }

    fn has_fetched(&self, block: BlockId) -> bool {
        self.fetched.get(&block.title).is_some_and(|blocks| blocks.contains(block.index))
    }

    fn note_cleared(&mut self, idle: Time) {
        self.cleared.record(idle);
    }

    fn defer(&mut self, change: CacheMove) {
        match change {
            CacheMove::Evict(block) => self.catalog().assert_has(block),
            CacheMove::Place { at, victim, .. } => {
                at.node.assert_among(self.peers());
                if let Some(victim) = victim {
                    self.catalog().assert_has(victim);
                }
            }
        }
        self.moves.push(change);
    }
}
