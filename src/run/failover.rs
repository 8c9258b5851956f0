//! Sends the viewers and the children of an edge that is down to its parent, and back again, as a CDN's
//! health checks and DNS do.

use std::collections::BTreeSet;

use super::wiring::Swarm;
use crate::model::{NodeId, Time};
use crate::runtime::Delivery;
use crate::scenario::ScenarioConfig;
use crate::swarm::{Command, Signal};

pub struct Failover {
    checks: BTreeSet<Time>,
    /// The edge that stands in for each edge: itself while it is up, and `None` for the origin.
    stand_ins: Vec<Option<usize>>,
}

impl Failover {
    pub fn new(config: &ScenarioConfig) -> Self {
        Self { checks: BTreeSet::new(), stand_ins: (0..config.edges.len()).map(Some).collect() }
    }

    /// An edge may have gone down or come up by then.
    pub fn check_at(&mut self, time: Time) {
        self.checks.insert(time);
    }

    pub fn next_check(&self) -> Time {
        self.checks.first().copied().unwrap_or(Time::NEVER)
    }

    /// Makes the check that is due now.
    pub fn check(&mut self, config: &ScenarioConfig, swarm: &mut Swarm) {
        self.checks.pop_first();
        let mut stand_ins = Vec::new();
        swarm.visit(|node, host| {
            if let Some(edge) = config.nodes.edge_at(node) {
                let is_up = host.interface.is_online() && !host.interface.is_cut_off();
                let above = config.edges[edge].parent.and_then(|parent| stand_ins[parent]);
                stand_ins.push(if is_up { Some(edge) } else { above });
            }
        });
        let children =
            (0..).zip(&config.edges).map(|(edge, child)| (config.server_node(Some(edge)), child.parent));
        let clients =
            config.peers_and_their_edges().chain(children.filter_map(|(node, parent)| Some((node?, parent))));
        for (client, edge) in clients {
            if let Some(edge) = edge.filter(|&edge| stand_ins[edge] != self.stand_ins[edge])
                && let Some(server) = config.server_node(stand_ins[edge])
            {
                redirect(client, server, swarm);
            }
        }
        self.stand_ins = stand_ins;
    }
}

fn redirect(client: NodeId, server: NodeId, swarm: &mut Swarm) {
    let command = Signal::Command(Box::new(Command::Upstream(server)));
    swarm.inject(swarm.now(), client, Delivery::Signal(None, command));
}
