//! The figures that the whole run, a group, a site and a band of ranks all have.

use serde::{Deserialize, Serialize};

use super::MeasuredCount;

/// The main figures of some of a run's views.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// As [`Summary::views`](crate::Summary::views).
    pub views: u64,
    /// As [`Summary::views_never_started`](crate::Summary::views_never_started).
    #[serde(default = "MeasuredCount::absent")]
    pub views_never_started: MeasuredCount,
    /// As [`Summary::failure_ratio`](crate::Summary::failure_ratio).
    #[serde(default)]
    pub failure_ratio: Option<f64>,
    /// As [`Summary::saving`](crate::Summary::saving).
    #[serde(default)]
    pub saving: Option<f64>,
    /// As [`Summary::offload`](crate::Summary::offload).
    pub offload: Option<f64>,
    /// As [`Summary::completeness`](crate::Summary::completeness).
    pub completeness: Option<f64>,
    /// As [`Summary::stall_ratio`](crate::Summary::stall_ratio).
    pub stall_ratio: Option<f64>,
    /// The mean of [`Summary::startup_ms`](crate::Summary::startup_ms).
    pub mean_startup_ms: Option<f64>,
    /// As [`Summary::bitrate_bps`](crate::Summary::bitrate_bps).
    #[serde(default)]
    pub bitrate_bps: Option<f64>,
    /// As [`Summary::switches`](crate::Summary::switches).
    #[serde(default = "MeasuredCount::absent")]
    pub switches: MeasuredCount,
    /// As [`Summary::qoe`](crate::Summary::qoe).
    #[serde(default)]
    pub qoe: Option<f64>,
}
