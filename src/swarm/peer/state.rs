//! What a peer is made of, and how its pieces are called.

use std::sync::Arc;

use smallvec::SmallVec;

use super::io::PeerIo;
use super::links::{LinkRate, Links};
use super::presence::Presence;
use super::services::{Services, Streams};
use crate::fetch::{Uploader, View};
use crate::metrics::Ledger;
use crate::model::{Capacity, NodeId, Time, TitleId};
use crate::swarm::config::SwarmConfig;
use crate::swarm::port::Net;
use crate::workload::{Churn, Dispatcher, Exit, Viewer};

/// What sets one peer apart from the others.
pub struct PeerConfig {
    pub uplink: LinkRate,
    pub downlink: LinkRate,
    pub uploads: Option<u32>,
    pub free_rider: bool,
    /// The origin, or an edge in its place.
    pub upstream: Option<NodeId>,
    /// False for a peer that neither gives to other peers nor takes from them.
    pub shares: bool,
    pub capacity: Capacity,
    /// The titles in its cache at the start.
    pub prefill: Vec<TitleId>,
    pub keeps_cache: bool,
    pub churn: Churn,
    pub exit: Exit,
    /// In a group with `arrivals`: the dispatcher if this place runs it, and the place that does.
    pub dispatcher: Option<Dispatcher>,
    pub dispatcher_node: Option<NodeId>,
    /// `None` for a peer that watches nothing of its own accord.
    pub viewer: Option<Viewer>,
}

/// Its views come last, since half of all events do not need them.
#[repr(C)]
pub struct Peer {
    pub(super) services: Services,
    pub(super) ledger: Ledger,
    pub(super) uploader: Uploader,
    /// These three are boxed, since few events need them and each loads all that is not.
    pub(super) presence: Box<Presence>,
    pub(super) links: Box<Links>,
    pub(super) viewer: Option<Box<Viewer>>,
    pub(super) prefill: Vec<TitleId>,
    pub(super) keeps_cache: bool,
    /// How many ids its views have taken.
    pub(super) views_begun: u32,
    /// The number of the arrival timer that counts.
    pub(super) arrival: u32,
    /// When that is due.
    pub(super) next_view: Time,
    /// What was left of the viewer's rest when an event took the peer offline.
    pub(super) rest_left: Option<Time>,
    /// Most peers never have a second view at once.
    pub(super) views: SmallVec<[View; 1]>,
}

impl Peer {
    pub fn new(swarm: Arc<SwarmConfig>, config: PeerConfig, streams: Streams) -> Self {
        Self {
            uploader: Uploader::new(config.uploads, Arc::clone(&swarm.fetch)),
            services: Services::new(
                swarm,
                config.capacity,
                config.free_rider,
                config.shares,
                config.upstream,
                streams,
            ),
            ledger: Ledger::default(),
            views: SmallVec::new(),
            presence: Box::new(Presence::new(
                config.churn,
                config.exit,
                config.dispatcher,
                config.dispatcher_node,
            )),
            links: Box::new(Links::new(config.uplink, config.downlink)),
            viewer: config.viewer.map(Box::new),
            prefill: config.prefill,
            keeps_cache: config.keeps_cache,
            views_begun: 0,
            arrival: 0,
            next_view: Time::ZERO,
            rest_left: None,
        }
    }

    pub fn config(&self) -> &SwarmConfig {
        &self.services.config
    }

    pub(super) fn with_uploader(
        &mut self,
        net: &mut Net<'_, '_>,
        work: impl FnOnce(&mut Uploader, &mut PeerIo<'_, '_, '_>),
    ) {
        work(&mut self.uploader, &mut PeerIo { services: &mut self.services, ledger: &mut self.ledger, net });
        self.services.uploads = self.uploader.active();
    }
}
