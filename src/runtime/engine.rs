//! Runs nodes on either clock.

use std::num::NonZeroUsize;

use super::envelope::{Envelope, Stamp, fold};
use super::node::{Bounds, Node, Resident, set_now};
use super::real_clock::{Lag, RealClock};
use super::virtual_clock::VirtualClock;
use crate::model::{NodeId, Time};

/// How emulated time passes.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Clock {
    /// As fast as the machine can go, with the same result on any number of threads.
    Virtual(Threads),
    /// With the wall clock, multiplied by this speed, which is above zero.
    Real(f64, Threads),
}

impl Default for Clock {
    fn default() -> Self {
        Self::Virtual(Threads::Auto)
    }
}

/// How many threads handle events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Threads {
    /// As many as pay off, up to the number of cores.
    Auto,
    /// So many.
    Exactly(NonZeroUsize),
}

impl Threads {
    /// A single thread.
    pub const ONE: Self = Self::Exactly(NonZeroUsize::MIN);

    pub(super) fn most(self) -> usize {
        match self {
            Self::Auto => std::thread::available_parallelism().map_or(1, NonZeroUsize::get),
            Self::Exactly(threads) => threads.get(),
        }
    }
}

/// Why a run cannot go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// A node panicked.
    #[error("node {node} panicked at {}: {message}", time.clock())]
    #[non_exhaustive]
    Panic {
        /// Which node.
        node: NodeId,
        /// The emulated time.
        time: Time,
        /// What the panic said.
        message: String,
    },
    /// The operating system refused a thread or a runtime.
    #[error("cannot start a thread: {0}")]
    System(#[from] std::io::Error),
}

/// What is left when a run is over.
#[derive(Debug)]
#[non_exhaustive]
pub struct Finished<N: Node> {
    /// The nodes, in the order in which they were given.
    pub nodes: Vec<N>,
    /// Messages and timers that were still to come, in no particular order.
    pub undelivered: Vec<N::Message>,
    /// How many events were handled.
    pub events: u64,
    /// A hash of the time, sender and receiver of every event handled.
    pub digest: u64,
    /// On the real clock, how late events were handled.
    pub lag: Option<Lag>,
}

/// Nodes and pending events, outside any task.
pub(super) struct Parts<N: Node> {
    pub residents: Vec<Resident<N>>,
    pub pending: Vec<Envelope<N::Message>>,
    pub events: u64,
}

enum Driver<N: Node> {
    Virtual(VirtualClock<N>),
    Real(Box<RealClock<N>>),
}

/// Runs each [`Node`] as a Tokio task with a bounded mailbox.
///
/// It brings its own Tokio runtimes: from async code, use it inside `spawn_blocking`.
/// The `tracing` subscriber of the calling thread sees the events of every thread.
pub struct Engine<N: Node> {
    driver: Driver<N>,
    nodes: u32,
    now: Time,
    injected: u64,
}

impl<N: Node> Engine<N> {
    /// Starts a task for each node. No message may take less than `least_latency`; the larger that
    /// is, the more events the virtual clock handles in one go.
    ///
    /// # Errors
    /// If the operating system refuses a thread.
    ///
    /// # Panics
    /// If `least_latency` is zero, or the real clock's speed is not above zero.
    pub fn new(nodes: Vec<N>, least_latency: Time, clock: Clock) -> Result<Self, Failure> {
        assert!(least_latency > Time::ZERO, "the least latency must be above zero");
        let count = u32::try_from(nodes.len()).expect("there are fewer than 2^32 nodes");
        let bounds = Bounds { nodes: count, least_latency };
        let residents = nodes.into_iter().map(Resident::new).collect();
        let driver = match clock {
            Clock::Virtual(threads) => Driver::Virtual(VirtualClock::new(residents, bounds, threads)?),
            Clock::Real(speed, threads) => {
                Driver::Real(Box::new(RealClock::new(residents, bounds, speed, threads)?))
            }
        };
        set_now(Time::ZERO);
        Ok(Self { driver, nodes: count, now: Time::ZERO, injected: 0 })
    }

    /// The time reached: every earlier event has been handled.
    pub fn now(&self) -> Time {
        self.now
    }

    /// Has a message from outside arrive at `time`, or next if that has passed.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn inject(&mut self, time: Time, to: NodeId, message: N::Message) {
        assert!(to.0 < self.nodes, "injected at node {to}, but there are only {}", self.nodes);
        self.injected += 1;
        let envelope = Envelope { stamp: Stamp::new(time.max(self.now), None, self.injected), to, message };
        match &mut self.driver {
            Driver::Virtual(clock) => clock.inject(envelope),
            Driver::Real(clock) => clock.inject(envelope),
        }
    }

    /// Handles every event before `until`; with [`Time::NEVER`], until none is left.
    ///
    /// # Errors
    /// If a node panics. The engine is then good only for dropping.
    pub fn run_until(&mut self, until: Time) -> Result<(), Failure> {
        while self.now < until {
            self.step(until)?;
        }
        Ok(())
    }

    /// Goes towards `until` for a fraction of a second, so that the caller can show progress or stop.
    ///
    /// # Errors
    /// As [`Self::run_until`].
    pub(crate) fn step(&mut self, until: Time) -> Result<(), Failure> {
        let reached = match &mut self.driver {
            Driver::Virtual(clock) => clock.step(until)?,
            Driver::Real(clock) => clock.step(self.now, until)?,
        };
        self.now = self.now.max(reached);
        set_now(self.now);
        Ok(())
    }

    /// Has the real clock go on at this speed from the next step, however long that is in coming.
    pub(crate) fn set_speed(&mut self, speed: f64) {
        if let Driver::Real(clock) = &mut self.driver {
            clock.set_speed(speed);
        }
    }

    /// Looks at every node in order, while none is running.
    pub fn visit(&mut self, visitor: impl FnMut(NodeId, &mut N)) {
        match &mut self.driver {
            Driver::Virtual(clock) => clock.visit(visitor),
            Driver::Real(clock) => clock.visit(visitor),
        }
    }

    /// Ends the tasks and hands the nodes back.
    pub fn finish(self) -> Finished<N> {
        let (Parts { residents, pending, events }, lag) = match self.driver {
            Driver::Virtual(mut clock) => (clock.dissolve(), None),
            Driver::Real(clock) => clock.finish(),
        };
        Finished {
            digest: residents.iter().fold(0, |digest, resident| fold(digest, resident.digest)),
            nodes: residents.into_iter().map(|resident| resident.node).collect(),
            undelivered: pending.into_iter().map(|envelope| envelope.message).collect(),
            events,
            lag,
        }
    }
}

impl<N: Node> std::fmt::Debug for Engine<N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Engine").field("nodes", &self.nodes).field("now", &self.now).finish_non_exhaustive()
    }
}
