//! A connection's congestion window, and how long it makes a transfer take.
//!
//! Losses are not drawn. The first comes after as many packets as it does on average, and from then on
//! the window follows the mean of CUBIC's sawtooth.

use super::retransmission_timeout;
use crate::model::Time;

/// What CUBIC keeps of its window after a loss (RFC 9438).
const DECREASE: f64 = 0.7;

/// Windows are in packets, and times in seconds.
#[derive(Clone, Copy, Debug)]
pub struct CongestionWindow {
    round_trip: f64,
    loss: f64,
    size: f64,
    /// Where slow start ends, once a packet has been lost.
    threshold: Option<f64>,
    sent: f64,
}

impl CongestionWindow {
    pub fn new(initial: f64, round_trip: Time, loss: f64) -> Self {
        Self { round_trip: round_trip.as_secs_f64(), loss, size: initial, threshold: None, sent: 0.0 }
    }

    pub fn size(&self) -> f64 {
        self.size
    }

    fn timeout(&self) -> f64 {
        retransmission_timeout(Time::from_secs_f64(self.round_trip)).as_secs_f64()
    }

    /// Halves for each retransmission time-out of an idle time, down to `initial` (RFC 2861).
    pub fn restart(&mut self, idle: Time, initial: f64) {
        let halvings = (idle.as_secs_f64() / self.timeout()).min(63.0) as u32;
        self.size = (self.size / (1_u64 << halvings) as f64).max(initial.min(self.size));
    }

    /// Whether loss will have cut it by the time that so many more packets are sent.
    pub fn meets_loss(&self, packets: f64) -> bool {
        (self.sent + packets) * self.loss > 1.0
    }

    /// Sends packets over a link that takes `each` for one, and says how long that takes from the first
    /// bit to the last.
    pub fn send(&mut self, packets: f64, each: f64) -> f64 {
        if self.meets_loss(packets) {
            return self.send_with_loss(packets, each);
        }
        let mut idle = 0.0;
        let (mut window, mut sent) = (self.size, self.size);
        while sent < packets && window * each < self.round_trip + each {
            idle += self.round_trip + each - window * each;
            window *= 2.0;
            sent += window;
        }
        self.sent += packets;
        self.grow(packets, packets, each);
        packets * each + idle
    }

    /// Slow start adds a packet for each that is acknowledged, but only while the window is in use, and
    /// the link's buffer has room.
    fn grow(&mut self, acknowledged: f64, of: f64, each: f64) {
        let most = (2.0 * of).min(2.0 * self.round_trip / each);
        self.size = self.size.max(most.min(self.size + acknowledged));
    }

    /// A round trip at a time. One more repairs a loss, as far as the transfer is likely to have one.
    fn send_with_loss(&mut self, packets: f64, each: f64) -> f64 {
        let steady = self.steady_size();
        let mut time = self.round_trip * (packets * self.loss).min(1.0);
        let mut left = packets;
        loop {
            let is_steady =
                self.threshold.is_some_and(|it| it == self.size && (it / steady - 1.0).abs() < 0.01);
            let round = self.size.max(1.0);
            let step = if is_steady && left > 2.0 * round { left - round } else { left.min(round) };
            left -= step;
            self.sent += step;
            time += if left > 0.0 { step * each.max(self.round_trip / self.size) } else { step * each };
            if let Some(threshold) = &mut self.threshold {
                // In the mean, the square of the window relaxes at this rate for each packet.
                *threshold =
                    steady + (*threshold - steady) * (-2.0 * (1.0 - DECREASE) * self.loss * step).exp();
                self.size = threshold.min(self.size + step);
            } else {
                self.grow(step, packets, each);
                if self.sent * self.loss >= 1.0 {
                    self.size *= DECREASE;
                    self.threshold = Some(self.size);
                }
            }
            if left <= 0.0 {
                return time;
            }
        }
    }

    /// The packets that a long transfer sends in a round trip: the formula of Padhye, Firoiu, Towsley and
    /// Kurose ("Modeling TCP Throughput"), with CUBIC's mean window (RFC 9438) where that beats Reno's.
    fn steady_size(&self) -> f64 {
        let loss = self.loss;
        let reno = (1.5 / loss).sqrt();
        let cubic = 1.054 * (self.round_trip / loss).powf(0.75);
        let timeouts = (3.0 * (3.0 * loss / 8.0).sqrt()).min(1.0) * loss * (1.0 + 32.0 * loss * loss);
        1.0 / (1.0 / reno.max(cubic) + timeouts * self.timeout() / self.round_trip)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROUND_TRIP: Time = Time::from_millis(100);

    #[test]
    fn slow_start_doubles_each_round_trip_until_the_link_is_full() {
        // On an unlimited link 10 + 20 + 40 packets go in three bursts, and one more needs a fourth.
        let took = |packets, each| CongestionWindow::new(10.0, ROUND_TRIP, 0.0).send(packets, each);
        assert!((took(70.0, 0.0) - 0.2).abs() < 1e-9 && (took(71.0, 0.0) - 0.3).abs() < 1e-9);
        // At 4 ms a packet the link idles for 104 − 40 and 104 − 80 ms, and a window of 40 fills it.
        assert!((took(1_000.0, 0.004) - 4.088).abs() < 1e-9);
    }

    #[test]
    fn an_unused_window_halves_for_each_time_out_down_to_the_initial_one() {
        let after = |millis| {
            let mut window = CongestionWindow::new(160.0, ROUND_TRIP, 0.0);
            window.restart(Time::from_millis(millis), 10.0);
            window.size()
        };
        assert_eq!([299, 301, 901, 60_000].map(after), [160.0, 80.0, 20.0, 10.0]);
    }

    #[test]
    fn more_loss_never_makes_a_long_transfer_faster() {
        let took = |loss| CongestionWindow::new(10.0, ROUND_TRIP, loss).send(1e5, 1e-4);
        let times = [0.0, 1e-6, 1e-4, 1e-3, 0.01, 0.1, 0.5, 1.0].map(took);
        assert!(times.is_sorted() && times[7].is_finite(), "{times:?}");
    }
}
