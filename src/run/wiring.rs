//! Makes a scenario's nodes.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use super::Error;
use crate::cache::{PlannerSetup, Store};
use crate::fetch::FetchConfig;
use crate::formats::LogStart;
use crate::model::{Capacity, Catalog, NodeId, Part, Purpose, Random, Rate, Share, SiteId, Time, TitleId};
use crate::network::{Overlay, ServerRole, SiteMap};
use crate::runtime::{Clock, Delivery, Engine, Failure, Host, Interface, SiteLink, panic_message};
use crate::scenario::{LinkConfig, OverlayGraph, Scenario};
use crate::swarm::{
    EdgeSetup, LinkRate, Peer, PeerConfig, Server, Signal, Streams, SwarmConfig, SwarmHost, SwarmNode,
    SwarmNodes,
};
use crate::workload::{
    Demand, Dispatcher, Playlists, Popularity, RankChanges, Ranking, ViewSource, Viewer, ViewerBehaviour,
    prefill,
};

pub type Swarm = Engine<SwarmHost>;

/// What one seed makes of a scenario, before there are nodes.
pub struct World {
    pub catalog: Arc<Catalog>,
    /// The titles from most to least popular, when the run begins.
    pub by_rank: Vec<TitleId>,
    pub demand: Arc<Demand>,
}

impl World {
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let config = scenario.config();
        let settings = &config.demand;
        let catalog = scenario.catalog()?;
        let by_rank = match settings.source.trace() {
            Some(trace) => Playlists::ranking(trace),
            None => (0..config.titles as u32).map(TitleId).collect(),
        };
        let ranking = if let RankChanges::Live(schedule, order) = &settings.ranks {
            Ranking::live(order, *schedule, config.titles as u32, scenario.seed())
        } else if let Some((period, range)) = settings.drift(config.viewer_count(), catalog.mean_length()) {
            Ranking::drifting(by_rank.clone(), range, period, config.duration, scenario.seed())
        } else {
            Ranking::fixed(by_rank.clone())
        };
        let demand = Arc::new(Demand {
            popularity: Arc::new(Popularity::new(&settings.popularity, config.titles)),
            ranking: Arc::new(ranking),
            pace: settings.source.pace(config.viewer_count()),
            watch: settings.watch.clone(),
            finish: settings.finish,
        });
        Ok(Self { catalog: Arc::new(catalog), by_rank, demand })
    }

    fn playlists(&self, scenario: &Scenario) -> Playlists {
        let config = scenario.config();
        let viewers = config.viewer_count();
        let views: &[_] = match &config.demand.source {
            ViewSource::LifeCycle(cycle) => {
                &cycle.draw(&self.demand.popularity, config.titles, viewers, scenario.seed())
            }
            ViewSource::Trace(trace) => &trace.rows,
            ViewSource::Idle(_) | ViewSource::Rate(_) | ViewSource::Slot(_) => &[],
        };
        Playlists::deal(views, &self.by_rank, viewers, &self.catalog)
    }

    /// Each rendition's share of the views when the run begins, or over the whole of a trace. Which rungs
    /// will be played is not known yet, so those of a title get equal parts.
    fn shares(&self, scenario: &Scenario) -> Vec<f64> {
        let mut shares = vec![0.0; self.by_rank.len()];
        match scenario.config().demand.source.trace() {
            Some(trace) => {
                for row in trace.rows.iter() {
                    shares[row.title.index()] += 1.0;
                }
            }
            None => {
                let ranks = self.demand.ranking.at(Time::ZERO).iter().enumerate();
                for (rank, title) in ranks {
                    shares[title.index()] = self.demand.popularity.share(rank);
                }
            }
        }
        let total: f64 = shares.iter().sum();
        let of_rendition =
            |id| shares[self.catalog.title_of(id).index()] / total / self.catalog.rungs(id) as f64;
        (0..self.catalog.titles().len() as u32).map(TitleId).map(of_rendition).collect()
    }

    /// The renditions that each of a group's caches starts with.
    fn prefill(&self, scenario: &Scenario, caches: &[Capacity], mut random: Random) -> Vec<Vec<TitleId>> {
        let complete = |title: &&TitleId| !self.catalog.is_live(**title, Time::ZERO);
        let shares = self.shares(scenario);
        let titles = self
            .demand
            .ranking
            .at(Time::ZERO)
            .iter()
            .filter(complete)
            .flat_map(|&title| self.catalog.renditions(title))
            .map(|rendition| (rendition, shares[rendition.index()]));
        prefill::deal(&titles.collect::<Vec<_>>(), &self.catalog, caches, &mut random)
    }
}

