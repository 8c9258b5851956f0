//! What a scenario says about fetching and playing.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Count, Invalid, Period, Time, TimeOrNever};

/// How a viewer gets its blocks.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FetchSettings {
    /// Which holder to ask.
    pub select: Select,
    /// How many blocks one view fetches at once.
    pub parallel: Count,
    /// Ask for the next block early, so that its first byte follows the last byte of the one before.
    pub pipeline: bool,
    /// How long a request, a search or a transfer may stay silent.
    pub timeout: Time,
    /// A block that is due this soon comes from the origin, even if a peer is sending it.
    pub urgent: Time,
    /// The least time between two searches of one view, or "never" for a single search.
    pub look_again: TimeOrNever,
    /// Whether a viewer plays a block from its own cache. If not, it fetches it all the same.
    pub own_copy: bool,
    /// When a fetched block is offered to the cache.
    pub keep: Keep,
    /// The settings of the selection `partners`.
    pub partners: PartnerSettings,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Keep {
    /// As soon as it is whole.
    OnArrival,
    /// When it plays. Until it has played, other peers can get it from the player's buffer.
    OnPlay,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PartnerSettings {
    /// How many partners a live viewer keeps.
    pub count: Count,
    /// How often it swaps out the worst.
    pub swap: Period,
}

impl Default for PartnerSettings {
    fn default() -> Self {
        Self { count: Count(4), swap: Period(Time::from_secs(300)) }
    }
}

impl Default for FetchSettings {
    fn default() -> Self {
        Self {
            select: Select::Fastest,
            parallel: Count(1),
            pipeline: false,
            timeout: Time::from_secs(2),
            urgent: Time::from_secs(1),
            look_again: TimeOrNever(Time::from_secs(30)),
            own_copy: true,
            keep: Keep::OnArrival,
            partners: PartnerSettings::default(),
        }
    }
}

impl FetchSettings {
    pub fn check(&self) -> Result<(), Invalid> {
        self.timeout.at_least(Time::from_millis(10), "timeout")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Select {
    /// the holder that would finish first
    Fastest,
    /// the holder with the shortest round trip
    Nearest,
    /// any holder that would be in time
    Random,
    /// the holder that is furthest from evicting the block
    Reliable,
    /// one provider a view: the holder of most of the title that has room for a stream
    MostComplete,
    /// asks every holder, and takes the first that offers its uplink
    FirstOffer,
    /// at the live edge, a few partners that send their buffer maps; otherwise as fastest
    Partners,
}

/// How a view plays.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PlayerSettings {
    /// Whole blocks before play starts or resumes; 0 plays a block from its first byte.
    pub start_after: u32,
    /// How far ahead of the playhead blocks are fetched.
    pub buffer: Time,
    /// What happens when a block is not there in time.
    pub late: Late,
}

impl Default for PlayerSettings {
    fn default() -> Self {
        Self { start_after: 1, buffer: Time::from_secs(30), late: Late::Stall }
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
