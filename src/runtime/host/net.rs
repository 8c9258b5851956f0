//! What a protocol can do with its node's links. Its part in transfers is in `transfers.rs`.

use super::delivery::{Delivery, ProtocolTypes};
use super::interface::{Interface, Queued, on_the_wire};
use super::tap::TappedMessage;
use crate::model::{Address, NodeId, Rate, SiteId, Size, Time};
use crate::network::{
    Admission, Cause, Ending, FlowUpdate, Frame, Header, Paths, Payload, Transit, Transport,
    retransmission_timeout,
};
use crate::runtime::node::Context;

/// How often TCP sends a control message before it gives up.
const TRIES: u32 = 6;

/// A protocol's context while it handles one input.
pub struct HostNet<'a, 'b, P: ProtocolTypes> {
    pub(super) interface: &'a mut Interface<P::Message, P::Label>,
    pub(super) paths: &'a Paths,
    pub(super) cx: &'a mut Context<'b, Delivery<P>>,
}

impl<P: ProtocolTypes> HostNet<'_, '_, P> {
    pub fn now(&self) -> Time {
        self.cx.now()
    }

    pub fn me(&self) -> Address {
        Address { node: self.cx.me(), incarnation: self.interface.incarnation }
    }

    pub fn interface(&self) -> &Interface<P::Message, P::Label> {
        self.interface
    }

    /// Address translation does not part the peers of a site.
    #[inline]
    pub(super) fn header(&self, to: Address) -> Header {
        let mut header = self.interface.header(to);
        header.behind_nat = header.behind_nat && !self.paths.placement.share_site(self.cx.me(), to.node);
        header
    }

    pub fn round_trip(&self, to: NodeId) -> Time {
        self.paths.round_trip(self.cx.me(), to)
    }

    /// Sends a control message. It may be refused by a full uplink, or lost on the way.
    pub fn send(&mut self, to: Address, payload: P::Message) {
        debug_assert!(self.interface.online, "an offline node cannot send");
        let size = on_the_wire(&payload);
        let header = self.header(to);
        tracing::trace!(to = to.node.0, kind = payload.kind(), bytes = size.bytes(), "message sent");
        self.note(true, to.node, &payload);
        self.interface.traffic.count_sent(payload.kind(), 1);
        let link = &mut self.interface.uplink.link;
        match link.queue(self.cx.now(), Time::ZERO, size, self.paths.settings.queue) {
            Admission::Through(leaves) => self.transmit(leaves, size, (to.node, header, payload)),
            Admission::Held => link.hold(size, (to.node, header, payload)),
            Admission::Refused => self.interface.count_drop(header, Cause::Full),
        }
    }

    /// Puts a message on its path, once its last bit `leaves` the uplink.
    #[inline(always)]
    pub(super) fn transmit(&mut self, leaves: Time, size: Size, (to, header, payload): Queued<P::Message>) {
        let now = self.now();
        self.interface.traffic.control_bytes += size.bytes();
        let Some(repair) = self.survive_loss(to) else {
            return self.interface.count_drop(header, Cause::Loss);
        };
        let link = &mut self.interface.uplink.link;
        let spread = link.rate().time_for(size);
        let wait = leaves - now + link.wait(now, &self.paths.settings.transport) + repair;
        let delay = self.paths.latency(self.cx.me(), to) + self.draw_jitter(to);
        self.post(to, wait, delay, header, Frame::Message { spread, payload }, Rate::UNLIMITED);
    }

    /// How long the losses of a message delay it, unless it is lost for good. Only TCP sends it again.
    #[inline]
    fn survive_loss(&mut self, to: NodeId) -> Option<Time> {
        let loss = self.paths.loss(self.cx.me(), to);
        let faults = &mut self.interface.faults;
        if loss == 0.0 || !faults.chance(loss) {
            return Some(Time::ZERO);
        }
        let Transport::Tcp(_) = self.paths.settings.transport else { return None };
        let lost = (1..TRIES).find(|_| !faults.chance(loss))?;
        Some(retransmission_timeout(self.paths.round_trip(self.cx.me(), to)) * ((1 << lost) - 1))
    }

    /// Sends a frame, after `wait`, over a path that takes `delay`, and through the sites' links on it.
    /// Those are put next to a transfer's sender, so that it hears of its share at once.
    #[inline(always)]
    pub(super) fn post(
        &mut self,
        to: NodeId,
        wait: Time,
        delay: Time,
        header: Header,
        frame: Frame<P::Message, P::Label>,
        downlink: Rate,
    ) {
        let from = self.cx.me();
        let (out_of, into) = self.paths.sites_crossed(from, to);
        let Some(first) = out_of.or(into) else {
            return self.cx.send(to, wait + delay, Delivery::Frame(header, frame));
        };
        let links = u32::from(out_of.is_some()) + u32::from(into.is_some());
        self.post_through(first, links, wait, Transit { from, to, header, last_leg: delay, downlink, frame });
    }

