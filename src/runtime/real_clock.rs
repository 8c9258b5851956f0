//! The real clock: tasks on Tokio's multi-threaded runtime, with messages held in a `DelayQueue`.

use std::collections::BinaryHeap;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Context, Poll};
use std::time::Duration;

use dashmap::DashMap;
use hdrhistogram::Histogram;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use tokio_util::time::DelayQueue;
use tracing::instrument::WithSubscriber;

use super::engine::{Failure, Parts, Threads};
use super::envelope::Envelope;
use super::node::{Bounds, MAILBOX, Node, Outlet, Resident};
use crate::model::{NodeId, Time};

/// The wall time that one step covers.
const STEP: Duration = Duration::from_millis(100);

/// How late events were handled, in milliseconds of wall time.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Lag {
    /// The median.
    pub p50: f64,
    /// The 99th percentile.
    pub p99: f64,
    /// The worst.
    pub max: f64,
}

/// An event, and the instant at which it is due.
type Letter<M> = (Envelope<M>, Instant);

/// How late an event was handled, and what the node sent in turn.
type Receipt<M> = Result<(Duration, Vec<Envelope<M>>), Failure>;

pub struct RealClock<N: Node> {
    residents: Vec<Arc<Mutex<Resident<N>>>>,
    links: Links<N::Message>,
    /// The events at time zero, which have no lag.
    at_the_start: u64,
    shutdown: CancellationToken,
    tasks: TaskTracker,
    runtime: Runtime,
}

/// Carries every message: holds it until it is due, then waits for room in its mailbox.
struct Links<M> {
    speed: f64,
    /// When the clock began to run at this speed, and the emulated time then.
    epoch: Option<(Instant, Time)>,
    address_book: DashMap<NodeId, mpsc::Sender<Letter<M>>>,
    receipts: mpsc::UnboundedReceiver<Receipt<M>>,
    /// Events beyond the current step.
    later: BinaryHeap<Envelope<M>>,
    lag_micros: Histogram<u64>,
}

impl<N: Node> RealClock<N> {
    pub fn new(
        residents: Vec<Resident<N>>,
        bounds: Bounds,
        speed: f64,
        threads: Threads,
    ) -> Result<Self, Failure> {
        assert!(speed > 0.0 && speed.is_finite(), "the speed must be above zero");
        let runtime = Builder::new_multi_thread().worker_threads(threads.most()).enable_time().build()?;
        let residents: Vec<_> =
            residents.into_iter().map(|resident| Arc::new(Mutex::new(resident))).collect();
        let (shutdown, tasks, address_book) = (CancellationToken::new(), TaskTracker::new(), DashMap::new());
        // A node never waits to send, so nodes cannot deadlock; there is one receipt per letter.
        let (reply, receipts) = mpsc::unbounded_channel();
        for (id, resident) in (0..).map(NodeId).zip(&residents) {
            let (address, mailbox) = mpsc::channel(MAILBOX);
            address_book.insert(id, address);
            let task = live(Arc::clone(resident), bounds, mailbox, reply.clone()).with_current_subscriber();
            tasks.spawn_on(shutdown.child_token().run_until_cancelled_owned(task), runtime.handle());
        }
        tasks.close();
        let lag_micros = Histogram::new(3).expect("three digits are supported");
        let links =
            Links { speed, epoch: None, address_book, receipts, later: BinaryHeap::new(), lag_micros };
        Ok(Self { residents, links, at_the_start: 0, shutdown, tasks, runtime })
    }

    pub fn inject(&mut self, envelope: Envelope<N::Message>) {
        self.links.later.push(envelope);
    }

    pub fn set_speed(&mut self, speed: f64) {
        (self.links.speed, self.links.epoch) = (speed, None);
    }

    pub fn step(&mut self, now: Time, until: Time) -> Result<Time, Failure> {
        if until == Time::NEVER && self.links.later.peek().is_none_or(|next| next.stamp.time == Time::NEVER) {
            return Ok(until);
        }
        if now == Time::ZERO {
            return self.start(until.min(Time::from_nanos(1)));
        }
        let stride = Time::from_secs_f64(STEP.as_secs_f64() * self.links.speed).max(Time::from_nanos(1));
        let end = until.min(now + stride);
        self.runtime.block_on(self.links.carry(now, end)).map(|()| end)
    }

    /// Every node begins at time zero, and no machine does that at once. So the wall clock starts
    /// only when they all have begun.
    fn start(&mut self, end: Time) -> Result<Time, Failure> {
        self.runtime.block_on(self.links.carry(Time::ZERO, end))?;
        self.at_the_start += self.links.lag_micros.len();
        self.links.lag_micros.reset();
        self.links.epoch = None;
        Ok(end)
    }

