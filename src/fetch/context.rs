//! What the viewer's half of a selection can see and do.

use std::sync::Arc;

use super::blame::{self, OwnLinks};
use super::buffer::Attempts;
use super::fetcher::{Fetcher, Transfer};
use super::holders::Holders;
use super::io::ViewIo;
use super::player::Player;
use super::protocol::PeerMessage;
use crate::cache::Store;
use crate::discovery::Need;
use crate::metrics::Reason;
use crate::model::{Address, BlockId, BlockSet, NodeId, Random, Rate, Size, Time, Title};
use crate::network::{PartMessage, SiteMap};

/// One view, as its selection sees it. Blocks are named by their index in the view's title. With a ladder,
/// each rendition has a selection of its own, to which it is a title like any other.
///
/// A call that names a peer that does not exist, or a block that the view does not want, ends the run.
pub struct SelectionContext<'a> {
    pub(super) fetcher: &'a mut Fetcher,
    pub(super) player: &'a Player,
    pub(super) io: &'a mut dyn ViewIo,
    pub(super) now: Time,
    /// The earliest time that has been asked for with [`Self::wake_at`].
    pub(super) alarm: Time,
}

impl SelectionContext<'_> {
    /// The emulated time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// This peer.
    pub fn me(&self) -> NodeId {
        self.io.me()
    }

    /// The peer's downlink.
    pub fn downlink(&self) -> Rate {
        self.io.downlink()
    }

    /// The title that is being watched.
    pub fn title(&self) -> &Title {
        &self.fetcher.title
    }

    /// The bitrate of its highest rendition.
    pub fn top_bitrate(&self) -> Rate {
        let catalog = &self.fetcher.config.catalog;
        let title = self.fetcher.request.title;
        catalog.title(catalog.rendition(title, catalog.rungs(title) - 1)).bitrate
    }

    /// One of its blocks.
    pub fn block(&self, index: u32) -> BlockId {
        self.assert_exists(index);
        self.fetcher.block(index)
    }

    /// The scenario's `fetch.timeout`.
    pub fn timeout(&self) -> Time {
        self.fetcher.config.settings.timeout
    }

    /// The random stream of the peer's selection. Any other source of chance makes runs unrepeatable.
    pub fn random(&mut self) -> &mut Random {
        self.io.random()
    }

    /// Who is in which site, if the scenario's `discovery.locality` asks for that.
    pub fn sites(&self) -> &SiteMap {
        &self.fetcher.config.sites
    }

    /// The peer's cache.
    pub fn store(&self) -> &Store {
        self.io.store()
    }

    /// What the view knows of the title's holders.
    pub fn holders(&self) -> &Holders {
        &self.fetcher.holders
    }

    /// Likewise, to note what a holder has said.
    pub fn holders_mut(&mut self) -> &mut Holders {
        &mut self.fetcher.holders
    }

    /// The holders and the random stream at once, to draw among them.
    pub fn holders_and_random(&mut self) -> (&Holders, &mut Random) {
        (&self.fetcher.holders, self.io.random())
    }

    /// Sends a message to the holder's half of this selection at another peer.
    pub fn send(&mut self, holder: Address, message: Arc<dyn PartMessage>) {
        holder.node.assert_among(self.fetcher.config.peers);
        self.io.send(holder, PeerMessage::ToHolder(self.fetcher.view, self.fetcher.request.title, message));
    }

    /// Tells the cache policy whether a provider's policy thinks the title worth another copy.
    pub fn advise_policy(&mut self, recommended: bool) {
        self.io.advised(self.fetcher.request.title, recommended);
    }
}

