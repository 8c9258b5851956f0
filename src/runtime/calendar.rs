//! Pending events, by window.
//!
//! Most events are timers for seconds ahead. With a bucket for each of those windows, every one would be
//! written to another cold place in memory. So they wait in a bucket for a whole *span* of windows, and
//! are dealt out when that comes near.

use std::collections::BinaryHeap;

use super::envelope::Envelope;
use crate::model::{Time, prefetch_end, prefetch_line};

/// The windows in a span.
const SPAN: u64 = 64;
/// The current span and the next are kept by window.
const NEAR_WINDOWS: usize = 2 * SPAN as usize;
const FAR_SPANS: usize = 4_096;
/// A span's events are in chunks, so that they are never copied to make room.
const LARGEST_CHUNK: usize = 256;

/// A window's events, in the order in which they came. Each is taken out when it is handled.
pub type Events<M> = Vec<Option<Envelope<M>>>;

struct WindowBucket<M> {
    earliest: Time,
    events: Events<M>,
}

struct SpanBucket<M> {
    earliest: Time,
    full: Vec<Vec<Envelope<M>>>,
    last: Vec<Envelope<M>>,
}

impl<M> SpanBucket<M> {
    fn empty() -> Self {
        Self { earliest: Time::NEVER, full: Vec::new(), last: Vec::new() }
    }

    #[inline]
    fn push(&mut self, envelope: Envelope<M>) {
        if self.last.len() == self.last.capacity() {
            self.add_chunk();
        }
        self.earliest = self.earliest.min(envelope.key.time);
        self.last.push(envelope);
        prefetch_line(self.last.as_ptr_range().end.wrapping_add(2));
        prefetch_end(&self.last);
    }

    fn add_chunk(&mut self) {
        let chunk = Vec::with_capacity((2 * self.last.len()).clamp(4, LARGEST_CHUNK));
        let last = std::mem::replace(&mut self.last, chunk);
        if !last.is_empty() {
            self.full.push(last);
        }
    }

    fn take_chunks(&mut self) -> impl Iterator<Item = Vec<Envelope<M>>> + use<M> {
        let Self { full, last, .. } = std::mem::replace(self, Self::empty());
        full.into_iter().chain([last])
    }
}

/// A ring of windows for the near future, a ring of spans after that, and a heap for the rest.
pub struct Calendar<M> {
    width: u64,
    /// The number of the window last taken.
    current: u64,
    /// The number of the first span that is not near.
    first_far: u64,
    near: Box<[WindowBucket<M>; NEAR_WINDOWS]>,
    far: Box<[SpanBucket<M>]>,
    /// A bit for each bucket that has events.
    near_occupied: u128,
    far_occupied: [u64; FAR_SPANS / 64],
    distant: BinaryHeap<Envelope<M>>,
    count: usize,
}

