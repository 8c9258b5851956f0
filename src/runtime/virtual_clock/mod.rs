//! The virtual clock: time jumps from one window of events to the next.
//!
//! No message takes less than the least latency `L`, so nothing that a node does in a window of
//! length `L` can reach another node within it. Nodes are dealt out to shards, one a thread, which
//! work through a window independently and then swap the messages that they sent.

mod calendar;
mod exchange;
mod post;
mod shard;
mod window;

use std::sync::Arc;

use exchange::Exchange;
pub use post::Post;
use shard::{Leg, Shard};

use super::engine::{Failure, Parts, Threads};
use super::envelope::Envelope;
use super::node::{Bounds, Node, Resident};
use crate::model::{NodeId, Time};

/// Roughly how many events one step handles.
const EVENTS_A_STEP: u64 = 200_000;
/// A thread repays its meeting with the others only if it has this many events in a window.
const EVENTS_A_THREAD: u64 = 128;

pub struct VirtualClock<N: Node> {
    /// Node `n` lives in shard `n % shards`, at position `n / shards`.
    shards: Vec<Shard<N>>,
    bounds: Bounds,
    /// The most threads, if their number follows the load.
    adapt_up_to: Option<usize>,
    windows_a_step: u64,
    events: u64,
}

impl<N: Node> VirtualClock<N> {
    pub fn new(residents: Vec<Resident<N>>, bounds: Bounds, threads: Threads) -> Result<Self, Failure> {
        let adapt_up_to = (threads == Threads::Auto).then(|| threads.most());
        let mut clock = Self { shards: Vec::new(), bounds, adapt_up_to, windows_a_step: 1, events: 0 };
        let threads = if adapt_up_to.is_some() { 1 } else { threads.most() };
        clock.deal(Parts { residents, pending: Vec::new(), events: 0 }, threads)?;
        Ok(clock)
    }

    fn deal(&mut self, parts: Parts<N>, threads: usize) -> Result<(), Failure> {
        let mut hands: Vec<_> =
            (0..threads).map(|_| Vec::with_capacity(parts.residents.len().div_ceil(threads))).collect();
        for (id, resident) in parts.residents.into_iter().enumerate() {
            hands[id % threads].push(resident);
        }
        let shard = |(number, hand)| Shard::new(hand, number, threads, self.bounds);
        self.shards = hands.into_iter().enumerate().map(shard).collect::<Result<_, _>>()?;
        parts.pending.into_iter().for_each(|envelope| self.inject(envelope));
        Ok(())
    }

    /// Ends every task, and takes its node and events back.
    pub fn dissolve(&mut self) -> Parts<N> {
        let mut pending = Vec::new();
        let mut hands: Vec<_> =
            self.shards.drain(..).map(|shard| shard.dissolve(&mut pending).into_iter()).collect();
        let threads = hands.len();
        let residents =
            (0..self.bounds.nodes as usize).map(|id| hands[id % threads].next().expect("it was dealt"));
        Parts { residents: residents.collect(), pending, events: self.events }
    }

    pub fn inject(&mut self, envelope: Envelope<N::Message>) {
        self.shards[envelope.to.index() % self.shards.len()].lock().schedule(envelope);
    }

    pub fn visit(&mut self, mut visitor: impl FnMut(NodeId, &mut N)) {
        let mut shards: Vec<_> = self.shards.iter().map(Shard::lock).collect();
        let threads = shards.len();
        for id in (0..self.bounds.nodes).map(NodeId) {
            visitor(id, shards[id.index() % threads].node(id.index() / threads));
        }
    }

    /// Handles a bounded number of windows before `until`, and returns the time reached.
    pub fn step(&mut self, until: Time) -> Result<Time, Failure> {
        let legs = self.run_shards(until)?;
        let (events, windows) = (legs.iter().map(|leg| leg.events).sum::<u64>(), legs[0].windows);
        let reached = legs[0].next.min(until);
        let failures = legs.into_iter().filter_map(|leg| leg.failure);
        if let Some((_, failure)) = failures.min_by_key(|(first, _)| *first) {
            return Err(failure);
        }
        self.events += events;
        if let Some(a_window) = events.checked_div(windows) {
            self.windows_a_step = (EVENTS_A_STEP / a_window.max(1)).clamp(1, self.windows_a_step * 2);
            self.adapt(a_window, windows)?;
        }
        Ok(reached)
    }

    fn run_shards(&self, until: Time) -> Result<Vec<Leg>, Failure> {
        let windows = self.windows_a_step;
        if let [only] = &self.shards[..] {
            return Ok(vec![only.run(until, windows, None)]);
        }
        let exchange = Arc::new(Exchange::new(self.shards.len()));
        let subscriber = tracing::dispatcher::get_default(Clone::clone);
        let run = |shard: &Shard<N>| {
            tracing::dispatcher::with_default(&subscriber, || {
                shard.run(until, windows, Some(Arc::clone(&exchange)))
            })
        };
        std::thread::scope(|scope| {
            let spawn = |shard| std::thread::Builder::new().spawn_scoped(scope, move || run(shard));
            let others: Result<Vec<_>, _> = self.shards[1..].iter().map(spawn).collect();
            let others = others.inspect_err(|_| exchange.call_off())?;
            let first = run(&self.shards[0]);
            let others = others.into_iter().map(|thread| thread.join().expect("a node's panic is caught"));
            Ok(std::iter::once(first).chain(others).collect())
        })
    }

    /// Deals the nodes out anew when windows have become much thicker or thinner.
    fn adapt(&mut self, events_a_window: u64, windows: u64) -> Result<(), Failure> {
        // A few windows say little: every node starts in the first one.
        const FAIR_SAMPLE: u64 = 4;
        let Some(most) = self.adapt_up_to.filter(|_| windows >= FAIR_SAMPLE) else { return Ok(()) };
        let worthwhile = |events: u64| ((events / EVENTS_A_THREAD) as usize).clamp(1, most);
        let (threads, now) = (worthwhile(events_a_window), self.shards.len());
        if threads >= (2 * now).min(most).max(now + 1) || worthwhile(2 * events_a_window) < now {
            let parts = self.dissolve();
            self.deal(parts, threads)?;
        }
        Ok(())
    }
}
