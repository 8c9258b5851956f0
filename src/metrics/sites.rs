//! What a run measures of each site.

use serde::{Deserialize, Serialize};

use super::Figures;

/// One site after the warm-up. Its link's bytes are those on the wire, with headers and control messages.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SiteFigures {
    /// Its peers, online or not.
    pub peers: u64,
    /// The main figures of their views.
    #[serde(flatten)]
    pub figures: Figures,
    /// What its shared link carried into the site.
    pub bytes_in: u64,
    /// What it carried out of the site.
    pub bytes_out: u64,
    /// The highest mean rate into the site, of any `interval`.
    pub peak_in_bps: f64,
    /// Likewise out of the site.
    pub peak_out_bps: f64,
    /// The scenario's rate into the site, unless that is unlimited.
    pub downlink_bps: Option<f64>,
    /// Likewise out of the site.
    pub uplink_bps: Option<f64>,
    /// The share of the time in which its link was [saturated](SiteRow::saturated).
    pub saturation: Option<f64>,
}

/// One site in one interval: a row of `site_timeline.csv`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SiteRow {
    /// The end of the interval, in emulated seconds.
    pub time_s: f64,
    /// Whether the interval is part of the warm-up, and so not of the summary.
    pub warmup: bool,
    /// The site's name.
    pub site: String,
    /// Its peers that were online at the interval's end.
    pub online: u64,
    /// Their views under way by then.
    pub watching: u64,
    /// Their views stalled by then.
    pub stalled: u64,
    /// Bytes of blocks that they got from other peers, in the site or outside it.
    pub bytes_peers: u64,
    /// Bytes of blocks that they got from servers.
    pub bytes_origin: u64,
    /// The share of their bytes that did not come from servers.
    pub offload: Option<f64>,
    /// The share of their blocks that came in time, with those that play was waiting for at the end.
    pub completeness: Option<f64>,
    /// The share of their viewing time spent stalled.
    pub stall_ratio: Option<f64>,
    /// What the shared link carried into the site.
    pub bytes_in: u64,
    /// What it carried out of the site.
    pub bytes_out: u64,
    /// The mean rate that it could have carried in, with any events, unless that was unlimited.
    pub downlink_bps: Option<f64>,
    /// Likewise out.
    pub uplink_bps: Option<f64>,
    /// Whether the link was at least 90% full one way, while the site's viewers were stalled for 1% of
    /// their time or did not get 1% of their blocks in time.
    pub saturated: bool,
}

impl SiteRow {
    /// A link that carries this share of its rate counts as full.
    pub(crate) const FULL: f64 = 0.9;
}
