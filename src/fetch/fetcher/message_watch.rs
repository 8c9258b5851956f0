//! Times a transfer that comes as messages of one size, as on a WebRTC data channel.
//!
//! Messages are not events. The viewer looks at what has arrived only when its time-out would be due,
//! and works out when the last whole message came, as if the rate had been steady since its last look.

use crate::model::{Size, Time};

#[derive(Debug)]
pub struct MessageWatch {
    message: u64,
    /// When the viewer last looked, and the bytes that had come by then.
    looked: Time,
    arrived: u64,
}

impl MessageWatch {
    pub fn new(message: Size) -> Self {
        Self { message: message.bytes().max(1), looked: Time::ZERO, arrived: 0 }
    }

    pub fn on_first_byte(&mut self, now: Time) {
        self.looked = now;
    }

    /// When the latest message came, if any has since the last look.
    pub fn look(&mut self, arrived: Size, now: Time) -> Option<Time> {
        let whole = self.whole_messages(arrived).bytes();
        if whole <= self.arrived {
            return None;
        }
        let share = (whole - self.arrived) as f64 / (arrived.bytes() - self.arrived) as f64;
        let came = self.looked + (now - self.looked).scaled(share);
        self.looked = now;
        self.arrived = arrived.bytes();
        Some(came)
    }

    /// The part of what has `arrived` that the viewer can use.
    pub fn whole_messages(&self, arrived: Size) -> Size {
        let bytes = arrived.bytes().max(self.arrived);
        Size::from_bytes(bytes - bytes % self.message)
    }
}

#[test]
fn at_a_steady_rate_it_tells_when_each_message_came() {
    // Messages of 300 B at 200 B/s come every 1.5 s.
    let mut watch = MessageWatch::new(Size::from_bytes(300));
    watch.on_first_byte(Time::from_secs(10));
    let mut look = |bytes, millis| watch.look(Size::from_bytes(bytes), Time::from_millis(millis));
    assert_eq!(look(400, 12_000), Some(Time::from_millis(11_500)));
    assert_eq!(look(700, 13_500), Some(Time::from_millis(13_000)));
    assert_eq!(look(899, 15_000), None);
}
