//! A node's links, and how they are lent to one of its parts.

use std::sync::Arc;

use super::config::SwarmConfig;
use super::signal::Signal;
use crate::fetch::{PeerMessage, TransferLabel};
use crate::model::{Address, Part, Random, Rate, Time};
use crate::network::{PartMessage, Port, Sealed, SiteMap};
use crate::runtime::{self, ProtocolTypes};

pub struct SwarmTypes;

impl ProtocolTypes for SwarmTypes {
    type Message = PeerMessage;
    type Label = TransferLabel;
    type Signal = Signal;
}

pub type Net<'a, 'b> = runtime::HostNet<'a, 'b, SwarmTypes>;

/// The port of a discovery or a policy, or of its service.
pub struct PartPort<'p, 'a, 'b> {
    pub part: Part,
    pub config: &'p SwarmConfig,
    pub net: &'p mut Net<'a, 'b>,
    pub random: &'p mut Random,
}

impl Sealed for PartPort<'_, '_, '_> {}

impl Port for PartPort<'_, '_, '_> {
    fn now(&self) -> Time {
        self.net.now()
    }

    fn me(&self) -> Address {
        self.net.me()
    }

    fn uplink(&self) -> Rate {
        self.net.interface().rates().0
    }

    fn sites(&self) -> &SiteMap {
        &self.config.fetch.sites
    }

    fn random(&mut self) -> &mut Random {
        self.random
    }

    fn send(&mut self, to: Address, message: Arc<dyn PartMessage>) {
        if Some(to.node) != self.config.service_node(self.part) {
            to.node.assert_among(self.config.nodes.peers);
        }
        let message = if self.part == Part::Policy {
            PeerMessage::Policy(message)
        } else {
            PeerMessage::Discovery(message)
        };
        self.net.send(to, message);
    }

    fn set_timer(&mut self, time: Time, token: u64) {
        self.net.set_timer(time, Signal::Part(self.part, token));
    }
}
