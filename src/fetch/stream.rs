//! What a view has for one rendition: a fetcher, and the scheduler that drives it.

use std::sync::Arc;

use super::context::SelectionContext;
use super::factory::SelectionFactory;
use super::fetcher::Fetcher;
use super::io::ViewIo;
use super::player::Player;
use super::scheduler::Scheduler;
use super::settings::FetchConfig;
use crate::discovery::ViewId;
use crate::model::{Address, BlockSet, Part, Time, TitleId};
use crate::network::PartMessage;
use crate::workload::ViewRequest;

/// What a view has to tell the holder's half of its own peer, about one rendition.
pub enum StreamNews<'a> {
    /// As [`super::HolderHalf::on_progress`].
    Progress {
        has_grown: bool,
        loading: &'a BlockSet,
    },
    Closed,
}

/// To discovery, selection and cache policy, each stream is a view of a title of its own.
pub struct RungStream {
    pub fetcher: Fetcher,
    pub scheduler: Box<dyn Scheduler>,
}

impl RungStream {
    /// `request` names the rendition, and `first` is the block at the playhead.
    pub fn open(
        id: ViewId,
        request: ViewRequest,
        first: u32,
        config: &Arc<FetchConfig>,
        selection: &SelectionFactory,
        io: &mut impl ViewIo,
    ) -> Self {
        io.view_began(request.title);
        Self {
            fetcher: Fetcher::new(id, request, first, Arc::clone(config)),
            scheduler: Part::Selection.run(|| selection.viewer_half()),
        }
    }

    pub fn rendition(&self) -> TitleId {
        self.fetcher.request.title
    }

    /// Calls one of the scheduler's hooks, and returns when it wants to be woken.
    pub fn tell(
        &mut self,
        player: &Player,
        io: &mut impl ViewIo,
        hook: impl FnOnce(&mut dyn Scheduler, &mut SelectionContext<'_>),
    ) -> Time {
        let now = io.now();
        let mut cx = SelectionContext { fetcher: &mut self.fetcher, player, io, now, alarm: Time::NEVER };
        Part::Selection.run(|| hook(&mut *self.scheduler, &mut cx));
        cx.alarm
    }

    /// Hands over what has happened since the last call.
    #[inline]
    pub fn take_news(&mut self, tell: &mut impl FnMut(TitleId, StreamNews<'_>)) {
        let rendition = self.rendition();
        if let Some((has_grown, loading)) = self.fetcher.take_progress() {
            tell(rendition, StreamNews::Progress { has_grown, loading });
        }
    }

    /// From the holder's half of the selection.
    pub fn on_message(
        &mut self,
        from: Address,
        message: &dyn PartMessage,
        player: &Player,
        io: &mut impl ViewIo,
    ) {
        let from = self.fetcher.holders.known_as(from);
        self.tell(player, io, |scheduler, cx| scheduler.on_message(from, message, cx));
    }

    /// A `tidy` close tells the providers so.
    pub fn close(&mut self, tidy: bool, player: &Player, io: &mut impl ViewIo) {
        io.view_ended(self.fetcher.view, self.rendition());
        if tidy {
            self.fetcher.cancel_where(|_| true, io);
            self.tell(player, io, |scheduler, cx| scheduler.finish(cx));
        }
    }
}
