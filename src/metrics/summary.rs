//! A run's result in one screenful: `summary.json`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{
    Bill, EdgeFigures, Figures, MeasuredCount, RungFigures, SiteFigures, Spread, Trouble, TroubleKind,
};
use crate::network::{Cause, Traffic};

/// What a run measured after its warm-up. A ratio is `None` if there was nothing to divide by.
///
/// It holds no wall-clock figure, so on the virtual clock one seed always gives the same one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the result format.
    pub format: u32,
    /// The seed of every random stream.
    pub seed: u64,
    /// `virtual` or `real`.
    pub clock: String,
    /// False if the run was stopped before its end.
    pub complete: bool,
    /// A hash of every event handled.
    pub digest: String,
    /// The emulated seconds before measuring began.
    pub warmup_s: f64,
    /// The emulated seconds that were measured.
    pub measured_s: f64,
    /// Peers in the scenario, online or not.
    pub peers: u64,
    /// Views begun.
    pub views: u64,
    /// Of those, the views whose play started with their first block.
    pub views_started: u64,
    /// Of those begun, the views that never played. One that was cut off counts only if it had waited 10 s.
    #[serde(default = "MeasuredCount::absent")]
    pub views_never_started: MeasuredCount,
    /// Views that did not begin, because they fell to an offline peer.
    pub views_skipped: u64,
    /// Of those begun, the views that the viewer gave up, after waiting as long as `demand.patience` allows.
    pub views_abandoned: u64,
    /// How the views begun ended.
    #[serde(default = "ViewEndings::absent")]
    pub view_endings: ViewEndings,
    /// Newcomers that found every place of their group taken.
    #[serde(default = "MeasuredCount::absent")]
    pub newcomers_turned_away: MeasuredCount,
    /// Views that never started or were given up later, over views begun.
    #[serde(default)]
    pub failure_ratio: Option<f64>,
    /// `1 − bytes.servers_sent / bytes.played`. Unlike `offload` it falls with waste and with blocks
    /// that never play, and it can be negative.
    #[serde(default)]
    pub saving: Option<f64>,
    /// The share of delivered bytes that did not come from the origin or an edge.
    pub offload: Option<f64>,
    /// The offload if no block had left the origin more than once, in the warm-up or after it.
    pub offload_ceiling: Option<f64>,
    /// The share of the time in which the origin's uplink was full, and under the bitrates of its transfers.
    #[serde(default)]
    pub origin_saturation: Option<f64>,
    /// The share of wanted blocks that came in time. One that play waited for is wanted, even if it never came.
    pub completeness: Option<f64>,
    /// Time stalled, over time stalled or playing. Start-up is not a stall.
    pub stall_ratio: Option<f64>,
    /// How often play stopped to wait for a block.
    pub stalls: u64,
    /// The mean nominal bitrate of played blocks, by playing time.
    #[serde(default)]
    pub bitrate_bps: Option<f64>,
    /// Changes of rendition between played blocks.
    #[serde(default = "MeasuredCount::absent")]
    pub switches: MeasuredCount,
    /// A played block's mean of: bitrate − 4.3 × stall before it − the size of its switch, in Mbit/s and seconds.
    #[serde(default)]
    pub qoe: Option<f64>,
    /// Online holders of any block of a title, averaged over cached titles and over time.
    pub replicas: Option<f64>,
    /// How unevenly peers uploaded, as the Gini coefficient of their bytes: 0 if all did alike.
    pub upload_gini: Option<f64>,
    /// From a view's beginning to the start of play.
    pub startup_ms: Spread,
    /// From a viewer's jump until play goes on. It is not a stall.
    pub seek_ms: Spread,
    /// From a block's first request to its first byte; own blocks are left out.
    pub first_byte_ms: Spread,
    /// From a block's first request to its last byte; own blocks are left out.
    pub last_byte_ms: Spread,
    /// How far behind the source the blocks of live views played.
    pub live_lag_ms: Spread,
    /// How long a title had gone unused at its peer when the cache policy cleared it, on average. Of
    /// the built-in policies, only `adaptive-overwrite` tells.
    #[serde(default)]
    pub idle_until_cleared_ms: Option<f64>,
    /// Blocks, by where they came from.
    pub blocks: Blocks,
    /// Bytes, by where they came from or what they were for.
    pub bytes: Bytes,
    /// Blocks from the origin, by why no peer gave them.
    pub origin_reasons: OriginReasons,
    /// Control messages.
    pub messages: Messages,
    /// Each rung of the ladder, from the lowest bitrate up.
    #[serde(default)]
    pub rungs: Vec<RungFigures>,
    /// The main figures of each peer group.
    pub groups: BTreeMap<String, Figures>,
    /// The main figures of each site, with those of its shared link.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub sites: BTreeMap<String, SiteFigures>,
    /// The figures of each edge.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub edges: BTreeMap<String, EdgeFigures>,
    /// What the servers' traffic costs in a month, if any has a price.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub bill: Option<Bill>,
    /// What went wrong and its likely cause, in sentences. It is empty for a healthy swarm.
    #[serde(default)]
    pub trouble: Vec<String>,
    /// The kind of each of those lines.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) trouble_kinds: Vec<TroubleKind>,
}

