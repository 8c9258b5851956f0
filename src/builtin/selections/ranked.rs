//! For each block, the best of the holders that would deliver it in time.

use std::cmp::Reverse;

use super::probing::{ProbeResponder, note_status, probe, probe_again};
use crate::plugin::{
    Address, BlockNeed, Choice, Holder, Invalid, NoSettings, PartMessage, Selection, SelectionContext,
    SelectionFactory, Time,
};

#[derive(Clone, Copy, Debug)]
pub enum Ranked {
    Fastest,
    Nearest,
    Random,
    Reliable,
}

impl Ranked {
    pub fn configure(self) -> impl Fn(NoSettings) -> Result<SelectionFactory, Invalid> {
        move |_| Ok(SelectionFactory::new(move || self).with_holder_half(|| ProbeResponder))
    }

    pub fn choose_among(
        self,
        need: &BlockNeed,
        cx: &mut SelectionContext<'_>,
        eligible: impl Fn(Address) -> bool,
    ) -> Choice {
        let BlockNeed { index, size, free_at, deadline, latest, .. } = *need;
        let now = cx.now();
        let downlink = cx.downlink();
        let block = cx.block(index);
        let block_time = cx.title().block_time(index);
        let me = cx.me();
        let sites = cx.sites().clone();
        let (holders, random) = cx.holders_and_random();
        let holding = holders.holding(index).filter(|holder| eligible(holder.address));
        let holding = holding.filter_map(|holder| Some((holder, holder.round_trip?)));
        let mut free = holding.clone().filter(|(holder, _)| holder.busy_until <= now);
        let finish = |holder, round_trip: Time| {
            (now + round_trip).max(free_at) + holders.transfer_time(Some(holder), size, downlink)
        };
        let timed = free.clone().map(|(holder, round_trip)| (holder, round_trip, finish(holder, round_trip)));
        // With no origin to fall back on, a holder that would be late is the last resort.
        let is_last_resort = latest == Time::NEVER;
        let limit = if is_last_resort { deadline } else { latest };
        // The origin is behind the site's link. If viewers that are late all turned to it, they would
        // keep that link full, and stay late. So a quick holder in the site is never too late.
        let is_local = |holder: &Holder| sites.is_local(me, holder.address.node);
        let local_limit = deadline.max(now + block_time.scaled(0.5));
        let in_time = timed
            .clone()
            .filter(|&(holder, _, finish)| finish <= limit || (finish <= local_limit && is_local(holder)));
        let mut in_time = sites.prefer_local(me, in_time, |(holder, ..)| holder.address.node);
        // Without the holder's order of use, one that has kept much of the title is taken to go on keeping it.
        let standing = |holder: &Holder| holder.evicted_before(block).unwrap_or(holder.blocks.len());
        let chosen = match self {
            Self::Fastest => in_time.min_by_key(|&(.., finish)| finish),
            Self::Nearest => in_time.min_by_key(|&(_, round_trip, _)| round_trip),
            Self::Random => in_time.nth(random.below(in_time.clone().count())),
            Self::Reliable => in_time.min_by_key(|&(holder, ..)| Reverse(standing(holder))),
        };
        match chosen.or_else(|| timed.filter(|_| is_last_resort).min_by_key(|&(.., finish)| finish)) {
            Some((holder, ..)) if is_local(holder) => Choice::Ask {
                holder: holder.address,
                give_up_at: latest.max(local_limit + block_time.scaled(0.5)),
            },
            Some((holder, ..)) => Choice::Ask { holder: holder.address, give_up_at: latest },
            None if free.next().is_some() => Choice::TooSlow,
            None => holding.map(|(holder, _)| holder.busy_until).min().map_or(Choice::Nobody, Choice::Busy),
        }
    }
}

impl Selection for Ranked {
    fn choose(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) -> Choice {
        self.choose_among(need, cx, |_| true)
    }

    fn on_hearsay(&mut self, holder: Address, cx: &mut SelectionContext<'_>) {
        probe(holder, cx);
    }

    fn on_no_provider(&mut self, need: &BlockNeed, cx: &mut SelectionContext<'_>) {
        probe_again(need.index, cx);
    }

    fn on_message(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {
        note_status(from, message, cx);
    }
}
