//! Turns what happens on a node's links into inputs of its protocol.

use super::delivery::{Delivery, ProtocolTypes};
use super::interface::{Queued, on_the_wire};
use super::net::HostNet;
use super::protocol::{Input, Protocol};
use crate::model::{Address, Size, Time};
use crate::network::{
    Admission, Cause, Departure, Ending, FlowUpdate, Frame, Header, Opening, Slowness, TransferId,
};

#[inline(always)]
pub fn on_frame<P: ProtocolTypes>(
    protocol: &mut impl Protocol<Types = P>,
    net: &mut HostNet<'_, '_, P>,
    from: Address,
    header: Header,
    frame: Frame<P::Message, P::Label>,
) {
    let refusal = net.interface.refusal(header);
    match (frame, refusal) {
        (Frame::Message { payload, .. }, Some(cause)) => {
            net.interface.count_drop(header, cause);
            if matches!(cause, Cause::Nat | Cause::Partition) {
                net.give_back(from, payload);
            }
        }
        (Frame::Message { spread, payload }, None) => {
            on_message(protocol, net, spread, (from.node, header, payload))
        }
        (Frame::Returned(_), Some(Cause::Offline)) => {}
        (Frame::Returned(message), _) => protocol.handle(Input::Unreachable(from, message), net),
        (Frame::Open(opening), Some(_)) => {
            net.update_sender(from, opening.transfer, net.paths.settings.silence, FlowUpdate::Reset);
        }
        (Frame::Open(opening), None) => {
            on_open(net, from, opening);
            if opening.with_first_packet {
                protocol.handle(Input::FirstByte(from, opening.label), net);
            }
        }
        (Frame::LastByte { transfer, carried, passed, ending }, _) => {
            let ending = if refusal.is_some() { Ending::Silent } else { ending };
            let id = TransferId { node: from.node, number: transfer };
            on_last_byte(protocol, net, id, carried, passed, ending);
        }
        (Frame::Update { transfer, update }, _) => on_update(protocol, net, from, transfer, update),
    }
}

#[inline(always)]
fn on_message<P: ProtocolTypes>(
    protocol: &mut impl Protocol<Types = P>,
    net: &mut HostNet<'_, '_, P>,
    spread: Time,
    message: Queued<P::Message>,
) {
    let now = net.now();
    let header = message.1;
    let size = on_the_wire(&message.2);
    let link = &mut net.interface.downlink.link;
    let wait = link.wait(now, &net.paths.settings.transport);
    match link.queue(now, spread, size, net.paths.settings.queue) {
        Admission::Through(done) if done.max(now) + wait > now => {
            let (from, header, payload) = message;
            net.cx.set_timer(done.max(now) + wait, Delivery::Queued(from, header, payload));
        }
        Admission::Through(_) => deliver(protocol, net, message),
        Admission::Held => link.hold(size, message),
        Admission::Refused => net.interface.count_drop(header, Cause::Full),
    }
}

/// Hands over a message that has had its turn on the downlink.
#[inline(always)]
pub fn deliver<P: ProtocolTypes>(
    protocol: &mut impl Protocol<Types = P>,
    net: &mut HostNet<'_, '_, P>,
    (node, header, message): Queued<P::Message>,
) {
    if let Some(cause) = net.interface.refusal(header) {
        return net.interface.count_drop(header, cause);
    }
    net.note(false, node, &message);
    net.interface.traffic.delivered += u64::from(header.measured);
    protocol.handle(Input::Message(Address { node, incarnation: header.from_incarnation }, message), net);
}

fn on_open<P: ProtocolTypes>(net: &mut HostNet<'_, '_, P>, from: Address, opening: Opening<P::Label>) {
    let now = net.now();
    let transport = &net.paths.settings.transport;
    let weight = transport.weight(|| net.paths.round_trip(from.node, net.cx.me()));
    let is_stated_early = net.interface.downlink_varies && net.foresees_rises();
    net.interface.downlink.begin(now, from, opening, weight, is_stated_early, transport);
    if let Some(tap) = &mut net.interface.tap {
        tap.latest_transfer = Some((now, from.node));
    }
    if net.interface.downlink_varies {
        net.state_downlink(from, opening.transfer);
    }
}

