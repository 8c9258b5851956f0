//! The person at one peer.

use std::sync::Arc;

use super::{Demand, Pace, ViewRequest};
use crate::model::{Random, Time};

/// Views that take turns begin at least this far apart, so that time moves on even if they take none.
const LEAST_GAP: Time = Time::from_millis(1);

/// Decides when a peer's next view begins and what it plays. It draws the same numbers whatever
/// becomes of the views, so runs that differ only in policy see the same demand.
#[derive(Debug)]
pub struct Viewer {
    demand: Arc<Demand>,
    /// Views of a trace, the last first.
    playlist: Vec<(Time, ViewRequest)>,
    random: Random,
    /// When the next view begins, as last drawn, and the soonest that it may.
    next_view: Time,
    not_before: Time,
}

impl Viewer {
    pub fn new(demand: Arc<Demand>, playlist: Vec<(Time, ViewRequest)>, random: Random) -> Self {
        Self { demand, playlist, random, next_view: Time::NEVER, not_before: Time::ZERO }
    }

    /// Follows another demand. If its pace differs, says when the next view now begins.
    ///
    /// A rest under way is not begun again, or all views would stop and then surge. What is left of
    /// it grows or shrinks with the mean rest.
    pub fn set_demand(&mut self, demand: Arc<Demand>, now: Time) -> Option<Time> {
        let before = std::mem::replace(&mut self.demand, demand);
        self.next_view = match (&before.pace, &self.demand.pace) {
            (old, new) if old == new => return None,
            (Pace::Closed { mean: old, .. }, Pace::Closed { mean: new, .. }) if *old > Time::ZERO => {
                now + (self.next_view - now).scaled(new.as_secs_f64() / old.as_secs_f64())
            }
            (_, Pace::Closed { idle, .. }) => now + idle.sample(&mut self.random).scaled(self.random.unit()),
            _ => self.next_arrival(now),
        };
        Some(self.next_view)
    }

    /// Whether the next view waits for the last to end.
    pub fn takes_turns(&self) -> bool {
        matches!(self.demand.pace, Pace::Closed { .. })
    }

    /// When the next view begins.
    pub fn next_arrival(&mut self, now: Time) -> Time {
        self.next_view = match &self.demand.pace {
            Pace::Closed { idle, .. } => self.not_before.max(now + idle.sample(&mut self.random)),
            Pace::Poisson(per_sec) => now + Time::from_secs_f64(self.random.exponential() / per_sec),
            Pace::Slots(slot) => Time::from_nanos((now.as_nanos() / slot.as_nanos() + 1) * slot.as_nanos()),
            Pace::Listed => self.playlist.last().map_or(Time::NEVER, |&(time, _)| time),
        };
        self.next_view
    }

    /// The view that begins now.
    pub fn request(&mut self, now: Time) -> ViewRequest {
        let listed = matches!(self.demand.pace, Pace::Listed).then(|| self.playlist.pop()).flatten();
        let mut request = listed.map(|(_, request)| request).unwrap_or_else(|| {
            let titles = self.demand.ranking.at(now);
            let rank = self.demand.popularity.draw(titles.len(), &mut self.random);
            ViewRequest { title: titles[rank as usize], rank, watch: None, logged: None }
        });
        request.watch = request.watch.or_else(|| Some(self.demand.draw_watch(&mut self.random)));
        self.not_before = now + LEAST_GAP;
        request
    }
}
