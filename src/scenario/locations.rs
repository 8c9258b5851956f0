//! Where a scenario's servers, sites and groups are, for `check` to say.

use std::fmt;

use serde::Serialize;

use super::Scenario;
use crate::model::SiteId;
use crate::network::{PathDelays, PlanePoint};

#[derive(Debug, Serialize)]
pub struct Location {
    /// `origin`, `tracker`, `planner`, or `edges.`, `sites.` or `peers.` and a name.
    of: String,
    #[serde(flatten)]
    at: At,
}

#[derive(Debug, Serialize)]
#[serde(untagged)]
enum At {
    Place {
        /// From 1, in the file's order. For a group, that of its first peer.
        place: usize,
        places: usize,
        #[serde(skip_serializing_if = "Option::is_none")]
        label: Option<String>,
        /// Which way a group's further peers go.
        #[serde(skip_serializing_if = "Option::is_none")]
        direction: Option<&'static str>,
    },
    Point {
        x: f64,
        y: f64,
    },
}

impl Location {
    /// There are none if latencies are drawn for each pair, nor for a server with latencies of its own.
    pub fn all_of(scenario: &Scenario) -> Vec<Self> {
        let config = scenario.config();
        let paths = config.draw_paths(scenario.seed());
        let placement = &paths.placement;
        let at_place = |place: usize, places, direction| {
            let label = config.network.place_labels.get(place).cloned();
            At::Place { place: place + 1, places, label, direction }
        };
        let locate = |key: u32, place: &dyn Fn(usize) -> usize| match paths.delays {
            PathDelays::Drawn { .. } => None,
            PathDelays::Table { places, .. } => Some(at_place(place(places), places, None)),
            PathDelays::Distance { .. } => {
                let PlanePoint(x, y) = PlanePoint::of(key, paths.seed);
                Some(At::Point { x, y })
            }
        };
        let mut locations = Vec::new();
        for (node, _) in placement.servers() {
            if paths.remote.iter().any(|(remote, _)| *remote == node) {
                continue;
            }
            let at = locate(placement.key(node), &|places| placement.place(node, places));
            locations.extend(config.server_name(node).zip(at).map(|(of, at)| Self { of, at }));
        }
        for (id, site) in (0..).map(SiteId).zip(&config.sites.all) {
            let at = locate(placement.site_key(id), &|places| placement.site_place(id, places));
            locations.extend(at.map(|at| Self { of: format!("sites.{}", site.name), at }));
        }
        if let PathDelays::Table { places, .. } = paths.delays {
            for (position, group) in
                config.groups.iter().enumerate().filter(|(_, group)| group.sites.is_empty())
            {
                let order = placement.place_order(position, places);
                let direction = if order.backwards { "backwards" } else { "forwards" };
                locations.push(Self {
                    of: format!("peers.{}", group.name),
                    at: at_place(order.first, places, Some(direction)),
                });
            }
        }
        locations
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let of = self.of.escape_debug();
        let who = if self.of.contains('.') { format!("`{of}`") } else { format!("The {of}") };
        match &self.at {
            At::Point { x, y } => {
                write!(f, "{who} is at ({x:.2}, {y:.2}) in the unit square, with this seed.")
            }
            At::Place { place, places, label, direction } => {
                let label = label.as_ref().map(|label| format!(", {label:?}")).unwrap_or_default();
                match direction {
                    None => write!(f, "{who} is at place {place} of {places}{label}."),
                    Some(direction) => {
                        write!(f, "{who} takes places {direction} from place {place} of {places}{label}.")
                    }
                }
            }
        }
    }
}
