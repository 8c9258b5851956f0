//! Control messages taking turns on a link.

use std::collections::VecDeque;

use crate::model::{Rate, Size, Time};

/// What is through a link this soon is timed at once, at the link's present rate. Anything later is
/// held, so that a change of rate applies to it.
pub const SOON: Time = Time::from_millis(50);

/// What a queue does with a message.
#[derive(Debug, PartialEq, Eq)]
pub enum Admission {
    /// Its last bit is through at that time.
    Through(Time),
    /// The caller must hand it to [`ControlQueue::hold`]. It comes out of [`ControlQueue::pop_due`].
    Held,
    Refused,
}

/// A first-in, first-out queue. While it is short, only the time at which it empties is kept.
#[derive(Debug)]
pub struct ControlQueue<T> {
    free_at: Time,
    backlog: Option<Box<Backlog<T>>>,
}

#[derive(Debug)]
struct Backlog<T> {
    /// Never empty.
    messages: VecDeque<(Size, T)>,
    bytes: u64,
    /// So many bits of the first message were through at `since`.
    bits_done: f64,
    since: Time,
}

impl<T> Backlog<T> {
    /// When the first so many bytes are through.
    fn time_through(&self, bytes: u64, rate: Rate) -> Time {
        let bits = bytes as f64 * 8.0 - self.bits_done;
        if bits <= 0.0 {
            return self.since;
        }
        self.since + Time::from_secs_f64(bits / rate.bits_per_sec())
    }
}

impl<T> ControlQueue<T> {
    pub fn new() -> Self {
        Self { free_at: Time::ZERO, backlog: None }
    }

    /// Takes a message whose bits became ready over the `spread` before `now`, unless more than `limit`
    /// would be waiting. An idle link takes a message of any size; a link that is out takes none.
    #[inline]
    pub fn admit(&mut self, now: Time, spread: Time, size: Size, rate: Rate, limit: Size) -> Admission {
        let length = rate.time_for(size);
        if length == Time::NEVER {
            return Admission::Refused;
        }
        if let Some(backlog) = &self.backlog {
            let is_full = backlog.bytes + size.bytes() > limit.bytes();
            return if is_full { Admission::Refused } else { Admission::Held };
        }
        let wait = self.free_at - now;
        if wait > Time::ZERO && wait + length > rate.time_for(limit) {
            return Admission::Refused;
        }
        self.free_at = self.free_at.max(now - spread);
        if self.free_at + length > now + SOON {
            return Admission::Held;
        }
        self.free_at += length;
        Admission::Through(self.free_at)
    }

    pub fn hold(&mut self, size: Size, message: T) {
        let empty = || Backlog { messages: VecDeque::new(), bytes: 0, bits_done: 0.0, since: self.free_at };
        let backlog = self.backlog.get_or_insert_with(|| Box::new(empty()));
        backlog.bytes += size.bytes();
        backlog.messages.push_back((size, message));
    }

    /// When the first held message is through.
    #[inline]
    pub fn next_due(&self, rate: Rate) -> Time {
        self.backlog
            .as_ref()
            .map_or(Time::NEVER, |backlog| backlog.time_through(backlog.messages[0].0.bytes(), rate))
    }

    /// When all messages are through.
    pub fn empty_at(&self, rate: Rate) -> Time {
        self.backlog.as_ref().map_or(self.free_at, |backlog| backlog.time_through(backlog.bytes, rate))
    }

    #[inline]
    pub fn pop_due(&mut self, now: Time, rate: Rate) -> Option<T> {
        self.backlog.as_ref()?;
        let due = self.next_due(rate);
        let backlog = self.backlog.as_mut().filter(|_| due <= now)?;
        let (size, message) = backlog.messages.pop_front()?;
        backlog.bytes -= size.bytes();
        backlog.bits_done = 0.0;
        backlog.since = due;
        self.free_at = due;
        self.backlog.take_if(|backlog| backlog.messages.is_empty());
        Some(message)
    }

    /// Credits the time up to `now` at a rate that is about to change.
    pub fn settle(&mut self, now: Time, rate: Rate) {
        if let Some(backlog) = self.backlog.as_mut().filter(|backlog| backlog.since < now) {
            backlog.bits_done += rate.bits_per_sec() * (now - backlog.since).as_secs_f64();
            backlog.since = now;
        }
    }

    pub fn held(&self) -> impl Iterator<Item = &T> {
        self.backlog.iter().flat_map(|backlog| &backlog.messages).map(|(_, message)| message)
    }

    /// Gives up the held messages.
    pub fn clear(&mut self) -> Vec<T> {
        let messages = self.backlog.take().into_iter().flat_map(|backlog| backlog.messages);
        messages.map(|(_, message)| message).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const KILOBYTE: Size = Size::from_bytes(1_000);
    const A_KILOBYTE_A_SECOND: Rate = Rate::from_bits_per_sec(8e3);

    fn admit(queue: &mut ControlQueue<u32>, message: u32) -> Admission {
        let admission =
            queue.admit(Time::ZERO, Time::ZERO, KILOBYTE, A_KILOBYTE_A_SECOND, Size::from_bytes(2_000));
        if admission == Admission::Held {
            queue.hold(KILOBYTE, message);
        }
        admission
    }

    fn drain(queue: &mut ControlQueue<u32>, rate: Rate) -> Vec<(u32, f64)> {
        let next = || {
            let due = queue.next_due(rate);
            Some((queue.pop_due(due, rate)?, due.as_secs_f64()))
        };
        std::iter::from_fn(next).collect()
    }

    #[test]
    fn an_unlimited_link_takes_messages_whose_bits_overlap() {
        let mut queue = ControlQueue::<()>::new();
        let now = Time::from_secs(1);
        for spread in [1, 5].map(Time::from_millis) {
            let admission = queue.admit(now, spread, KILOBYTE, Rate::UNLIMITED, KILOBYTE);
            assert!(matches!(admission, Admission::Through(done) if done <= now));
        }
    }

    #[test]
    fn messages_take_turns_until_the_queue_is_full() {
        let mut queue = ControlQueue::new();
        let admissions = [1, 2, 3].map(|message| admit(&mut queue, message));
        assert_eq!(admissions, [Admission::Held, Admission::Held, Admission::Refused]);
        assert_eq!(drain(&mut queue, A_KILOBYTE_A_SECOND), [(1, 1.0), (2, 2.0)]);
    }

    #[test]
    fn a_backlog_drains_at_the_new_rate() {
        // Half of the first message is left after 0.5 s, and the link then goes ten times as fast.
        let mut queue = ControlQueue::new();
        admit(&mut queue, 1);
        admit(&mut queue, 2);
        queue.settle(Time::from_millis(500), A_KILOBYTE_A_SECOND);
        assert_eq!(queue.next_due(Rate::ZERO), Time::NEVER);
        assert_eq!(drain(&mut queue, Rate::from_bits_per_sec(8e4)), [(1, 0.55), (2, 0.65)]);
    }
}
