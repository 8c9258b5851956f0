//! The `[discovery.super-peers]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{Period, Share, Time};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SuperPeerSettings {
    /// A group takes newcomers whose first block is within this many blocks of its own.
    pub batch: u32,
    /// How long a newcomer waits for a group, before it founds one.
    pub join_wait: Period,
    /// How often members tell each other that they are alive, and what they hold.
    pub alive: Period,
    /// Whether a view looks again even if its first lookup found no holder.
    pub persist: bool,
    /// Whether members also tell of the blocks in their players' buffers, with `fetch.keep = "on-play"`.
    pub tell_buffer: bool,
    /// The share of the other super peers, the nearest first, that each consults. For its census it
    /// does so only if the cache policy works with other nodes.
    pub consult: Share,
    /// Which super peers a lookup is passed on to.
    pub lookups: LookupReach,
    /// Whether the census also sums the requests that each cache has had for each title.
    pub collect_requests: bool,
    /// How often a super peer takes a census of views and holders.
    pub census: Period,
    /// How long a view or a request counts in the census.
    pub window: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LookupReach {
    /// Every one.
    All,
    /// Those of `consult`. A new super peer first takes `join_wait` to measure who is near.
    Consulted,
}

impl Default for SuperPeerSettings {
    fn default() -> Self {
        let [join_wait, alive, census] = [1, 60, 600].map(|seconds| Period(Time::from_secs(seconds)));
        Self {
            batch: 30,
            join_wait,
            alive,
            persist: true,
            tell_buffer: false,
            consult: Share(0.5),
            lookups: LookupReach::All,
            collect_requests: false,
            census,
            window: Time::from_secs(1_800),
        }
    }
}

impl SuperPeerSettings {
    /// How long a member or a super peer may be silent before it counts as gone.
    pub fn patience(&self) -> Time {
        self.alive.0.scaled(2.5)
    }
}
