//! What peers saved, as plain data: `savings.json`.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::experiment::findings::Estimate;

/// What all servers together sent to viewers.
pub const SENT: &str = "bytes.servers_sent";
/// Its rate in the busiest five minutes.
pub const PEAK: &str = "peak_bps";

#[derive(Debug, Serialize, Deserialize)]
pub struct Savings {
    pub format: u32,
    pub model: u32,
    pub seeds: u64,
    pub saved: SavedShares,
    /// Why the saving is not, or may not be, for the same service.
    pub caveats: Vec<Caveat>,
    pub with_peers: IndexMap<String, ConfidenceInterval>,
    pub without_peers: IndexMap<String, ConfidenceInterval>,
    /// With peers less without, seed by seed.
    pub differences: IndexMap<String, ConfidenceInterval>,
    /// `None` if no server has a price.
    pub currency: Option<String>,
    pub traffic: Vec<TrafficPoint>,
    pub assumptions: Vec<Assumption>,
    /// With every default filled in.
    pub scenario: String,
}

/// Each is `1 − with peers / without`, seed by seed.
#[derive(Debug, Serialize, Deserialize)]
pub struct SavedShares {
    pub bytes: ConfidenceInterval,
    pub peak: ConfidenceInterval,
    /// `None` if no server has a price.
    pub bill: Option<ConfidenceInterval>,
}

/// A mean and its 95% interval. The mean needs one seed with a value, and the interval two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ConfidenceInterval {
    pub mean: Option<f64>,
    pub low: Option<f64>,
    pub high: Option<f64>,
}

impl ConfidenceInterval {
    pub(super) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let Estimate { mean, low, high, .. } = Estimate::of(values);
        Self { mean, low, high }
    }

    pub(super) fn ends(self) -> Option<(f64, f64)> {
        self.low.zip(self.high)
    }

    /// Whether chance may be all that sets it apart from 0.
    pub(super) fn holds_zero(self) -> bool {
        self.ends().is_some_and(|(low, high)| low <= 0.0 && 0.0 <= high)
    }

    pub(super) fn negated(self) -> Self {
        let negate = |value: Option<f64>| value.map(|value| 0.0 - value);
        Self { mean: negate(self.mean), low: negate(self.high), high: negate(self.low) }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Caveat {
    pub kind: CaveatKind,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum CaveatKind {
    /// With peers, viewers get less or worse video.
    WorseService,
    /// Either side has views that fail or stall.
    Trouble,
    /// Any other reason to take the figures with care.
    Care,
}

/// The rate from servers to viewers in the stretch that ends at `time_s`, as a mean over the seeds.
#[derive(Debug, Serialize, Deserialize)]
pub struct TrafficPoint {
    pub time_s: f64,
    pub with_peers_bps: f64,
    pub without_peers_bps: f64,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Assumption {
    pub topic: String,
    pub text: String,
}

impl Savings {
    /// With peers, without them, and the difference. A metric that no run has is empty.
    pub(super) fn metric(&self, name: &str) -> [ConfidenceInterval; 3] {
        [&self.with_peers, &self.without_peers, &self.differences]
            .map(|metrics| metrics.get(name).copied().unwrap_or_default())
    }
}
