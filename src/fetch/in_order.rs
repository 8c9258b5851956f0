//! Requests blocks in the order in which they play, each of the holder that a selection chooses.

use std::sync::Arc;

use super::context::SelectionContext;
use super::fetcher::Transfer;
use super::need::BlockNeed;
use super::scheduler::Scheduler;
use super::selection::{Choice, Selection};
use super::settings::Late;
use crate::discovery::{Need, Offer, Search};
use crate::metrics::Reason;
use crate::model::{Address, Time};
use crate::network::PartMessage;

/// The time-out for an origin that does not answer doubles at most so many times.
const MOST_DOUBLINGS: u32 = 2;

enum NextStep {
    /// Ask a holder, and turn to the origin if the block is not whole at the given time.
    Ask(Address, Time),
    Origin,
    /// Look again at that time, or when news comes.
    Wait(Time),
    GiveUp,
}

pub struct InOrder<S> {
    selection: S,
    make: Arc<dyn Fn() -> S + Send + Sync>,
}

impl<S: Selection> Scheduler for InOrder<S> {
    fn schedule(&mut self, cx: &mut SelectionContext<'_>) {
        cx.fetcher.waits_until = Time::NEVER;
        if let Some(index) = cx.leave_slow_providers(|_| true)
            && cx.io.round().is_none()
        {
            let need = cx.need(index, cx.now);
            let next_search = cx.fetcher.searcher.look_again(need, false, cx.now, cx.io);
            cx.wake_at(next_search);
        }
        while let Some(index) = cx.missing().first()
            && let Some(free_at) = free_at(cx)
        {
            match self.next_step(index, free_at, cx) {
                NextStep::Ask(holder, give_up_at) => {
                    cx.ask_peer(index, holder, give_up_at);
                    self.selection.requested(cx);
                }
                NextStep::Origin => {
                    let timeout = cx.timeout() * (1 << cx.fetcher.origin_failures.min(MOST_DOUBLINGS));
                    cx.request_from_origin(index, timeout);
                }
                NextStep::Wait(until) => {
                    cx.fetcher.waits_until = until;
                    return;
                }
                NextStep::GiveUp => cx.give_up(index),
            }
        }
        if cx.is_complete() {
            self.selection.finish(cx);
        }
    }

    fn on_offer(&mut self, offer: Offer, cx: &mut SelectionContext<'_>) {
        let holder = offer.holder;
        if cx.holders_mut().learn(offer) {
            self.selection.on_hearsay(holder, cx);
        }
    }

    fn on_message(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {
        self.selection.on_message(from, message, cx);
    }

    fn received(&mut self, from: Address, cx: &mut SelectionContext<'_>) {
        self.selection.received(from, cx);
    }

    /// A provider that was chosen for the old place may hold nothing at the new one.
    fn on_seek(&mut self, cx: &mut SelectionContext<'_>) {
        self.selection.finish(cx);
        self.selection = (self.make)();
    }

    /// No holder should keep room for a rendition that is not being fetched.
    fn on_switch(&mut self, cx: &mut SelectionContext<'_>) {
        self.on_seek(cx);
    }

    fn finish(&mut self, cx: &mut SelectionContext<'_>) {
        self.selection.finish(cx);
    }
}

impl<S: Selection> InOrder<S> {
    pub fn new(make: Arc<dyn Fn() -> S + Send + Sync>) -> Self {
        Self { selection: make(), make }
    }

