//! The trait that every cache policy implements.

use std::sync::Arc;

use super::context::PolicyContext;
use super::news::SwarmNews;
use super::store::Entry;
use crate::model::{Address, BlockId, BlockSet, NodeId, Size, TitleId};
use crate::network::PartMessage;

/// Decides what one peer's cache keeps. Every peer has its own instance.
///
/// Only [`victim`](Self::victim) is required; the other hooks do nothing by default.
#[allow(unused_variables)]
pub trait Policy: Send {
    /// Chooses a cached block to drop, to make room for `incoming`; `None` turns `incoming` away.
    /// It is asked again until there is room. If it then says `None`, its victims are put back, each
    /// with a call of [`inserted`](Self::inserted).
    fn victim(&mut self, incoming: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId>;

    /// Whether to cache a block that has arrived. It is asked before any victim is chosen.
    fn admit(&mut self, block: BlockId, size: Size, cx: &mut PolicyContext<'_>) -> bool {
        true
    }

    /// A block has entered the cache.
    fn inserted(&mut self, entry: Entry, cx: &mut PolicyContext<'_>) {}

    /// A cached block was played or uploaded.
    fn used(&mut self, entry: Entry, how: Use, cx: &mut PolicyContext<'_>) {}

    /// A block has left the cache, as a victim or for any other reason.
    fn removed(&mut self, entry: Entry, cx: &mut PolicyContext<'_>) {}

    /// This peer has begun to watch a title. [`demand`](Self::demand) follows.
    fn view_began(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {}

    /// Someone, perhaps this peer, was seen to ask for a title.
    fn demand(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {}

    /// Another peer was seen to hold some blocks of a title.
    fn supply(&mut self, supply: &Supply<'_>, cx: &mut PolicyContext<'_>) {}

    /// Whether a viewer that this peer serves should keep a copy of the title too.
    fn recommends(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) -> bool {
        true
    }

    /// What a provider's [`recommends`](Self::recommends) said, before its block is offered.
    fn advised(&mut self, title: TitleId, recommended: bool, cx: &mut PolicyContext<'_>) {}

    /// No peer gave a block, so the origin has. It is about to be offered.
    fn came_from_origin(&mut self, block: BlockId, cx: &mut PolicyContext<'_>) {}

    /// The playhead has reached a block, wherever that came from, or has skipped it.
    fn passed(&mut self, block: BlockId, cx: &mut PolicyContext<'_>) {}

    /// The block that the playhead has just [`passed`](Self::passed) came from a peer or the origin.
    fn played(&mut self, block: BlockId, cx: &mut PolicyContext<'_>) {}

    /// One of this peer's views has ended.
    fn view_ended(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {}

    /// The peer has come online.
    fn joined(&mut self, cx: &mut PolicyContext<'_>) {}

    /// The peer is about to leave in good order. A crash gives no such warning.
    fn leaving(&mut self, cx: &mut PolicyContext<'_>) {}

    /// The policy at another peer, or its planner, has sent a message.
    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut PolicyContext<'_>) {}

    /// A timer set with [`PolicyContext::set_timer_in`] is due.
    fn on_timer(&mut self, token: u64, cx: &mut PolicyContext<'_>) {}

    /// Discovery has learned something about the swarm as a whole.
    fn on_news(&mut self, news: &SwarmNews, cx: &mut PolicyContext<'_>) {}

    /// Whether it makes no sense without a swarm around it. `swarmlab replay` then refuses it, and a
    /// discovery that can gather [`SwarmNews`] at a cost does so.
    fn needs_swarm(&self) -> bool {
        false
    }

    /// A block will soon be used or added, in this [slot](Entry::slot) if that is known. The policy may
    /// [prefetch](crate::plugin::prefetch) what it will need. That changes only the speed.
    fn prefetch(&self, slot: Option<usize>) {}

    /// The slot of the block that will probably be evicted next, or next `after` another. The cache
    /// prefetches it, which changes only the speed.
    fn likely_victim(&self, after: Option<usize>) -> Option<usize> {
        None
    }
}

/// Blocks that another peer was seen to hold.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Supply<'a> {
    /// Who holds them.
    pub holder: NodeId,
    /// Their title.
    pub title: TitleId,
    /// Which they are.
    pub blocks: &'a BlockSet,
    /// Whether this was seen in passing, rather than in answer to this peer's own search.
    pub overheard: bool,
}

/// What a cached block was used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Use {
    /// The peer's own view took it from the cache.
    Played,
    /// It was sent to another peer.
    Uploaded,
}
