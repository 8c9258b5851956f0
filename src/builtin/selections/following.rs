//! Viewers that follow a holder, and are sent its buffer map whenever that changes.

use std::sync::Arc;

use smallvec::SmallVec;

use super::probing::{Holds, ProbeResponder, Release, SHORT_MESSAGE};
use crate::plugin::{
    BlockSet, HolderContext, HolderHalf, PartMessage, Payload, RemoteView, Size, Time, TitleId, prefetch,
};

/// Asks for a holder's status, now and whenever it changes.
pub struct Follow;

impl Payload for Follow {
    fn kind(&self) -> &'static str {
        "follow"
    }

    fn size(&self) -> Size {
        SHORT_MESSAGE
    }
}

/// The holder's half. It answers probes too.
pub struct Followers {
    /// Whether followers also hear which blocks are coming from the origin.
    tells_loading: bool,
    /// Each with the time by which its view must have ended.
    views: SmallVec<[(RemoteView, Time); 6]>,
}

impl Followers {
    pub fn new(tells_loading: bool) -> Self {
        Self { tells_loading, views: SmallVec::new() }
    }

    fn tell(&mut self, title: TitleId, loading: Option<&BlockSet>, cx: &mut HolderContext<'_>) {
        self.views.retain(|(_, until)| cx.now() < *until);
        let mut holds: Option<Arc<dyn PartMessage>> = None;
        for &(follower, _) in self.views.iter().filter(|(follower, _)| follower.title == title) {
            let holds = holds.get_or_insert_with(|| {
                let mut status = cx.status(title);
                status.loading = loading.cloned().unwrap_or_default();
                Arc::new(Holds(status))
            });
            match loading {
                Some(_) => cx.send_news(follower, Arc::clone(holds)),
                None => cx.send(follower, Arc::clone(holds)),
            }
        }
    }
}

impl HolderHalf for Followers {
    fn on_message(&mut self, from: RemoteView, message: &dyn PartMessage, cx: &mut HolderContext<'_>) {
        if message.read::<Follow>().is_some() {
            let title = cx.catalog().title(from.title);
            self.views.retain(|(follower, _)| *follower != from);
            if cx.shares() {
                self.views.push((from, cx.now() + title.usual_block_time() * title.blocks));
            }
            cx.send(from, Arc::new(Holds(cx.status(from.title))));
        } else if message.read::<Release>().is_some() {
            cx.release(from);
            self.views.retain(|(follower, _)| *follower != from);
        } else {
            ProbeResponder.on_message(from, message, cx);
        }
    }

    fn on_progress(
        &mut self,
        title: TitleId,
        has_grown: bool,
        loading: &BlockSet,
        cx: &mut HolderContext<'_>,
    ) {
        if self.tells_loading {
            self.tell(title, Some(loading), cx);
        } else if has_grown {
            self.tell(title, None, cx);
        }
    }

    /// Followers hear what is left of the title, and that no more will come.
    fn on_stopped_watching(&mut self, title: TitleId, cx: &mut HolderContext<'_>) {
        self.tell(title, None, cx);
        self.views.retain(|(follower, _)| follower.title != title);
    }

    fn prefetch(&self) {
        prefetch(&self.views[..]);
    }

    fn leaving(&mut self, cx: &mut HolderContext<'_>) {
        for &(follower, _) in &self.views {
            let mut status = cx.status(follower.title);
            status.blocks = BlockSet::default();
            cx.send(follower, Arc::new(Holds(status)));
        }
    }
}
