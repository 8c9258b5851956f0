//! Discovery mechanisms by name.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Discovery, DiscoveryContext, Need, tracker};
use crate::model::{Address, Catalog, Invalid, NodeId};
use crate::network::Service;

/// How viewers find holders.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DiscoverySettings {
    /// The mechanism. Each one's settings sit under its name.
    pub kind: DiscoveryKind,
    /// The settings of `tracker`.
    pub tracker: tracker::Settings,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum DiscoveryKind {
    /// peers share nothing: what a viewer lacks comes from the origin
    None,
    /// peers report their caches to one server, which names a few holders at random
    #[default]
    Tracker,
}

impl DiscoverySettings {
    pub fn check(&self) -> Result<(), Invalid> {
        self.tracker.check().map_err(|invalid| invalid.under("tracker"))
    }

    /// Whether the mechanism has a node of its own, which events call "tracker".
    pub fn has_service(&self) -> bool {
        self.kind == DiscoveryKind::Tracker
    }
}

/// The chosen mechanism, ready to make the parts of one run.
pub struct Mechanism {
    pub settings: DiscoverySettings,
    pub catalog: Arc<Catalog>,
    /// Where the service is, if there is one.
    pub service: Option<NodeId>,
}

impl Mechanism {
    pub fn for_peer(&self) -> Box<dyn Discovery> {
        let service = || Address::well_known(self.service.expect("this mechanism has a service"));
        match self.settings.kind {
            DiscoveryKind::None => Box::new(Alone),
            DiscoveryKind::Tracker => Box::new(tracker::Client::new(&self.settings.tracker, service())),
        }
    }

    pub fn service(&self) -> Box<dyn Service> {
        Box::new(tracker::Tracker::new(self.settings.tracker, Arc::clone(&self.catalog)))
    }
}

struct Alone;

impl Discovery for Alone {
    fn look_up(&mut self, _: Need, _: &mut DiscoveryContext<'_>) -> bool {
        false
    }
}
