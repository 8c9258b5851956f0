//! What one view knows about the holders of its title.

use std::sync::Arc;

use super::need::BlockNeed;
use crate::discovery::{EvictionOrder, Offer};
use crate::model::{Address, BlockId, BlockSet, Part, Rate, Size, Time, prefetch};

/// A view keeps track of at most so many holders.
pub const MOST_HOLDERS: usize = 256;

/// A transfer that gets this share of the downlink was limited by it.
const NEARLY: f64 = 0.9;

/// What a holder can say of itself and one title.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct HolderStatus {
    /// The blocks that it can send.
    pub blocks: BlockSet,
    /// Those that it is getting from the origin, if it tells that.
    pub loading: BlockSet,
    /// What one more upload would get.
    pub spare: Rate,
    /// Whether it is watching the title, and so will soon hold more.
    pub growing: bool,
}

/// What a view knows of one holder.
#[derive(Debug)]
pub struct Holder {
    /// Who it is.
    pub address: Address,
    /// The blocks that it is thought to hold.
    pub blocks: BlockSet,
    /// Those that it has said it is getting from the origin.
    pub loading: BlockSet,
    /// Unknown until the holder itself has answered.
    pub round_trip: Option<Time>,
    /// It is watching the title, and so will soon hold more.
    pub growing: bool,
    /// It refused for lack of room, and is left alone until then.
    pub busy_until: Time,
    /// How many transfers in messages have timed out since it last sent a whole block.
    pub timeouts: u8,
    details: Option<Box<HolderDetails>>,
    /// Holders are much of a viewer's memory, so these two are no `Option`s, which take twice the room.
    speed: Rate,
    speed_source: SpeedSource,
    /// When a probe that is still unanswered was sent, or else never.
    probed: Time,
}

/// What only some discoveries and selections know of a holder.
#[derive(Debug, Default)]
struct HolderDetails {
    /// The order in which it would evict its blocks.
    eviction_order: Option<Arc<dyn EvictionOrder>>,
    /// The blocks that discovery named, if the view does not go by hearsay.
    rumoured: BlockSet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SpeedSource {
    Unknown,
    Stated,
    Measured,
}

impl Holder {
    /// How fast it sends, if it has sent this view a block.
    pub fn measured_speed(&self) -> Option<Rate> {
        (self.speed_source == SpeedSource::Measured).then_some(self.speed)
    }

    /// As last measured, or until then as it stated it.
    fn speed(&self) -> Option<Rate> {
        (self.speed_source != SpeedSource::Unknown).then_some(self.speed)
    }

    /// How many of its blocks it would evict before this one, if discovery told that.
    pub fn evicted_before(&self, block: BlockId) -> Option<u32> {
        let order = self.details.as_ref()?.eviction_order.as_ref()?;
        Part::Discovery.run(|| order.blocks_before(block))
    }

    fn set_eviction_order(&mut self, order: Option<Arc<dyn EvictionOrder>>) {
        if order.is_some() || self.details.is_some() {
            self.details.get_or_insert_default().eviction_order = order;
        }
    }

    /// Whether an answer from it is awaited.
    pub fn is_probed(&self) -> bool {
        self.probed < Time::NEVER
    }
}

/// What a view knows of its title's holders. One that fails the view is forgotten.
#[derive(Debug)]
pub struct Holders {
    known: Vec<Holder>,
    /// What an untried provider is expected to give: the title's bitrate, until transfers have been measured.
    usual_speed: Rate,
    transfers: u32,
    bitrate: Rate,
    /// Holders behind NAT or a partition, with their blocks. They decide nothing, but name a reason.
    unreachable: Vec<(Address, BlockSet)>,
}

impl Holders {
    pub(super) fn new(bitrate: Rate) -> Self {
        Self { known: Vec::new(), usual_speed: bitrate, transfers: 0, bitrate, unreachable: Vec::new() }
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        prefetch(&self.known[..]);
    }

    /// In the order in which they became known.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Holder> + Clone {
        self.known.iter()
    }

    /// Those that are thought to hold a block.
    pub fn holding(&self, index: u32) -> impl Iterator<Item = &Holder> + Clone {
        self.iter().filter(move |holder| holder.blocks.contains(index))
    }

