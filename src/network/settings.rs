//! What a scenario says about the paths between nodes, apart from their latency.

use super::transport::Transport;
use crate::model::{Distribution, Rate, Size, Time};

#[derive(Clone, Debug)]
pub struct PathSettings {
    /// Shorter latencies are raised to this.
    pub min_latency: Time,
    /// Added to each message and transfer.
    pub jitter: Option<Distribution<Time>>,
    /// The share of packets lost.
    pub loss: f64,
    /// The most that one transfer between a pair can get, drawn once for the pair.
    pub bandwidth: Option<Distribution<Rate>>,
    /// How much control traffic may wait at an uplink or a downlink.
    pub queue: Size,
    /// How long a transfer may stay silent before its receiver takes it for broken.
    pub silence: Time,
    pub transport: Transport,
    /// Whether every sender tells its receivers how its rate changes, so that they know how much has come.
    pub reports_progress: bool,
}
