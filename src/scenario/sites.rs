//! The `[sites.NAME]` tables.

use std::collections::HashSet;
use std::ops::Range;

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::inputs::ResolveError;
use super::network::NetworkConfig;
use super::places::PlaceName;
use crate::model::{Count, Invalid, Rate, Time, one_of};
use crate::network::{Placement, SitePosition};

pub const MOST_SITES: u32 = 10_000;

/// Peers behind one shared link: an office, a campus, an ISP.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SiteSettings {
    /// How many such sites there are. Several are named NAME-1, NAME-2 and so on, and each group is spread evenly over them.
    pub count: Count,
    /// Shared among all that its peers send out of the site.
    pub uplink: Rate,
    /// Shared among all that its peers receive from outside the site.
    pub downlink: Rate,
    /// The one-way latency between its own peers.
    pub latency: Time,
    /// Its place in a matrix or graph, by label or by number from 1. By default sites take places as peers do.
    pub at: Option<PlaceName>,
}

impl Default for SiteSettings {
    fn default() -> Self {
        Self {
            count: Count(1),
            uplink: Rate::UNLIMITED,
            downlink: Rate::UNLIMITED,
            latency: Time::from_millis(1),
            at: None,
        }
    }
}

/// One site, resolved.
#[derive(Clone)]
pub struct SiteConfig {
    pub name: String,
    pub uplink: Rate,
    pub downlink: Rate,
    pub latency: Time,
    pub position: SitePosition,
    /// How many peers it has.
    pub peers: u32,
}

/// The `[sites]` table, resolved.
#[derive(Clone, Default)]
pub struct Sites {
    /// In the order of their ids.
    pub all: Vec<SiteConfig>,
    /// The name of each table, and the sites that it makes.
    pub tables: Vec<(String, Range<u32>)>,
}

impl Sites {
    pub fn resolve(
        settings: &IndexMap<String, SiteSettings>,
        network: &NetworkConfig,
    ) -> Result<Self, ResolveError> {
        let mut sites = Self::default();
        for (name, table) in settings {
            sites.add(name, table, network).map_err(|invalid| ResolveError::from(invalid).under(name))?;
        }
        let numbered: HashSet<&str> = (sites.tables.iter().filter(|(_, ids)| ids.len() > 1))
            .flat_map(|(_, ids)| sites.of(ids).iter().map(|site| site.name.as_str()))
            .collect();
        if let Some(name) = settings.keys().find(|name| numbered.contains(name.as_str())) {
            let message = format!("another table's `count` also makes a site `{name}`");
            let remedy = "rename this one. The sites of one table are alike: one that differs needs a table and a group of its own";
            return Err(ResolveError::from(Invalid::new(message, remedy)).under(name));
        }
        Ok(sites)
    }

    fn add(&mut self, name: &str, table: &SiteSettings, network: &NetworkConfig) -> Result<(), Invalid> {
        if name.is_empty() {
            return Err(Invalid::new("a site needs a name", "write one, as in [sites.paris]"));
        }
        let first = self.all.len() as u32;
        let end = first + table.count.0;
        if end > MOST_SITES {
            let remedy = format!("use at most {MOST_SITES} in all");
            return Err(Invalid::new(format!("{end} sites are too many"), remedy).under("count"));
        }
        for (key, rate) in [("uplink", table.uplink), ("downlink", table.downlink)] {
            if rate == Rate::ZERO {
                let remedy = "give a rate above zero; an event can cut the site off for a time";
                return Err(
                    Invalid::new("a site needs both links, if only to ask for blocks", remedy).under(key)
                );
            }
        }
        let at = table.at.as_ref().map(|at| network.place(at)).transpose()?;
        for position in 0..table.count.0 {
            self.all.push(SiteConfig {
                name: if table.count.0 == 1 { name.to_owned() } else { format!("{name}-{}", position + 1) },
                uplink: table.uplink,
                downlink: table.downlink,
                latency: table.latency,
                position: SitePosition { table: self.tables.len() as u32, position, at },
                peers: 0,
            });
        }
        self.tables.push((name.to_owned(), first..end));
        Ok(())
    }

    /// Deals each group's peers out over its sites.
    pub fn fill(&mut self, nodes: &mut Placement, group_sites: Vec<Range<u32>>) {
        nodes.deal_over_sites(self.all.iter().map(|site| site.position).collect(), group_sites);
        for (site, peers) in self.all.iter_mut().zip(nodes.peers_by_site()) {
            site.peers = peers;
        }
    }

    pub fn of(&self, ids: &Range<u32>) -> &[SiteConfig] {
        &self.all[ids.start as usize..ids.end as usize]
    }

    /// Every name that [`named`](Self::named) knows.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let several = self.tables.iter().filter(|(_, ids)| ids.len() > 1);
        several.map(|(name, _)| name.as_str()).chain(self.all.iter().map(|site| site.name.as_str()))
    }

    /// The ids of all the sites of a table, or of a single site.
    pub fn named(&self, name: &str) -> Result<Range<u32>, Invalid> {
        if let Some((_, ids)) = self.tables.iter().find(|(table, _)| table == name) {
            return Ok(ids.clone());
        }
        if let Some(id) = self.all.iter().position(|site| site.name == name) {
            return Ok(id as u32..id as u32 + 1);
        }
        Err(Invalid::new(format!("unknown site `{name}`"), self.remedy_for(name)))
    }

    fn remedy_for(&self, wrong: &str) -> String {
        let stem = wrong.rsplit_once('-').map(|(stem, _)| stem);
        match self.tables.iter().find(|(name, ids)| Some(name.as_str()) == stem && ids.len() > 1) {
            Some((name, ids)) => format!("use `{name}-1` to `{name}-{}`, or `{name}` for all", ids.len()),
            None if self.tables.is_empty() => format!("add a table [sites.{}]", toml_edit::Key::new(wrong)),
            None => one_of(wrong, self.tables.iter().map(|(name, _)| name.as_str())),
        }
    }

    /// What is allowed, but may not be what was meant.
    pub fn warnings(&self, min_latency: Time) -> Vec<String> {
        let mut warnings = Vec::new();
        for (name, ids) in &self.tables {
            let sites = self.of(ids);
            let empty = sites.iter().filter(|site| site.peers == 0).count();
            if empty == sites.len() {
                warnings.push(format!("the site `{name}` has no peers: give a group `site = \"{name}\"`"));
            } else if empty > 0 {
                warnings.push(format!(
                    "{empty} of the {} sites of `{name}` have no peers: a group's `count` is for all of them together",
                    sites.len()
                ));
            }
            if sites[0].latency < min_latency {
                warnings.push(format!(
                    "`sites.{name}.latency` is under `network.min_latency`, and shorter paths are raised to {min_latency}"
                ));
            }
        }
        warnings
    }
}
