//! How a scenario names a graph.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::formats::unit::TimeUnit;
use crate::model::Time;

/// A network's graph, with a site at each node.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GraphSource {
    /// The file: GML, GraphML, Shadow's GML, BRITE, Inet, or a table of edges such as Rocketfuel's.
    pub graph: PathBuf,
    /// The attribute or column that holds an edge's one-way latency; `latency` or `delay` by default.
    pub attribute: Option<String>,
    /// The unit of latencies that are plain numbers; by default the attribute's, or else milliseconds.
    pub unit: Option<TimeUnit>,
    /// The latency of an edge that has neither its own nor coordinates; by default the others' median.
    pub fallback: Option<Time>,
}
