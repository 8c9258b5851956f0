//! The graph of who starts as whose neighbour.

use std::collections::BTreeMap;
use std::path::PathBuf;

use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::paths::pair_stream;
use super::plane::PlanePoint;
use super::{Locality, Placement, SiteMap};
use crate::model::{Invalid, NodeId, Positive, Purpose, Random, Share, Time, TimeOrNever};

/// Every pair is tried, so more would take minutes.
const MOST_WAXMAN_PEERS: usize = 30_000;
const MOST_LINKS: f64 = 1e8;

/// The neighbours of each peer, for discoveries that use them.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OverlaySettings {
    /// How the graph is drawn, by default at random; or give `file`.
    pub kind: Option<OverlayKind>,
    /// A file with an edge a line; or give `kind`.
    pub file: Option<PathBuf>,
    /// The mean number of neighbours of a drawn graph.
    pub degree: Positive,
    /// The settings of `waxman`.
    pub waxman: Waxman,
    /// The settings of `power-law`.
    #[serde(rename = "power-law")]
    pub power_law: PowerLaw,
    /// How often neighbours greet each other, so that silent ones are replaced; or "never".
    pub heartbeat: TimeOrNever,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum OverlayKind {
    /// Every link is as likely.
    Random,
    /// Near peers are more likely to be linked.
    Waxman,
    /// A few peers have very many links.
    PowerLaw,
}

/// Peers at distance `d` are linked with probability `alpha × exp(−d / (beta × diagonal))`.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Waxman {
    /// The chance of a link between peers in one place; by default what gives `degree`.
    pub alpha: Option<Share>,
    /// How far links reach, as a share of the square's diagonal.
    pub beta: Positive,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PowerLaw {
    /// The share of peers with `k` neighbours falls as `k^−exponent`; at least 2.
    pub exponent: Positive,
}

impl Default for OverlaySettings {
    fn default() -> Self {
        let waxman = Waxman::default();
        let power_law = PowerLaw::default();
        let heartbeat = TimeOrNever(Time::from_secs(30));
        Self { kind: None, file: None, degree: Positive(8.0), waxman, power_law, heartbeat }
    }
}

impl Default for Waxman {
    fn default() -> Self {
        Self { alpha: None, beta: Positive(0.3) }
    }
}

impl Default for PowerLaw {
    fn default() -> Self {
        Self { exponent: Positive(2.5) }
    }
}

/// How an overlay is drawn.
#[derive(Clone, Copy, Debug)]
pub struct OverlayModel {
    kind: OverlayKind,
    degree: Positive,
    waxman: Waxman,
    power_law: PowerLaw,
}

impl OverlayModel {
    /// A bound on the mean degree.
    pub fn most_degree(&self, peers: usize) -> f64 {
        let fixed_alpha = self.waxman.alpha.filter(|_| self.kind == OverlayKind::Waxman);
        fixed_alpha.map_or(self.degree.0.min(peers as f64), |alpha| alpha.0 * peers as f64)
    }
}

impl OverlaySettings {
    /// Checks the table for a swarm of so many peers, and fills in the default kind.
    /// The model is for when no `file` is given.
    pub fn resolve(&mut self, peers: usize) -> Result<OverlayModel, Invalid> {
        let kind = self.kind.unwrap_or(OverlayKind::Random);
        let model =
            OverlayModel { kind, degree: self.degree, waxman: self.waxman, power_law: self.power_law };
        let fault = |key: &str, message: &str, remedy: &str| Err(Invalid::new(message, remedy).under(key));
        let degree = model.most_degree(peers);
        if self.kind.is_some() && self.file.is_some() {
            return fault("file", "`kind` and `file` exclude each other", "remove one");
        } else if kind == OverlayKind::Waxman && peers > MOST_WAXMAN_PEERS {
            return fault(
                "kind",
                "too many peers for a Waxman graph",
                &format!("use at most {MOST_WAXMAN_PEERS}, or another kind"),
            );
        } else if degree * peers as f64 / 2.0 > MOST_LINKS {
            return fault(
                "degree",
                "the overlay would have too many links",
                &format!("keep it under {MOST_LINKS} links"),
            );
        } else if self.power_law.exponent.0 < 2.0 {
            return fault("power-law.exponent", "such a graph has no mean degree", "give 2 or more");
        }
        self.heartbeat.0.at_least(Time::from_millis(10), "heartbeat")?;
        if self.file.is_none() {
            self.kind = Some(kind);
        }
        Ok(model)
    }
}

/// Each peer's first neighbours.
#[derive(Debug)]
pub struct Overlay(Vec<Vec<NodeId>>);

type Edge = (u32, u32);

