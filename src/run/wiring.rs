//! Makes a scenario's nodes.

use std::sync::Arc;

use super::{Error, Swarm};
use crate::discovery::Mechanism;
use crate::model::{Address, Catalog, NodeId, Purpose, Random, Rate, Time, TitleId};
use crate::runtime::{Clock, Delivery, Engine, Host, Interface};
use crate::scenario::{Group, GroupInputs, LinkSetting, Scenario};
use crate::swarm::{Habits, Line, Member, Peer, Rules, Server, Signal};
use crate::workload::{Churn, Demand, Pace, Playlists, Popularity, Viewer};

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
        Ok(Self {
            catalog: Arc::new(catalog),
            by_rank: by_rank.unwrap_or_else(|| (0..titles as u32).map(TitleId).collect()),
            demand: Arc::new(Demand { popularity, pace, watch: settings.watch.clone() }),
        })
    }
}

pub fn wire(scenario: &Scenario, world: &World, clock: Clock) -> Result<Swarm, Error> {
    let (file, inputs, seed) = (scenario.file(), scenario.inputs(), scenario.seed());
    let paths = Arc::new(inputs.paths(file, seed));
    let catalog = Arc::clone(&world.catalog);
    let rules = Arc::new(Rules {
        discovery: Mechanism {
            settings: file.discovery.clone(),
            catalog: Arc::clone(&catalog),
            service: file.tracker_node(),
        },
        catalog,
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
    let mut playlists = Playlists::deal(inputs.requests.as_ref(), &world.by_rank, file.viewer_count());
    for ((_, group, peers), traces) in file.groups().zip(&inputs.groups) {
        for (position, node) in peers.map(NodeId).enumerate() {
            let viewer = || {
                Viewer::new(Arc::clone(&world.demand), playlists.next_peer(), stream(node, Purpose::Views))
            };
            let habits =
                habits(group, traces, position, group.watches.then(viewer), |purpose| stream(node, purpose));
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
        keeps_cache: group.keeps_cache,
        churn,
        exit: group.churn().map(|churn| churn.exit).unwrap_or_default(),
        viewer,
    }
}
