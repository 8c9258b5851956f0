//! The virtual clock: time jumps from one window of events to the next.
//!
//! No message takes less than the least latency `L`, so nothing that a node does in a window of
//! length `L` can reach another node within it. Nodes are dealt out to shards, one a thread, which
//! work through a window independently and then swap the messages that they sent.

mod barrier;
mod look_ahead;
mod shard;
mod step;
mod task;
#[cfg(test)]
mod tests;
mod window;
mod worker;

use std::sync::Arc;
use std::time::{Duration, Instant};

use barrier::Barrier;
use shard::Shard;
use step::{FailureOrder, LONGEST_STEP, ShardStep, StepLimits};
use worker::Worker;

use super::actor::{Actor, Suspended};
use super::clock::Threads;
use super::dealing::Dealing;
use super::envelope::Envelope;
use super::failure::Failure;
use super::node::{Node, NodeLimits};
use crate::model::{NodeId, Time};

/// Roughly how many events one step handles.
const EVENTS_PER_STEP: u64 = 200_000;
/// A thread repays its wait for the others only if it has this many events in a window.
const EVENTS_PER_THREAD: u64 = 128;
/// Uneven shards are dealt out anew once they have lost so many times as long as that takes.
const LOSS_FOR_DEALING: u32 = 8;

