//! A peer's neighbours in the overlay, and their replacement under churn.

use std::sync::Arc;

use crate::plugin::{Address, DiscoverySetup, NodeId, PartMessage, Payload, Port, Size, Time};

/// A neighbour is dropped when it has been silent for so many heartbeats.
const PATIENCE: f64 = 2.5;

enum Greeting {
    /// Makes the sender a neighbour, and names one of its own as a spare.
    Hello(NodeId),
    Goodbye,
}

impl Payload for Greeting {
    fn kind(&self) -> &'static str {
        "heartbeat"
    }

    fn size(&self) -> Size {
        Size::from_bytes(8)
    }
}

pub struct Neighbourhood {
    /// Each with the time at which it was last heard, or first greeted.
    neighbours: Vec<(NodeId, Time)>,
    /// As many as the peer had at first.
    wanted: usize,
    /// A neighbour's neighbour.
    spare: Option<NodeId>,
    heartbeat: Time,
    peers: u32,
}

impl Neighbourhood {
    pub fn new(&DiscoverySetup { neighbours: first, heartbeat, peers, .. }: &DiscoverySetup<'_>) -> Self {
        let neighbours = first.iter().map(|&node| (node, Time::ZERO)).collect();
        Self { neighbours, wanted: first.len().max(1), spare: None, heartbeat, peers }
    }

    pub fn iter(&self) -> impl Iterator<Item = Address> + '_ {
        self.neighbours.iter().map(|&(node, _)| Address::well_known(node))
    }

    pub fn join(&mut self, port: &mut dyn Port) {
        if self.heartbeat < Time::NEVER {
            for (_, heard) in self.neighbours.iter_mut() {
                *heard = port.now();
            }
            self.greet(port);
            // At a random phase, so that peers that start together do not beat together.
            let phase = self.heartbeat.scaled(port.random().unit());
            port.set_timer(port.now() + phase, 0);
        }
    }

    pub fn leave(&self, port: &mut dyn Port) {
        if self.heartbeat < Time::NEVER {
            self.tell_all(Greeting::Goodbye, port);
        }
    }

    /// Drops the silent, and tries others in their place: first a neighbour's neighbour, and then
    /// any peer from the list that every peer has for bootstrapping.
    pub fn beat(&mut self, port: &mut dyn Port) {
        let now = port.now();
        let me = port.me().node;
        self.neighbours.retain(|&(_, heard)| now - heard < self.heartbeat.scaled(PATIENCE));
        for _ in self.neighbours.len()..self.wanted {
            let node = self.spare.take().unwrap_or_else(|| self.stranger(port));
            if node != me && port.sites().allows(me, node) && self.position(node).is_none() {
                self.neighbours.push((node, now));
            }
        }
        self.greet(port);
        port.set_timer(now + self.heartbeat, 0);
    }

    /// Under a locality, one of its own site.
    fn stranger(&self, port: &mut dyn Port) -> NodeId {
        let sites = port.sites().clone();
        match sites.peers_at_site_of(port.me().node) {
            [] | [_] => NodeId(port.random().below(self.peers as usize) as u32),
            local => local[port.random().below(local.len())],
        }
    }

    pub fn on_message(&mut self, from: NodeId, message: &dyn PartMessage, now: Time) {
        let Some(greeting) = message.read::<Greeting>() else { return };
        match (greeting, self.position(from)) {
            (Greeting::Hello(_), Some(position)) => self.neighbours[position].1 = now,
            (Greeting::Hello(_), None) => self.neighbours.push((from, now)),
            (Greeting::Goodbye, _) => self.neighbours.retain(|&(node, _)| node != from),
        }
        if let Greeting::Hello(spare) = *greeting {
            self.spare = Some(spare);
        }
    }

    fn position(&self, node: NodeId) -> Option<usize> {
        self.neighbours.iter().position(|&(neighbour, _)| neighbour == node)
    }

    fn greet(&self, port: &mut dyn Port) {
        if let Some(&(spare, _)) = self.neighbours.get(port.random().below(self.neighbours.len())) {
            self.tell_all(Greeting::Hello(spare), port);
        }
    }

    fn tell_all(&self, greeting: Greeting, port: &mut dyn Port) {
        let message: Arc<dyn PartMessage> = Arc::new(greeting);
        for neighbour in self.iter() {
            port.send(neighbour, Arc::clone(&message));
        }
    }
}
