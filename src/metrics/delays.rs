//! Distributions of measured delays.

use hdrhistogram::Histogram;
use serde::{Deserialize, Serialize};

use crate::model::Time;

/// A distribution in milliseconds. Every field is `None` if nothing was measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spread {
    /// The exact mean.
    pub mean: Option<f64>,
    /// The median, to three digits.
    pub p50: Option<f64>,
    /// The 95th percentile, to three digits.
    pub p95: Option<f64>,
    /// The 99th percentile, to three digits.
    pub p99: Option<f64>,
    /// The exact maximum.
    pub max: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Delays {
    micros: Histogram<u64>,
    total_nanos: u128,
    longest: Time,
}

impl Default for Delays {
    fn default() -> Self {
        Self {
            micros: Histogram::new(3).expect("three digits are supported"),
            total_nanos: 0,
            longest: Time::ZERO,
        }
    }
}

impl Delays {
    pub fn record(&mut self, delay: Time) {
        self.micros.record(delay.as_nanos() / 1_000).expect("the histogram grows as needed");
        self.total_nanos += u128::from(delay.as_nanos());
        self.longest = self.longest.max(delay);
    }

    pub fn add(&mut self, other: &Self) {
        self.micros.add(&other.micros).expect("the histogram grows as needed");
        self.total_nanos += other.total_nanos;
        self.longest = self.longest.max(other.longest);
    }

    /// The milliseconds that this share of the delays are within.
    pub fn percentile(&self, share: f64) -> Option<f64> {
        let millis = self.micros.value_at_quantile(share) as f64 / 1e3;
        (!self.micros.is_empty()).then(|| millis.min(self.longest.as_millis_f64()))
    }

    pub fn spread(&self) -> Spread {
        if self.micros.is_empty() {
            return Spread::default();
        }
        let max = self.longest.as_millis_f64();
        Spread {
            mean: Some((self.total_nanos / u128::from(self.micros.len())) as f64 / 1e6),
            p50: self.percentile(0.5),
            p95: self.percentile(0.95),
            p99: self.percentile(0.99),
            max: Some(max),
        }
    }
}

/// The mean of some times, in two words.
#[derive(Clone, Copy, Debug, Default)]
pub struct MeanTime {
    total_millis: u64,
    count: u64,
}

impl MeanTime {
    pub fn record(&mut self, time: Time) {
        self.add(Self { total_millis: time.as_nanos() / 1_000_000, count: 1 });
    }

    pub fn add(&mut self, other: Self) {
        self.total_millis += other.total_millis;
        self.count += other.count;
    }

    pub fn millis(self) -> Option<f64> {
        (self.count > 0).then(|| self.total_millis as f64 / self.count as f64)
    }
}

#[test]
fn one_to_a_hundred_milliseconds_have_the_obvious_spread() {
    let mut delays = Delays::default();
    assert_eq!(delays.spread().mean, None);
    (1..=100).for_each(|millis| delays.record(Time::from_millis(millis)));
    let Spread { mean, p50, p95, p99, max } = delays.spread();
    assert_eq!((mean, max), (Some(50.5), Some(100.0)));
    assert_eq!([p50, p95, p99].map(|percentile| percentile.unwrap().round()), [50.0, 95.0, 99.0]);
}
