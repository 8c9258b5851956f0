//! The `[peers.NAME]` tables.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::formats::BandwidthSource;
use crate::model::{Capacity, Count, Distribution, Invalid, Rate, Share, Size, reread};
use crate::workload::{ChurnSettings, Start};

/// A group of alike peers.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Group {
    /// How many peers there are.
    pub count: Count,
    /// Shared among a peer's uploads and the messages that it sends.
    #[serde(default = "megabits::<10>")]
    pub uplink: LinkSetting,
    /// Shared among a peer's downloads and the messages that it receives.
    #[serde(default = "megabits::<50>")]
    pub downlink: LinkSetting,
    /// The most uploads at once; by default as many as the uplink carries at their bitrates.
    pub uploads: Option<u32>,
    /// The share of the peers that tell nobody of their caches, and upload nothing. By default none.
    pub free_riders: Option<Share>,
    /// The share of the peers behind address translation: two such cannot reach each other. By default none.
    pub nat: Option<Share>,
    /// What a peer can keep, as a size or a number of blocks.
    #[serde(default = "gigabyte")]
    pub cache: Distribution<Capacity>,
    /// Whether caches start full of whole titles, with copies in proportion to popularity.
    #[serde(default)]
    pub prefill: bool,
    /// Whether the cache outlasts being offline. By default it does, unless churn brings newcomers.
    pub keeps_cache: Option<bool>,
    /// Whether the demand falls on these peers. Without it they watch only in a flash crowd.
    #[serde(default = "yes")]
    pub watches: bool,
    /// How peers come and go.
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

impl Group {
    pub fn churn(&self) -> Option<&Arc<ChurnSettings>> {
        if let GroupChurn::Some(churn) = &self.churn { Some(churn) } else { None }
    }

    /// Checks the table, and fills in whether caches are kept.
    pub fn complete(&mut self) -> Result<(), Invalid> {
        for (key, link) in [("uplink", &self.uplink), ("downlink", &self.downlink)] {
            if matches!(link, LinkSetting::Drawn(rate) if rate.typical() == Rate::ZERO) {
                let remedy = "give a rate above zero; for peers that share nothing, write free_riders = 1.0";
                return Err(
                    Invalid::new("a peer needs both links, if only to ask for blocks", remedy).under(key)
                );
            }
        }
        let newcomers = self.churn().is_some_and(|churn| churn.brings_newcomers());
        if *self.keeps_cache.get_or_insert(!newcomers) && newcomers {
            return Err(Invalid::new(
                "a newcomer cannot have its predecessor's cache",
                "remove `keeps_cache`",
            )
            .under("keeps_cache"));
        }
        let Some(churn) = self.churn() else { return Ok(()) };
        if churn.online.is_none() && self.starts != Start::Steady {
            return Err(
                Invalid::new("this kind of churn says who starts online", "remove `starts`").under("starts")
            );
        }
        churn.check().map_err(|invalid| invalid.under("churn"))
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

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum GroupChurn {
    None(NoChurn),
    Some(Arc<ChurnSettings>),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum NoChurn {
    None,
}

impl Default for GroupChurn {
    fn default() -> Self {
        Self::None(NoChurn::None)
    }
}

impl<'de> Deserialize<'de> for GroupChurn {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            value if value.as_str() == Some("none") => Ok(Self::default()),
            value if value.is_table() => reread(value).map(Self::Some),
            value => {
                let remedy = "write \"none\", { online = …, offline = … } or { trace = \"FILE\" }";
                Err(Invalid::new(format!("{value} is not a kind of churn"), remedy).into_serde())
            }
        }
    }
}
