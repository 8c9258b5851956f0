//! Serves other peers from the cache.

use tracing::debug;

use super::kit::Kit;
use crate::cache::Use;
use crate::discovery::ViewId;
use crate::model::{Address, BlockId, Rate, Time, TitleId};
use crate::network::Order;
use crate::swarm::Net;
use crate::swarm::messages::{Cargo, Holds, Message, Refusal, Ticket};

/// Room on the uplink that is kept for one view of another peer.
struct Stream {
    viewer: (Address, ViewId),
    bitrate: u64,
    /// Each request renews it, so that a viewer that crashes does not keep it for good.
    expires: Time,
}

pub struct Uploader {
    /// The most uploads and streams at once; without it, as many as the uplink carries at their bitrates.
    limit: Option<u32>,
    /// Uploads outside any stream, and their bitrates, summed.
    single: (u32, u64),
    streams: Vec<Stream>,
}

fn bitrate(title: TitleId, kit: &Kit) -> u64 {
    kit.rules.catalog.title(title).bitrate.bits_per_sec() as u64
}

fn expiry(title: TitleId, now: Time, kit: &Kit) -> Time {
    now + kit.rules.player.buffer + kit.rules.catalog.title(title).block_time(0) * 3
}

impl Uploader {
    pub fn new(limit: Option<u32>) -> Self {
        Self { limit, single: (0, 0), streams: Vec::new() }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.limit);
    }

    fn active(&self) -> u32 {
        self.single.0 + self.streams.len() as u32
    }

    fn has_room(&mut self, bitrate: u64, net: &Net<'_, '_>) -> bool {
        self.streams.retain(|stream| stream.expires > net.now());
        let committed = self.single.1 + self.streams.iter().map(|stream| stream.bitrate).sum::<u64>();
        // An uplink under the bitrate still helps a viewer that has time, so it takes one upload.
        let by_rate =
            || self.active() == 0 || (committed + bitrate) as f64 <= net.interface().rates().0.bits_per_sec();
        self.limit.map_or_else(by_rate, |limit| self.active() < limit)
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
        let stream = self.streams.iter_mut().find(|stream| stream.viewer == (to, ticket.view));
        let in_stream = stream.map(|stream| stream.expires = expiry(block.title, net.now(), kit)).is_some();
        let holds_until =
            kit.cache.store().blocks_of(block.title).map_or(0, |blocks| blocks.first_gap_from(block.index));
        let refusal = if holds_until <= block.index {
            Some(Refusal::Miss)
        } else {
            (!in_stream && !self.has_room(bitrate(block.title, kit), net)).then_some(Refusal::Busy)
        };
        debug!(to = to.node.0, title = block.title.0, block = block.index, ?refusal, "asked for a block");
        if let Some(refusal) = refusal {
            return net.send(to, Message::Refuse(ticket, refusal));
        }
        if !in_stream {
            self.single = (self.single.0 + 1, self.single.1 + bitrate(block.title, kit));
        }
        let recommended = kit.tell_policy(net, |policy, cx| policy.recommends(block.title, cx));
        let cargo = Cargo { ticket, block, holds_until, in_stream, recommended: Some(recommended) };
        net.transfer(Order { to, size: kit.rules.catalog.block_size(block), downlink, cargo });
        kit.touch(block, Use::Uploaded, net);
    }

    pub fn on_cancel(&mut self, from: Address, ticket: Ticket, kit: &Kit, net: &mut Net<'_, '_>) {
        if let Some(cargo) = net.close_upload(|to, cargo| to == from && cargo.ticket == ticket) {
            self.on_sent(cargo, kit);
        }
    }

    /// Says what the cache holds of a title. If the viewer asks to `reserve` a stream, also whether it has one.
    pub fn on_probe(
        &mut self,
        viewer: (Address, ViewId),
        title: TitleId,
        reserve: bool,
        kit: &mut Kit,
        net: &mut Net<'_, '_>,
    ) {
        let blocks = kit.cache.store().blocks_of(title).cloned().unwrap_or_default();
        let spare =
            Rate::from_bits_per_sec(net.interface().rates().0.bits_per_sec() / f64::from(self.active() + 1));
        let reserved = reserve.then(|| !blocks.is_empty() && self.has_room(bitrate(title, kit), net));
        if reserved == Some(true) {
            self.streams.push(Stream {
                viewer,
                bitrate: bitrate(title, kit),
                expires: expiry(title, net.now(), kit),
            });
        }
        let recommended = kit.tell_policy(net, |policy, cx| {
            policy.demand(title, cx);
            policy.recommends(title, cx)
        });
        let holds = Holds {
            view: viewer.1,
            blocks,
            spare,
            growing: kit.watching.contains(&title),
            reserved,
            recommended,
        };
        net.send(viewer.0, Message::Holds(Box::new(holds)));
    }

    pub fn on_release(&mut self, viewer: (Address, ViewId)) {
        self.streams.retain(|stream| stream.viewer != viewer);
    }

    /// An upload has ended.
    pub fn on_sent(&mut self, cargo: Cargo, kit: &Kit) {
        if !cargo.in_stream {
            self.single = (self.single.0 - 1, self.single.1 - bitrate(cargo.block.title, kit));
        }
    }
}