/// By peer, if any group has one.
fn max_bitrates(scenario: &Scenario) -> Vec<Rate> {
    let config = scenario.config();
    let mut bitrates = Vec::new();
    for group in &config.groups {
        let Some(law) = &group.max_bitrate else { continue };
        bitrates.resize(config.peer_count(), Rate::UNLIMITED);
        for peer in group.peers.clone().map(NodeId) {
            let key = config.nodes.key(peer).into();
            bitrates[peer.index()] = law.sample(&mut Random::new(scenario.seed(), key, Purpose::MaxBitrate));
        }
    }
    bitrates
}

fn swarm_config(scenario: &Scenario, world: &World) -> SwarmConfig {
    let config = scenario.config();
    let parts = config.parts.clone();
    let catalog = Arc::clone(&world.catalog);
    let peers = config.peer_count();
    let sites = SiteMap::new(config.locality, &config.nodes);
    let overlay = || match &config.overlay {
        OverlayGraph::Listed(listed) => Overlay::of_edges(&listed.edges, listed.nodes, peers),
        OverlayGraph::Drawn(model) => Overlay::draw(model, &config.nodes, &sites, scenario.seed()),
    };
    let fetch = FetchConfig {
        settings: config.fetch.clone(),
        player: config.player.clone(),
        rule: parts.rule.clone(),
        max_bitrates: max_bitrates(scenario),
        behaviour: ViewerBehaviour::new(
            config.demand.seek.clone(),
            config.demand.patience.clone(),
            scenario.seed(),
        ),
        catalog: Arc::clone(&catalog),
        has_origin: config.origin.is_some(),
        peers: peers as u32,
        sites: sites.clone(),
    };
    let planner = || PlannerSetup { catalog: Arc::clone(&catalog), shares: world.shares(scenario) };
    SwarmConfig {
        lowest_bitrate: catalog.lowest_bitrate(),
        nodes: SwarmNodes {
            peers: peers as u32,
            tracker: config.nodes.server(ServerRole::Tracker),
            planner: config.nodes.server(ServerRole::Planner),
        },
        fetch: Arc::new(fetch),
        overlay: parts.discovery.uses_overlay.then(overlay),
        heartbeat: config.heartbeat,
        planner: parts.policy.planner.is_some().then(planner),
        nothing: Store::new(Capacity::Blocks(0)),
        parts,
        catalog,
    }
}

/// A policy is made with its peer, before the runtime can catch its panic.
fn make_peer(
    node: NodeId,
    config: &Arc<SwarmConfig>,
    own: PeerConfig,
    streams: Streams,
) -> Result<Peer, Failure> {
    catch_unwind(AssertUnwindSafe(|| Peer::new(Arc::clone(config), own, streams))).map_err(|panic| {
        Failure::Panic {
            node,
            time: Time::ZERO,
            message: panic_message(&*panic).to_owned(),
            part: Part::take_running().map(|part| config.parts.describe(part)),
        }
    })
}

