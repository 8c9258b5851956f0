//! An edge as a node: it joins its cache to the links and timers.

use super::metered_uploads::MeteredUploads;
use super::port::{Net, SwarmTypes};
use super::signal::Signal;
use crate::cache::{Cache, CacheOwner, PolicyFactory, Store};
use crate::fetch::TransferLabel::Requested;
use crate::fetch::{BlockRequest, EdgeCache, EdgeIo, PeerMessage, RequestId};
use crate::model::{Address, BlockId, Capacity, Catalog, NodeId, Part, Random, Size, Time, TitleId};
use crate::runtime::Input;

/// What sets one edge apart from the others.
pub struct EdgeSetup {
    pub capacity: Capacity,
    pub policy: PolicyFactory,
    pub policy_name: String,
    pub keeps_cache: bool,
    /// Whom it asks on a miss, until it is told of another.
    pub upstream: NodeId,
    pub timeout: Time,
}

impl EdgeSetup {
    fn empty_cache(&self, catalog: &Catalog) -> Cache {
        Part::Policy.run(|| Cache::for_catalog(self.capacity, &self.policy, catalog))
    }
}

pub struct EdgeServer {
    pub setup: EdgeSetup,
    /// It is made when the edge first comes up, where the runtime catches a policy's panic.
    cache: Option<EdgeCache>,
    /// Of whole blocks from its parent, since the run began: those that it wanted, and the others.
    pub fetched_bytes: u64,
    pub wasted_bytes: u64,
}

/// An edge's node, during one input.
pub struct EdgeHost<'p, 'a, 'b> {
    pub uploads: &'p mut MeteredUploads,
    pub catalog: &'p Catalog,
    pub random: &'p mut Random,
    pub upstream: NodeId,
    pub net: &'p mut Net<'a, 'b>,
}

impl EdgeServer {
    pub fn new(setup: EdgeSetup) -> Self {
        Self { setup, cache: None, fetched_bytes: 0, wasted_bytes: 0 }
    }

    pub fn store(&self) -> Option<&Store> {
        self.cache.as_ref().map(EdgeCache::store)
    }

    pub fn come_up(&mut self, catalog: &Catalog) {
        match &mut self.cache {
            None => self.cache = Some(EdgeCache::new(self.setup.empty_cache(catalog), self.setup.timeout)),
            Some(_) if self.setup.keeps_cache => {}
            Some(cache) => cache.replace_cache(self.setup.empty_cache(catalog)),
        }
    }

    pub fn go_down(&mut self, host: &mut EdgeHost<'_, '_, '_>) {
        if let Some(cache) = &mut self.cache {
            Part::Policy.run(|| cache.go_offline(host));
        }
    }

    pub fn handle(&mut self, input: Input<SwarmTypes>, host: &mut EdgeHost<'_, '_, '_>) {
        let Some(cache) = &mut self.cache else { return };
        Part::Policy.run(|| match input {
            Input::Message(client, PeerMessage::Request { id, block, offset, downlink, rank }) => {
                cache.on_request(BlockRequest { client, id, block, offset, downlink, rank }, host);
            }
            Input::Message(client, PeerMessage::Cancel(id)) => cache.on_cancel(client, id, host),
            Input::Message(_, PeerMessage::Refuse(fetch, _)) => cache.on_failure(fetch, host),
            Input::Broken(Requested(header), _) => cache.on_failure(header.request, host),
            Input::Signal(Signal::ParentSilent(fetch)) => cache.on_timeout(fetch, host),
            Input::FirstByte(_, Requested(header)) => cache.on_first_byte(header.request, host),
            Input::LastByte(Requested(header), size) => {
                if cache.on_last_byte(header.request, host) {
                    self.fetched_bytes += size.bytes();
                } else {
                    self.wasted_bytes += size.bytes();
                }
            }
            _ => {}
        });
    }
}

impl CacheOwner for EdgeHost<'_, '_, '_> {
    fn now(&self) -> Time {
        self.net.now()
    }

    fn random(&mut self) -> &mut Random {
        self.random
    }

    fn blocks_in(&self, title: TitleId) -> u32 {
        self.catalog.title(title).blocks
    }

    fn is_watching(&self, _: TitleId) -> bool {
        false
    }
}

impl EdgeIo for EdgeHost<'_, '_, '_> {
    fn block_size(&self, block: BlockId) -> Size {
        self.catalog.block_size(block)
    }

    fn ask_parent(&mut self, id: RequestId, block: BlockId, rank: u32) -> Address {
        let parent = Address::well_known(self.upstream);
        let (_, downlink) = self.net.interface().rates();
        self.net.send(parent, PeerMessage::Request { id, block, offset: 0, downlink, rank });
        parent
    }

    fn send(&mut self, to: Address, message: PeerMessage) {
        self.net.send(to, message);
    }

    fn set_timeout(&mut self, time: Time, fetch: RequestId) {
        self.net.set_timer(time, Signal::ParentSilent(fetch));
    }

    fn serve(&mut self, request: &BlockRequest, is_held: bool) {
        self.uploads.serve(request, is_held, self.catalog, self.net);
    }

    fn release(&mut self, client: Address, id: RequestId) {
        self.uploads.release(client, id, self.net);
    }

    fn close(&mut self, client: Address, id: RequestId) {
        self.uploads.close(client, id, self.net);
    }
}
