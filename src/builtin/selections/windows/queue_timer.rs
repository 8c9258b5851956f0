//! When the loader looks at its queue: at each event, and otherwise once a second. So a block may have
//! been urgent for up to a second before the origin is asked for it.

use crate::plugin::Time;

const TICK_NANOS: u64 = 1_000_000_000;

#[derive(Debug, Default)]
pub struct QueueTimer {
    looked: Time,
    has_event: bool,
}

impl QueueTimer {
    pub fn on_event(&mut self) {
        self.has_event = true;
    }

    pub fn last_look(&mut self, is_prompted: bool, now: Time) -> Time {
        if std::mem::take(&mut self.has_event) || is_prompted {
            self.looked = now;
        }
        self.looked += Time::from_nanos((now - self.looked).as_nanos() / TICK_NANOS * TICK_NANOS);
        self.looked
    }

    /// The next look that is not before `time`, if nothing happens.
    pub fn first_look_from(&self, time: Time) -> Time {
        let ticks = (time - self.looked).as_nanos().div_ceil(TICK_NANOS).max(1);
        self.looked + Time::from_nanos(ticks.saturating_mul(TICK_NANOS))
    }
}

#[test]
fn it_looks_at_each_event_and_then_once_a_second() {
    let mut timer = QueueTimer::default();
    timer.on_event();
    let looks = [300, 900, 2_500].map(|now| timer.last_look(false, Time::from_millis(now)));
    assert_eq!(looks, [300, 300, 2_300].map(Time::from_millis));
    assert_eq!(timer.first_look_from(Time::from_secs(4)), Time::from_millis(4_300));
}
