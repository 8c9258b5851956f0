//! The `[network]` and `[origin]` tables, whose latencies may come from files.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::inputs::{InputReader, ResolveError};
use super::places::PlaceName;
use super::price::{Price, PriceSettings};
use crate::formats::{self, GraphSource, MatrixSource, SiteDelays};
use crate::model::{Distribution, Invalid, Rate, Share, Size, Time, reread};
use crate::network::{PathDelays, PathSettings, PowerGraph, Tcp, TcpSettings, Transport};

/// What may wait at a link, unless `network.queue` says otherwise.
const QUEUE: Size = Size::from_bytes(1_000_000);

/// The paths between nodes.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NetworkSettings {
    /// The one-way latency of a pair of nodes, by default that of Sabre's link logs, or else uniform in
    /// 5 to 80 ms; or give `rtt`.
    pub latency: Option<LatencySetting>,
    /// The round trip of a pair of nodes; or give `latency`.
    pub rtt: Option<LatencySetting>,
    /// Shorter one-way latencies are raised to this. A higher value makes runs faster.
    pub min_latency: Time,
    /// Added to the latency of each message and transfer.
    pub jitter: Option<Distribution<Time>>,
    /// The share of packets lost. Transfers slow down as TCP would. Control messages vanish, or under `tcp` are sent again.
    pub loss: Share,
    /// The most that one transfer between a pair gets, drawn once for the pair and not shared.
    pub bandwidth: Option<Distribution<Rate>>,
    /// How much control traffic may wait at a link. Under `tcp`, a value that is given also sets the buffer that transfers fill, which is otherwise a round trip's worth.
    #[schemars(extend("default" = "1 MB"))]
    pub queue: Option<Size>,
    /// How transfers use the rate that their links give them.
    pub transport: TransportKind,
    /// The settings of `tcp`.
    pub tcp: Option<TcpSettings>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TransportKind {
    /// All of it, from the first byte.
    Ideal,
    /// As TCP does: with connections, slow start, headers, and queues at full links.
    Tcp,
}

impl Default for NetworkSettings {
    fn default() -> Self {
        Self {
            latency: None,
            rtt: None,
            min_latency: Time::from_millis(1),
            jitter: None,
            loss: Share(0.0),
            bandwidth: None,
            queue: None,
            transport: TransportKind::Ideal,
            tcp: None,
        }
    }
}

/// The `[network]` table, resolved.
#[derive(Clone)]
pub struct NetworkConfig {
    pub paths: PathSettings,
    pub latencies: Latencies,
    /// Empty unless a file names its places.
    pub place_labels: Vec<String>,
    /// Whether there is a `tcp` table that the transport does not read.
    pub has_unused_tcp: bool,
}

impl NetworkConfig {
    /// How many places a matrix or graph has; `None` if latencies come from neither.
    pub fn places(&self) -> Option<usize> {
        match &self.latencies {
            Latencies::Hops(graph) => Some(graph.places.get()),
            Latencies::Given(PathDelays::Table { places, .. }) => Some(*places),
            Latencies::Given(_) => None,
        }
    }

    /// The place that a key `at` names.
    pub fn place(&self, at: &PlaceName) -> Result<usize, Invalid> {
        let remedy = "give `network.latency` or `network.rtt` a `matrix` or a `graph`, or remove `at`";
        let places = self.places().ok_or_else(|| Invalid::new("this network has no places", remedy));
        places.and_then(|places| at.find(places, &self.place_labels)).map_err(|invalid| invalid.under("at"))
    }
}

#[derive(Clone)]
pub enum Latencies {
    Given(PathDelays),
    /// Each seed draws a table of its own.
    Hops(PowerGraph),
}

impl NetworkSettings {
    /// Checks the table, reads its file, and fills in the defaults.
    /// A transfer that is silent for `timeout` is taken for broken.
    pub fn resolve(
        &mut self,
        timeout: Time,
        reader: &mut InputReader,
    ) -> Result<NetworkConfig, ResolveError> {
        self.check()?;
        let has_unused_tcp = self.transport == TransportKind::Ideal && self.tcp.is_some();
        let transport = match self.transport {
            TransportKind::Ideal => {
                self.queue.get_or_insert(QUEUE);
                Transport::Ideal
            }
            TransportKind::Tcp => {
                Transport::Tcp(Tcp { settings: *self.tcp.get_or_insert_default(), buffer: self.queue })
            }
        };
        let paths = PathSettings {
            min_latency: self.min_latency,
            jitter: self.jitter.clone(),
            loss: self.loss.0,
            bandwidth: self.bandwidth.clone(),
            queue: self.queue.unwrap_or(QUEUE),
            silence: timeout,
            transport,
            reports_progress: false,
        };
        let is_round_trip = self.rtt.is_some();
        let default =
            LatencySetting::Drawn(Distribution::uniform(Time::from_millis(5), Time::from_millis(80)));
        let (key, scale, setting) = match &self.rtt {
            Some(rtt) => ("rtt", 0.5, rtt),
            None => ("latency", 1.0, &*self.latency.get_or_insert(default)),
        };
        let mut place_labels = Vec::new();
        let mut by_site = |SiteDelays { sites, delays, labels }| {
            place_labels = labels;
            Latencies::Given(PathDelays::Table { places: sites, table: delays.into() })
        };
        let latencies = match setting {
            LatencySetting::Drawn(law) => Latencies::Given(PathDelays::Drawn { law: law.clone(), scale }),
            LatencySetting::Hops(ByHops { hops }) => Latencies::Hops(*hops),
            LatencySetting::Distance(ByDistance { distance: [near, far] }) => {
                Latencies::Given(PathDelays::Distance { near: near.scaled(scale), far: far.scaled(scale) })
            }
            LatencySetting::Matrix(source) => {
                by_site(reader.read(key, &source.matrix, || formats::read_matrix(source, is_round_trip))?)
            }
            LatencySetting::Graph(source) => {
                by_site(reader.read(key, &source.graph, || formats::read_graph(source))?)
            }
        };
        Ok(NetworkConfig { paths, latencies, place_labels, has_unused_tcp })
    }

