//! Gets one view's blocks. It makes the requests that a scheduler decides on, and deals with their
//! answers, time-outs and failures.

mod answers;
mod message_watch;
mod partial;
mod timeouts;

use std::sync::Arc;

use message_watch::MessageWatch;
use partial::PartialBlocks;
use smallvec::SmallVec;
use tracing::{debug, debug_span};

use super::buffer::Buffer;
use super::holders::Holders;
use super::io::{Books, Network, ViewCache};
use super::player::Progress;
use super::protocol::{PeerMessage, RequestId};
use super::searcher::Searcher;
use super::settings::FetchConfig;
use crate::discovery::ViewId;
use crate::metrics::{Obstacle, Reason, Source, ViewEvent, ViewRecord};
use crate::model::{Address, BlockId, BlockSet, BoxedSpan, Rate, Size, Time, Title};
use crate::workload::ViewRequest;

/// How long a holder that had no room is left alone.
const REST: Time = Time::from_secs(1);

/// A block that has been requested, and is not whole yet.
#[derive(Debug)]
pub struct Transfer {
    /// Which block of the title.
    pub index: u32,
    /// Who was asked.
    pub provider: Address,
    /// Whether that is the origin, or an edge in its place.
    pub from_origin: bool,
    /// When its first byte came.
    pub first_byte: Option<Time>,
    attempt: u32,
    sent: Time,
    /// It has failed if no byte has come by then, or with a `watch`, no further message.
    timeout: Time,
    watch: Option<Box<MessageWatch>>,
    /// It makes way for the origin then.
    too_late: Time,
    /// When it will be whole, if its provider is slow.
    pub(super) slow_until: Option<Time>,
    /// The viewer's downlink at its lowest since the request.
    least_downlink: Rate,
    _span: BoxedSpan,
}

impl Transfer {
    fn expiry(&self) -> Time {
        if self.first_byte.is_some() && self.watch.is_none() {
            self.too_late
        } else {
            self.timeout.min(self.too_late)
        }
    }
}

pub struct Fetcher {
    pub view: ViewId,
    pub request: ViewRequest,
    pub title: Title,
    pub config: Arc<FetchConfig>,
    pub buffer: Buffer,
    transfers: SmallVec<[Transfer; 1]>,
    attempts: u32,
    partial: PartialBlocks,
    pub holders: Holders,
    pub searcher: Searcher,
    /// Requests in a row that the origin has not served. While there are any, peers get every chance.
    pub origin_failures: u32,
    pub origin_round_trip: Time,
    /// When the next block in order is looked at again, if no news comes before.
    pub waits_until: Time,
    /// Why the last block that was given up did not come.
    pub last_obstacle: Obstacle,
    /// Whether a block has arrived, and whether a transfer from the origin has begun or ended, since
    /// [`Self::take_progress`].
    has_grown: bool,
    origin_changed: bool,
    loading: BlockSet,
}

impl Fetcher {
    pub fn new(view: ViewId, request: ViewRequest, first: u32, config: Arc<FetchConfig>) -> Self {
        let title = config.catalog.title(request.title).clone();
        Self {
            view,
            request,
            buffer: Buffer::new(first, config.catalog.rung_of(request.title)),
            transfers: SmallVec::new(),
            attempts: 0,
            partial: PartialBlocks::default(),
            holders: Holders::new(title.bitrate),
            searcher: Searcher::new(&config),
            origin_failures: 0,
            origin_round_trip: Time::ZERO,
            waits_until: Time::NEVER,
            last_obstacle: Obstacle::TooSoon,
            has_grown: false,
            origin_changed: false,
            loading: BlockSet::default(),
            title,
            config,
        }
    }

    pub fn block(&self, index: u32) -> BlockId {
        self.request.title.block(index)
    }

    /// A block of any rung of the title.
    pub fn block_at(&self, rung: usize, index: u32) -> BlockId {
        if rung == self.buffer.rung() {
            return self.block(index);
        }
        self.config.catalog.rendition(self.request.title, rung).block(index)
    }

    /// A view has an id for each rung of its title, in a row.
    pub fn view_at(&self, rung: usize) -> ViewId {
        ViewId(self.view.0.wrapping_sub(self.buffer.rung() as u32).wrapping_add(rung as u32))
    }

    /// Gives the buffer to the fetcher of another rung, with what is known of the origin.
    pub fn hand_over(&mut self, next: &mut Self) {
        self.buffer.hand_over(&mut next.buffer);
        next.attempts = self.attempts;
        next.origin_failures = self.origin_failures;
        next.origin_round_trip = self.origin_round_trip;
        next.last_obstacle = self.last_obstacle;
    }

