//! Serves other peers from the cache.

use std::sync::Arc;

use tracing::debug;

use super::capacity::UploadCapacity;
use super::data_channels::DataChannels;
use super::factory::SelectionFactory;
use super::holder_half::{HolderContext, HolderHalf, RemoteView};
use super::io::UploadIo;
use super::protocol::{BlockHeader, PeerMessage, Refusal, RequestId, TransferLabel, rest_of};
use super::settings::FetchConfig;
use crate::model::{Address, BlockId, Part, Rate, prefetch};
use crate::network::{Order, is_useless};

pub struct Uploader {
    config: Arc<FetchConfig>,
    capacity: UploadCapacity,
    /// `None` while the peer is offline.
    half: Option<Box<dyn HolderHalf>>,
    /// Under a selection with a send buffer.
    channels: Option<Box<DataChannels>>,
}

impl Uploader {
    pub fn new(limit: Option<u32>, config: Arc<FetchConfig>) -> Self {
        Self { config, capacity: UploadCapacity::new(limit), half: None, channels: None }
    }

    pub fn go_online(&mut self, selection: &SelectionFactory) {
        self.half = Some(Part::Selection.run(|| selection.holder_half()));
        self.channels = selection.send_buffer.map(|size| Box::new(DataChannels::new(size)));
    }

    pub fn go_offline(&mut self) {
        self.capacity.clear();
        self.half = None;
        self.channels = None;
    }

    #[inline]
    pub fn prefetch(&self) {
        if let Some(half) = &self.half {
            prefetch(&**half);
        }
    }

    /// Once that is loaded, what it points to in turn.
    #[inline]
    pub fn prefetch_further(&self) {
        if let Some(half) = &self.half {
            half.prefetch();
        }
    }

    /// How many uploads are under way or reserved.
    pub fn active(&self) -> u32 {
        self.capacity.active()
    }

    /// Calls one of the hooks of the selection's holder's half.
    pub fn tell(
        &mut self,
        io: &mut impl UploadIo,
        hook: impl FnOnce(&mut dyn HolderHalf, &mut HolderContext<'_>),
    ) {
        if let Some(half) = &mut self.half {
            let channels = self.channels.as_deref_mut();
            let cx = &mut HolderContext { capacity: &mut self.capacity, channels, config: &self.config, io };
            Part::Selection.run(|| hook(&mut **half, cx));
        }
    }

    pub fn on_request(
        &mut self,
        from: Address,
        id: RequestId,
        block: BlockId,
        offset: u32,
        downlink: Rate,
        io: &mut impl UploadIo,
    ) {
        let is_reserved = self.capacity.renew((from, id.view), io.now());
        self.tell(io, |half, cx| {
            half.on_request(RemoteView { peer: from, view: id.view, title: block.title }, cx)
        });
        let title = self.config.catalog.title(block.title);
        let holds_until = io.held(block.title).first_gap_from(block.index);
        let refusal =
            if is_useless(io.uplink(), title.bitrate) || !self.config.sites.allows(io.me(), from.node) {
                Some(Refusal::Unable)
            } else if holds_until <= block.index {
                Some(Refusal::Miss)
            } else if is_reserved || self.capacity.has_room(title.bitrate, io.uplink(), io.now()) {
                None
            } else {
                Some(Refusal::Busy)
            };
        debug!(to = from.node.0, title = block.title.0, block = block.index, ?refusal, "asked for a block");
        if let Some(refusal) = refusal {
            io.send(from, PeerMessage::Refuse(id, refusal));
        } else {
            if is_useless(downlink, title.bitrate) {
                self.capacity.release((from, id.view));
            } else if !is_reserved {
                self.capacity.begin_upload(from, id, title.bitrate.min(downlink));
            }
            let header = BlockHeader {
                request: id,
                block,
                holds_until,
                recommended: Some(io.recommends(block.title)),
            };
            let size = rest_of(title.block_size(block.index), offset);
            let order = Order {
                to: from,
                size,
                downlink,
                bitrate: title.bitrate,
                label: TransferLabel::Requested(header),
            };
            if let Some(channels) = &mut self.channels {
                if let Some(replaced) = channels.send(order, io) {
                    self.capacity.end_upload(from, replaced);
                }
            } else {
                io.start_upload(order);
            }
            io.uploaded(block);
        }
        self.tell(io, |half, cx| half.on_load_changed(cx));
    }

    pub fn on_cancel(&mut self, from: Address, request: RequestId, io: &mut impl UploadIo) {
        if let Some(channels) = &mut self.channels {
            channels.cancel(from, request, io);
            self.free_slot(from, request, io);
        } else if io.close_upload(from, request).is_some() {
            self.free_slot(from, request, io);
        }
    }

    /// An upload has ended.
    pub fn on_sent(&mut self, to: Address, request: RequestId, io: &mut impl UploadIo) {
        if let Some(channels) = &mut self.channels {
            channels.on_sent(to, request, io);
        }
        self.free_slot(to, request, io);
    }

    fn free_slot(&mut self, to: Address, request: RequestId, io: &mut impl UploadIo) {
        if self.capacity.end_upload(to, request) {
            self.tell(io, |half, cx| half.on_load_changed(cx));
        }
    }

    /// An upload to a viewer whose downlink is useless goes on, but keeps nobody else waiting.
    pub fn on_throttled(&mut self, to: Address, request: RequestId, io: &mut impl UploadIo) {
        self.capacity.release((to, request.view));
        self.free_slot(to, request, io);
    }
}
