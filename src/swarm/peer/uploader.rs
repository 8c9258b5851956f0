//! Serves other peers from the cache.

use tracing::debug;

use super::kit::Kit;
use crate::cache::Use;
use crate::discovery::{Finding, ViewId};
use crate::model::{Address, BlockId, Rate, TitleId};
use crate::network::Order;
use crate::swarm::Net;
use crate::swarm::messages::{Cargo, Holds, Message, Refusal, Ticket};

pub struct Uploader {
    /// The most uploads at once; without it, as many as the uplink carries at their bitrates.
    limit: Option<u32>,
    active: u32,
    /// The bitrates of the active uploads, summed.
    committed: u64,
}

fn bitrate(title: TitleId, kit: &Kit) -> u64 {
    kit.rules.catalog.title(title).bitrate.bits_per_sec() as u64
}

impl Uploader {
    pub fn new(limit: Option<u32>) -> Self {
        Self { limit, active: 0, committed: 0 }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.limit);
    }

    fn has_room(&self, bitrate: u64, uplink: Rate) -> bool {
        // An uplink under the bitrate still helps a viewer that has time, so it takes one upload.
        let by_rate = || self.active == 0 || (self.committed + bitrate) as f64 <= uplink.bits_per_sec();
        self.limit.map_or_else(by_rate, |limit| self.active < limit)
    }

    pub fn on_request(
        &mut self,
        to: Address,
        ticket: Ticket,
        block: BlockId,
        downlink: Rate,
        kit: &mut Kit,
        net: &mut Net<'_, '_>,
    ) {
        let (uplink, _) = net.interface().rates();
        let holds_until =
            kit.cache.store().blocks_of(block.title).map_or(0, |blocks| blocks.first_gap_from(block.index));
        let refusal = if holds_until <= block.index {
            Some(Refusal::Miss)
        } else {
            (!self.has_room(bitrate(block.title, kit), uplink)).then_some(Refusal::Busy)
        };
        debug!(to = to.node.0, title = block.title.0, block = block.index, ?refusal, "asked for a block");
        if let Some(refusal) = refusal {
            return net.send(to, Message::Refuse(ticket, refusal));
        }
        self.active += 1;
        self.committed += bitrate(block.title, kit);
        let size = kit.rules.catalog.block_size(block);
        net.transfer(Order { to, size, downlink, cargo: Cargo { ticket, block, holds_until } });
        kit.touch(block, Use::Uploaded, net);
    }

    pub fn on_cancel(&mut self, from: Address, ticket: Ticket, kit: &Kit, net: &mut Net<'_, '_>) {
        if let Some(cargo) = net.close_upload(|to, cargo| to == from && cargo.ticket == ticket) {
            self.release(cargo.block, kit);
        }
    }

    pub fn on_probe(
        &self,
        from: Address,
        view: ViewId,
        title: TitleId,
        kit: &mut Kit,
        net: &mut Net<'_, '_>,
    ) {
        let (uplink, _) = net.interface().rates();
        let holds = Holds {
            view,
            blocks: kit.cache.store().blocks_of(title).cloned().unwrap_or_default(),
            spare: Rate::from_bits_per_sec(uplink.bits_per_sec() / f64::from(self.active + 1)),
            growing: kit.watching.contains(&title),
        };
        net.send(from, Message::Holds(Box::new(holds)));
        kit.findings.push(Finding::Demand(title));
    }

    /// An upload has ended.
    pub fn release(&mut self, block: BlockId, kit: &Kit) {
        self.active -= 1;
        self.committed -= bitrate(block.title, kit);
    }
}
