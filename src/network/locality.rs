//! How far peers keep to their own site, and who is in which.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Placement;
use crate::model::{NodeId, Random, SiteId};

/// How far peers keep to their own site: a scenario's `discovery.locality`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Locality {
    /// Sites make no difference.
    #[default]
    Any,
    /// Holders in the viewer's site are named and asked first.
    PreferSite,
    /// Blocks pass only between the peers of one site. A peer in no site uses servers alone.
    SameSite,
}

/// Who is in which site, as far as the scenario's [`Locality`] has parts take notice: under `any`
/// no peer is in a site. It is cheap to clone.
#[derive(Clone, Debug, Default)]
pub struct SiteMap(Option<Arc<SiteMembers>>);

#[derive(Debug)]
struct SiteMembers {
    locality: Locality,
    by_peer: Vec<Option<SiteId>>,
    by_site: Vec<Vec<NodeId>>,
}

impl SiteMap {
    pub(crate) fn new(locality: Locality, placement: &Placement) -> Self {
        if locality == Locality::Any {
            return Self(None);
        }
        let by_peer: Vec<_> = placement.peers().map(|peer| placement.site(peer)).collect();
        let mut by_site = vec![Vec::new(); placement.site_count()];
        for (peer, site) in placement.peers().zip(&by_peer) {
            if let Some(site) = site {
                by_site[site.index()].push(peer);
            }
        }
        Self(Some(Arc::new(SiteMembers { locality, by_peer, by_site })))
    }

    /// The scenario's `discovery.locality`.
    #[inline]
    pub fn locality(&self) -> Locality {
        self.0.as_ref().map_or(Locality::Any, |members| members.locality)
    }

    /// A peer's site, if it has one.
    #[inline]
    pub fn site(&self, peer: NodeId) -> Option<SiteId> {
        *self.0.as_ref()?.by_peer.get(peer.index())?
    }

    /// All the peers of this peer's site, with itself, in order; none if it has no site.
    pub fn peers_at_site_of(&self, peer: NodeId) -> &[NodeId] {
        self.0.as_ref().zip(self.site(peer)).map_or(&[], |(members, site)| &members.by_site[site.index()])
    }

    /// Whether two peers are in one site.
    #[inline]
    pub fn is_local(&self, a: NodeId, b: NodeId) -> bool {
        self.site(a).is_some_and(|site| self.site(b) == Some(site))
    }

    /// Whether a block may pass between two peers.
    #[inline]
    pub fn allows(&self, a: NodeId, b: NodeId) -> bool {
        self.locality() != Locality::SameSite || self.is_local(a, b)
    }

    /// Those of the candidates that are in the viewer's site; or, if none is, all of them.
    pub fn prefer_local<T>(
        &self,
        viewer: NodeId,
        candidates: impl Iterator<Item = T> + Clone,
        peer_of: impl Fn(&T) -> NodeId + Copy,
    ) -> impl Iterator<Item = T> + Clone {
        let is_local = move |candidate: &T| self.is_local(viewer, peer_of(candidate));
        let has_local = self.site(viewer).is_some() && candidates.clone().any(|other| is_local(&other));
        candidates.filter(move |candidate| !has_local || is_local(candidate))
    }

    /// Keeps at most `count` holders, drawn at random: first from the viewer's site, and then from
    /// whichever others it may ask.
    pub fn draw<T>(
        &self,
        viewer: NodeId,
        holders: &mut Vec<T>,
        count: usize,
        peer_of: impl Fn(&T) -> NodeId,
        random: &mut Random,
    ) {
        if self.0.is_none() {
            return random.keep(holders, count);
        }
        holders.retain(|holder| self.allows(viewer, peer_of(holder)));
        let mut others = holders.extract_if(.., |holder| !self.is_local(viewer, peer_of(holder))).collect();
        random.keep(holders, count);
        random.keep(&mut others, count - holders.len());
        holders.append(&mut others);
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::network::SitePosition;

    /// Peers 0 to 3 are in no site, and 4 to 13 are dealt out over two.
    fn map(locality: Locality) -> SiteMap {
        let mut placement = Placement::new([4, 10], Vec::new());
        let sites = (0..2).map(|position| SitePosition { table: 0, position, at: None });
        placement.deal_over_sites(sites.collect(), vec![0..0, 0..2]);
        SiteMap::new(locality, &placement)
    }

    proptest! {
        #[test]
        fn a_draw_takes_all_the_local_holders_that_fit_and_others_only_where_allowed(
            holders in proptest::collection::btree_set(0..14_u32, 0..14),
            viewer in 0..14_u32,
            count in 1..8_usize,
        ) {
            let is_local = |peer: &&u32| viewer >= 4 && **peer >= 4 && **peer % 2 == viewer % 2;
            let local = holders.iter().filter(is_local).count().min(count);
            for (locality, all) in [(Locality::PreferSite, holders.len().min(count)), (Locality::SameSite, local)] {
                let mut drawn = Vec::from_iter(holders.iter().copied());
                map(locality).draw(NodeId(viewer), &mut drawn, count, |&peer| NodeId(peer), &mut Random::of_pair(1, 2));
                prop_assert_eq!((drawn.iter().filter(is_local).count(), drawn.len()), (local, all));
            }
        }
    }
}
