//! Which edge each viewer asks: the key `serves`.

use super::edges::{EdgeConfig, in_edge};
use super::peers::GroupConfig;
use super::sites::Sites;
use crate::model::{Invalid, NodeId, one_of};
use crate::network::Placement;

/// Edges are given by their positions.
#[derive(Clone, Default)]
pub struct Serving {
    by_group: Vec<Option<usize>>,
    by_site: Vec<Option<usize>>,
    /// The edge of the viewers that none names.
    rest: Option<usize>,
}

impl Serving {
    pub fn resolve(edges: &[EdgeConfig], groups: &[GroupConfig], sites: &Sites) -> Result<Self, Invalid> {
        let mut serving =
            Self { by_group: vec![None; groups.len()], by_site: vec![None; sites.all.len()], rest: None };
        for (position, edge) in edges.iter().enumerate() {
            for name in edge.serves.iter().flatten() {
                let taken = serving.take(name, position, edges, groups, sites);
                taken.map_err(|invalid| in_edge(&edge.name, invalid.under("serves")))?;
            }
        }
        serving.check_groups_in_sites(edges, groups, sites)?;
        serving.rest = serving.edge_for_the_rest(edges, groups)?;
        Ok(serving)
    }

    /// `None` if it asks the origin. `group` is the position of its group.
    pub fn edge_of(&self, peer: NodeId, group: usize, nodes: &Placement) -> Option<usize> {
        let by_site = || self.by_site[nodes.site(peer)?.index()];
        self.by_group[group].or_else(by_site).or(self.rest)
    }

    /// A name that is both a group's and a site's stands for both.
    fn take(
        &mut self,
        name: &str,
        edge: usize,
        edges: &[EdgeConfig],
        groups: &[GroupConfig],
        sites: &Sites,
    ) -> Result<(), Invalid> {
        let group = groups.iter().position(|group| group.name == name);
        let site_ids = sites.named(name).unwrap_or_default();
        if group.is_none() && site_ids.is_empty() {
            let names = groups.iter().map(|group| group.name.as_str()).chain(sites.names());
            return Err(Invalid::new(format!("unknown site or group `{name}`"), one_of(name, names)));
        }
        let of_sites = &mut self.by_site[site_ids.start as usize..site_ids.end as usize];
        for slot in group.map(|group| &mut self.by_group[group]).into_iter().chain(of_sites) {
            if let Some(other) = slot.replace(edge).filter(|&other| other != edge) {
                return Err(served_twice(&format!("`{name}`"), &edges[other], &edges[edge]));
            }
        }
        Ok(())
    }

    fn check_groups_in_sites(
        &self,
        edges: &[EdgeConfig],
        groups: &[GroupConfig],
        sites: &Sites,
    ) -> Result<(), Invalid> {
        for (group, &edge) in groups.iter().zip(&self.by_group) {
            for site in sites_of(group) {
                if let Some((edge, other)) =
                    edge.zip(self.by_site[site]).filter(|(edge, other)| edge != other)
                {
                    let who = format!("`{}`, in the site `{}`,", group.name, sites.all[site].name);
                    let invalid = served_twice(&who, &edges[other], &edges[edge]);
                    return Err(in_edge(&edges[edge].name, invalid.under("serves")));
                }
            }
        }
        Ok(())
    }

    /// Of the edges without `serves`, the one that is lowest in its tier.
    fn edge_for_the_rest(
        &self,
        edges: &[EdgeConfig],
        groups: &[GroupConfig],
    ) -> Result<Option<usize>, Invalid> {
        let is_left = |(group, edge): &(&GroupConfig, &Option<usize>)| {
            edge.is_none()
                && (group.sites.is_empty() || sites_of(group).any(|site| self.by_site[site].is_none()))
        };
        let left = groups.iter().zip(&self.by_group).find(is_left).map(|(group, _)| group);
        let is_parent = |edge: usize| edges.iter().any(|other| other.parent == Some(edge));
        let mut open = Vec::from_iter((0..edges.len()).filter(|&edge| edges[edge].serves.is_none()));
        let above_open = Vec::from_iter(open.iter().flat_map(|&edge| ancestors(edge, edges)));
        open.retain(|edge| !above_open.contains(edge));
        if left.is_none() || open.iter().any(|&edge| !is_parent(edge)) {
            open.retain(|&edge| !is_parent(edge));
        }
        let (group, first, second) = match (left, &open[..]) {
            (_, []) => return Ok(None),
            (Some(_), &[only]) => return Ok(Some(only)),
            (Some(group), &[first, second, ..]) => (group, first, second),
            (None, &[second, ..]) => {
                let by_site = || sites_of(&groups[0]).find_map(|site| self.by_site[site]);
                (&groups[0], self.by_group[0].or_else(by_site).unwrap_or(second), second)
            }
        };
        let mut invalid = served_twice(&format!("`{}`", group.name), &edges[first], &edges[second]);
        invalid.remedy = "an edge with no `serves` is for everyone: give each its own sites or groups, \
                          or make one the `parent` of the other"
            .to_owned();
        Err(in_edge(&edges[second].name, invalid))
    }
}

/// From its parent upwards.
fn ancestors(edge: usize, edges: &[EdgeConfig]) -> impl Iterator<Item = usize> {
    std::iter::successors(edges[edge].parent, |&above| edges[above].parent)
}

/// Those that it has a peer in.
fn sites_of(group: &GroupConfig) -> impl Iterator<Item = usize> {
    group.sites.clone().take(group.peers.len()).map(|site| site as usize)
}

fn served_twice(who: &str, first: &EdgeConfig, second: &EdgeConfig) -> Invalid {
    Invalid::new(
        format!("{who} is served by two edges, `{}` and `{}`", first.name, second.name),
        "leave it in the `serves` of one. For tiers, name the other as its `parent`",
    )
}
