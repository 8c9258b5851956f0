//! The whole swarm at one instant of a run, in numbers.

use super::Run;
use super::edges::EdgeCounts;
use crate::metrics::{Counters, ratio};
use crate::model::{SiteId, Time};
use crate::swarm::SwarmNode;

#[derive(Clone, Default)]
pub struct Census {
    pub now: Time,
    pub duration: Time,
    pub groups: Vec<GroupCounts>,
    pub sites: Vec<SiteCounts>,
    pub watching: u64,
    pub stalled: u64,
    /// Views under way that would count as never started, if the run ended now.
    pub overdue: u64,
    /// Online peers behind a partition.
    pub cut_off: u64,
    /// What events call each server, and whether it is online, in the order of their numbers.
    pub servers: Vec<(String, bool)>,
    /// Since the run began.
    pub edges: Vec<(String, EdgeCounts)>,
    pub counters: Counters,
    /// As in the summary, so far.
    pub origin_saturation: Option<f64>,
}

#[derive(Clone)]
pub struct GroupCounts {
    pub group: String,
    pub peers: u64,
    pub online: u64,
}

#[derive(Clone, Default)]
pub struct SiteCounts {
    pub site: String,
    pub peers: u64,
    pub online: u64,
    /// Peers behind a partition, online or not.
    pub cut_off: u64,
    pub watching: u64,
    pub stalled: u64,
    /// What its link has carried in and out, by the end of the last whole interval.
    pub bytes: (u64, u64),
    /// Its downlink and its uplink, in bits a second.
    pub rates: (f64, f64),
    /// In the last whole interval.
    pub saturated: bool,
}

impl Run {
    fn site_counts(&mut self, now: Time) -> Vec<SiteCounts> {
        let config = self.scenario.config();
        if config.sites.all.is_empty() {
            return Vec::new();
        }
        let recorder = &self.recorder.sites;
        let last_rows = &recorder.rows[recorder.rows.len().saturating_sub(config.sites.all.len())..];
        let sites = (0..).map(SiteId).zip(&config.sites.all).map(|(id, site)| SiteCounts {
            site: site.name.clone(),
            peers: site.peers.into(),
            bytes: recorder.carried(id),
            rates: recorder.rates(id),
            saturated: last_rows.get(id.index()).is_some_and(|row| row.saturated),
            ..SiteCounts::default()
        });
        let mut sites: Vec<_> = sites.collect();
        self.swarm.visit(|node, host| {
            let (Some(site), SwarmNode::Peer(peer)) = (config.nodes.site(node), &host.protocol) else {
                return;
            };
            let counts = &mut sites[site.index()];
            counts.online += u64::from(host.interface.is_online());
            counts.cut_off += u64::from(host.interface.is_cut_off());
            for playhead in peer.playheads(now) {
                counts.watching += 1;
                counts.stalled += u64::from(playhead.stalled);
            }
        });
        sites
    }

    pub(crate) fn census(&mut self) -> Census {
        let now = self.now();
        let duration = self.scenario.duration();
        let counters = self.recorder.ever.clone();
        let origin_saturation =
            ratio(self.recorder.totals.origin_saturated.as_nanos(), self.recorder.measured().as_nanos());
        let mut census = Census { now, duration, counters, origin_saturation, ..Census::default() };
        census.sites = self.site_counts(now);
        let mut online = Vec::new();
        let config = self.scenario.config();
        self.swarm.visit(|node, host| {
            let is_online = host.interface.is_online();
            census.counters.traffic.add(&host.interface.traffic);
            match &mut host.protocol {
                SwarmNode::SiteLink(_) => {}
                SwarmNode::Server(server) => {
                    census.servers.push((config.server_name(node).unwrap_or_default(), is_online));
                    let Some(uploads) = server.uploads() else { return };
                    for (_, record) in &uploads.records {
                        census.counters.count(record.event);
                    }
                    let meter = uploads.meter();
                    if let Some(edge) = server.as_edge() {
                        let name = config.edges[census.edges.len()].name.clone();
                        census.edges.push((name, EdgeCounts::of(edge, meter)));
                    }
                }
                SwarmNode::Peer(peer) => {
                    online.push(is_online);
                    census.cut_off += u64::from(is_online && host.interface.is_cut_off());
                    for playhead in peer.playheads(now) {
                        census.watching += 1;
                        census.stalled += u64::from(playhead.stalled);
                        census.overdue += u64::from(playhead.overdue);
                    }
                    for record in peer.unread().iter() {
                        census.counters.count(record.event);
                    }
                }
            }
        });
        census.groups.extend(self.scenario.config().groups.iter().map(|group| GroupCounts {
            group: group.name.clone(),
            peers: group.peers.len() as u64,
            online: group.peers.clone().filter(|&peer| online[peer as usize]).count() as u64,
        }));
        census
    }
}
