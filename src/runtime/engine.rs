//! Runs nodes on either clock.

use super::actor::{Actor, Suspended};
use super::clock::Clock;
use super::envelope::{Envelope, EventKey, fold};
use super::failure::Failure;
use super::node::{Node, NodeLimits, set_now};
use super::real_clock::{Lag, Lags, RealClock};
use super::virtual_clock::VirtualClock;
use crate::model::{NodeId, Time};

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
    /// On the real clock, how late events were handled, in wall time.
    pub lag: Option<Lag>,
    /// The same in emulated time, which is what distorts a run: the lag times the speed.
    pub emulated_lag: Option<Lag>,
}

enum Driver<N: Node> {
    Virtual(Box<VirtualClock<N>>),
    Real(Box<RealClock<N>>),
}

/// Runs each [`Node`] as a Tokio task with a mailbox. On the real clock a full one holds up its senders.
///
/// It brings its own Tokio runtimes: from async code, use it inside `spawn_blocking`.
/// The `tracing` subscriber of the calling thread sees the events of every thread.
pub struct Engine<N: Node> {
    driver: Driver<N>,
    nodes: u32,
    now: Time,
    injected: u64,
}

/// A node's panic is caught where it happens, and becomes a [`Failure`].
impl<N: Node> std::panic::UnwindSafe for Engine<N> {}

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
        let bounds = NodeLimits { nodes: count, least_latency };
        let actors = nodes.into_iter().map(Actor::new).collect();
        let driver = match clock {
            Clock::Virtual(threads) => Driver::Virtual(Box::new(VirtualClock::new(actors, bounds, threads)?)),
            Clock::Real(speed, threads) => {
                Driver::Real(Box::new(RealClock::new(actors, bounds, speed, threads)?))
            }
        };
        set_now(Time::ZERO);
        Ok(Self { driver, nodes: count, now: Time::ZERO, injected: 0 })
    }

    /// The time reached: every earlier event has been handled.
    pub fn now(&self) -> Time {
        self.now
    }

    /// No event at or after this time has been handled. It is later than [`Self::now`] when a step
    /// has ended with some nodes ahead of others.
    pub(crate) fn frontier(&self) -> Time {
        self.now.max(match &self.driver {
            Driver::Virtual(clock) => clock.frontier(),
            Driver::Real(clock) => clock.frontier(),
        })
    }

    /// Has a message from outside arrive at `time`, or next if that has passed.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn inject(&mut self, time: Time, to: NodeId, message: N::Message) {
        assert!(to.0 < self.nodes, "injected at node {to}, but there are only {}", self.nodes);
        self.injected += 1;
        let envelope = Envelope::new(EventKey::new(time.max(self.now), None, self.injected), to, message);
        match &mut self.driver {
            Driver::Virtual(clock) => clock.inject(envelope),
            Driver::Real(clock) => clock.inject(envelope),
        }
    }

    /// Handles every event before `until`; with [`Time::NEVER`], until none is left.
    ///
    /// # Errors
    /// If a node panics or loops at one instant. The engine is then good only for dropping.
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

    /// Has no further event handled, so that what [`Self::visit`] sees is final. On the real clock
    /// nodes that are behind would otherwise go on between steps.
    ///
    /// # Errors
    /// If a node has failed, and no step has reported that yet.
    pub(crate) fn stop(&mut self) -> Result<(), Failure> {
        let failure = match &mut self.driver {
            Driver::Virtual(clock) => clock.take_failure(),
            Driver::Real(clock) => clock.stop(),
        };
        failure.map_or(Ok(()), Err)
    }

    /// Has the real clock go on at this speed from the next step, however long that is in coming.
    pub(crate) fn set_speed(&mut self, speed: f64) {
        if let Driver::Real(clock) = &mut self.driver {
            clock.set_speed(speed);
        }
    }

    /// Looks at every node in order, while none is running.
    pub fn visit(&mut self, mut visitor: impl FnMut(NodeId, &mut N)) {
        self.with_nodes(|nodes| {
            for (id, node) in (0..).map(NodeId).zip(nodes) {
                visitor(id, node);
            }
        });
    }

    /// Lends all nodes at once, in order, while none is running.
    pub(crate) fn with_nodes<R>(&mut self, work: impl FnOnce(&mut [&mut N]) -> R) -> R {
        match &mut self.driver {
            Driver::Virtual(clock) => clock.with_nodes(work),
            Driver::Real(clock) => clock.with_nodes(work),
        }
    }

    /// How many threads the virtual clock is using at the moment. On the real clock it is 1.
    pub(crate) fn shards(&self) -> usize {
        match &self.driver {
            Driver::Virtual(clock) => clock.shards(),
            Driver::Real(_) => 1,
        }
    }

    /// Ends the tasks and hands the nodes back.
    pub fn finish(self) -> Finished<N> {
        let (Suspended { actors, pending, events }, lags) = match self.driver {
            Driver::Virtual(mut clock) => (clock.suspend(), None),
            Driver::Real(clock) => {
                let (suspended, lags) = clock.finish();
                (suspended, Some(lags))
            }
        };
        Finished {
            digest: actors.iter().fold(0, |digest, actor| fold(digest, actor.digest)),
            nodes: actors.into_iter().map(|actor| actor.node).collect(),
            undelivered: pending.into_iter().map(|envelope| envelope.message).collect(),
            events,
            lag: lags.as_ref().map(Lags::wall),
            emulated_lag: lags.as_ref().map(Lags::emulated),
        }
    }
}

