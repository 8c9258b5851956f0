//! What one view knows about the holders of its title, and its choice among them.

use crate::discovery::Offer;
use crate::model::{Address, BlockSet, Random, Rate, Size, Time};
use crate::swarm::Select;
use crate::swarm::messages::Holds;

/// A view keeps track of at most so many holders.
const MOST: usize = 64;

#[derive(Debug)]
struct Holder {
    address: Address,
    blocks: BlockSet,
    /// Unknown until the holder itself has answered; it is not asked for blocks before that.
    round_trip: Option<Time>,
    /// As it stated it, or as last measured.
    speed: Rate,
    growing: bool,
    /// When a probe that is still unanswered was sent.
    probed: Option<Time>,
    /// It refused for lack of room, and is left alone until then.
    busy_until: Time,
}

/// A block to find a provider for.
#[derive(Clone, Copy, Debug)]
pub struct Errand {
    pub index: u32,
    pub size: Size,
    pub downlink: Rate,
    pub now: Time,
    /// A provider must be expected to finish by then.
    pub latest: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    Ask(Address),
    /// Those that hold the block and have room would be too late.
    TooSlow,
    /// All that hold it are busy, the first of them until then.
    Busy(Time),
    Nobody,
}

#[derive(Debug, Default)]
pub struct Holders(Vec<Holder>);

impl Holders {
    fn find(&mut self, address: Address) -> Option<&mut Holder> {
        self.0.iter_mut().find(|holder| holder.address == address)
    }

    /// Notes what discovery has found, and says whether the holder should be probed.
    pub fn learn(&mut self, Offer { holder: address, blocks, round_trip }: Offer, now: Time) -> bool {
        if let Some(known) = self.find(address) {
            // What a holder said itself is fresher than hearsay, unless that goes further.
            if round_trip.is_some() || blocks.end() > known.blocks.end() {
                known.blocks = blocks;
            }
            return false;
        }
        if self.0.len() == MOST {
            self.0.remove(0);
        }
        let probed = round_trip.is_none().then_some(now);
        let (speed, busy_until) = (Rate::UNLIMITED, Time::ZERO);
        self.0.push(Holder { address, blocks, round_trip, speed, growing: false, probed, busy_until });
        probed.is_some()
    }

    pub fn on_holds(&mut self, from: Address, holds: Holds, now: Time) {
        if let Some(holder) = self.find(from) {
            holder.round_trip = holder.probed.take().map(|sent| now - sent).or(holder.round_trip);
            (holder.blocks, holder.speed, holder.growing) = (holds.blocks, holds.spare, holds.growing);
        }
    }

    /// Forgets the holders that are behind block `index`, and marks as probed those that are
    /// watching and may have got it since they last answered.
    pub fn probe_again(&mut self, index: u32, now: Time) -> impl Iterator<Item = Address> {
        self.0.retain(|holder| {
            holder.probed.is_some() || holder.blocks.end() + u32::from(holder.growing) > index
        });
        let worthwhile = move |holder: &&mut Holder| {
            holder.growing && holder.probed.is_none() && holder.blocks.end() <= index
        };
        self.0.iter_mut().filter(worthwhile).map(move |holder| {
            holder.probed = Some(now);
            holder.address
        })
    }

    /// Forgets the holders that have left a probe unanswered for `timeout`, and says until when
    /// an answer may still come.
    pub fn awaited_until(&mut self, now: Time, timeout: Time) -> Option<Time> {
        self.0.retain(|holder| holder.probed.is_none_or(|sent| now < sent + timeout));
        self.0.iter().filter_map(|holder| holder.probed).max().map(|sent| sent + timeout)
    }

