//! The `[discovery.tracker]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{Count, Invalid, Share, Time};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TrackerSettings {
    /// How many holders an answer names.
    pub providers: Count,
    /// How often a peer reports what it caches.
    pub report: Time,
    /// How often it does so while its cache stays the same; by default just as often. A longer time
    /// saves messages, and the tracker takes that much longer to forget a silent peer.
    pub refresh: Option<Time>,
    /// The missed reports after which the tracker forgets a peer.
    pub forget_after: Count,
    /// The share of a title that a peer must hold to be named; one block is always needed.
    pub least_share: Share,
}

impl Default for TrackerSettings {
    fn default() -> Self {
        Self {
            providers: Count(5),
            report: Time::from_secs(30),
            refresh: None,
            forget_after: Count(3),
            least_share: Share(0.0),
        }
    }
}

impl TrackerSettings {
    pub fn check(&self) -> Result<(), Invalid> {
        self.report.at_least(Time::from_millis(10), "report")?;
        self.longest_silence().at_least(self.report, "refresh")
    }

    /// The longest time between two reports of a peer that is online and caches something.
    pub fn longest_silence(&self) -> Time {
        self.refresh.unwrap_or(self.report)
    }
}
