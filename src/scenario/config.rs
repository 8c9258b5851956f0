//! A scenario as resolved: defaults are in place, alternatives are enums, and its files have been read.

use std::ops::Range;
use std::sync::Arc;

use super::bill::BillSettings;
use super::file::Warmup;
use super::network::{Latencies, NetworkConfig, OriginConfig};
use super::peers::GroupConfig;
use super::price::Price;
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
    pub bill: BillSettings,
    pub fetch: FetchSettings,
    pub player: PlayerSettings,
    pub parts: ChosenParts,
    /// Whether the discovery is any but `none`.
    pub finds_holders: bool,
    pub locality: Locality,
    pub sites: Sites,
    pub groups: Vec<GroupConfig>,
    /// Peers are numbered first, group by group; then come the origin, the tracker and the planner, if they exist.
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

    /// Each server that has a price, by name.
    pub fn prices(&self) -> Vec<(String, &Price)> {
        let origin = self.origin.as_ref().and_then(|origin| origin.price.as_ref());
        Vec::from_iter(origin.map(|price| ("origin".to_owned(), price)))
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
        let last_hops = self.groups.iter().map(|group| &group.last_hop);
        let any_last_hop = last_hops.clone().any(|hop| hop.latency.is_some() || hop.loss > 0.0);
        Paths {
            settings: self.network.paths.clone(),
            seed,
            placement: self.nodes.clone(),
            delays,
            remote: self.nodes.server(ServerRole::Origin).zip(origin_delays).into_iter().collect(),
            site_latencies: self.sites.all.iter().map(|site| site.latency).collect(),
            site_rates: self.sites.all.iter().map(|site| (site.uplink, site.downlink)).collect(),
            last_hops: if any_last_hop { last_hops.cloned().collect() } else { Vec::new() },
        }
    }
}
