//! The trait that every discovery implements.

use std::sync::Arc;

use super::context::DiscoveryContext;
use super::offer::ViewId;
use crate::model::{Address, BlockId, Time};
use crate::network::PartMessage;

/// A block that a view wants holders for.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Need {
    /// The view to make offers to.
    pub view: ViewId,
    /// The block.
    pub block: BlockId,
    /// When its first byte should arrive; at once, if play has not started.
    pub wanted_at: Time,
    /// Whether the viewer joins the title's swarm with this search, and so should be found at once.
    pub announces: bool,
}

/// What became of a request to search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Search {
    /// There is nothing to wait for.
    #[default]
    Over,
    /// The view waits for offers until the search is ended, or for `fetch.timeout`.
    Begun,
    /// It is too early: ask again then. This is for a discovery that works in [rounds](Discovery::round).
    NotBefore(Time),
}

/// What happened to a block in the peer's cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// It has been added.
    Entered,
    /// It has been played or uploaded.
    Used,
    /// It has been dropped.
    Left,
}

/// One peer's part in finding holders. It lives from the peer's joining until it goes offline.
///
/// Only [`look_up`](Self::look_up) is required; the other hooks do nothing by default.
#[allow(unused_variables)]
pub trait Discovery: Send {
    /// A view wants holders. Tell it of those found, now or later, through the context.
    fn look_up(&mut self, need: Need, cx: &mut DiscoveryContext<'_>) -> Search;

    /// If a search covers only a round of so many blocks, each round gets exactly one, and what it
    /// finds counts for that round alone. Otherwise a view searches when it knows no holder.
    fn round(&self) -> Option<u32> {
        None
    }

    /// A view wants no more offers.
    fn view_ended(&mut self, view: ViewId) {}

    /// The peer has come online. Its cache may hold blocks already.
    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {}

    /// The peer is about to leave in good order. A crash gives no such warning.
    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {}

    /// Something has happened to a block in the peer's cache.
    fn cache_changed(&mut self, block: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {}

    /// The discovery at another peer, or its service, has sent a message.
    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {}

    /// A timer set through the context's port is due.
    fn on_timer(&mut self, token: u64, cx: &mut DiscoveryContext<'_>) {}
}
