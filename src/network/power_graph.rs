//! Latencies along the links of a graph in which few places have many links.

use std::collections::VecDeque;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::overlay::{Overlay, join_components};
use super::plane::PlanePoint;
use crate::model::{Count, Invalid, NodeId, Purpose, Random, Time, Weight};

/// Nodes take its places as they take the sites of a matrix.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PowerGraph {
    /// How many places there are.
    pub places: Count,
    /// A place has `k` links with a chance that falls as `k^−exponent`.
    pub exponent: Weight,
    /// The largest `k`.
    pub most_links: Count,
    /// The time for each link of a shortest path.
    pub link: Time,
}

impl PowerGraph {
    /// The table of all pairs takes 8 bytes each.
    pub const MOST_PLACES: u32 = 10_000;
    pub const MOST_LINKS: u32 = 100;

    pub fn check(&self) -> Result<(), Invalid> {
        let too_many = [
            ("places", self.places.0, Self::MOST_PLACES),
            ("most_links", self.most_links.0, Self::MOST_LINKS),
        ]
        .into_iter()
        .find(|(_, given, most)| given > most);
        too_many.map_or(Ok(()), |(key, _, most)| {
            Err(Invalid::new("the graph would be too large", format!("give at most {most}")).under(key))
        })
    }

    /// The time between every two places, row by row. Within a place it is that of one link.
    pub fn table(&self, seed: u64) -> Vec<Time> {
        let count = self.places.get();
        let mut random = Random::new(seed, 0, Purpose::Latency);
        let chances = (1..=self.most_links.0).map(|links| f64::from(links).powf(-self.exponent.0));
        let mut ends: Vec<u32> = Vec::new();
        for place in 0..count as u32 {
            ends.extend(std::iter::repeat_n(place, 1 + random.weighted(chances.clone()).unwrap_or(0)))
        }
        random.keep(&mut ends, usize::MAX);
        let mut edges: Vec<_> = ends.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect();
        let places: Vec<PlanePoint> = (0..count as u32).map(|place| PlanePoint::of(place, seed)).collect();
        join_components(&mut edges, &places, false, &mut random);

        let graph = Overlay::of_edges(&edges, count, count);
        let mut table = vec![Time::NEVER; count * count];
        let mut frontier = VecDeque::new();
        for (from, row) in table.chunks_mut(count).enumerate() {
            row[from] = Time::ZERO;
            frontier.push_back(NodeId(from as u32));
            while let Some(place) = frontier.pop_front() {
                let further = row[place.index()] + self.link;
                for &next in graph.neighbours(place) {
                    if row[next.index()] == Time::NEVER {
                        row[next.index()] = further;
                        frontier.push_back(next);
                    }
                }
            }
            row[from] = self.link;
        }
        table
    }
}

#[test]
fn its_times_are_those_of_shortest_paths() {
    let table = PowerGraph {
        places: Count(60),
        exponent: Weight(2.0),
        most_links: Count(6),
        link: Time::from_millis(2),
    }
    .table(1);
    let time = |a: usize, b: usize| table[a * 60 + b];
    for (a, b) in (0..60).flat_map(|a| (0..a).map(move |b| (a, b))) {
        let by_way_of = (0..60).filter(|&c| c != a && c != b).map(|c| time(a, c) + time(c, b)).min().unwrap();
        assert!(time(a, b) == time(b, a) && (time(a, b) == by_way_of || time(a, b) == Time::from_millis(2)));
    }
    assert!(
        table.iter().all(|&time| time < Time::NEVER)
            && table.iter().any(|&time| time > Time::from_millis(10))
    );
}
