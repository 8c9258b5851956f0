//! When a peer is online.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::arrivals::{Arrivals, Leaving};
use crate::model::{Distribution, Invalid, Period, Random, Share, Time};
use crate::network::Ending;

/// A peer is at least this long online or offline, so that time always moves on.
const SHORTEST_PERIOD: Time = Time::from_millis(1);

/// How a group's peers come and go.
#[derive(Clone, Debug)]
pub enum ChurnModel {
    None(Start),
    Alternating(Arc<PeriodLengths>, Start),
    /// Each traced node's online periods.
    Traced(Vec<Vec<(Time, Time)>>),
    Replaced(Replacement),
    Arrivals(Arrivals),
    Watching,
}

/// How long a peer stays, and how long it is away.
#[derive(Debug)]
pub struct PeriodLengths {
    online: Distribution<Time>,
    offline: Distribution<Time>,
}

impl PeriodLengths {
    pub fn new(online: Distribution<Time>, offline: Distribution<Time>) -> Result<Self, Invalid> {
        online.typical().at_least(SHORTEST_PERIOD, "online")?;
        offline.typical().at_least(SHORTEST_PERIOD, "offline")?;
        Ok(Self { online, offline })
    }

    fn draw(&self, online: bool, random: &mut Random) -> Time {
        let length = if online { &self.online } else { &self.offline };
        length.sample(random).max(SHORTEST_PERIOD)
    }
}

/// A newcomer takes over its predecessor's place and neighbours, just before a period ends.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Replacement {
    /// The chance that a peer is replaced in one period.
    pub share: Share,
    /// The period.
    pub every: Period,
}

impl Replacement {
    /// The end of a peer that is there `since`: in the last fiftieth of some period.
    fn next(self, since: Time, random: &mut Random) -> Time {
        let every = self.every.0;
        let survived = (random.exponential() / -(1.0 - self.share.0).ln().min(-1e-12)).floor();
        let periods = since.as_nanos().div_ceil(every.as_nanos()) as f64 + survived + 1.0;
        Time::from_nanos(every.as_nanos().saturating_mul(periods as u64)) - every.scaled(0.02)
    }
}

/// How a node goes offline.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Exit {
    /// Without a word: others find out by time-out.
    #[default]
    Crash,
    /// Closing its uploads and signing off.
    Leave,
}

impl Exit {
    /// What becomes of the node's uploads.
    pub fn ending(self) -> Ending {
        if self == Self::Crash { Ending::Silent } else { Ending::Closed }
    }
}

/// Whether a peer is online when the run begins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Start {
    /// As if its churn had been going on for long; online if it has none.
    #[default]
    Steady,
    /// At the start of an online period.
    Online,
    /// At the start of an offline period; without churn, until a `join` event.
    Offline,
}

impl ChurnModel {
    pub fn arrivals(&self) -> Option<Arrivals> {
        if let Self::Arrivals(arrivals) = self { Some(*arrivals) } else { None }
    }

    /// The churn of the peer at `position` in its group.
    pub fn of_peer(&self, position: usize, random: Random) -> Churn {
        match self {
            Self::None(start) => Churn::none(*start),
            Self::Alternating(lengths, start) => Churn::drawn(Arc::clone(lengths), *start, random),
            Self::Traced(nodes) => Churn::listed(&nodes[position % nodes.len()]),
            Self::Replaced(replacement) => Churn::replaced(*replacement, random),
            Self::Watching => Churn { online: false, until: Time::NEVER, periods: Periods::Watching },
            Self::Arrivals(arrivals) => {
                Churn::place(position < arrivals.initial as usize, arrivals.leaving(), random)
            }
        }
    }
}

/// One peer's comings and goings.
#[derive(Debug)]
pub struct Churn {
    /// The state that the process is in, and when that ends.
    online: bool,
    until: Time,
    periods: Periods,
}

#[derive(Debug)]
enum Periods {
    Constant,
    Drawn(Arc<PeriodLengths>, Random),
    /// The instants still to come at which the state flips, the last first.
    Listed(Vec<Time>),
    Replaced(Replacement, Random),
    Place(Leaving, Random),
    Watching,
}

impl Churn {
    fn none(start: Start) -> Self {
        Self { online: start != Start::Offline, until: Time::NEVER, periods: Periods::Constant }
    }

