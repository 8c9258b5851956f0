//! Amounts of traffic.

use std::fmt;

use super::Invalid;
use super::quantity::{Units, quoted};

/// A month's bytes, which can be far more than any [`Size`](super::Size).
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Volume(f64);

const VOLUMES: Units = Units {
    noun: "an amount of traffic",
    example: "10 TB",
    written: &[("PB", 1e15), ("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3), ("B", 1.0)],
    also_read: &[
        ("PiB", (1_u64 << 50) as f64),
        ("TiB", (1_u64 << 40) as f64),
        ("GiB", (1_u64 << 30) as f64),
        ("MiB", (1_u64 << 20) as f64),
        ("KB", 1e3),
    ],
    most: (1e21, "a million PB"),
};

impl Volume {
    pub const fn bytes(self) -> f64 {
        self.0
    }

    fn parse(text: &str) -> Result<Self, Invalid> {
        VOLUMES.parse(text).map(|bytes| Self(bytes.round()))
    }
}

impl fmt::Display for Volume {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&VOLUMES.write(self.0, f64::round))
    }
}

quoted!(Volume, "size", "10 TB");