    /// One of them.
    pub fn get(&self, address: Address) -> Option<&Holder> {
        self.iter().find(|holder| holder.address == address)
    }

    /// The address under which a sender is known: discovery may have named it by its number alone.
    pub(super) fn known_as(&self, sender: Address) -> Address {
        let by_number = Address::well_known(sender.node);
        if self.get(sender).is_none() && self.get(by_number).is_some() { by_number } else { sender }
    }

    fn find(&mut self, address: Address) -> Option<&mut Holder> {
        self.known.iter_mut().find(|holder| holder.address == address)
    }

    /// How long a block would take from its first byte to its last, from a holder or from an unknown one.
    pub fn transfer_time(&self, holder: Option<&Holder>, size: Size, downlink: Rate) -> Time {
        holder.and_then(Holder::speed).unwrap_or(self.usual_speed).min(downlink).time_for(size)
    }

    /// Notes what discovery has found, and says whether it is hearsay about a new holder.
    pub fn learn(&mut self, Offer { holder: address, blocks, round_trip, eviction_order }: Offer) -> bool {
        if let Some(known) = self.find(address) {
            if round_trip.is_some() {
                known.blocks.extend(blocks.iter());
                known.round_trip = round_trip;
                known.set_eviction_order(eviction_order);
            } else if blocks.end() > known.blocks.end() {
                // What a holder said itself is fresher than hearsay, unless that goes further.
                known.blocks = blocks;
            }
            return false;
        }
        if self.known.len() == MOST_HOLDERS {
            self.known.remove(0);
        }
        // They are much of a viewer's memory, so their room grows by less than a vector's does.
        if self.known.len() == self.known.capacity() {
            self.known.reserve_exact((self.known.len() / 4).max(3));
        }
        let mut holder = Holder {
            address,
            blocks,
            round_trip,
            growing: false,
            busy_until: Time::ZERO,
            timeouts: 0,
            speed: Rate::ZERO,
            speed_source: SpeedSource::Unknown,
            loading: BlockSet::default(),
            details: None,
            probed: Time::NEVER,
        };
        holder.set_eviction_order(eviction_order);
        self.known.push(holder);
        round_trip.is_none()
    }

    /// Notes a holder that is taken to hold nothing until it says otherwise, whatever is `rumoured`.
    pub fn meet(&mut self, address: Address, rumoured: BlockSet) {
        self.learn(Offer::new(address, BlockSet::default()));
        if let Some(holder) = self.find(address) {
            holder.details.get_or_insert_default().rumoured = rumoured;
        }
    }

    pub(super) fn on_unreachable(&mut self, address: Address) {
        let Some(holder) = self.get(self.known_as(address)) else { return };
        let blocks = match &holder.details {
            Some(details) if holder.blocks.is_empty() => details.rumoured.clone(),
            _ => holder.blocks.clone(),
        };
        self.unreachable.retain(|(known, _)| known.node != address.node);
        if self.unreachable.len() == MOST_HOLDERS {
            self.unreachable.remove(0);
        }
        self.unreachable.push((address, blocks));
    }

    pub(super) fn is_held_out_of_reach(&self, index: u32) -> bool {
        self.unreachable.iter().any(|(_, blocks)| blocks.contains(index))
    }

    /// Whether every holder that it has heard of is out of reach.
    pub(super) fn are_all_out_of_reach(&self) -> bool {
        !self.unreachable.is_empty() && self.iter().all(|holder| holder.round_trip.is_none())
    }

    pub(super) fn is_held_only_out_of_reach(&self, index: u32) -> bool {
        let is_out_of_reach =
            |holder: &Holder| self.unreachable.iter().any(|(known, _)| *known == holder.address);
        self.is_held_out_of_reach(index) && self.holding(index).all(is_out_of_reach)
    }

    /// Whether a holder is known to send under the bitrate, and so slowly that this block would take over
    /// half of the time that is left for it.
    pub fn is_too_slow(&self, holder: &Holder, need: &BlockNeed) -> bool {
        holder.speed().is_some_and(|speed| {
            speed < self.bitrate && need.free_at + speed.time_for(need.size) * 2 > need.deadline
        })
    }

