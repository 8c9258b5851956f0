//! Samples what the servers send every five minutes, whatever the timeline's interval is.

use super::wiring::Swarm;
use crate::metrics::Egress;
use crate::model::Time;
use crate::swarm::{ServerMeter, SwarmNode};

pub struct EgressRecorder {
    /// Each sample stops all nodes, so a run that has no use for them takes only one, at its end.
    is_wanted: bool,
    duration: Time,
    /// When the last sample ended, and what each server had sent by then.
    last: Option<(Time, Vec<ServerMeter>)>,
    /// Of the origin, and then of each edge.
    by_server: Vec<Egress>,
    /// Of all servers together.
    pub to_viewers: Egress,
}

impl EgressRecorder {
    pub fn new(is_wanted: bool, duration: Time) -> Self {
        Self { is_wanted, duration, last: None, by_server: Vec::new(), to_viewers: Egress::default() }
    }

    /// The last sample is not among these: it is taken when the run ends.
    pub fn next_sample(&self) -> Time {
        match self.last {
            Some((last, _)) if self.is_wanted && last + Egress::SAMPLE < self.duration => {
                last + Egress::SAMPLE
            }
            _ => Time::NEVER,
        }
    }

    /// `None` until measuring begins.
    pub fn of_origin(&self) -> Option<&Egress> {
        self.by_server.first()
    }

    /// Empty until measuring begins.
    pub fn of_edges(&self) -> &[Egress] {
        self.by_server.get(1..).unwrap_or_default()
    }

    /// Measuring begins.
    pub fn start(&mut self, now: Time, swarm: &mut Swarm) {
        let sent = sent_by_servers(now, swarm);
        self.by_server = vec![Egress::default(); sent.len()];
        self.last = Some((now, sent));
    }

    /// Ends a sample, if measuring has begun.
    pub fn sample(&mut self, now: Time, swarm: &mut Swarm) {
        let Some((since, before)) = self.last.take() else { return };
        let sent = sent_by_servers(now, swarm);
        let mut to_viewers = 0;
        for ((egress, sent), before) in self.by_server.iter_mut().zip(&sent).zip(before) {
            egress.push(now - since, sent.sent_bytes - before.sent_bytes);
            to_viewers += sent.bytes_to_viewers - before.bytes_to_viewers;
        }
        self.to_viewers.push(now - since, to_viewers);
        self.last = Some((now, sent));
    }
}

fn sent_by_servers(now: Time, swarm: &mut Swarm) -> Vec<ServerMeter> {
    swarm.with_nodes(|nodes| {
        let mut sent = Vec::new();
        let peers = nodes.partition_point(|host| matches!(host.protocol, SwarmNode::Peer(_)));
        for host in &mut nodes[peers..] {
            if let SwarmNode::Server(server) = &mut host.protocol
                && let Some(uploads) = server.uploads()
            {
                sent.push(uploads.read_meter(now, &host.interface));
            }
        }
        sent
    })
}
