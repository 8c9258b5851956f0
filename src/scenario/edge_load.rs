//! How many viewers each edge has, for `check` to say.

use std::fmt;

use serde::Serialize;

use super::config::ScenarioConfig;

#[derive(Debug, Serialize)]
pub struct EdgeLoad {
    name: String,
    parent: String,
    /// The peers that ask it themselves.
    viewers: usize,
    /// With those of the edges below it.
    pub(super) viewers_below: usize,
}

impl EdgeLoad {
    /// In the order of the edges.
    pub fn all_of(config: &ScenarioConfig) -> Vec<Self> {
        let edges = &config.edges;
        let mut loads = Vec::from_iter(edges.iter().map(|edge| Self {
            name: edge.name.clone(),
            parent: edge.parent.map_or("origin", |parent| &edges[parent].name).to_owned(),
            viewers: 0,
            viewers_below: 0,
        }));
        if !edges.is_empty() {
            for edge in config.peers_and_their_edges().filter_map(|(_, edge)| edge) {
                loads[edge].viewers += 1;
            }
        }
        for (position, edge) in edges.iter().enumerate().rev() {
            loads[position].viewers_below += loads[position].viewers;
            if let Some(parent) = edge.parent {
                loads[parent].viewers_below += loads[position].viewers_below;
            }
        }
        loads
    }
}

impl fmt::Display for EdgeLoad {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = |peers: usize| indicatif::HumanCount(peers as u64);
        write!(f, "The edge `{}` serves {} peers", self.name.escape_debug(), count(self.viewers))?;
        if self.viewers_below > self.viewers {
            write!(f, ", and {} more through other edges", count(self.viewers_below - self.viewers))?;
        }
        write!(f, ". Its misses go to `{}`.", self.parent.escape_debug())
    }
}
