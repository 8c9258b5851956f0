//! What the metrics are: their kinds, and which way is better.

use std::ops::RangeInclusive;

/// What a table shows unless others are chosen. Programs may rely on their positions in `experiment.json`.
pub const HEADLINES: [&str; 6] =
    ["offload", "completeness", "stall_ratio", "startup_ms.mean", "saving", "failure_ratio"];

/// The headlines that a reader gets first: a swarm that loses its views can lead on all the others.
pub const LEADING: [&str; 2] = ["failure_ratio", "saving"];

/// They follow the headlines if there is a ladder: a lower bitrate can buy a lead on all of those.
pub const QUALITY: [&str; 2] = ["bitrate_bps", "qoe"];

/// Not in a run's summary, but worked out from it.
pub const ORIGIN_LOAD: &str = "origin_load";

/// Only a scenario with a price has it.
pub const BILL: &str = "bill.total";

/// A run lists only the kinds of message that it sent.
pub const BY_KIND: &str = "messages.by_kind.";

/// Some of the titles, such as `ranks.21-40`.
#[derive(PartialEq)]
pub struct Band {
    pub name: String,
    /// By a title's rank when the run began, and not when the view began.
    pub at_start: bool,
    pub ranks: RangeInclusive<u32>,
}

pub fn is_money(metric: &str) -> bool {
    metric.starts_with("bill.")
}

fn figure(metric: &str) -> &str {
    // A part of the bill ends in an edge's name, which may be anything.
    if is_money(metric) {
        return "";
    }
    metric.rsplit('.').next().unwrap_or_default()
}

/// Whether it lies between 0 and 1, and reads best as a percentage.
pub fn is_share(metric: &str) -> bool {
    [
        "failure_ratio",
        "saving",
        "origin_saturation",
        "saturation",
        "hit_ratio",
        "offload",
        "offload_ceiling",
        ORIGIN_LOAD,
        "completeness",
        "stall_ratio",
        "share",
        "upload_ratio",
    ]
    .contains(&figure(metric))
}

/// The least and the most that it can be. A Student interval may reach further.
pub fn bounds(metric: &str) -> (f64, f64) {
    match figure(metric) {
        "qoe" => (f64::NEG_INFINITY, f64::INFINITY),
        "saving" => (f64::NEG_INFINITY, 1.0),
        ORIGIN_LOAD | "upload_ratio" => (0.0, f64::INFINITY),
        _ if is_share(metric) => (0.0, 1.0),
        _ => (0.0, f64::INFINITY),
    }
}

pub fn is_milliseconds(metric: &str) -> bool {
    // A group's name, which comes between these two, may end in anything.
    let first = metric.split('.').next().unwrap_or_default();
    first.ends_with("_ms") || figure(metric).ends_with("_ms")
}

pub fn is_bytes(metric: &str) -> bool {
    metric.starts_with("bytes.") || figure(metric).starts_with("bytes_")
}

/// `None` where that depends on what the user is after.
pub fn higher_is_better(metric: &str) -> Option<bool> {
    let is_cost = is_milliseconds(metric)
        || is_money(metric)
        || [
            "bytes.origin",
            "bytes.origin_sent",
            "bytes.servers_sent",
            "bytes.control",
            "blocks.origin",
            "messages.sent",
        ]
        .contains(&metric);
    match figure(metric) {
        "saving" | "offload" | "hit_ratio" | "completeness" | "played" | "finished" | "bitrate_bps"
        | "qoe" => Some(true),
        ORIGIN_LOAD
        | "stall_ratio"
        | "stalls"
        | "switches"
        | "missed"
        | "late"
        | "wasted"
        | "unplayed"
        | "views_abandoned"
        | "views_never_started"
        | "never_started"
        | "given_up"
        | "newcomers_turned_away"
        | "failure_ratio"
        | "origin_saturation"
        | "saturation"
        | "bytes_fetched"
        | "peak_bps"
        | "bytes_in"
        | "bytes_out"
        | "peak_in_bps"
        | "peak_out_bps"
        | "upload_gini" => Some(false),
        _ => is_cost.then_some(false),
    }
}

#[test]
fn viewers_can_upload_more_than_they_play_but_not_offload_more() {
    assert_eq!(["upload_ratio", "offload"].map(bounds), [(0.0, f64::INFINITY), (0.0, 1.0)]);
}
