//! The buffer-based rule, in the form that Pensieve compares with.
//!
//! Huang, Johari, McKeown, Trunnell and Watson, "A buffer-based approach to rate adaptation".

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{BitrateRule, Invalid, Period, RuleContext, RuleFactory, RungChoice, Time};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BufferBased {
    /// Up to this buffer, the rule takes the lowest rung.
    reservoir: Time,
    /// Over this much more buffer, it rises to the top rung in equal steps.
    cushion: Period,
}

impl Default for BufferBased {
    fn default() -> Self {
        Self { reservoir: Time::from_secs(5), cushion: Period(Time::from_secs(10)) }
    }
}

pub fn configure(rule: BufferBased) -> Result<RuleFactory, Invalid> {
    Ok(RuleFactory::new(move || rule))
}

/// Pensieve's rules begin on the second rung.
pub fn first_choice(cx: &RuleContext<'_>) -> RungChoice {
    RungChoice::new(cx.highest(|rung| rung == 1))
}

impl BitrateRule for BufferBased {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        if cx.last_rung().is_none() {
            return first_choice(cx);
        }
        let filled = (cx.buffered() - self.reservoir).as_secs_f64() / self.cushion.0.as_secs_f64();
        RungChoice::new(((cx.rungs() - 1) as f64 * filled.min(1.0)) as usize)
    }
}
