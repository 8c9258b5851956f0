//! What a peer does for its views and its uploader: it runs the cache and discovery, and keeps those
//! two in step.

use std::sync::Arc;

use smallvec::SmallVec;

use super::discoverer::Discoverer;
use super::storage::{PolicyHost, Storage};
use crate::cache::{Cache, CacheMove, Policy, PolicyContext, Use};
use crate::discovery::{Change, Discovery, DiscoveryContext};
use crate::fetch::TransferLabel;
use crate::model::{BlockId, Capacity, NodeId, Part, Random, Rate};
use crate::network::Order;
use crate::swarm::config::SwarmConfig;
use crate::swarm::port::{Net, PartPort};
use crate::workload::Exit;

/// The random streams of a peer's parts. Each has its own, so that changing one part leaves the
/// others' draws as they were.
pub struct Streams {
    pub discovery: Random,
    pub policy: Random,
    pub selection: Random,
}

pub struct Services {
    pub config: Arc<SwarmConfig>,
    pub storage: Storage,
    pub discoverer: Discoverer,
    pub streams: Streams,
    /// How many uploads are under way or reserved.
    pub uploads: u32,
    /// As of the latest input to a view.
    pub has_one_view: bool,
    /// The server that its views ask.
    pub upstream: Option<NodeId>,
}

fn empty_cache(capacity: Capacity, config: &SwarmConfig) -> Cache {
    Part::Policy.run(|| Cache::for_catalog(capacity, &config.parts.policy, &config.catalog))
}

impl Services {
    pub fn new(
        config: Arc<SwarmConfig>,
        capacity: Capacity,
        free_rider: bool,
        takes: bool,
        upstream: Option<NodeId>,
        streams: Streams,
    ) -> Self {
        let storage = Storage::new(empty_cache(capacity, &config), free_rider || !takes, takes);
        Self {
            config,
            storage,
            discoverer: Discoverer::default(),
            streams,
            uploads: 0,
            has_one_view: false,
            upstream,
        }
    }

    pub fn go_online(&mut self, net: &mut Net<'_, '_>) {
        let news_wanted = self.tell_policy(net, |policy, _| policy.needs_swarm());
        self.discoverer.start(self.config.discovery(net.me().node, news_wanted));
        self.tell_discovery(net, |discovery, cx| discovery.joined(cx));
        self.tell_policy(net, |policy, cx| policy.joined(cx));
    }

    pub fn go_offline(&mut self, exit: Exit, keeps_cache: bool, net: &mut Net<'_, '_>) {
        if exit == Exit::Leave {
            self.tell_discovery(net, |discovery, cx| discovery.leaving(cx));
            self.tell_policy(net, |policy, cx| policy.leaving(cx));
        }
        self.discoverer.stop();
        self.uploads = 0;
        if !keeps_cache {
            self.storage.cache = empty_cache(self.storage.cache.store().capacity(), &self.config);
        }
    }

    /// To discovery it is as if every block had left the cache, or had come back.
    pub fn set_withdrawn(&mut self, withdrawn: bool, net: &mut Net<'_, '_>) {
        let has_changed = std::mem::replace(&mut self.storage.withdrawn, withdrawn) != withdrawn;
        if has_changed && !self.storage.free_rider {
            let change = if withdrawn { Change::Left } else { Change::Entered };
            let blocks: Vec<BlockId> = self.storage.cache.store().blocks().collect();
            for block in blocks {
                self.tell_discovery(net, |discovery, cx| discovery.cache_changed(block, change, cx));
            }
        }
    }

    pub fn tell_discovery<R: Default>(
        &mut self,
        net: &mut Net<'_, '_>,
        hook: impl FnOnce(&mut dyn Discovery, &mut DiscoveryContext<'_>) -> R,
    ) -> R {
        self.discoverer.tell(&self.storage, &mut self.streams.discovery, &self.config, net, hook)
    }

    pub fn tell_policy<R>(
        &mut self,
        net: &mut Net<'_, '_>,
        hook: impl FnOnce(&mut dyn Policy, &mut PolicyContext<'_>) -> R,
    ) -> R {
        self.with_cache(net, |cache, host| cache.tell(host, hook))
    }

    /// Counts a use of a block, and says whether it is cached.
    pub fn touch(&mut self, block: BlockId, how: Use, net: &mut Net<'_, '_>) -> bool {
        self.with_cache(net, |cache, host| {
            let held = cache.touch(block, how, host);
            if held {
                host.changes.push((block, Change::Used));
            }
            held
        })
    }

    /// Offers the cache a block, for which `victim` makes way.
    pub fn keep(&mut self, block: BlockId, victim: Option<BlockId>, net: &mut Net<'_, '_>) {
        let size = self.config.catalog.block_size(block);
        self.with_cache(net, |cache, host| cache.offer_in_place_of(victim, block, size, host));
    }

    /// Works on the cache; then tells discovery what has changed, and makes the policy's moves.
    #[inline]
    fn with_cache<R>(
        &mut self,
        net: &mut Net<'_, '_>,
        work: impl FnOnce(&mut Cache, &mut PolicyHost<'_, '_, '_>) -> R,
    ) -> R {
        let mut host = PolicyHost {
            port: PartPort {
                part: Part::Policy,
                config: &self.config,
                net,
                random: &mut self.streams.policy,
            },
            watching: &self.storage.watching,
            fetched: &self.storage.fetched,
            cleared: &mut self.storage.cleared,
            uploads: self.uploads,
            changes: SmallVec::new(),
            moves: Vec::new(),
        };
        let result = Part::Policy.run(|| work(&mut self.storage.cache, &mut host));
        let PolicyHost { changes, moves, .. } = host;
        if !changes.is_empty() || !moves.is_empty() {
            self.follow_up(&changes, &moves, net);
        }
        result
    }

    fn follow_up(&mut self, changes: &[(BlockId, Change)], moves: &[CacheMove], net: &mut Net<'_, '_>) {
        if self.storage.shares() {
            for &(block, change) in changes {
                self.tell_discovery(net, |discovery, cx| discovery.cache_changed(block, change, cx));
            }
        }
        for &change in moves {
            match change {
                CacheMove::Evict(block) => _ = self.with_cache(net, |cache, host| cache.remove(block, host)),
                CacheMove::Place { block, at, victim } if at.node == net.me().node => {
                    self.keep(block, victim, net)
                }
                CacheMove::Place { .. } if !self.storage.shares() => {}
                CacheMove::Place { at, .. } if !self.config.fetch.sites.allows(net.me().node, at.node) => {}
                CacheMove::Place { block, at, victim } => {
                    _ = net.transfer(Order {
                        to: at,
                        size: self.config.catalog.block_size(block),
                        downlink: Rate::UNLIMITED,
                        bitrate: Rate::ZERO,
                        label: TransferLabel::Pushed { block, victim },
                    })
                }
            }
        }
    }
}
