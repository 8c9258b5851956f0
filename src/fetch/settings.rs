//! What a scenario says about fetching and playing.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::abr::RuleFactory;
use crate::model::{Catalog, Count, Invalid, Rate, Time, TimeOrNever};
use crate::network::SiteMap;
use crate::workload::ViewerBehaviour;

/// What every view and uploader of a run goes by.
pub struct FetchConfig {
    pub settings: FetchSettings,
    pub player: PlayerSettings,
    pub behaviour: ViewerBehaviour,
    pub catalog: Arc<Catalog>,
    pub has_origin: bool,
    /// Nodes from this number on are servers.
    pub peers: u32,
    pub sites: SiteMap,
    pub rule: RuleFactory,
    /// By peer. It is empty if no group has one.
    pub max_bitrates: Vec<Rate>,
}

/// How a viewer gets its blocks.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct FetchSettings {
    /// Which holder to ask.
    pub select: String,
    /// How many blocks one view fetches at once.
    pub parallel: Count,
    /// Ask for the next block early, so that its first byte follows the last byte of the one before.
    pub pipeline: bool,
    /// How long a request, a search or a transfer may stay silent. A transfer under a twentieth of the bitrate counts as silent.
    pub timeout: Time,
    /// A block that is due this soon comes from the origin, even if a peer is sending it.
    pub urgent: Time,
    /// The least time between two searches of one view, or "never" for a single search.
    pub look_again: TimeOrNever,
    /// Whether a viewer plays a block from its own cache. If not, it fetches it all the same.
    pub own_copy: bool,
    /// When a fetched block is offered to the cache.
    pub keep: Keep,
    /// Whether a block that broke off goes on where it stopped. By default only under `windows`.
    pub resume: Option<bool>,
    /// This many blocks at the start of a view come straight from a server, with no wait for holders.
    pub origin_first: u32,
    /// Each selection's settings, under its name.
    #[serde(flatten)]
    #[schemars(skip)]
    pub parts: toml::Table,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Keep {
    /// As soon as it is whole.
    OnArrival,
    /// When it plays. Until it has played, other peers can get it from the player's buffer.
    OnPlay,
}

impl Default for FetchSettings {
    fn default() -> Self {
        Self {
            select: "fastest".to_owned(),
            parallel: Count(1),
            pipeline: false,
            timeout: Time::from_secs(2),
            urgent: Time::from_secs(1),
            look_again: TimeOrNever(Time::from_secs(30)),
            own_copy: true,
            keep: Keep::OnArrival,
            resume: None,
            origin_first: 0,
            parts: toml::Table::new(),
        }
    }
}

impl FetchSettings {
    /// The table's own keys, which no selection can have for its name.
    pub const KEYS: &[&str] = &[
        "select",
        "parallel",
        "pipeline",
        "timeout",
        "urgent",
        "look_again",
        "own_copy",
        "keep",
        "resume",
        "origin_first",
    ];

    pub fn check(&self) -> Result<(), Invalid> {
        self.timeout.at_least(Time::from_millis(10), "timeout")
    }
}

/// How a view plays.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct PlayerSettings {
    /// The ABR rule, which chooses among the renditions of a ladder; by default `hls-js`.
    pub abr: Option<String>,
    /// Whole blocks before play starts or resumes; 0 plays a block from its first byte.
    pub start_after: u32,
    /// How far ahead of the playhead blocks are fetched. With a ladder it is a cap: a block is asked for
    /// only when all of it fits. If it is left out, `hls-js` raises it as that player does.
    pub buffer: Time,
    /// Whether there is a ladder, and the scenario leaves `buffer` out.
    #[serde(skip)]
    pub is_buffer_open: bool,
    /// What happens when a block is not there in time.
    pub late: Late,
    /// Whether the player knows where its viewer will stop, and so fetches no further. No real one does.
    pub knows_end: bool,
    /// Each bitrate rule's settings, under its name.
    #[serde(flatten)]
    #[schemars(skip)]
    pub parts: toml::Table,
}

impl PlayerSettings {
    /// The table's own keys, which no rule can have for its name.
    pub const KEYS: &[&str] = &["abr", "start_after", "buffer", "late", "knows_end"];
    pub const USUAL_RULE: &str = "hls-js";
}

impl Default for PlayerSettings {
    fn default() -> Self {
        Self {
            abr: None,
            is_buffer_open: false,
            parts: toml::Table::new(),
            start_after: 1,
            buffer: Time::from_secs(30),
            late: Late::Stall,
            knows_end: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Late {
    /// Play waits for it.
    Stall,
    /// Play goes on without it.
    Skip,
}
