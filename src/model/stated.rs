//! What a manifest or a log says of a title.

use super::{Rate, Size, Time};

/// Whatever is `None` or empty is left to the scenario's `[catalog]`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StatedTitle {
    /// In any order.
    pub ladder: Vec<StatedRung>,
    pub length: Option<Time>,
    /// How long each block but the last plays.
    pub block: Option<Time>,
    /// How long each block plays. It takes the place of `length` and `block`.
    pub block_times: Vec<Time>,
    /// If it is a live channel of its own: for how long that has been on when the run begins.
    pub on_air: Option<Time>,
}

impl StatedTitle {
    pub fn playing_time(&self) -> Option<Time> {
        self.block_times.iter().copied().reduce(|sum, time| sum + time).or(self.length)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct StatedRung {
    /// The nominal bitrate, by which players choose and results count.
    pub bitrate: Rate,
    /// What its blocks come to on average, if that differs.
    pub average: Option<Rate>,
    /// From the first block on. A block that is left out, or is 0, has its time's worth of the average.
    pub block_sizes: Vec<Size>,
}

impl StatedRung {
    pub fn new(bitrate: Rate) -> Self {
        Self { bitrate, average: None, block_sizes: Vec::new() }
    }
}
