//! The `[peers.NAME]` tables.

use std::ops::Range;
use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use super::churn::GroupChurn;
use super::inputs::{InputReader, ResolveError};
use super::sites::Sites;
use crate::formats::{self, BandwidthSource, LogStart};
use crate::model::{Capacity, Count, Distribution, Invalid, Rate, Share, Size, Time, reread};
use crate::network::LastHop;
use crate::workload::{ChurnModel, Exit, Start};

/// A group of alike peers.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GroupSettings {
    /// How many peers there are.
    pub count: Count,
    /// The site that they are in. If it has a `count`, they are spread evenly over those sites. By default none.
    pub site: Option<String>,
    /// Shared among a peer's uploads and the messages that it sends.
    #[serde(default = "megabits::<10>")]
    pub uplink: LinkSetting,
    /// Shared among a peer's downloads and the messages that it receives.
    #[serde(default = "megabits::<50>")]
    pub downlink: LinkSetting,
    /// The one-way latency of a peer's last hop, such as Wi-Fi or a VPN, added to each of its paths. By default none.
    pub latency: Option<Distribution<Time>>,
    /// The share of packets that a peer's last hop loses, on top of `network.loss`. By default none.
    pub loss: Option<Share>,
    /// The most uploads at once; by default as many as the uplink carries at their bitrates.
    pub uploads: Option<u32>,
    /// The share of the peers that tell nobody of their caches, and upload nothing. By default none.
    pub free_riders: Option<Share>,
    /// With `false` they neither give to other peers nor take from them, as with P2P turned off.
    #[serde(default = "yes")]
    pub shares: bool,
    /// The share of the peers behind NAT. Two of them cannot reach each other, unless they share a site. By default none.
    pub nat: Option<Share>,
    /// Its viewers play no rung above this, as on a small screen, unless it is the lowest. By default any.
    pub max_bitrate: Option<Distribution<Rate>>,
    /// What a peer can keep, as a size or a number of blocks.
    #[serde(default = "gigabyte")]
    pub cache: Distribution<Capacity>,
    /// Whether caches start full of whole titles, with copies in proportion to popularity.
    #[serde(default)]
    pub prefill: bool,
    /// Whether the cache outlasts being offline. By default it does, unless churn brings newcomers or is "watching".
    pub keeps_cache: Option<bool>,
    /// Whether the demand falls on these peers. Without it they watch only in a flash crowd.
    #[serde(default = "yes")]
    pub watches: bool,
    /// How peers come and go. With "watching", a peer is online only while it has a view.
    #[serde(default)]
    pub churn: GroupChurn,
    /// Whether peers are online when the run begins.
    #[serde(default)]
    pub starts: Start,
}

fn megabits<const N: u32>() -> LinkSetting {
    LinkSetting::Drawn(Distribution::Fixed(Rate::from_bits_per_sec(f64::from(N) * 1e6)))
}

fn gigabyte() -> Distribution<Capacity> {
    Distribution::Fixed(Capacity::Bytes(Size::from_bytes(1_000_000_000)))
}

fn yes() -> bool {
    true
}

/// A `[peers.NAME]` table, resolved.
#[derive(Clone)]
pub struct GroupConfig {
    pub name: String,
    /// Its peers' numbers.
    pub peers: Range<u32>,
    /// The sites that they are dealt out over; empty if they are in none.
    pub sites: Range<u32>,
    pub last_hop: LastHop,
    pub uplink: LinkConfig,
    pub downlink: LinkConfig,
    /// `None` leaves the limit to the uplink.
    pub uploads: Option<u32>,
    pub free_riders: Share,
    pub shares: bool,
    pub nat: Share,
    pub max_bitrate: Option<Distribution<Rate>>,
    pub cache: Distribution<Capacity>,
    pub prefill: bool,
    pub keeps_cache: bool,
    pub watches: bool,
    pub churn: ChurnModel,
    pub exit: Exit,
}

#[derive(Clone)]
pub enum LinkConfig {
    Drawn(Distribution<Rate>),
    Logged(Arc<[(Time, Rate)]>, LogStart),
}

impl GroupSettings {
    /// Checks the table, reads its files, and fills in whether caches are kept. `first` is its first peer's number.
    pub fn resolve(
        &mut self,
        name: &str,
        first: u32,
        sites: &Sites,
        reader: &mut InputReader,
    ) -> Result<GroupConfig, ResolveError> {
        let uplink = self.uplink.resolve("uplink", reader)?;
        let downlink = self.downlink.resolve("downlink", reader)?;
        let sites = self.site.as_ref().map_or(Ok(0..0), |name| sites.named(name));
        let newcomers = self.churn.brings_newcomers();
        let keeps_cache = *self.keeps_cache.get_or_insert(self.churn.keeps_caches());
        if keeps_cache && newcomers {
            let invalid =
                Invalid::new("a newcomer cannot have its predecessor's cache", "remove `keeps_cache`");
            return Err(invalid.under("keeps_cache").into());
        }
        let (churn, exit) = self.churn.resolve(self.starts, reader)?;
        Ok(GroupConfig {
            name: name.to_owned(),
            peers: first..first + self.count.0,
            sites: sites.map_err(|invalid| invalid.under("site"))?,
            last_hop: LastHop { latency: self.latency.clone(), loss: self.loss.map_or(0.0, |loss| loss.0) },
            uplink,
            downlink,
            uploads: self.uploads,
            free_riders: self.free_riders.unwrap_or(Share(0.0)),
            shares: self.shares,
            nat: self.nat.unwrap_or(Share(0.0)),
            max_bitrate: self.max_bitrate.clone(),
            cache: self.cache.clone(),
            prefill: self.prefill,
            keeps_cache,
            watches: self.watches,
            churn,
            exit,
        })
    }
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum LinkSetting {
    Drawn(Distribution<Rate>),
    Logged(BandwidthSource),
}

impl<'de> Deserialize<'de> for LinkSetting {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value = toml::Value::deserialize(deserializer)?;
        if value.get("log").is_some() {
            reread(value).map(Self::Logged)
        } else {
            reread(value).map(Self::Drawn)
        }
    }
}

impl LinkSetting {
    fn resolve(&self, key: &str, reader: &mut InputReader) -> Result<LinkConfig, ResolveError> {
        match self {
            Self::Drawn(rate) if rate.typical() == Rate::ZERO => {
                let remedy = "give a rate above zero; for peers that share nothing, write free_riders = 1.0";
                Err(Invalid::new("a peer needs both links, if only to ask for blocks", remedy)
                    .under(key)
                    .into())
            }
            Self::Drawn(rate) => Ok(LinkConfig::Drawn(rate.clone())),
            Self::Logged(source) => {
                let log = reader.read(key, &source.log, || formats::read_bandwidth(source))?;
                Ok(LinkConfig::Logged(log.into(), source.start.unwrap_or(LogStart::Random)))
            }
        }
    }
}
