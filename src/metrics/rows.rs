//! The rows of a run's tables, and what the run cost.

use serde::{Deserialize, Serialize};

use super::MeasuredCount;
use crate::runtime::Lag;

/// One interval of a run: a row of `timeline.csv`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TimelineRow {
    /// The end of the interval, in emulated seconds.
    pub time_s: f64,
    /// Whether the interval is part of the warm-up, and so not of the summary.
    pub warmup: bool,
    /// Peers online at its end.
    pub online: u64,
    /// Views under way at its end.
    pub watching: u64,
    /// Views stalled at its end.
    pub stalled: u64,
    /// Views begun.
    pub views: u64,
    /// Stalls begun.
    pub stalls: u64,
    /// Blocks from the viewers' own caches.
    pub blocks_own: u64,
    /// Blocks from other peers.
    pub blocks_peers: u64,
    /// Blocks from the origin.
    pub blocks_origin: u64,
    /// Blocks given up.
    pub blocks_missed: u64,
    /// Bytes from the viewers' own caches.
    pub bytes_own: u64,
    /// Bytes from other peers.
    pub bytes_peers: u64,
    /// Bytes from the origin.
    pub bytes_origin: u64,
    /// Bytes of control messages.
    pub bytes_control: u64,
    /// The share of bytes that did not come from the origin.
    pub offload: Option<f64>,
    /// The share of blocks that came in time, with those that play was waiting for at its end.
    pub completeness: Option<f64>,
    /// The share of viewing time spent stalled.
    pub stall_ratio: Option<f64>,
    /// Online holders of a cached title at its end, on average.
    pub replicas: Option<f64>,
    /// Of the views begun in it, those that never played.
    #[serde(default = "MeasuredCount::absent")]
    pub views_never_started: MeasuredCount,
    /// The share of the views begun in it that never played, or were given up later.
    #[serde(default)]
    pub failure_ratio: Option<f64>,
    /// Bytes that the origin put on the wire.
    #[serde(default = "MeasuredCount::absent")]
    pub bytes_origin_sent: MeasuredCount,
    /// Bytes of blocks that played.
    #[serde(default = "MeasuredCount::absent")]
    pub bytes_played: MeasuredCount,
    /// `1 − bytes_servers_sent / bytes_played`.
    #[serde(default)]
    pub saving: Option<f64>,
    /// The mean nominal bitrate of played blocks, by playing time.
    #[serde(default)]
    pub bitrate_bps: Option<f64>,
    /// Changes of rendition between played blocks.
    #[serde(default = "MeasuredCount::absent")]
    pub switches: MeasuredCount,
    /// As [`Summary::qoe`](super::Summary::qoe).
    #[serde(default)]
    pub qoe: Option<f64>,
    /// Bytes that the origin and the edges sent to viewers.
    #[serde(default = "MeasuredCount::absent")]
    pub bytes_servers_sent: MeasuredCount,
}

/// One title after the warm-up: a row of `titles.csv`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TitleRow {
    /// Its rank in popularity when the run began, from 1.
    pub rank: u32,
    /// Its name in the trace, or else its number from 0.
    pub title: String,
    /// Its bytes, in all its renditions.
    pub size_bytes: u64,
    /// Views begun.
    pub views: u64,
    /// Blocks that its views wanted.
    pub blocks_wanted: u64,
    /// The share of those that came in time.
    pub completeness: Option<f64>,
    /// The share of its bytes that did not come from the origin.
    pub offload: Option<f64>,
    /// The share of its viewing time spent stalled.
    pub stall_ratio: Option<f64>,
    /// The mean start-up delay of its views.
    pub mean_startup_ms: Option<f64>,
    /// Of the views begun, those that never played.
    #[serde(default = "MeasuredCount::absent")]
    pub views_never_started: MeasuredCount,
    /// The share of the views begun that never played, or were given up later.
    #[serde(default)]
    pub failure_ratio: Option<f64>,
    /// Bytes that the origin put on the wire for it.
    #[serde(default = "MeasuredCount::absent")]
    pub bytes_origin_sent: MeasuredCount,
    /// Bytes of blocks that played.
    #[serde(default = "MeasuredCount::absent")]
    pub bytes_played: MeasuredCount,
    /// `1 − bytes_servers_sent / bytes_played`.
    #[serde(default)]
    pub saving: Option<f64>,
    /// The mean nominal bitrate of played blocks, by playing time.
    #[serde(default)]
    pub bitrate_bps: Option<f64>,
    /// Changes of rendition between played blocks.
    #[serde(default = "MeasuredCount::absent")]
    pub switches: MeasuredCount,
    /// As [`Summary::qoe`](super::Summary::qoe).
    #[serde(default)]
    pub qoe: Option<f64>,
    /// Bytes that the origin and the edges sent to viewers.
    #[serde(default = "MeasuredCount::absent")]
    pub bytes_servers_sent: MeasuredCount,
}

/// One peer after the warm-up: a row of `peers.csv`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PeerRow {
    /// Its number, from 0, as traces show it.
    pub peer: u32,
    /// Its group's name.
    pub group: String,
    /// Whether it was online at the end.
    pub online: bool,
    /// Views begun.
    pub views: u64,
    /// Bytes from its own cache.
    pub bytes_own: u64,
    /// Bytes from other peers.
    pub bytes_peers: u64,
    /// Bytes from the origin.
    pub bytes_origin: u64,
    /// Bytes that it sent to other peers.
    pub bytes_uploaded: u64,
    /// The share of its blocks that came in time.
    pub completeness: Option<f64>,
    /// The share of its viewing time spent stalled.
    pub stall_ratio: Option<f64>,
    /// Blocks in its cache at the end.
    pub cached_blocks: u64,
    /// Of the views begun, those that never played.
    #[serde(default = "MeasuredCount::absent")]
    pub views_never_started: MeasuredCount,
    /// The share of the views begun that never played, or were given up later.
    #[serde(default)]
    pub failure_ratio: Option<f64>,
    /// Bytes that the origin put on the wire for it.
    #[serde(default = "MeasuredCount::absent")]
    pub bytes_origin_sent: MeasuredCount,
    /// Bytes of blocks that played.
    #[serde(default = "MeasuredCount::absent")]
    pub bytes_played: MeasuredCount,
    /// One less what the origin and the edges sent it, over `bytes_played`.
    #[serde(default)]
    pub saving: Option<f64>,
    /// The mean nominal bitrate of played blocks, by playing time.
    #[serde(default)]
    pub bitrate_bps: Option<f64>,
    /// Changes of rendition between played blocks.
    #[serde(default = "MeasuredCount::absent")]
    pub switches: MeasuredCount,
    /// As [`Summary::qoe`](super::Summary::qoe).
    #[serde(default)]
    pub qoe: Option<f64>,
}

/// What a run took of the machine: `cost.json`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cost {
    /// Seconds of wall time.
    pub wall_s: f64,
    /// Events handled.
    pub events: u64,
    /// The most resident memory of the whole process, of the samples taken once an interval.
    pub peak_memory_bytes: u64,
    /// On the real clock, how late events were handled, in wall time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub lag_ms: Option<Lag>,
    /// The same in emulated time, which is what distorts the figures: the lag times the speed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub emulated_lag_ms: Option<Lag>,
}