    fn check(&self) -> Result<(), Invalid> {
        not_both(self.latency.is_some(), self.rtt.is_some())?;
        if let Some(LatencySetting::Graph(_) | LatencySetting::Hops(_)) = self.rtt {
            return Err(
                Invalid::new("a graph's edges are one-way latencies", "give it as `latency`").under("rtt")
            );
        }
        if self.bandwidth.as_ref().is_some_and(|rate| rate.typical() == Rate::ZERO) {
            return Err(Invalid::new("no transfer could finish", "give a rate above zero").under("bandwidth"));
        }
        if let Some(tcp) = &self.tcp {
            tcp.check().map_err(|invalid| invalid.under("tcp"))?;
        }
        self.min_latency.at_least(Time::from_nanos(1_000), "min_latency")
    }
}

fn not_both(latency: bool, rtt: bool) -> Result<(), Invalid> {
    if latency && rtt {
        return Err(Invalid::new("`latency` and `rtt` exclude each other", "remove one").under("rtt"));
    }
    Ok(())
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum LatencySetting {
    Drawn(Distribution<Time>),
    Matrix(MatrixSource),
    Graph(GraphSource),
    Distance(ByDistance),
    Hops(ByHops),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ByHops {
    /// Nodes sit in a random graph with a power law of links, and latency is by its shortest paths.
    pub hops: PowerGraph,
}

/// Nodes get random places in a square.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ByDistance {
    /// The time between nodes in one place, and across the square's diagonal.
    pub distance: [Time; 2],
}

impl<'de> Deserialize<'de> for LatencySetting {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            value if value.get("matrix").is_some() => reread(value).map(Self::Matrix),
            value if value.get("graph").is_some() => reread(value).map(Self::Graph),
            value if value.get("distance").is_some() => match reread(value)? {
                ByDistance { distance: [near, far] } if near > far => {
                    Err(Invalid::new("this range is backwards", "give the smaller time first").into_serde())
                }
                setting => Ok(Self::Distance(setting)),
            },
            value if value.get("hops").is_some() => {
                let setting: ByHops = reread(value)?;
                setting
                    .hops
                    .check()
                    .map(|()| Self::Hops(setting))
                    .map_err(|invalid| invalid.under("hops").into_serde())
            }
            value => reread(value).map(Self::Drawn),
        }
    }
}

/// The server that holds every title.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OriginSettings {
    /// The one-way latency to a peer; or give `rtt`. By default it is as between peers.
    pub latency: Option<Distribution<Time>>,
    /// The round trip to a peer; or give `latency`.
    pub rtt: Option<Distribution<Time>>,
    /// Its place in a matrix or graph, by label or by number from 1; by default the last. The tracker and the planner are there too.
    pub at: Option<PlaceName>,
    /// Shared among all its transfers.
    pub uplink: Rate,
    /// What its traffic costs. By default it is not billed.
    pub price: Option<PriceSettings>,
}

impl Default for OriginSettings {
    fn default() -> Self {
        Self { latency: None, rtt: None, at: None, uplink: Rate::UNLIMITED, price: None }
    }
}

/// The `[origin]` table, resolved.
#[derive(Clone)]
pub struct OriginConfig {
    pub uplink: Rate,
    /// If its latencies are not as between peers.
    pub delays: Option<PathDelays>,
    pub price: Option<Price>,
}

impl OriginSettings {
    pub fn resolve(&self) -> Result<OriginConfig, Invalid> {
        if self.uplink == Rate::ZERO {
            let remedy = "give a rate above zero, or leave `[origin]` out for a swarm without one";
            return Err(Invalid::new("the origin could send nothing", remedy).under("uplink"));
        }
        not_both(self.latency.is_some(), self.rtt.is_some())?;
        if self.at.is_some() && (self.latency.is_some() || self.rtt.is_some()) {
            let remedy = "remove `at`, or the origin's `latency` or `rtt`";
            return Err(
                Invalid::new("a place and a latency of its own exclude each other", remedy).under("at")
            );
        }
        let delays = match (&self.latency, &self.rtt) {
            (Some(latency), _) => Some(PathDelays::Drawn { law: latency.clone(), scale: 1.0 }),
            (None, Some(rtt)) => Some(PathDelays::Drawn { law: rtt.clone(), scale: 0.5 }),
            (None, None) => None,
        };
        let price = self.price.as_ref().map(PriceSettings::resolve).transpose()?;
        Ok(OriginConfig { uplink: self.uplink, price, delays })
    }
}