    pub fn request_id(&self, transfer: &Transfer) -> RequestId {
        RequestId { view: self.view, attempt: transfer.attempt }
    }

    /// The bytes of a block that have been kept from transfers that broke off.
    pub fn offset(&self, index: u32) -> u32 {
        self.partial.offset(index)
    }

    /// How much a transfer has brought.
    pub fn received(&self, transfer: &Transfer, net: &(impl Network + ?Sized)) -> Size {
        let arrived = net.arrived(transfer.provider.node, self.request_id(transfer));
        arrived.filter(|_| transfer.first_byte.is_some()).unwrap_or_default()
    }

    pub fn transfers(&self) -> &[Transfer] {
        &self.transfers
    }

    pub fn unsettled(&self) -> usize {
        self.buffer.missing().len() as usize + self.transfers.len()
    }

    /// The first block that is wanted, and neither here nor given up.
    pub fn first_awaited(&self) -> Option<u32> {
        self.transfers.iter().map(|transfer| transfer.index).chain(self.buffer.missing().first()).min()
    }

    pub fn record(&self, event: ViewEvent, books: &mut (impl Books + ?Sized)) {
        books.ledger().records.push(ViewRecord { title: self.request.title, rank: self.request.rank, event });
    }

    /// Wants every block before `horizon`.
    pub fn want_until(&mut self, horizon: u32, io: &mut (impl ViewCache + Books)) {
        for index in self.buffer.end()..horizon {
            let is_cached = self.take_from_cache(index, io);
            self.buffer.push_back(is_cached);
        }
    }

    /// Counts a block that was put into the buffer because it was cached, or misses it if it has since left.
    pub fn count_if_own(&mut self, index: u32, io: &mut (impl ViewCache + Books)) {
        let block = self.buffer.get(index);
        if block.progress == Progress::Here && !block.was_fetched() && !self.take_from_cache(index, io) {
            self.buffer.mark_missing(index);
        }
    }

    fn take_from_cache(&self, index: u32, io: &mut (impl ViewCache + Books)) -> bool {
        io.ledger().opened += 1;
        let is_cached = io.play_cached(self.block(index)) && self.config.settings.own_copy;
        if is_cached {
            let event = ViewEvent::Block {
                index,
                source: Source::Own,
                size: self.title.block_size(index),
                late: false,
                first_byte: Time::ZERO,
                last_byte: Time::ZERO,
            };
            self.record(event, io);
        }
        is_cached
    }

    /// The playhead has passed the first block.
    pub fn shift(&mut self, cache: &mut impl ViewCache) {
        let index = self.buffer.first();
        let passed = self.buffer.pop_front();
        let rung = passed.as_ref().map_or(self.buffer.rung(), |block| block.rung.into());
        let fetched = passed.is_some_and(|block| block.was_fetched());
        cache.played(self.view_at(rung), self.block_at(rung, index), fetched);
    }

    pub fn give_up(&mut self, index: u32, obstacle: Obstacle, io: &mut (impl Network + Books + ?Sized)) {
        debug!(block = index, "block missed");
        self.cancel_where(|transfer| transfer.index == index, io);
        self.buffer.mark_lost(index);
        self.last_obstacle = obstacle;
        self.record(ViewEvent::Missed(obstacle), io);
    }

    /// Moves the playhead. The buffer stays as far as it joins up with the new one, which ends at `horizon`.
    pub fn jump(&mut self, index: u32, horizon: u32, io: &mut (impl Network + ViewCache + Books)) {
        let end = self.buffer.end();
        let kept_from =
            if self.buffer.first() < horizon { index.clamp(self.buffer.first(), end) } else { end };
        self.cancel_where(|transfer| transfer.index < kept_from, io);
        self.write_off_before(kept_from, io);
        if kept_from == end {
            self.buffer.restart_at(index);
        }
        for earlier in (index..self.buffer.first()).rev() {
            let is_cached = self.take_from_cache(earlier, io);
            self.buffer.push_front(is_cached);
        }
        self.searcher.on_jump();
    }

    /// Drops the blocks before `end`, which will never play.
    pub fn write_off_before(&mut self, end: u32, books: &mut impl Books) {
        for index in self.buffer.first()..end {
            let Some(block) = self.buffer.pop_front() else { return };
            books.ledger().opened -= i64::from(block.is_unsettled());
            if block.was_fetched() {
                books.ledger().unplayed_bytes +=
                    self.config.catalog.block_size(self.block_at(block.rung.into(), index)).bytes();
            }
        }
    }

