//! Runs a peer's discovery.

use std::collections::VecDeque;

use super::isolation::Isolation;
use super::storage::Storage;
use crate::discovery::{Discovery, DiscoveryContext, Finding, ViewId};
use crate::model::{Part, Random, prefetch};
use crate::swarm::config::SwarmConfig;
use crate::swarm::port::{Net, PartPort};

#[derive(Default)]
pub struct Discoverer {
    /// `None` while the peer is offline.
    discovery: Option<Box<dyn Discovery>>,
    round: Option<u32>,
    /// What discovery has found, for the peer to pass on.
    pub findings: VecDeque<Finding>,
    pub isolation: Isolation,
}

impl Discoverer {
    pub fn start(&mut self, discovery: Box<dyn Discovery>) {
        self.round = Part::Discovery
            .run(|| discovery.round().inspect(|&round| assert!(round > 0, "its round has no blocks")));
        self.discovery = Some(discovery);
        self.isolation = Isolation::default();
    }

    pub fn stop(&mut self) {
        self.discovery = None;
        self.findings = VecDeque::new();
    }

    #[inline]
    pub fn prefetch(&self) {
        if let Some(discovery) = &self.discovery {
            prefetch(&**discovery);
        }
    }

    /// A long answer's room is given back, since few events need it.
    #[inline]
    pub fn next_finding(&mut self) -> Option<Finding> {
        const KEPT: usize = 4;
        if self.findings.is_empty() {
            if self.findings.capacity() > KEPT {
                self.findings = VecDeque::new();
            }
            return None;
        }
        self.findings.pop_front()
    }

    pub fn round(&self) -> Option<u32> {
        self.round
    }

    pub fn view_ended(&mut self, view: ViewId) {
        if let Some(discovery) = &mut self.discovery {
            Part::Discovery.run(|| discovery.view_ended(view));
        }
    }

    /// Calls one of the discovery's hooks. `storage` has what the peer offers to others.
    pub fn tell<R: Default>(
        &mut self,
        storage: &Storage,
        random: &mut Random,
        config: &SwarmConfig,
        net: &mut Net<'_, '_>,
        hook: impl FnOnce(&mut dyn Discovery, &mut DiscoveryContext<'_>) -> R,
    ) -> R {
        let Some(discovery) = &mut self.discovery else { return R::default() };
        let port = &mut PartPort { part: Part::Discovery, config, net, random };
        let (store, buffered) = match storage.shares() {
            true => (storage.cache.store(), &storage.buffered[..]),
            false => (&config.nothing, &[][..]),
        };
        let cx = &mut DiscoveryContext {
            port,
            store,
            buffered,
            catalog: &config.catalog,
            peers: config.nodes.peers,
            findings: &mut self.findings,
        };
        Part::Discovery.run(|| hook(&mut **discovery, cx))
    }
}
