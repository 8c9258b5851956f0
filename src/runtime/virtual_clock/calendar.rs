//! Pending events, in a bucket per window.

use std::collections::BinaryHeap;

use crate::model::Time;
use crate::runtime::envelope::Envelope;

const BUCKETS: usize = 1 << 15;
/// Only small buffers are used again. A large one would sit nearly empty in some distant bucket.
const SPARE_CAPACITY: usize = 16;

struct Bucket<M> {
    earliest: Time,
    events: Vec<Envelope<M>>,
}

/// A ring of buckets for the near future, and a heap for the rest.
pub struct Calendar<M> {
    width: u64,
    /// The number of the window last taken; the ring covers it and those that follow.
    current: u64,
    ring: Vec<Bucket<M>>,
    /// A bit per bucket, set while it has events.
    occupied: Vec<u64>,
    distant: BinaryHeap<Envelope<M>>,
    spare: Vec<Vec<Envelope<M>>>,
}

impl<M> Calendar<M> {
    pub fn new(width: Time) -> Self {
        Self {
            width: width.as_nanos(),
            current: 0,
            ring: (0..BUCKETS).map(|_| Bucket { earliest: Time::NEVER, events: Vec::new() }).collect(),
            occupied: vec![0; BUCKETS / 64],
            distant: BinaryHeap::new(),
            spare: Vec::new(),
        }
    }

    /// Adds an event that is not before the window last taken.
    pub fn push(&mut self, envelope: Envelope<M>) {
        let window = envelope.stamp.time.as_nanos() / self.width;
        if window - self.current >= BUCKETS as u64 {
            return self.distant.push(envelope);
        }
        let position = window as usize % BUCKETS;
        let bucket = &mut self.ring[position];
        if bucket.events.is_empty() {
            bucket.events = self.spare.pop().unwrap_or_default();
            self.occupied[position / 64] |= 1 << (position % 64);
        }
        bucket.earliest = bucket.earliest.min(envelope.stamp.time);
        bucket.events.push(envelope);
    }

    /// The time of the earliest event; never, if there is none.
    pub fn next(&self) -> Time {
        let start = self.current as usize % BUCKETS;
        let words = self.occupied.len();
        // The first word is looked at twice: from `start` on, and last of all for the bits before it.
        let near = (0..=words).find_map(|step| {
            let word = (start / 64 + step) % words;
            let bits = self.occupied[word] & if step == 0 { u64::MAX << (start % 64) } else { u64::MAX };
            (bits != 0).then(|| self.ring[word * 64 + bits.trailing_zeros() as usize].earliest)
        });
        near.unwrap_or(Time::NEVER).min(self.distant.peek().map_or(Time::NEVER, |event| event.stamp.time))
    }

    /// Hands over every event of the window around `time`, which no event precedes.
    /// Returns that window's end.
    pub fn take(&mut self, time: Time, mut each: impl FnMut(Envelope<M>)) -> Time {
        self.current = time.as_nanos() / self.width;
        let end = Time::from_nanos((self.current + 1).saturating_mul(self.width));
        let position = self.current as usize % BUCKETS;
        let bucket = &mut self.ring[position];
        let mut events = std::mem::take(&mut bucket.events);
        bucket.earliest = Time::NEVER;
        self.occupied[position / 64] &= !(1 << (position % 64));
        events.drain(..).for_each(&mut each);
        if (1..=SPARE_CAPACITY).contains(&events.capacity()) {
            self.spare.push(events);
        }
        while self.distant.peek().is_some_and(|event| event.stamp.time < end) {
            self.distant.pop().into_iter().for_each(&mut each);
        }
        end
    }

    pub fn drain_into(&mut self, pending: &mut Vec<Envelope<M>>) {
        pending.extend(self.ring.drain(..).flat_map(|bucket| bucket.events).chain(self.distant.drain()));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::NodeId;
    use crate::runtime::envelope::Stamp;

    proptest! {
        #![proptest_config(crate::seeded_cases(32))]

        #[test]
        fn it_gives_events_in_the_order_of_a_sorted_list(
            rounds in prop::collection::vec(prop::collection::vec(prop_oneof![0..50_u64, 0..700_000_u64], 0..4), 1..200),
        ) {
            let (mut calendar, mut plain, mut now) = (Calendar::new(Time::from_nanos(10)), Vec::new(), Time::ZERO);
            for delays in rounds {
                for time in delays.into_iter().map(|delay| now + Time::from_nanos(delay)) {
                    calendar.push(Envelope { stamp: Stamp::first_at(time), to: NodeId(0), message: () });
                    plain.push(time);
                }
                plain.sort_unstable();
                prop_assert_eq!(calendar.next(), plain.first().copied().unwrap_or(Time::NEVER));
                if let Some(&next) = plain.first() {
                    let mut taken = Vec::new();
                    let end = calendar.take(next, |event| taken.push(event.stamp.time));
                    taken.sort_unstable();
                    prop_assert_eq!(taken, plain.extract_if(.., |time| *time < end).collect::<Vec<_>>());
                    now = next;
                }
            }
        }
    }
}
