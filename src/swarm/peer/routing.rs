//! Hands each input of a peer to the piece that it is for.

use super::io::PeerIo;
use super::state::Peer;
use crate::cache::Supply;
use crate::discovery::{Finding, Offer, ViewId};
use crate::fetch::TransferLabel::{Pushed, Requested};
use crate::fetch::{PeerMessage, RemoteView, ViewInput};
use crate::metrics::ViewEnding;
use crate::model::{Address, Part};
use crate::runtime::Input;
use crate::swarm::port::{Net, SwarmTypes};
use crate::swarm::signal::Signal;

impl Peer {
    pub fn handle(&mut self, input: Input<SwarmTypes>, net: &mut Net<'_, '_>) {
        match input {
            Input::Signal(signal) => self.on_signal(signal, net),
            Input::Message(from, message) => self.on_message(from, message, net),
            Input::FirstByte(from, Requested(header)) => {
                self.advance_view(header.request.view, ViewInput::FirstByte(from, header), net);
            }
            Input::Slow(Requested(header), progress) => {
                self.advance_view(header.request.view, ViewInput::Slow(header.request, progress), net);
            }
            Input::Broken(Requested(header), arrived) => {
                self.advance_view(header.request.view, ViewInput::Broken(header.request, arrived), net);
            }
            Input::LastByte(Requested(header), size) => {
                if !self.advance_view(header.request.view, ViewInput::LastByte(header, size), net) {
                    self.ledger.wasted_bytes += size.bytes();
                }
            }
            Input::LastByte(Pushed { .. }, size) if !self.services.storage.takes => {
                self.ledger.wasted_bytes += size.bytes();
            }
            Input::LastByte(Pushed { block, victim }, size) => {
                self.ledger.pushed_bytes += size.bytes();
                self.services.keep(block, victim, net);
            }
            Input::Sent(to, Requested(header), _) => {
                self.with_uploader(net, |uploader, io| uploader.on_sent(to, header.request, io));
            }
            Input::Throttled(to, Requested(header)) => {
                self.with_uploader(net, |uploader, io| uploader.on_throttled(to, header.request, io));
            }
            Input::FirstByte(_, Pushed { .. })
            | Input::Slow(Pushed { .. }, _)
            | Input::Broken(Pushed { .. }, _)
            | Input::Sent(_, Pushed { .. }, _)
            | Input::Throttled(_, Pushed { .. }) => {}
            Input::Unreachable(node, PeerMessage::Discovery(_)) => {
                let is_tracker = Some(node.node) == self.config().nodes.tracker;
                self.services.discoverer.isolation.on_returned(is_tracker);
            }
            Input::Unreachable(holder, _) => {
                for view in &mut self.views {
                    view.on_unreachable(holder);
                }
            }
        }
        while let Some(finding) = self.services.discoverer.next_finding() {
            self.on_finding(finding, net);
        }
    }

    fn on_message(&mut self, from: Address, message: PeerMessage, net: &mut Net<'_, '_>) {
        match message {
            PeerMessage::Request { id, block, offset, downlink, .. } => {
                self.with_uploader(net, |uploader, io| {
                    uploader.on_request(from, id, block, offset, downlink, io)
                });
            }
            PeerMessage::Cancel(id) => {
                self.with_uploader(net, |uploader, io| uploader.on_cancel(from, id, io))
            }
            PeerMessage::Refuse(id, refusal) => {
                _ = self.advance_view(id.view, ViewInput::Refused(id, refusal), net)
            }
            PeerMessage::ToViewer(view, message) => {
                _ = self.advance_view(view, ViewInput::Message(from, &*message), net)
            }
            PeerMessage::ToHolder(view, title, message) => {
                let sender = RemoteView { peer: from, view, title };
                self.with_uploader(net, |uploader, io| {
                    uploader.tell(io, |half, cx| half.on_message(sender, &*message, cx))
                });
                let hears = self.config().parts.selection.is_scheduler && self.services.storage.takes;
                if hears && self.services.storage.watching.contains(&title) {
                    let io = &mut PeerIo { services: &mut self.services, ledger: &mut self.ledger, net };
                    for view in &mut self.views {
                        view.on_fellow_viewer(title, from, &*message, io);
                    }
                }
            }
            PeerMessage::Policy(message) => {
                self.services.tell_policy(net, |policy, cx| policy.on_message(from, &message, cx))
            }
            PeerMessage::Discovery(message) => {
                let is_tracker = Some(from.node) == self.config().nodes.tracker;
                self.services.discoverer.isolation.on_heard(is_tracker, net.now());
                self.services.tell_discovery(net, |discovery, cx| discovery.on_message(from, &message, cx));
            }
        }
    }