    pub fn choose(&self, select: Select, errand: Errand, random: &mut Random) -> Choice {
        let Errand { index, size, downlink, now, latest } = errand;
        let holding = self.0.iter().filter(|holder| holder.blocks.contains(index));
        let holding = holding.filter_map(|holder| Some((holder, holder.round_trip?)));
        let free = holding.clone().filter(|(holder, _)| holder.busy_until <= now);
        let finish = |(holder, round_trip): &(&Holder, Time)| {
            now + *round_trip + holder.speed.min(downlink).time_for(size)
        };
        let mut in_time = free.clone().filter(|candidate| finish(candidate) <= latest);
        let chosen = match select {
            Select::Fastest => in_time.min_by_key(finish),
            Select::Nearest => in_time.min_by_key(|&(_, round_trip)| round_trip),
            Select::Random => in_time.nth(random.below(in_time.clone().count())),
        };
        match chosen {
            Some((holder, _)) => Choice::Ask(holder.address),
            None if free.count() > 0 => Choice::TooSlow,
            None => holding.map(|(holder, _)| holder.busy_until).min().map_or(Choice::Nobody, Choice::Busy),
        }
    }

    /// A provider has said that it holds every block from `index` up to `until`.
    pub fn extend(&mut self, provider: Address, index: u32, until: u32) {
        if let Some(Holder { blocks, .. }) = self.find(provider) {
            (blocks.first_gap_from(index)..until).for_each(|index| blocks.insert(index));
        }
    }

    pub fn measured(&mut self, provider: Address, size: Size, took: Time) {
        let speed = Rate::from_bits_per_sec(size.bits() / took.as_secs_f64());
        self.find(provider).into_iter().for_each(|holder| holder.speed = speed);
    }

    pub fn lacks(&mut self, holder: Address, index: u32) {
        self.find(holder).into_iter().for_each(|holder| holder.blocks.remove(index));
    }

    pub fn rest(&mut self, holder: Address, until: Time) {
        self.find(holder).into_iter().for_each(|holder| holder.busy_until = until);
    }

    pub fn forget(&mut self, address: Address) {
        self.0.retain(|holder| holder.address != address);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::discovery::ViewId;
    use crate::model::{NodeId, Purpose};

    /// Who is asked for a block of 1 Mbit that is needed within so many milliseconds. Peer 0 is 10 ms
    /// away at 1 Mbit/s, and would finish at 1,010 ms; peer 1 is 200 ms away at 10 Mbit/s: 300 ms.
    fn choice(select: Select, within_ms: u64, seed: u64) -> Choice {
        let (mut holders, mut blocks) = (Holders::default(), BlockSet::default());
        blocks.insert(0);
        for (peer, millis, rate) in [(0, 10, 1e6), (1, 200, 1e7)] {
            assert!(holders.learn(
                Offer { holder: address(peer), blocks: blocks.clone(), round_trip: None },
                Time::ZERO
            ));
            let holds = Holds {
                view: ViewId(0),
                blocks: blocks.clone(),
                spare: Rate::from_bits_per_sec(rate),
                growing: false,
            };
            holders.on_holds(address(peer), holds, Time::from_millis(millis));
        }
        let (now, size) = (Time::from_secs(1), Size::from_bytes(125_000));
        let errand = Errand {
            index: 0,
            size,
            downlink: Rate::UNLIMITED,
            now,
            latest: now + Time::from_millis(within_ms),
        };
        holders.choose(select, errand, &mut Random::new(seed, 0, Purpose::Protocol))
    }

    fn address(peer: u32) -> Address {
        Address::well_known(NodeId(peer))
    }

    #[test]
    fn each_selection_takes_its_own_holder() {
        assert_eq!(choice(Select::Fastest, 2_000, 1), Choice::Ask(address(1)));
        assert_eq!(choice(Select::Nearest, 2_000, 1), Choice::Ask(address(0)));
        let near =
            (0..200).filter(|&seed| choice(Select::Random, 2_000, seed) == Choice::Ask(address(0))).count();
        assert!((75..125).contains(&near), "{near}");
    }

    #[test]
    fn a_holder_that_would_be_late_is_passed_over() {
        assert_eq!(choice(Select::Nearest, 1_000, 1), Choice::Ask(address(1)));
        assert_eq!(choice(Select::Nearest, 299, 1), Choice::TooSlow);
    }
}