    pub fn visit(&mut self, mut visitor: impl FnMut(NodeId, &mut N)) {
        for (id, resident) in (0..).map(NodeId).zip(&self.residents) {
            visitor(id, &mut lock(resident).node);
        }
    }

    pub fn finish(self) -> (Parts<N>, Option<Lag>) {
        self.shutdown.cancel();
        self.runtime.block_on(self.tasks.wait());
        drop(self.runtime);
        let unwrap = |resident: Arc<Mutex<_>>| {
            Arc::into_inner(resident)
                .and_then(|resident| resident.into_inner().ok())
                .expect("its task has ended")
        };
        let Links { later, lag_micros, .. } = self.links;
        let millis = |quantile| lag_micros.value_at_quantile(quantile) as f64 / 1e3;
        let lag = Lag { p50: millis(0.5), p99: millis(0.99), max: millis(1.0) };
        let residents = self.residents.into_iter().map(unwrap).collect();
        (
            Parts { residents, pending: later.into_vec(), events: self.at_the_start + lag_micros.len() },
            Some(lag),
        )
    }
}

impl<M> Links<M> {
    /// Delivers every event before `end`, each when it is due, and returns when `end` is.
    async fn carry(&mut self, now: Time, end: Time) -> Result<(), Failure> {
        let ((epoch, start), speed) = (*self.epoch.get_or_insert_with(|| (Instant::now(), now)), self.speed);
        let instant_of = |time: Time| epoch + Duration::from_secs_f64((time - start).as_secs_f64() / speed);
        let mut on_the_way = DelayQueue::new();
        let mut unanswered = 0_usize;
        loop {
            while let Some(envelope) = self.take_before(end) {
                let due = instant_of(envelope.stamp.time);
                on_the_way.insert_at((envelope, due), due);
            }
            if on_the_way.is_empty() && unanswered == 0 {
                sleep_until(instant_of(end)).await;
                return Ok(());
            }
            tokio::select! {
                biased;
                Some(receipt) = self.receipts.recv() => {
                    let (lag, sent) = receipt?;
                    self.lag_micros.record(lag.as_micros() as u64).expect("the histogram grows as needed");
                    self.later.extend(sent);
                    unanswered -= 1;
                }
                letters = poll_fn(|cx| take_due(&mut on_the_way, cx)) => for letter in letters {
                    let mailbox = self.address_book.get(&letter.0.to).expect("the sender checked the id").clone();
                    // Only a node that has panicked refuses, and its receipt ends the run.
                    unanswered += usize::from(mailbox.send(letter).await.is_ok());
                },
            }
        }
    }

    fn take_before(&mut self, end: Time) -> Option<Envelope<M>> {
        if self.later.peek()?.stamp.time < end { self.later.pop() } else { None }
    }
}

/// Every letter that is due. The queue rounds to a millisecond, so they are put in order here.
fn take_due<M>(queue: &mut DelayQueue<Letter<M>>, cx: &mut Context<'_>) -> Poll<Vec<Letter<M>>> {
    let mut letters = Vec::new();
    while let Poll::Ready(Some(expired)) = queue.poll_expired(cx) {
        letters.push(expired.into_inner());
    }
    letters.sort_unstable_by_key(|(envelope, _)| envelope.stamp);
    if letters.is_empty() { Poll::Pending } else { Poll::Ready(letters) }
}

/// One node's task.
async fn live<N: Node>(
    resident: Arc<Mutex<Resident<N>>>,
    bounds: Bounds,
    mut mailbox: mpsc::Receiver<Letter<N::Message>>,
    reply: mpsc::UnboundedSender<Receipt<N::Message>>,
) {
    let mut now = Time::ZERO;
    while let Some((mut envelope, due)) = mailbox.recv().await {
        // Time comes from the schedule, so that lateness does not add up; but it never runs backwards.
        now = now.max(envelope.stamp.time);
        envelope.stamp.time = now;
        let (lag, mut sent) = (due.elapsed(), Vec::new());
        let outcome = lock(&resident).deliver(envelope, bounds, Outlet::List(&mut sent));
        let failed = outcome.is_err();
        if reply.send(outcome.map(|()| (lag, sent))).is_err() || failed {
            return;
        }
    }
}

fn lock<N>(resident: &Mutex<N>) -> MutexGuard<'_, N> {
    resident.lock().expect("a node's panic is caught inside its lock")
}
