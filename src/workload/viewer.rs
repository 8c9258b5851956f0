//! The person at one peer.

use std::sync::Arc;

use super::{Demand, Pace, Wish};
use crate::model::{Random, Time};

/// Decides when a peer's next view begins and what it plays. It draws the same numbers whatever
/// becomes of the views, so runs that differ only in policy see the same demand.
#[derive(Debug)]
pub struct Viewer {
    demand: Arc<Demand>,
    /// Views of a trace, the last first.
    playlist: Vec<(Time, Wish)>,
    random: Random,
}

impl Viewer {
    pub fn new(demand: Arc<Demand>, playlist: Vec<(Time, Wish)>, random: Random) -> Self {
        Self { demand, playlist, random }
    }

    pub fn set_demand(&mut self, demand: Arc<Demand>) {
        self.demand = demand;
    }

    /// Whether the next view waits for the last to end.
    pub fn takes_turns(&self) -> bool {
        matches!(self.demand.pace, Pace::Closed(_))
    }

    /// When the next view begins.
    pub fn next_arrival(&mut self, now: Time) -> Time {
        match &self.demand.pace {
            Pace::Closed(idle) => now + idle.sample(&mut self.random),
            Pace::Poisson(per_sec) => now + Time::from_secs_f64(self.random.exponential() / per_sec),
            Pace::Slots(slot) => Time::from_nanos((now.as_nanos() / slot.as_nanos() + 1) * slot.as_nanos()),
            Pace::Listed => self.playlist.last().map_or(Time::NEVER, |&(time, _)| time),
        }
    }

    /// The view that begins now.
    pub fn wish(&mut self, now: Time) -> Wish {
        let listed = matches!(self.demand.pace, Pace::Listed).then(|| self.playlist.pop()).flatten();
        let mut wish = listed.map(|(_, wish)| wish).unwrap_or_else(|| {
            let titles = self.demand.ranking.at(now);
            let rank = self.demand.popularity.draw(titles.len(), &mut self.random);
            Wish { title: titles[rank as usize], rank, watch: None }
        });
        wish.watch = wish.watch.or_else(|| {
            let finishes = self.demand.finish.is_some_and(|share| self.random.chance(share.0));
            Some(if finishes { 1.0 } else { self.demand.watch.sample(&mut self.random).0 as f32 })
        });
        wish
    }
}
