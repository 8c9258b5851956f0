//! One transfer's place on a link.

use crate::model::{Rate, Size};

/// Stands for an unlimited rate, so that the arithmetic stays finite.
const FASTEST: f64 = 1e18;

pub fn finite(rate: Rate) -> f64 {
    rate.bits_per_sec().min(FASTEST)
}

/// What decides a flow's rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Constraint {
    /// It has nothing to carry.
    Resting,
    Cap,
    FairShare,
}

#[derive(Debug)]
pub struct Flow<T> {
    pub item: T,
    pub weight: f64,
    pub cap: f64,
    pub constraint: Constraint,
    /// The bits that it had to carry up to its next stop, when it left the last.
    pub leg: f64,
    /// What was left of them when the [counter](Shares) of its constraint stood at `since`.
    pub left: f64,
    pub since: f64,
    /// The bits that follow the stop.
    pub after: f64,
}

/// How a link is divided at one moment. Two counters tell how far every flow has come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shares {
    pub rate: f64,
    /// The fair share of a flow of weight 1.
    pub level: f64,
    /// The most that any flow gets for each unit of its weight.
    pub top: f64,
    /// What no flow takes.
    pub spare: f64,
    /// The seconds for which flows at their caps have been served.
    pub seconds: f64,
    /// The bits that a flow of weight 1 has had at the fair share.
    pub served: f64,
}

/// How a flow is doing.
#[derive(Clone, Copy, Debug)]
pub struct FlowStatus {
    pub is_running: bool,
    pub rate: Rate,
    /// What it could have without its cap.
    pub offer: Rate,
    pub left: Size,
}

impl<T> Flow<T> {
    pub fn resting(item: T, weight: f64) -> Self {
        let constraint = Constraint::Resting;
        Self { item, weight, cap: 0.0, constraint, leg: 0.0, left: 0.0, since: 0.0, after: 0.0 }
    }

    pub fn is_running(&self) -> bool {
        self.constraint != Constraint::Resting
    }

    /// The fair share above which its cap binds.
    pub fn threshold(&self) -> f64 {
        self.cap / self.weight
    }

    /// The bits that it gets for each step of its counter.
    pub fn speed(&self) -> f64 {
        if self.constraint == Constraint::Cap { self.cap } else { self.weight }
    }

    /// The value of its counter at its next stop.
    pub fn stop(&self) -> f64 {
        if self.left > 0.0 { self.since + self.left / self.speed() } else { self.since }
    }

    pub fn bits_to_stop(&self, shares: &Shares) -> f64 {
        let counter = if self.constraint == Constraint::Cap { shares.seconds } else { shares.served };
        (self.left - self.speed() * (counter - self.since)).max(0.0)
    }

    pub fn status(&self, shares: &Shares) -> FlowStatus {
        let (rate, offer, bits) = match self.constraint {
            Constraint::Resting => (0.0, shares.rate, 0.0),
            _ => {
                let is_capped = self.constraint == Constraint::Cap || self.threshold() <= shares.level;
                let rate = if is_capped { self.cap } else { self.weight * shares.level };
                (rate, self.weight * shares.top + shares.spare, self.bits_to_stop(shares) + self.after)
            }
        };
        FlowStatus {
            is_running: self.is_running(),
            rate: Rate::from_bits_per_sec(rate),
            offer: Rate::from_bits_per_sec(offer.min(shares.rate)),
            left: Size::from_bytes((bits / 8.0) as u64),
        }
    }
}
