//! The trait that every discovery mechanism implements.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{Holdings, Listing};
use crate::cache::Store;
use crate::cache::cooperation::News;
use crate::model::{Address, BlockId, BlockSet, Catalog, NodeId, Time, TitleId};
use crate::network::{Note, Port};

/// A view, among those that one peer has ever begun.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ViewId(pub u32);

/// A block that a view wants holders for.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub view: ViewId,
    pub block: BlockId,
    /// When its first byte should arrive; at once, if play has not started.
    pub wanted_at: Time,
}

/// What became of a request to search.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Search {
    /// There is nothing to wait for.
    #[default]
    Over,
    Begun,
    /// It is too early: ask again then.
    NotBefore(Time),
}

/// What has become known about a holder of a view's title.
#[derive(Clone, Debug)]
pub struct Offer {
    pub holder: Address,
    pub blocks: BlockSet,
    /// Known if the holder itself answered.
    pub round_trip: Option<Time>,
    /// Its order of use, if it told that.
    pub listing: Option<Arc<Listing>>,
}

/// What happened to a block in the peer's cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Entered,
    Used,
    Left,
}

/// What discovery tells the rest of its peer.
#[derive(Debug)]
pub enum Finding {
    Offer(ViewId, Offer),
    /// The view's search will bring nothing more.
    Searched(ViewId),
    /// For a cache policy that cooperates.
    News(News),
    /// For the cache policy: someone asked for a title.
    Demand(TitleId),
    /// For the cache policy: a search has found that a peer holds some blocks of a title.
    Found(NodeId, TitleId, BlockSet),
    /// For the cache policy: a peer has listed its whole cache.
    Supply {
        holder: NodeId,
        holdings: Holdings,
        overheard: bool,
    },
}

pub struct DiscoveryContext<'a> {
    pub port: &'a mut dyn Port,
    pub store: &'a Store,
    pub catalog: &'a Catalog,
    pub findings: &'a mut VecDeque<Finding>,
}

impl DiscoveryContext<'_> {
    /// Passes on the last holders that a search finds.
    pub fn conclude<'h>(
        &mut self,
        view: ViewId,
        title: TitleId,
        holders: impl Iterator<Item = &'h (Address, BlockSet)>,
    ) {
        self.offer(view, title, holders);
        self.findings.push_back(Finding::Searched(view));
    }

    /// Passes on holders that are known by hearsay.
    pub fn offer<'h>(
        &mut self,
        view: ViewId,
        title: TitleId,
        holders: impl Iterator<Item = &'h (Address, BlockSet)>,
    ) {
        for (holder, blocks) in holders {
            self.findings.push_back(Finding::Found(holder.node, title, blocks.clone()));
            self.findings.push_back(Finding::Offer(
                view,
                Offer { holder: *holder, blocks: blocks.clone(), round_trip: None, listing: None },
            ));
        }
    }
}

/// One peer's part in finding holders. It lives from the peer's joining until it goes offline.
#[allow(unused_variables)]
pub trait Discovery: Send {
    fn look_up(&mut self, need: Need, cx: &mut DiscoveryContext<'_>) -> Search;

    /// If a search covers only a round of so many blocks, each round gets exactly one, and what it
    /// finds counts for that round alone. Otherwise a view searches when it knows no holder.
    fn round(&self) -> Option<u32> {
        None
    }

    fn view_ended(&mut self, view: ViewId) {}

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {}

    /// The peer is about to leave in good order. A crash gives no such warning.
    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {}

    fn cache_changed(&mut self, block: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {}

    fn on_note(&mut self, from: Address, note: &Arc<dyn Note>, cx: &mut DiscoveryContext<'_>) {}

    fn on_timer(&mut self, token: u64, cx: &mut DiscoveryContext<'_>) {}
}