    /// Whether it is a `downlink` that decides how long a block takes from this holder.
    pub(super) fn is_limited_by(&self, downlink: Rate, holder: &Holder, size: Size) -> bool {
        holder.speed().unwrap_or(self.bitrate).bits_per_sec() >= NEARLY * downlink.bits_per_sec()
            && downlink.time_for(size) > holder.round_trip.unwrap_or_default()
    }

    /// Notes that a holder has been asked for its status. The view waits for the answer before it turns
    /// to the origin, and forgets the holder if none comes.
    pub fn probing(&mut self, address: Address, now: Time) {
        if let Some(holder) = self.find(address) {
            holder.probed = now;
        }
    }

    /// Notes what a holder has said. If it was being probed, that gives its round trip.
    pub fn on_status(&mut self, from: Address, status: &HolderStatus, now: Time) {
        self.unreachable.retain(|(known, _)| known.node != from.node);
        let Some(holder) = self.find(from) else { return };
        if holder.is_probed() {
            holder.round_trip = Some(now - holder.probed);
            holder.probed = Time::NEVER;
        }
        holder.blocks.clone_from(&status.blocks);
        holder.loading.clone_from(&status.loading);
        holder.growing = status.growing;
        if holder.speed_source != SpeedSource::Measured {
            holder.speed = status.spare;
            holder.speed_source = SpeedSource::Stated;
        }
    }

    /// Forgets the holders that have nothing from block `index` on, and are not about to.
    pub fn forget_behind(&mut self, index: u32) {
        self.known
            .retain(|holder| holder.is_probed() || holder.blocks.end() + u32::from(holder.growing) > index);
    }

    /// Forgets the holders for which `keep` is false.
    pub fn retain(&mut self, keep: impl FnMut(&Holder) -> bool) {
        self.known.retain(keep);
    }

    /// Forgets the holders that have left a probe unanswered for `timeout`, and says until when
    /// an answer may still come.
    pub fn awaited_until(&mut self, now: Time, timeout: Time) -> Time {
        self.known.retain(|holder| now < holder.probed + timeout);
        let sent = self.iter().filter(|holder| holder.is_probed()).map(|holder| holder.probed);
        sent.max().map_or(Time::ZERO, |sent| sent + timeout)
    }

    /// A provider has said that it holds every block from `index` up to `until`.
    pub(super) fn extend(&mut self, provider: Address, index: u32, until: u32) {
        if let Some(Holder { blocks, .. }) = self.find(provider) {
            blocks.extend(blocks.first_gap_from(index)..until);
        }
    }

    /// Notes a transfer, during which the viewer's downlink was at times as low as `downlink`. If
    /// that explains its speed, the provider is thought no slower than before.
    pub(super) fn measured(&mut self, provider: Address, size: Size, took: Time, downlink: Rate) {
        let speed = size.bits() / took.max(Time::from_nanos(1)).as_secs_f64();
        let was_own_link = speed >= NEARLY * downlink.bits_per_sec();
        let usual = self.usual_speed.bits_per_sec();
        if !was_own_link || speed > usual {
            self.transfers += 1;
            self.usual_speed = Rate::from_bits_per_sec(usual + (speed - usual) / f64::from(self.transfers));
        }
        if let Some(holder) = self.find(provider) {
            let before =
                holder.speed().map(Rate::bits_per_sec).filter(|rate| rate.is_finite()).unwrap_or(usual);
            holder.speed = Rate::from_bits_per_sec(if was_own_link { speed.max(before) } else { speed });
            holder.speed_source = SpeedSource::Measured;
            holder.timeouts = 0;
        }
    }

    /// Its speed is unknown again.
    pub(super) fn timed_out(&mut self, holder: Address) {
        if let Some(holder) = self.find(holder) {
            holder.timeouts = holder.timeouts.saturating_add(1);
            holder.speed_source = SpeedSource::Unknown;
        }
    }

    pub(super) fn lacks(&mut self, holder: Address, index: u32) {
        if let Some(holder) = self.find(holder) {
            holder.blocks.remove(index);
        }
    }

    pub(super) fn rest(&mut self, holder: Address, until: Time) {
        if let Some(holder) = self.find(holder) {
            holder.busy_until = until;
        }
    }

    pub(super) fn forget(&mut self, address: Address) {
        self.known.retain(|holder| holder.address != address);
    }
}
