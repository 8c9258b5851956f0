//! The virtual clock: time jumps from one window of events to the next.
//!
//! No message takes less than the least latency `L`, so nothing that a node does in a window of
//! length `L` can reach another node within it. Nodes are dealt out to shards, one a thread, which
//! work through a window independently and then swap the messages that they sent.

mod barrier;
mod shard;
mod step;
mod window;

use std::sync::Arc;
use std::time::Instant;

use barrier::Barrier;
use shard::Shard;
use step::{FailureOrder, LONGEST_STEP, ShardStep, StepLimits};

use super::actor::{Actor, Suspended};
use super::clock::Threads;
use super::envelope::Envelope;
use super::failure::Failure;
use super::node::{Node, NodeLimits};
use crate::model::{NodeId, Time};

/// Roughly how many events one step handles.
const EVENTS_PER_STEP: u64 = 200_000;
/// A thread repays its wait for the others only if it has this many events in a window.
const EVENTS_PER_THREAD: u64 = 128;

pub struct VirtualClock<N: Node> {
    /// Node `n` lives in shard `n % shards`, at position `n / shards`.
    shards: Vec<Shard<N>>,
    bounds: NodeLimits,
    /// The most threads, if their number follows the load.
    adapt_up_to: Option<usize>,
    windows_per_step: u64,
    events: u64,
    /// The end of the latest window.
    frontier: Time,
    /// The earliest so far. It is reported once every event before it has been handled.
    failure: Option<(FailureOrder, Box<Failure>)>,
}

impl<N: Node> VirtualClock<N> {
    pub fn new(actors: Vec<Actor<N>>, bounds: NodeLimits, threads: Threads) -> Result<Self, Failure> {
        let adapt_up_to = (threads == Threads::Auto).then(|| threads.most());
        let mut clock = Self {
            shards: Vec::new(),
            bounds,
            adapt_up_to,
            windows_per_step: 1,
            events: 0,
            frontier: Time::ZERO,
            failure: None,
        };
        let threads = if adapt_up_to.is_some() { 1 } else { threads.most() };
        clock.resume(Suspended { actors, pending: Vec::new(), events: 0 }, threads)?;
        Ok(clock)
    }

    /// Deals the nodes and their events out to so many shards.
    fn resume(&mut self, suspended: Suspended<N>, threads: usize) -> Result<(), Failure> {
        let per_shard = suspended.actors.len().div_ceil(threads);
        let mut by_shard: Vec<_> = (0..threads).map(|_| Vec::with_capacity(per_shard)).collect();
        for (id, actor) in suspended.actors.into_iter().enumerate() {
            by_shard[id % threads].push(actor);
        }
        let shard = |(number, actors)| Shard::new(actors, number, threads, self.bounds);
        self.shards = by_shard.into_iter().enumerate().map(shard).collect::<Result<_, _>>()?;
        for envelope in suspended.pending {
            self.inject(envelope);
        }
        Ok(())
    }

    /// Ends every task, and takes its node and events back.
    pub fn suspend(&mut self) -> Suspended<N> {
        let mut pending = Vec::new();
        let mut by_shard: Vec<_> =
            self.shards.drain(..).map(|shard| shard.suspend(&mut pending).into_iter()).collect();
        let threads = by_shard.len();
        let actors =
            (0..self.bounds.nodes as usize).map(|id| by_shard[id % threads].next().expect("it was dealt"));
        Suspended { actors: actors.collect(), pending, events: self.events }
    }

    pub fn frontier(&self) -> Time {
        self.frontier
    }

