//! When a link tells the other links on a transfer's path what it can give that transfer.
//!
//! Each link caps a transfer at the least that the others have offered, which comes to max-min fair
//! rates over all of them (Charny, "An Algorithm for Rate Allocation in a Packet-Switching Network with
//! Feedback"). News that is late or rough cannot overdraw a link, since each carries every byte itself.

use super::sharing::Sharing;
use crate::model::{Rate, Time};

/// A link with at most so many flows tells of every change at once.
const FEW: usize = 8;

/// A link with more tells of a small change within this time.
const SETTLING: Time = Time::from_millis(500);

/// The share by which an offer must have changed to be worth a frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerance(f64);

impl Tolerance {
    const EXACT: Self = Self(0.005);
    const SETTLED: Self = Self(0.02);
    const ROUGH: Self = Self(0.2);

    /// For news that cannot wait, from a link with so many flows.
    pub fn at_once(flows: usize) -> Self {
        if flows <= FEW { Self::EXACT } else { Self::ROUGH }
    }

    /// Whether `offer` in place of `told` matters to a transfer that is held to `elsewhere` anyway.
    pub fn is_news(self, told: Rate, offer: Rate, elsewhere: Rate) -> bool {
        // A little above, or two links that have offered the same would each wait for the other to rise.
        let bound = elsewhere.bits_per_sec() * (1.0 + 3.0 * self.0) + 1.0;
        let told = told.bits_per_sec().min(bound);
        let offer = offer.bits_per_sec().min(bound);
        told.max(offer) > told.min(offer) * (1.0 + self.0)
    }
}

/// When a link looks over all its flows for news. It does so after an eighth as many changes as it has
/// flows, so that the cost of a change does not grow with them.
#[derive(Debug)]
pub struct Reviews {
    changes_seen: u32,
    settle_at: Time,
}

impl Reviews {
    pub fn new() -> Self {
        Self { changes_seen: 0, settle_at: Time::NEVER }
    }

    pub fn next_alarm(&self) -> Time {
        self.settle_at
    }

    /// Whether anything has changed since the last review, or one has been put off until now.
    #[inline]
    pub fn may_be_due<T>(&self, now: Time, sharing: &Sharing<T>) -> bool {
        sharing.changes() != self.changes_seen || self.settle_at <= now
    }

    /// If a review is due, counts it as done.
    #[inline]
    pub fn take_due<T>(&mut self, now: Time, sharing: &Sharing<T>) -> Option<Tolerance> {
        if !self.may_be_due(now, sharing) {
            return None;
        }
        let changes = sharing.changes().wrapping_sub(self.changes_seen) as usize;
        let flows = sharing.count();
        let tolerance = if flows <= FEW || now >= self.settle_at {
            self.settle_at = Time::NEVER;
            if flows <= FEW { Tolerance::EXACT } else { Tolerance::SETTLED }
        } else {
            self.settle_at = self.settle_at.min(now + SETTLING);
            (changes * FEW >= flows).then_some(Tolerance::ROUGH)?
        };
        self.changes_seen = sharing.changes();
        Some(tolerance)
    }

    /// Nobody needs news until further notice.
    pub fn cancel(&mut self) {
        self.settle_at = Time::NEVER;
    }
}
