//! What travels between two nodes.

use crate::model::{NodeId, Rate, Size, Time};

/// TCP's segment size on Ethernet.
pub const PACKET: Size = Size::from_bytes(1_460);

/// What the network needs to know about a control message.
pub trait Payload {
    /// The name under which results count it.
    fn kind(&self) -> &'static str;

    /// Its bytes, without the packet's headers.
    fn size(&self) -> Size;
}

#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub from_incarnation: u32,
    pub to_incarnation: u32,
    /// The sender's side of any partitions.
    pub side: u32,
    pub behind_nat: bool,
    /// Whether the sender's books count it; false during the warm-up.
    pub measured: bool,
}

/// A control message `M`, or news of a transfer labelled `C`. Most of a transfer's bytes are not events.
#[derive(Debug)]
pub enum Frame<M, C> {
    Message {
        /// The time from its first bit to its last, at the sender's rate.
        spread: Time,
        payload: M,
    },
    /// A message that NAT or a partition has stopped. It goes back only so that results can name the cause.
    Returned(M),
    Open(Opening<C>),
    LastByte {
        transfer: u32,
        /// What the sender has sent, and how much of that has crossed the sites' links.
        carried: Size,
        passed: Size,
        ending: Ending,
    },
    Update {
        transfer: u32,
        update: FlowUpdate,
    },
}

impl<M, C> Frame<M, C> {
    /// Whether it goes from a transfer's receiver towards its sender.
    pub fn goes_back(&self) -> bool {
        use FlowUpdate::{ReceiverRate, Reset, SiteRate};
        matches!(self, Self::Update { update: ReceiverRate { .. } | SiteRate(_) | Reset, .. })
    }
}

/// Names a transfer on a link. Their order is by age first: a server's transfers mostly end in that order,
/// so that its changes to a sorted set of them lie close together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TransferId {
    /// The sender counts its transfers.
    pub number: u32,
    /// Its receiver on the sender's uplink, and its sender on any other link.
    pub node: NodeId,
}

/// The first frame of a transfer.
#[derive(Clone, Copy, Debug)]
pub struct Opening<C> {
    pub transfer: u32,
    pub size: Size,
    /// The most that the links so far and the path can give it.
    pub fastest: Rate,
    /// If not, [`FlowUpdate::FirstPacket`] follows.
    pub with_first_packet: bool,
    /// How long that packet took to leave, in microseconds.
    pub first_packet_micros: u16,
    /// The packets with which TCP's slow start begins; 0 under the ideal transport.
    pub window: u16,
    pub label: C,
}

/// What one end of a real connection would learn from the other's packets and acknowledgements.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FlowUpdate {
    FirstPacket,
    /// The most that the links so far and the path can give, and what the last of them has left to carry.
    SenderRate {
        rate: Rate,
        left: Size,
    },
    /// The transfer is slow; with `None`, it no longer is.
    Slow(Option<FlowProgress>),
    /// The most that the receiver's downlink can give. A crowded one wants every [`Self::SenderRate`].
    ReceiverRate {
        rate: Rate,
        is_crowded: bool,
    },
    /// The most that the sites' links further on can give.
    SiteRate(Rate),
    /// The receiver is gone.
    Reset,
}

/// How a transfer is going.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FlowProgress {
    pub rate: Rate,
    pub left: Size,
}

/// How a transfer ended at its sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Whole,
    /// The sender closed it early, which the receiver sees at once.
    Closed,
    /// The bytes just stopped, which the receiver learns only by a time-out.
    Silent,
}
