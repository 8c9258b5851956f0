//! What a protocol can do with its node's links.

use std::collections::BTreeSet;

use super::tap::{Passage, Tap};
use super::{Delivery, Protocol};
use crate::model::{Address, NodeId, Purpose, Random, Rate, Size, Time};
use crate::network::{
    Cause, Downlink, Ending, Frame, Header, Order, Paths, Payload, Traffic, Uplink, Upload,
};
use crate::runtime::Context;

/// The bytes of IP and transport headers on every control message.
const HEADERS: u64 = 40;

pub fn on_the_wire(payload: &impl Payload) -> Size {
    Size::from_bytes(HEADERS + payload.size().bytes())
}

/// One node's attachment to the network. It starts offline.
#[derive(Debug)]
pub struct Interface<C> {
    pub traffic: Traffic,
    /// Whether the warm-up is over.
    pub measuring: bool,
    /// Two nodes that are both behind address translation cannot reach each other.
    pub behind_nat: bool,
    /// `None` while nobody watches.
    pub tap: Option<Box<Tap>>,
    online: bool,
    incarnation: u32,
    side: u32,
    faults: Random,
    pub(super) uplink: Uplink<C>,
    pub(super) downlink: Downlink<C>,
}

impl<C: Copy> Interface<C> {
    pub fn new(node: NodeId, seed: u64, uplink: Rate, downlink: Rate) -> Self {
        Self {
            traffic: Traffic::default(),
            measuring: false,
            behind_nat: false,
            tap: None,
            online: false,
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
        self.downlink.senders().chain(recent.map(|(_, sender)| sender)).collect()
    }

    /// The rates of the uplink and the downlink.
    pub fn rates(&self) -> (Rate, Rate) {
        (self.uplink.sharing.rate(), self.downlink.rate())
    }

    /// Whether a link ever carried more than its rate.
    pub fn overdrawn(&self) -> bool {
        self.uplink.sharing.overdrawn() || self.downlink.overdrawn()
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

    fn header(&self, to: Address) -> Header {
        Header {
            from_incarnation: self.incarnation,
            to_incarnation: to.incarnation,
            side: self.side,
            behind_nat: self.behind_nat,
            measured: self.measuring,
        }
    }
}

/// A protocol's context while it handles one input.
pub struct Net<'a, 'b, P: Protocol> {
    pub(super) interface: &'a mut Interface<P::Cargo>,
    pub(super) paths: &'a Paths,
    pub(super) cx: &'a mut Context<'b, Delivery<P>>,
}

impl<P: Protocol> Net<'_, '_, P> {
    pub fn now(&self) -> Time {
        self.cx.now()
    }

    pub fn me(&self) -> Address {
        Address { node: self.cx.me(), incarnation: self.interface.incarnation }
    }

    pub fn interface(&self) -> &Interface<P::Cargo> {
        self.interface
    }

    /// Sends a control message. It may be refused by a full uplink, or lost on the way.
    pub fn send(&mut self, to: Address, payload: P::Message) {
        debug_assert!(self.interface.online, "an offline node cannot send");
        let (now, size, header) = (self.now(), on_the_wire(&payload), self.interface.header(to));
        tracing::trace!(to = to.node.0, kind = payload.kind(), bytes = size.bytes(), "message sent");
        self.note(true, to.node, &payload);
        self.interface.traffic.count_sent(payload.kind(), 1);
        let Some((leaves, spread)) = self.interface.uplink.queue(now, size, self.paths.settings.queue) else {
            return self.interface.count_drop(header, Cause::Full);
        };
        self.interface.traffic.control_bytes += size.bytes();
        if self.paths.settings.loss > 0.0 && self.interface.faults.chance(self.paths.settings.loss) {
            return self.interface.count_drop(header, Cause::Loss);
        }
        let delay = leaves - now + self.delay_to(to.node);
        self.cx.send(to.node, delay, Delivery::Frame(header, Frame::Message { spread, payload }));
    }

    pub(super) fn note(&mut self, sent: bool, other: NodeId, message: &P::Message) {
        if let Some(tap) = &mut self.interface.tap {
            tap.note(Passage { time: self.cx.now(), sent, other, kind: message.kind() });
        }
    }

    /// Starts to send a block's worth of bytes.
    pub fn transfer(&mut self, order: Order<P::Cargo>) {
        let delay = self.delay_to(order.to.node);
        let (Upload { to, transfer, cargo, .. }, fastest) =
            self.interface.uplink.start(self.cx.now(), self.cx.me(), order, delay, self.paths);
        let frame = Frame::FirstByte { transfer, size: order.size, fastest, cargo };
        self.cx.send(to.node, delay, Delivery::Frame(self.interface.header(to), frame));
    }

    /// Closes the first upload that `matches`, and returns its label.
    pub fn close_upload(&mut self, matches: impl Fn(Address, &P::Cargo) -> bool) -> Option<P::Cargo> {
        let (upload, carried) = self
            .interface
            .uplink
            .sharing
            .remove(self.cx.now(), |upload| matches(upload.to, &upload.cargo))?;
        self.end_upload(upload, carried, Ending::Closed);
        Some(upload.cargo)
    }

    pub(super) fn finish_upload(&mut self) -> Option<Upload<P::Cargo>> {
        let (upload, size) = self.interface.uplink.sharing.pop_finished(self.cx.now())?;
        self.end_upload(upload, size, Ending::Whole);
        Some(upload)
    }

    fn end_upload(
        &mut self,
        Upload { to, transfer, delay, .. }: Upload<P::Cargo>,
        carried: Size,
        ending: Ending,
    ) {
        self.interface.traffic.uploaded_bytes += carried.bytes();
        let frame = Frame::LastByte { transfer, carried, ending };
        self.cx.send(to.node, delay, Delivery::Frame(self.interface.header(to), frame));
    }

    fn delay_to(&mut self, to: NodeId) -> Time {
        let jitter =
            self.paths.settings.jitter.as_ref().map(|jitter| jitter.sample(&mut self.interface.faults));
        self.paths.latency(self.cx.me(), to) + jitter.unwrap_or_default()
    }

    /// Sets a timer that is forgotten if the node goes offline first.
    pub fn set_timer(&mut self, time: Time, signal: P::Signal) {
        self.cx.set_timer(time, Delivery::Signal(Some(self.interface.incarnation), signal));
    }

    /// Sets a timer that fires whether the node is online or not.
    pub fn set_lasting_timer(&mut self, time: Time, signal: P::Signal) {
        self.cx.set_timer(time, Delivery::Signal(None, signal));
    }

    /// Comes online as a new incarnation.
    pub fn go_online(&mut self) {
        self.interface.online = true;
        self.interface.incarnation += 1;
    }

    /// Goes offline, and ends every upload in the given way.
    pub fn go_offline(&mut self, ending: Ending) {
        let now = self.now();
        while let Some((upload, carried)) = self.interface.uplink.sharing.remove(now, |_| true) {
            self.end_upload(upload, carried, ending);
        }
        self.interface.traffic.wasted_bytes += self.interface.downlink.clear(now);
        self.interface.online = false;
    }

    pub fn set_uplink(&mut self, rate: Rate) {
        self.interface.uplink.sharing.set_rate(self.cx.now(), rate);
    }

    pub fn set_downlink(&mut self, rate: Rate) {
        self.interface.downlink.set_rate(self.cx.now(), rate);
    }

    /// Moves to a side of a partition. Only nodes on the same side hear each other.
    pub fn set_side(&mut self, side: u32) {
        self.interface.side = side;
    }
}