impl Overlay {
    /// Draws a graph, and joins its components. Under a locality each site gets a graph of its own.
    /// With `prefer-site` so do the peers in no site, and random links across all of them add up to one
    /// neighbour to the mean peer, and join the graphs.
    pub fn draw(model: &OverlayModel, placement: &Placement, sites: &SiteMap, seed: u64) -> Self {
        let peers = placement.peer_count();
        let mut members: BTreeMap<_, Vec<NodeId>> = BTreeMap::new();
        for peer in placement.peers().filter(|&peer| sites.allows(peer, peer)) {
            members.entry(sites.site(peer)).or_default().push(peer);
        }
        let mut edges = Vec::new();
        for (site, members) in &members {
            let keys: Vec<u32> = members.iter().map(|&peer| placement.key(peer)).collect();
            let stream = site.map_or(0, |site| placement.site_key(site).into());
            let drawn = connected(model, &keys, seed, &mut Random::new(seed, stream, Purpose::Overlay));
            edges.extend(drawn.into_iter().map(|(a, b)| (members[a as usize].0, members[b as usize].0)));
        }
        if sites.locality() == Locality::PreferSite && members.len() > 1 {
            let random = &mut Random::new(seed, 0, Purpose::SiteBridges);
            let bridges = by_weight(1.0, peers, 0.0, random).into_iter();
            edges.extend(bridges.filter(|&(a, b)| sites.site(NodeId(a)) != sites.site(NodeId(b))));
            let points: Vec<_> =
                placement.peers().map(|peer| PlanePoint::of(placement.key(peer), seed)).collect();
            join_components(&mut edges, &points, false, random);
        }
        Self::of_edges(&edges, peers, peers)
    }

    /// Peer `p` takes the place of node `p % nodes`. Further peers make further copies of the
    /// graph, and are each linked to their twin in the first; links to nodes without a peer are left out.
    pub fn of_edges(edges: &[Edge], nodes: usize, peers: usize) -> Self {
        let copies = (0..peers as u32).step_by(nodes.max(1));
        let copied = copies.flat_map(|first| edges.iter().map(move |(a, b)| (first + a, first + b)));
        let twins = (nodes as u32..peers as u32).map(|peer| (peer, peer % nodes as u32));
        let mut neighbours = vec![Vec::new(); peers];
        for (a, b) in copied.chain(twins).filter(|&(a, b)| (a.max(b) as usize) < peers) {
            neighbours[a as usize].push(NodeId(b));
            neighbours[b as usize].push(NodeId(a));
        }
        Self(neighbours)
    }

    pub fn neighbours(&self, peer: NodeId) -> &[NodeId] {
        &self.0[peer.index()]
    }
}

/// A connected graph of the peers with these [keys](Placement::key), by their positions in the list.
fn connected(model: &OverlayModel, keys: &[u32], seed: u64, random: &mut Random) -> Vec<Edge> {
    let places: Vec<PlanePoint> = keys.iter().map(|&key| PlanePoint::of(key, seed)).collect();
    let mut edges = match model.kind {
        OverlayKind::Waxman => waxman(model, keys, &places, seed, random),
        // Chung and Lu: weights that fall as rank^(−1 / (exponent − 1)) give that law of degrees.
        OverlayKind::PowerLaw => {
            by_weight(model.degree.0, keys.len(), 1.0 / (model.power_law.exponent.0 - 1.0), random)
        }
        OverlayKind::Random => by_weight(model.degree.0, keys.len(), 0.0, random),
    };
    join_components(&mut edges, &places, model.kind == OverlayKind::Waxman, random);
    edges
}

/// Draws both ends of each link with a weight of `(peer + 1)^−skew`.
fn by_weight(degree: f64, peers: usize, skew: f64, random: &mut Random) -> Vec<Edge> {
    let running_sum = |sum: &mut f64, rank: usize| {
        *sum += (rank as f64).powf(-skew);
        Some(*sum)
    };
    let cumulative: Vec<f64> = (1..=peers).scan(0.0, running_sum).collect();
    let mut end = || {
        let point = random.unit() * cumulative[peers - 1];
        cumulative[..peers - 1].partition_point(|&sum| sum <= point) as u32
    };
    let wanted = (degree.min(peers as f64 - 1.0) * peers as f64 / 2.0).round() as usize;
    let mut seen = FxHashSet::default();
    // The last links of a nearly complete graph are slow to hit, so the tries are bounded.
    let tries = (0..wanted.saturating_mul(40)).map(|_| (end(), end()));
    tries.filter(|&(a, b)| a != b && seen.insert((a.min(b), a.max(b)))).take(wanted).collect()
}

fn waxman(
    model: &OverlayModel,
    keys: &[u32],
    places: &[PlanePoint],
    seed: u64,
    random: &mut Random,
) -> Vec<Edge> {
    const SAMPLE: usize = 20_000;
    let (peers, Waxman { alpha, beta }) = (places.len(), model.waxman);
    let closeness = |a: usize, b: usize| (-places[a].distance(places[b]) / beta.0).exp();
    let for_degree = || {
        let other = |a: usize, random: &mut Random| (a + 1 + random.below(peers - 1)) % peers;
        let mean = (0..SAMPLE).map(|turn| closeness(turn % peers, other(turn % peers, random))).sum::<f64>()
            / SAMPLE as f64;
        model.degree.0 / (mean * (peers as f64 - 1.0))
    };
    let alpha = alpha.map_or_else(for_degree, |alpha| alpha.0);
    // A draw per pair, so that adding a peer leaves the others' links as they were.
    let linked = |&(a, b): &Edge| {
        let draw = pair_stream(keys[a as usize], keys[b as usize], seed, Purpose::Overlay).unit();
        draw < alpha && draw < alpha * closeness(a as usize, b as usize)
    };
    (0..peers as u32).flat_map(|a| (0..a).map(move |b| (a, b))).filter(linked).collect()
}

