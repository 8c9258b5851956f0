//! One node's attachment to the network.

use std::collections::BTreeSet;

use super::delivery::ProtocolTypes;
use super::tap::Tap;
use crate::model::{Address, NodeId, Purpose, Random, Rate, Size, Time};
use crate::network::{Cause, Downlink, Header, Payload, Traffic, Uplink};

/// The bytes of IP and transport headers on every control message.
const HEADERS: u64 = 40;

pub fn on_the_wire(payload: &impl Payload) -> Size {
    Size::from_bytes(HEADERS + payload.size().bytes())
}

/// A control message in a link's queue, with the node at the other end.
pub(super) type Queued<M> = (NodeId, Header, M);

pub(super) type InterfaceOf<T> = Interface<<T as ProtocolTypes>::Message, <T as ProtocolTypes>::Label>;

/// The links of a node that sends messages `M` and transfers labelled `C`. It starts offline.
pub struct Interface<M, C> {
    pub traffic: Traffic,
    /// Whether the warm-up is over.
    pub measuring: bool,
    /// Two nodes that are both behind address translation cannot reach each other.
    pub behind_nat: bool,
    /// `None` while nobody watches.
    pub tap: Option<Box<Tap>>,
    pub(super) online: bool,
    /// Whether the downlink has ever changed, so that a sender may have been told an old rate.
    pub(super) downlink_varies: bool,
    /// When it next rises, and to what, if senders are to be told early.
    pub(super) downlink_rise: Option<Box<(Time, Rate)>>,
    pub(super) incarnation: u32,
    pub(super) side: u32,
    pub(super) faults: Random,
    pub(super) uplink: Uplink<Queued<M>, C>,
    pub(super) downlink: Downlink<Queued<M>, C>,
}

impl<M, C: Copy> Interface<M, C> {
    pub fn new(node: NodeId, seed: u64, uplink: Rate, downlink: Rate) -> Self {
        Self {
            traffic: Traffic::default(),
            measuring: false,
            behind_nat: false,
            tap: None,
            online: false,
            downlink_varies: false,
            downlink_rise: None,
            incarnation: 0,
            side: 0,
            faults: Random::new(seed, node.0.into(), Purpose::Faults),
            uplink: Uplink::new(uplink),
            downlink: Downlink::new(downlink),
        }
    }

    pub fn is_online(&self) -> bool {
        self.online
    }

    pub fn is_cut_off(&self) -> bool {
        self.side != 0
    }

    /// Those who are sending to this node, or with a tap have just done so. One instant alone
    /// would hide fast senders, whose transfers are short.
    pub fn providers(&self, now: Time) -> BTreeSet<NodeId> {
        const RECENT: Time = Time::from_secs(10);
        let latest = self.tap.as_ref().and_then(|tap| tap.latest_transfer);
        let recent = latest.filter(|&(began, _)| self.online && now - began <= RECENT);
        self.downlink.downloads().map(|(id, _)| id.node).chain(recent.map(|(_, sender)| sender)).collect()
    }

    /// The rates of the uplink and the downlink.
    pub fn rates(&self) -> (Rate, Rate) {
        (self.uplink.link.rate(), self.downlink.link.rate())
    }

    /// Whether the uploads take all of the uplink.
    pub fn is_uplink_full(&self) -> bool {
        self.uplink.link.is_full()
    }

    /// The receiver and the label of each upload under way, and what has been sent of it.
    pub fn uploads(&self, now: Time) -> impl Iterator<Item = (Address, C, Size)> {
        self.uplink.uploads(now).map(|(_, upload, sent)| (upload.order.to, upload.order.label, sent))
    }

    /// The bytes of transfers whose last byte has come, and that wait for the downlink.
    pub fn arrived_bytes(&self) -> u64 {
        self.downlink.arrived_bytes()
    }

    /// How many messages wait in the links' queues, of those that their senders counted.
    pub fn held_messages(&self) -> usize {
        let held = self.uplink.link.held_messages().chain(self.downlink.link.held_messages());
        held.filter(|(_, header, _)| header.measured).count()
    }

    /// Whether a link ever carried more than its rate.
    pub fn overdrawn(&self) -> bool {
        self.uplink.link.overdrawn() || self.downlink.link.overdrawn()
    }

    /// Has the processor load what an upload needs under TCP.
    #[inline]
    pub fn prefetch_connections(&self) {
        self.uplink.connections.prefetch();
    }

    /// For a server, with its many connections: what the one to this node needs, at depth 1 and 2.
    #[inline]
    pub fn prefetch_connection(&self, to: NodeId, depth: usize) {
        self.uplink.connections.prefetch_to(to, depth);
    }

    pub(super) fn is(&self, incarnation: u32) -> bool {
        self.online && self.incarnation == incarnation
    }

    /// Why a frame does not get in, if it does not.
    pub(super) fn refusal(&self, header: Header) -> Option<Cause> {
        if !self.online || !Address::reaches(header.to_incarnation, self.incarnation) {
            Some(Cause::Offline)
        } else if header.behind_nat && self.behind_nat {
            Some(Cause::Nat)
        } else {
            (header.side != self.side).then_some(Cause::Partition)
        }
    }

    pub(super) fn count_drop(&mut self, header: Header, cause: Cause) {
        tracing::trace!(cause = Cause::NAMES[cause as usize], "message dropped");
        self.traffic.dropped[cause as usize] += u64::from(header.measured);
    }

    pub(super) fn header(&self, to: Address) -> Header {
        Header {
            from_incarnation: self.incarnation,
            to_incarnation: to.incarnation,
            side: self.side,
            behind_nat: self.behind_nat,
            measured: self.measuring,
        }
    }
}
