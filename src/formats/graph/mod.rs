//! Latency along the shortest paths of a network's graph.

mod element;
mod gml;
mod graphml;
mod links;
mod paths;

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::links::Links;
use super::lines::Lines;
use super::unit::TimeUnit;
use super::unpack::Limit;
use super::{Facts, Loaded, SiteDelays};
use crate::model::{InputError, Time};

/// The text is held in memory, and may be a single line.
const LIMIT: Limit = Limit { bytes: 300_000_000, lines: u64::MAX };

/// A network's graph, with a site at each node.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct GraphSource {
    /// The file: GML, GraphML or Shadow's GML.
    pub graph: PathBuf,
    /// The attribute that holds an edge's one-way latency; `latency` or `delay` by default.
    pub attribute: Option<String>,
    /// The unit of latencies that are plain numbers; by default the attribute's, or else milliseconds.
    pub unit: Option<TimeUnit>,
    /// The latency of an edge that has neither its own nor coordinates; by default the others' median.
    pub fallback: Option<Time>,
}

/// Reads a graph, and works out the delay between every two nodes.
pub fn read_graph(source: &GraphSource) -> Result<Loaded<SiteDelays>, InputError> {
    let mut facts = Facts::new("graph", &source.graph);
    let mut lines = Lines::open(&source.graph, LIMIT, usize::MAX)?;
    let text = lines.rest()?;
    facts.assumed.extend(lines.assumed());

    let mut links = Links::new(source);
    let parse = if text.trim_start().starts_with('<') { graphml::parse } else { gml::parse };
    let network = parse(&text, &mut |element| links.add(element))
        .and_then(|()| links.resolve(&mut facts))
        .map_err(|fault| fault.locate(&text).in_source(source.graph.display()))?;
    drop(text);

    let value = paths::shortest(&network, &mut facts)?;
    facts.median_rtt_ms = Some(value.median_rtt_ms());
    Ok(Loaded { value, facts })
}
