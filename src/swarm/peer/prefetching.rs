//! What of a peer's memory each kind of event will need. Nothing here changes what the peer does.

use super::state::Peer;
use crate::fetch::{PeerMessage, TransferLabel, View};
use crate::model::{prefetch, prefetch_end};
use crate::runtime::{Delivery, Interface};
use crate::swarm::event_kind::EventKind;
use crate::swarm::port::SwarmTypes;

impl Peer {
    /// The whole lines of the processor's cache that its first view takes, at its end.
    pub const VIEW_BYTES: usize = size_of::<View>() / 64 * 64;

    /// As [`Node::prefetch`](crate::runtime::Node::prefetch), from depth 1 on.
    #[inline(always)]
    pub fn prefetch(
        &self,
        delivery: &Delivery<SwarmTypes>,
        interface: &Interface<PeerMessage, TransferLabel>,
        depth: usize,
    ) {
        let cache = &self.services.storage.cache;
        let view = self.views.first();
        let has_scheduler = || self.config().parts.selection.is_scheduler;
        if depth == 1
            && let Some(message) = delivery.message().and_then(PeerMessage::of_part)
        {
            prefetch(message);
        }
        match (EventKind::of(delivery), view, depth) {
            (EventKind::Request, _, 1) => {
                self.prefetch_parts();
                interface.prefetch_connections();
            }
            (EventKind::Request, ..) => {
                if let Some(&PeerMessage::Request { block, .. }) = delivery.message() {
                    cache.prefetch_block(block);
                }
            }
            (EventKind::ToHolder, Some(view), 1) if has_scheduler() => {
                self.prefetch_parts();
                prefetch(view);
            }
            (EventKind::ToHolder, Some(view), _) if has_scheduler() => {
                view.prefetch();
                self.uploader.prefetch_further();
            }
            (EventKind::ToHolder | EventKind::ToPart, _, 1) => self.prefetch_parts(),
            (EventKind::ToHolder, ..) => self.uploader.prefetch_further(),
            (EventKind::LinkAlarm, _, 1) => self.uploader.prefetch(),
            (EventKind::ViewAlarm, Some(view), 1) => {
                view.prefetch();
                cache.prefetch();
                prefetch_end(&self.ledger.records);
            }
            (EventKind::LastByte, Some(view), 1) => {
                view.prefetch();
                self.prefetch_parts();
                prefetch_end(&self.ledger.records);
            }
            (EventKind::LastByte, Some(view), _) => {
                view.prefetch_further();
                self.uploader.prefetch_further();
                if let Some(block) = view.first_requested() {
                    cache.prefetch_block(block);
                }
            }
            (EventKind::FirstByte, Some(view), 1) if !has_scheduler() => view.prefetch_blocks_and_holders(),
            (EventKind::ToViewer | EventKind::FirstByte, Some(view), 1) => view.prefetch(),
            (EventKind::ViewAlarm | EventKind::ToViewer, Some(view), _) => view.prefetch_further(),
            _ => {}
        }
    }

    fn prefetch_parts(&self) {
        self.services.storage.cache.prefetch();
        self.services.discoverer.prefetch();
        self.uploader.prefetch();
    }

    /// Has the processor load what a reading of the peer needs.
    pub fn prefetch_for_reading(&self) {
        prefetch(&self.ledger.records[..]);
        prefetch_end(&self.ledger.records);
        self.store().prefetch_titles();
    }
}
