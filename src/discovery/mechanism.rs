//! The trait that every discovery mechanism implements.

use crate::cache::Store;
use crate::model::{Address, BlockId, BlockSet, Catalog, NodeId, Time, TitleId};
use crate::network::{Note, Port};

/// A view, among those that one peer has ever begun.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ViewId(pub u32);

/// A block for which a view knows no holder.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    pub view: ViewId,
    pub block: BlockId,
}

/// What has become known about a holder of a view's title.
#[derive(Clone, Debug)]
pub struct Offer {
    pub holder: Address,
    pub blocks: BlockSet,
    /// Known if the holder itself answered.
    pub round_trip: Option<Time>,
}

/// What discovery tells the rest of its peer.
#[derive(Debug)]
pub enum Finding {
    Offer(ViewId, Offer),
    /// The view's search will bring nothing more.
    Searched(ViewId),
    /// For the cache policy: someone asked for a title.
    Demand(TitleId),
    /// For the cache policy: a peer holds some blocks.
    Supply(NodeId, TitleId, BlockSet),
}

pub struct DiscoveryContext<'a> {
    pub port: &'a mut dyn Port,
    pub store: &'a Store,
    pub catalog: &'a Catalog,
    pub findings: &'a mut Vec<Finding>,
}

/// One peer's part in finding holders. It lives from the peer's joining until it goes offline.
#[allow(unused_variables)]
pub trait Discovery: Send {
    /// Starts a search, and says whether there is anything to wait for.
    fn look_up(&mut self, need: Need, cx: &mut DiscoveryContext<'_>) -> bool;

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {}

    /// The peer is about to leave in good order. A crash gives no such warning.
    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {}

    /// A block has entered the peer's cache (`held`) or left it.
    fn cache_changed(&mut self, block: BlockId, held: bool, cx: &mut DiscoveryContext<'_>) {}

    fn on_note(&mut self, from: Address, note: &dyn Note, cx: &mut DiscoveryContext<'_>) {}

    fn on_timer(&mut self, token: u64, cx: &mut DiscoveryContext<'_>) {}
}