/// These are for a [`Scheduler`](super::Scheduler), which makes the requests itself.
impl SelectionContext<'_> {
    /// The blocks that are wanted, and neither here, requested nor given up.
    pub fn missing(&self) -> &BlockSet {
        self.fetcher.buffer.missing()
    }

    /// The requests under way.
    pub fn transfers(&self) -> &[Transfer] {
        self.fetcher.transfers()
    }

    /// How many blocks ahead of the playhead are here or on their way.
    pub fn secured(&self) -> u32 {
        self.fetcher.buffer.end() - self.fetcher.buffer.first() - self.missing().len()
    }

    /// What has been tried for a wanted block.
    pub fn attempts(&self, index: u32) -> Attempts {
        self.fetcher.buffer.get(index).attempts
    }

    /// Whether the view has every block that it will ever want, unless its viewer seeks.
    pub fn is_complete(&self) -> bool {
        self.fetcher.unsettled() == 0 && self.player.wants_no_more(self.fetcher.buffer.end(), self.now)
    }

    /// The first block that the playhead has not passed.
    pub fn playhead(&self) -> u32 {
        self.player.next_block()
    }

    /// False before play starts, and during a stall or a seek.
    pub fn is_playing(&self) -> bool {
        self.player.is_playing()
    }

    /// When a wanted block must be whole, for play to go on.
    pub fn deadline(&self, index: u32) -> Time {
        self.assert_exists(index);
        assert!(index >= self.playhead(), "it named block {index}, which the playhead has passed");
        self.player.deadline(index)
    }

    /// The first block that is neither due within `window`, nor needed for play to start or resume.
    pub fn due_within(&self, window: Time) -> u32 {
        self.player.due_within(window, self.now)
    }

    /// Whether the scenario has an origin.
    pub fn has_origin(&self) -> bool {
        self.fetcher.config.has_origin
    }

    /// Whether there is an origin, and it has not failed this view since it last answered.
    pub fn is_origin_up(&self) -> bool {
        self.has_origin() && self.fetcher.origin_failures == 0
    }

    /// By `fetch.origin_first`, the blocks before this one come from the origin. It is 0 while that is not up.
    pub fn origin_first_end(&self) -> u32 {
        match self.fetcher.config.settings.origin_first {
            blocks @ 1.. if self.is_origin_up() => self.player.first_block().saturating_add(blocks),
            _ => 0,
        }
    }

    /// Has the scheduler called again by then.
    pub fn wake_at(&mut self, time: Time) {
        self.alarm = self.alarm.min(time);
    }

    /// Asks discovery for holders of a block, unless the last search is under `fetch.look_again` old.
    pub fn look_for_holders(&mut self, index: u32) {
        let need = self.need(index, self.now);
        self.fetcher.searcher.look_again(need, true, self.now, self.io);
    }

    /// Likewise, for a view that also wants others to find it at once.
    pub fn announce(&mut self, index: u32) {
        let need = Need { announces: true, ..self.need(index, self.now) };
        self.fetcher.searcher.look_again(need, true, self.now, self.io);
    }

    pub(super) fn need(&self, index: u32, wanted_at: Time) -> Need {
        Need { view: self.fetcher.view, block: self.block(index), wanted_at, announces: false }
    }

    /// Requests a missing block of a peer. It is missing again if it is not whole by `give_up_at`.
    pub fn ask_peer(&mut self, index: u32, holder: Address, give_up_at: Time) {
        self.assert_missing(index);
        holder.node.assert_among(self.fetcher.config.peers);
        assert!(holder.node != self.me(), "it asked its own peer for block {index}");
        self.fetcher.request(index, holder, self.timeout(), give_up_at, self.io);
    }

    /// Likewise, for a block that comes as messages of one size, of which only whole ones count. It is
    /// missing again once `fetch.timeout` passes without one. The holder stays known, with one more of
    /// its [`timeouts`](super::Holder::timeouts).
    pub fn ask_peer_in_messages(&mut self, index: u32, holder: Address, message: Size) {
        self.ask_peer(index, holder, Time::NEVER);
        self.fetcher.expect_messages(message);
    }

    /// Requests a missing block of the origin, whose first byte must come within `timeout`.
    /// If a known holder has it, the results say that peers would have been too late.
    pub fn ask_origin(&mut self, index: u32, timeout: Time) {
        self.assert_missing(index);
        if index < self.origin_first_end() || self.holders().holding(index).next().is_some() {
            self.fetcher.buffer.get_mut(index).reason = Reason::TooLate;
        } else if self.holders().are_all_out_of_reach() {
            self.fetcher.buffer.get_mut(index).reason = Reason::Unreachable;
        }
        self.request_from_origin(index, timeout);
    }

    pub(super) fn request_from_origin(&mut self, index: u32, timeout: Time) {
        self.assert_missing(index);
        let origin = self.io.upstream().expect("it asked the origin, and this scenario has none");
        self.fetcher.buffer.get_mut(index).reason = blame::reason_for_origin(self.fetcher, index, &*self.io);
        self.fetcher.request(index, origin, timeout, Time::NEVER, self.io);
    }

    /// Takes back the request for a block, if there is one. The block is then missing.
    pub fn cancel(&mut self, index: u32) {
        self.assert_exists(index);
        self.fetcher.cancel_where(|transfer| transfer.index == index, self.io);
    }

    /// Has play go on without a missing block.
    pub fn give_up(&mut self, index: u32) {
        self.assert_missing(index);
        let obstacle = blame::obstacle(self.fetcher, self.player, Some(index), OwnLinks::of(&*self.io));
        self.fetcher.give_up(index, obstacle, self.io);
        // The player may have been waiting for it.
        if !self.player.is_playing() {
            self.wake_at(self.now);
        }
    }

    fn assert_exists(&self, index: u32) {
        assert!(index < self.fetcher.title.blocks, "it named block {index}, which does not exist");
    }

    fn assert_missing(&self, index: u32) {
        self.assert_exists(index);
        assert!(self.missing().contains(index), "it named block {index}, which the view is not missing");
    }

    /// Of the transfers that `among` picks, gives up those that are slow and will be late, where
    /// another provider should take under half as long. Returns the first that has no such provider.
    pub fn leave_slow_providers(&mut self, among: impl Fn(&Transfer) -> bool) -> Option<u32> {
        let mut stranded = None;
        for position in (0..self.transfers().len()).rev() {
            let transfer = &self.transfers()[position];
            let Transfer { index, from_origin, .. } = *transfer;
            let Some(end) = transfer.slow_until.filter(|&end| end > self.deadline(index)) else { continue };
            if !among(transfer) || (from_origin && self.attempts(index).left_origin) {
                continue;
            }
            if self.time_elsewhere(transfer).is_some_and(|time| self.now + time * 2 < end) {
                self.fetcher.buffer.get_mut(index).attempts.left_origin |= from_origin;
                self.fetcher.abandon(position, Reason::TooLate, self.io);
            } else {
                stranded = Some(index);
            }
        }
        stranded
    }

    /// How long the best other provider should take for a transfer's block.
    fn time_elsewhere(&self, transfer: &Transfer) -> Option<Time> {
        let size = self.title().block_size(transfer.index);
        let downlink = self.downlink();
        let others = self.holders().holding(transfer.index);
        let others =
            others.filter(|holder| holder.address != transfer.provider && holder.busy_until <= self.now);
        let from_peers = others.map(|holder| {
            holder.round_trip.unwrap_or_default() + self.holders().transfer_time(Some(holder), size, downlink)
        });
        let is_origin_open = self.is_origin_up() && !transfer.from_origin;
        from_peers.chain(is_origin_open.then(|| self.player.block_time().max(downlink.time_for(size)))).min()
    }
}

impl std::fmt::Debug for SelectionContext<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SelectionContext").field("now", &self.now).finish_non_exhaustive()
    }
}
