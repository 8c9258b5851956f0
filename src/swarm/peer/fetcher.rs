//! Gets one view's blocks: from its own cache, a holder, another holder, and at last the origin.

use std::collections::VecDeque;

use tracing::{Span, debug, debug_span};

use super::holders::{Choice, Errand, Holders};
use super::kit::Kit;
use super::player::{Player, Progress};
use crate::cache::Use;
use crate::discovery::{Need, Offer, ViewId};
use crate::metrics::{Fact, Reason, Source};
use crate::model::{Address, BlockId, Time};
use crate::swarm::Net;
use crate::swarm::messages::{Cargo, Holds, Message, Refusal, Ticket};
use crate::workload::Wish;

/// How long a holder that had no room is left alone.
const REST: Time = Time::from_secs(1);
/// The time-out for an origin that does not answer doubles at most so many times.
const MOST_DOUBLINGS: u32 = 2;

/// A block between the playhead and the end of the buffer.
#[derive(Debug)]
struct Want {
    progress: Progress,
    requested: bool,
    /// Why it would now go to the origin.
    reason: Reason,
    /// Whether holders were probed again for its sake.
    probed: bool,
    first_asked: Option<Time>,
}

#[derive(Debug)]
struct Request {
    attempt: u32,
    index: u32,
    provider: Address,
    to_origin: bool,
    first_byte: Option<Time>,
    /// It has failed if no byte has come by then.
    timeout: Time,
    /// It makes way for the origin then.
    too_late: Time,
    _span: Span,
}

/// What to do about a block that is not yet requested.
enum Plan {
    Ask(Address, Time),
    Origin(Address),
    /// Look again at that time, or when news comes.
    Wait(Time),
    GiveUp,
}

#[derive(Debug)]
pub struct Fetcher {
    view: ViewId,
    wish: Wish,
    /// The index of the first of `wants`.
    first: u32,
    wants: VecDeque<Want>,
    requests: Vec<Request>,
    holders: Holders,
    attempts: u32,
    /// When the last search began, and until when its answers are waited for.
    searched: Option<Time>,
    searching_until: Time,
    /// Requests in a row that the origin has not served. While there are any, peers get every chance.
    origin_failures: u32,
}

impl Fetcher {
    pub fn new(view: ViewId, wish: Wish) -> Self {
        Self {
            view,
            wish,
            first: 0,
            wants: VecDeque::new(),
            requests: Vec::new(),
            holders: Holders::default(),
            attempts: 0,
            searched: None,
            searching_until: Time::ZERO,
            origin_failures: 0,
        }
    }

    pub fn progress(&self, ahead: usize) -> Progress {
        self.wants[ahead].progress
    }

    /// Whether the block at the playhead has been requested.
    pub fn is_fetching_next(&self) -> bool {
        self.wants.front().is_some_and(|want| want.requested)
    }

    pub fn unsettled(&self) -> usize {
        self.wants
            .iter()
            .filter(|want| matches!(want.progress, Progress::Awaited | Progress::Arriving))
            .count()
    }

    fn want(&mut self, index: u32) -> &mut Want {
        &mut self.wants[(index - self.first) as usize]
    }

    fn block(&self, index: u32) -> BlockId {
        self.wish.title.block(index)
    }

    /// Wants every block before `horizon`, and takes those that it can from the cache.
    pub fn open(&mut self, horizon: u32, kit: &mut Kit, net: &mut Net<'_, '_>) {
        for index in self.first + self.wants.len() as u32..horizon {
            kit.ledger.opened += 1;
            let own = kit.touch(self.block(index), Use::Played, net);
            if own {
                let size = kit.rules.catalog.block_size(self.block(index));
                let fact = Fact::Block {
                    source: Source::Own,
                    size,
                    late: false,
                    first_byte: Time::ZERO,
                    last_byte: Time::ZERO,
                };
                kit.record(self.wish, fact);
            }
            let progress = if own { Progress::Here } else { Progress::Awaited };
            self.wants.push_back(Want {
                progress,
                requested: false,
                reason: Reason::NoHolder,
                probed: false,
                first_asked: None,
            });
        }
    }

    /// The playhead has passed the first block.
    pub fn shift(&mut self) {
        self.wants.pop_front();
        self.first += 1;
    }

    /// Gives up the block at the playhead.
    pub fn skip(&mut self, kit: &mut Kit, net: &mut Net<'_, '_>) {
        if let Some(position) = self.requests.iter().position(|request| request.index == self.first) {
            self.cancel(position, Reason::TooLate, net);
        }
        self.give_up(self.first, kit);
    }

    fn give_up(&mut self, index: u32, kit: &mut Kit) {
        debug!(block = index, "block missed");
        self.want(index).progress = Progress::Lost;
        kit.record(self.wish, Fact::Missed);
    }