    /// The `transit` has the whole path's delay as its last leg, and crosses so many sites' `links`.
    #[inline(never)]
    fn post_through(
        &mut self,
        first: SiteId,
        links: u32,
        wait: Time,
        transit: Transit<P::Message, P::Label>,
    ) {
        let hop = self.cx.least_latency();
        let rest = transit.last_leg - hop * links;
        let (first_leg, last_leg) = if transit.frame.goes_back() { (rest, hop) } else { (hop, rest) };
        let transit = Box::new(Transit { last_leg, ..transit });
        self.cx.send(self.paths.placement.site_link(first), wait + first_leg, Delivery::Transit(transit));
    }

    #[inline]
    pub(super) fn note(&mut self, sent: bool, other: NodeId, message: &P::Message) {
        if let Some(tap) = &mut self.interface.tap {
            tap.note(TappedMessage { time: self.cx.now(), sent, other, kind: message.kind() });
        }
    }

    /// Tells a message's sender that NAT or a partition has stopped it. That crosses no link.
    pub(super) fn give_back(&mut self, to: Address, message: P::Message) {
        let delay = self.paths.latency(self.cx.me(), to.node);
        self.cx.send(to.node, delay, Delivery::Frame(self.header(to), Frame::Returned(message)));
    }

    #[inline]
    pub(super) fn draw_jitter(&mut self, to: NodeId) -> Time {
        let jitter = self.paths.jitter(self.cx.me(), to);
        jitter.map_or(Time::ZERO, |jitter| jitter.sample(&mut self.interface.faults))
    }

    /// Sets a timer that is forgotten if the node goes offline first.
    #[inline]
    pub fn set_timer(&mut self, time: Time, signal: P::Signal) {
        self.cx.set_timer(time, Delivery::Signal(Some(self.interface.incarnation), signal));
    }

    /// Likewise, unless [`Self::revoke_timers`] comes first.
    #[inline]
    pub fn set_revocable_timer(&mut self, time: Time, signal: P::Signal) {
        self.cx.set_revocable_timer(time, Delivery::Signal(Some(self.interface.incarnation), signal));
    }

    pub fn revoke_timers(&mut self) {
        self.cx.revoke_timers();
    }

    /// Sets a timer that fires whether the node is online or not.
    pub fn set_lasting_timer(&mut self, time: Time, signal: P::Signal) {
        self.cx.set_timer(time, Delivery::Signal(None, signal));
    }

    /// Signals another node, online or not, past the network. It takes the least latency.
    pub fn signal(&mut self, to: NodeId, signal: P::Signal) {
        self.cx.send(to, self.cx.least_latency(), Delivery::Signal(None, signal));
    }

    /// Comes online as a new incarnation.
    pub fn go_online(&mut self) {
        self.interface.online = true;
        self.interface.incarnation += 1;
    }

    /// Goes offline, and ends every transfer in the given way.
    pub fn go_offline(&mut self, ending: Ending) {
        let now = self.now();
        let uploads: Vec<_> = self.interface.uplink.uploads(now).map(|(id, ..)| id).collect();
        for id in uploads {
            self.stop_upload(id, ending);
        }
        self.interface.uplink.drop_connections();
        let wait = if ending == Ending::Silent { self.paths.settings.silence } else { Time::ZERO };
        self.update_senders(wait, FlowUpdate::Reset);
        self.interface.traffic.wasted_bytes += self.interface.downlink.arrived_bytes();
        self.interface.downlink.clear(now);
        let outgoing = self.interface.uplink.link.clear_messages(now);
        let incoming = self.interface.downlink.link.clear_messages(now);
        for (_, header, _) in outgoing.into_iter().chain(incoming) {
            self.interface.count_drop(header, Cause::Offline);
        }
        self.interface.online = false;
    }

    /// Tells the sender of a transfer, after `wait`. That takes no room on any link, and is never lost.
    pub(super) fn update_sender(&mut self, to: Address, transfer: u32, wait: Time, update: FlowUpdate) {
        let delay = self.paths.latency(self.cx.me(), to.node);
        self.post(to.node, wait, delay, self.header(to), Frame::Update { transfer, update }, Rate::UNLIMITED);
    }

    fn update_senders(&mut self, wait: Time, update: FlowUpdate) {
        for (sender, id) in self.interface.downlink.under_way() {
            self.update_sender(sender, id.number, wait, update);
        }
    }

    /// Changes the uplink, for the transfers under way too.
    pub fn set_uplink(&mut self, rate: Rate) {
        if rate != self.interface.uplink.link.rate() {
            self.interface.uplink.set_rate(self.cx.now(), rate);
        }
    }

    /// Moves to a side of a partition. Only nodes on the same side hear each other.
    pub fn set_side(&mut self, side: u32) {
        self.interface.side = side;
    }
}
