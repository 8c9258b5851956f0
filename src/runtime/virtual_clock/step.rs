//! How far a shard goes in one step, after which the engine's caller can show progress or stop.
//!
//! An event that a step turns away goes back to the calendar. So each node handles the same events
//! in the same order, wherever the wall clock ends a step.

use std::time::{Duration, Instant};

use crate::model::{NodeId, Time};
use crate::runtime::failure::Failure;

/// A step that has taken this long opens no further window.
const LAST_WINDOW_AFTER: Duration = Duration::from_millis(200);
/// A step that has taken this long ends in the middle of its window.
pub const LONGEST_STEP: Duration = Duration::from_millis(500);
const EVENTS_BETWEEN_CLOCK_READINGS: u64 = 256;

/// The order of failures: an event's time, and then its receiver.
pub type FailureOrder = (Time, NodeId);

#[derive(Clone, Copy)]
pub struct StepLimits {
    pub until: Time,
    pub windows: u64,
    /// Only events before this are handled.
    pub cutoff: Option<FailureOrder>,
}

/// One shard's step, while it is under way and afterwards.
pub struct ShardStep {
    limits: StepLimits,
    started: Instant,
    out_of_time: bool,
    /// The count of events from which on each is checked against the wall clock and the cutoff.
    next_check: u64,
    /// The size of the latest window.
    window_size: u64,
    /// How long it has waited for other shards, and once it has ended, how long it has worked.
    pub waited: Duration,
    pub busy: Duration,
    pub events: u64,
    pub windows: u64,
    /// The time of the next event of any shard, once the step has ended.
    pub next: Time,
    /// This shard's earliest.
    pub failure: Option<(FailureOrder, Box<Failure>)>,
}

impl ShardStep {
    pub fn new(limits: StepLimits) -> Self {
        Self {
            limits,
            started: Instant::now(),
            out_of_time: false,
            next_check: if limits.cutoff.is_some() { 0 } else { EVENTS_BETWEEN_CLOCK_READINGS },
            window_size: 0,
            waited: Duration::ZERO,
            busy: Duration::ZERO,
            events: 0,
            windows: 0,
            next: Time::ZERO,
            failure: None,
        }
    }

    pub fn until(&self) -> Time {
        self.limits.until
    }

    /// Whether this shard wants no further window.
    pub fn is_over(&self) -> bool {
        self.windows >= self.limits.windows || self.out_of_time || self.failure.is_some()
    }

    /// `next` is the time of the next event of any shard.
    pub fn end(&mut self, next: Time) {
        self.next = next;
        self.busy = self.started.elapsed().saturating_sub(self.waited);
    }

    pub fn count_window(&mut self, size: usize) {
        self.windows += 1;
        self.window_size = size as u64;
    }

    /// Counts an event, unless it has to wait for another step.
    #[inline]
    pub fn admit(&mut self, time: Time, node: NodeId) -> bool {
        if self.events >= self.next_check && !self.check((time, node)) {
            return false;
        }
        self.events += 1;
        true
    }

    #[cold]
    fn check(&mut self, event: FailureOrder) -> bool {
        let elapsed = self.started.elapsed();
        self.out_of_time = elapsed > LAST_WINDOW_AFTER;
        // Opening a window again takes time too, so each step must get through a share of it.
        if elapsed > LONGEST_STEP && self.events > self.window_size / 16 {
            return false;
        }
        if let Some(cutoff) = self.limits.cutoff {
            return event < cutoff;
        }
        self.next_check = self.events + EVENTS_BETWEEN_CLOCK_READINGS;
        true
    }

    /// From now on only those events are admitted that could fail before this one.
    #[cold]
    pub fn fail(&mut self, event: FailureOrder, failure: Box<Failure>) {
        if self.failure.as_ref().is_some_and(|&(earlier, _)| earlier <= event) {
            return;
        }
        self.failure = Some((event, failure));
        self.limits.cutoff = Some(event);
        self.next_check = 0;
    }
}
