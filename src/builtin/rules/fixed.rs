//! No adaptation.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{BitrateRule, Invalid, RuleContext, RuleFactory, RungChoice};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct FixedRung {
    /// From 0 for the lowest bitrate; by default the highest. A viewer's `max_bitrate` lowers it.
    rung: Option<u8>,
}

pub fn configure(rule: FixedRung) -> Result<RuleFactory, Invalid> {
    Ok(RuleFactory::new(move || rule).naming_rung("rung", rule.rung.unwrap_or(0).into()))
}

impl BitrateRule for FixedRung {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        RungChoice::new(cx.highest(|rung| self.rung.is_none_or(|wanted| rung <= wanted.into())))
    }
}