    #[inline(never)]
    fn on_finding(&mut self, finding: Finding, net: &mut Net<'_, '_>) {
        match finding {
            Finding::Offer(view, offer) => self.on_offer(view, offer, net),
            Finding::SearchOver(view) => {
                self.assert_has_begun(view);
                self.advance_view(view, ViewInput::SearchOver, net);
            }
            Finding::News(news) => self.services.tell_policy(net, |policy, cx| policy.on_news(&news, cx)),
            Finding::Demand(title) => self.services.tell_policy(net, |policy, cx| policy.demand(title, cx)),
            Finding::Supply(holder, title, blocks) => {
                let supply = Supply { holder, title, blocks: &blocks, overheard: false };
                self.services.tell_policy(net, |policy, cx| policy.supply(&supply, cx));
            }
            Finding::WholeCache { holder, holdings, overheard } => {
                self.services.tell_policy(net, |policy, cx| {
                    for (title, blocks) in holdings.iter() {
                        policy.supply(&Supply { holder, title, blocks, overheard }, cx);
                    }
                });
            }
        }
    }

    fn assert_has_begun(&self, ViewId(view): ViewId) {
        Part::Discovery
            .run(|| assert!(view < self.views_begun, "it named view {view}, which does not exist"));
    }

    fn on_offer(&mut self, id: ViewId, offer: Offer, net: &mut Net<'_, '_>) {
        self.assert_has_begun(id);
        let Some(view) = self.views.iter_mut().find(|view| view.is(id)) else { return };
        let last = view.title().block(offer.blocks.end().saturating_sub(1));
        Part::Discovery.run(|| self.services.config.catalog.assert_has(last));
        if offer.holder.node != net.me().node {
            view.on_offer(
                id,
                offer,
                &mut PeerIo { services: &mut self.services, ledger: &mut self.ledger, net },
            );
        }
        let is_for_this_view = |finding: &Finding| matches!(finding, Finding::Offer(view, _) | Finding::SearchOver(view) if *view == id);
        if !self.services.discoverer.findings.iter().any(is_for_this_view) {
            self.advance_view(id, ViewInput::Wake, net);
        }
    }

    fn on_signal(&mut self, signal: Signal, net: &mut Net<'_, '_>) {
        match signal {
            Signal::Start => self.start(net),
            Signal::Command(command) => self.obey(*command, net),
            Signal::Churn => {
                self.presence.on_churn(net);
                self.follow_presence(net);
            }
            Signal::Place(signal) => {
                self.ledger.newcomers_turned_away += u64::from(self.presence.on_place_signal(&signal, net));
                self.follow_presence(net);
            }
            Signal::Arrival(number) if number == self.arrival => self.on_arrival(net),
            Signal::Arrival(_) | Signal::ParentSilent(_) => {}
            Signal::Alarm(view) => _ = self.advance_view(view, ViewInput::Wake, net),
            Signal::Stop(title) => self.end_views(ViewEnding::CutOff, net, |view| view.title() == title),
            Signal::Part(Part::Selection, token) => {
                self.with_uploader(net, |uploader, io| {
                    uploader.tell(io, |half, cx| half.on_timer(token, cx))
                });
            }
            Signal::Part(Part::Rule, _) => unreachable!("a bitrate rule has no timers"),
            Signal::Part(Part::Policy, token) => {
                self.services.tell_policy(net, |policy, cx| policy.on_timer(token, cx))
            }
            Signal::Part(Part::Discovery, token) => {
                self.services.tell_discovery(net, |discovery, cx| discovery.on_timer(token, cx));
            }
            Signal::Bandwidth => {
                self.links.follow_logs(net);
                self.follow_links(net);
            }
            Signal::Uplink => self.follow_links(net),
        }
    }
}
