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
use tracing::Span;

use super::node::{Context, Node};
use crate::model::{Address, NodeId, Time, prefetch};
use crate::network::{Paths, Transit};

/// It is boxed, so that setting up a large run and ending it move only pointers.
#[repr(align(64))]
pub struct Host<P: Protocol> {
    pub protocol: P,
    pub interface: InterfaceOf<P::Types>,
    paths: Arc<Paths>,
    /// The earliest link alarm that is set.
    alarm: Time,
    span: Option<Span>,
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
        let _entered = span.get_or_insert_with(|| protocol.span(cx.me())).enter();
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
    fn prefetch(&self, delivery: &Delivery<P::Types>, depth: usize) {
        if depth == 0 {
            return prefetch::<Host<P>>(self);
        }
        self.interface.uplink.link.prefetch(depth);
        self.interface.downlink.link.prefetch(depth);
        if depth == 1 && matches!(delivery, Delivery::LinkAlarm | Delivery::Connected(_)) {
            self.interface.prefetch_connections();
        }
        self.protocol.prefetch(delivery, &self.interface, depth);
    }
}
