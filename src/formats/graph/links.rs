//! From a file's nodes and edges to links that each have a latency.

use super::element::{Element, ElementKind, GraphError};
use super::source::GraphSource;
use crate::formats::Facts;
use crate::formats::facts::{counted, quote};
use crate::formats::names::NameInterner;
use crate::formats::number::{finite, is_missing};
use crate::formats::sites::{LONGEST_DELAY, MOST_SITES, median};
use crate::formats::unit::{TimeUnit, split_heading};
use crate::model::Time;

pub const MOST_EDGES: usize = 2_000_000;
const EARTH_RADIUS_KM: f64 = 6_371.0;
/// Light in glass travels at two thirds of its speed in a vacuum.
const FIBRE_KM_A_SECOND: f64 = 200_000.0;

/// Latitude and longitude, in radians.
type Coordinates = (f64, f64);

/// Nodes numbered in the file's order, and the fastest link from each to each of its neighbours.
pub struct Topology {
    /// Each node's label, or else its id.
    pub labels: Vec<String>,
    /// From, to and latency, in order. A link from a node to itself is the latency within it.
    pub links: Vec<(u32, u32, Time)>,
}

struct ListedEdge {
    /// Numbers from [`TopologyBuilder::names`].
    ends: [u32; 2],
    latency: Option<Time>,
    directed: Option<bool>,
    offset: usize,
}

/// Gathers elements. An edge may come before the nodes that it names.
pub struct TopologyBuilder<'a> {
    source: &'a GraphSource,
    names: NameInterner,
    /// The node that has each name, once it has been declared.
    declared: Vec<Option<u32>>,
    places: Vec<Option<Coordinates>>,
    labels: Vec<String>,
    edges: Vec<ListedEdge>,
    /// Whether the graph is directed, once it has ended.
    directed: Option<bool>,
    guessed_unit: bool,
}

impl<'a> TopologyBuilder<'a> {
    pub fn new(source: &'a GraphSource) -> Self {
        Self {
            source,
            names: NameInterner::default(),
            declared: Vec::new(),
            places: Vec::new(),
            labels: Vec::new(),
            edges: Vec::new(),
            directed: None,
            guessed_unit: false,
        }
    }

    pub fn add(&mut self, element: &Element<'_>) -> Result<(), GraphError> {
        let fault = |message: String, remedy: &str| Err(GraphError::at(element.offset, message, remedy));
        let directed =
            element.get(&["directed", "edgedefault"]).map(|flag| ["1", "true", "directed"].contains(&flag));
        match element.kind {
            ElementKind::Graph if self.directed.replace(directed == Some(true)).is_some() => {
                return fault(
                    "the file has more than one graph".to_owned(),
                    "keep one, with no graph inside it",
                );
            }
            ElementKind::Graph => {}
            ElementKind::Node => {
                let name = self.name(element, "id")?;
                if self.declared[name as usize].replace(self.places.len() as u32).is_some() {
                    let id = quote(element.get(&["id"]).unwrap_or_default());
                    return fault(format!("two nodes have the id {id}"), "give each node its own");
                }
                self.places.push(place(element)?);
                let label = element.get(&["label"]).or(element.get(&["id"]));
                self.labels.push(label.unwrap_or_default().to_owned());
            }
            ElementKind::Edge if self.edges.len() == MOST_EDGES => {
                return fault(format!("the graph has more than {MOST_EDGES} edges"), "use a part of it");
            }
            ElementKind::Edge => {
                let ends = [self.name(element, "source")?, self.name(element, "target")?];
                let latency = self.latency(element)?;
                self.edges.push(ListedEdge { ends, latency, directed, offset: element.offset });
            }
        }
        Ok(())
    }

    fn name(&mut self, element: &Element<'_>, key: &str) -> Result<u32, GraphError> {
        let name = self.names.number(element.required(key)?);
        if self.names.len() > MOST_SITES {
            let message = format!("the graph has more than {MOST_SITES} nodes");
            return Err(GraphError::at(element.offset, message, "use a part of it; peers can share sites"));
        }
        self.declared.resize(self.names.len(), None);
        Ok(name)
    }

    fn latency(&mut self, edge: &Element<'_>) -> Result<Option<Time>, GraphError> {
        let is_usual = |name: &str| ["latency", "delay"].iter().any(|usual| usual.eq_ignore_ascii_case(name));
        let is_wanted = |name: &str| match &self.source.attribute {
            Some(chosen) => [name, split_heading(name).0].iter().any(|it| chosen.eq_ignore_ascii_case(it)),
            None => {
                let (stem, unit) = split_heading(name);
                is_usual(stem.trim()) && (unit.is_empty() || TimeUnit::named(unit).is_some())
            }
        };
        let Some((name, text)) = edge.attributes().find(|(name, _)| is_wanted(name)) else { return Ok(None) };
        let latency = match finite(text) {
            Some(number) => {
                let unit = self.source.unit.or(TimeUnit::named(split_heading(name).1));
                self.guessed_unit |= unit.is_none();
                (number >= 0.0).then(|| unit.unwrap_or(TimeUnit::Ms).times(number))
            }
            None if is_missing(text) => return Ok(None),
            None => Time::parse(text).ok(),
        };
        let remedy = "write a time from 0 to an hour, such as \"20 ms\", or check `unit`";
        let fault = || GraphError::at(edge.offset, format!("{} is not a latency", quote(text)), remedy);
        latency.filter(|&latency| latency <= LONGEST_DELAY).map(Some).ok_or_else(fault)
    }

