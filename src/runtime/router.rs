//! Where the messages and timers of one shard's nodes go, on the virtual clock.

use std::collections::BinaryHeap;

use super::bucket::EventPlace;
use super::calendar::Calendar;
use super::dealing::Dealing;
use super::envelope::Envelope;
use crate::model::{NodeId, Time, prefetch_end};

pub struct Router<M> {
    /// This shard's number.
    pub number: usize,
    pub dealing: Dealing,
    pub calendar: Calendar<M>,
    /// The running node's own timers before `window_end`, which it handles before its task yields.
    pub soon: BinaryHeap<Envelope<M>>,
    pub window_end: Time,
    /// Messages for each other shard.
    pub outboxes: Vec<Vec<EventPlace<M>>>,
}

impl<M> Router<M> {
    pub fn new(number: usize, dealing: Dealing, window: Time) -> Self {
        Self {
            number,
            calendar: Calendar::new(window),
            soon: BinaryHeap::new(),
            window_end: Time::ZERO,
            outboxes: (0..dealing.shards()).map(|_| Vec::new()).collect(),
            dealing,
        }
    }

    /// A place that the caller must fill with such an event. Those that go into a heap have none.
    ///
    /// An event is large, and a copy of one that was just written waits for those writes. So it is
    /// written only once its place is known.
    #[inline(never)]
    pub fn add_place(&mut self, to: NodeId, time: Time) -> Option<&mut EventPlace<M>> {
        let shard = self.dealing.shard_of(to);
        if shard != self.number {
            let outbox = &mut self.outboxes[shard];
            outbox.push(None);
            prefetch_end(outbox);
            outbox.last_mut()
        } else if time < self.window_end {
            None
        } else {
            self.calendar.add_place(time)
        }
    }

    /// Takes an event that has no place.
    pub fn push_unplaced(&mut self, envelope: Envelope<M>) {
        if envelope.key.time < self.window_end {
            self.soon.push(envelope);
        } else {
            self.calendar.push(envelope);
        }
    }

    /// Leaves an event of the open window for the next time that the window is opened.
    #[cold]
    pub fn put_back(&mut self, envelope: Envelope<M>) {
        self.calendar.push(envelope);
    }
}
