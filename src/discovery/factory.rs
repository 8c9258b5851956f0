//! Makes a discovery's instances, and its service.

use std::sync::Arc;

use super::mechanism::Discovery;
use crate::model::{Address, Catalog, NodeId, Size, Time};
use crate::network::Service;

/// What a peer's discovery is told when the peer comes online.
#[derive(Debug)]
#[non_exhaustive]
pub struct DiscoverySetup<'a> {
    /// This peer.
    pub me: NodeId,
    /// How many peers there are. Their ids serve as a list for bootstrapping, which does not say who is online.
    pub peers: u32,
    /// Its first neighbours, if the discovery is made [with an overlay](DiscoveryFactory::with_overlay).
    pub neighbours: &'a [NodeId],
    /// The scenario's `overlay.heartbeat`.
    pub heartbeat: Time,
    /// Whether the cache policy has a use for [`SwarmNews`](crate::plugin::SwarmNews).
    pub news_wanted: bool,
    pub(crate) service: Option<NodeId>,
}

impl DiscoverySetup<'_> {
    /// Where the discovery's service is.
    ///
    /// # Panics
    /// Unless it is made [with one](DiscoveryFactory::with_service).
    pub fn service(&self) -> Address {
        Address::well_known(self.service.expect("it asked for its service, and has none"))
    }
}

/// What a discovery's service is told when it starts.
#[derive(Debug)]
#[non_exhaustive]
pub struct TrackerSetup {
    /// The titles.
    pub catalog: Arc<Catalog>,
    /// How many peers there are.
    pub peers: u32,
}

type MakeDiscovery = dyn Fn(&DiscoverySetup<'_>) -> Box<dyn Discovery> + Send + Sync;
type MakeTracker = dyn Fn(&TrackerSetup) -> Box<dyn Service> + Send + Sync;

/// Makes a discovery for each peer that comes online.
#[derive(Clone)]
pub struct DiscoveryFactory {
    discovery: Arc<MakeDiscovery>,
    pub(crate) service: Option<Arc<MakeTracker>>,
    pub(crate) uses_overlay: bool,
    pub(crate) honours_locality: bool,
    /// Of every peer, and in addition of one that has watched something.
    pub(crate) memory: (Size, Size),
    pub(crate) named: usize,
}

impl DiscoveryFactory {
    /// For a discovery that has neither a service nor an overlay.
    pub fn new<D: Discovery + 'static>(
        make: impl Fn(&DiscoverySetup<'_>) -> D + Send + Sync + 'static,
    ) -> Self {
        Self {
            discovery: Arc::new(move |setup| Box::new(make(setup))),
            service: None,
            uses_overlay: false,
            honours_locality: false,
            memory: (Size::default(), Size::from_bytes(1_500)),
            named: 5,
        }
    }

    /// Gives the discovery a node of its own, which events call "tracker".
    #[must_use]
    pub fn with_service<S: Service + 'static>(
        self,
        make: impl Fn(&TrackerSetup) -> S + Send + Sync + 'static,
    ) -> Self {
        Self { service: Some(Arc::new(move |setup| Box::new(make(setup)))), ..self }
    }

    /// Gives each peer its neighbours in the scenario's `[overlay]`.
    #[must_use]
    pub fn with_overlay(self) -> Self {
        Self { uses_overlay: true, ..self }
    }

    /// Says that it honours `discovery.locality`: it names holders in the viewer's site first, as
    /// [`Port::sites`](crate::plugin::Port::sites) gives them. Its overlay is then drawn site by site.
    /// Without this, a scenario that asks for a locality is refused.
    #[must_use]
    pub fn with_locality(self) -> Self {
        Self { honours_locality: true, ..self }
    }

    /// For the estimate of a run's memory: what the discovery takes at every peer, and in addition at
    /// one that has watched something. By default that is nothing, and 1.5 kB.
    #[must_use]
    pub fn with_memory(self, every_peer: Size, a_viewer: Size) -> Self {
        Self { memory: (every_peer, a_viewer), ..self }
    }

    /// Likewise for that estimate: how many holders one search names. By default that is 5, or with an
    /// overlay its degree if that is more.
    #[must_use]
    pub fn with_holders_named(self, named: usize) -> Self {
        Self { named, ..self }
    }

    pub(crate) fn discovery(&self, setup: &DiscoverySetup<'_>) -> Box<dyn Discovery> {
        (self.discovery)(setup)
    }
}

impl std::fmt::Debug for DiscoveryFactory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DiscoveryFactory").finish_non_exhaustive()
    }
}
