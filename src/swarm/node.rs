//! Any node of a swarm.

use tracing::{Span, info_span};

use super::event_kind::EventKind;
use super::peer::Peer;
use super::port::{Net, SwarmTypes};
use super::server::Server;
use super::signal::{Command, Signal};
use crate::fetch::{PeerMessage, TransferLabel};
use crate::model::{NodeId, Part, prefetch};
use crate::runtime::{Delivery, Host, Input, Interface, Protocol, SiteLink};

/// A node with its links.
pub type SwarmHost = Box<Host<SwarmNode>>;

#[expect(clippy::large_enum_variant, reason = "nearly every node is a peer")]
pub enum SwarmNode {
    Peer(Peer),
    Server(Server),
    SiteLink(Box<SiteLink<SwarmTypes>>),
}

impl Protocol for SwarmNode {
    type Types = SwarmTypes;

    const TAIL_BYTES: usize = Peer::VIEW_BYTES;

    fn span(&self, me: NodeId) -> Span {
        match self {
            Self::Peer(_) => info_span!(parent: None, "peer", id = me.0),
            Self::Server(server) => info_span!(parent: None, "server", id = me.0, role = server.role()),
            Self::SiteLink(_) => info_span!(parent: None, "server", id = me.0, role = "site link"),
        }
    }

    fn handle(&mut self, input: Input<SwarmTypes>, net: &mut Net<'_, '_>) {
        match self {
            Self::Peer(peer) => peer.handle(input, net),
            Self::Server(server) => server.handle(input, net),
            Self::SiteLink(link) => {
                if let Input::Signal(Signal::Command(command)) = input
                    && let Command::Links { uplink, downlink } = *command
                {
                    link.set_rates(uplink, downlink, net);
                }
            }
        }
    }

    #[inline(always)]
    fn prefetch(
        &self,
        from: Option<NodeId>,
        delivery: &Delivery<SwarmTypes>,
        interface: &Interface<PeerMessage, TransferLabel>,
        depth: usize,
    ) {
        match (self, from) {
            (Self::Peer(peer), _) => peer.prefetch(delivery, interface, depth),
            (Self::Server(_), Some(client)) => match delivery.message() {
                Some(PeerMessage::Request { .. }) => interface.prefetch_connection(client, depth),
                Some(PeerMessage::Discovery(message) | PeerMessage::Policy(message)) => prefetch(&**message),
                _ => {}
            },
            _ => {}
        }
    }

    #[inline(always)]
    fn needs_tail(delivery: &Delivery<SwarmTypes>) -> bool {
        EventKind::of(delivery).is_for_a_view()
    }

    #[inline(always)]
    fn kind_of(delivery: &Delivery<SwarmTypes>) -> u8 {
        EventKind::of(delivery) as u8
    }

    fn site_link(&mut self) -> Option<&mut SiteLink<SwarmTypes>> {
        if let Self::SiteLink(link) = self { Some(link) } else { None }
    }

    fn running_part(&self) -> Option<String> {
        let part = Part::take_running()?;
        match self {
            Self::Peer(peer) => Some(peer.config().parts.describe(part)),
            Self::Server(server) => Some(server.describe(part)),
            Self::SiteLink(_) => None,
        }
    }
}
