//! The real clock: tasks on Tokio's multi-threaded runtime, which send to each other over bounded
//! channels. The engine's own thread carries no message: it says how far the tasks may go, and
//! looks how far they have come.

mod control;
mod inbox;
mod lag;
mod task;

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use control::{ClockControl, Epoch};
use dashmap::DashMap;
pub use lag::{Lag, Lags};
use task::{NodeTask, SharedClockState, lock};
use tokio::runtime::{Builder, Runtime};
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;
use tracing::instrument::WithSubscriber;

use super::actor::{Actor, Suspended};
use super::clock::Threads;
use super::envelope::Envelope;
use super::failure::Failure;
use super::node::{Node, NodeLimits};
use crate::model::{NodeId, Time};

/// The wall time that one step covers.
const STEP: Duration = Duration::from_millis(100);
/// How often a step looks whether the nodes have come to its end.
const LOOK_EVERY: Duration = Duration::from_micros(200);
const NANOSECOND: Time = Time::from_nanos(1);

pub struct RealClock<N: Node> {
    actors: Vec<Arc<Mutex<Actor<N>>>>,
    shared: Arc<SharedClockState<N::Message>>,
    speed: f64,
    /// `None` until the wall clock starts, and after a change of speed.
    epoch: Option<Epoch>,
    control: watch::Sender<ClockControl>,
    /// The lock only keeps an engine `Sync`.
    failures: Mutex<mpsc::Receiver<Box<Failure>>>,
    shutdown: CancellationToken,
    running: Vec<JoinHandle<NodeTask<N>>>,
    stopped: Vec<NodeTask<N>>,
    runtime: Runtime,
}

impl<N: Node> RealClock<N> {
    fn failures(&self) -> MutexGuard<'_, mpsc::Receiver<Box<Failure>>> {
        self.failures.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn new(
        actors: Vec<Actor<N>>,
        bounds: NodeLimits,
        speed: f64,
        threads: Threads,
    ) -> Result<Self, Failure> {
        assert!(speed > 0.0 && speed.is_finite(), "the speed must be above zero");
        let runtime = Builder::new_multi_thread().worker_threads(threads.most()).enable_time().build()?;
        let actors: Vec<_> = actors.into_iter().map(|actor| Arc::new(Mutex::new(actor))).collect();
        let shared = Arc::new(SharedClockState {
            bounds,
            inboxes: DashMap::new(),
            sent: AtomicU64::new(0),
            received: AtomicU64::new(0),
            lags: Mutex::new(Lags::new()),
        });
        let control = watch::Sender::new(ClockControl::STOPPED);
        let shutdown = CancellationToken::new();
        let (report, failures) = mpsc::sync_channel(1);
        let spawn = |(id, actor)| {
            let mut task = NodeTask::new(id, Arc::clone(actor), Arc::clone(&shared), control.subscribe());
            let shutdown = shutdown.child_token();
            let report = report.clone();
            let life = async move {
                if let Some(failure) = shutdown.run_until_cancelled(task.run()).await {
                    // The first failure is enough.
                    let _ = report.try_send(failure);
                }
                task
            };
            runtime.spawn(life.with_current_subscriber())
        };
        let running = (0..).map(NodeId).zip(&actors).map(spawn).collect();
        Ok(Self {
            actors,
            shared,
            speed,
            epoch: None,
            control,
            failures: Mutex::new(failures),
            shutdown,
            running,
            stopped: Vec::new(),
            runtime,
        })
    }

    pub fn inject(&mut self, envelope: Envelope<N::Message>) {
        self.shared.sent.fetch_add(1, SeqCst);
        self.shared.inbox(envelope.to).bypass(envelope);
    }

    pub fn set_speed(&mut self, speed: f64) {
        self.speed = speed;
        self.epoch = None;
    }

    pub fn frontier(&self) -> Time {
        self.control.borrow().horizon
    }

    /// Ends the tasks, each after the event that it is handling, and returns a failure not yet reported.
    pub fn stop(&mut self) -> Option<Failure> {
        self.control.send_replace(ClockControl::STOPPED);
        self.shutdown.cancel();
        for task in self.running.drain(..) {
            self.stopped.push(self.runtime.block_on(task).expect("a node's panic is caught"));
        }
        self.failures().try_recv().ok().map(|failure| *failure)
    }

    /// Lets the nodes run towards `until` for a step of wall time, and returns the time that all have reached.
    pub fn step(&mut self, now: Time, until: Time) -> Result<Time, Failure> {
        if until == Time::NEVER && self.all_have_reached(until) {
            return Ok(until);
        }
        let started = Instant::now();
        let deadline = started + STEP;
        // Every node begins at time zero, and no machine does that at once. So the wall clock starts
        // only when they all have begun.
        if now > Time::ZERO && self.epoch.is_none() {
            self.epoch = Some(Epoch { instant: started, time: now, speed: self.speed });
        }
        let end =
            self.epoch.map_or(Time::ZERO, |epoch| epoch.time_at(deadline)).max(now + NANOSECOND).min(until);
        self.publish(end);
        if let Some(epoch) = self.epoch {
            self.wait_for_failure(epoch.instant_of(end).min(deadline) - Instant::now())?;
        }
        while !self.all_have_reached(end) {
            if Instant::now() >= deadline {
                return Ok(self.earliest().min(end - NANOSECOND));
            }
            self.wait_for_failure(LOOK_EVERY)?;
        }
        Ok(end)
    }

    /// Lets the tasks go on until `horizon`.
    fn publish(&self, horizon: Time) {
        let horizon = horizon.max(self.frontier());
        let before = self.control.send_replace(ClockControl { epoch: self.epoch, horizon });
        if before.epoch.is_some() && before.epoch != self.epoch {
            for inbox in &self.shared.inboxes {
                inbox.wake.notify_one();
            }
        }
    }

    fn wait_for_failure(&self, timeout: Duration) -> Result<(), Failure> {
        let reported = self.failures().recv_timeout(timeout);
        match reported {
            Ok(failure) => {
                self.control.send_replace(ClockControl::STOPPED);
                Err(*failure)
            }
            Err(_) => Ok(()),
        }
    }

    /// The time of the earliest event that a task holds.
    fn earliest(&self) -> Time {
        self.shared.inboxes.iter().map(|inbox| inbox.earliest()).min().unwrap_or(Time::NEVER)
    }

    /// Whether every event before `time` has been handled. If the two counts are equal, no message
    /// was between tasks while they were looked at, so none can have been missed.
    fn all_have_reached(&self, time: Time) -> bool {
        let received = self.shared.received.load(SeqCst);
        self.shared.inboxes.iter().all(|inbox| inbox.earliest() >= time)
            && self.shared.sent.load(SeqCst) == received
    }

    pub fn with_nodes<R>(&mut self, work: impl FnOnce(&mut [&mut N]) -> R) -> R {
        let mut actors = Vec::from_iter(self.actors.iter().map(|actor| lock(actor)));
        work(&mut Vec::from_iter(actors.iter_mut().map(|actor| &mut actor.node)))
    }

    pub fn finish(mut self) -> (Suspended<N>, Lags) {
        self.stop();
        let events = self.stopped.iter().map(|task| task.events).sum();
        let pending = self.stopped.into_iter().flat_map(NodeTask::into_pending).collect();
        let unwrap = |actor: Arc<Mutex<_>>| {
            Arc::into_inner(actor).and_then(|actor| actor.into_inner().ok()).expect("its task has ended")
        };
        let actors = self.actors.into_iter().map(unwrap).collect();
        let lags = lock(&self.shared.lags).clone();
        (Suspended { actors, pending, events }, lags)
    }
}
