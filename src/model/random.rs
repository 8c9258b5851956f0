//! Random streams, keyed so that one choice never disturbs another.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

/// What a stream is for. The numbers are part of every result: never change or reuse one.
#[derive(Clone, Copy, Debug)]
pub enum Purpose {
    Catalog = 1,
    Uplink = 2,
    Latency = 3,
    Faults = 4,
    Churn = 5,
    Views = 6,
    Events = 7,
    Protocol = 8,
    Downlink = 9,
    Capacity = 10,
    Crowd = 11,
    Place = 12,
    Overlay = 13,
    Bandwidth = 14,
    Drift = 15,
    LifeCycle = 16,
    Prefill = 17,
    Arrivals = 18,
    Behaviour = 19,
    FreeRiding = 20,
    Nat = 21,
    CrowdWatch = 22,
    Discovery = 23,
    Policy = 24,
    Selection = 25,
    LastHop = 38,
    SiteBridges = 39,
    MaxBitrate = 42,
}

/// A seeded stream of random numbers.
#[derive(Clone, Debug)]
pub struct Random(SplitMix64);

impl Random {
    /// The stream of one node, title or pair (`key`) for one purpose.
    #[inline]
    pub(crate) fn new(seed: u64, key: u64, purpose: Purpose) -> Self {
        let mix = |state: u64| SplitMix64::seed_from_u64(state).random::<u64>();
        Self(SplitMix64::seed_from_u64(mix(mix(mix(seed) ^ purpose as u64) ^ key)))
    }

    /// A stream that depends only on two numbers, such as the ids of two peers, and not on the run's seed.
    pub fn of_pair(first: u64, second: u64) -> Self {
        Self::new(first, second, Purpose::Protocol)
    }

    /// A number from 0 up to, but not including, 1.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        self.0.random()
    }

    /// One of `0..count`, each as likely; 0 if `count` is 0.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count.max(1) as u64) as usize
    }

    /// True with the given probability.
    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// A position drawn in proportion to its weight, unless all weights are zero.
    pub fn weighted(&mut self, weights: impl Iterator<Item = f64> + Clone) -> Option<usize> {
        let mut left = self.unit() * weights.clone().sum::<f64>();
        let mut drawn = None;
        for (position, weight) in weights.enumerate().filter(|&(_, weight)| weight > 0.0) {
            drawn = Some(position);
            left -= weight;
            if left < 0.0 {
                break;
            }
        }
        drawn
    }

    /// Any 64 bits.
    pub fn word(&mut self) -> u64 {
        self.0.random()
    }

    /// An exponential number with mean 1.
    pub fn exponential(&mut self) -> f64 {
        self.0.sample(rand_distr::Exp1)
    }

    /// A normal number with mean 0 and deviation 1.
    pub(crate) fn normal(&mut self) -> f64 {
        self.0.sample(rand_distr::StandardNormal)
    }

    /// Keeps `count` of the items, drawn without replacement, in random order.
    pub fn keep<T>(&mut self, items: &mut Vec<T>, count: usize) {
        let count = count.min(items.len());
        for position in 0..count {
            let other = position + self.below(items.len() - position);
            items.swap(position, other);
        }
        items.truncate(count);
    }
}
