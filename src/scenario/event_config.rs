//! An event, checked against its scenario.

use std::ops::Range;

use super::config::ScenarioConfig;
use super::events::{Action, Event, SERVERS};
use super::load::Load;
use crate::model::{Catalog, Invalid, NodeId, Time, one_of};
use crate::network::ServerRole;
use crate::workload::{PopularityLaw, ViewSource};

/// An `[[events]]` table, resolved.
#[derive(Clone, Debug)]
pub struct EventConfig {
    pub written: Event,
    pub target: EventTarget,
    /// If the event sets one.
    pub popularity: Option<PopularityLaw>,
}

/// The nodes that an event chooses among.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EventTarget {
    Peers(Range<u32>),
    Server(NodeId),
}

impl EventTarget {
    fn named(group: Option<&str>, config: &ScenarioConfig) -> Result<Self, Invalid> {
        let Some(name) = group else { return Ok(Self::Peers(config.all_peers())) };
        let group = |name: &str| config.groups.iter().find(|group| group.name == name);
        let edge =
            |name: &str| config.server_node(Some(config.edges.iter().position(|edge| edge.name == name)?));
        let group = group(name).or_else(|| group(name.strip_prefix("peers.")?));
        match (group, edge(name).or_else(|| edge(name.strip_prefix("edges.")?))) {
            (Some(_), Some(_)) => {
                let remedy =
                    format!("write \"edges.{name}\" for the edge, or \"peers.{name}\" for the group");
                return Err(Invalid::new(format!("`{name}` is both a group and an edge"), remedy));
            }
            (Some(group), None) => return Ok(Self::Peers(group.peers.clone())),
            (None, Some(edge)) => return Ok(Self::Server(edge)),
            (None, None) => {}
        }
        let (role, remedy) = match name {
            "origin" => (ServerRole::Origin, "add an `[origin]` table, or remove the event"),
            "tracker" => (ServerRole::Tracker, "choose a discovery with one, or remove the event"),
            "planner" => (ServerRole::Planner, "choose a policy with one, or remove the event"),
            _ => {
                let names = config.groups.iter().map(|group| group.name.as_str());
                let names = names.chain(config.edges.iter().map(|edge| edge.name.as_str())).chain(SERVERS);
                return Err(Invalid::new(format!("unknown group `{name}`"), one_of(name, names)));
            }
        };
        match config.nodes.server(role) {
            Some(node) => Ok(Self::Server(node)),
            None => Err(Invalid::new(format!("this scenario has no {name}"), remedy)),
        }
    }

    pub fn nodes(&self) -> Range<u32> {
        match self {
            Self::Peers(peers) => peers.clone(),
            Self::Server(node) => node.0..node.0 + 1,
        }
    }
}

impl EventConfig {
    pub fn resolve(written: Event, config: &ScenarioConfig, catalog: &Catalog) -> Result<Self, Invalid> {
        written.check_keys_fit_action()?;
        let popularity = match written.popularity.clone() {
            Some(law) if law.drift.is_some() || law.rise_and_fall.is_some() => {
                return Err(Invalid::new("an event cannot change how ranks move", "set it under `[demand]`")
                    .under("popularity"));
            }
            Some(mut law) => Some(law.resolve_law().map_err(|invalid| invalid.under("popularity"))?),
            None => None,
        };
        let target =
            EventTarget::named(written.group.as_deref(), config).map_err(|invalid| invalid.under("group"))?;
        let event = Self { written, target, popularity };
        event.check_choice()?;
        event.check_demand(config, catalog)?;
        if let Some(lasts) = event.written.lasts {
            lasts.at_least(event.written.spread().max(Time::from_millis(1)), "for")?;
        }
        Ok(event)
    }

    /// How many peers it chooses, if the action can apply to all of its group.
    pub fn reach(&self) -> f64 {
        let EventTarget::Peers(peers) = &self.target else { return 0.0 };
        let by_share = peers.len() as f64 * self.written.share.map_or(1.0, |share| share.0);
        self.written.count.map_or(by_share, |count| count.0.into())
    }

    fn check_choice(&self) -> Result<(), Invalid> {
        let event = &self.written;
        let is_server = matches!(self.target, EventTarget::Server(_));
        let size = self.target.nodes().len();
        if is_server && (event.action == Action::FlashCrowd || event.sets_demand()) {
            fault("group", "a server watches nothing", "name a peer group")
        } else if is_server && event.share.is_some_and(|share| share.0 < 1.0) {
            fault("share", "there is only one such server", "remove `share`")
        } else if event.share.is_some() && event.count.is_some() {
            fault("count", "`share` and `count` exclude each other", "remove one")
        } else if event.count.is_some_and(|count| count.get() > size) {
            fault("count", "the group is not that large", &format!("give at most {size}, or use `share`"))
        } else {
            Ok(())
        }
    }

    fn check_demand(&self, config: &ScenarioConfig, catalog: &Catalog) -> Result<(), Invalid> {
        let event = &self.written;
        let titles = config.titles;
        if event.rate.is_some() && event.idle.is_some() {
            return fault("idle", "`rate` and `idle` exclude each other", "remove one");
        }
        if event.sets_demand() && !matches!(config.demand.source, ViewSource::Idle(_) | ViewSource::Rate(_)) {
            return fault(
                "action",
                "only a demand with `idle` or `rate` can be set",
                "use `flash-crowd` to add views to any other",
            );
        }
        if event.title.is_some_and(|rank| rank.get() > titles) {
            return fault(
                "title",
                "there is no title of that rank",
                &format!("give a rank from 1 to {titles}"),
            );
        }
        let source = match (&event.idle, event.rate) {
            (Some(idle), _) => {
                config.demand.check_rest(idle)?;
                ViewSource::Idle(idle.clone())
            }
            (None, Some(rate)) => ViewSource::Rate(rate),
            (None, None) => return Ok(()),
        };
        let mut load = Load::new(&source, self.reach().max(1.0), config, catalog);
        load.view = load.view.min(event.lasts.unwrap_or(Time::NEVER));
        load.check()
    }
}

fn fault(key: &str, message: &str, remedy: &str) -> Result<(), Invalid> {
    Err(Invalid::new(message, remedy).under(key))
}
