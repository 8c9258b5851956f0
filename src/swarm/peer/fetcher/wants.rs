//! The blocks between a view's playhead and the end of its buffer, and the requests for them.

use std::collections::VecDeque;

use smallvec::SmallVec;
use tracing::{Span, debug, debug_span};

use super::searcher::Searcher;
use crate::cache::Use;
use crate::discovery::ViewId;
use crate::metrics::{Fact, Reason, Source};
use crate::model::{Address, BlockId, BlockSet, Time};
use crate::swarm::Net;
use crate::swarm::messages::{Message, Parcel, Refusal, Ticket};
use crate::swarm::peer::holders::Holders;
use crate::swarm::peer::kit::Kit;
use crate::swarm::peer::player::Progress;
use crate::workload::Wish;

/// How long a holder that had no room is left alone.
const REST: Time = Time::from_secs(1);

/// One block, and what has been tried for it.
#[derive(Debug)]
pub struct Want {
    progress: Progress,
    /// Why it would now go to the origin.
    pub reason: Reason,
    /// Whether more holders were looked for, for its sake.
    pub searched: bool,
    /// Requests that went unanswered or broke off.
    pub peer_failures: u8,
    pub origin_failures: u8,
    /// Never, until it has been requested.
    pub first_asked: Time,
}

impl Want {
    /// Whether it is here, and not from the peer's own cache.
    fn was_fetched(&self) -> bool {
        self.progress == Progress::Here && self.first_asked < Time::NEVER
    }
}

#[derive(Debug)]
pub struct Request {
    attempt: u32,
    pub index: u32,
    pub provider: Address,
    pub to_origin: bool,
    sent: Time,
    pub first_byte: Option<Time>,
    /// It has failed if no byte has come by then.
    timeout: Time,
    /// It makes way for the origin then.
    too_late: Time,
    _span: Span,
}

#[derive(Debug)]
pub struct Wants {
    pub view: ViewId,
    wish: Wish,
    /// The index of the first of `blocks`.
    first: u32,
    blocks: VecDeque<Want>,
    /// Those that are neither settled nor requested.
    missing: BlockSet,
    requests: SmallVec<[Request; 1]>,
    attempts: u32,
    /// Whether a block has arrived since followers were last told.
    pub(super) has_grown: bool,
    pub holders: Holders,
    pub searcher: Searcher,
    /// Requests in a row that the origin has not served. While there are any, peers get every chance.
    pub origin_failures: u32,
    pub origin_round_trip: Time,
}

impl Wants {
    pub fn new(view: ViewId, wish: Wish, first: u32, kit: &Kit) -> Self {
        Self {
            view,
            wish,
            first,
            blocks: VecDeque::new(),
            missing: BlockSet::default(),
            requests: SmallVec::new(),
            attempts: 0,
            has_grown: false,
            holders: Holders::new(kit.rules.catalog.title(wish.title).bitrate),
            searcher: Searcher::default(),
            origin_failures: 0,
            origin_round_trip: Time::ZERO,
        }
    }

    pub fn progress(&self, ahead: usize) -> Progress {
        self.blocks.get(ahead).map_or(Progress::Awaited, |want| want.progress)
    }

    /// Whether the block at the playhead has been requested.
    pub fn is_fetching_next(&self) -> bool {
        self.requests.iter().any(|request| request.index == self.first)
    }

    pub fn unsettled(&self) -> usize {
        self.missing.len() as usize + self.requests.len()
    }

    /// How many blocks are here or on their way.
    pub fn secured(&self) -> usize {
        self.blocks.len() - self.missing.len() as usize
    }

    pub fn missing(&self) -> &BlockSet {
        &self.missing
    }

    pub fn requests(&self) -> &[Request] {
        &self.requests
    }

    pub fn want(&mut self, index: u32) -> &mut Want {
        &mut self.blocks[(index - self.first) as usize]
    }

    pub fn block(&self, index: u32) -> BlockId {
        self.wish.title.block(index)
    }

