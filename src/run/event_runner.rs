//! Carries out a scenario's events: chooses their nodes, and tells each what to do.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::failover::Failover;
use super::wiring::{Swarm, World};
use crate::model::{NodeId, Purpose, Random, Rate, SiteId, Time};
use crate::runtime::Delivery;
use crate::scenario::{Action, Event, EventConfig, EventTarget, Scenario};
use crate::swarm::{Command, Signal};
use crate::workload::{Demand, Exit, Pace, Popularity, ViewRequest};

const INSTANT: Time = Time::from_nanos(1);

/// At one instant, what ends comes before what begins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum EventPhase {
    Undo,
    Do,
}

/// An event that is in force.
struct ActiveEvent {
    number: usize,
    /// In order.
    nodes: Vec<NodeId>,
    /// Whether it is for whole sites, and so parts them from each other too.
    by_site: bool,
    pace: Option<Pace>,
    popularity: Option<Arc<Popularity>>,
}

pub struct EventRunner {
    scenario: Scenario,
    world: World,
    events: Vec<EventConfig>,
    agenda: BTreeSet<(Time, EventPhase, usize)>,
    /// In the order in which they began.
    active: Vec<ActiveEvent>,
    /// Starts and ends are an instant apart, so that each sees what the one before has done.
    earliest: Time,
    failover: Failover,
}

