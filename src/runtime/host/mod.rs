//! A node on the emulated network: a protocol, behind an uplink and a downlink.

mod net;
mod tap;

use std::sync::Arc;

pub use net::{Interface, Net};
use tracing::Span;

use super::{Context, Node};
use crate::model::{Address, NodeId, Size, Time};
use crate::network::{Cause, Ending, Frame, Header, Paths, Payload};

/// The logic of a node that has links.
pub trait Protocol: Sized + Send + 'static {
    type Message: Payload + Send;
    /// What labels a transfer.
    type Cargo: Copy + Send;
    /// What timers and injected events carry.
    type Signal: Send;

    /// The span that everything the node does is traced in.
    fn span(&self, me: NodeId) -> Span;

    fn handle(&mut self, input: Input<Self>, net: &mut Net<'_, '_, Self>);
}

/// Something that happens to a protocol.
pub enum Input<P: Protocol> {
    Signal(P::Signal),
    Message(Address, P::Message),
    FirstByte(Address, P::Cargo),
    LastByte(P::Cargo, Size),
    /// A transfer whose first byte came will not be completed.
    Broken(P::Cargo),
    /// An upload has left whole.
    Sent(P::Cargo),
}

/// An event of a [`Host`].
pub enum Delivery<P: Protocol> {
    Frame(Header, Frame<P::Message, P::Cargo>),
    /// A message that has had its turn on the downlink.
    Queued(NodeId, Header, P::Message),
    /// A transfer may have finished.
    LinkAlarm,
    /// A silent transfer has timed out at the given incarnation.
    Silence(u32, P::Cargo),
    /// A signal for one incarnation, or with `None` for the node, online or not.
    Signal(Option<u32>, P::Signal),
}

impl<P: Protocol> Delivery<P> {
    /// Whether this is a control message that its sender counted, and nobody has yet received.
    pub fn is_measured_message(&self) -> bool {
        matches!(self, Self::Frame(header, Frame::Message { .. }) | Self::Queued(_, header, _) if header.measured)
    }
}

pub struct Host<P: Protocol> {
    pub protocol: P,
    pub interface: Interface<P::Cargo>,
    paths: Arc<Paths>,
    /// The earliest link alarm that is set.
    alarm: Time,
    span: Option<Span>,
}

impl<P: Protocol> Host<P> {
    pub fn new(protocol: P, interface: Interface<P::Cargo>, paths: Arc<Paths>) -> Self {
        Self { protocol, interface, paths, alarm: Time::NEVER, span: None }
    }
}

impl<P: Protocol> Node for Host<P> {
    type Message = Delivery<P>;

    fn handle(&mut self, from: Option<NodeId>, delivery: Delivery<P>, cx: &mut Context<'_, Delivery<P>>) {
        let Self { protocol, interface, paths, alarm, span } = self;
        let _entered = span.get_or_insert_with(|| protocol.span(cx.me())).enter();
        let net = &mut Net { interface, paths, cx };
        match delivery {
            Delivery::Frame(header, frame) => {
                let from = Address {
                    node: from.expect("only nodes send frames"),
                    incarnation: header.from_incarnation,
                };
                receive(protocol, net, from, header, frame);
            }
            Delivery::Queued(node, header, message) => {
                let from = Address { node, incarnation: header.from_incarnation };
                match net.interface.refusal(header) {
                    Some(cause) => net.interface.count_drop(header, cause),
                    None => deliver(protocol, net, from, header, message),
                }
            }
            Delivery::LinkAlarm => {
                if *alarm <= net.now() {
                    *alarm = Time::NEVER;
                }
                while let Some(upload) = net.finish_upload() {
                    protocol.handle(Input::Sent(upload.cargo), net);
                }
                complete_downloads(protocol, net);
            }
            Delivery::Silence(incarnation, cargo) if net.interface.is(incarnation) => {
                protocol.handle(Input::Broken(cargo), net);
            }
            Delivery::Signal(incarnation, signal)
                if incarnation.is_none_or(|meant| net.interface.is(meant)) =>
            {
                protocol.handle(Input::Signal(signal), net);
            }
            Delivery::Silence(..) | Delivery::Signal(..) => {}
        }
        // An alarm that turns out early finds nothing to do, and sets the next.
        let next = interface.uplink.sharing.next_finish().min(interface.downlink.next_completion());
        if next < *alarm {
            *alarm = next;
            cx.set_timer(next, Delivery::LinkAlarm);
        }
    }
}

fn receive<P: Protocol>(
    protocol: &mut P,
    net: &mut Net<'_, '_, P>,
    from: Address,
    header: Header,
    frame: Frame<P::Message, P::Cargo>,
) {
    let (now, refusal) = (net.now(), net.interface.refusal(header));
    match frame {
        Frame::Message { spread, payload } => {
            let (size, limit) = (net::on_the_wire(&payload), net.paths.settings.queue);
            match refusal.map_or_else(
                || net.interface.downlink.queue(now, spread, size, limit).ok_or(Cause::Full),
                Err,
            ) {
                Err(cause) => net.interface.count_drop(header, cause),
                Ok(done) if done > now => {
                    net.cx.set_timer(done, Delivery::Queued(from.node, header, payload))
                }
                Ok(_) => deliver(protocol, net, from, header, payload),
            }
        }
        Frame::FirstByte { .. } if refusal.is_some() => {}
        Frame::FirstByte { transfer, size, fastest, cargo } => {
            net.interface.downlink.begin(now, from, transfer, size, fastest, cargo);
            if let Some(tap) = &mut net.interface.tap {
                tap.latest_transfer = Some((now, from.node));
            }
            protocol.handle(Input::FirstByte(from, cargo), net);
        }
        Frame::LastByte { transfer, carried, ending } => {
            let key = (from.node, transfer);
            let ending = if refusal.is_some() { Ending::Silent } else { ending };
            if ending == Ending::Whole && net.interface.downlink.arrive(key) {
                return complete_downloads(protocol, net);
            }
            net.interface.traffic.wasted_bytes += carried.bytes();
            let Some(download) = net.interface.downlink.abandon(now, key) else { return };
            if ending == Ending::Closed {
                protocol.handle(Input::Broken(download.cargo), net);
            } else {
                let silence = Delivery::Silence(net.me().incarnation, download.cargo);
                net.cx.set_timer(now + net.paths.settings.silence, silence);
            }
        }
    }
}

fn deliver<P: Protocol>(
    protocol: &mut P,
    net: &mut Net<'_, '_, P>,
    from: Address,
    header: Header,
    message: P::Message,
) {
    net.note(false, from.node, &message);
    net.interface.traffic.delivered += u64::from(header.measured);
    protocol.handle(Input::Message(from, message), net);
}

fn complete_downloads<P: Protocol>(protocol: &mut P, net: &mut Net<'_, '_, P>) {
    while let Some(download) = net.interface.downlink.pop_complete(net.cx.now()) {
        protocol.handle(Input::LastByte(download.cargo, download.size), net);
    }
}
