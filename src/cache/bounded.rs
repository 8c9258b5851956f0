//! A store with its policy.

use smallvec::SmallVec;

use super::context::{CacheOwner, PolicyContext};
use super::factory::PolicyFactory;
use super::policy::{Policy, Use};
use super::slots::LARGE_PAGE;
use super::store::{Entry, Store};
use crate::model::{BlockId, Capacity, Catalog, Size, prefetch};

/// A store, and the policy that decides what stays in it.
pub struct Cache {
    store: Store,
    policy: Box<dyn Policy>,
}

impl Cache {
    pub fn new(capacity: Capacity, policy: Box<dyn Policy>) -> Self {
        Self { store: Store::new(capacity), policy }
    }

    /// A cache for the blocks of a catalog.
    pub fn for_catalog(capacity: Capacity, factory: &PolicyFactory, catalog: &Catalog) -> Self {
        let page = if factory.uses_large_pages(catalog) { LARGE_PAGE } else { 1 };
        Self { store: Store::with_pages(capacity, page), policy: factory.policy() }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    /// Calls one of the policy's hooks.
    pub fn tell<R>(
        &mut self,
        peer: &mut dyn CacheOwner,
        hook: impl FnOnce(&mut dyn Policy, &mut PolicyContext<'_>) -> R,
    ) -> R {
        hook(&mut *self.policy, &mut PolicyContext::new(&self.store, peer))
    }

    /// Counts a use of a block, and says whether the block is here.
    pub fn touch(&mut self, block: BlockId, how: Use, peer: &mut dyn CacheOwner) -> bool {
        let entry = self.store.get(block);
        entry.map(|entry| self.tell(peer, |policy, cx| policy.used(entry, how, cx))).is_some()
    }

    /// Has the processor load its titles and its policy.
    #[inline]
    pub fn prefetch(&self) {
        prefetch(&*self.policy);
        self.store.prefetch_titles();
    }

    /// Once those are loaded: what it takes to use a block, or to add it.
    #[inline]
    pub fn prefetch_block(&self, block: BlockId) {
        let slot = self.store.slot_for(block);
        self.store.prefetch_slot(slot);
        self.policy.prefetch(slot);
        if let Some(victim) = self.policy.likely_victim(None) {
            self.store.prefetch_slot(Some(victim));
        }
    }

    /// For a cache of many titles: what it takes to use these blocks, and to evict so many others.
    /// The loads of each loop wait for memory side by side.
    pub fn prefetch_batch(&self, blocks: impl Iterator<Item = BlockId> + Clone, evictions: usize) {
        let victims = std::iter::successors(self.policy.likely_victim(None), |&slot| {
            self.policy.likely_victim(Some(slot))
        });
        let victims: SmallVec<[usize; 32]> =
            victims.take(evictions).inspect(|&slot| self.store.prefetch_slot(Some(slot))).collect();
        for depth in [1, 2] {
            for block in blocks.clone() {
                self.store.prefetch_title(block.title, depth);
            }
            for victim in victims.iter().filter_map(|&slot| self.store.entry(slot)) {
                self.store.prefetch_title(victim.block.title, depth);
            }
        }
        for slot in blocks.filter_map(|block| self.store.slot_for(block)) {
            self.store.prefetch_slot(Some(slot));
            self.policy.prefetch(Some(slot));
        }
    }

    /// Offers a block that has just arrived, and says whether it was added.
    pub fn offer(&mut self, block: BlockId, size: Size, peer: &mut dyn CacheOwner) -> bool {
        self.offer_in_place_of(None, block, size, peer)
    }

    /// Likewise, with a block that makes way for it. Either there comes to be room, or every victim stays.
    pub fn offer_in_place_of(
        &mut self,
        victim: Option<BlockId>,
        block: BlockId,
        size: Size,
        peer: &mut dyn CacheOwner,
    ) -> bool {
        if !self.store.could_hold(size)
            || self.store.contains(block)
            || !self.tell(peer, |policy, cx| policy.admit(block, size, cx))
        {
            return false;
        }
        let mut evicted: SmallVec<[Entry; 2]> =
            victim.and_then(|victim| self.take(victim, peer)).into_iter().collect();
        while !self.store.has_room_for(size) {
            let Some(victim) = self.tell(peer, |policy, cx| policy.victim(block, cx)) else {
                for entry in evicted {
                    self.put(entry.block, entry.size, peer);
                }
                return false;
            };
            let Some(entry) = self.take(victim, peer) else {
                panic!(
                    "it chose to evict block {} of title {}, which is not cached",
                    victim.index, victim.title.0
                );
            };
            evicted.push(entry);
        }
        for entry in &evicted {
            peer.changed(entry.block, false);
        }
        self.put(block, size, peer);
        peer.changed(block, true);
        true
    }

    fn put(&mut self, block: BlockId, size: Size, peer: &mut dyn CacheOwner) {
        let entry = self.store.insert(block, size);
        self.tell(peer, |policy, cx| policy.inserted(entry, cx));
    }

    fn take(&mut self, block: BlockId, peer: &mut dyn CacheOwner) -> Option<Entry> {
        let entry = self.store.remove(block)?;
        self.tell(peer, |policy, cx| policy.removed(entry, cx));
        Some(entry)
    }

    /// Drops a block, and says whether it was here.
    pub fn remove(&mut self, block: BlockId, peer: &mut dyn CacheOwner) -> bool {
        let was_here = self.take(block, peer).is_some();
        if was_here {
            peer.changed(block, false);
        }
        was_here
    }
}