    fn listed(online_periods: &[(Time, Time)]) -> Self {
        let flips = online_periods.iter().rev().flat_map(|&(start, end)| [end, start]).collect();
        let mut churn = Self { online: true, until: Time::ZERO, periods: Periods::Listed(flips) };
        while churn.until == Time::ZERO {
            churn.flip();
        }
        churn
    }

    fn drawn(model: Arc<PeriodLengths>, start: Start, mut random: Random) -> Self {
        // A long period is more likely to cover a given instant than a short one. So for a steady
        // start, draw many periods, and begin at a uniform instant among them.
        const PERIODS: usize = 128;
        let (online, until) = if start == Start::Steady {
            let lengths: Vec<Time> =
                (0..PERIODS).map(|turn| model.draw(turn.is_multiple_of(2), &mut random)).collect();
            let turn = random.weighted(lengths.iter().map(|length| length.as_secs_f64())).unwrap_or(0);
            (turn.is_multiple_of(2), lengths[turn].scaled(1.0 - random.unit()))
        } else {
            (start == Start::Online, model.draw(start == Start::Online, &mut random))
        };
        Self { online, until, periods: Periods::Drawn(model, random) }
    }

    fn replaced(replacement: Replacement, mut random: Random) -> Self {
        Self {
            online: true,
            until: replacement.next(Time::ZERO, &mut random),
            periods: Periods::Replaced(replacement, random),
        }
    }

    /// A place for newcomers, who come when their dispatcher says so.
    fn place(is_taken: bool, leaving: Leaving, random: Random) -> Self {
        Self { online: is_taken, until: Time::NEVER, periods: Periods::Place(leaving, random) }
    }

    /// Whether the viewer goes, now that a view of this length has ended.
    pub fn leaves_after_view(&mut self, length: Time) -> bool {
        let Periods::Place(leaving, random) = &mut self.periods else { return false };
        random.chance(leaving.chance_after(length))
    }

    /// Whether the peer is online exactly while it has a view.
    pub fn follows_views(&self) -> bool {
        matches!(self.periods, Periods::Watching)
    }

    pub fn is_online(&self) -> bool {
        self.online
    }

    pub fn next_flip(&self) -> Time {
        self.until
    }

    /// Moves on to the next period.
    pub fn flip(&mut self) {
        self.online = !self.online;
        self.until = match &mut self.periods {
            Periods::Constant | Periods::Place(..) | Periods::Watching => Time::NEVER,
            Periods::Drawn(model, random) => self.until + model.draw(self.online, random),
            Periods::Replaced(replacement, random) if self.online => replacement.next(self.until, random),
            Periods::Replaced(replacement, _) => self.until + replacement.every.0.scaled(0.01),
            Periods::Listed(flips) => flips.pop().unwrap_or(Time::NEVER),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Purpose;

    #[test]
    fn a_steady_start_has_the_long_run_share_online_at_once_and_later() {
        // Weibull with shape 0.5 has mean 2 × scale, so peers are online 60 / (60 + 20) of the time.
        let text = "online = { weibull = { shape = 0.5, scale = '30 min' } }";
        let online = toml::from_str::<toml::Table>(text).unwrap()["online"].clone().try_into().unwrap();
        let lengths =
            Arc::new(PeriodLengths::new(online, Distribution::Fixed(Time::from_secs(1_200))).unwrap());
        for minute in [0, 10, 60] {
            let online = |peer: &u64| {
                let mut churn =
                    Churn::drawn(lengths.clone(), Start::Steady, Random::new(1, *peer, Purpose::Churn));
                while churn.next_flip() <= Time::from_secs(60 * minute) {
                    churn.flip();
                }
                churn.is_online()
            };
            assert!((0..4_000).filter(online).count().abs_diff(3_000) < 110, "minute {minute}");
        }
    }

    #[test]
    fn a_traced_peer_starts_offline_unless_its_first_period_begins_at_zero() {
        let state = |churn: Churn| (churn.is_online(), churn.next_flip());
        let five = Time::from_secs(5);
        let nine = Time::from_secs(9);
        assert_eq!(state(Churn::listed(&[(five, nine)])), (false, five));
        assert_eq!(state(Churn::listed(&[(Time::ZERO, nine)])), (true, nine));
        assert_eq!(state(Churn::listed(&[])), (false, Time::NEVER));
    }
}
