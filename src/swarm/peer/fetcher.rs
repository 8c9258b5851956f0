//! Gets one view's blocks: from its own cache, a holder, another holder, and at last the origin.

use std::collections::VecDeque;

use tracing::{Span, debug, debug_span};

use super::kit::Kit;
use super::planner::{History, Plan, Planner};
use super::player::{Player, Progress};
use crate::cache::Use;
use crate::discovery::ViewId;
use crate::metrics::{Fact, Reason, Source};
use crate::model::{Address, BlockId, Time};
use crate::swarm::Net;
use crate::swarm::messages::{Message, Parcel, Refusal, Ticket};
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
    history: History,
}

#[derive(Debug)]
struct Request {
    attempt: u32,
    index: u32,
    provider: Address,
    to_origin: bool,
    sent: Time,
    first_byte: Option<Time>,
    /// It has failed if no byte has come by then.
    timeout: Time,
    /// It makes way for the origin then.
    too_late: Time,
    _span: Span,
}

#[derive(Debug)]
pub struct Fetcher {
    view: ViewId,
    wish: Wish,
    /// The index of the first of `wants`.
    first: u32,
    wants: VecDeque<Want>,
    requests: Vec<Request>,
    attempts: u32,
    pub planner: Planner,
}

impl Fetcher {
    pub fn new(view: ViewId, wish: Wish, first: u32, kit: &Kit) -> Self {
        let planner = Planner::new(view, wish.title, kit);
        Self { view, wish, first, wants: VecDeque::new(), requests: Vec::new(), attempts: 0, planner }
    }

