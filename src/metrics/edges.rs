//! What each edge did.

use serde::{Deserialize, Serialize};

/// One edge after the warm-up.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EdgeFigures {
    /// `1 − bytes_fetched / bytes_sent`, and at least 0. A request that shares another's fetch is a hit.
    pub hit_ratio: Option<f64>,
    /// All that it put on the wire, to viewers and to other edges.
    pub bytes_sent: u64,
    /// Of whole blocks from its parent.
    pub bytes_fetched: u64,
    /// The rate at which it sent in its busiest 5-minute sample.
    pub peak_bps: Option<f64>,
    /// The share of the time in which its uplink was full, and under the bitrates of its transfers.
    pub saturation: Option<f64>,
}

/// One edge in one interval: a row of `edge_timeline.csv`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EdgeRow {
    /// The end of the interval, in emulated seconds.
    pub time_s: f64,
    /// Whether the interval is part of the warm-up, and so not of the summary.
    pub warmup: bool,
    /// Its name.
    pub edge: String,
    /// Whether it was up at the interval's end.
    pub online: bool,
    /// As [`EdgeFigures::bytes_sent`].
    pub bytes_sent: u64,
    /// As [`EdgeFigures::bytes_fetched`].
    pub bytes_fetched: u64,
    /// As [`EdgeFigures::hit_ratio`].
    pub hit_ratio: Option<f64>,
}

/// An edge that viewers leave in mid-block can fetch more than it sends.
pub fn hit_ratio(bytes_sent: u64, bytes_fetched: u64) -> Option<f64> {
    (bytes_sent > 0).then(|| bytes_sent.saturating_sub(bytes_fetched) as f64 / bytes_sent as f64)
}
