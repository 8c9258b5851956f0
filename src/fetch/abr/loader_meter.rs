//! The speed that a prefetching loader reports to its player, after p2p-media-loader 2.3 (Novage).
//!
//! Such a loader often hands over a block that it has had for long, so the player cannot time it.

use std::collections::VecDeque;

use crate::model::{Rate, Size, Time};

const BUSY_SPANS: [Time; 3] = [Time::from_secs(1), Time::from_secs(3), Time::from_secs(5)];
const WALL_SPANS: [Time; 3] = [Time::from_secs(30), Time::from_secs(60), Time::from_secs(90)];

/// The loader keeps up if it has this share of its window, or loads at this share of the bitrate.
const LOADED: f64 = 0.8;
const FAST_ENOUGH: f64 = 0.9;

/// Bytes received over the time of some clock.
struct ByteCurve {
    spans: [Time; 3],
    points: VecDeque<(Time, u64)>,
}

impl ByteCurve {
    fn new(spans: [Time; 3], time: Time, bytes: u64) -> Self {
        Self { spans, points: VecDeque::from([(time, bytes)]) }
    }

    fn last(&self) -> (Time, u64) {
        self.points[self.points.len() - 1]
    }

    fn add(&mut self, time: Time, bytes: u64) {
        // The count falls when a transfer is cancelled.
        let bytes = bytes.max(self.last().1);
        // A point every third of the shortest span is enough.
        if self.points.iter().nth_back(1).is_some_and(|&(earlier, _)| (time - earlier) * 3 < self.spans[0]) {
            self.points.pop_back();
        }
        self.points.push_back((time, bytes));
        while self.points[1].0 + self.spans[2] < time {
            self.points.pop_front();
        }
    }

    /// The highest mean rate over any of its spans up to the last point, in bit/s.
    fn best_rate(&self) -> f64 {
        let (end, total) = self.last();
        let rate = |span: Time| {
            let start = (end - span).max(self.points[0].0);
            let after = self.points.partition_point(|&(time, _)| time <= start);
            let (&(from, low), &(to, high)) = self.points.get(after - 1).zip(self.points.get(after))?;
            let share = (start - from).as_secs_f64() / (to - from).as_secs_f64();
            let bytes = (total - low) as f64 - share * (high - low) as f64;
            Some(8.0 * bytes / (end - start).as_secs_f64())
        };
        self.spans.into_iter().filter_map(rate).fold(0.0, f64::max)
    }
}

/// Bytes over the time in which some were being loaded.
struct BusyMeter {
    curve: ByteCurve,
    /// Of whole blocks.
    bytes: u64,
    busy: Time,
    is_busy: bool,
}

impl BusyMeter {
    fn new() -> Self {
        Self { curve: ByteCurve::new(BUSY_SPANS, Time::ZERO, 0), bytes: 0, busy: Time::ZERO, is_busy: false }
    }
}

/// Something of all sources together, and of servers alone.
#[derive(Clone, Copy, Debug, Default)]
pub struct BySource<T> {
    pub all: T,
    pub servers: T,
}

pub struct LoaderMeter {
    busy: BySource<BusyMeter>,
    /// Since the last switch.
    wall: ByteCurve,
    noted: Time,
}

impl LoaderMeter {
    pub fn new(now: Time) -> Self {
        let busy = BySource { all: BusyMeter::new(), servers: BusyMeter::new() };
        Self { busy, wall: ByteCurve::new(WALL_SPANS, now, 0), noted: now }
    }

    /// Notes which sources have requests under way from now on.
    pub fn set_busy(&mut self, is_busy: BySource<bool>, now: Time) {
        self.advance(now);
        self.busy.all.is_busy = is_busy.all;
        self.busy.servers.is_busy = is_busy.servers;
    }

    fn advance(&mut self, now: Time) {
        for meter in [&mut self.busy.all, &mut self.busy.servers] {
            if meter.is_busy {
                meter.busy += now - self.noted;
            }
        }
        self.noted = now;
    }

    /// A block has arrived, and so many bytes of others are `under_way`.
    pub fn on_block(&mut self, size: Size, from_server: bool, under_way: BySource<u64>, now: Time) {
        self.advance(now);
        let BySource { all, servers } = &mut self.busy;
        all.bytes += size.bytes();
        all.curve.add(all.busy, all.bytes + under_way.all);
        self.wall.add(now, all.bytes + under_way.all);
        if from_server {
            servers.bytes += size.bytes();
            servers.curve.add(servers.busy, servers.bytes + under_way.servers);
        }
    }

    pub fn on_switch(&mut self, now: Time) {
        self.wall = ByteCurve::new(WALL_SPANS, now, self.busy.all.bytes);
    }

    /// For a rendition of this bitrate, of whose window this share is `loaded`. It is `None` until
    /// something has been measured.
    pub fn reported(&self, bitrate: Rate, loaded: f64) -> Option<Rate> {
        let wall = self.wall.best_rate();
        let speed = if loaded >= LOADED || wall >= FAST_ENOUGH * bitrate.bits_per_sec() {
            self.busy.all.curve.best_rate()
        } else {
            wall.max(self.busy.servers.curve.best_rate())
        };
        (speed > 0.0).then(|| Rate::from_bits_per_sec(speed))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(meter: &mut LoaderMeter, megabits: u64, from_server: bool, start: u64, end: u64) {
        meter.set_busy(BySource { all: true, servers: from_server }, Time::from_secs(start));
        meter.on_block(
            Size::from_bytes(megabits * 125_000),
            from_server,
            BySource::default(),
            Time::from_secs(end),
        );
        meter.set_busy(BySource::default(), Time::from_secs(end));
    }

    fn reported(meter: &LoaderMeter, megabits: f64, loaded: f64) -> Option<f64> {
        meter.reported(Rate::from_bits_per_sec(megabits * 1e6), loaded).map(|rate| rate.bits_per_sec() / 1e6)
    }

    #[test]
    fn a_loader_that_keeps_up_reports_its_best_busy_rate_and_one_that_does_not_the_server_s() {
        let mut meter = LoaderMeter::new(Time::ZERO);
        assert_eq!(reported(&meter, 1.0, 0.0), None);
        // 3 Mbit/s from the server, a long rest, and 14 Mbit/s from a peer: 20 Mbit in 20 s.
        load(&mut meter, 6, true, 0, 2);
        load(&mut meter, 14, false, 19, 20);
        assert_eq!(reported(&meter, 1.1, 0.0), Some(14.0));
        assert_eq!(reported(&meter, 1.2, 0.8), Some(14.0));
        assert_eq!(reported(&meter, 1.2, 0.7), Some(3.0));
        // The last 5 busy seconds then have 3 + 14 + 3 Mbit, and the last 3 have 3.
        load(&mut meter, 3, false, 20, 23);
        assert_eq!(reported(&meter, 1.2, 1.0), Some(4.0));
    }
}