impl EventRunner {
    pub fn new(scenario: &Scenario, world: World) -> Self {
        let events = scenario.events().to_vec();
        let due = events.iter().enumerate().filter(|(_, event)| event.written.at < scenario.duration());
        let agenda = due.map(|(number, event)| (event.written.at, EventPhase::Do, number)).collect();
        Self {
            scenario: scenario.clone(),
            world,
            events,
            agenda,
            active: Vec::new(),
            earliest: INSTANT,
            failover: Failover::new(scenario.config()),
        }
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    pub fn events(&self) -> &[EventConfig] {
        &self.events
    }

    /// Takes an event that is still to come.
    pub fn add(&mut self, event: EventConfig) {
        self.agenda.insert((event.written.at, EventPhase::Do, self.events.len()));
        self.events.push(event);
    }

    pub fn next_due(&self) -> Time {
        let next_event = self.agenda.first().map_or(Time::NEVER, |&(time, ..)| time.max(self.earliest));
        next_event.min(self.failover.next_check())
    }

    /// Carries out the start or end of an event that is due now.
    pub fn run_due(&mut self, swarm: &mut Swarm) {
        if self.failover.next_check() == swarm.now() {
            self.failover.check(self.scenario.config(), swarm);
        }
        if self.next_due() > swarm.now() {
            return;
        }
        let Some((_, phase, number)) = self.agenda.pop_first() else { return };
        let now = swarm.now();
        self.earliest = now + INSTANT;
        let nodes = match phase {
            EventPhase::Do => self.begin(number, swarm),
            EventPhase::Undo => self
                .active
                .extract_if(.., |active| active.number == number)
                .flat_map(|ended| ended.nodes)
                .collect(),
        };
        let event = &self.events[number].written;
        let mut random = Random::new(self.scenario.seed(), number as u64, Purpose::Crowd);
        for node in nodes {
            let mut tell = |delay: Time, command| {
                swarm.inject(
                    swarm.now() + delay,
                    node,
                    Delivery::Signal(None, Signal::Command(Box::new(command))),
                );
            };
            let spread = event.spread().scaled(random.unit());
            if self.scenario.config().nodes.edge_at(node).is_some() {
                let delay = match (event.action, phase) {
                    (_, EventPhase::Undo) => INSTANT,
                    // Silence takes a time-out to notice.
                    (Action::Crash | Action::Partition, _) => spread + self.scenario.config().fetch.timeout,
                    _ => spread + INSTANT,
                };
                self.failover.check_at(now + delay);
            }
            match (event.action, phase) {
                (Action::Crash, EventPhase::Do) => tell(spread, Command::Hold(number, Exit::Crash)),
                (Action::Leave, EventPhase::Do) => tell(spread, Command::Hold(number, Exit::Leave)),
                (Action::Crash | Action::Leave, EventPhase::Undo) => {
                    tell(Time::ZERO, Command::Release(number))
                }
                (Action::Join, EventPhase::Do) => tell(spread, Command::Join),
                (Action::Join, EventPhase::Undo) => tell(Time::ZERO, Command::Depart),
                (Action::Partition | Action::Heal, _) => tell(Time::ZERO, Command::Side(self.side(node))),
                (Action::Set, _) => {
                    for command in self.settings(node, event) {
                        tell(Time::ZERO, command);
                    }
                }
                (Action::FlashCrowd, EventPhase::Do) => {
                    let titles = self.world.demand.ranking.at(event.at);
                    // A live channel may not have that many titles yet.
                    let rank = event.title.map_or(1, |rank| rank.0).min(titles.len() as u32) - 1;
                    let key = (number as u64) << 32 | u64::from(node.0);
                    let own = &mut Random::new(self.scenario.seed(), key, Purpose::CrowdWatch);
                    let watch = Some(self.world.demand.draw_watch(own));
                    let request = ViewRequest { title: titles[rank as usize], rank, watch, logged: None };
                    let until = event.lasts.map_or(Time::NEVER, |lasts| event.at + lasts);
                    tell(spread, Command::Watch(request, until));
                }
                // Each of its views has a timer of its own.
                (Action::FlashCrowd, EventPhase::Undo) => {}
            }
        }
    }

    /// An event's nodes, in order.
    fn choose(&self, number: usize, swarm: &mut Swarm) -> Vec<NodeId> {
        let EventConfig { written: event, target, .. } = &self.events[number];
        let placement = &self.scenario.config().nodes;
        if let EventTarget::Sites(sites) = target {
            let sites = self.draw(number, sites.clone().map(SiteId).collect());
            if event.action == Action::Set {
                return sites.into_iter().map(|site| placement.site_link(site)).collect();
            }
            let is_chosen = |site| sites.binary_search(&site).is_ok();
            return placement.peers().filter(|&peer| placement.site(peer).is_some_and(is_chosen)).collect();
        }
        // With no group or site named, healing is for the servers too.
        let heals_all = event.action == Action::Heal && event.group.is_none() && event.site.is_none();
        let mut nodes = Vec::new();
        swarm.visit(|node, host| {
            let eligible = || match event.action {
                Action::Crash | Action::Leave | Action::FlashCrowd => host.interface.is_online(),
                Action::Join => !host.interface.is_online(),
                Action::Heal => self.side(node) != 0,
                Action::Partition | Action::Set => true,
            };
            if (heals_all || target.includes(node, placement)) && eligible() {
                nodes.push(node);
            }
        });
        self.draw(number, nodes)
    }

    /// As many of the candidates as an event's `share` or `count` says, in order.
    fn draw<T: Ord>(&self, number: usize, mut candidates: Vec<T>) -> Vec<T> {
        let event = &self.events[number].written;
        let by_share =
            || (event.share.map_or(1.0, |share| share.0) * candidates.len() as f64).round() as usize;
        let count = event.count.map_or_else(by_share, |count| count.get());
        Random::new(self.scenario.seed(), number as u64, Purpose::Events).keep(&mut candidates, count);
        candidates.sort_unstable();
        candidates
    }

    /// Chooses an event's nodes, and puts it in force.
    fn begin(&mut self, number: usize, swarm: &mut Swarm) -> Vec<NodeId> {
        let nodes = self.choose(number, swarm);
        let EventConfig { written: event, popularity, .. } = &self.events[number];
        let watches =
            |node: &&NodeId| self.scenario.config().group_of(**node).is_some_and(|group| group.watches);
        let poisson = event
            .rate
            .map(|rate| Pace::Poisson(rate.per_sec() / nodes.iter().filter(watches).count().max(1) as f64));
        let pace = event.idle.as_ref().map(Pace::closed).or(poisson);
        let popularity = popularity.map(|law| Arc::new(Popularity::new(&law, self.world.by_rank.len())));
        self.agenda.extend(event.lasts.map(|lasts| (event.at + lasts, EventPhase::Undo, number)));
        self.active.push(ActiveEvent {
            number,
            nodes: nodes.clone(),
            by_site: event.is_for_whole_sites(),
            pace,
            popularity,
        });
        nodes
    }

    /// The events in force at a node, in the order in which they began.
    fn in_force(&self, node: NodeId) -> impl DoubleEndedIterator<Item = (&ActiveEvent, &Event)> {
        let active = self.active.iter().filter(move |active| active.nodes.binary_search(&node).is_ok());
        active.map(|active| (active, &self.events[active.number].written))
    }

    /// A hash of the partitions that cut a node off; 0 if none does.
    fn side(&self, node: NodeId) -> u32 {
        let mix = |side: u32, number: u32| (side ^ (number + 1)).wrapping_mul(0x9E37_79B1) | 1 << 31;
        self.in_force(node).fold(0, |side, (active, event)| match event.action {
            Action::Partition => {
                let site = self.scenario.config().nodes.site(node).filter(|_| active.by_site);
                let side = mix(side, active.number as u32);
                site.map_or(side, |site| mix(side, site.0))
            }
            Action::Heal => 0,
            _ => side,
        })
    }

    /// The uplink and the downlink that events give a node; the latest event wins.
    pub fn links(&self, node: NodeId) -> (Option<Rate>, Option<Rate>) {
        let latest = || self.in_force(node).rev();
        (latest().find_map(|(_, event)| event.uplink), latest().find_map(|(_, event)| event.downlink))
    }

    /// The commands that bring a node up to date with what `changed` sets; the latest event wins.
    fn settings(&self, node: NodeId, changed: &Event) -> impl Iterator<Item = Command> {
        let latest = || self.in_force(node).rev();
        let links = changed.uplink.or(changed.downlink).map(|_| {
            let (uplink, downlink) = self.links(node);
            Command::Links { uplink, downlink }
        });
        let demand = changed.sets_demand().then(|| {
            let base = &*self.world.demand;
            let pace =
                latest().find_map(|(active, _)| active.pace.clone()).unwrap_or_else(|| base.pace.clone());
            let popularity = latest()
                .find_map(|(active, _)| active.popularity.clone())
                .unwrap_or_else(|| Arc::clone(&base.popularity));
            Command::Demand(Arc::new(Demand { popularity, pace, ..base.clone() }))
        });
        links.into_iter().chain(demand)
    }
}