fn on_last_byte<P: ProtocolTypes>(
    protocol: &mut impl Protocol<Types = P>,
    net: &mut HostNet<'_, '_, P>,
    id: TransferId,
    carried: Size,
    passed: Size,
    ending: Ending,
) {
    let now = net.now();
    if ending == Ending::Whole
        && let Some(complete) = net.interface.downlink.arrive(now, id)
    {
        if let Some(download) = complete {
            protocol.handle(Input::LastByte(download.label, download.size.payload), net);
        }
        return;
    }
    net.interface.traffic.wasted_bytes += carried.bytes();
    let Some((download, left)) = net.interface.downlink.abandon(now, id) else { return };
    let arrived = net.received(&download, left).min(passed);
    if ending == Ending::Closed {
        protocol.handle(Input::Broken(download.label, arrived), net);
    } else {
        let silence = Delivery::Silence(net.me().incarnation, download.label, arrived);
        net.cx.set_timer(now + net.paths.settings.silence, silence);
    }
}

#[inline(never)]
fn on_update<P: ProtocolTypes>(
    protocol: &mut impl Protocol<Types = P>,
    net: &mut HostNet<'_, '_, P>,
    from: Address,
    transfer: u32,
    update: FlowUpdate,
) {
    let now = net.now();
    let id = TransferId { node: from.node, number: transfer };
    match (update, net.interface.downlink.label(id)) {
        (FlowUpdate::FirstPacket, Some(label)) => protocol.handle(Input::FirstByte(from, label), net),
        (FlowUpdate::Slow(progress), Some(label)) => protocol.handle(Input::Slow(label, progress), net),
        (FlowUpdate::FirstPacket | FlowUpdate::Slow(_), None) => {}
        (FlowUpdate::SenderRate { rate, left }, _) => net.interface.downlink.on_offer(now, id, rate, left),
        (FlowUpdate::ReceiverRate { .. } | FlowUpdate::SiteRate(_), _) => {
            if let Some((upload, news)) = net.interface.uplink.on_offer(now, id, update) {
                net.update_receiver(id, &upload, news);
            }
        }
        (FlowUpdate::Reset, _) => {
            if let Some((order, sent)) = net.stop_upload(id, Ending::Silent) {
                protocol.handle(Input::Sent(order.to, order.label, sent), net);
            }
        }
    }
}

/// Does all that is due on both links.
pub fn on_alarm<P: ProtocolTypes>(protocol: &mut impl Protocol<Types = P>, net: &mut HostNet<'_, '_, P>) {
    let now = net.now();
    let settings = &net.paths.settings;
    while let Some(message) = net.interface.uplink.link.pop_message(now) {
        net.transmit(now, on_the_wire(&message.2), message);
    }
    while let Some((id, upload, departure)) = net.interface.uplink.pop_departure(now, &settings.transport) {
        match departure {
            Departure::FirstPacket => net.update_receiver(id, &upload, FlowUpdate::FirstPacket),
            Departure::LastByte => {
                net.end_upload(id, &upload, upload.order.size, Ending::Whole);
                protocol.handle(Input::Sent(upload.order.to, upload.order.label, upload.order.size), net);
            }
        }
    }
    if net.interface.uplink.is_slowness_review_due(now) {
        review_slowness(protocol, net);
    }
    while let Some(message) = net.interface.downlink.link.pop_message(now) {
        deliver(protocol, net, message);
    }
    while let Some(download) = net.interface.downlink.pop_complete(now) {
        protocol.handle(Input::LastByte(download.label, download.size.payload), net);
    }
}

#[inline(never)]
fn review_slowness<P: ProtocolTypes>(protocol: &mut impl Protocol<Types = P>, net: &mut HostNet<'_, '_, P>) {
    for (id, upload, slowness) in
        net.interface.uplink.review_slowness(net.cx.now(), net.paths.settings.silence)
    {
        match slowness {
            Slowness::Sender(progress) => net.update_receiver(id, &upload, FlowUpdate::Slow(progress)),
            Slowness::Receiver => protocol.handle(Input::Throttled(upload.order.to, upload.order.label), net),
        }
    }
}