    pub fn progress(&self, ahead: usize) -> Progress {
        self.wants.get(ahead).map_or(Progress::Awaited, |want| want.progress)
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
            let own = kit.touch(self.block(index), Use::Played, net) && kit.rules.fetch.own_copy;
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
            let history = History { reason: Reason::NoHolder, searched: false, first_asked: None };
            self.wants.push_back(Want { progress, requested: false, history });
        }
    }

    /// The playhead has passed the first block.
    pub fn shift(&mut self, kit: &mut Kit, net: &mut Net<'_, '_>) {
        if self.wants.pop_front().is_some_and(|want| want.progress == Progress::Here && want.requested) {
            kit.played(self.view, self.block(self.first), net);
        }
        self.first += 1;
    }

    /// Gives up the block at the playhead.
    pub fn skip(&mut self, kit: &mut Kit, net: &mut Net<'_, '_>) {
        self.open(self.first + 1, kit, net);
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
        self.planner.finish(net);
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
            want.history.reason = reason;
        }
        request
    }

    fn position(&self, ticket: Ticket) -> Option<usize> {
        self.requests.iter().position(|request| request.attempt == ticket.attempt)
    }

    fn blame(&mut self, request: &Request) {
        self.planner.origin_failures += u32::from(request.to_origin);
        self.planner.holders.forget(request.provider);
    }

    pub fn on_refusal(&mut self, ticket: Ticket, why: Refusal, now: Time) {
        let Some(position) = self.position(ticket) else { return };
        let request = self
            .withdraw(position, if why == Refusal::Busy { Reason::HoldersBusy } else { Reason::NoHolder });
        match why {
            Refusal::Busy => self.planner.holders.rest(request.provider, now + REST),
            Refusal::Miss => self.planner.holders.lacks(request.provider, request.index),
        }
    }

    pub fn on_broken(&mut self, ticket: Ticket) {
        if let Some(position) = self.position(ticket) {
            let request = self.withdraw(position, Reason::PeerFailed);
            self.blame(&request);
        }
    }

    pub fn on_first_byte(&mut self, from: Address, parcel: Parcel, now: Time) {
        let Some(position) = self.position(parcel.ticket) else { return };
        let request = &mut self.requests[position];
        (request.first_byte, request.timeout) = (Some(now), Time::NEVER);
        if request.to_origin {
            (self.planner.origin_failures, self.planner.origin_round_trip) = (0, now - request.sent);
        }
        self.want(parcel.block.index).progress = Progress::Arriving;
        self.planner.holders.extend(from, parcel.block.index, parcel.holds_until);
    }

    /// Takes a whole block, and says whether it was still wanted.
    pub fn on_last_byte(&mut self, parcel: Parcel, late: bool, kit: &mut Kit, net: &mut Net<'_, '_>) -> bool {
        let Some(request) = self.position(parcel.ticket).map(|position| self.requests.remove(position))
        else {
            return false;
        };
        let (now, size) = (net.now(), kit.rules.catalog.block_size(parcel.block));
        let first_byte = request.first_byte.unwrap_or(now);
        self.planner.holders.measured(request.provider, size, now - first_byte);
        let want = self.want(request.index);
        want.progress = Progress::Here;
        let source = if request.to_origin { Source::Origin(want.history.reason) } else { Source::Peer };
        let asked = want.history.first_asked.unwrap_or(now);
        debug!(block = request.index, from = request.provider.node.0, ?source, late, "block arrived");
        kit.record(
            self.wish,
            Fact::Block { source, size, late, first_byte: first_byte - asked, last_byte: now - asked },
        );
        parcel.recommended.into_iter().for_each(|advice| {
            kit.tell_policy(net, |policy, cx| policy.advised(parcel.block.title, advice, cx))
        });
        self.planner.selection.received(request.provider, now);
        kit.arrived(self.view, parcel.block, net);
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
        self.planner.searcher.close_span(false, now);
        let mut alarm = Time::NEVER;
        while let Some(free_at) = self.free_at(kit, net) {
            let Some(ahead) =
                self.wants.iter().position(|want| want.progress == Progress::Awaited && !want.requested)
            else {
                break;
            };
            let block = self.block(self.first + ahead as u32);
            match self.planner.plan(block, &mut self.wants[ahead].history, free_at, player, kit, net) {
                Plan::Ask(holder, too_late) => {
                    self.planner.selection.requested();
                    self.request(block.index, holder, too_late, kit, net);
                }
                Plan::Origin(origin) => self.request(block.index, origin, Time::NEVER, kit, net),
                Plan::Wait(until) => {
                    alarm = alarm.min(until);
                    break;
                }
                Plan::GiveUp => {
                    self.give_up(block.index, kit);
                    // The player may have been waiting for it.
                    alarm = if player.alarm() == Time::NEVER { now } else { alarm };
                }
            }
        }
        if player.wants_no_more(now) && self.unsettled() == 0 {
            self.planner.finish(net);
        }
        self.requests.iter().fold(alarm, |alarm, request| alarm.min(request.timeout).min(request.too_late))
    }

    /// When the first byte of one more block would be welcome, if it may be asked for yet.
    fn free_at(&self, kit: &Kit, net: &Net<'_, '_>) -> Option<Time> {
        let settings = &kit.rules.fetch;
        if self.requests.len() < settings.parallel.get() {
            return Some(net.now());
        }
        let ((_, downlink), holders) = (net.interface().rates(), &self.planner.holders);
        let end = |request: &Request| {
            let size = kit.rules.catalog.block_size(self.block(request.index));
            Some(request.first_byte? + holders.transfer_time(holders.get(request.provider), size, downlink))
        };
        (settings.pipeline && self.requests.len() == settings.parallel.get())
            .then(|| self.requests.iter().filter_map(end).min())?
    }

    fn request(&mut self, index: u32, provider: Address, too_late: Time, kit: &Kit, net: &mut Net<'_, '_>) {
        let (now, to_origin) = (net.now(), Some(provider) == kit.rules.origin);
        let doublings = if to_origin { self.planner.origin_failures.min(MOST_DOUBLINGS) } else { 0 };
        self.attempts = self.attempts.wrapping_add(1);
        self.requests.reserve_exact(usize::from(self.requests.is_empty()));
        self.requests.push(Request {
            attempt: self.attempts,
            index,
            provider,
            to_origin,
            sent: now,
            first_byte: None,
            timeout: now + kit.rules.fetch.timeout * (1 << doublings),
            too_late,
            _span: debug_span!("transfer", block = index, from = provider.node.0),
        });
        let want = self.want(index);
        (want.requested, want.history.first_asked) = (true, want.history.first_asked.or(Some(now)));
        let (ticket, (_, downlink)) =
            (Ticket { view: self.view, attempt: self.attempts }, net.interface().rates());
        net.send(provider, Message::Request { ticket, block: self.block(index), downlink });
    }
}
