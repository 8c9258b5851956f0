//! The path between any two nodes, as a function of the pair.

use std::sync::Arc;

use super::{PACKET, PathSettings, Placement, PlanePoint, Transport};
use crate::model::{Distribution, NodeId, Purpose, Random, Rate, SiteId, Time};

/// Where one-way latencies come from.
#[derive(Clone, Debug)]
pub enum PathDelays {
    /// One draw per pair, the same both ways, times `scale`.
    Drawn { law: Distribution<Time>, scale: f64 },
    /// By the distance in a square, from `near` for none to `far` for its diagonal.
    Distance { near: Time, far: Time },
    /// By the places of the two nodes in a square table.
    Table { places: usize, table: Arc<[Time]> },
}

impl PathDelays {
    #[inline(always)]
    fn between(&self, from: NodeId, to: NodeId, placement: &Placement, seed: u64) -> Time {
        match self {
            Self::Drawn { law, scale } => {
                let from = placement.path_key(from);
                let to = placement.path_key(to);
                let drawn = law.sample(&mut pair_stream(from, to, seed, Purpose::Latency));
                if *scale == 1.0 { drawn } else { drawn.scaled(*scale) }
            }
            Self::Distance { near, far } => {
                let point = |node| PlanePoint::of(placement.path_key(node), seed);
                *near + (*far - *near).scaled(point(from).distance(point(to)))
            }
            Self::Table { places, table } => {
                table[placement.place(from, *places) * places + placement.place(to, *places)]
            }
        }
    }

    /// A latency that none of its paths is under.
    fn least(&self, placement: &Placement) -> Time {
        match self {
            Self::Drawn { law, scale } => law.least().scaled(*scale),
            Self::Distance { near, .. } => *near,
            Self::Table { places, table } => {
                let ends = placement.ends_by_place(*places);
                let used = (0..*places).filter(|&place| ends[place] > 0);
                let pairs = used.clone().flat_map(|from| used.clone().map(move |to| (from, to)));
                let pairs = pairs.filter(|&(from, to)| from != to || ends[from] > 1);
                pairs.map(|(from, to)| table[from * places + to]).min().unwrap_or(Time::NEVER)
            }
        }
    }
}

/// The stream of the two nodes with these [keys](Placement::key), whichever comes first.
#[inline(always)]
pub(super) fn pair_stream(a: u32, b: u32, seed: u64, purpose: Purpose) -> Random {
    Random::new(seed, u64::from(a.min(b)) << 32 | u64::from(a.max(b)), purpose)
}

/// What a group's access network adds to each path of its peers.
#[derive(Clone, Debug)]
pub struct LastHop {
    /// Drawn once for each peer.
    pub latency: Option<Distribution<Time>>,
    /// The share of packets lost.
    pub loss: f64,
}

/// Every path of a run.
#[derive(Debug)]
pub struct Paths {
    pub settings: PathSettings,
    pub seed: u64,
    pub placement: Placement,
    pub delays: PathDelays,
    /// The servers whose paths to peers have latencies of their own, in order. These hold for the edges below them too.
    pub remote: Vec<(NodeId, PathDelays)>,
    /// The latency inside each site.
    pub site_latencies: Vec<Time>,
    /// The uplink and the downlink of each, as the scenario gives them.
    pub site_rates: Vec<(Rate, Rate)>,
    /// One for each group, or none at all.
    pub last_hops: Vec<LastHop>,
}

impl Paths {
    #[inline(always)]
    fn delays_between(&self, from: NodeId, to: NodeId) -> &PathDelays {
        if self.placement.is_peer(from.max(to)) { &self.delays } else { self.delays_of_server(from, to) }
    }

    #[inline(never)]
    fn delays_of_server(&self, from: NodeId, to: NodeId) -> &PathDelays {
        // Of two servers it is the parent, which is numbered before the edges below it.
        let server = if self.placement.is_peer(from.min(to)) { from.max(to) } else { from.min(to) };
        let own = self.remote.binary_search_by_key(&server, |&(node, _)| node);
        own.map_or(&self.delays, |position| &self.remote[position].1)
    }

    fn measured(&self, from: NodeId, to: NodeId) -> Time {
        let between = match self.placement.common_site(from, to) {
            Some(site) => self.site_latencies[site.index()],
            None => self.delays_between(from, to).between(from, to, &self.placement, self.seed),
        };
        if self.last_hops.is_empty() { between } else { between + self.last_hop(from) + self.last_hop(to) }
    }

    /// The one-way latency, without jitter.
    #[inline]
    pub fn latency(&self, from: NodeId, to: NodeId) -> Time {
        self.measured(from, to).max(self.settings.min_latency)
    }

    /// There and back, without jitter.
    #[inline]
    pub fn round_trip(&self, from: NodeId, to: NodeId) -> Time {
        let there = self.latency(from, to);
        there + self.latency_back(from, to, there)
    }

    /// The latency of the way back, given that of the way `there`.
    #[inline]
    pub fn latency_back(&self, from: NodeId, to: NodeId, there: Time) -> Time {
        let is_symmetric = !matches!(self.delays_between(from, to), PathDelays::Table { .. });
        if is_symmetric { there } else { self.latency(to, from) }
    }

