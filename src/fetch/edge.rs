//! An edge's work: it answers from its cache, and has misses that overlap share one fetch from its parent.
//!
//! A missed block takes its place in the cache when it is asked for, and not when it has arrived. So
//! the policy sees just what it would in a replay of the same requests.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::protocol::{BlockRequest, PeerMessage, Refusal, RequestId};
use crate::cache::{Cache, CacheOwner, Store, Use};
use crate::discovery::ViewId;
use crate::model::{Address, BlockId, Size, Time};

/// How often a silent parent is asked for a block. The time-out doubles each time, as a viewer's does.
const TRIES: u32 = 3;

/// What an edge needs of its node.
pub trait EdgeIo: CacheOwner {
    fn block_size(&self, block: BlockId) -> Size;
    /// Says who the parent is at the moment.
    fn ask_parent(&mut self, id: RequestId, block: BlockId, rank: u32) -> Address;
    fn send(&mut self, to: Address, message: PeerMessage);
    /// Has [`EdgeCache::on_timeout`] called.
    fn set_timeout(&mut self, time: Time, fetch: RequestId);
    /// Starts a transfer. The last byte of one that is held waits for [`Self::release`].
    fn serve(&mut self, request: &BlockRequest, is_held: bool);
    fn release(&mut self, client: Address, id: RequestId);
    fn close(&mut self, client: Address, id: RequestId);
}

/// A block that is being fetched. The fetch goes on if all its clients leave, to fill the cache.
struct Miss {
    block: BlockId,
    rank: u32,
    parent: Address,
    tries: u32,
    /// Whether its first byte has come, and so each client has a transfer that is held.
    is_arriving: bool,
    clients: IndexMap<(Address, RequestId), BlockRequest, FxBuildHasher>,
}

pub struct EdgeCache {
    cache: Cache,
    timeout: Time,
    /// By the request that the parent has.
    misses: FxHashMap<RequestId, Miss>,
    fetching: FxHashMap<BlockId, RequestId>,
    /// The block that each client of a miss waits for.
    waiting: FxHashMap<(Address, RequestId), BlockId>,
    fetches: u32,
}

impl EdgeCache {
    pub fn new(cache: Cache, timeout: Time) -> Self {
        let (misses, fetching, waiting) = Default::default();
        Self { cache, timeout, misses, fetching, waiting, fetches: 0 }
    }

    pub fn store(&self) -> &Store {
        self.cache.store()
    }

    pub fn on_request(&mut self, request: BlockRequest, io: &mut impl EdgeIo) {
        let block = request.block;
        self.cache.tell(io, |policy, cx| policy.demand(block.title, cx));
        let is_cached = self.cache.touch(block, Use::Uploaded, io);
        if !is_cached {
            self.cache.offer(block, io.block_size(block), io);
        }
        match self.fetching.get(&block).and_then(|fetch| self.misses.get_mut(fetch)) {
            None if is_cached => return io.serve(&request, false),
            None => {
                let clients = IndexMap::from_iter([(request.key(), request)]);
                self.fetch(block, request.rank, 0, clients, io);
            }
            Some(miss) => {
                miss.clients.insert(request.key(), request);
                if miss.is_arriving {
                    io.serve(&request, true);
                }
            }
        }
        self.waiting.insert(request.key(), block);
    }

    fn fetch(
        &mut self,
        block: BlockId,
        rank: u32,
        earlier_tries: u32,
        clients: IndexMap<(Address, RequestId), BlockRequest, FxBuildHasher>,
        io: &mut impl EdgeIo,
    ) {
        self.fetches = self.fetches.wrapping_add(1);
        let id = RequestId { view: ViewId(0), attempt: self.fetches };
        let parent = io.ask_parent(id, block, rank);
        io.set_timeout(io.now() + self.timeout * (1 << earlier_tries), id);
        self.fetching.insert(block, id);
        self.misses
            .insert(id, Miss { block, rank, parent, tries: earlier_tries + 1, is_arriving: false, clients });
    }

    pub fn on_cancel(&mut self, client: Address, id: RequestId, io: &mut impl EdgeIo) {
        if let Some(block) = self.waiting.remove(&(client, id))
            && let Some(miss) = self.fetching.get(&block).and_then(|fetch| self.misses.get_mut(fetch))
        {
            miss.clients.swap_remove(&(client, id));
        }
        io.close(client, id);
    }

    pub fn on_first_byte(&mut self, fetch: RequestId, io: &mut impl EdgeIo) {
        if let Some(miss) = self.misses.get_mut(&fetch).filter(|miss| !miss.is_arriving) {
            miss.is_arriving = true;
            for request in miss.clients.values() {
                io.serve(request, true);
            }
        }
    }

    /// Says whether the block was still wanted.
    pub fn on_last_byte(&mut self, fetch: RequestId, io: &mut impl EdgeIo) -> bool {
        self.on_first_byte(fetch, io);
        let Some(miss) = self.end(fetch) else { return false };
        for &(client, id) in miss.clients.keys() {
            io.release(client, id);
        }
        true
    }

    pub fn on_timeout(&mut self, fetch: RequestId, io: &mut impl EdgeIo) {
        let Some(miss) = self.misses.get(&fetch).filter(|miss| !miss.is_arriving) else { return };
        io.send(miss.parent, PeerMessage::Cancel(fetch));
        if miss.tries == TRIES || miss.clients.is_empty() {
            self.on_failure(fetch, io);
        } else if let Some(Miss { block, rank, tries, clients, .. }) = self.misses.remove(&fetch) {
            self.fetch(block, rank, tries, clients, io);
        }
    }

    /// The parent has refused or broken off. The clients learn of it at once, and may ask again.
    pub fn on_failure(&mut self, fetch: RequestId, io: &mut impl EdgeIo) {
        let Some(miss) = self.end(fetch) else { return };
        self.cache.remove(miss.block, io);
        for &(client, id) in miss.clients.keys() {
            if miss.is_arriving {
                io.close(client, id);
            } else {
                io.send(client, PeerMessage::Refuse(id, Refusal::Unable));
            }
        }
    }

    fn end(&mut self, fetch: RequestId) -> Option<Miss> {
        let miss = self.misses.remove(&fetch)?;
        self.fetching.remove(&miss.block);
        for key in miss.clients.keys() {
            self.waiting.remove(key);
        }
        Some(miss)
    }

    /// Forgets the misses under way, and the blocks that they would have brought.
    pub fn go_offline(&mut self, owner: &mut impl CacheOwner) {
        let mut unfinished = Vec::from_iter(self.fetching.drain().map(|(block, _)| block));
        unfinished.sort_unstable();
        for block in unfinished {
            self.cache.remove(block, owner);
        }
        self.misses.clear();
        self.waiting.clear();
    }

    pub fn replace_cache(&mut self, cache: Cache) {
        self.cache = cache;
    }
}