    /// Wants every block before `horizon`.
    pub fn open(&mut self, horizon: u32, kit: &mut Kit, net: &mut Net<'_, '_>) {
        for index in self.first + self.blocks.len() as u32..horizon {
            let want = self.begin_to_want(index, kit, net);
            self.blocks.push_back(want);
        }
    }

    /// Takes a block from the cache if it can.
    fn begin_to_want(&mut self, index: u32, kit: &mut Kit, net: &mut Net<'_, '_>) -> Want {
        kit.ledger.opened += 1;
        let own = kit.touch(self.block(index), Use::Played, net) && kit.rules.fetch.own_copy;
        if own {
            let (size, none) = (kit.rules.catalog.block_size(self.block(index)), Time::ZERO);
            let fact = Fact::Block {
                index,
                source: Source::Own,
                size,
                late: false,
                first_byte: none,
                last_byte: none,
            };
            kit.record(self.wish, fact);
        } else {
            self.missing.insert(index);
        }
        Want {
            progress: if own { Progress::Here } else { Progress::Awaited },
            reason: Reason::NoHolder,
            searched: false,
            peer_failures: 0,
            origin_failures: 0,
            first_asked: Time::NEVER,
        }
    }

    /// The playhead has passed the first block.
    pub fn shift(&mut self, kit: &mut Kit, net: &mut Net<'_, '_>) {
        let fetched = self.blocks.pop_front().is_some_and(|want| want.was_fetched());
        kit.played(self.view, self.block(self.first), fetched, net);
        self.first += 1;
    }

    /// Gives up the block at the playhead.
    pub fn skip(&mut self, kit: &mut Kit, net: &mut Net<'_, '_>) {
        let first = self.first;
        self.open(first + 1, kit, net);
        self.cancel_where(|request| request.index == first, net);
        self.give_up(first, kit);
    }

    pub fn give_up(&mut self, index: u32, kit: &mut Kit) {
        debug!(block = index, "block missed");
        self.missing.remove(index);
        self.want(index).progress = Progress::Lost;
        kit.record(self.wish, Fact::Missed);
    }

    /// Moves the playhead. The buffer stays as far as it joins up with the new one, which ends at `horizon`.
    pub fn jump(&mut self, index: u32, horizon: u32, kit: &mut Kit, net: &mut Net<'_, '_>) {
        let end = self.first + self.blocks.len() as u32;
        let kept_from = if self.first < horizon { index.clamp(self.first, end) } else { end };
        self.cancel_where(|request| request.index < kept_from, net);
        self.write_off_before(kept_from, kit);
        self.blocks.drain(..(kept_from - self.first) as usize);
        (self.first..kept_from).for_each(|index| self.missing.remove(index));
        for earlier in (index..if kept_from < end { kept_from } else { index }).rev() {
            let want = self.begin_to_want(earlier, kit, net);
            self.blocks.push_front(want);
        }
        self.first = index;
        self.searcher.on_jump();
    }

    /// None of the blocks will be played.
    pub fn write_off(&self, kit: &mut Kit) {
        self.write_off_before(u32::MAX, kit);
    }

    fn write_off_before(&self, end: u32, kit: &mut Kit) {
        for (index, want) in (self.first..end).zip(&self.blocks) {
            kit.ledger.opened -= i64::from(matches!(want.progress, Progress::Awaited | Progress::Arriving));
            if want.was_fetched() {
                kit.ledger.unplayed_bytes += kit.rules.catalog.block_size(self.block(index)).bytes();
            }
        }
    }

    /// Takes back requests that have not failed, but are in the way.
    pub fn cancel_where(&mut self, matches: impl Fn(&Request) -> bool, net: &mut Net<'_, '_>) {
        while let Some(position) = self.requests.iter().rposition(&matches) {
            self.cancel(position, Reason::TooLate, net);
        }
    }

