//! The uploads of the origin or of an edge. Such a server refuses nobody, and meters what it sends.

use rustc_hash::FxHashMap;

use super::port::Net;
use crate::fetch::{BlockHeader, BlockRequest, PeerMessage, RequestId, TransferLabel, rest_of};
use crate::metrics::{ViewEvent, ViewRecord};
use crate::model::{Address, Catalog, NodeId, Size, Time, TitleId};
use crate::network::{Order, TransferId};
use crate::runtime::Interface;

struct MeteredTransfer {
    id: TransferId,
    title: TitleId,
    rank: u32,
    bitrate: u64,
    /// The bytes of it that have been recorded.
    metered: u64,
}

/// What a server has done since the run began.
#[derive(Clone, Copy, Default)]
pub struct ServerMeter {
    pub sent_bytes: u64,
    /// The part of those that went to viewers, and not to edges.
    pub bytes_to_viewers: u64,
    pub saturated: Time,
}

pub struct MeteredUploads {
    is_origin: bool,
    /// Nodes from this number on are servers.
    peers: u32,
    transfers: FxHashMap<(Address, RequestId), MeteredTransfer>,
    /// The sum of their bitrates.
    demand: u64,
    saturated_since: Option<Time>,
    meter: ServerMeter,
    /// What it has sent since the last reading. Each has its viewer, unless it went to an edge.
    pub records: Vec<(Option<NodeId>, ViewRecord)>,
}

impl MeteredUploads {
    pub fn new(is_origin: bool, peers: u32) -> Self {
        let (transfers, meter, records) = Default::default();
        Self { is_origin, peers, transfers, demand: 0, saturated_since: None, meter, records }
    }

    /// The last byte of a transfer that is held waits for [`Self::release`].
    pub fn serve(&mut self, request: &BlockRequest, is_held: bool, catalog: &Catalog, net: &mut Net<'_, '_>) {
        let BlockRequest { client, id, block, offset, downlink, rank } = *request;
        let title = catalog.title(block.title);
        let header = BlockHeader { request: id, block, holds_until: title.blocks, recommended: None };
        let order = Order {
            to: client,
            size: rest_of(title.block_size(block.index), offset),
            downlink,
            bitrate: title.bitrate,
            label: TransferLabel::Requested(header),
        };
        let id = if is_held { net.transfer_held(order) } else { net.transfer(order) };
        let bitrate = title.bitrate.bits_per_sec() as u64;
        self.demand += bitrate;
        self.transfers
            .insert(request.key(), MeteredTransfer { id, title: block.title, rank, bitrate, metered: 0 });
    }

    pub fn release(&self, client: Address, request: RequestId, net: &mut Net<'_, '_>) {
        if let Some(transfer) = self.transfers.get(&(client, request)) {
            net.release(transfer.id);
        }
    }

    pub fn close(&mut self, client: Address, request: RequestId, net: &mut Net<'_, '_>) {
        if let Some(transfer) = self.transfers.get(&(client, request))
            && let Some((label, sent)) = net.close(transfer.id)
        {
            self.on_sent(client, label, sent);
        }
    }

    /// A transfer has ended, after so many bytes.
    pub fn on_sent(&mut self, to: Address, label: TransferLabel, sent: Size) {
        self.record(to, label, sent);
        if let TransferLabel::Requested(header) = label
            && let Some(transfer) = self.transfers.remove(&(to, header.request))
        {
            self.demand -= transfer.bitrate;
        }
    }

    /// Every transfer is about to end.
    pub fn on_going_down(&mut self, net: &Net<'_, '_>) {
        for (to, label, sent) in net.interface().uploads(net.now()) {
            self.on_sent(to, label, sent);
        }
    }

    fn record(&mut self, to: Address, label: TransferLabel, sent: Size) {
        if let TransferLabel::Requested(header) = label
            && let Some(MeteredTransfer { title, rank, metered, .. }) =
                self.transfers.get_mut(&(to, header.request))
            && sent.bytes() > *metered
        {
            let bytes = sent.bytes() - *metered;
            let viewer = (to.node.0 < self.peers).then_some(to.node);
            let event =
                ViewEvent::ServerSent { bytes, by_origin: self.is_origin, to_viewer: viewer.is_some() };
            self.records.push((viewer, ViewRecord { title: *title, rank: *rank, event }));
            self.meter.sent_bytes += bytes;
            self.meter.bytes_to_viewers += if viewer.is_some() { bytes } else { 0 };
            *metered = sent.bytes();
        }
    }

    /// Notes whether the uplink is saturated from now on: full, and under the bitrates of its transfers.
    pub fn note_load(&mut self, now: Time, interface: &Interface<PeerMessage, TransferLabel>) {
        if let Some(since) = self.saturated_since {
            self.meter.saturated += now - since;
        }
        let (uplink, _) = interface.rates();
        let is_saturated = self.demand as f64 > uplink.bits_per_sec() && interface.is_uplink_full();
        self.saturated_since = is_saturated.then_some(now);
    }

    /// Brings the meter and the records up to date, with what has been sent of the transfers under way.
    pub fn read_meter(
        &mut self,
        now: Time,
        interface: &Interface<PeerMessage, TransferLabel>,
    ) -> ServerMeter {
        for (to, label, sent) in interface.uploads(now) {
            self.record(to, label, sent);
        }
        self.note_load(now, interface);
        self.meter
    }

    /// As of the last reading, and with the transfers that have ended since.
    pub fn meter(&self) -> ServerMeter {
        self.meter
    }
}
