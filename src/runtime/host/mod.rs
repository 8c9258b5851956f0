//! A node on the emulated network: a protocol, behind an uplink and a downlink.

mod delivery;
mod interface;
mod links;
mod net;
mod protocol;
mod rises;
mod site_link;
mod tap;
#[cfg(test)]
mod tests;
mod transfers;

use std::sync::Arc;

pub use delivery::{Delivery, ProtocolTypes};
use interface::InterfaceOf;
pub use interface::{Interface, on_the_wire};
pub use net::HostNet;
pub use protocol::{Input, Protocol};
pub use site_link::SiteLink;

use super::node::{Context, Node};
use crate::model::{Address, BoxedSpan, NodeId, Time, prefetch_bytes};
use crate::network::{Paths, Transit};

/// It is boxed, so that setting up a large run and ending it move only pointers. The protocol comes last,
/// since not every event needs all of it.
#[repr(C, align(64))]
pub struct Host<P: Protocol> {
    pub interface: InterfaceOf<P::Types>,
    paths: Arc<Paths>,
    /// The earliest link alarm that is set.
    alarm: Time,
    span: Option<BoxedSpan>,
    pub protocol: P,
}

impl<P: Protocol> Host<P> {
    pub fn new(protocol: P, interface: InterfaceOf<P::Types>, paths: Arc<Paths>) -> Box<Self> {
        Box::new(Self { protocol, interface, paths, alarm: Time::NEVER, span: None })
    }
}

impl<P: Protocol> Node for Box<Host<P>> {
    type Message = Delivery<P::Types>;

    fn handle(
        &mut self,
        from: Option<NodeId>,
        delivery: Delivery<P::Types>,
        cx: &mut Context<'_, Delivery<P::Types>>,
    ) {
        let Host { protocol, interface, paths, alarm, span } = &mut **self;
        let _entered = span.get_or_insert_with(|| protocol.span(cx.me()).into()).enter();
        let net = &mut HostNet { interface, paths, cx };
        match delivery {
            Delivery::Frame(header, frame) => {
                let from = Address {
                    node: from.expect("only nodes send frames"),
                    incarnation: header.from_incarnation,
                };
                links::on_frame(protocol, net, from, header, frame);
            }
            Delivery::Transit(transit) => match protocol.site_link() {
                Some(link) => return link.on_transit(transit, net),
                None => {
                    let Transit { from: node, header, frame, .. } = *transit;
                    let from = Address { node, incarnation: header.from_incarnation };
                    links::on_frame(protocol, net, from, header, frame);
                }
            },
            Delivery::SiteAlarm => {
                return protocol.site_link().expect("only a site's link sets this alarm").on_alarm(net);
            }
            Delivery::Connected(id) => net.start_upload(id),
            Delivery::Queued(node, header, message) => links::deliver(protocol, net, (node, header, message)),
            Delivery::LinkAlarm => {
                if *alarm <= net.now() {
                    *alarm = Time::NEVER;
                }
                links::on_alarm(protocol, net);
            }
            Delivery::Silence(incarnation, label, arrived) if net.interface.is(incarnation) => {
                protocol.handle(Input::Broken(label, arrived), net);
            }
            Delivery::Signal(incarnation, signal)
                if incarnation.is_none_or(|meant| net.interface.is(meant)) =>
            {
                protocol.handle(Input::Signal(signal), net);
            }
            Delivery::Silence(..) | Delivery::Signal(..) => {}
        }
        net.review_rates();
        // An alarm that turns out early finds nothing to do, and sets the next.
        let next = interface
            .uplink
            .next_alarm(cx.now(), paths.settings.silence)
            .min(interface.downlink.next_alarm());
        if next < *alarm {
            *alarm = next;
            cx.set_timer(next, Delivery::LinkAlarm);
        }
    }

    fn running_part(&self) -> Option<String> {
        self.protocol.running_part()
    }

    #[inline(always)]
    fn prefetch(&self, from: Option<NodeId>, delivery: &Delivery<P::Types>, depth: usize) {
        if depth == 0 {
            const { assert!(size_of::<Host<P>>() > P::TAIL_BYTES) };
            let start = std::ptr::from_ref::<Host<P>>(self).cast::<u8>();
            let head = size_of::<Host<P>>() - P::TAIL_BYTES;
            prefetch_bytes(start, head);
            if P::needs_tail(delivery) {
                prefetch_bytes(start.wrapping_add(head), P::TAIL_BYTES);
            }
            return;
        }
        self.interface.uplink.link.prefetch(depth);
        self.interface.downlink.link.prefetch(depth);
        if depth == 1 && matches!(delivery, Delivery::LinkAlarm | Delivery::Connected(_)) {
            self.interface.prefetch_connections();
        }
        self.protocol.prefetch(from, delivery, &self.interface, depth);
    }

    #[inline]
    fn kind_of(delivery: &Delivery<P::Types>) -> u8 {
        P::kind_of(delivery)
    }
}
