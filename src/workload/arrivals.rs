//! Viewers that arrive, watch some titles, and leave for good.

use std::collections::VecDeque;
use std::ops::Range;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Frequency, Invalid, NodeId, Random, Share, Time};

const MOST_ARRIVALS: f64 = 1e8;

/// The group's peers are places, and each newcomer takes a free one, with an empty cache.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Arrivals {
    /// Newcomers arrive as a Poisson process.
    pub rate: Frequency,
    /// The chance that a viewer leaves when a view ends. Without it the chance is `rate` × the view's
    /// length ÷ `initial`, so that as many leave as arrive while `initial` are watching.
    pub leave: Option<Share>,
    /// How many are there when the run begins.
    #[serde(default)]
    pub initial: u32,
}

/// What makes a viewer leave for good, when a view ends.
#[derive(Clone, Copy, Debug)]
pub enum Leaving {
    Chance(Share),
    /// A viewer watches for so long on average.
    MeanStay(Time),
}

impl Leaving {
    pub fn chance_after(self, view: Time) -> f64 {
        match self {
            Self::Chance(chance) => chance.0,
            Self::MeanStay(stay) => view.as_secs_f64() / stay.as_secs_f64(),
        }
    }
}

impl Arrivals {
    /// By Little's law, viewers number the rate of arrivals times their mean stay.
    pub fn leaving(&self) -> Leaving {
        let mean_stay = || Time::from_secs_f64(f64::from(self.initial) / self.rate.per_sec());
        self.leave.map_or_else(|| Leaving::MeanStay(mean_stay()), Leaving::Chance)
    }

    pub fn check(&self, places: u32, duration: Time) -> Result<(), Invalid> {
        if self.initial > places {
            Err(Invalid::new(
                "the group has not that many places",
                format!("give at most its `count`, {places}"),
            )
            .under("initial"))
        } else if self.leave.is_none() && self.initial == 0 {
            Err(Invalid::new(
                "nothing says when viewers leave",
                "add `leave`, the chance of leaving after a view, or `initial`, the number of viewers to hold",
            ))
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
}

/// Gives a group's newcomers their places, the one that has been free for longest first.
#[derive(Debug)]
pub struct Dispatcher {
    rate: Frequency,
    random: Random,
    first: u32,
    /// An event may have filled some of these since.
    free: VecDeque<NodeId>,
    /// Whether each place is in `free`.
    is_listed: Vec<bool>,
}

impl Dispatcher {
    pub fn new(arrivals: Arrivals, places: Range<u32>, random: Random) -> Self {
        Self {
            rate: arrivals.rate,
            random,
            first: places.start,
            free: (places.start + arrivals.initial..places.end).map(NodeId).collect(),
            is_listed: (0..places.len() as u32).map(|place| place >= arrivals.initial).collect(),
        }
    }

    pub fn next_arrival(&mut self, now: Time) -> Time {
        now + Time::from_secs_f64(self.random.exponential() / self.rate.per_sec())
    }

    /// `None` if the house is full.
    pub fn take_place(&mut self) -> Option<NodeId> {
        let place = self.free.pop_front()?;
        self.is_listed[(place.0 - self.first) as usize] = false;
        Some(place)
    }

    pub fn vacate(&mut self, place: NodeId) {
        if !std::mem::replace(&mut self.is_listed[(place.0 - self.first) as usize], true) {
            self.free.push_back(place);
        }
    }
}
