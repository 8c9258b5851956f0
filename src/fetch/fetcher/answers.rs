//! What comes back for a request: a refusal, its first and last byte, or news that it is slow or broken.

use tracing::debug;

use super::{Fetcher, REST, Transfer};
use crate::fetch::io::{Books, Network, ViewCache};
use crate::fetch::player::Progress;
use crate::fetch::protocol::{BlockHeader, Refusal, RequestId};
use crate::metrics::{Reason, Source, ViewEvent};
use crate::model::{Address, Rate, Size, Time};
use crate::network::{FlowProgress, is_useless};

impl Fetcher {
    pub fn on_downlink(&mut self, rate: Rate) {
        for transfer in &mut self.transfers {
            transfer.least_downlink = transfer.least_downlink.min(rate);
        }
    }

    /// A peer that is uselessly slow has failed. Any other slow provider is left only for a better one.
    pub fn on_slow(&mut self, request: RequestId, progress: Option<FlowProgress>, net: &mut impl Network) {
        let Some(position) = self.position(request) else { return };
        let transfer = &mut self.transfers[position];
        transfer.slow_until = progress.map(|progress| net.now() + progress.rate.time_for(progress.left));
        if !transfer.from_origin
            && transfer.watch.is_none()
            && progress.is_some_and(|progress| is_useless(progress.rate, self.title.bitrate))
        {
            self.abandon(position, Reason::PeerFailed, net);
        }
    }

    pub fn on_refusal(&mut self, request: RequestId, refusal: Refusal, now: Time) {
        let Some(position) = self.position(request) else { return };
        match refusal {
            Refusal::Busy => {
                let transfer = self.withdraw(position, Reason::HoldersBusy);
                self.holders.rest(transfer.provider, now + REST);
            }
            Refusal::Miss => {
                let transfer = self.withdraw(position, Reason::NoHolder);
                self.holders.lacks(transfer.provider, transfer.index);
            }
            Refusal::Unable => self.on_broken(request, Size::default()),
        }
    }

    pub fn on_broken(&mut self, request: RequestId, arrived: Size) {
        if let Some(position) = self.position(request) {
            let transfer = self.withdraw(position, Reason::PeerFailed);
            self.keep_part(&transfer, arrived);
            self.count_failure(&transfer);
        }
    }

    pub fn on_first_byte(&mut self, from: Address, header: BlockHeader, now: Time) {
        let Some(position) = self.position(header.request) else { return };
        let transfer = &mut self.transfers[position];
        transfer.first_byte = Some(now);
        if let Some(watch) = &mut transfer.watch {
            watch.on_first_byte(now);
            transfer.timeout = now + self.config.settings.timeout;
        }
        if transfer.from_origin {
            self.origin_failures = 0;
            self.origin_round_trip = now - transfer.sent;
        }
        self.buffer.get_mut(header.block.index).progress = Progress::Arriving;
        self.holders.extend(self.holders.known_as(from), header.block.index, header.holds_until);
    }

    /// Takes a whole block, of which this transfer brought `size`, and returns its provider if it was still wanted.
    pub fn on_last_byte(
        &mut self,
        header: BlockHeader,
        size: Size,
        late: bool,
        now: Time,
        io: &mut (impl ViewCache + Books),
    ) -> Option<Address> {
        let Some(position) = self.position(header.request) else {
            io.ledger().wasted_bytes += size.bytes();
            return None;
        };
        let Transfer { index, provider, from_origin, first_byte, least_downlink, _span, .. } =
            self.transfers.remove(position);
        let first_byte = first_byte.unwrap_or(now);
        self.holders.measured(provider, size, now - first_byte, least_downlink);
        let block = self.buffer.get_mut(index);
        block.progress = Progress::Here;
        let source = if from_origin { Source::Origin(block.reason) } else { Source::Peer };
        let requested = block.first_requested.unwrap_or(now);
        debug!(block = index, from = provider.node.0, ?source, late, "block arrived");
        self.record(
            ViewEvent::Block {
                index,
                source,
                size,
                late,
                first_byte: first_byte - requested,
                last_byte: now - requested,
            },
            io,
        );
        if let Some(earlier_parts) = self.partial.complete(index) {
            self.record(earlier_parts, io);
        }
        io.received(header);
        self.has_grown = true;
        self.origin_changed |= from_origin;
        Some(provider)
    }
}
