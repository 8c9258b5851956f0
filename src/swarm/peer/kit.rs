//! What a peer's views and its uploader share: the cache, discovery and the ledger.

use std::collections::VecDeque;
use std::sync::Arc;

use smallvec::SmallVec;

use crate::cache::{Cache, Policy, PolicyContext, Surroundings, Use};
use crate::discovery::{Change, Discovery, DiscoveryContext, Finding, ViewId};
use crate::metrics::{Fact, Ledger, Record};
use crate::model::{BlockId, Capacity, Catalog, Random, Time, TitleId};
use crate::swarm::port::PartPort;
use crate::swarm::{Net, Rules};
use crate::workload::{Exit, Wish};

pub struct Kit {
    pub rules: Arc<Rules>,
    pub cache: Cache,
    pub ledger: Ledger,
    pub random: Random,
    /// The title of each view.
    pub watching: SmallVec<[TitleId; 4]>,
    /// What discovery has found, for the peer to pass on.
    pub findings: VecDeque<Finding>,
    /// `None` while the peer is offline.
    discovery: Option<Box<dyn Discovery>>,
}

/// The peer, as its cache sees it.
struct Owner<'a> {
    now: Time,
    random: &'a mut Random,
    catalog: &'a Catalog,
    watching: &'a [TitleId],
    changes: SmallVec<[(BlockId, Change); 4]>,
}

impl Surroundings for Owner<'_> {
    fn now(&self) -> Time {
        self.now
    }

    fn random(&mut self) -> &mut Random {
        self.random
    }

    fn blocks_in(&self, title: TitleId) -> u32 {
        self.catalog.title(title).blocks
    }

    fn is_watching(&self, title: TitleId) -> bool {
        self.watching.contains(&title)
    }

    fn changed(&mut self, block: BlockId, held: bool) {
        self.changes.push((block, if held { Change::Entered } else { Change::Left }));
    }
}

impl Kit {
    pub fn new(rules: Arc<Rules>, capacity: Capacity, random: Random) -> Self {
        Self {
            cache: Cache::new(capacity, (rules.policy)()),
            rules,
            ledger: Ledger::default(),
            random,
            watching: SmallVec::new(),
            findings: VecDeque::new(),
            discovery: None,
        }
    }

    pub fn record(&mut self, Wish { title, rank, .. }: Wish, fact: Fact) {
        self.ledger.records.push(Record { title, rank, fact });
    }

    pub fn join(&mut self, net: &mut Net<'_, '_>) {
        self.discovery = Some(self.rules.discovery.for_peer(net.me().node));
        self.discover(net, |discovery, cx| discovery.joined(cx));
    }

    pub fn go(&mut self, exit: Exit, keeps_cache: bool, net: &mut Net<'_, '_>) {
        if exit == Exit::Leave {
            self.discover(net, |discovery, cx| discovery.leaving(cx));
        }
        self.discovery = None;
        self.findings.clear();
        if !keeps_cache {
            self.cache = Cache::new(self.cache.store().capacity(), (self.rules.policy)());
        }
    }

    /// Calls one of the discovery mechanism's hooks.
    pub fn discover<R: Default>(
        &mut self,
        net: &mut Net<'_, '_>,
        hook: impl FnOnce(&mut dyn Discovery, &mut DiscoveryContext<'_>) -> R,
    ) -> R {
        let Some(discovery) = &mut self.discovery else { return R::default() };
        let port = &mut PartPort { net, random: &mut self.random };
        let (store, catalog, findings) = (self.cache.store(), &*self.rules.catalog, &mut self.findings);
        hook(&mut **discovery, &mut DiscoveryContext { port, store, catalog, findings })
    }

    /// The blocks that one search covers, if discovery works in rounds.
    pub fn round(&self) -> Option<u32> {
        self.discovery.as_ref()?.round()
    }

    pub fn view_ended(&mut self, view: ViewId, title: TitleId) {
        self.discovery.iter_mut().for_each(|discovery| discovery.view_ended(view));
        if let Some(position) = self.watching.iter().position(|&watched| watched == title) {
            self.watching.swap_remove(position);
        }
    }

    pub fn tell_policy<R>(
        &mut self,
        net: &mut Net<'_, '_>,
        hook: impl FnOnce(&mut dyn Policy, &mut PolicyContext<'_>) -> R,
    ) -> R {
        self.with_cache(net, |cache, owner| cache.tell(owner, hook))
    }

    /// Counts a use of a block, and says whether it is cached.
    pub fn touch(&mut self, block: BlockId, how: Use, net: &mut Net<'_, '_>) -> bool {
        self.with_cache(net, |cache, owner| {
            let held = cache.touch(block, how, owner);
            owner.changes.extend(held.then_some((block, Change::Used)));
            held
        })
    }

    /// Offers the cache a block that has arrived.
    pub fn keep(&mut self, block: BlockId, net: &mut Net<'_, '_>) {
        let size = self.rules.catalog.block_size(block);
        self.with_cache(net, |cache, owner| cache.offer(block, size, owner));
    }

    /// Works on the cache, and then tells discovery what has changed in it.
    fn with_cache<R>(
        &mut self,
        net: &mut Net<'_, '_>,
        work: impl FnOnce(&mut Cache, &mut Owner<'_>) -> R,
    ) -> R {
        let (random, catalog, watching) = (&mut self.random, &*self.rules.catalog, &self.watching[..]);
        let mut owner = Owner { now: net.now(), random, catalog, watching, changes: SmallVec::new() };
        let result = work(&mut self.cache, &mut owner);
        for (block, change) in owner.changes {
            self.discover(net, |discovery, cx| discovery.cache_changed(block, change, cx));
        }
        result
    }
}
