//! Viewers that arrive, watch some titles, and leave for good.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Frequency, Invalid, Random, Share, Time};

const MOST_ARRIVALS: f64 = 1e8;

/// The group's peers are places, which newcomers take in turn, each with an empty cache.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Arrivals {
    /// Newcomers arrive as a Poisson process.
    pub rate: Frequency,
    /// The chance that a viewer leaves when a view ends.
    pub leave: Share,
    /// How many are there when the run begins.
    #[serde(default)]
    pub initial: u32,
}

impl Arrivals {
    pub fn check(&self, places: u32, duration: Time) -> Result<(), Invalid> {
        if self.initial > places {
            Err(Invalid::new(
                "the group has not that many places",
                format!("give at most its `count`, {places}"),
            )
            .under("initial"))
        } else if self.rate.per_sec() * duration.as_secs_f64() > MOST_ARRIVALS {
            Err(Invalid::new(
                "that makes too many arrivals",
                format!("keep them under {MOST_ARRIVALS} in a run"),
            )
            .under("rate"))
        } else {
            Ok(())
        }
    }

    /// When newcomers arrive at each place, in order.
    pub fn deal(&self, places: usize, duration: Time, random: &mut Random) -> Vec<Vec<Time>> {
        let next =
            |time: &Time| Some(*time + Time::from_secs_f64(random.exponential() / self.rate.per_sec()));
        let later =
            std::iter::successors(Some(Time::ZERO), next).skip(1).take_while(|&time| time <= duration);
        let mut dealt = vec![Vec::new(); places];
        for (turn, time) in std::iter::repeat_n(Time::ZERO, self.initial as usize).chain(later).enumerate() {
            dealt[turn % places].push(time);
        }
        dealt
    }
}