    /// Asks for a missing block. The first byte must come within `timeout`, and the last by `too_late`.
    pub fn request(
        &mut self,
        index: u32,
        provider: Address,
        timeout: Time,
        too_late: Time,
        net: &mut (impl Network + ?Sized),
    ) {
        let now = net.now();
        let downlink = net.downlink();
        let stated = net.downlink_for(provider.node);
        let from_origin = provider.node.0 >= self.config.peers;
        self.attempts = self.attempts.wrapping_add(1);
        self.origin_changed |= from_origin;
        self.buffer.mark_requested(index, now);
        self.transfers.push(Transfer {
            index,
            provider,
            from_origin,
            first_byte: None,
            attempt: self.attempts,
            sent: now,
            timeout: now + timeout,
            watch: None,
            too_late,
            slow_until: None,
            least_downlink: downlink,
            _span: debug_span!("transfer", block = index, from = provider.node.0).into(),
        });
        let id = RequestId { view: self.view, attempt: self.attempts };
        net.send(
            provider,
            PeerMessage::Request {
                id,
                block: self.block(index),
                offset: self.offset(index),
                downlink: stated,
                rank: self.request.rank,
            },
        );
    }

    /// Has the last request time out whenever `fetch.timeout` passes without a `message` of it.
    pub fn expect_messages(&mut self, message: Size) {
        if let Some(transfer) = self.transfers.last_mut() {
            transfer.watch = Some(Box::new(MessageWatch::new(message)));
        }
    }

    /// Takes back requests that have not failed, but are in the way.
    pub fn cancel_where(&mut self, matches: impl Fn(&Transfer) -> bool, net: &mut (impl Network + ?Sized)) {
        while let Some(position) = self.transfers.iter().rposition(&matches) {
            self.cancel(position, Reason::TooLate, net);
        }
    }

    /// Takes back a request whose provider has failed, and forgets that provider.
    pub fn abandon(&mut self, position: usize, reason: Reason, net: &mut (impl Network + ?Sized)) {
        let transfer = self.cancel(position, reason, net);
        self.count_failure(&transfer);
    }

    /// Under `fetch.resume`, keeps what has `arrived` of a transfer that ends early.
    fn keep_part(&mut self, transfer: &Transfer, arrived: Size) {
        let part = transfer.watch.as_ref().map_or(arrived, |watch| watch.whole_messages(arrived));
        if self.config.settings.resume == Some(true) && part.bytes() > 0 {
            self.partial.forget_before(self.buffer.first());
            self.partial.keep(transfer.index, part, transfer.from_origin);
        }
    }

    fn cancel(&mut self, position: usize, reason: Reason, net: &mut (impl Network + ?Sized)) -> Transfer {
        let transfer = self.withdraw(position, reason);
        self.keep_part(&transfer, self.received(&transfer, net));
        net.send(transfer.provider, PeerMessage::Cancel(self.request_id(&transfer)));
        transfer
    }

    /// Makes a requested block wait for another provider.
    fn withdraw(&mut self, position: usize, reason: Reason) -> Transfer {
        let transfer = self.transfers.remove(position);
        debug!(block = transfer.index, from = transfer.provider.node.0, ?reason, "request given up");
        self.buffer.mark_missing(transfer.index);
        self.origin_changed |= transfer.from_origin;
        if !transfer.from_origin {
            self.buffer.get_mut(transfer.index).reason = reason;
        }
        transfer
    }

    fn position(&self, request: RequestId) -> Option<usize> {
        self.transfers.iter().position(|transfer| transfer.attempt == request.attempt)
    }

    fn count_failure(&mut self, transfer: &Transfer) {
        let attempts = &mut self.buffer.get_mut(transfer.index).attempts;
        if transfer.from_origin {
            attempts.origin_failures = attempts.origin_failures.saturating_add(1);
            self.origin_failures += 1;
        } else {
            attempts.peer_failures = attempts.peer_failures.saturating_add(1);
        }
        self.holders.forget(transfer.provider);
    }

    /// If either has changed since the last call: whether a block has arrived, and the blocks that
    /// are coming from the origin.
    #[inline]
    pub fn take_progress(&mut self) -> Option<(bool, &BlockSet)> {
        let has_grown = std::mem::take(&mut self.has_grown);
        let has_changed = std::mem::take(&mut self.origin_changed) && self.update_loading();
        (has_grown || has_changed).then_some((has_grown, &self.loading))
    }

    /// Says whether that is a change.
    fn update_loading(&mut self) -> bool {
        let from_origin = self.transfers.iter().filter(|transfer| transfer.from_origin);
        let loading: BlockSet = from_origin.map(|transfer| transfer.index).collect();
        std::mem::replace(&mut self.loading, loading) != self.loading
    }
}
