//! What every node of a run knows from the start, and none can change.

use std::sync::Arc;

use crate::cache::{PlannerSetup, Store};
use crate::discovery::{Discovery, DiscoverySetup, TrackerSetup};
use crate::fetch::FetchConfig;
use crate::model::{Catalog, NodeId, Part, Rate, Time};
use crate::network::{Overlay, Service};
use crate::plugin::ChosenParts;

/// The peers are numbered from 0, and the services that exist follow them.
#[derive(Clone, Copy, Debug)]
pub struct SwarmNodes {
    pub peers: u32,
    pub tracker: Option<NodeId>,
    pub planner: Option<NodeId>,
}

pub struct SwarmConfig {
    pub catalog: Arc<Catalog>,
    pub lowest_bitrate: Rate,
    pub nodes: SwarmNodes,
    pub parts: ChosenParts,
    pub fetch: Arc<FetchConfig>,
    /// If the discovery uses one.
    pub overlay: Option<Overlay>,
    pub heartbeat: Time,
    /// If the policy has a planner.
    pub planner: Option<PlannerSetup>,
    /// What a peer that shares nothing shows of its cache.
    pub nothing: Store,
}

impl SwarmConfig {
    pub fn discovery(&self, me: NodeId, news_wanted: bool) -> Box<dyn Discovery> {
        let setup = DiscoverySetup {
            me,
            peers: self.nodes.peers,
            neighbours: self.overlay.as_ref().map_or(&[], |overlay| overlay.neighbours(me)),
            heartbeat: self.heartbeat,
            news_wanted,
            service: self.nodes.tracker,
        };
        Part::Discovery.run(|| self.parts.discovery.discovery(&setup))
    }

    pub fn service_node(&self, part: Part) -> Option<NodeId> {
        match part {
            Part::Discovery => self.nodes.tracker,
            Part::Policy => self.nodes.planner,
            Part::Selection | Part::Rule => None,
        }
    }

    pub fn service(&self, part: Part) -> Option<Box<dyn Service>> {
        let tracker = TrackerSetup { catalog: Arc::clone(&self.catalog), peers: self.nodes.peers };
        part.run(|| match part {
            Part::Discovery => Some(self.parts.discovery.service.as_ref()?(&tracker)),
            Part::Policy => Some(self.parts.policy.planner.as_ref()?(self.planner.as_ref()?)),
            Part::Selection | Part::Rule => None,
        })
    }
}
