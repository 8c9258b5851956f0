//! Where the messages and timers of one shard's nodes go.

use std::collections::BinaryHeap;

use super::calendar::Calendar;
use crate::model::Time;
use crate::runtime::envelope::{Envelope, Stamp};

pub struct Post<M> {
    /// This shard's number.
    pub(super) number: u32,
    pub(super) shards: u32,
    pub(super) calendar: Calendar<M>,
    /// The running node's own timers below `horizon`, which it handles before its task yields.
    pub(super) soon: BinaryHeap<Envelope<M>>,
    pub(super) horizon: Stamp,
    /// Messages for each other shard.
    pub(super) outboxes: Vec<Vec<Envelope<M>>>,
}

impl<M> Post<M> {
    pub(super) fn new(number: usize, shards: usize, window: Time) -> Self {
        Self {
            number: number as u32,
            shards: shards as u32,
            calendar: Calendar::new(window),
            soon: BinaryHeap::new(),
            horizon: Stamp::first_at(Time::ZERO),
            outboxes: (0..shards).map(|_| Vec::new()).collect(),
        }
    }

    #[inline(always)]
    pub fn push(&mut self, envelope: Envelope<M>) {
        let shard = if self.shards == 1 { 0 } else { envelope.to.0 % self.shards };
        if shard != self.number {
            self.outboxes[shard as usize].push(envelope);
        } else if envelope.stamp < self.horizon {
            self.soon.push(envelope);
        } else {
            self.calendar.push(envelope);
        }
    }
}