/// Links each smaller component to those joined so far: by the closest pair, or at random.
pub(super) fn join_components(
    edges: &mut Vec<Edge>,
    places: &[PlanePoint],
    closest: bool,
    random: &mut Random,
) {
    let mut sets = UnionFind::<u32>::new(places.len());
    for &(a, b) in edges.iter() {
        sets.union(a, b);
    }
    let labels = sets.into_labeling();
    let mut peers: Vec<u32> = (0..places.len() as u32).collect();
    peers.sort_by_key(|&peer| labels[peer as usize]);
    let mut components: Vec<&[u32]> =
        peers.chunk_by(|&a, &b| labels[a as usize] == labels[b as usize]).collect();
    components.sort_by_key(|component| (std::cmp::Reverse(component.len()), component[0]));
    let mut joined = components[0].to_vec();
    for component in &components[1..] {
        let length = |&(a, b): &Edge| places[a as usize].distance(places[b as usize]);
        let pairs = component.iter().flat_map(|&a| joined.iter().map(move |&b| (a, b)));
        let nearest = closest.then(|| pairs.min_by(|a, b| length(a).total_cmp(&length(b)))).flatten();
        edges.push(nearest.unwrap_or_else(|| {
            (component[random.below(component.len())], joined[random.below(joined.len())])
        }));
        joined.extend_from_slice(component);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn draw(settings: &str, peers: usize) -> Overlay {
        let mut settings: OverlaySettings = toml::from_str(settings).unwrap();
        Overlay::draw(
            &settings.resolve(peers).unwrap(),
            &Placement::new([peers as u32], Vec::new()),
            &SiteMap::default(),
            1,
        )
    }

    fn mean_degree(overlay: &Overlay) -> f64 {
        overlay.0.iter().map(Vec::len).sum::<usize>() as f64 / overlay.0.len() as f64
    }

    #[test]
    fn every_kind_is_connected_and_has_the_mean_degree() {
        for (kind, degree) in
            ["random", "waxman", "power-law"].into_iter().flat_map(|kind| [(kind, 1.0), (kind, 8.0)])
        {
            let overlay = draw(&format!("kind = '{kind}'\ndegree = {degree}"), 1_000);
            let mut reached = FxHashSet::from_iter([NodeId(0)]);
            let mut frontier = vec![NodeId(0)];
            while let Some(peer) = frontier.pop() {
                frontier.extend(overlay.neighbours(peer).iter().filter(|&&next| reached.insert(next)));
            }
            assert_eq!(reached.len(), 1_000, "{kind}");
            assert!(degree == 1.0 || (mean_degree(&overlay) - degree).abs() < 0.3, "{kind}");
        }
        assert_eq!((mean_degree(&draw("", 5)), mean_degree(&draw("kind = 'waxman'", 1))), (4.0, 0.0));
    }

    #[test]
    fn a_power_law_has_its_tail() {
        // With exponent 3, the share of peers over twice a degree is a quarter of that over the degree.
        let overlay = draw("kind = 'power-law'\npower-law.exponent = 3", 50_000);
        let over =
            |degree: usize| overlay.0.iter().filter(|neighbours| neighbours.len() > degree).count() as f64;
        assert!((over(60) / over(30) - 0.25).abs() < 0.03);
    }

    #[test]
    fn waxman_links_are_as_likely_as_alpha_and_mostly_short() {
        let unbounded = draw("kind = 'waxman'\nwaxman = { alpha = 0.1, beta = 1e9 }", 500);
        assert!((mean_degree(&unbounded) - 49.9).abs() < 1.5);
        let place = |peer: NodeId| PlanePoint::of(peer.0, 1);
        let near = draw("kind = 'waxman'\nwaxman.beta = 0.02", 500);
        let lengths = (0..500)
            .map(NodeId)
            .flat_map(|a| near.neighbours(a).iter().map(move |&b| place(a).distance(place(b))));
        // In the plane, links weighted by exp(−d / β) have a mean length of 2 β.
        assert!((lengths.sum::<f64>() / (500.0 * mean_degree(&near)) - 0.04).abs() < 0.006);
    }

    #[test]
    fn an_edge_list_is_cut_or_repeated_to_fit_the_peers() {
        let degrees =
            |peers| Overlay::of_edges(&[(0, 1), (1, 2)], 3, peers).0.iter().map(Vec::len).collect::<Vec<_>>();
        assert_eq!((degrees(2), degrees(3), degrees(5)), (vec![1, 1], vec![1, 2, 1], vec![2, 3, 1, 2, 2]));
    }
}