impl Summary {
    pub(crate) fn troubles(&self) -> Vec<Trouble> {
        let lines = self.trouble_kinds.iter().zip(&self.trouble);
        lines.map(|(&kind, line)| Trouble { kind, line: line.clone() }).collect()
    }
}

/// Each view begun ends in exactly one of these ways.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ViewEndings {
    /// It played as far as its viewer wanted.
    pub finished: MeasuredCount,
    /// It had played, and then its viewer ran out of patience.
    pub given_up: MeasuredCount,
    /// As [`Summary::views_never_started`].
    pub never_started: MeasuredCount,
    /// Its viewer went offline, or an event stopped it.
    pub cut_off: MeasuredCount,
    /// The run ended first.
    pub under_way: MeasuredCount,
}

impl ViewEndings {
    fn absent() -> Self {
        let absent = MeasuredCount::ABSENT;
        Self { finished: absent, given_up: absent, never_started: absent, cut_off: absent, under_way: absent }
    }

    pub(crate) fn failed(&self) -> u64 {
        (self.never_started + self.given_up).measured()
    }

    pub(crate) fn total(&self) -> u64 {
        (self.finished + self.failed() + self.cut_off + self.under_way).measured()
    }
}

/// Counts of blocks: `wanted = own + peers + origin + missed`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Blocks {
    /// Settled one way or another by the end.
    pub wanted: u64,
    /// From the viewer's own cache.
    pub own: u64,
    /// From other peers.
    pub peers: u64,
    /// From the origin or an edge.
    pub origin: u64,
    /// Given up, or still waited for when their view or the run ended.
    pub missed: u64,
    /// Of those from peers or the origin, the ones that play had to wait for.
    pub late: u64,
}

/// Counts of bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bytes {
    /// Of blocks from the viewer's own cache.
    pub own: u64,
    /// Of blocks from other peers.
    pub peers: u64,
    /// Of blocks from the origin or an edge.
    pub origin: u64,
    /// All that the origin put on the wire, with transfers that broke off or were still under way.
    #[serde(default = "MeasuredCount::absent")]
    pub origin_sent: MeasuredCount,
    /// Likewise, all that the origin and the edges sent to viewers. Without edges it is `origin_sent`.
    #[serde(default = "MeasuredCount::absent")]
    pub servers_sent: MeasuredCount,
    /// Of blocks that played, from any source.
    #[serde(default = "MeasuredCount::absent")]
    pub played: MeasuredCount,
    /// Of blocks that a cache policy sent to another peer unasked.
    pub pushed: u64,
    /// The part of `peers` and `origin` that came in transfers that broke off, and was kept by `fetch.resume`.
    #[serde(default = "MeasuredCount::absent")]
    pub resumed: MeasuredCount,
    /// Of transfers that broke off and were not resumed, or came when nobody was waiting any more.
    pub wasted: u64,
    /// Of blocks from peers or the origin that a view jumped over or ended before.
    pub unplayed: u64,
    /// Of control messages, with their headers.
    pub control: u64,
}

/// Why blocks came from the origin.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OriginReasons {
    /// The viewer knew no holder.
    pub no_holder: u64,
    /// The holders that it knew had no uplink to spare.
    pub holders_busy: u64,
    /// No holder would have delivered in time.
    pub too_late: u64,
    /// A provider did not answer, or broke off.
    pub peer_failed: u64,
    /// The holders were behind NAT or a partition.
    #[serde(default = "MeasuredCount::absent")]
    pub unreachable: MeasuredCount,
    /// The viewer's own downlink was the limit.
    #[serde(default = "MeasuredCount::absent")]
    pub own_link: MeasuredCount,
}

/// Counts of control messages: `sent = delivered + dropped + in_flight`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Messages {
    /// Handed to an uplink.
    pub sent: u64,
    /// Handed to their receiver.
    pub delivered: u64,
    /// Never to arrive.
    pub dropped: u64,
    /// Still on their way at the end.
    pub in_flight: u64,
    /// Those sent, by kind.
    pub by_kind: BTreeMap<String, u64>,
    /// Those dropped, by cause: `full`, `loss`, `offline`, `partition` or `nat`.
    pub dropped_by_cause: BTreeMap<String, u64>,
}

impl Messages {
    pub(crate) fn new(traffic: &Traffic, in_flight: u64) -> Self {
        Self {
            sent: traffic.sent.iter().map(|(_, count)| count).sum(),
            delivered: traffic.delivered,
            dropped: traffic.dropped.iter().sum(),
            in_flight,
            by_kind: traffic.sent.iter().map(|&(kind, count)| (kind.to_owned(), count)).collect(),
            dropped_by_cause: Cause::NAMES.map(str::to_owned).into_iter().zip(traffic.dropped).collect(),
        }
    }
}
