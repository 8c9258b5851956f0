//! A scenario as resolved: defaults are in place, alternatives are enums, and its files have been read.

use std::ops::Range;
use std::sync::Arc;

use super::bill::BillSettings;
use super::edges::EdgeConfig;
use super::file::Warmup;
use super::network::{Latencies, NetworkConfig, OriginConfig};
use super::peers::GroupConfig;
use super::price::Price;
use super::serving::Serving;
use super::sites::Sites;
use crate::fetch::{FetchSettings, PlayerSettings};
use crate::formats::{Edges, Facts};
use crate::model::{Catalog, CatalogSettings, Invalid, NodeId, StatedTitle, Time};
use crate::network::{Locality, OverlayModel, PathDelays, Paths, Placement, ServerRole};
use crate::plugin::ChosenParts;
use crate::workload::DemandConfig;

/// All that a run reads, apart from the seed and the events, which a run under way can add to.
#[derive(Clone)]
pub struct ScenarioConfig {
    pub duration: Time,
    pub warmup: Warmup,
    pub interval: Time,
    pub catalog: CatalogSettings,
    /// What files say of the titles, which take these in turn.
    pub stated: Vec<StatedTitle>,
    /// The size of the catalog.
    pub titles: usize,
    pub demand: DemandConfig,
    pub network: NetworkConfig,
    pub overlay: OverlayGraph,
    pub heartbeat: Time,
    pub origin: Option<OriginConfig>,
    /// Each parent comes before its children.
    pub edges: Vec<EdgeConfig>,
    pub serving: Serving,
    pub bill: BillSettings,
    pub fetch: FetchSettings,
    pub player: PlayerSettings,
    pub parts: ChosenParts,
    /// Whether the discovery is any but `none`.
    pub finds_holders: bool,
    pub locality: Locality,
    pub sites: Sites,
    pub groups: Vec<GroupConfig>,
    /// Peers are numbered first, group by group; then come the origin, the tracker, the planner and the edges, if they exist.
    pub nodes: Placement,
    /// What each data file holds, in the order read.
    pub inputs: Vec<Facts>,
}

#[derive(Clone)]
pub enum OverlayGraph {
    Drawn(OverlayModel),
    Listed(Edges),
}

impl ScenarioConfig {
    pub fn peer_count(&self) -> usize {
        self.nodes.peer_count()
    }

    pub fn all_peers(&self) -> Range<u32> {
        0..self.peer_count() as u32
    }

    /// How many peers watch of their own accord.
    pub fn viewer_count(&self) -> usize {
        self.groups.iter().filter(|group| group.watches).map(|group| group.peers.len()).sum()
    }

    /// `None` for a server.
    pub fn group_of(&self, node: NodeId) -> Option<&GroupConfig> {
        self.groups.iter().find(|group| group.peers.contains(&node.0))
    }

    /// Each title's name, if a trace gives them.
    pub fn title_names(&self) -> Option<&[String]> {
        self.demand.source.trace().map(|trace| trace.titles.as_slice())
    }

    /// The node of an edge, or with `None` of the origin.
    pub fn server_node(&self, edge: Option<usize>) -> Option<NodeId> {
        match edge {
            Some(edge) => Some(NodeId((self.nodes.node_count() - self.edges.len() + edge) as u32)),
            None => self.nodes.server(ServerRole::Origin),
        }
    }

    /// Such as `origin` or `edges.eu`, as events and results have it.
    pub fn server_name(&self, node: NodeId) -> Option<String> {
        Some(match self.nodes.servers().find(|&(server, _)| server == node)? {
            (_, ServerRole::Edge(edge)) => format!("edges.{}", self.edges[edge as usize].name),
            (_, role) => role.name().to_owned(),
        })
    }

    /// Each peer, and the edge that it asks while all are up.
    pub fn peers_and_their_edges(&self) -> impl Iterator<Item = (NodeId, Option<usize>)> {
        self.groups.iter().enumerate().flat_map(move |(number, group)| {
            group
                .peers
                .clone()
                .map(NodeId)
                .map(move |peer| (peer, self.serving.edge_of(peer, number, &self.nodes)))
        })
    }

    /// Each server that has a price, by name.
    pub fn prices(&self) -> Vec<(String, &Price)> {
        let origin = self.origin.as_ref().and_then(|origin| origin.price.as_ref());
        let edges =
            self.edges.iter().filter_map(|edge| Some((format!("edges.{}", edge.name), edge.price.as_ref()?)));
        origin.map(|price| ("origin".to_owned(), price)).into_iter().chain(edges).collect()
    }

    pub fn has_price(&self) -> bool {
        !self.prices().is_empty()
    }

    /// The titles that a seed draws.
    pub fn draw_catalog(&self, seed: u64) -> Result<Catalog, Invalid> {
        Catalog::draw(&self.catalog, &self.stated, self.titles, seed)
            .map_err(|invalid| invalid.under("catalog"))
    }

    /// The paths that a seed draws.
    pub fn draw_paths(&self, seed: u64) -> Paths {
        let delays = match &self.network.latencies {
            Latencies::Given(delays) => delays.clone(),
            Latencies::Hops(graph) => {
                PathDelays::Table { places: graph.places.get(), table: Arc::from(graph.table(seed)) }
            }
        };
        let origin_delays = self.origin.as_ref().and_then(|origin| origin.delays.clone());
        let mut remote = Vec::from_iter(self.server_node(None).zip(origin_delays));
        for (position, edge) in self.edges.iter().enumerate() {
            remote.extend(self.server_node(Some(position)).zip(edge.delays.clone()));
        }
        let last_hops = self.groups.iter().map(|group| &group.last_hop);
        let any_last_hop = last_hops.clone().any(|hop| hop.latency.is_some() || hop.loss > 0.0);
        Paths {
            settings: self.network.paths.clone(),
            seed,
            placement: self.nodes.clone(),
            delays,
            remote,
            site_latencies: self.sites.all.iter().map(|site| site.latency).collect(),
            site_rates: self.sites.all.iter().map(|site| (site.uplink, site.downlink)).collect(),
            last_hops: if any_last_hop { last_hops.cloned().collect() } else { Vec::new() },
        }
    }
}
