//! What a protocol can do with its node's links.

use super::delivery::{Delivery, ProtocolTypes};
use super::interface::{Interface, Queued, on_the_wire};
use super::tap::TappedMessage;
use crate::model::{Address, NodeId, Rate, Size, Time};
use crate::network::{Admission, Cause, Ending, FlowUpdate, Frame, Header, Order, Paths, Payload, Upload};
use crate::runtime::node::Context;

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
    fn header(&self, to: Address) -> Header {
        let mut header = self.interface.header(to);
        header.behind_nat = header.behind_nat && !self.paths.placement.share_site(self.cx.me(), to.node);
        header
    }

    /// Sends a control message. It may be refused by a full uplink, or lost on the way.
    pub fn send(&mut self, to: Address, payload: P::Message) {
        debug_assert!(self.interface.online, "an offline node cannot send");
        let size = on_the_wire(&payload);
        let header = self.header(to);
        tracing::trace!(to = to.node.0, kind = payload.kind(), bytes = size.bytes(), "message sent");
        self.note(true, to.node, &payload);
        self.interface.traffic.count_sent(payload.kind(), 1);
        let limit = self.paths.settings.queue;
        match self.interface.uplink.queue(self.cx.now(), size, limit, (to.node, header, payload)) {
            Admission::Through(leaves, message) => self.transmit(leaves, size, message),
            Admission::Held => {}
            Admission::Refused => self.interface.count_drop(header, Cause::Full),
        }
    }

    /// Puts a message on its path, once its last bit `leaves` the uplink.
    #[inline]
    pub(super) fn transmit(&mut self, leaves: Time, size: Size, (to, header, payload): Queued<P::Message>) {
        self.interface.traffic.control_bytes += size.bytes();
        let loss = self.paths.loss(self.cx.me(), to);
        if loss > 0.0 && self.interface.faults.chance(loss) {
            return self.interface.count_drop(header, Cause::Loss);
        }
        let spread = self.interface.uplink.rate().time_for(size);
        let delay = leaves - self.now() + self.delay_to(to);
        self.cx.send(to, delay, Delivery::Frame(header, Frame::Message { spread, payload }));
    }

    pub(super) fn note(&mut self, sent: bool, other: NodeId, message: &P::Message) {
        if let Some(tap) = &mut self.interface.tap {
            tap.note(TappedMessage { time: self.cx.now(), sent, other, kind: message.kind() });
        }
    }

    /// Starts to send a block's worth of bytes.
    pub fn transfer(&mut self, order: Order<P::Label>) {
        let delay = self.delay_to(order.to.node);
        let path = self.paths.cap(self.cx.me(), order.to.node);
        let upload = self.interface.uplink.start(self.cx.now(), order, delay, path);
        let frame = Frame::Open {
            transfer: upload.transfer,
            size: order.size,
            fastest: upload.fastest(self.interface.uplink.rate()),
            with_first_packet: upload.opens_with_first_packet(),
            label: order.label,
        };
        self.tell_receiver(&upload, frame);
    }

    /// Closes the first upload that `matches`, and returns its label and how much of it was sent.
    pub fn close_upload(&mut self, matches: impl Fn(Address, &P::Label) -> bool) -> Option<(P::Label, Size)> {
        let matches = |upload: &Upload<P::Label>| matches(upload.order.to, &upload.order.label);
        let (upload, sent) = self.interface.uplink.stop(self.cx.now(), matches)?;
        self.end_upload(&upload, sent, Ending::Closed);
        Some((upload.order.label, sent))
    }

    pub(super) fn end_upload(&mut self, upload: &Upload<P::Label>, carried: Size, ending: Ending) {
        self.interface.traffic.uploaded_bytes += carried.bytes();
        self.tell_receiver(upload, Frame::LastByte { transfer: upload.transfer, carried, ending });
    }

    fn tell_receiver(&mut self, upload: &Upload<P::Label>, frame: Frame<P::Message, P::Label>) {
        let to = upload.order.to;
        self.cx.send(to.node, upload.delay(self.cx.now()), Delivery::Frame(self.header(to), frame));
    }

    pub(super) fn update_receiver(&mut self, upload: &Upload<P::Label>, update: FlowUpdate) {
        self.tell_receiver(upload, Frame::Update { transfer: upload.transfer, update });
    }

    /// Sends a frame back along a path, after `wait`. It takes no room on any link, and is never lost.
    pub(super) fn send_back(&mut self, to: Address, wait: Time, frame: Frame<P::Message, P::Label>) {
        let delay = wait + self.paths.latency(self.cx.me(), to.node);
        self.cx.send(to.node, delay, Delivery::Frame(self.header(to), frame));
    }

    fn update_senders(&mut self, wait: Time, update: FlowUpdate) {
        let downloads = self.interface.downlink.under_way();
        let transfers: Vec<_> = downloads.map(|download| (download.from, download.transfer)).collect();
        for (sender, transfer) in transfers {
            self.send_back(sender, wait, Frame::Update { transfer, update });
        }
    }

    fn delay_to(&mut self, to: NodeId) -> Time {
        let jitter =
            self.paths.jitter(self.cx.me(), to).map(|jitter| jitter.sample(&mut self.interface.faults));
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
        while let Some((upload, sent)) = self.interface.uplink.stop(now, |_| true) {
            self.end_upload(&upload, sent, ending);
        }
        let wait = if ending == Ending::Silent { self.paths.settings.silence } else { Time::ZERO };
        self.update_senders(wait, FlowUpdate::Reset);
        self.interface.traffic.wasted_bytes += self.interface.downlink.arrived_bytes();
        self.interface.downlink.clear(now);
        let outgoing = self.interface.uplink.clear_messages(now);
        let incoming = self.interface.downlink.clear_messages(now);
        for (_, header, _) in outgoing.into_iter().chain(incoming) {
            self.interface.count_drop(header, Cause::Offline);
        }
        self.interface.online = false;
    }

    /// Changes the uplink, for the transfers under way too.
    pub fn set_uplink(&mut self, rate: Rate) {
        if rate == self.interface.uplink.rate() {
            return;
        }
        self.interface.uplink.set_rate(self.cx.now(), rate);
        let uploads: Vec<_> =
            self.interface.uplink.uploads(self.cx.now()).map(|(upload, _)| *upload).collect();
        for upload in uploads {
            self.update_receiver(&upload, FlowUpdate::SenderRate(upload.fastest(rate)));
        }
    }

    /// Changes the downlink, for the transfers under way too.
    pub fn set_downlink(&mut self, rate: Rate) {
        if rate == self.interface.downlink.rate() {
            return;
        }
        self.interface.downlink.set_rate(self.cx.now(), rate);
        self.interface.downlink_varies = true;
        self.update_senders(Time::ZERO, FlowUpdate::ReceiverRate(rate));
    }

    /// Moves to a side of a partition. Only nodes on the same side hear each other.
    pub fn set_side(&mut self, side: u32) {
        self.interface.side = side;
    }
}
