//! Makes a scenario's nodes.

use std::sync::Arc;

use super::{Error, Swarm};
use crate::discovery::Mechanism;
use crate::model::{Address, Capacity, Catalog, NodeId, Purpose, Random, Rate, Time, TitleId};
use crate::network::Overlay;
use crate::runtime::{Clock, Delivery, Engine, Host, Interface};
use crate::scenario::{Group, GroupInputs, LinkSetting, Scenario};
use crate::swarm::{Habits, Line, Member, Peer, Rules, Server, Signal};
use crate::workload::{Churn, Demand, Pace, Playlists, Popularity, Ranking, Viewer, prefill};

/// What one seed makes of a scenario, before there are nodes.
pub struct World {
    pub catalog: Arc<Catalog>,
    /// The titles from most to least popular, when the run begins.
    pub by_rank: Vec<TitleId>,
    pub demand: Arc<Demand>,
}

impl World {
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let (settings, catalog) = (&scenario.file().demand, scenario.catalog()?);
        let titles = catalog.titles().len();
        let pace = match (&settings.idle, settings.rate) {
            (Some(idle), _) => Pace::Closed(idle.clone()),
            (_, Some(rate)) => Pace::Poisson(rate.per_sec() / scenario.file().viewer_count() as f64),
            _ => Pace::Listed,
        };
        let popularity = Arc::new(Popularity::new(&settings.popularity.clone().unwrap_or_default(), titles));
        let by_rank = scenario.inputs().requests.as_ref().map(Playlists::ranking);
        let by_rank = by_rank.unwrap_or_else(|| (0..titles as u32).map(TitleId).collect());
        let ranking = match settings.drift(scenario.file().viewer_count(), catalog.mean_length()) {
            Some((period, range)) => {
                Ranking::drifting(by_rank.clone(), range, period, scenario.duration(), scenario.seed())
            }
            None => Ranking::fixed(by_rank.clone()),
        };
        let demand =
            Arc::new(Demand { popularity, ranking: Arc::new(ranking), pace, watch: settings.watch.clone() });
        Ok(Self { catalog: Arc::new(catalog), by_rank, demand })
    }

    fn playlists(&self, scenario: &Scenario) -> Playlists {
        let (viewers, cycle) = (scenario.file().viewer_count(), scenario.file().demand.life_cycle.as_ref());
        let drawn = cycle
            .map(|cycle| cycle.draw(&self.demand.popularity, self.by_rank.len(), viewers, scenario.seed()));
        let traced = scenario.inputs().requests.as_ref().map(|requests| &requests.rows);
        Playlists::deal(drawn.as_ref().or(traced).map_or(&[], Vec::as_slice), &self.by_rank, viewers)
    }

    /// The titles that each of a group's caches starts with.
    fn prefill(&self, caches: &[Capacity], mut random: Random) -> Vec<Vec<TitleId>> {
        let shares =
            self.by_rank.iter().enumerate().map(|(rank, &title)| (title, self.demand.popularity.share(rank)));
        prefill::deal(&shares.collect::<Vec<_>>(), &self.catalog, caches, &mut random)
    }
}

fn mechanism(scenario: &Scenario, world: &World) -> Mechanism {
    let (file, peers) = (scenario.file(), scenario.file().peer_count());
    let overlay = || match &scenario.inputs().edges {
        Some(listed) => Overlay::of_edges(&listed.edges, listed.nodes, peers),
        None => Overlay::draw(&file.overlay, peers, scenario.seed()),
    };
    Mechanism {
        settings: file.discovery.clone(),
        catalog: Arc::clone(&world.catalog),
        service: file.tracker_node(),
        peers: peers as u32,
        overlay: file.discovery.uses_overlay().then(|| (overlay(), file.overlay.heartbeat.0)),
    }
}

