//! Pending events, by window.
//!
//! Most events are timers for seconds ahead. With a bucket for each of those windows, every one would be
//! written to another cold place in memory. So they wait in a bucket for a whole *span* of windows, and
//! are dealt out when that comes near.

use std::collections::BinaryHeap;

use super::bucket::{Bucket, EventPlace, SpareChunks};
use super::envelope::Envelope;
use crate::model::Time;

/// The windows in a span.
const SPAN: u64 = 64;
/// The current span and the next are kept by window.
const NEAR_WINDOWS: usize = 2 * SPAN as usize;
const FAR_SPANS: usize = 4_096;

const PREVIEWED: usize = 4;

/// Some events, each by its window's position in the ring and its own in that window.
#[derive(Default)]
pub struct Preview {
    places: [(u8, u8); PREVIEWED],
    count: usize,
}

/// A ring of windows for the near future, a ring of spans after that, and a heap for the rest.
pub struct Calendar<M> {
    width: u64,
    /// The number of the window last taken.
    current: u64,
    /// The number of the first span that is not near.
    first_far: u64,
    near: Box<[Bucket<M>; NEAR_WINDOWS]>,
    far: Box<[Bucket<M>]>,
    spare: SpareChunks<M>,
    /// A bit for each bucket that has events.
    near_occupied: [u64; NEAR_WINDOWS / 64],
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
            near: Box::new(std::array::from_fn(|_| Bucket::default())),
            far: (0..FAR_SPANS).map(|_| Bucket::default()).collect(),
            spare: Vec::new(),
            near_occupied: [0; NEAR_WINDOWS / 64],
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
        match self.add_place(envelope.key.time) {
            Some(place) => *place = Some(envelope),
            None => {
                self.count += 1;
                self.distant.push(envelope);
            }
        }
    }

    /// A place that the caller must fill with an event for that time. One for the heap has none.
    #[inline(always)]
    pub fn add_place(&mut self, time: Time) -> Option<&mut EventPlace<M>> {
        let window = time.as_nanos() / self.width;
        let span = window / SPAN;
        let bucket = if span < self.first_far {
            let position = window as usize % NEAR_WINDOWS;
            self.near_occupied[position / 64] |= 1 << (position % 64);
            &mut self.near[position]
        } else if span - self.first_far < FAR_SPANS as u64 {
            let position = span as usize % FAR_SPANS;
            self.far_occupied[position / 64] |= 1 << (position % 64);
            &mut self.far[position]
        } else {
            return None;
        };
        self.count += 1;
        Some(bucket.add_place(time, &mut self.spare))
    }

    /// Where the next few events are so far, as far as they are near. It holds until the next is taken.
    #[inline]
    pub fn preview(&self) -> Preview {
        let mut preview = Preview::default();
        let mut occupied = self.near_from_current();
        while occupied != 0 && preview.count < PREVIEWED {
            let position = self.first_near(occupied);
            let events = self.near[position].count().min(PREVIEWED - preview.count);
            for index in 0..events {
                preview.places[preview.count + index] = (position as u8, index as u8);
            }
            preview.count += events;
            occupied &= occupied - 1;
        }
        preview
    }

    #[inline(always)]
    pub fn previewed(&self, preview: &Preview, ahead: usize) -> Option<&Envelope<M>> {
        let &(position, index) = preview.places.get(ahead).filter(|_| ahead < preview.count)?;
        self.near[usize::from(position) % NEAR_WINDOWS].first_chunk().get(usize::from(index))?.as_ref()
    }

    /// A bit for each near window that has events, from the one last taken on.
    #[inline]
    fn near_from_current(&self) -> u128 {
        let [low, high] = self.near_occupied.map(u128::from);
        (high << 64 | low).rotate_right((self.current % NEAR_WINDOWS as u64) as u32)
    }

    /// The position of the first of those.
    #[inline]
    fn first_near(&self, occupied: u128) -> usize {
        (self.current as usize + occupied.trailing_zeros() as usize) % NEAR_WINDOWS
    }

    /// The time of the earliest event; never, if there is none.
    #[inline]
    pub fn next(&self) -> Time {
        match self.near_from_current() {
            0 => self.next_far(),
            occupied => self.near[self.first_near(occupied)].earliest(),
        }
    }

    fn next_far(&self) -> Time {
        let start = self.first_far as usize % FAR_SPANS;
        let words = self.far_occupied.len();
        // The first word is looked at twice: from `start` on, and last of all for the bits before it.
        let far = (0..=words).find_map(|step| {
            let word = (start / 64 + step) % words;
            let bits = self.far_occupied[word] & if step == 0 { u64::MAX << (start % 64) } else { u64::MAX };
            (bits != 0).then(|| self.far[word * 64 + bits.trailing_zeros() as usize].earliest())
        });
        far.unwrap_or(Time::NEVER).min(self.distant.peek().map_or(Time::NEVER, |event| event.key.time))
    }

    /// Replaces `events` by those of the window around `time`, which no event precedes.
    /// Returns that window's end.
    pub fn take(&mut self, time: Time, events: &mut Bucket<M>) -> Time {
        events.clear(&mut self.spare);
        self.current = time.as_nanos() / self.width;
        if self.current / SPAN + 2 > self.first_far {
            self.bring_near();
        }
        let position = self.current as usize % NEAR_WINDOWS;
        std::mem::swap(events, &mut self.near[position]);
        self.near_occupied[position / 64] &= !(1 << (position % 64));
        self.count -= events.count();
        Time::from_nanos((self.current + 1).saturating_mul(self.width))
    }

    /// Deals out the events of the current span and the next.
    #[inline(never)]
    fn bring_near(&mut self) {
        let first_far = self.current / SPAN + 2;
        let was_far = std::mem::replace(&mut self.first_far, first_far);
        for span in was_far.max(first_far - 2)..first_far {
            let position = span as usize % FAR_SPANS;
            let bit = 1 << (position % 64);
            if self.far_occupied[position / 64] & bit == 0 {
                continue;
            }
            self.far_occupied[position / 64] &= !bit;
            let mut bucket = std::mem::take(&mut self.far[position]);
            self.count -= bucket.count();
            bucket.for_each(|place| {
                let time = place.as_ref().map(|envelope| envelope.key.time);
                if let Some(near) = time.and_then(|time| self.add_place(time)) {
                    std::mem::swap(near, place);
                }
            });
            bucket.clear(&mut self.spare);
        }
        while self.distant.peek().is_some_and(|next| next.key.time.as_nanos() / self.width / SPAN < first_far)
            && let Some(envelope) = self.distant.pop()
        {
            self.count -= 1;
            self.push(envelope);
        }
    }

    pub fn drain_into(&mut self, pending: &mut Vec<Envelope<M>>) {
        self.spare = Vec::new();
        pending.reserve(self.count);
        for bucket in self.near.iter_mut().chain(&mut self.far) {
            std::mem::take(bucket).for_each(|place| pending.extend(place.take()));
        }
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
                // Now and then a burst, which fills several chunks.
                let copies = |delay| std::iter::repeat_n(delay, if delay % 97 == 0 { 600 } else { 1 });
                for time in delays.into_iter().flat_map(copies).map(|delay| now + Time::from_nanos(delay)) {
                    calendar.push(Envelope::new(EventKey::new(time, None, 1), NodeId(0), ()));
                    plain.push(time);
                }
                plain.sort_unstable();
                prop_assert_eq!(calendar.count(), plain.len());
                prop_assert_eq!(calendar.next(), plain.first().copied().unwrap_or(Time::NEVER));
                if let Some(&next) = plain.first() {
                    let mut events = Bucket::default();
                    let end = calendar.take(next, &mut events);
                    let mut taken = Vec::new();
                    events.for_each(|place| taken.extend(place.take().map(|event| event.key.time)));
                    taken.sort_unstable();
                    let preview = calendar.preview();
                    let mut previewed = (0..PREVIEWED).map_while(|ahead| calendar.previewed(&preview, ahead));
                    let window = |time: &Time| time.as_nanos() / 10;
                    let mut later = plain.iter().filter(|time| **time >= end).map(window);
                    prop_assert!(previewed.all(|event| Some(window(&event.key.time)) == later.next()));
                    prop_assert_eq!(taken, plain.extract_if(.., |time| *time < end).collect::<Vec<_>>());
                    now = next;
                }
            }
        }
    }
}
