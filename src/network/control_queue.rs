//! Control messages taking turns on a link.

use crate::model::{Rate, Size, Time};

/// A first-in, first-out queue, of which only the time at which it empties needs keeping.
#[derive(Debug, Default)]
pub struct ControlQueue {
    free_at: Time,
}

impl ControlQueue {
    /// Takes a message whose bits became ready over the `spread` before `now`. Returns when its last
    /// bit is through and how long its bits take, unless more than `limit` would be waiting. An idle
    /// link takes a message of any size; a link that is out takes none.
    pub fn admit(
        &mut self,
        now: Time,
        spread: Time,
        size: Size,
        rate: Rate,
        limit: Size,
    ) -> Option<(Time, Time)> {
        let (backlog, length) = (self.free_at - now, rate.time_for(size));
        if length == Time::NEVER || (backlog > Time::ZERO && backlog + length > rate.time_for(limit)) {
            return None;
        }
        self.free_at = self.free_at.max(now - spread) + length;
        Some((self.free_at, length))
    }
}

#[test]
fn an_unlimited_link_takes_messages_whose_bits_overlap() {
    let (mut queue, size, now) = (ControlQueue::default(), Size::from_bytes(1_000), Time::from_secs(1));
    for spread in [1, 5].map(Time::from_millis) {
        assert!(queue.admit(now, spread, size, Rate::UNLIMITED, size).is_some_and(|(done, _)| done <= now));
    }
}

#[test]
fn messages_take_turns_until_the_queue_is_full() {
    let (mut queue, kilobyte) = (ControlQueue::default(), Size::from_bytes(1_000));
    let mut admit = |millis| {
        let admitted = queue.admit(
            Time::from_millis(millis),
            Time::ZERO,
            kilobyte,
            Rate::from_bits_per_sec(8e3),
            Size::from_bytes(2_000),
        );
        admitted.map(|(done, _)| done.as_secs_f64())
    };
    assert_eq!([admit(0), admit(0), admit(0), admit(1_000)], [Some(1.0), Some(2.0), None, Some(3.0)]);
}