    pub fn take_failure(&mut self) -> Option<Failure> {
        self.failure.take().map(|(_, failure)| *failure)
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

    pub fn with_nodes<R>(&mut self, work: impl FnOnce(&mut [&mut N]) -> R) -> R {
        let mut shards: Vec<_> = self.shards.iter().map(Shard::lock).collect();
        let mut by_shard: Vec<_> = shards.iter_mut().map(|shard| shard.nodes()).collect();
        let mut nodes = Vec::with_capacity(self.bounds.nodes as usize);
        while nodes.len() < self.bounds.nodes as usize {
            nodes.extend(by_shard.iter_mut().filter_map(Iterator::next));
        }
        work(&mut nodes)
    }

    pub fn shards(&self) -> usize {
        self.shards.len()
    }

    /// Handles a bounded number of windows before `until`, and returns the time reached.
    pub fn step(&mut self, until: Time) -> Result<Time, Failure> {
        if self.failure.is_none() {
            let step =
                self.step_shards(StepLimits { until, windows: self.windows_per_step, cutoff: None })?;
            if self.failure.is_none() {
                self.adapt(step.events, step.windows)?;
                return Ok(step.next.min(until));
            }
        }
        self.find_earliest_failure(until)
    }

    /// Which node fails first on the wall clock depends on the threads. So the events that are still
    /// pending before the known failure are handled too, for as long as a step may take.
    fn find_earliest_failure(&mut self, until: Time) -> Result<Time, Failure> {
        let started = Instant::now();
        loop {
            let cutoff = self.failure.as_ref().map(|&(order, _)| order);
            let step = self.step_shards(StepLimits { until, windows: 1, cutoff })?;
            match self.failure.take_if(|_| step.events == 0) {
                Some((_, failure)) => return Err(*failure),
                // The engine's time stays where it was.
                None if started.elapsed() > LONGEST_STEP => return Ok(Time::ZERO),
                None => {}
            }
        }
    }

    /// Has every shard take a step. Notes the earliest failure, and returns the steps as one.
    fn step_shards(&mut self, limits: StepLimits) -> Result<ShardStep, Failure> {
        let mut joint = ShardStep::new(limits);
        let mut failures = Vec::from_iter(self.failure.take());
        for step in self.run_on_threads(limits)? {
            joint.events += step.events;
            joint.windows = step.windows;
            joint.next = step.next;
            failures.extend(step.failure);
        }
        self.failure = failures.into_iter().min_by_key(|&(order, _)| order);
        self.events += joint.events;
        self.frontier = self.frontier.max(self.shards[0].lock().window_end());
        Ok(joint)
    }

    fn run_on_threads(&self, limits: StepLimits) -> Result<Vec<ShardStep>, Failure> {
        if let [only] = &self.shards[..] {
            return Ok(vec![only.run(limits, None)]);
        }
        let barrier = Arc::new(Barrier::new(self.shards.len()));
        let subscriber = tracing::dispatcher::get_default(Clone::clone);
        let run = |shard: &Shard<N>| {
            tracing::dispatcher::with_default(&subscriber, || shard.run(limits, Some(Arc::clone(&barrier))))
        };
        std::thread::scope(|scope| {
            let spawn = |shard| std::thread::Builder::new().spawn_scoped(scope, move || run(shard));
            let others: Result<Vec<_>, _> = self.shards[1..].iter().map(spawn).collect();
            let others = others.inspect_err(|_| barrier.abandon())?;
            let first = run(&self.shards[0]);
            let others = others.into_iter().map(|thread| thread.join().expect("a node's panic is caught"));
            Ok(std::iter::once(first).chain(others).collect())
        })
    }

    /// Fits the next step's length to the last one's load, and deals the nodes out anew when windows
    /// have become much fuller or emptier.
    fn adapt(&mut self, events: u64, windows: u64) -> Result<(), Failure> {
        // A few windows say little: every node starts in the first one.
        const FAIR_SAMPLE: u64 = 4;
        let Some(per_window) = events.checked_div(windows) else { return Ok(()) };
        self.windows_per_step = (EVENTS_PER_STEP / per_window.max(1)).clamp(1, self.windows_per_step * 2);
        let Some(most) = self.adapt_up_to.filter(|_| windows >= FAIR_SAMPLE) else { return Ok(()) };
        let worthwhile = |events: u64| ((events / EVENTS_PER_THREAD) as usize).clamp(1, most);
        let wanted = worthwhile(per_window);
        let current = self.shards.len();
        if wanted >= (2 * current).min(most).max(current + 1) || worthwhile(2 * per_window) < current {
            let suspended = self.suspend();
            self.resume(suspended, wanted)?;
        }
        Ok(())
    }
}
