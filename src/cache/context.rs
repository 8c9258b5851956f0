//! What a policy can see and do.

use std::sync::Arc;

use super::store::Store;
use crate::model::{Address, BlockId, Catalog, Random, Rate, Time, TitleId};
use crate::network::{PartMessage, Port};

/// The owner of a cache, as far as the cache and its policy know it.
pub trait CacheOwner {
    fn now(&self) -> Time;
    fn random(&mut self) -> &mut Random;
    fn blocks_in(&self, title: TitleId) -> u32;
    fn is_watching(&self, title: TitleId) -> bool;

    /// A block has entered the cache (`held`) or left it.
    fn changed(&mut self, _block: BlockId, _held: bool) {}

    /// `None` for a peer that is offline, and for a cache that is in no swarm.
    fn online(&mut self) -> Option<&mut dyn OnlinePeer> {
        None
    }
}

pub trait OnlinePeer {
    fn port(&mut self) -> &mut dyn Port;
    fn planner(&self) -> Option<Address>;
    fn peers(&self) -> u32;
    fn catalog(&self) -> &Catalog;
    fn spare_uplink(&self) -> Rate;
    /// False unless the policy has asked for a history.
    fn has_fetched(&self, block: BlockId) -> bool;
    fn defer(&mut self, change: CacheMove);
    fn note_cleared(&mut self, idle: Time);
}

/// A change to a cache that a policy asks for. It is made when the hook returns.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CacheMove {
    Evict(BlockId),
    Place { block: BlockId, at: Address, victim: Option<BlockId> },
}

/// What a policy may know and do while it decides.
///
/// A peer's cache is filled before it first comes online, and `swarmlab replay` has a cache with no
/// swarm. There, what needs the swarm gives `None` or does nothing. Naming a peer, a title or a block
/// that does not exist ends the run.
pub struct PolicyContext<'a> {
    store: &'a Store,
    peer: &'a mut dyn CacheOwner,
}

impl<'a> PolicyContext<'a> {
    pub(super) fn new(store: &'a Store, peer: &'a mut dyn CacheOwner) -> Self {
        Self { store, peer }
    }

    /// The blocks in the cache.
    pub fn store(&self) -> &'a Store {
        self.store
    }

    /// The emulated time.
    pub fn now(&self) -> Time {
        self.peer.now()
    }

    /// The random stream of the peer's policy. Any other source of chance makes runs unrepeatable.
    pub fn random(&mut self) -> &mut Random {
        self.peer.random()
    }

    /// How many blocks a whole title has.
    pub fn blocks_in(&self, title: TitleId) -> u32 {
        self.peer.blocks_in(title)
    }

    /// Whether this peer is playing a title.
    pub fn is_watching(&self, title: TitleId) -> bool {
        self.peer.is_watching(title)
    }

    /// The titles.
    pub fn catalog(&mut self) -> Option<&Catalog> {
        Some(self.peer.online()?.catalog())
    }

    /// How many peers the scenario has, online or not. Their ids are the numbers below that.
    pub fn peers(&mut self) -> Option<u32> {
        Some(self.peer.online()?.peers())
    }

    /// The policy's own node, if it has one.
    pub fn planner(&mut self) -> Option<Address> {
        self.peer.online()?.planner()
    }

    /// What one more upload would get.
    pub fn spare_uplink(&mut self) -> Option<Rate> {
        Some(self.peer.online()?.spare_uplink())
    }

    /// The peer's links.
    pub fn port(&mut self) -> Option<&mut dyn Port> {
        Some(self.peer.online()?.port())
    }

    /// Sends a message to the policy at another peer, or to its planner.
    pub fn send(&mut self, to: Address, message: Arc<dyn PartMessage>) {
        if let Some(port) = self.port() {
            port.send(to, message);
        }
    }

    /// Has [`Policy::on_timer`](super::Policy::on_timer) called after `delay`, unless the peer has gone
    /// offline by then.
    pub fn set_timer_in(&mut self, delay: Time, token: u64) {
        if let Some(port) = self.port() {
            port.set_timer(port.now() + delay, token);
        }
    }

    /// Drops a block from the cache, once the hook has returned.
    pub fn evict(&mut self, block: BlockId) {
        if let Some(peer) = self.peer.online() {
            peer.defer(CacheMove::Evict(block));
        }
    }

    /// Counts towards the result `idle_until_cleared_ms`: the policy is dropping a whole title, which
    /// this peer last played or uploaded so long ago.
    pub fn note_cleared(&mut self, idle: Time) {
        if let Some(peer) = self.peer.online() {
            peer.note_cleared(idle);
        }
    }

    /// Offers a block to a peer's cache, in place of `victim` if that is there. If it is another peer,
    /// the block is uploaded to it.
    ///
    /// The block must be in this peer's cache or, [with a history](super::PolicyFactory::with_history),
    /// one that it has fetched.
    pub fn place(&mut self, block: BlockId, at: Address, victim: Option<BlockId>) {
        if let Some(peer) = self.peer.online() {
            peer.catalog().assert_has(block);
            assert!(
                self.store.contains(block) || peer.has_fetched(block),
                "it placed block {} of title {}, which this peer does not have. \
                 For a block that was fetched and is not cached, use `PolicyFactory::with_history`",
                block.index,
                block.title.0
            );
            peer.defer(CacheMove::Place { block, at, victim });
        }
    }
}
