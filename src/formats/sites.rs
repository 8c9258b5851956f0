//! Delays between the sites that peers are placed at.

use super::Facts;
use crate::model::{InputError, Time};

/// A table of this many takes 200 MB.
pub const MOST_SITES: usize = 5_000;
/// A longer delay is a wrong unit or a code for "no answer".
pub const LONGEST_DELAY: Time = Time::from_secs(3600);

/// The one-way delay from every site to every site.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SiteDelays {
    pub sites: usize,
    /// From `a` to `b` at `a * sites + b`.
    pub delays: Vec<Time>,
    /// One for each site, or none at all.
    pub labels: Vec<String>,
}

impl SiteDelays {
    pub(super) fn get(&self, from: usize, to: usize) -> Time {
        self.delays[from * self.sites + to]
    }

    /// Replaces each `gap` between two sites with the delay of the way back, or else with `fallback`.
    /// Returns how many pairs got the one, and how many the other.
    pub(super) fn fill(&mut self, gap: Time, fallback: Time) -> (usize, usize) {
        let mut mirrored = 0;
        let mut unknown = 0;
        for (a, b) in (0..self.sites).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let there = self.get(a, b);
            let back = self.get(b, a);
            let (delay, count) = match (there == gap, back == gap) {
                (false, false) => continue,
                (true, true) => (fallback, &mut unknown),
                (true, false) => (back, &mut mirrored),
                (false, true) => (there, &mut mirrored),
            };
            *count += 1;
            (self.delays[a * self.sites + b], self.delays[b * self.sites + a]) = (delay, delay);
        }
        (mirrored, unknown)
    }

    /// The median of there and back over all pairs of sites; within the site, if there is only one.
    pub(super) fn median_rtt_ms(&self) -> f64 {
        let pairs = (0..self.sites).flat_map(|a| (0..a).map(move |b| (a, b)));
        let trips = pairs.map(|(a, b)| self.get(a, b) + self.get(b, a)).collect();
        median(trips).unwrap_or(self.get(0, 0) * 2).as_millis_f64()
    }
}

pub fn median(mut times: Vec<Time>) -> Option<Time> {
    let middle = times.len().checked_sub(1)? / 2;
    let odd = times.len() % 2 == 1;
    let (_, &mut low, above) = times.select_nth_unstable(middle);
    Some(if odd { low } else { low + (*above.iter().min()? - low).scaled(0.5) })
}

pub fn too_many_sites(facts: &Facts) -> InputError {
    facts.error(
        format!("the file has more than {MOST_SITES} places"),
        "use a part of it; peers can share places",
    )
}
