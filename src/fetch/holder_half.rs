//! The trait for the half of a selection that runs at a holder.

use std::sync::Arc;

use super::capacity::UploadCapacity;
use super::data_channels::DataChannels;
use super::holders::HolderStatus;
use super::io::UploadIo;
use super::protocol::PeerMessage;
use super::settings::FetchConfig;
use crate::discovery::ViewId;
use crate::model::{Address, BlockSet, Catalog, Random, Rate, Time, TitleId};
use crate::network::PartMessage;

/// A view at another peer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RemoteView {
    /// Its peer.
    pub peer: Address,
    /// Which of that peer's views it is.
    pub view: ViewId,
    /// What it plays.
    pub title: TitleId,
}

/// The holder's half of a selection: it answers the viewer's half. Each peer has one, from its
/// coming online until it goes offline.
///
/// The peer serves and refuses requests by itself, so no hook is required.
#[allow(unused_variables)]
pub trait HolderHalf: Send {
    /// A viewer's half has sent a message.
    fn on_message(&mut self, from: RemoteView, message: &dyn PartMessage, cx: &mut HolderContext<'_>) {}

    /// A view has requested a block, and is about to be served or refused.
    fn on_request(&mut self, from: RemoteView, cx: &mut HolderContext<'_>) {}

    /// A request has been answered or an upload has ended, so there may be more room, or less.
    fn on_load_changed(&mut self, cx: &mut HolderContext<'_>) {}

    /// A timer set with [`HolderContext::set_timer`] is due.
    fn on_timer(&mut self, token: u64, cx: &mut HolderContext<'_>) {}

    /// One of this peer's own views has got a block, if it `has_grown`, or else the blocks that it is
    /// `loading` from the origin have changed.
    fn on_progress(
        &mut self,
        title: TitleId,
        has_grown: bool,
        loading: &BlockSet,
        cx: &mut HolderContext<'_>,
    ) {
    }

    /// This peer has stopped watching a title.
    fn on_stopped_watching(&mut self, title: TitleId, cx: &mut HolderContext<'_>) {}

    /// The peer is about to leave in good order. A crash gives no such warning.
    fn leaving(&mut self, cx: &mut HolderContext<'_>) {}

    /// A message or progress will soon come. It may [prefetch](crate::plugin::prefetch) what it points
    /// to, which changes only the speed.
    fn prefetch(&self) {}
}

/// A peer, as the holder's half of its selection sees it. Naming a peer or a title that does not
/// exist ends the run.
pub struct HolderContext<'a> {
    pub(super) capacity: &'a mut UploadCapacity,
    pub(super) channels: Option<&'a mut DataChannels>,
    pub(super) config: &'a FetchConfig,
    pub(super) io: &'a mut dyn UploadIo,
}

impl HolderContext<'_> {
    /// The emulated time.
    pub fn now(&self) -> Time {
        self.io.now()
    }

    /// The titles.
    pub fn catalog(&self) -> &Catalog {
        &self.config.catalog
    }

    /// The scenario's `fetch.timeout`.
    pub fn timeout(&self) -> Time {
        self.config.settings.timeout
    }

    /// The random stream of the peer's selection. Any other source of chance makes runs unrepeatable.
    pub fn random(&mut self) -> &mut Random {
        self.io.random()
    }

    /// Sends a message to the viewer's half of a view.
    pub fn send(&mut self, to: RemoteView, message: Arc<dyn PartMessage>) {
        to.peer.node.assert_among(self.config.peers);
        if let Some(waiting) = self.waiting_news(to) {
            *waiting = None;
        }
        self.io.send(to.peer, PeerMessage::ToViewer(to.view, message));
    }

    /// Likewise, but behind what a cancel has left in the view's
    /// [send buffer](super::SelectionFactory::with_send_buffer). If it has to wait, any later message for the view takes its place.
    pub fn send_news(&mut self, to: RemoteView, message: Arc<dyn PartMessage>) {
        match self.waiting_news(to) {
            Some(waiting) => *waiting = Some(PeerMessage::ToViewer(to.view, message)),
            None => self.send(to, message),
        }
    }

    fn waiting_news(&mut self, to: RemoteView) -> Option<&mut Option<PeerMessage>> {
        self.channels.as_mut()?.news_for(to.peer, to.view)
    }

    /// Has [`HolderHalf::on_timer`] called at `time`, unless the peer has gone offline by then.
    pub fn set_timer(&mut self, time: Time, token: u64) {
        self.io.set_timer(time, token);
    }

    /// False for a free rider, and for a peer whose uplink has long been useless.
    pub fn shares(&self) -> bool {
        self.io.shares()
    }

    /// What this peer can give of a title.
    pub fn status(&self, title: TitleId) -> HolderStatus {
        self.assert_exists(title);
        HolderStatus {
            blocks: self.io.held(title),
            loading: BlockSet::default(),
            spare: Rate::from_bits_per_sec(self.io.uplink().bits_per_sec() / f64::from(self.uploads() + 1)),
            growing: self.io.shares() && self.io.is_watching(title),
        }
    }

    /// How many uploads are under way or reserved.
    pub fn uploads(&self) -> u32 {
        self.capacity.active()
    }

    /// Whether one more request for a block of this title would be served.
    pub fn has_room(&mut self, title: TitleId) -> bool {
        self.capacity.has_room(self.config.catalog.title(title).bitrate, self.io.uplink(), self.io.now())
    }

    /// Keeps room for a view's requests, which are then never refused as busy. It lapses if none comes
    /// for as long as a buffer and three blocks play.
    pub fn reserve(&mut self, view: RemoteView) {
        let title = self.config.catalog.title(view.title);
        let lease = self.config.player.buffer + title.usual_block_time() * 3;
        self.capacity.reserve((view.peer, view.view), title.bitrate, lease, self.io.now());
    }

    /// Ends a view's reservation, and drops what its cancels have left in the send buffer.
    pub fn release(&mut self, view: RemoteView) {
        if let Some(channels) = &mut self.channels {
            channels.close(view.peer, view.view, self.io);
        }
        self.capacity.release((view.peer, view.view));
    }

    /// Tells the cache policy that someone wants a title.
    pub fn note_demand(&mut self, title: TitleId) {
        self.assert_exists(title);
        self.io.note_demand(title);
    }

    /// Whether the cache policy thinks a title worth another copy.
    pub fn recommends(&mut self, title: TitleId) -> bool {
        self.assert_exists(title);
        self.io.recommends(title)
    }

    fn assert_exists(&self, title: TitleId) {
        self.config.catalog.assert_has(title.block(0));
    }
}

impl std::fmt::Debug for HolderContext<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("HolderContext").field("now", &self.now()).finish_non_exhaustive()
    }
}
