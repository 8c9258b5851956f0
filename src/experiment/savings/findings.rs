//! What peers saved, as plain data: `savings.json`.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value, json};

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
    #[serde(serialize_with = "without_seeds")]
    pub saved: SavedShares,
    /// Why the saving is not, or may not be, for the same service.
    pub caveats: Vec<Caveat>,
    #[serde(serialize_with = "without_seeds")]
    pub with_peers: IndexMap<String, Estimate>,
    #[serde(serialize_with = "without_seeds")]
    pub without_peers: IndexMap<String, Estimate>,
    /// With peers minus without, seed by seed.
    #[serde(serialize_with = "without_seeds")]
    pub differences: IndexMap<String, Estimate>,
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
    pub bytes: Estimate,
    pub peak: Estimate,
    /// `None` if no server has a price.
    pub bill: Option<Estimate>,
}

/// The file gives the number of seeds once, and not with each interval.
fn without_seeds<S: Serializer>(estimates: &impl Serialize, serializer: S) -> Result<S::Ok, S::Error> {
    let mut by_name = json!(estimates);
    let estimates = by_name.as_object_mut().into_iter().flat_map(Map::values_mut);
    for fields in estimates.filter_map(Value::as_object_mut) {
        fields.shift_remove("seeds");
    }
    by_name.serialize(serializer)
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
    pub(super) fn metric(&self, name: &str) -> [Estimate; 3] {
        [&self.with_peers, &self.without_peers, &self.differences]
            .map(|metrics| metrics.get(name).copied().unwrap_or_default())
    }
}