    /// Gives up requests that have had their time.
    pub fn expire(&mut self, net: &mut Net<'_, '_>) {
        let now = net.now();
        while let Some(position) =
            self.requests.iter().position(|request| request.timeout.min(request.too_late) <= now)
        {
            let silent = self.requests[position].first_byte.is_none();
            let request =
                self.cancel(position, if silent { Reason::PeerFailed } else { Reason::TooLate }, net);
            self.blame(&request);
        }
        self.searcher.close_span(false, now);
    }

    pub fn next_expiry(&self) -> Time {
        self.requests
            .iter()
            .fold(Time::NEVER, |next, request| next.min(request.timeout).min(request.too_late))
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
        self.missing.insert(request.index);
        let want = self.want(request.index);
        want.progress = Progress::Awaited;
        if !request.to_origin {
            want.reason = reason;
        }
        request
    }

    fn position(&self, ticket: Ticket) -> Option<usize> {
        self.requests.iter().position(|request| request.attempt == ticket.attempt)
    }

    fn blame(&mut self, request: &Request) {
        let want = self.want(request.index);
        let failures = if request.to_origin { &mut want.origin_failures } else { &mut want.peer_failures };
        *failures = failures.saturating_add(1);
        self.origin_failures += u32::from(request.to_origin);
        self.holders.forget(request.provider);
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

    pub fn on_first_byte(&mut self, from: Address, parcel: Parcel, now: Time) {
        let Some(position) = self.position(parcel.ticket) else { return };
        let request = &mut self.requests[position];
        (request.first_byte, request.timeout) = (Some(now), Time::NEVER);
        if request.to_origin {
            (self.origin_failures, self.origin_round_trip) = (0, now - request.sent);
        }
        self.want(parcel.block.index).progress = Progress::Arriving;
        self.holders.extend(from, parcel.block.index, parcel.holds_until);
    }

    /// Takes a whole block, and returns its provider if it was still wanted.
    pub fn on_last_byte(
        &mut self,
        parcel: Parcel,
        late: bool,
        kit: &mut Kit,
        net: &mut Net<'_, '_>,
    ) -> Option<Address> {
        let Request { index, provider, to_origin, first_byte, _span, .. } =
            self.requests.remove(self.position(parcel.ticket)?);
        let (now, size) = (net.now(), kit.rules.catalog.block_size(parcel.block));
        let first_byte = first_byte.unwrap_or(now);
        self.holders.measured(provider, size, now - first_byte);
        let want = self.want(index);
        want.progress = Progress::Here;
        let source = if to_origin { Source::Origin(want.reason) } else { Source::Peer };
        let (first_byte, last_byte) = (first_byte - want.first_asked, now - want.first_asked);
        debug!(block = index, from = provider.node.0, ?source, late, "block arrived");
        kit.record(self.wish, Fact::Block { index, source, size, late, first_byte, last_byte });
        kit.arrived(self.view, parcel, net);
        self.has_grown = true;
        Some(provider)
    }

    /// Asks for a missing block. The first byte must come within `timeout`, and the last by `too_late`.
    pub fn request(
        &mut self,
        index: u32,
        provider: Address,
        (timeout, too_late): (Time, Time),
        kit: &Kit,
        net: &mut Net<'_, '_>,
    ) {
        let now = net.now();
        self.attempts = self.attempts.wrapping_add(1);
        self.missing.remove(index);

        self.requests.push(Request {
            attempt: self.attempts,
            index,
            provider,
            to_origin: Some(provider) == kit.rules.origin,
            sent: now,
            first_byte: None,
            timeout: now + timeout,
            too_late,
            _span: debug_span!("transfer", block = index, from = provider.node.0),
        });
        let want = self.want(index);
        want.first_asked = want.first_asked.min(now);
        let (ticket, (_, downlink)) =
            (Ticket { view: self.view, attempt: self.attempts }, net.interface().rates());
        net.send(provider, Message::Request { ticket, block: self.block(index), downlink });
    }
}