    pub fn cancel_all(&mut self, net: &mut Net<'_, '_>) {
        (0..self.requests.len()).rev().for_each(|position| drop(self.cancel(position, Reason::TooLate, net)));
    }

    fn cancel(&mut self, position: usize, reason: Reason, net: &mut Net<'_, '_>) -> Request {
        let request = self.withdraw(position, reason);
        net.send(request.provider, Message::Cancel(Ticket { view: self.view, attempt: request.attempt }));
        request
    }

    /// Makes a requested block wait for another provider.
    fn withdraw(&mut self, position: usize, reason: Reason) -> Request {
        let request = self.requests.remove(position);
        debug!(block = request.index, from = request.provider.node.0, ?reason, "request given up");
        let want = self.want(request.index);
        (want.progress, want.requested) = (Progress::Awaited, false);
        if !request.to_origin {
            want.reason = reason;
        }
        request
    }

    fn position(&self, ticket: Ticket) -> Option<usize> {
        self.requests.iter().position(|request| request.attempt == ticket.attempt)
    }

    fn blame(&mut self, request: &Request) {
        self.origin_failures += u32::from(request.to_origin);
        self.holders.forget(request.provider);
    }

    pub fn on_offer(&mut self, offer: Offer, net: &mut Net<'_, '_>) {
        let holder = offer.holder;
        if self.holders.learn(offer, net.now()) {
            net.send(holder, Message::Probe(self.view, self.wish.title));
        }
    }

    pub fn on_searched(&mut self) {
        self.searching_until = Time::ZERO;
    }

    pub fn on_holds(&mut self, from: Address, holds: Holds, now: Time) {
        self.holders.on_holds(from, holds, now);
    }

    pub fn on_refusal(&mut self, ticket: Ticket, why: Refusal, now: Time) {
        let Some(position) = self.position(ticket) else { return };
        let request = self
            .withdraw(position, if why == Refusal::Busy { Reason::HoldersBusy } else { Reason::NoHolder });
        match why {
            Refusal::Busy => self.holders.rest(request.provider, now + REST),
            Refusal::Miss => self.holders.lacks(request.provider, request.index),
        }
    }

    pub fn on_broken(&mut self, ticket: Ticket) {
        if let Some(position) = self.position(ticket) {
            let request = self.withdraw(position, Reason::PeerFailed);
            self.blame(&request);
        }
    }

    pub fn on_first_byte(&mut self, from: Address, cargo: Cargo, now: Time) {
        let Some(position) = self.position(cargo.ticket) else { return };
        let request = &mut self.requests[position];
        (request.first_byte, request.timeout) = (Some(now), Time::NEVER);
        if request.to_origin {
            self.origin_failures = 0;
        }
        self.want(cargo.block.index).progress = Progress::Arriving;
        self.holders.extend(from, cargo.block.index, cargo.holds_until);
    }

    /// Takes a whole block, and says whether it was still wanted.
    pub fn on_last_byte(&mut self, cargo: Cargo, late: bool, kit: &mut Kit, net: &mut Net<'_, '_>) -> bool {
        let Some(request) = self.position(cargo.ticket).map(|position| self.requests.remove(position)) else {
            return false;
        };
        let (now, size) = (net.now(), kit.rules.catalog.block_size(cargo.block));
        let first_byte = request.first_byte.unwrap_or(now);
        self.holders.measured(request.provider, size, now - first_byte);
        let want = self.want(request.index);
        want.progress = Progress::Here;
        let source = if request.to_origin { Source::Origin(want.reason) } else { Source::Peer };
        let asked = want.first_asked.unwrap_or(now);
        debug!(block = request.index, from = request.provider.node.0, ?source, late, "block arrived");
        kit.record(
            self.wish,
            Fact::Block { source, size, late, first_byte: first_byte - asked, last_byte: now - asked },
        );
        kit.keep(cargo.block, net);
        true
    }

    /// Gives up requests that have had their time, and makes new ones.
    /// Returns when to be called again at the latest.
    pub fn pump(&mut self, player: &Player, kit: &mut Kit, net: &mut Net<'_, '_>) -> Time {
        let now = net.now();
        while let Some(position) =
            self.requests.iter().position(|request| request.timeout.min(request.too_late) <= now)
        {
            let silent = self.requests[position].first_byte.is_none();
            let request =
                self.cancel(position, if silent { Reason::PeerFailed } else { Reason::TooLate }, net);
            self.blame(&request);
        }
        let mut alarm = Time::NEVER;
        for index in self.first..self.first + self.wants.len() as u32 {
            let Want { progress, requested, .. } = *self.want(index);
            if self.requests.len() >= kit.rules.fetch.parallel.get() {
                break;
            } else if requested || progress != Progress::Awaited {
                continue;
            }
            match self.plan(index, player, kit, net) {
                Plan::Ask(holder, too_late) => self.request(index, holder, too_late, kit, net),
                Plan::Origin(origin) => self.request(index, origin, Time::NEVER, kit, net),
                Plan::Wait(until) => {
                    alarm = alarm.min(until);
                    // With an origin the wait is short, and the earliest block keeps its turn.
                    if kit.rules.origin.is_some() {
                        break;
                    }
                }
                Plan::GiveUp => {
                    self.give_up(index, kit);
                    alarm = now;
                }
            }
        }
        self.requests.iter().fold(alarm, |alarm, request| alarm.min(request.timeout).min(request.too_late))
    }

