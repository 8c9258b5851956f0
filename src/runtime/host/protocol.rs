//! The logic of a node that has links.

use tracing::Span;

use super::delivery::{Delivery, ProtocolTypes};
use super::interface::InterfaceOf;
use super::net::HostNet;
use super::site_link::SiteLink;
use crate::model::{Address, NodeId, Size};
use crate::network::FlowProgress;

pub trait Protocol: Send + 'static {
    type Types: ProtocolTypes;

    /// So many of its last bytes are prefetched only if an event [needs them](Self::needs_tail).
    const TAIL_BYTES: usize = 0;

    /// The span that everything the node does is traced in.
    fn span(&self, me: NodeId) -> Span;

    fn handle(&mut self, input: Input<Self::Types>, net: &mut HostNet<'_, '_, Self::Types>);

    /// What takes the frames that only pass through, if the node is a site's link.
    fn site_link(&mut self) -> Option<&mut SiteLink<Self::Types>> {
        None
    }

    /// As [`Node::prefetch`](crate::runtime::Node::prefetch), from depth 1 on.
    fn prefetch(
        &self,
        _from: Option<NodeId>,
        _: &Delivery<Self::Types>,
        _: &InterfaceOf<Self::Types>,
        _depth: usize,
    ) {
    }

    fn needs_tail(_: &Delivery<Self::Types>) -> bool {
        false
    }

    /// As [`Node::kind_of`](crate::runtime::Node::kind_of).
    fn kind_of(_: &Delivery<Self::Types>) -> u8 {
        0
    }

    /// As [`Node::running_part`](crate::runtime::Node::running_part).
    fn running_part(&self) -> Option<String> {
        None
    }
}

/// Something that happens to a protocol.
pub enum Input<P: ProtocolTypes> {
    Signal(P::Signal),
    Message(Address, P::Message),
    /// NAT or a partition has stopped a message of this node's. No real node would know, so this
    /// is only for the results.
    Unreachable(Address, P::Message),
    FirstByte(Address, P::Label),
    /// A transfer has been slow for a while, and not because of this node's downlink; with `None`,
    /// it no longer is.
    Slow(P::Label, Option<FlowProgress>),
    LastByte(P::Label, Size),
    /// A transfer that has been opened will not be completed. So much of it came.
    Broken(P::Label, Size),
    /// An upload has ended after so many bytes: it has left whole, or its receiver is gone.
    Sent(Address, P::Label, Size),
    /// The downlink of an upload's receiver is useless.
    Throttled(Address, P::Label),
}
