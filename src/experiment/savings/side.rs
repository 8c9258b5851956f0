//! What is kept of one run, with peers or without.

use indexmap::IndexMap;

use super::findings::PEAK;
use crate::experiment::record::{RunMetrics, RunRecord};
use crate::metrics::{PeerRow, ratio};
use crate::model::Time;
use crate::run::Results;

/// What all viewers uploaded, for each byte that they played.
pub const UPLOAD_RATIO: &str = "upload_ratio";

/// A viewer's uploads for each of its views, at these shares of the viewers.
pub const UPLOADS: [(&str, f64); 4] = [
    ("bytes.uploaded_a_view.p50", 0.5),
    ("bytes.uploaded_a_view.p90", 0.9),
    ("bytes.uploaded_a_view.p99", 0.99),
    ("bytes.uploaded_a_view.max", 1.0),
];

pub struct SideRun {
    pub metrics: RunMetrics,
    /// The end of each interval, and the bytes that servers sent to viewers in it.
    pub traffic: Vec<(f64, u64)>,
    pub warmup: Time,
}

impl From<Results> for SideRun {
    fn from(results: Results) -> Self {
        let traffic = results.timeline().iter().map(|row| (row.time_s, row.bytes_servers_sent.measured()));
        let traffic = traffic.collect();
        let mut own = uploads(results.peers());
        own.insert(PEAK, results.peak_bps);
        let warmup = Time::from_secs_f64(results.summary().warmup_s);
        let mut metrics = RunRecord::from(results).metrics(&[]);
        metrics.values.extend(own.into_iter().map(|(name, value)| (name.to_owned(), value)));
        Self { metrics, traffic, warmup }
    }
}

impl SideRun {
    pub fn value(&self, metric: &str) -> Option<f64> {
        *self.metrics.values.get(metric)?
    }
}

fn uploads(peers: &[PeerRow]) -> IndexMap<&'static str, Option<f64>> {
    let viewers = || peers.iter().filter(|peer| peer.views > 0 || peer.bytes_played > 0);
    let mut each = Vec::from_iter(viewers().map(|peer| peer.bytes_uploaded / peer.views.max(1)));
    each.sort_unstable();
    let at = |share: f64| {
        let rank = (share * each.len() as f64).ceil() as usize;
        rank.checked_sub(1).map(|position| each[position] as f64)
    };
    let mut metrics = IndexMap::from(UPLOADS.map(|(name, share)| (name, at(share))));
    let uploaded = viewers().map(|peer| peer.bytes_uploaded).sum();
    let played = viewers().map(|peer| peer.bytes_played.measured()).sum();
    metrics.insert(UPLOAD_RATIO, ratio(uploaded, played));
    metrics
}
