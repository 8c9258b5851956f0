//! What of a peer's memory each kind of event will need. Nothing here changes what the peer does.

use super::state::Peer;
use crate::fetch::{PeerMessage, TransferLabel};
use crate::model::{BlockId, Part, prefetch, prefetch_end};
use crate::network::Frame;
use crate::runtime::{Delivery, Interface};
use crate::swarm::port::SwarmTypes;
use crate::swarm::signal::Signal;

impl Peer {
    /// As [`Node::prefetch`](crate::runtime::Node::prefetch), from depth 1 on.
    #[inline(always)]
    pub fn prefetch(
        &self,
        delivery: &Delivery<SwarmTypes>,
        interface: &Interface<PeerMessage, TransferLabel>,
        depth: usize,
    ) {
        let cache = &self.services.storage.cache;
        match delivery {
            Delivery::Frame(_, Frame::Message { payload, .. }) | Delivery::Queued(.., payload) => {
                self.prefetch_message(payload, interface, depth);
            }
            Delivery::Frame(_, Frame::Open(_)) => self.prefetch_view(depth),
            Delivery::Frame(_, Frame::LastByte { .. }) => {
                self.prefetch_view(depth);
                if depth == 1 {
                    prefetch_end(&self.ledger.records);
                    self.prefetch_parts();
                } else if let Some(block) = self.arriving_block().filter(|_| depth == 2) {
                    cache.prefetch_block(block);
                }
            }
            Delivery::Signal(_, Signal::Alarm(_)) => {
                self.prefetch_view(depth);
                if depth == 1 {
                    cache.prefetch();
                }
            }
            Delivery::Signal(_, Signal::Part(Part::Discovery | Part::Policy, _)) if depth == 1 => {
                self.prefetch_parts();
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn prefetch_message(
        &self,
        message: &PeerMessage,
        interface: &Interface<PeerMessage, TransferLabel>,
        depth: usize,
    ) {
        match (message, depth) {
            (PeerMessage::Request { .. }, 1) => {
                self.prefetch_parts();
                interface.prefetch_connections();
            }
            (PeerMessage::Request { block, .. }, 2) => self.services.storage.cache.prefetch_block(*block),
            (PeerMessage::ToViewer(_, message), 1) => {
                prefetch(&**message);
                self.prefetch_view(depth);
            }
            (PeerMessage::ToViewer(..) | PeerMessage::Refuse(..), _) => self.prefetch_view(depth),
            (PeerMessage::ToHolder(..), _) if depth > 1 && self.config().parts.selection.hears_fellows => {
                self.prefetch_view(depth - 1);
            }
            (
                PeerMessage::ToHolder(.., message)
                | PeerMessage::Discovery(message)
                | PeerMessage::Policy(message),
                1,
            ) => {
                prefetch(&**message);
                self.prefetch_parts();
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn prefetch_view(&self, depth: usize) {
        match (self.views.first(), depth) {
            (Some(view), 1) => prefetch(view),
            (Some(view), 2) => view.prefetch(),
            (Some(view), _) => view.prefetch_further(),
            (None, _) => {}
        }
    }

    fn prefetch_parts(&self) {
        self.services.storage.cache.prefetch();
        self.services.discoverer.prefetch();
        self.uploader.prefetch();
    }

    fn arriving_block(&self) -> Option<BlockId> {
        self.views.first()?.first_requested()
    }

    /// Has the processor load what a reading of the peer needs.
    pub fn prefetch_for_reading(&self) {
        prefetch(&self.views[..]);
        prefetch(&self.ledger.records[..]);
        prefetch_end(&self.ledger.records);
        self.store().prefetch_titles();
    }
}
