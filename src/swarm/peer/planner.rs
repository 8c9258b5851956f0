//! Decides, for one view, where and when to ask for a block.

use super::holders::Holders;
use super::kit::Kit;
use super::player::Player;
use super::searcher::Searcher;
use super::select::{Choice, Errand, Selection, selection};
use crate::discovery::{Need, Offer, Search, ViewId};
use crate::metrics::Reason;
use crate::model::{Address, BlockId, Time, TitleId};
use crate::swarm::messages::{Holds, Message};
use crate::swarm::{Late, Net, Select};

/// What has been tried for a block.
#[derive(Debug)]
pub struct History {
    /// Why it would now go to the origin.
    pub reason: Reason,
    /// Whether more holders were looked for, for its sake.
    pub searched: bool,
    pub first_asked: Option<Time>,
}

pub enum Plan {
    /// Ask a holder, and turn to the origin if the block is not whole at the given time.
    Ask(Address, Time),
    Origin(Address),
    /// Look again at that time, or when news comes.
    Wait(Time),
    GiveUp,
}

#[derive(Debug)]
pub struct Planner {
    view: ViewId,
    title: TitleId,
    pub holders: Holders,
    pub searcher: Searcher,
    pub selection: Box<dyn Selection>,
    /// Requests in a row that the origin has not served. While there are any, peers get every chance.
    pub origin_failures: u32,
    pub origin_round_trip: Time,
}

impl Planner {
    pub fn new(view: ViewId, title: TitleId, kit: &Kit) -> Self {
        Self {
            view,
            title,
            holders: Holders::new(kit.rules.catalog.title(title).bitrate),
            searcher: Searcher::default(),
            selection: selection(&kit.rules.fetch),
            origin_failures: 0,
            origin_round_trip: Time::ZERO,
        }
    }

    pub fn on_offer(&mut self, offer: Offer, net: &mut Net<'_, '_>) {
        let holder = offer.holder;
        self.searcher.close_span(true, net.now());
        if self.holders.learn(offer) && self.selection.probes() {
            self.holders.probing(holder, net.now());
            net.send(holder, Message::Probe(self.view, self.title));
        }
    }

    pub fn on_holds(&mut self, from: Address, holds: Holds, net: &mut Net<'_, '_>) {
        self.selection.on_holds(from, &holds, &mut |to, message| net.send(to, message));
        self.holders.on_holds(from, holds, net.now());
    }

    pub fn on_willing(&mut self, from: Address, index: u32, net: &mut Net<'_, '_>) {
        self.selection.on_willing(from, self.view, index, &mut |to, message| net.send(to, message));
    }

    /// The view needs no more blocks.
    pub fn finish(&mut self, net: &mut Net<'_, '_>) {
        self.selection.finish(self.view, &mut |to, message| net.send(to, message));
    }

    /// The time by which a peer must deliver a block that is due at `deadline`.
    fn latest(&self, deadline: Time, player: &Player, kit: &Kit) -> Time {
        let (fetch, skips) = (&kit.rules.fetch, kit.rules.player.late == Late::Skip);
        match (kit.rules.origin.is_some() && self.origin_failures == 0, player.has_started()) {
            (true, true) => deadline - fetch.urgent,
            (true, false) => deadline + fetch.timeout,
            (false, true) if skips => deadline,
            (false, _) => Time::NEVER,
        }
    }

    /// Plans for a block whose first byte should come no sooner than `free_at`.
    pub fn plan(
        &mut self,
        block: BlockId,
        history: &mut History,
        free_at: Time,
        player: &Player,
        kit: &mut Kit,
        net: &mut Net<'_, '_>,
    ) -> Plan {
        let (now, origin, deadline) = (net.now(), kit.rules.origin, player.deadline(block.index));
        let latest = self.latest(deadline, player, kit);
        let wanted_at = if player.has_started() { latest.min(deadline) - player.block_time() } else { now };
        let (need, round) = (Need { view: self.view, block, wanted_at }, kit.round());
        if let Some(round) = round {
            match self.searcher.cover(need, round, kit, net) {
                Some(Search::NotBefore(time)) => return Plan::Wait(time),
                Some(_) => self.holders.forget_behind(block.index.saturating_sub(round)),
                None => {}
            }
        }
        let (size, (_, downlink)) = (kit.rules.catalog.block_size(block), net.interface().rates());
        let errand = Errand {
            view: self.view,
            block,
            size,
            downlink,
            now,
            free_at,
            latest,
            retry: history.first_asked.is_some(),
            live: player.is_live(),
        };
        let choice =
            self.selection.choose(&errand, &mut self.holders, &mut kit.random, &mut |to, message| {
                net.send(to, message)
            });
        let once_free = |round_trip: Time, plan| {
            if now + round_trip < free_at { Plan::Wait(free_at - round_trip) } else { plan }
        };
        let mut next_try = Time::NEVER;
        match choice {
            Choice::Ask(holder, too_late) => {
                let round_trip =
                    self.holders.get(holder).and_then(|holder| holder.round_trip).unwrap_or_default();
                return once_free(
                    round_trip,
                    Plan::Ask(holder, if origin.is_some() { too_late } else { Time::NEVER }),
                );
            }
            Choice::Pending(until) if now < latest => return Plan::Wait(until.min(latest)),
            Choice::Pending(_) | Choice::TooSlow if history.reason != Reason::PeerFailed => {
                history.reason = Reason::TooLate
            }
            Choice::Busy(until) => {
                next_try = until;
                history.reason =
                    if history.reason == Reason::NoHolder { Reason::HoldersBusy } else { history.reason };
            }
            _ => {}
        }
        if round.is_none() {
            next_try = next_try.min(self.look_further(need, history, errand.live, kit, net));
        }
        let news_until =
            self.holders.awaited_until(now, kit.rules.fetch.timeout).max(self.searcher.news_until());
        let patient = choice == Choice::Soon && player.has_started();
        let news_until = if patient { news_until.max(deadline - kit.rules.fetch.urgent) } else { news_until };
        // With no origin, a block is waited for until even a holder found now would be too late.
        let hopeless = deadline.min(latest - self.holders.transfer_time(None, size, downlink));
        match origin {
            Some(_) if now < news_until.min(latest) => Plan::Wait(news_until.min(latest)),
            Some(origin) => once_free(self.origin_round_trip, Plan::Origin(origin)),
            None if hopeless <= now => Plan::GiveUp,
            None => Plan::Wait(hopeless.min(next_try)),
        }
    }

    /// Looks for more holders, as far as it is time to. Returns when it next would.
    fn look_further(
        &mut self,
        need: Need,
        history: &mut History,
        live: bool,
        kit: &mut Kit,
        net: &mut Net<'_, '_>,
    ) -> Time {
        let first_try = !std::mem::replace(&mut history.searched, true);
        // At the live edge, partners say by themselves what they get.
        if first_try && self.selection.probes() && !(live && kit.rules.fetch.select == Select::Partners) {
            self.holders.forget_behind(need.block.index);
            let probe = || Message::Probe(self.view, self.title);
            self.holders
                .probe_again(need.block.index, net.now())
                .for_each(|holder| net.send(holder, probe()));
        }
        self.searcher.look_again(need, first_try, kit, net)
    }
}
