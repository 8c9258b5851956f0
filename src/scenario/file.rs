//! The scenario file as it is parsed: it only gathers the parts' own settings. No run reads it.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::bill::BillSettings;
use super::demand::DemandSettings;
use super::edges::EdgeSettings;
use super::events::Event;
use super::network::{NetworkSettings, OriginSettings};
use super::peers::GroupSettings;
use super::sites::SiteSettings;
use crate::cache::CacheSettings;
use crate::discovery::DiscoverySettings;
use crate::fetch::{FetchSettings, PlayerSettings};
use crate::model::{CatalogSettings, Share, Time, reread};
use crate::network::OverlaySettings;

/// The version of scenario files and of results.
pub const FORMAT: u32 = 1;

/// A swarmlab scenario.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(rename = "Scenario")]
pub struct ScenarioFile {
    /// The version of this file's format.
    #[serde(default = "current_format")]
    #[schemars(range(min = FORMAT, max = FORMAT))]
    pub format: u32,
    /// The seed of every random stream.
    #[serde(default = "first_seed", deserialize_with = "any_seed")]
    #[schemars(title = "whole number", extend("type" = ["integer", "string"], "pattern" = "^[0-9]+$"))]
    pub seed: u64,
    /// The emulated time to run, with the warm-up: by default a demand trace's span, or else 1 h.
    pub duration: Option<Time>,
    /// When measuring begins.
    #[serde(default)]
    pub warmup: Warmup,
    /// The step of the timeline; by default a round time that gives 100 to 250 rows.
    pub interval: Option<Time>,
    /// The titles.
    pub catalog: CatalogSettings,
    /// Who watches what, and when.
    pub demand: DemandSettings,
    /// The paths between nodes.
    #[serde(default)]
    pub network: NetworkSettings,
    /// The neighbours of each peer, for discoveries that use them.
    #[serde(default)]
    pub overlay: OverlaySettings,
    /// The server that holds every title. Without this table there is none.
    pub origin: Option<OriginSettings>,
    /// Caches between viewers and the origin, by names of your choosing.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub edges: IndexMap<String, EdgeSettings>,
    /// How a run's traffic becomes a month's bill, if any server has a `price`.
    pub bill: Option<BillSettings>,
    /// How viewers find holders.
    #[serde(default)]
    pub discovery: DiscoverySettings,
    /// How a viewer gets its blocks.
    #[serde(default)]
    pub fetch: FetchSettings,
    /// How a view plays.
    #[serde(default)]
    pub player: PlayerSettings,
    /// What peers keep.
    #[serde(default)]
    pub cache: CacheSettings,
    /// Networks of peers behind a shared link, by names of your choosing.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub sites: IndexMap<String, SiteSettings>,
    /// Groups of similar peers, by names of your choosing.
    pub peers: IndexMap<String, GroupSettings>,
    /// Things that happen at given times.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Event>,
}

fn current_format() -> u32 {
    FORMAT
}

fn first_seed() -> u64 {
    1
}

fn any_seed<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
    let value = toml::Value::deserialize(deserializer)?;
    value.as_str().and_then(|text| text.parse().ok()).map_or_else(|| reread(value), Ok)
}

#[derive(Clone, Copy, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum Warmup {
    After(Time),
    Until(CachesFull),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CachesFull {
    /// Measuring begins with the first interval by which caches are on average this full.
    pub caches_full: Share,
    /// It begins at this time at the latest, for policies and loads under which caches never fill.
    pub at_most: Option<Time>,
}

impl Warmup {
    /// When it ends, whatever the caches hold.
    pub fn latest_end(self) -> Option<Time> {
        match self {
            Self::After(time) => Some(time),
            Self::Until(full) => full.at_most,
        }
    }
}

impl Default for Warmup {
    fn default() -> Self {
        Self::After(Time::ZERO)
    }
}

impl<'de> Deserialize<'de> for Warmup {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        if value.is_table() { reread(value).map(Self::Until) } else { reread(value).map(Self::After) }
    }
}
