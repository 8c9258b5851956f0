//! What a discovery can see, and what it tells the rest of its peer.

use std::collections::VecDeque;

use super::holdings::Holdings;
use super::offer::{Offer, ViewId};
use crate::cache::{Store, SwarmNews};
use crate::model::{Address, BlockId, BlockSet, Catalog, NodeId, TitleId};
use crate::network::Port;

/// What discovery tells the rest of its peer, once its hook has returned.
#[derive(Debug)]
pub enum Finding {
    Offer(ViewId, Offer),
    SearchOver(ViewId),
    /// This and the rest are for the cache policy.
    News(SwarmNews),
    Demand(TitleId),
    Supply(NodeId, TitleId, BlockSet),
    WholeCache {
        holder: NodeId,
        holdings: Holdings,
        overheard: bool,
    },
}

/// A peer, as its discovery sees it. Naming a peer, a title or a block that does not exist ends the run.
pub struct DiscoveryContext<'a> {
    /// The peer's links.
    pub port: &'a mut dyn Port,
    /// The blocks that it offers to others. A free rider's discovery sees none.
    pub store: &'a Store,
    /// The titles.
    pub catalog: &'a Catalog,
    pub(crate) buffered: &'a [(ViewId, BlockId)],
    pub(crate) peers: u32,
    pub(crate) findings: &'a mut VecDeque<Finding>,
}

impl DiscoveryContext<'_> {
    /// The blocks that the peer can also send from its players' buffers, with `fetch.keep = "on-play"`.
    pub fn buffered(&self) -> impl Iterator<Item = BlockId> + Clone {
        self.buffered.iter().map(|&(_, block)| block)
    }

    /// Tells a view of a holder. A view that has ended takes no notice, and nor does one of its own peer.
    /// Under `same-site`, a holder in another site is left out.
    pub fn offer(&mut self, view: ViewId, offer: Offer) {
        offer.holder.node.assert_among(self.peers);
        if self.may_ask(offer.holder.node) {
            self.findings.push_back(Finding::Offer(view, offer));
        }
    }

    fn may_ask(&self, holder: NodeId) -> bool {
        self.port.sites().allows(self.port.me().node, holder)
    }

    /// Tells a view, and the cache policy, of holders that are known by hearsay.
    pub fn offer_hearsay<'h>(
        &mut self,
        view: ViewId,
        title: TitleId,
        holders: impl IntoIterator<Item = &'h (Address, BlockSet)>,
    ) {
        for (holder, blocks) in holders {
            self.note_supply(holder.node, title, blocks.clone());
            self.offer(view, Offer::new(*holder, blocks.clone()));
        }
    }

    /// Tells a view that its search will bring nothing more, so that it need not wait.
    pub fn end_search(&mut self, view: ViewId) {
        self.findings.push_back(Finding::SearchOver(view));
    }

    /// Offers the last holders that a search finds by hearsay, and ends it.
    pub fn conclude<'h>(
        &mut self,
        view: ViewId,
        title: TitleId,
        holders: impl IntoIterator<Item = &'h (Address, BlockSet)>,
    ) {
        self.offer_hearsay(view, title, holders);
        self.end_search(view);
    }

    /// Tells the cache policy that someone has asked for a title.
    pub fn note_demand(&mut self, title: TitleId) {
        self.catalog.assert_has(title.block(0));
        self.findings.push_back(Finding::Demand(title));
    }

    /// Tells the cache policy that this peer's search has found a holder of some blocks.
    pub fn note_supply(&mut self, holder: NodeId, title: TitleId, blocks: BlockSet) {
        holder.assert_among(self.peers);
        self.catalog.assert_has(title.block(blocks.end().saturating_sub(1)));
        if self.may_ask(holder) {
            self.findings.push_back(Finding::Supply(holder, title, blocks));
        }
    }

    /// Tells the cache policy all that a peer holds. It is `overheard` unless it answers this peer's search.
    pub fn note_whole_cache(&mut self, holder: NodeId, holdings: Holdings, overheard: bool) {
        holder.assert_among(self.peers);
        if self.may_ask(holder) {
            self.findings.push_back(Finding::WholeCache { holder, holdings, overheard });
        }
    }

    /// Tells the cache policy something about the swarm as a whole.
    pub fn note_news(&mut self, news: SwarmNews) {
        match &news {
            SwarmNews::Community(_, members) => {
                for member in members.iter() {
                    member.assert_among(self.peers);
                }
            }
            SwarmNews::Nearest(others) => {
                for other in others {
                    other.assert_among(self.peers);
                }
            }
            SwarmNews::Census(counts) => {
                for title in counts.keys() {
                    self.catalog.assert_has(title.block(0));
                }
            }
            SwarmNews::Requests(requests) => {
                for title in requests.keys() {
                    self.catalog.assert_has(title.block(0));
                }
            }
        }
        self.findings.push_back(Finding::News(news));
    }
}

impl std::fmt::Debug for DiscoveryContext<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DiscoveryContext").field("now", &self.port.now()).finish_non_exhaustive()
    }
}
