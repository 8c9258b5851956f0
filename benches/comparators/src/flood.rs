//! What a peer does with a query, whichever engine delivers it.

use std::iter::Sum;

use crate::graph::{self, Link};

/// The sender of a query's first copy.
pub const NOBODY: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Flood {
    pub peers: u32,
    pub queries: u32,
    pub gap_ms: u32,
}

#[derive(Clone, Copy, Default)]
pub struct Answer {
    pub messages: u64,
    pub first_arrival_ms: u64,
}

pub struct Peer {
    links: Vec<Link>,
    /// A bit per query.
    seen: Vec<u64>,
    gap_ms: u32,
    pub answer: Answer,
}

impl Flood {
    pub fn make_peers(self) -> impl Iterator<Item = Peer> {
        let (seen, gap_ms) = (vec![0; self.queries.div_ceil(64) as usize], self.gap_ms);
        let peer = move |links| Peer { links, seen: seen.clone(), gap_ms, answer: Answer::default() };
        graph::links(self.peers).into_iter().map(peer)
    }

    /// Each query with its millisecond and its peer: `(ms, peer, query)`.
    pub fn starts(self) -> impl Iterator<Item = (u64, u32, u32)> {
        (0..self.queries).map(move |it| (graph::start_ms(it, self.gap_ms), graph::source(it, self.peers), it))
    }
}

impl Peer {
    /// `send` takes a neighbour and the latency to it.
    pub fn receive(&mut self, now_ms: u64, from: u32, query: u32, mut send: impl FnMut(u32, u64)) {
        let (word, bit) = (&mut self.seen[query as usize / 64], 1 << (query % 64));
        if *word & bit != 0 {
            return;
        }
        *word |= bit;
        self.answer.first_arrival_ms += now_ms - graph::start_ms(query, self.gap_ms);
        for &(neighbour, latency_ms) in self.links.iter().filter(|link| link.0 != from) {
            send(neighbour, latency_ms.into());
            self.answer.messages += 1;
        }
    }
}

impl Sum for Answer {
    fn sum<I: Iterator<Item = Self>>(answers: I) -> Self {
        answers.fold(Self::default(), |sum, it| Self {
            messages: sum.messages + it.messages,
            first_arrival_ms: sum.first_arrival_ms + it.first_arrival_ms,
        })
    }
}
