//! The path between any two nodes, as a function of the pair.

use std::sync::Arc;

use super::PathSettings;
use super::plane::Place;
use crate::model::{Distribution, NodeId, Purpose, Random, Rate, Time};

/// TCP's segment size on Ethernet, in bits.
const SEGMENT_BITS: f64 = 1460.0 * 8.0;

/// Where one-way latencies come from.
#[derive(Clone, Debug)]
pub enum Delays {
    /// One draw per pair, the same both ways, times `scale`.
    Drawn { law: Distribution<Time>, scale: f64 },
    /// By the distance in a square, from `near` for none to `far` for its diagonal.
    Distance { near: Time, far: Time },
    /// Node `n` sits at site `n % sites` of a square table.
    Sites { sites: usize, table: Arc<[Time]> },
}

impl Delays {
    fn between(&self, from: NodeId, to: NodeId, seed: u64) -> Time {
        match self {
            Self::Drawn { law, scale } => {
                law.sample(&mut pair_stream(from, to, seed, Purpose::Latency)).scaled(*scale)
            }
            Self::Distance { near, far } => {
                *near + (*far - *near).scaled(Place::of(from, seed).distance(Place::of(to, seed)))
            }
            Self::Sites { sites, table } => table[from.index() % sites * sites + to.index() % sites],
        }
    }

    /// A latency that no pair of `nodes` nodes is under.
    fn least(&self, nodes: usize) -> Time {
        match self {
            Self::Drawn { law, scale } => law.least().scaled(*scale),
            Self::Distance { near, .. } => *near,
            Self::Sites { sites, table } => {
                let used = nodes.min(*sites);
                let pairs = (0..used).flat_map(|from| (0..used).map(move |to| (from, to)));
                let pairs = pairs.filter(|(from, to)| from != to || nodes > *sites);
                pairs.map(|(from, to)| table[from * sites + to]).min().unwrap_or(Time::NEVER)
            }
        }
    }
}

pub(super) fn pair_stream(a: NodeId, b: NodeId, seed: u64, purpose: Purpose) -> Random {
    Random::new(seed, u64::from(a.min(b).0) << 32 | u64::from(a.max(b).0), purpose)
}

/// Every path of a run.
#[derive(Debug)]
pub struct Paths {
    pub settings: PathSettings,
    pub seed: u64,
    pub nodes: usize,
    pub delays: Delays,
    /// A node, such as the origin, whose paths have latencies of their own.
    pub remote: Option<(NodeId, Delays)>,
}

impl Paths {
    fn measured(&self, from: NodeId, to: NodeId) -> Time {
        let remote = self.remote.as_ref().filter(|(node, _)| *node == from || *node == to);
        remote.map_or(&self.delays, |(_, delays)| delays).between(from, to, self.seed)
    }

    /// The one-way latency, without jitter.
    pub fn latency(&self, from: NodeId, to: NodeId) -> Time {
        self.measured(from, to).max(self.settings.min_latency)
    }

    /// A latency that no path is under.
    pub fn least_latency(&self) -> Time {
        let all = std::iter::once(&self.delays).chain(self.remote.iter().map(|(_, delays)| delays));
        all.map(|delays| delays.least(self.nodes)).min().unwrap_or_default().max(self.settings.min_latency)
    }

    /// The latencies there and back, before any is raised, among the first `nodes` nodes and the remote one.
    pub fn among(&self, nodes: usize) -> impl Iterator<Item = (Time, Time)> {
        let remote = self.remote.as_ref().map(|(node, _)| *node).filter(|node| node.index() >= nodes);
        let among = (0..nodes.min(self.nodes) as u32).map(NodeId).chain(remote);
        let pairs =
            among.clone().flat_map(move |a| among.clone().filter(move |&b| a < b).map(move |b| (a, b)));
        pairs.map(|(a, b)| (self.measured(a, b), self.measured(b, a)))
    }

    /// The most that one transfer can get from a path. Under loss that is at most TCP's rate,
    /// `1.22 × MSS / (RTT × √loss)` (Mathis, Semke, Mahdavi and Ott, "The Macroscopic Behavior of
    /// the TCP Congestion Avoidance Algorithm").
    pub fn cap(&self, from: NodeId, to: NodeId) -> Rate {
        let draw =
            |law: &Distribution<Rate>| law.sample(&mut pair_stream(from, to, self.seed, Purpose::Bandwidth));
        let fixed = self.settings.bandwidth.as_ref().map_or(Rate::UNLIMITED, draw);
        if self.settings.loss == 0.0 {
            return fixed;
        }
        let round_trip = self.latency(from, to) + self.latency(to, from);
        Rate::from_bits_per_sec(1.22 * SEGMENT_BITS / (round_trip.as_secs_f64() * self.settings.loss.sqrt()))
            .min(fixed)
    }
}
