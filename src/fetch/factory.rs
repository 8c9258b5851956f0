//! Makes the two halves of a selection.

use std::sync::Arc;

use super::holder_half::HolderHalf;
use super::in_order::InOrder;
use super::scheduler::Scheduler;
use super::selection::Selection;
use crate::model::{Size, Time};

/// A stretch of time ahead of the playhead, and the key of the selection's settings that gives it.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub key: &'static str,
    pub length: Time,
}

/// Makes a selection's viewer's half for each view, and its holder's half for each peer.
#[derive(Clone)]
pub struct SelectionFactory {
    viewer_half: Arc<dyn Fn() -> Box<dyn Scheduler> + Send + Sync>,
    holder_half: Arc<dyn Fn() -> Box<dyn HolderHalf> + Send + Sync>,
    /// Whether it is a [`Scheduler`], which hears of everything. A [`Selection`] is only asked about missing blocks.
    pub(crate) is_scheduler: bool,
    pub(crate) reach: Option<Window>,
    pub(crate) urgent: Option<Window>,
    pub(crate) resumes: bool,
    pub(crate) send_buffer: Option<Size>,
    pub(crate) live_start: Option<Time>,
}

struct NoHolderHalf;

impl HolderHalf for NoHolderHalf {}

impl SelectionFactory {
    /// For a selection that chooses a holder for each block.
    pub fn new<S: Selection + 'static>(make: impl Fn() -> S + Send + Sync + 'static) -> Self {
        let make: Arc<dyn Fn() -> S + Send + Sync> = Arc::new(make);
        Self { is_scheduler: false, ..Self::scheduling(move || InOrder::new(Arc::clone(&make))) }
    }

    /// For one that makes its requests itself.
    pub fn scheduling<S: Scheduler + 'static>(make: impl Fn() -> S + Send + Sync + 'static) -> Self {
        Self {
            viewer_half: Arc::new(move || Box::new(make())),
            holder_half: Arc::new(|| Box::new(NoHolderHalf)),
            is_scheduler: true,
            reach: None,
            urgent: None,
            resumes: false,
            send_buffer: None,
            live_start: None,
        }
    }

    /// Adds the half that answers the selection's own messages.
    #[must_use]
    pub fn with_holder_half<H: HolderHalf + 'static>(
        self,
        make: impl Fn() -> H + Send + Sync + 'static,
    ) -> Self {
        Self { holder_half: Arc::new(move || Box::new(make())), ..self }
    }

    /// Has views want blocks this far ahead, in place of `player.buffer`. Warnings call the setting `key`.
    #[must_use]
    pub fn with_reach(self, key: &'static str, length: Time) -> Self {
        Self { reach: Some(Window { key, length }), ..self }
    }

    /// Says that its setting `key` takes the place of `fetch.urgent`, so that `check` can warn of a
    /// buffer that leaves peers no time.
    #[must_use]
    pub fn with_urgent(self, key: &'static str, length: Time) -> Self {
        Self { urgent: Some(Window { key, length }), ..self }
    }

    /// Turns `fetch.resume` on, unless the scenario turns it off.
    #[must_use]
    pub fn with_resume(self) -> Self {
        Self { resumes: true, ..self }
    }

    /// Has a peer send each view one block at a time, over a channel with a buffer of this size. What
    /// is in the buffer is sent even if its request is cancelled.
    #[must_use]
    pub fn with_send_buffer(self, size: Size) -> Self {
        Self { send_buffer: Some(size), ..self }
    }

    /// Has live play start this far behind the edge, as far as `catalog.live.window` allows, if the
    /// scenario gives that and no `player.buffer`.
    #[must_use]
    pub fn with_live_start(self, behind: Time) -> Self {
        Self { live_start: Some(behind), ..self }
    }

    pub(crate) fn viewer_half(&self) -> Box<dyn Scheduler> {
        (self.viewer_half)()
    }

    pub(crate) fn holder_half(&self) -> Box<dyn HolderHalf> {
        (self.holder_half)()
    }
}

impl std::fmt::Debug for SelectionFactory {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SelectionFactory").finish_non_exhaustive()
    }
}
