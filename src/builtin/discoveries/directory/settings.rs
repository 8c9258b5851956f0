//! The `[discovery.directory]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{Count, Time};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct DirectorySettings {
    /// A peer joins a community only if it measures at most this round trip to each online member.
    pub within: Time,
    /// Peers are split into districts of at most this size, and communities form inside those. It
    /// bounds the round trips that a newcomer measures.
    pub district: Count,
    /// How many of a block's holders a viewer chooses among.
    pub providers: Count,
    /// Which holders those are.
    pub pick: HolderPick,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum HolderPick {
    /// Those with the shortest round trips.
    Nearest,
    /// Any, each as likely.
    Random,
}

impl Default for DirectorySettings {
    fn default() -> Self {
        Self {
            within: Time::from_millis(200),
            district: Count(500),
            providers: Count(3),
            pick: HolderPick::Nearest,
        }
    }
}