    /// For a block whose first byte should come no sooner than `free_at`.
    fn next_step(&mut self, index: u32, free_at: Time, cx: &mut SelectionContext<'_>) -> NextStep {
        let now = cx.now;
        let need = block_need(index, free_at, cx);
        let BlockNeed { size, deadline, latest, .. } = need;
        let wanted_at =
            if cx.player.has_started() { latest.min(deadline) - cx.player.block_time() } else { now };
        let search = cx.need(index, wanted_at);
        let round = cx.io.round();
        let once_free = |round_trip: Time, step| {
            if now + round_trip < free_at { NextStep::Wait(free_at - round_trip) } else { step }
        };
        if index < cx.origin_first_end() {
            // Meanwhile holders are found for the blocks that follow.
            if round.is_none() {
                cx.look_for_holders(index);
            }
            cx.fetcher.buffer.get_mut(index).reason = Reason::TooLate;
            return once_free(cx.fetcher.origin_round_trip, NextStep::Origin);
        }
        if let Some(round) = round {
            match cx.fetcher.searcher.cover(search, round, now, cx.io) {
                Some(Search::NotBefore(time)) => return NextStep::Wait(time),
                Some(_) => cx.holders_mut().forget_behind(index.saturating_sub(round)),
                None => {}
            }
        }
        let choice = self.selection.choose(&need, cx);
        match choice {
            Choice::Ask { holder, give_up_at } => {
                let known = cx.holders().get(holder);
                let round_trip = known.and_then(|holder| holder.round_trip);
                if round.is_none() && known.is_some_and(|holder| cx.holders().is_too_slow(holder, &need)) {
                    self.look_further(&need, search, cx);
                }
                let give_up_at = if cx.has_origin() { give_up_at } else { Time::NEVER };
                return once_free(round_trip.unwrap_or_default(), NextStep::Ask(holder, give_up_at));
            }
            Choice::Pending(until) if now < latest => return NextStep::Wait(until.min(latest)),
            _ => note_reason(choice, &mut cx.fetcher.buffer.get_mut(index).reason),
        }

        let mut next_try = if let Choice::Busy(until) = choice { until } else { Time::NEVER };
        if round.is_none() {
            next_try = next_try.min(self.look_further(&need, search, cx));
        }
        let timeout = cx.timeout();
        let mut news_until =
            cx.holders_mut().awaited_until(now, timeout).max(cx.fetcher.searcher.news_until());
        if let Choice::Soon(until) = choice
            && cx.player.has_started()
        {
            news_until = news_until.max(until.min(deadline - cx.fetcher.config.settings.urgent));
        }
        if !cx.has_origin() {
            // A block is waited for until even a holder found now would be too late.
            let hopeless = deadline.min(latest - cx.holders().transfer_time(None, size, cx.downlink()));
            if hopeless <= now { NextStep::GiveUp } else { NextStep::Wait(hopeless.min(next_try)) }
        } else if let Choice::Soon(until) = choice
            && now < until
            && cx.player.has_started()
            && cx.sites().site(cx.me()).is_some()
        {
            NextStep::Wait(until)
        } else if now < news_until.min(latest) {
            NextStep::Wait(news_until.min(latest))
        } else {
            once_free(cx.fetcher.origin_round_trip, NextStep::Origin)
        }
    }

    /// Looks for more holders, as far as it is time to. Returns when it next would.
    fn look_further(&mut self, need: &BlockNeed, search: Need, cx: &mut SelectionContext<'_>) -> Time {
        let first_try = !std::mem::replace(&mut cx.fetcher.buffer.get_mut(need.index).searched, true);
        if first_try {
            self.selection.on_no_provider(need, cx);
        }
        cx.fetcher.searcher.look_again(search, first_try, cx.now, cx.io)
    }
}

fn block_need(index: u32, free_at: Time, cx: &SelectionContext<'_>) -> BlockNeed {
    let config = &cx.fetcher.config;
    let deadline = cx.deadline(index);
    let latest = match (cx.is_origin_up(), cx.player.has_started()) {
        (true, true) => deadline - config.settings.urgent,
        (true, false) => deadline + config.settings.timeout,
        (false, true) if config.player.late == Late::Skip => deadline,
        (false, _) => Time::NEVER,
    };
    BlockNeed {
        index,
        size: cx.title().block_size(index),
        free_at,
        deadline,
        latest,
        retry: cx.fetcher.buffer.get(index).first_requested.is_some(),
        produced: cx.player.production_of(index),
    }
}

/// Notes why a block would go to the origin, unless a failure has given a better reason.
fn note_reason(choice: Choice, reason: &mut Reason) {
    match (choice, *reason) {
        (_, Reason::PeerFailed | Reason::OwnLink) => {}
        (Choice::Pending(_) | Choice::TooSlow, _) => *reason = Reason::TooLate,
        (Choice::Busy(_), Reason::NoHolder) => *reason = Reason::HoldersBusy,
        _ => {}
    }
}

/// When the first byte of one more block would be welcome, if it may be asked for yet.
fn free_at(cx: &SelectionContext<'_>) -> Option<Time> {
    let settings = &cx.fetcher.config.settings;
    let transfers = cx.transfers();
    if transfers.len() < settings.parallel.get() {
        return Some(cx.now);
    } else if !settings.pipeline || transfers.len() > settings.parallel.get() {
        return None;
    }
    let holders = cx.holders();
    let end = |transfer: &Transfer| {
        let size = cx.title().block_size(transfer.index);
        Some(
            transfer.first_byte? + holders.transfer_time(holders.get(transfer.provider), size, cx.downlink()),
        )
    };
    transfers.iter().filter_map(end).min()
}