impl<N: Node> std::fmt::Debug for Engine<N> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Engine").field("nodes", &self.nodes).field("now", &self.now).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering};
    use std::time::Duration;

    use super::*;
    use crate::runtime::clock::Threads;
    use crate::runtime::node::Context;

    const TICKS: u32 = 20_000;

    /// Ticks every millisecond. While it is slow, all its ticks take 20 s of wall time. It panics at a tick 0.
    struct Ticker {
        slow: Arc<AtomicBool>,
    }

    impl Node for Ticker {
        type Message = u32;

        fn handle(&mut self, _: Option<NodeId>, tick: u32, cx: &mut Context<'_, u32>) {
            assert!(tick > 0);
            if self.slow.load(Ordering::Relaxed) {
                std::thread::sleep(Duration::from_millis(1));
            }
            if tick < TICKS {
                cx.set_timer(cx.now() + Time::from_millis(1), tick + 1);
            }
        }
    }

    #[test]
    fn a_step_ends_within_a_long_window_and_the_run_goes_on_unchanged() {
        let start = |clock, slow: &Arc<AtomicBool>| {
            let nodes = (0..3).map(|_| Ticker { slow: Arc::clone(slow) }).collect();
            let mut engine = Engine::new(nodes, Time::from_secs(3_600), clock).unwrap();
            for node in 0..3 {
                engine.inject(Time::ZERO, NodeId(node), 1);
            }
            engine
        };
        let mut unbroken = start(Clock::default(), &Arc::default());
        unbroken.run_until(Time::NEVER).unwrap();
        let digest = unbroken.finish().digest;

        let two = Threads::Exactly(2.try_into().unwrap());
        for clock in [Clock::Virtual(Threads::ONE), Clock::Virtual(two), Clock::Real(1e6, two)] {
            let slow = Arc::new(AtomicBool::new(true));
            let mut engine = start(clock, &slow);
            for _ in 0..2 {
                engine.step(Time::NEVER).unwrap();
            }
            assert!(engine.now() < Time::from_millis(TICKS.into()), "{clock:?}");
            slow.store(false, Ordering::Relaxed);
            engine.run_until(Time::NEVER).unwrap();
            let finished = engine.finish();
            assert_eq!((finished.events, finished.digest), (3 * u64::from(TICKS), digest));
        }
    }

    #[test]
    fn a_failure_waits_for_earlier_events_that_a_step_has_left() {
        // Node 0 fails at once, while node 1 needs several steps to come to its earlier failure.
        let nodes = [false, true].map(|slow| Ticker { slow: Arc::new(slow.into()) });
        let mut engine = Engine::new(nodes.into(), Time::from_secs(3_600), Clock::default()).unwrap();
        engine.inject(Time::from_secs(2), NodeId(0), 0);
        engine.inject(Time::ZERO, NodeId(1), 1);
        engine.inject(Time::from_millis(1_500), NodeId(1), 0);
        let failure = engine.run_until(Time::NEVER).unwrap_err();
        assert!(matches!(failure, Failure::Panic { node: NodeId(1), .. }), "{failure}");
    }
}

#[test]
fn a_revoked_timer_is_no_event_and_later_ones_still_fire() {
    use super::node::{Context, now};

    struct Revoker(Vec<u32>);

    impl Node for Revoker {
        type Message = u32;

        fn handle(&mut self, _: Option<NodeId>, message: u32, cx: &mut Context<'_, u32>) {
            self.0.push(message);
            let later = |millis| Time::from_millis(millis) + now();
            if message == 0 {
                // One in the same window, one in a near one, and one in a far span.
                for (millis, timer) in [(2, 10), (50, 11), (9_000, 12)] {
                    cx.set_revocable_timer(later(millis), timer);
                }
                cx.set_timer(later(1), 1);
                cx.set_timer(later(60), 2);
            } else if message == 1 {
                cx.revoke_timers();
                cx.set_revocable_timer(later(70), 3);
            }
        }
    }

    let mut engine = Engine::new(vec![Revoker(Vec::new())], Time::from_millis(10), Clock::default()).unwrap();
    engine.inject(Time::ZERO, NodeId(0), 0);
    while engine.now() < Time::from_secs(10) {
        engine.step(Time::from_secs(10)).unwrap();
    }
    let finished = engine.finish();
    assert_eq!((&finished.nodes[0].0[..], finished.events), (&[0, 1, 2, 3][..], 4));
}
