//! What was played, by bitrate.

use serde::{Deserialize, Serialize};

use super::{Source, ViewEvent};

/// What a second of stall costs in `qoe`, in Mbit/s of one block. The measure is QoE_lin of Yin, Jindal,
/// Sekar and Sinopoli, with the weight that Mao, Netravali and Alizadeh give it for Pensieve.
const STALL_WEIGHT: f64 = 4.3;

/// Sums over played blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct QualitySums {
    pub blocks: u64,
    /// Each block's nominal bitrate times its playing time.
    pub nominal_bits: u64,
    pub switches: u64,
    /// Of each block's nominal bitrate, and of each switch's size, in bit/s.
    bitrates: u64,
    switch_sizes: u64,
}

impl QualitySums {
    pub fn count(&mut self, event: ViewEvent) {
        match event {
            ViewEvent::Played { blocks, time, bitrate } => {
                let nominal_bits = (bitrate.bits_per_sec() * time.as_secs_f64()).round() as u64;
                let bitrates = (bitrate.bits_per_sec() * f64::from(blocks)).round() as u64;
                self.add(&Self { blocks: blocks.into(), nominal_bits, bitrates, ..Self::default() });
            }
            ViewEvent::Switched(size) => {
                self.add(&Self { switches: 1, switch_sizes: size, ..Self::default() })
            }
            _ => {}
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.blocks += other.blocks;
        self.nominal_bits = self.nominal_bits.saturating_add(other.nominal_bits);
        self.switches += other.switches;
        self.bitrates = self.bitrates.saturating_add(other.bitrates);
        self.switch_sizes = self.switch_sizes.saturating_add(other.switch_sizes);
    }

    /// To the nearest bit/s, if the blocks played for so many seconds.
    pub fn bitrate(&self, played_s: f64) -> Option<f64> {
        (self.blocks > 0 && played_s > 0.0).then(|| (self.nominal_bits as f64 / played_s).round())
    }

    /// If play stalled for so many seconds. A stall counts even if no block ever follows it.
    pub fn qoe(&self, stalled_s: f64) -> Option<f64> {
        let megabits = (self.bitrates as f64 - self.switch_sizes as f64) / 1e6;
        (self.blocks > 0).then(|| (megabits - STALL_WEIGHT * stalled_s) / self.blocks as f64)
    }
}

/// One rung of the titles' ladders. A title with one bitrate has one rung.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RungFigures {
    /// Its nominal bitrate; where titles differ, their mean.
    pub bitrate_bps: f64,
    /// Its share of the time played.
    pub share: Option<f64>,
    /// The share of its delivered bytes that did not come from a server.
    pub offload: Option<f64>,
}

/// One rung in one interval: a row of `rungs.csv`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RungRow {
    /// The end of the interval, in emulated seconds.
    pub time_s: f64,
    /// From 0 for the lowest bitrate.
    pub rung: usize,
    /// As [`RungFigures::bitrate_bps`].
    pub bitrate_bps: f64,
    /// The seconds played at it, over all views.
    pub played_s: f64,
    /// Its bytes from any source.
    pub bytes: u64,
    /// Those from the origin.
    pub bytes_origin: u64,
}

#[derive(Clone, Copy, Debug, Default)]
struct RungTally {
    bitrate_bps: f64,
    played_micros: u64,
    bytes: u64,
    origin_bytes: u64,
}

/// Sums for each rung.
#[derive(Clone, Debug, Default)]
pub struct RungTallies(Vec<RungTally>);

impl RungTallies {
    pub fn new(bitrates_bps: &[f64]) -> Self {
        Self(
            bitrates_bps
                .iter()
                .map(|&bitrate_bps| RungTally { bitrate_bps, ..RungTally::default() })
                .collect(),
        )
    }

    pub fn count(&mut self, rung: usize, event: ViewEvent) {
        let tally = &mut self.0[rung];
        match event {
            ViewEvent::Played { time, .. } => tally.played_micros += time.as_nanos() / 1_000,
            ViewEvent::Resumed { from_peers, from_origin } => {
                tally.bytes += u64::from(from_peers + from_origin);
                tally.origin_bytes += u64::from(from_origin);
            }
            ViewEvent::Block { source, size, .. } => {
                tally.bytes += size.bytes();
                tally.origin_bytes += if matches!(source, Source::Origin(_)) { size.bytes() } else { 0 };
            }
            _ => {}
        }
    }

    pub fn add(&mut self, other: &Self) {
        for (sum, part) in self.0.iter_mut().zip(&other.0) {
            sum.played_micros += part.played_micros;
            sum.bytes += part.bytes;
            sum.origin_bytes += part.origin_bytes;
        }
    }

    pub fn figures(&self) -> Vec<RungFigures> {
        let played: u64 = self.0.iter().map(|tally| tally.played_micros).sum();
        let share = |part: u64, whole: u64| (whole > 0).then(|| part as f64 / whole as f64);
        let figures = |tally: &RungTally| RungFigures {
            bitrate_bps: tally.bitrate_bps,
            share: share(tally.played_micros, played),
            offload: share(tally.bytes - tally.origin_bytes, tally.bytes),
        };
        self.0.iter().map(figures).collect()
    }

    pub fn rows(&self, time_s: f64) -> impl Iterator<Item = RungRow> {
        self.0.iter().enumerate().map(move |(rung, tally)| RungRow {
            time_s,
            rung,
            bitrate_bps: tally.bitrate_bps,
            played_s: tally.played_micros as f64 / 1e6,
            bytes: tally.bytes,
            bytes_origin: tally.origin_bytes,
        })
    }
}

#[test]
fn the_bitrate_is_a_mean_over_time_and_qoe_a_mean_over_blocks() {
    use crate::model::{Rate, Time};

    let played = |blocks, seconds, megabits: f64| ViewEvent::Played {
        blocks,
        time: Time::from_secs(seconds),
        bitrate: Rate::from_bits_per_sec(megabits * 1e6),
    };
    let mut sums = QualitySums::default();
    assert_eq!((sums.bitrate(0.0), sums.qoe(9.0)), (None, None));
    for event in [played(3, 12, 1.0), ViewEvent::Switched(7_000_000), played(1, 2, 8.0)] {
        sums.count(event);
    }
    assert_eq!(sums.bitrate(14.0), Some(2e6));
    assert_eq!(sums.qoe(10.0), Some((3.0 + 8.0 - 7.0 - 43.0) / 4.0));
}
