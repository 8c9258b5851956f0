//! Events in the order in which they came.
//!
//! They lie in chunks, so that a burst of a million is never copied to make room, and leaves its memory
//! to the next one.

use super::envelope::Envelope;
use crate::model::{Time, prefetch, prefetch_end};

const CHUNK_EVENTS: usize = 256;

/// An event's place, which is empty before it is written and after it is handled.
pub type EventPlace<M> = Option<Envelope<M>>;

/// Empty chunks of the full size.
pub type SpareChunks<M> = Vec<Vec<EventPlace<M>>>;

pub struct Bucket<M> {
    earliest: Time,
    last: Vec<EventPlace<M>>,
    full: Vec<Vec<EventPlace<M>>>,
}

impl<M> Default for Bucket<M> {
    fn default() -> Self {
        Self { earliest: Time::NEVER, last: Vec::new(), full: Vec::new() }
    }
}

impl<M> Bucket<M> {
    /// Never, if it has no event.
    pub fn earliest(&self) -> Time {
        self.earliest
    }

    /// How many places it has, empty or not.
    pub fn count(&self) -> usize {
        self.full.len() * CHUNK_EVENTS + self.last.len()
    }

    /// Adds a place, which the caller fills with an event for that time.
    #[inline(always)]
    pub fn add_place(&mut self, time: Time, spare: &mut SpareChunks<M>) -> &mut EventPlace<M> {
        if self.last.len() == CHUNK_EVENTS {
            self.add_chunk(spare);
        }
        self.earliest = self.earliest.min(time);
        let position = self.last.len();
        self.last.push(None);
        prefetch_end(&self.last);
        &mut self.last[position]
    }

    #[cold]
    fn add_chunk(&mut self, spare: &mut SpareChunks<M>) {
        let chunk = spare.pop().unwrap_or_else(|| Vec::with_capacity(CHUNK_EVENTS));
        self.full.push(std::mem::replace(&mut self.last, chunk));
    }

    #[inline(always)]
    pub fn get(&self, index: usize) -> Option<&EventPlace<M>> {
        match self.full.get(index / CHUNK_EVENTS) {
            Some(chunk) => chunk.get(index % CHUNK_EVENTS),
            None => self.last.get(index - self.full.len() * CHUNK_EVENTS),
        }
    }

    #[inline(always)]
    pub fn place(&mut self, index: usize) -> &mut EventPlace<M> {
        &mut self.full.get_mut(index / CHUNK_EVENTS).unwrap_or(&mut self.last)[index % CHUNK_EVENTS]
    }

    /// Its places, unless there are more than so many, which must be under a chunk.
    #[inline(always)]
    pub fn at_most(&mut self, count: usize) -> Option<&mut [EventPlace<M>]> {
        (self.count() <= count).then_some(&mut self.last)
    }

    /// Its first places.
    #[inline(always)]
    pub fn first_chunk(&self) -> &[EventPlace<M>] {
        self.full.first().unwrap_or(&self.last)
    }

    /// Visits every place in turn.
    #[inline(always)]
    pub fn for_each(&mut self, mut visit: impl FnMut(&mut EventPlace<M>)) {
        const AHEAD: usize = 6;
        for chunk in self.full.iter_mut().chain([&mut self.last]) {
            for position in 0..chunk.len() {
                if let Some(later) = chunk.get(position + AHEAD) {
                    prefetch(later);
                }
                visit(&mut chunk[position]);
            }
        }
    }

    /// Drops every place. It keeps its last chunk.
    #[inline]
    pub fn clear(&mut self, spare: &mut SpareChunks<M>) {
        self.earliest = Time::NEVER;
        self.last.clear();
        while let Some(mut chunk) = self.full.pop() {
            chunk.clear();
            spare.push(chunk);
        }
    }
}