pub fn wire(scenario: &Scenario, world: &World, clock: Clock) -> Result<Swarm, Error> {
    let (file, inputs, seed) = (scenario.file(), scenario.inputs(), scenario.seed());
    let paths = Arc::new(inputs.paths(file, seed));
    let rules = Arc::new(Rules {
        discovery: mechanism(scenario, world),
        catalog: Arc::clone(&world.catalog),
        origin: file.origin_node().map(Address::well_known),
        policy: scenario.policy(),
        fetch: file.fetch,
        player: file.player,
    });
    let stream = |node: NodeId, purpose| Random::new(seed, node.0.into(), purpose);
    let host = |node, member, uplink, downlink| {
        Host::new(member, Interface::new(node, seed, uplink, downlink), Arc::clone(&paths))
    };

    let mut nodes = Vec::with_capacity(file.node_count());
    let mut playlists = world.playlists(scenario);
    for ((_, group, peers), traces) in file.groups().zip(&inputs.groups) {
        let caches: Vec<_> = peers
            .clone()
            .map(|peer| group.cache.sample(&mut stream(NodeId(peer), Purpose::Capacity)))
            .collect();
        let prefill =
            group.prefill.then(|| world.prefill(&caches, stream(NodeId(peers.start), Purpose::Prefill)));
        let mut prefill = prefill.into_iter().flatten();
        for (position, node) in peers.map(NodeId).enumerate() {
            let viewer = || {
                Viewer::new(Arc::clone(&world.demand), playlists.next_peer(), stream(node, Purpose::Views))
            };
            let habits =
                habits(group, traces, position, group.watches.then(viewer), |purpose| stream(node, purpose));
            let habits = Habits { prefill: prefill.next().unwrap_or_default(), ..habits };
            let (uplink, downlink) = (habits.uplink.rate(), habits.downlink.rate());
            let peer = Peer::new(Arc::clone(&rules), habits, stream(node, Purpose::Protocol));
            nodes.push(host(node, Member::Peer(peer), uplink, downlink));
        }
    }
    if let Some((node, origin)) = file.origin_node().zip(file.origin.as_ref()) {
        let server = Server::origin(Arc::clone(&rules), origin.uplink, stream(node, Purpose::Protocol));
        nodes.push(host(node, Member::Server(server), origin.uplink, Rate::UNLIMITED));
    }
    if let Some(node) = file.tracker_node() {
        let server = Server::tracker(Arc::clone(&rules), stream(node, Purpose::Protocol));
        nodes.push(host(node, Member::Server(server), Rate::UNLIMITED, Rate::UNLIMITED));
    }

    let mut swarm = Engine::new(nodes, paths.least_latency(), clock)?;
    for node in (0..file.node_count() as u32).map(NodeId) {
        swarm.inject(Time::ZERO, node, Delivery::Signal(None, Signal::Start));
    }
    Ok(swarm)
}

/// Draws the peer at `position` in its group.
fn habits(
    group: &Group,
    traces: &GroupInputs,
    position: usize,
    viewer: Option<Viewer>,
    stream: impl Fn(Purpose) -> Random,
) -> Habits {
    let line = |setting: &LinkSetting, log: &Option<_>, purpose| match setting {
        LinkSetting::Drawn(rate) => Line::fixed(rate.sample(&mut stream(purpose))),
        LinkSetting::Logged(_) => Line::logged(log.clone().expect("the log was read"), &mut stream(purpose)),
    };
    let churn = match (group.churn(), &traces.churn) {
        (_, Some(nodes)) => Churn::listed(&nodes[position % nodes.len()]),
        (Some(settings), None) => Churn::drawn(Arc::clone(settings), group.starts, stream(Purpose::Churn)),
        (None, None) => Churn::none(group.starts),
    };
    Habits {
        uplink: line(&group.uplink, &traces.uplink, Purpose::Uplink),
        downlink: line(&group.downlink, &traces.downlink, Purpose::Downlink),
        uploads: group.uploads,
        capacity: group.cache.sample(&mut stream(Purpose::Capacity)),
        prefill: Vec::new(),
        keeps_cache: group.keeps_cache,
        churn,
        exit: group.churn().map(|churn| churn.exit).unwrap_or_default(),
        viewer,
    }
}
