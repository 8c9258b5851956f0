//! Whom an event is for.

use std::ops::Range;

use super::config::ScenarioConfig;
use super::events::{Event, SERVERS};
use crate::model::{Invalid, NodeId, one_of};
use crate::network::{Placement, ServerRole};

/// What an event chooses among.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EventTarget {
    Peers(Range<u32>),
    /// Those of some peers that are in some sites, and how many they are.
    SitePeers {
        peers: Range<u32>,
        sites: Range<u32>,
        count: usize,
    },
    /// Whole sites, which it cuts off or whose shared links it sets.
    Sites(Range<u32>),
    Server(NodeId),
}

impl EventTarget {
    pub(super) fn of(event: &Event, config: &ScenarioConfig) -> Result<Self, Invalid> {
        let by_group =
            Self::named(event.group.as_deref(), config).map_err(|invalid| invalid.under("group"))?;
        match &event.site {
            Some(site) => by_group.within(site, event, config).map_err(|invalid| invalid.under("site")),
            None => Ok(by_group),
        }
    }

    fn within(self, site: &str, event: &Event, config: &ScenarioConfig) -> Result<Self, Invalid> {
        let sites = config.sites.named(site)?;
        let Self::Peers(peers) = self else {
            return Err(Invalid::new("a server is in no site", "remove `site` or `group`"));
        };
        if event.is_for_whole_sites() {
            if event.sets_demand() {
                let remedy = "write one event for the link, and one for the demand";
                return Err(Invalid::new("an event cannot set both a site's link and its demand", remedy));
            }
            return Ok(Self::Sites(sites));
        }
        let is_inside =
            |&peer: &u32| config.nodes.site(NodeId(peer)).is_some_and(|site| sites.contains(&site.0));
        let count = peers.clone().filter(is_inside).count();
        if let (0, Some(group)) = (count, &event.group) {
            let message = format!("no peer of `{group}` is in `{site}`");
            return Err(Invalid::new(message, "remove `site` or `group`"));
        }
        Ok(Self::SitePeers { peers, sites, count })
    }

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
            _ if config.sites.names().any(|site| site == name) => {
                let remedy = format!("write `site = \"{name}\"` in place of `group`");
                return Err(Invalid::new(format!("`{name}` is a site, and not a group"), remedy));
            }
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

    /// How many nodes or sites there are to choose among.
    pub fn size(&self) -> usize {
        match self {
            Self::Peers(range) | Self::Sites(range) => range.len(),
            Self::SitePeers { count, .. } => *count,
            Self::Server(_) => 1,
        }
    }

    /// Whether a node is one of them, or is in one of the sites.
    pub fn includes(&self, node: NodeId, placement: &Placement) -> bool {
        let is_in = |sites: &Range<u32>| placement.site(node).is_some_and(|site| sites.contains(&site.0));
        match self {
            Self::Peers(peers) => peers.contains(&node.0),
            Self::SitePeers { peers, sites, .. } => peers.contains(&node.0) && is_in(sites),
            Self::Sites(sites) => is_in(sites),
            Self::Server(server) => *server == node,
        }
    }
}
