//! The `[cache.lp-optimal]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{Period, Time};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct LpSettings {
    /// How often the planner plans.
    pub every: Period,
    /// Which copies go when more could go at no cost than must. The program counts every choice as optimal.
    pub surplus: SurplusRule,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum SurplusRule {
    /// Each block loses the same share of its spare copies.
    Proportional,
    /// Those that are least likely to be uploaded go first.
    LeastServing,
}

impl Default for LpSettings {
    fn default() -> Self {
        Self { every: Period(Time::from_secs(10)), surplus: SurplusRule::Proportional }
    }
}