    /// Gives every edge a latency, and says in `facts` by which rules.
    pub fn resolve(self, facts: &mut Facts) -> Result<Topology, GraphError> {
        let nodes = self.places.len();
        if nodes == 0 {
            return Err(facts.error("the file has no nodes", "check that it is the right file").into());
        }
        if let Some(name) = &self.source.attribute
            && self.edges.iter().all(|edge| edge.latency.is_none())
        {
            return Err(facts
                .error(format!("no edge has the attribute `{name}`"), "check `attribute`")
                .into());
        }
        facts.nodes = Some(nodes);
        facts.edges = Some(self.edges.len());
        if self.guessed_unit {
            facts.assumed.push("latencies are in ms; `unit` sets another unit".to_owned());
        }

        let mut edges = Vec::new();
        let mut measured = 0;
        let mut loops = 0;
        for edge in &self.edges {
            let [Some(a), Some(b)] = edge.ends.map(|name| self.declared[name as usize]) else {
                let remedy = "check its `source` and `target` against the nodes' ids";
                return Err(GraphError::at(
                    edge.offset,
                    "an edge names a node that is not in the graph",
                    remedy,
                ));
            };
            if a == b && edge.latency.is_none() {
                loops += 1;
                continue;
            }
            let by_distance = || {
                let (a, b) = self.places[a as usize].zip(self.places[b as usize])?;
                measured += 1;
                Some(Time::from_secs_f64(great_circle_km(a, b) / FIBRE_KM_A_SECOND))
            };
            let one_way = edge.directed.or(self.directed) == Some(true);
            edges.push((a, b, edge.latency.or_else(by_distance), one_way));
        }
        if measured > 0 {
            let edges = counted(measured, "edge");
            facts.assumed.push(format!("{edges} with no latency: 1 ms for each 200 km between the ends"));
        }
        if loops > 0 {
            facts.assumed.push(format!("{} with no latency left out", counted(loops, "self-loop")));
        }

        let known = edges.iter().filter(|(a, b, ..)| a != b).filter_map(|&(_, _, latency, _)| latency);
        let unknown = edges.iter().filter(|(_, _, latency, _)| latency.is_none()).count();
        let fallback = self.fallback(known.collect(), unknown, facts)?;
        let edges =
            edges.into_iter().map(|(a, b, latency, one_way)| (a, b, one_way, latency.unwrap_or(fallback)));
        Ok(Topology { labels: self.labels, links: fastest_links(edges, facts) })
    }

    /// The latency of the `unknown` edges, which have none and lack coordinates.
    fn fallback(&self, known: Vec<Time>, unknown: usize, facts: &mut Facts) -> Result<Time, GraphError> {
        if unknown == 0 {
            return Ok(Time::ZERO);
        }
        let nodes = self.places.iter().filter(|place| place.is_none()).count();
        let edges = counted(unknown, "edge");
        let cause =
            format!("{} without coordinates, and {edges} with no latency at them", counted(nodes, "node"));
        if let Some(given) = self.source.fallback {
            facts.assumed.push(format!("{cause}: each such edge takes {given}"));
            return Ok(given);
        }
        let remedy = "name the edges' latency with `attribute`, or give all one: `fallback = \"5 ms\"`";
        let typical = median(known)
            .ok_or_else(|| facts.error("no edge has a latency, or coordinates at both ends", remedy))?;
        let rule = format!("each such edge takes the others' median, {}", typical.rounded());
        facts.warnings.push(format!("{cause}: {rule}; `fallback` sets another"));
        Ok(typical)
    }
}

/// The links of edges that are given as their ends, whether they go one way only, and their latency.
fn fastest_links(
    edges: impl Iterator<Item = (u32, u32, bool, Time)>,
    facts: &mut Facts,
) -> Vec<(u32, u32, Time)> {
    let ordered = |(a, b, one_way, latency): (u32, u32, bool, Time)| {
        if one_way || a <= b { (a, b, one_way, latency) } else { (b, a, one_way, latency) }
    };
    let mut edges: Vec<_> = edges.map(ordered).collect();
    let listed = edges.len();
    edges.sort_unstable();
    edges.dedup_by_key(|&mut (a, b, one_way, _)| (a, b, one_way));
    if edges.len() < listed {
        let parallel = counted(listed - edges.len(), "parallel edge");
        facts.warnings.push(format!("{parallel} left out: between two nodes the fastest edge counts"));
    }
    let back = edges.iter().filter(|(_, _, one_way, _)| !one_way).map(|&(a, b, _, latency)| (b, a, latency));
    let mut links: Vec<_> = edges.iter().map(|&(a, b, _, latency)| (a, b, latency)).chain(back).collect();
    links.sort_unstable();
    links.dedup_by_key(|&mut (a, b, _)| (a, b));
    links
}

fn place(node: &Element<'_>) -> Result<Option<Coordinates>, GraphError> {
    let angle = |names: &[&str], most: f64| {
        let Some(text) = node.get(names).filter(|text| !is_missing(text)) else { return Ok(None) };
        let degrees = finite(&text.replace(',', ".")).filter(|degrees| degrees.abs() <= most);
        let remedy = format!("give degrees from -{most} to {most}");
        let fault = || GraphError::at(node.offset, format!("{} is not a {}", quote(text), names[0]), remedy);
        degrees.map(|degrees| Some(degrees.to_radians())).ok_or_else(fault)
    };
    Ok(angle(&["latitude", "lat"], 90.0)?.zip(angle(&["longitude", "lon", "lng", "long"], 360.0)?))
}

/// The haversine formula.
fn great_circle_km(a: Coordinates, b: Coordinates) -> f64 {
    let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
    let central = haversine(b.0 - a.0) + a.0.cos() * b.0.cos() * haversine(b.1 - a.1);
    2.0 * EARTH_RADIUS_KM * central.clamp(0.0, 1.0).sqrt().asin()
}
