//! Where each node is, in terms that do not depend on how many other nodes there are.
//!
//! A node's number moves when an earlier group grows. If its place followed from its number, a
//! sweep over the size of a swarm would also be a sweep over the place of its origin.
//!
//! A *place* is a row of a matrix or a node of a graph. A *site* is a network of peers behind one link.

use std::ops::Range;

use crate::model::{NodeId, SiteId};

/// Multiples of 2³² / φ spread out evenly, however many there are.
const GOLDEN: u32 = 0x9E37_79B9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ServerRole {
    Origin,
    Tracker,
    Planner,
    /// With its position among the edges.
    Edge(u32),
}

impl ServerRole {
    /// What scenarios and messages call it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Origin => "origin",
            Self::Tracker => "tracker",
            Self::Planner => "planner",
            Self::Edge(_) => "edge",
        }
    }

    /// The numbers are part of every result: never change or reuse one.
    fn number(self) -> u32 {
        match self {
            Self::Origin => 0,
            Self::Tracker => 1,
            Self::Planner => 2,
            Self::Edge(position) => 16 + position,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Placement {
    /// The number of each group's first peer.
    group_starts: Vec<u32>,
    /// How many peers the first has.
    first_group: u32,
    /// The sites that each group is dealt out over. Empty if the scenario has none.
    group_sites: Vec<Range<u32>>,
    sites: Vec<SitePosition>,
    peers: u32,
    /// In the order of their numbers, which follow the peers'.
    servers: Vec<ServerRole>,
    /// The place of each server that was given one.
    server_places: Vec<Option<usize>>,
}

/// Where a site is.
#[derive(Clone, Copy, Debug)]
pub struct SitePosition {
    /// Which of the scenario's `[sites.NAME]` tables it comes from.
    pub table: u32,
    /// Which of that table's sites it is, from 0.
    pub position: u32,
    /// Its place, if it was given one.
    pub at: Option<usize>,
}

/// The places that a group's peers take one after another, wrapping round.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PlaceOrder {
    pub first: usize,
    pub backwards: bool,
}

impl PlaceOrder {
    /// Groups go forwards and backwards in pairs, from the ends of the table, then its middle, then
    /// its quarters and so on, so that they share places as late as can be without knowing their sizes.
    fn of(group: usize, places: usize) -> Self {
        let for_peers = (places as u64 - 1).max(1);
        let fraction = u64::from((group as u32 / 2).reverse_bits());
        let boundary = (for_peers * fraction) >> 32;
        let backwards = group % 2 == 1;
        let first = if backwards { (boundary + for_peers - 1) % for_peers } else { boundary };
        Self { first: first as usize, backwards }
    }

    fn nth(self, position: u32, places: usize) -> usize {
        let steps = position as usize % places;
        if self.backwards { (self.first + places - steps) % places } else { (self.first + steps) % places }
    }
}

impl Placement {
    pub fn new(group_sizes: impl IntoIterator<Item = u32>, servers: Vec<ServerRole>) -> Self {
        let mut group_starts = Vec::new();
        let mut peers = 0;
        for size in group_sizes {
            group_starts.push(peers);
            peers += size;
        }
        let server_places = vec![None; servers.len()];
        let first_group = group_starts.get(1).copied().unwrap_or(peers);
        Self {
            group_starts,
            first_group,
            group_sites: Vec::new(),
            sites: Vec::new(),
            peers,
            servers,
            server_places,
        }
    }

    /// Deals each group's peers out over its range of `sites`, which is empty for a group in no site.
    pub fn deal_over_sites(&mut self, sites: Vec<SitePosition>, group_sites: Vec<Range<u32>>) {
        self.sites = sites;
        self.group_sites = group_sites;
    }

    /// Puts a server at a place.
    pub fn pin(&mut self, server: NodeId, place: usize) {
        self.server_places[(server.0 - self.peers) as usize] = Some(place);
    }

    pub fn peers(&self) -> impl Iterator<Item = NodeId> + Clone + use<> {
        (0..self.peers).map(NodeId)
    }

    pub fn servers(&self) -> impl Iterator<Item = (NodeId, ServerRole)> + Clone {
        (self.peers..).map(NodeId).zip(self.servers.iter().copied())
    }

    pub fn server(&self, role: ServerRole) -> Option<NodeId> {
        self.servers().find(|&(_, other)| other == role).map(|(node, _)| node)
    }

    /// An edge's position among the edges.
    pub fn edge_at(&self, node: NodeId) -> Option<usize> {
        match self.servers.get(node.0.checked_sub(self.peers)? as usize)? {
            ServerRole::Edge(position) => Some(*position as usize),
            _ => None,
        }
    }

    pub fn is_peer(&self, node: NodeId) -> bool {
        node.0 < self.peers
    }

    pub fn peer_count(&self) -> usize {
        self.peers as usize
    }

    pub fn site_count(&self) -> usize {
        self.sites.len()
    }

    pub fn node_count(&self) -> usize {
        self.peer_count() + self.servers.len()
    }

    /// The node of a site's link. These follow all others.
    pub fn site_link(&self, site: SiteId) -> NodeId {
        NodeId((self.node_count() + site.index()) as u32)
    }

    /// A peer's group, and its position in that.
    pub(super) fn group_of(&self, peer: NodeId) -> (usize, u32) {
        let group = self.group_starts.partition_point(|&start| start <= peer.0) - 1;
        (group, peer.0 - self.group_starts[group])
    }

    /// What a node's random draws are keyed by: a server's role, or a peer's group and position.
    #[inline(always)]
    pub fn key(&self, node: NodeId) -> u32 {
        if node.0 < self.first_group { node.0 } else { self.key_after_first_group(node) }
    }

    fn key_after_first_group(&self, node: NodeId) -> u32 {
        if let Some(server) = node.0.checked_sub(self.peers) {
            return u32::MAX - self.servers[server as usize].number();
        }
        let (group, position) = self.group_of(node);
        (group as u32).wrapping_mul(GOLDEN).wrapping_add(position)
    }

    /// What the draws of a node's paths are keyed by. The peers of a site share their paths out of it.
    #[inline(always)]
    pub fn path_key(&self, node: NodeId) -> u32 {
        self.site(node).map_or_else(|| self.key(node), |site| self.site_key(site))
    }

    /// Half the keys away from those of the groups.
    pub fn site_key(&self, site: SiteId) -> u32 {
        let SitePosition { table, position, .. } = self.sites[site.index()];
        table.wrapping_mul(GOLDEN).wrapping_add(position).wrapping_add(1 << 31)
    }

    /// The site of a peer that is in one.
    #[inline(always)]
    pub fn site(&self, node: NodeId) -> Option<SiteId> {
        if self.sites.is_empty() || !self.is_peer(node) { None } else { self.site_of_peer(node) }
    }

    #[inline(never)]
    fn site_of_peer(&self, peer: NodeId) -> Option<SiteId> {
        let (group, position) = self.group_of(peer);
        let sites = &self.group_sites[group];
        position.checked_rem(sites.end - sites.start).map(|offset| SiteId(sites.start + offset))
    }

    /// The site of two peers, if they are in the same.
    #[inline(always)]
    pub fn common_site(&self, a: NodeId, b: NodeId) -> Option<SiteId> {
        self.site(a).filter(|&site| self.site(b) == Some(site))
    }

    #[inline(always)]
    pub fn share_site(&self, a: NodeId, b: NodeId) -> bool {
        self.common_site(a, b).is_some()
    }

    /// How many peers each site has.
    pub fn peers_by_site(&self) -> Vec<u32> {
        let mut counts = vec![0; self.sites.len()];
        if !self.sites.is_empty() {
            for site in self.peers().filter_map(|peer| self.site(peer)) {
                counts[site.index()] += 1;
            }
        }
        counts
    }

    /// A node's row in a table of `places`. Unless pinned, servers are at the last, which peers take last.
    pub fn place(&self, node: NodeId, places: usize) -> usize {
        if let Some(server) = node.0.checked_sub(self.peers) {
            return self.server_places[server as usize].unwrap_or(places - 1);
        }
        if let Some(site) = self.site(node) {
            return self.site_place(site, places);
        }
        let (group, position) = self.group_of(node);
        self.place_order(group, places).nth(position, places)
    }

    /// Sites that were given no place take places as the peers of groups do.
    pub fn site_place(&self, site: SiteId, places: usize) -> usize {
        let SitePosition { table, position, at } = self.sites[site.index()];
        at.unwrap_or_else(|| PlaceOrder::of(table as usize, places).nth(position, places))
    }

    pub fn place_order(&self, group: usize, places: usize) -> PlaceOrder {
        // A table with a row for each peer, and perhaps one for the servers, was written for them.
        if matches!(places.checked_sub(self.peers as usize), Some(0 | 1)) {
            return PlaceOrder { first: self.group_starts[group] as usize, backwards: false };
        }
        PlaceOrder::of(group, places)
    }

    /// How many of the peers that are in no site are at each place.
    pub fn lone_peers_by_place(&self, places: usize) -> Vec<u32> {
        let mut counts = vec![0; places];
        for peer in self.peers().filter(|&peer| self.site(peer).is_none()) {
            counts[self.place(peer, places)] += 1;
        }
        counts
    }

    /// How many ends of paths are at each place. A site is one, and so is the origin with the
    /// tracker and the planner, which are where it is and send it nothing.
    pub(super) fn ends_by_place(&self, places: usize) -> Vec<u32> {
        let mut counts = self.lone_peers_by_place(places);
        for site in (0..self.sites.len() as u32).map(SiteId) {
            counts[self.site_place(site, places)] += 1;
        }
        for (position, (server, role)) in self.servers().enumerate() {
            if position == 0 || !matches!(role, ServerRole::Tracker | ServerRole::Planner) {
                counts[self.place(server, places)] += 1;
            }
        }
        counts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn places(groups: &[u32], places: usize) -> Vec<usize> {
        let placement = Placement::new(groups.iter().copied(), Vec::new());
        placement.peers().map(|peer| placement.place(peer, places)).collect()
    }

    #[test]
    fn groups_take_places_from_the_ends_and_then_from_the_middle() {
        assert_eq!(places(&[5], 3), [0, 1, 2, 0, 1]);
        assert_eq!(places(&[2, 2, 2, 2, 1], 101), [0, 1, 99, 98, 50, 51, 49, 48, 25]);
        assert_eq!(places(&[1, 4], 3), [0, 1, 0, 2, 1]);
        assert_eq!(places(&[2, 2, 2], 1), [0; 6]);
    }

    #[test]
    fn a_table_with_a_row_for_each_peer_is_taken_in_order() {
        assert_eq!(places(&[1, 2, 1], 4), [0, 1, 2, 3]);
        assert_eq!(places(&[1, 2, 1], 5), [0, 1, 2, 3]);
    }

    #[test]
    fn a_group_is_dealt_out_over_its_sites_and_each_peer_is_at_its_sites_place() {
        let site = |table, position, at| SitePosition { table, position, at };
        let mut placement = Placement::new([1, 3, 2], vec![ServerRole::Origin]);
        let sites = vec![site(0, 0, None), site(0, 1, None), site(1, 0, Some(7))];
        placement.deal_over_sites(sites, vec![0..0, 0..2, 2..3]);
        let nodes = (0..7).map(NodeId);
        let sites: Vec<_> = nodes.clone().map(|node| placement.site(node).map(|site| site.0)).collect();
        assert_eq!(sites, [None, Some(0), Some(1), Some(0), Some(2), Some(2), None]);
        let places: Vec<_> = nodes.map(|node| placement.place(node, 20)).collect();
        assert_eq!(places, [0, 0, 1, 0, 7, 7, 19]);
        assert_eq!(placement.peers_by_site(), [2, 1, 2]);
    }
}
