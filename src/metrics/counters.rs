//! Sums over an interval, or since a run began, with its warm-up.

use super::{RungTallies, Tally, ViewEvent};
use crate::model::Time;
use crate::network::Traffic;

#[derive(Clone, Debug, Default)]
pub struct Counters {
    pub tally: Tally,
    /// As of the last reading.
    pub rungs: RungTallies,
    pub traffic: Traffic,
    /// Bytes of the uploads that peers have ended, and of the pushed blocks that have arrived.
    pub peers_sent_bytes: u64,
    pub pushed_bytes: u64,
    /// Bytes that edges have sent, and that they have fetched.
    pub edges_sent_bytes: u64,
    pub edges_fetched_bytes: u64,
    /// Views by start-up delay, each in the first bucket whose bound it is within.
    pub startups: [u64; Self::STARTUP_BOUNDS_S.len() + 1],
    pub startup_sum: Time,
}

impl Counters {
    pub const STARTUP_BOUNDS_S: [f64; 13] =
        [0.05, 0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 30.0, 120.0];

    pub fn count(&mut self, event: ViewEvent) {
        self.tally.count(event);
        self.count_startup(event);
    }

    pub fn add(&mut self, other: &Self) {
        self.tally.add(&other.tally);
        self.rungs.add(&other.rungs);
        self.traffic.add(&other.traffic);
        self.peers_sent_bytes += other.peers_sent_bytes;
        self.pushed_bytes += other.pushed_bytes;
        self.edges_sent_bytes += other.edges_sent_bytes;
        self.edges_fetched_bytes += other.edges_fetched_bytes;
        for (sum, views) in self.startups.iter_mut().zip(other.startups) {
            *sum += views;
        }
        self.startup_sum += other.startup_sum;
    }

    pub fn count_startup(&mut self, event: ViewEvent) {
        if let ViewEvent::Started { delay, .. } = event {
            self.startups[Self::STARTUP_BOUNDS_S.partition_point(|&bound| bound < delay.as_secs_f64())] += 1;
            self.startup_sum += delay;
        }
    }
}
