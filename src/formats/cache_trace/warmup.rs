//! The first requests of a trace, which fill the caches and are not counted.

use crate::formats::times::Timestamp;
use crate::model::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ReplayWarmup {
    Requests(u64),
    /// From the trace's first request, until the first that comes so much later.
    Time(Time),
}

/// Finds where the warm-up ends.
pub struct WarmupWatch {
    warmup: ReplayWarmup,
    first: Option<Timestamp>,
}

impl WarmupWatch {
    pub fn new(warmup: Option<ReplayWarmup>) -> Self {
        Self { warmup: warmup.unwrap_or(ReplayWarmup::Requests(0)), first: None }
    }

    /// How many requests it has, once that is known.
    pub fn requests(&self) -> Option<u64> {
        if let ReplayWarmup::Requests(requests) = self.warmup { Some(requests) } else { None }
    }

    /// Takes the time of request number `position`, from 1.
    pub fn see(&mut self, position: usize, time: Timestamp) {
        if let ReplayWarmup::Time(length) = self.warmup {
            let first = *self.first.get_or_insert(time);
            if time >= first && time.abs_diff(first) >= length.as_nanos() {
                self.warmup = ReplayWarmup::Requests(position as u64 - 1);
            }
        }
    }
}
