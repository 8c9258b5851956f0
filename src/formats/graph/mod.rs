//! Latency along the shortest paths of a network's graph.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Facts, Loaded, SiteDelays};
use crate::model::InputError;

/// A network's graph, with a site at each node.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GraphSource {
    /// The file: GML, GraphML or Shadow's GML.
    pub graph: PathBuf,
}

/// Reads a graph, and works out the delay between every two nodes.
pub fn read_graph(source: &GraphSource) -> Result<Loaded<SiteDelays>, InputError> {
    Err(Facts::new("graph", &source.graph).error("graphs cannot be read yet", "give a matrix"))
}
