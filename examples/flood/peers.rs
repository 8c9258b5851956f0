//! The flood as a protocol on swarmlab's runtime.

use swarmlab::runtime::{Clock, Context, Engine, Failure, Node, Threads};
use swarmlab::{NodeId, Time};

use super::graph::{self, Link};

struct Peer {
    links: Vec<Link>,
    /// A bit per query.
    seen: Vec<u64>,
    gap_ms: u32,
    messages: u64,
    first_arrival: Time,
}

impl Node for Peer {
    type Message = u32;

    fn handle(&mut self, from: Option<NodeId>, query: u32, cx: &mut Context<'_, u32>) {
        let (word, bit) = (&mut self.seen[query as usize / 64], 1 << (query % 64));
        if *word & bit != 0 {
            return;
        }
        *word |= bit;
        self.first_arrival += cx.now() - Time::from_millis(graph::start_ms(query, self.gap_ms));
        for &(neighbour, latency_ms) in &self.links {
            if Some(NodeId(neighbour)) != from {
                cx.send(NodeId(neighbour), Time::from_millis(latency_ms.into()), query);
                self.messages += 1;
            }
        }
    }
}

/// Returns the copies sent, and the sum of the milliseconds until each peer first saw each query.
pub fn flood(peers: u32, queries: u32, gap_ms: u32, threads: Threads) -> Result<(u64, u64), Failure> {
    let seen = vec![0; queries.div_ceil(64) as usize];
    let peer = |links| Peer { links, seen: seen.clone(), gap_ms, messages: 0, first_arrival: Time::ZERO };
    let nodes = graph::links(peers).into_iter().map(peer).collect();
    let mut engine = Engine::new(nodes, Time::from_millis(graph::LEAST_MS), Clock::Virtual(threads))?;
    for query in 0..queries {
        let start = Time::from_millis(graph::start_ms(query, gap_ms));
        engine.inject(start, NodeId(graph::source(query, peers)), query);
    }
    engine.run_until(Time::NEVER)?;
    let sum = |(messages, millis), peer: &Peer| {
        (messages + peer.messages, millis + peer.first_arrival.as_nanos() / 1_000_000)
    };
    Ok(engine.finish().nodes.iter().fold((0, 0), sum))
}