    /// The site that a path leaves and the site that it enters, if any.
    #[inline(always)]
    pub fn sites_crossed(&self, from: NodeId, to: NodeId) -> (Option<SiteId>, Option<SiteId>) {
        let ends = (self.placement.site(from), self.placement.site(to));
        if ends.0 == ends.1 { (None, None) } else { ends }
    }

    /// The least rate of the sites' links on a path, if there are any.
    #[inline]
    pub fn sites_cap(&self, from: NodeId, to: NodeId) -> Option<Rate> {
        let (out_of, into) = self.sites_crossed(from, to);
        let uplink = out_of.map(|site| self.site_rates[site.index()].0);
        let downlink = into.map(|site| self.site_rates[site.index()].1);
        uplink.into_iter().chain(downlink).reduce(Rate::min)
    }

    /// A latency that no frame is under. The links of two sites cut a path into three hops, and the
    /// shorter the first ones are, the less a sender sends before it hears of its share.
    pub fn least_hop(&self) -> Time {
        const SHORT: Time = Time::from_nanos(250_000);
        let least = self.least_latency();
        if self.site_rates.is_empty() { least } else { Time::from_nanos(least.as_nanos() / 3).min(SHORT) }
    }

    fn last_hop_of(&self, node: NodeId) -> Option<&LastHop> {
        if self.last_hops.is_empty() || !self.placement.is_peer(node) {
            return None;
        }
        let (group, _) = self.placement.group_of(node);
        Some(&self.last_hops[group])
    }

    /// The latency that a node's last hop adds to each of its paths.
    #[inline(never)]
    pub fn last_hop(&self, node: NodeId) -> Time {
        let Some(law) = self.last_hop_of(node).and_then(|hop| hop.latency.as_ref()) else {
            return Time::ZERO;
        };
        law.sample(&mut Random::new(self.seed, self.placement.key(node).into(), Purpose::LastHop))
    }

    /// The share of packets lost on a path. Inside a site only the last hops lose any.
    #[inline(always)]
    pub fn loss(&self, from: NodeId, to: NodeId) -> f64 {
        let loss = if self.placement.share_site(from, to) { 0.0 } else { self.settings.loss };
        if self.last_hops.is_empty() { loss } else { self.with_last_hops(loss, from, to) }
    }

    fn with_last_hops(&self, mut loss: f64, from: NodeId, to: NodeId) -> f64 {
        for hop in [from, to].into_iter().filter_map(|node| self.last_hop_of(node)) {
            loss += (1.0 - loss) * hop.loss;
        }
        loss
    }

    /// What is added to the latency of each message and transfer. There is none inside a site.
    #[inline]
    pub fn jitter(&self, from: NodeId, to: NodeId) -> Option<&Distribution<Time>> {
        self.settings.jitter.as_ref().filter(|_| !self.placement.share_site(from, to))
    }

    /// A latency that no path is under.
    pub fn least_latency(&self) -> Time {
        let all = std::iter::once(&self.delays).chain(self.remote.iter().map(|(_, delays)| delays));
        all.map(|delays| delays.least(&self.placement))
            .chain(self.site_latencies.iter().copied())
            .min()
            .unwrap_or_default()
            .max(self.settings.min_latency)
    }

    /// The latencies there and back, before any is raised, among the first `peers` peers and to the
    /// servers. Paths inside a site are left out.
    pub fn among(&self, peers: usize) -> impl Iterator<Item = (Time, Time)> {
        let peers = self.placement.peers().take(peers);
        let nodes = peers.clone().chain(self.placement.servers().map(|(node, _)| node));
        let pairs = peers.flat_map(move |a| nodes.clone().filter(move |&b| a < b).map(move |b| (a, b)));
        let pairs = pairs.filter(|&(a, b)| !self.placement.share_site(a, b));
        pairs.map(|(a, b)| (self.measured(a, b), self.measured(b, a)))
    }

    /// The pair's draw from `network.bandwidth`, which does not bind inside a site.
    #[inline]
    fn bandwidth(&self, from: NodeId, to: NodeId) -> Rate {
        match &self.settings.bandwidth {
            Some(law) if !self.placement.share_site(from, to) => {
                let from = self.placement.key(from);
                let to = self.placement.key(to);
                law.sample(&mut pair_stream(from, to, self.seed, Purpose::Bandwidth))
            }
            _ => Rate::UNLIMITED,
        }
    }

    /// The most that one transfer can get from a path. Under loss the ideal transport gets at most TCP's rate,
    /// `1.22 × MSS / (RTT × √loss)` (Mathis, Semke, Mahdavi and Ott, "The Macroscopic Behavior of
    /// the TCP Congestion Avoidance Algorithm").
    #[inline]
    pub fn cap(&self, from: NodeId, to: NodeId) -> Rate {
        let fixed = self.bandwidth(from, to);
        let loss = self.loss(from, to);
        if loss == 0.0 || matches!(self.settings.transport, Transport::Tcp(_)) {
            return fixed;
        }
        let round_trip = self.round_trip(from, to);
        Rate::from_bits_per_sec(1.22 * PACKET.bits() / (round_trip.as_secs_f64() * loss.sqrt())).min(fixed)
    }
}