pub struct VirtualClock<N: Node> {
    /// The caller's thread runs the first shard, and each of these another.
    workers: Vec<Worker>,
    shards: Vec<Arc<Shard<N>>>,
    dealing: Dealing,
    /// How long it took to deal the nodes out, and for how long each shard has worked since.
    dealing_took: Duration,
    busy: Vec<Duration>,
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
        let threads = if adapt_up_to.is_some() { 1 } else { threads.most() };
        let mut clock = Self {
            workers: Vec::new(),
            shards: Vec::new(),
            dealing: Dealing::even(threads),
            dealing_took: Duration::ZERO,
            busy: Vec::new(),
            bounds,
            adapt_up_to,
            windows_per_step: 1,
            events: 0,
            frontier: Time::ZERO,
            failure: None,
        };
        clock.resume(Suspended { actors, pending: Vec::new(), events: 0 })?;
        Ok(clock)
    }

    /// Deals the nodes and their events out to the shards.
    fn resume(&mut self, suspended: Suspended<N>) -> Result<(), Failure> {
        let started = Instant::now();
        let mut by_shard = Vec::from_iter((0..self.dealing.shards()).map(|_| Vec::new()));
        for (id, actor) in (0..).map(NodeId).zip(suspended.actors) {
            by_shard[self.dealing.shard_of(id)].push(actor);
        }
        let barrier = (by_shard.len() > 1).then(|| Arc::new(Barrier::new(by_shard.len())));
        for (number, actors) in by_shard.into_iter().enumerate() {
            let shard =
                Arc::new(Shard::new(actors, number, self.dealing.clone(), barrier.clone(), self.bounds)?);
            if number > 0 {
                self.workers.push(Worker::start(Arc::clone(&shard))?);
            }
            self.shards.push(shard);
        }
        for envelope in suspended.pending {
            self.inject(envelope);
        }
        self.busy = vec![Duration::ZERO; self.shards.len()];
        self.dealing_took = started.elapsed();
        Ok(())
    }

    /// Ends every task, and takes its node and events back.
    pub fn suspend(&mut self) -> Suspended<N> {
        self.workers.clear();
        let mut pending = Vec::new();
        let by_shard = self.shards.drain(..).map(|shard| shard.suspend(&mut pending).into_iter()).collect();
        let actors = in_order(by_shard, &self.dealing, self.bounds.nodes).collect();
        Suspended { actors, pending, events: self.events }
    }

    fn deal_anew(&mut self, dealing: Dealing) -> Result<(), Failure> {
        let suspended = self.suspend();
        self.dealing = dealing;
        self.resume(suspended)
    }

    pub fn frontier(&self) -> Time {
        self.frontier
    }

    pub fn take_failure(&mut self) -> Option<Failure> {
        self.failure.take().map(|(_, failure)| *failure)
    }

    pub fn inject(&mut self, envelope: Envelope<N::Message>) {
        self.shards[self.dealing.shard_of(envelope.to)].lock().schedule(envelope);
    }

    pub fn with_nodes<R>(&mut self, work: impl FnOnce(&mut [&mut N]) -> R) -> R {
        let mut shards: Vec<_> = self.shards.iter().map(|shard| shard.lock()).collect();
        let by_shard = shards.iter_mut().map(|shard| shard.nodes()).collect();
        work(&mut Vec::from_iter(in_order(by_shard, &self.dealing, self.bounds.nodes)))
    }

    pub fn shards(&self) -> usize {
        self.shards.len()
    }

    /// Handles a bounded number of windows before `until`, and returns the time reached.
    pub fn step(&mut self, until: Time) -> Result<Time, Failure> {
        if self.failure.is_none() {
            let step = self.step_shards(StepLimits { until, windows: self.windows_per_step, cutoff: None });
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
            let step = self.step_shards(StepLimits { until, windows: 1, cutoff });
            match self.failure.take_if(|_| step.events == 0) {
                Some((_, failure)) => return Err(*failure),
                // The engine's time stays where it was.
                None if started.elapsed() > LONGEST_STEP => return Ok(Time::ZERO),
                None => {}
            }
        }
    }

    /// Has every shard take a step. Notes the earliest failure, and returns the steps as one.
    fn step_shards(&mut self, limits: StepLimits) -> ShardStep {
        let mut joint = ShardStep::new(limits);
        let mut failures = Vec::from_iter(self.failure.take());
        for (step, busy) in self.run_on_threads(limits).into_iter().zip(&mut self.busy) {
            *busy += step.busy;
            joint.events += step.events;
            joint.windows = step.windows;
            joint.next = step.next;
            failures.extend(step.failure);
        }
        self.failure = failures.into_iter().min_by_key(|&(order, _)| order);
        self.events += joint.events;
        self.frontier = self.frontier.max(self.shards[0].lock().window_end());
        joint
    }

    fn run_on_threads(&mut self, limits: StepLimits) -> Vec<ShardStep> {
        for worker in &mut self.workers {
            worker.begin_step(limits);
        }
        let first = self.shards[0].run(limits);
        std::iter::once(first).chain(self.workers.iter_mut().map(Worker::finish_step)).collect()
    }

    /// Fits the next step's length to the last one's load, and deals the nodes out anew when windows
    /// have become much fuller or emptier, or when some threads keep waiting for another.
    fn adapt(&mut self, events: u64, windows: u64) -> Result<(), Failure> {
        let Some(per_window) = events.checked_div(windows) else { return Ok(()) };
        self.windows_per_step = (EVENTS_PER_STEP / per_window.max(1)).clamp(1, self.windows_per_step * 2);
        let resized = self.threads_for(per_window, windows).map(Dealing::even);
        resized.or_else(|| self.evened_out()).map_or(Ok(()), |dealing| self.deal_anew(dealing))
    }

    /// Another number of threads, if their number follows the load and that calls for it.
    fn threads_for(&self, events_a_window: u64, windows: u64) -> Option<usize> {
        // A few windows say little: every node starts in the first one.
        const FAIR_SAMPLE: u64 = 4;
        let most = self.adapt_up_to.filter(|_| windows >= FAIR_SAMPLE)?;
        let worthwhile = |events: u64| ((events / EVENTS_PER_THREAD) as usize).clamp(1, most);
        let wanted = worthwhile(events_a_window);
        let current = self.shards.len();
        let needs_more = wanted >= (2 * current).min(most).max(current + 1);
        (needs_more || worthwhile(2 * events_a_window) < current).then_some(wanted)
    }

    fn evened_out(&self) -> Option<Dealing> {
        let lost = (*self.busy.iter().max()? - *self.busy.iter().min()?) / 2;
        if lost <= self.dealing_took * LOSS_FOR_DEALING {
            return None;
        }
        self.dealing.evened_out(&self.busy, self.bounds.nodes)
    }
}

/// Merges what each shard has for each of its nodes.
fn in_order<I: Iterator>(
    mut by_shard: Vec<I>,
    dealing: &Dealing,
    nodes: u32,
) -> impl Iterator<Item = I::Item> {
    (0..nodes).map(move |id| by_shard[dealing.shard_of(NodeId(id))].next().expect("it was dealt"))
}
