//! A binary heap and a loop, with no actors.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::flood::{Answer, Flood, NOBODY};

pub fn run(flood: Flood) -> Answer {
    let mut peers = Vec::from_iter(flood.make_peers());
    let mut due =
        BinaryHeap::from_iter(flood.starts().map(|(ms, to, query)| Reverse((ms, to, NOBODY, query))));
    while let Some(Reverse((now, me, from, query))) = due.pop() {
        peers[me as usize]
            .receive(now, from, query, |to, latency| due.push(Reverse((now + latency, to, me, query))));
    }
    peers.iter().map(|peer| peer.answer).sum()
}
