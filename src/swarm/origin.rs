//! The origin's work: it holds every block, refuses nobody, and meters what it sends.

use rustc_hash::FxHashMap;

use super::port::Net;
use crate::fetch::{BlockHeader, PeerMessage, RequestId, TransferLabel, rest_of};
use crate::metrics::{ViewEvent, ViewRecord};
use crate::model::{Address, Catalog, NodeId, Size, Time, TitleId};
use crate::network::Order;
use crate::runtime::Interface;

struct MeteredTransfer {
    title: TitleId,
    rank: u32,
    bitrate: u64,
    /// The bytes of it that have been recorded.
    metered: u64,
}

/// What the origin has done since the last reading.
#[derive(Default)]
pub struct OriginMeter {
    /// Each with its viewer.
    pub records: Vec<(NodeId, ViewRecord)>,
    pub saturated: Time,
}

/// What a server has sent since the run began.
#[derive(Clone, Copy, Default)]
pub struct SentBytes {
    pub all: u64,
    pub to_viewers: u64,
}

#[derive(Default)]
pub struct Origin {
    transfers: FxHashMap<(Address, RequestId), MeteredTransfer>,
    /// The sum of their bitrates.
    demand: u64,
    saturated_since: Option<Time>,
    meter: OriginMeter,
    sent: u64,
}

impl Origin {
    pub fn on_message(
        &mut self,
        from: Address,
        message: PeerMessage,
        catalog: &Catalog,
        net: &mut Net<'_, '_>,
    ) {
        match message {
            PeerMessage::Request { id: request, block, offset, downlink, rank } => {
                let title = catalog.title(block.title);
                let bitrate = title.bitrate.bits_per_sec() as u64;
                self.demand += bitrate;
                self.transfers.insert(
                    (from, request),
                    MeteredTransfer { title: block.title, rank, bitrate, metered: 0 },
                );
                let header = BlockHeader { request, block, holds_until: title.blocks, recommended: None };
                let size = rest_of(title.block_size(block.index), offset);
                net.transfer(Order {
                    to: from,
                    size,
                    downlink,
                    bitrate: title.bitrate,
                    label: TransferLabel::Requested(header),
                });
            }
            PeerMessage::Cancel(request) => {
                let upload = net.find_upload(from, |label| label.request() == Some(request));
                if let Some((label, sent)) = upload.and_then(|upload| net.close(upload)) {
                    self.on_sent(from, label, sent);
                }
            }
            _ => {}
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
            let event = ViewEvent::OriginSent(sent.bytes() - *metered);
            self.meter.records.push((to.node, ViewRecord { title: *title, rank: *rank, event }));
            self.sent += sent.bytes() - *metered;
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

    /// What the next reading will find of the transfers that have ended.
    pub fn unread(&self) -> impl Iterator<Item = &ViewRecord> {
        self.meter.records.iter().map(|(_, record)| record)
    }

    /// With what has been sent of the transfers under way.
    pub fn sent_so_far(&mut self, now: Time, interface: &Interface<PeerMessage, TransferLabel>) -> SentBytes {
        for (to, label, sent) in interface.uploads(now) {
            self.record(to, label, sent);
        }
        SentBytes { all: self.sent, to_viewers: self.sent }
    }

    /// Reads the meter, with what has been sent of the transfers under way, and sets it back.
    pub fn read_meter(
        &mut self,
        now: Time,
        interface: &Interface<PeerMessage, TransferLabel>,
    ) -> OriginMeter {
        self.sent_so_far(now, interface);
        self.note_load(now, interface);
        std::mem::take(&mut self.meter)
    }
}