impl<M> Calendar<M> {
    pub fn new(width: Time) -> Self {
        Self {
            width: width.as_nanos(),
            current: 0,
            first_far: 2,
            near: Box::new(std::array::from_fn(|_| WindowBucket {
                earliest: Time::NEVER,
                events: Vec::new(),
            })),
            far: (0..FAR_SPANS).map(|_| SpanBucket::empty()).collect(),
            near_occupied: 0,
            far_occupied: [0; FAR_SPANS / 64],
            distant: BinaryHeap::new(),
            count: 0,
        }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// Adds an event that is not before the window last taken.
    #[inline(always)]
    pub fn push(&mut self, envelope: Envelope<M>) {
        self.count += 1;
        let window = self.window_of(&envelope);
        let span = window / SPAN;
        if span < self.first_far {
            self.push_near(window, envelope);
        } else if span - self.first_far < FAR_SPANS as u64 {
            let position = span as usize % FAR_SPANS;
            self.far_occupied[position / 64] |= 1 << (position % 64);
            self.far[position].push(envelope);
        } else {
            self.distant.push(envelope);
        }
    }

    #[inline(always)]
    fn window_of(&self, envelope: &Envelope<M>) -> u64 {
        envelope.key.time.as_nanos() / self.width
    }

    #[inline(always)]
    fn push_near(&mut self, window: u64, envelope: Envelope<M>) {
        let position = window as usize % NEAR_WINDOWS;
        self.near_occupied |= 1 << position;
        let bucket = &mut self.near[position];
        bucket.earliest = bucket.earliest.min(envelope.key.time);
        bucket.events.push(Some(envelope));
        prefetch_end(&bucket.events);
    }

    #[inline]
    fn next_near(&self) -> Option<&WindowBucket<M>> {
        let start = self.current as usize % NEAR_WINDOWS;
        let ahead = self.near_occupied.rotate_right(start as u32).trailing_zeros() as usize;
        (self.near_occupied != 0).then(|| &self.near[(start + ahead) % NEAR_WINDOWS])
    }

    /// The events so far of the next window that has any, if that is near.
    #[inline]
    pub fn upcoming(&self) -> &[Option<Envelope<M>>] {
        self.next_near().map_or(&[], |bucket| &bucket.events)
    }

    /// The time of the earliest event; never, if there is none.
    pub fn next(&self) -> Time {
        if let Some(bucket) = self.next_near() {
            return bucket.earliest;
        }
        let start = self.first_far as usize % FAR_SPANS;
        let words = self.far_occupied.len();
        // The first word is looked at twice: from `start` on, and last of all for the bits before it.
        let far = (0..=words).find_map(|step| {
            let word = (start / 64 + step) % words;
            let bits = self.far_occupied[word] & if step == 0 { u64::MAX << (start % 64) } else { u64::MAX };
            (bits != 0).then(|| self.far[word * 64 + bits.trailing_zeros() as usize].earliest)
        });
        far.unwrap_or(Time::NEVER).min(self.distant.peek().map_or(Time::NEVER, |event| event.key.time))
    }

    /// Replaces `events` by those of the window around `time`, which no event precedes.
    /// Returns that window's end.
    pub fn take(&mut self, time: Time, events: &mut Events<M>) -> Time {
        self.current = time.as_nanos() / self.width;
        if self.current / SPAN + 2 > self.first_far {
            self.bring_near();
        }
        let position = self.current as usize % NEAR_WINDOWS;
        let bucket = &mut self.near[position];
        // The room that a burst has taken would stay nearly empty.
        if events.capacity() > 64 + 8 * bucket.events.len() {
            *events = Vec::new();
        }
        events.clear();
        std::mem::swap(events, &mut bucket.events);
        bucket.earliest = Time::NEVER;
        self.near_occupied &= !(1 << position);
        self.count -= events.len();
        Time::from_nanos((self.current + 1).saturating_mul(self.width))
    }

    /// Deals out the events of the current span and the next.
    fn bring_near(&mut self) {
        let first_far = self.current / SPAN + 2;
        for span in self.first_far.max(first_far - 2)..first_far {
            let position = span as usize % FAR_SPANS;
            let bit = 1 << (position % 64);
            if self.far_occupied[position / 64] & bit == 0 {
                continue;
            }
            self.far_occupied[position / 64] &= !bit;
            for envelope in self.far[position].take_chunks().flatten() {
                self.push_near(self.window_of(&envelope), envelope);
            }
        }
        self.first_far = first_far;
        while self.distant.peek().is_some_and(|next| self.window_of(next) / SPAN < first_far)
            && let Some(envelope) = self.distant.pop()
        {
            self.push_near(self.window_of(&envelope), envelope);
        }
    }

    pub fn drain_into(&mut self, pending: &mut Vec<Envelope<M>>) {
        pending.reserve(self.count);
        pending.extend(self.near.iter_mut().flat_map(|bucket| std::mem::take(&mut bucket.events)).flatten());
        pending.extend(self.far.iter_mut().flat_map(SpanBucket::take_chunks).flatten());
        pending.extend(self.distant.drain());
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::NodeId;
    use crate::runtime::envelope::EventKey;

    proptest! {
        #![proptest_config(crate::seeded_cases(32))]

        #[test]
        fn it_gives_events_in_the_order_of_a_sorted_list(
            rounds in prop::collection::vec(
                prop::collection::vec(prop_oneof![0..50_u64, 0..3_000_u64, 0..7_000_000_u64], 0..4),
                1..300,
            ),
        ) {
            let mut calendar = Calendar::new(Time::from_nanos(10));
            let mut plain = Vec::new();
            let mut now = Time::ZERO;
            for delays in rounds.into_iter().chain(vec![Vec::new(); 300]) {
                for time in delays.into_iter().map(|delay| now + Time::from_nanos(delay)) {
                    calendar.push(Envelope::new(EventKey::new(time, None, 1), NodeId(0), ()));
                    plain.push(time);
                }
                plain.sort_unstable();
                prop_assert_eq!(calendar.count(), plain.len());
                prop_assert_eq!(calendar.next(), plain.first().copied().unwrap_or(Time::NEVER));
                if let Some(&next) = plain.first() {
                    let mut events = Vec::new();
                    let end = calendar.take(next, &mut events);
                    let mut taken: Vec<_> = events.iter().flatten().map(|event| event.key.time).collect();
                    taken.sort_unstable();
                    prop_assert_eq!(taken, plain.extract_if(.., |time| *time < end).collect::<Vec<_>>());
                    now = next;
                }
            }
        }
    }
}
