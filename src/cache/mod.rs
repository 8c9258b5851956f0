//! What a peer keeps: the block store, the policy trait, and a file per policy.

mod adaptive_overwrite;
mod arc;
mod availability;
mod balanced;
mod clock;
pub mod cooperation;
mod fifo;
mod gdsf;
mod ghosts;
mod keep_first;
mod lfu;
mod lp_optimal;
mod lru;
pub mod mirror;
mod played_first;
mod policy;
mod pvc;
mod queue;
mod random;
mod registry;
mod s3_fifo;
mod sieve;
mod store;
mod supply_demand;

pub use policy::{Policy, PolicyContext, Supply, Surroundings, Use};
pub use registry::{CacheSettings, Policies, PolicyFactory};
pub use store::{Entry, Store};

use crate::model::{BlockId, Capacity, Size};

/// A store, and the policy that decides what stays in it.
pub struct Cache {
    store: Store,
    policy: Box<dyn Policy>,
}

impl Cache {
    pub fn new(capacity: Capacity, policy: Box<dyn Policy>) -> Self {
        Self { store: Store::new(capacity), policy }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Calls one of the policy's hooks.
    pub fn tell<R>(
        &mut self,
        peer: &mut dyn Surroundings,
        hook: impl FnOnce(&mut dyn Policy, &mut PolicyContext<'_>) -> R,
    ) -> R {
        hook(&mut *self.policy, &mut PolicyContext::new(&self.store, peer))
    }

    /// Counts a use of a block, and says whether the block is here.
    pub fn touch(&mut self, block: BlockId, how: Use, peer: &mut dyn Surroundings) -> bool {
        let entry = self.store.get(block);
        entry.map(|entry| self.tell(peer, |policy, cx| policy.used(entry, how, cx))).is_some()
    }

    /// Offers a block that has just arrived, and says whether it was added.
    pub fn offer(&mut self, block: BlockId, size: Size, peer: &mut dyn Surroundings) -> bool {
        if !self.store.could_hold(size)
            || self.store.contains(block)
            || !self.tell(peer, |policy, cx| policy.admit(block, size, cx))
        {
            return false;
        }
        while !self.store.has_room_for(size) {
            let Some(victim) = self.tell(peer, |policy, cx| policy.victim(block, cx)) else {
                return false;
            };
            assert!(self.remove(victim, peer), "the policy chose to evict {victim:?}, which is not cached");
        }
        let entry = self.store.insert(block, size);
        self.tell(peer, |policy, cx| policy.inserted(entry, cx));
        peer.changed(block, true);
        true
    }

    /// Drops a block, and says whether it was here.
    pub fn remove(&mut self, block: BlockId, peer: &mut dyn Surroundings) -> bool {
        let Some(entry) = self.store.remove(block) else { return false };
        self.tell(peer, |policy, cx| policy.removed(entry, cx));
        peer.changed(block, false);
        true
    }
}

#[cfg(test)]
pub mod testing;