    fn plan(&mut self, index: u32, player: &Player, kit: &mut Kit, net: &mut Net<'_, '_>) -> Plan {
        let (now, settings, origin) = (net.now(), kit.rules.fetch, kit.rules.origin);
        let deadline = player.deadline(index);
        let latest = match origin {
            Some(_) if self.origin_failures > 0 => Time::NEVER,
            Some(_) if player.has_started() => deadline - settings.urgent,
            Some(_) => deadline + settings.timeout,
            None => Time::NEVER,
        };
        let (size, (_, downlink)) =
            (kit.rules.catalog.block_size(self.block(index)), net.interface().rates());
        let choice = self.holders.choose(
            settings.select,
            Errand { index, size, downlink, now, latest },
            &mut kit.random,
        );
        let want = self.want(index);
        match choice {
            Choice::Ask(holder) => return Plan::Ask(holder, latest),
            Choice::TooSlow if want.reason != Reason::PeerFailed => want.reason = Reason::TooLate,
            Choice::Busy(_) if want.reason == Reason::NoHolder => want.reason = Reason::HoldersBusy,
            _ => {}
        }
        let news_until = self.search(index, kit, net);
        match origin {
            Some(_) if now < news_until.min(latest) => Plan::Wait(news_until.min(latest)),
            Some(origin) => Plan::Origin(origin),
            None if deadline <= now => Plan::GiveUp,
            None => {
                let rested = if let Choice::Busy(until) = choice { until } else { Time::NEVER };
                let next_search =
                    self.searched.map_or(now, |last| last + settings.look_again.0.max(settings.timeout * 2));
                let next_search = if next_search > now { next_search } else { self.searching_until };
                Plan::Wait(deadline.min(rested).min(next_search))
            }
        }
    }

    /// Looks for more holders, as far as it is time to, and says until when news may come.
    fn search(&mut self, index: u32, kit: &mut Kit, net: &mut Net<'_, '_>) -> Time {
        let (now, settings) = (net.now(), kit.rules.fetch);
        let first_look = !std::mem::replace(&mut self.want(index).probed, true);
        if first_look {
            self.holders
                .probe_again(index, now)
                .for_each(|holder| net.send(holder, Message::Probe(self.view, self.wish.title)));
        }
        // One block searches again only after a time-out, or a short `look_again` would never let it go.
        let pause =
            if first_look { settings.look_again.0 } else { settings.look_again.0.max(settings.timeout * 2) };
        if self.searching_until <= now && self.searched.is_none_or(|last| last + pause <= now) {
            debug!(block = index, "search begins");
            self.searched = Some(now);
            let need = Need { view: self.view, block: self.block(index) };
            if kit.discover(net, |discovery, cx| discovery.look_up(need, cx)) {
                self.searching_until = now + settings.timeout;
            }
        }
        self.holders.awaited_until(now, settings.timeout).unwrap_or_default().max(self.searching_until)
    }

    fn request(&mut self, index: u32, provider: Address, too_late: Time, kit: &Kit, net: &mut Net<'_, '_>) {
        let (now, to_origin) = (net.now(), Some(provider) == kit.rules.origin);
        let doublings = if to_origin { self.origin_failures.min(MOST_DOUBLINGS) } else { 0 };
        self.attempts = self.attempts.wrapping_add(1);
        self.requests.reserve_exact(usize::from(self.requests.is_empty()));
        self.requests.push(Request {
            attempt: self.attempts,
            index,
            provider,
            to_origin,
            first_byte: None,
            timeout: now + kit.rules.fetch.timeout * (1 << doublings),
            too_late,
            _span: debug_span!("transfer", block = index, from = provider.node.0),
        });
        let want = self.want(index);
        (want.requested, want.first_asked) = (true, want.first_asked.or(Some(now)));
        let (ticket, (_, downlink)) =
            (Ticket { view: self.view, attempt: self.attempts }, net.interface().rates());
        net.send(provider, Message::Request { ticket, block: self.block(index), downlink });
    }
}