pub fn wire(scenario: &Scenario, world: &World, clock: Clock) -> Result<Swarm, Error> {
    let config = scenario.config();
    let seed = scenario.seed();
    let paths = Arc::new(config.draw_paths(seed));
    let shared = Arc::new(swarm_config(scenario, world));
    let stream = |node: NodeId, purpose| Random::new(seed, paths.placement.key(node).into(), purpose);
    let host = |node, member, uplink, downlink| {
        Host::new(member, Interface::new(node, seed, uplink, downlink), Arc::clone(&paths))
    };

    let mut nodes = Vec::with_capacity(config.nodes.node_count() + paths.site_rates.len());
    let mut playlists = world.playlists(scenario);
    for (number, group) in config.groups.iter().enumerate() {
        let peers = &group.peers;
        let of_group = |purpose| stream(NodeId(peers.start), purpose);
        let caches: Vec<_> = peers
            .clone()
            .map(|peer| group.cache.sample(&mut stream(NodeId(peer), Purpose::Capacity)))
            .collect();
        let mut prefill = group
            .prefill
            .then(|| world.prefill(scenario, &caches, of_group(Purpose::Prefill)))
            .into_iter()
            .flatten();
        let arrivals = group.churn.arrivals().filter(|arrivals| arrivals.rate.per_sec() > 0.0);
        let mut dispatcher =
            arrivals.map(|arrivals| Dispatcher::new(arrivals, peers.clone(), of_group(Purpose::Arrivals)));
        for (position, node) in peers.clone().map(NodeId).enumerate() {
            let viewer = || {
                Viewer::new(Arc::clone(&world.demand), playlists.next_peer(), stream(node, Purpose::Views))
            };
            let among = |share: Share, purpose| stream(node, purpose).chance(share.0);
            let own = PeerConfig {
                uplink: link_rate(&group.uplink, stream(node, Purpose::Uplink)),
                downlink: link_rate(&group.downlink, stream(node, Purpose::Downlink)),
                uploads: group.uploads,
                free_rider: among(group.free_riders, Purpose::FreeRiding),
                upstream: config.server_node(config.serving.edge_of(node, number, &config.nodes)),
                shares: group.shares,
                capacity: caches[position],
                prefill: prefill.next().unwrap_or_default(),
                keeps_cache: group.keeps_cache,
                churn: group.churn.of_peer(position, stream(node, Purpose::Churn)),
                dispatcher: dispatcher.take(),
                dispatcher_node: arrivals.map(|_| NodeId(peers.start)),
                exit: group.exit,
                viewer: group.watches.then(viewer),
            };
            let uplink = own.uplink.rate();
            let downlink = own.downlink.rate();
            let streams = Streams {
                discovery: stream(node, Purpose::Discovery),
                policy: stream(node, Purpose::Policy),
                selection: stream(node, Purpose::Selection),
            };
            let peer =
                make_peer(node, &shared, own, streams).map_err(|failure| Error::of_node(failure, config))?;
            let mut host = host(node, SwarmNode::Peer(peer), uplink, downlink);
            host.interface.behind_nat = among(group.nat, Purpose::Nat);
            nodes.push(host);
        }
    }
    if let Some((node, origin)) = config.nodes.server(ServerRole::Origin).zip(config.origin.as_ref()) {
        let server = Server::origin(Arc::clone(&shared), origin.uplink, stream(node, Purpose::Protocol));
        nodes.push(host(node, SwarmNode::Server(server), origin.uplink, Rate::UNLIMITED));
    }
    let services = [
        config.nodes.server(ServerRole::Tracker).zip(Some(Part::Discovery)),
        config.nodes.server(ServerRole::Planner).zip(Some(Part::Policy)),
    ];
    for (node, part) in services.into_iter().flatten() {
        let server = Server::service(part, Arc::clone(&shared), stream(node, Purpose::Protocol));
        nodes.push(host(node, SwarmNode::Server(server), Rate::UNLIMITED, Rate::UNLIMITED));
    }
    for (position, edge) in config.edges.iter().enumerate() {
        let (node, upstream) = config
            .server_node(Some(position))
            .zip(config.server_node(edge.parent))
            .expect("edges have an origin");
        let setup = EdgeSetup {
            capacity: edge.cache,
            policy: edge.policy.clone(),
            policy_name: edge.policy_name.clone(),
            keeps_cache: edge.keeps_cache,
            upstream,
            timeout: config.fetch.timeout,
        };
        let server = Server::edge(setup, Arc::clone(&shared), edge.uplink, stream(node, Purpose::Policy));
        nodes.push(host(node, SwarmNode::Server(server), edge.uplink, Rate::UNLIMITED));
    }

    for (site, &(uplink, downlink)) in (0..).map(SiteId).zip(&paths.site_rates) {
        let link = SwarmNode::SiteLink(Box::new(SiteLink::new(site, uplink, downlink)));
        nodes.push(host(paths.placement.site_link(site), link, Rate::UNLIMITED, Rate::UNLIMITED));
    }

    let mut swarm = Engine::new(nodes, paths.least_hop(), clock)?;
    for node in (0..config.nodes.node_count() as u32).map(NodeId) {
        swarm.inject(Time::ZERO, node, Delivery::Signal(None, Signal::Start));
    }
    Ok(swarm)
}

fn link_rate(link: &LinkConfig, mut random: Random) -> LinkRate {
    match link {
        LinkConfig::Drawn(rate) => LinkRate::fixed(rate.sample(&mut random)),
        LinkConfig::Logged(log, LogStart::First) => LinkRate::logged(Arc::clone(log), 0),
        LinkConfig::Logged(log, LogStart::Random) => {
            LinkRate::logged(Arc::clone(log), random.below(log.len()))
        }
    }
}
