//! The `[edges.NAME]` tables.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::events::SERVERS;
use super::network::NetworkConfig;
use super::places::PlaceName;
use super::price::{Price, PriceSettings};
use crate::cache::{CacheSettings, PolicyFactory};
use crate::model::{Capacity, Distribution, Invalid, Rate, Size, Time, one_of};
use crate::network::PathDelays;
use crate::plugin::Plugins;

const MOST_EDGES: usize = 1_000;

const ORIGIN: &str = "origin";

/// A cache that viewers ask in the origin's place.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct EdgeSettings {
    /// The sites or groups whose viewers ask it. By default, all that no other edge serves.
    pub serves: Option<Vec<String>>,
    /// What it can keep, as a size or a number of blocks.
    pub cache: Capacity,
    /// A cache policy that needs no peers. Its settings sit under `[cache]`.
    pub policy: String,
    /// Whether the cache outlasts a crash, as one on disk does.
    pub keeps_cache: bool,
    /// Shared among all its transfers.
    pub uplink: Rate,
    /// The one-way latency to its viewers and to the edges below it. By default it is as between peers.
    pub latency: Option<Distribution<Time>>,
    /// Its place in a matrix or graph, by label or by number from 1; by default the last.
    pub at: Option<PlaceName>,
    /// Whom it asks on a miss: "origin", or another edge.
    pub parent: String,
    /// What its traffic costs. By default it is not billed.
    pub price: Option<PriceSettings>,
}

impl Default for EdgeSettings {
    fn default() -> Self {
        Self {
            serves: None,
            cache: Capacity::Bytes(Size::from_bytes(1_000_000_000_000)),
            policy: "lru".to_owned(),
            keeps_cache: true,
            uplink: Rate::UNLIMITED,
            latency: None,
            at: None,
            parent: ORIGIN.to_owned(),
            price: None,
        }
    }
}

/// An `[edges.NAME]` table, resolved.
#[derive(Clone)]
pub struct EdgeConfig {
    pub name: String,
    pub serves: Option<Vec<String>>,
    pub cache: Capacity,
    pub policy: PolicyFactory,
    pub policy_name: String,
    pub keeps_cache: bool,
    pub uplink: Rate,
    /// If its latencies are not as between peers.
    pub delays: Option<PathDelays>,
    pub place: Option<usize>,
    /// A position among the edges; `None` for the origin.
    pub parent: Option<usize>,
    pub price: Option<Price>,
}

/// A fault in one edge's table, whose name may hold dots.
pub fn in_edge(name: &str, mut invalid: Invalid) -> Invalid {
    invalid.key.insert(0, name.to_owned());
    invalid.under("edges")
}

/// The edges, with each parent before its children. It fills in the settings of their policies.
pub fn resolve(
    settings: &IndexMap<String, EdgeSettings>,
    has_origin: bool,
    network: &NetworkConfig,
    cache: &mut CacheSettings,
    plugins: &Plugins,
) -> Result<Vec<EdgeConfig>, Invalid> {
    if let Some(name) = settings.keys().next().filter(|_| !has_origin) {
        return Err(in_edge(
            name,
            Invalid::new("an edge has nowhere to fetch from", "add an `[origin]` table"),
        ));
    }
    if let Some(name) = settings.keys().nth(MOST_EDGES) {
        let message = format!("{} edges are too many", settings.len());
        return Err(in_edge(name, Invalid::new(message, format!("use at most {MOST_EDGES}"))));
    }
    let mut by_depth = Vec::new();
    for (name, edge) in settings {
        by_depth.push((depth(name, settings)?, name, edge));
    }
    by_depth.sort_by_key(|&(depth, ..)| depth);
    let mut edges: Vec<EdgeConfig> = Vec::new();
    for (_, name, edge) in by_depth {
        let parent = edges.iter().position(|other| other.name == edge.parent);
        let resolved = edge.resolve(name, parent, network, cache, plugins);
        edges.push(resolved.map_err(|invalid| in_edge(name, invalid))?);
    }
    Ok(edges)
}

/// How many edges there are from this one up to the origin.
fn depth(name: &str, settings: &IndexMap<String, EdgeSettings>) -> Result<usize, Invalid> {
    if name.is_empty() || SERVERS.contains(&name) {
        let invalid = Invalid::new(format!("an edge cannot be named `{name}`"), "give it another name");
        return Err(in_edge(name, invalid));
    }
    let mut chain = vec![name];
    loop {
        let child = chain[chain.len() - 1];
        let parent = settings[child].parent.as_str();
        let fault = if parent == ORIGIN {
            return Ok(chain.len());
        } else if !settings.contains_key(parent) {
            let others = settings.keys().map(String::as_str).filter(|&other| other != child);
            Invalid::new(format!("unknown parent `{parent}`"), one_of(parent, others.chain([ORIGIN])))
        } else if let Some(start) = chain.iter().position(|&earlier| earlier == parent) {
            Invalid::new(
                format!("the parents go round in a circle: {} → {parent}", chain[start..].join(" → ")),
                "give one of these edges parent = \"origin\"",
            )
        } else {
            chain.push(parent);
            continue;
        };
        return Err(in_edge(child, fault.under("parent")));
    }
}

impl EdgeSettings {
    fn resolve(
        &self,
        name: &str,
        parent: Option<usize>,
        network: &NetworkConfig,
        cache: &mut CacheSettings,
        plugins: &Plugins,
    ) -> Result<EdgeConfig, Invalid> {
        if self.uplink == Rate::ZERO {
            let remedy = "give a rate above zero; an event can crash the edge for a time";
            return Err(Invalid::new("this edge could send nothing", remedy).under("uplink"));
        }
        Ok(EdgeConfig {
            name: name.to_owned(),
            serves: self.serves.clone(),
            cache: self.cache,
            policy: lone_policy(&self.policy, cache, plugins).map_err(|invalid| invalid.under("policy"))?,
            policy_name: self.policy.clone(),
            keeps_cache: self.keeps_cache,
            uplink: self.uplink,
            delays: self.latency.clone().map(|law| PathDelays::Drawn { law, scale: 1.0 }),
            place: self.at.as_ref().map(|at| network.place(at)).transpose()?,
            parent,
            price: self.price.as_ref().map(PriceSettings::resolve).transpose()?,
        })
    }
}

fn lone_policy(name: &str, cache: &mut CacheSettings, plugins: &Plugins) -> Result<PolicyFactory, Invalid> {
    let factory = plugins.policies.resolve(name, &mut cache.parts);
    let factory = factory.map_err(|invalid| Invalid { key: Vec::new(), ..invalid })?;
    // A policy that panics when it is made fails the run, which names the node.
    let needs_swarm = std::panic::AssertUnwindSafe(|| factory.policy().needs_swarm());
    if factory.planner.is_some() || std::panic::catch_unwind(needs_swarm).unwrap_or(false) {
        return Err(Invalid::new(
            format!("the policy `{name}` needs peers, and an edge is a cache on its own"),
            "use one that `swarmlab replay` takes, such as `lru`, `lfu`, `sieve` or `s3-fifo`",
        ));
    }
    Ok(factory)
}
