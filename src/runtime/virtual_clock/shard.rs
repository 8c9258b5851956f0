//! The nodes of one thread, as tasks of a current-thread Tokio runtime.

use std::collections::BinaryHeap;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Poll, Waker};

use tokio::runtime::{Builder, Runtime};

use super::calendar::Calendar;
use super::exchange::Exchange;
use super::window::{Mailbox, Window};
use crate::model::{NodeId, Time};
use crate::runtime::engine::Failure;
use crate::runtime::envelope::Envelope;
use crate::runtime::node::{Bounds, Node, Resident};

/// What one call of [`Shard::run`] did.
#[derive(Default)]
pub struct Leg {
    pub events: u64,
    pub windows: u64,
    /// The time of the next event of any shard.
    pub next: Time,
    /// The earliest panic, with its time and node.
    pub failure: Option<((Time, NodeId), Failure)>,
}

/// What the caller of [`Shard::run`] is waiting for.
struct Goal<M> {
    until: Time,
    windows: u64,
    exchange: Option<Arc<Exchange<M>>>,
    caller: Waker,
}

struct Task {
    mailbox: Mailbox,
    waker: Option<Waker>,
}

/// What the tasks of one thread share. Its lock is never contended: it only lets the shard move
/// between threads, and be looked at between steps.
pub struct Floor<N: Node> {
    number: u32,
    shards: u32,
    bounds: Bounds,
    residents: Vec<Resident<N>>,
    tasks: Vec<Task>,
    /// Tasks with a mailbox that is not yet empty.
    busy: usize,
    calendar: Calendar<N::Message>,
    window: Window<N::Message>,
    /// The running node's own timers that fall inside the window.
    soon: BinaryHeap<Envelope<N::Message>>,
    sent: Vec<Envelope<N::Message>>,
    /// Messages for each other shard.
    outboxes: Vec<Vec<Envelope<N::Message>>>,
    goal: Option<Goal<N::Message>>,
    leg: Leg,
}

pub struct Shard<N: Node> {
    runtime: Runtime,
    floor: Arc<Mutex<Floor<N>>>,
}

impl<N: Node> Shard<N> {
    pub fn new(
        residents: Vec<Resident<N>>,
        number: usize,
        shards: usize,
        bounds: Bounds,
    ) -> Result<Self, Failure> {
        // There is no I/O or timer to look after, and no task is woken from another thread.
        let runtime =
            Builder::new_current_thread().event_interval(u32::MAX).global_queue_interval(u32::MAX).build()?;
        let count = residents.len();
        let floor = Arc::new(Mutex::new(Floor {
            number: number as u32,
            shards: shards as u32,
            bounds,
            residents,
            tasks: (0..count).map(|_| Task { mailbox: Mailbox::default(), waker: None }).collect(),
            // A task's first poll counts as work, so no window opens before all wait on their mailbox.
            busy: count,
            calendar: Calendar::new(bounds.least_latency),
            window: Window::new(),
            soon: BinaryHeap::new(),
            sent: Vec::new(),
            outboxes: (0..shards).map(|_| Vec::new()).collect(),
            goal: None,
            leg: Leg::default(),
        }));
        let inside = runtime.enter();
        for position in 0..count {
            let floor = Arc::clone(&floor);
            tokio::spawn(poll_fn(move |cx| {
                lock(&floor).poll_task(position, cx.waker());
                Poll::<()>::Pending
            }));
        }
        drop(inside);
        Ok(Self { runtime, floor })
    }

    pub fn lock(&self) -> MutexGuard<'_, Floor<N>> {
        lock(&self.floor)
    }

    /// Handles at most so many windows before `until`, in step with the other shards.
    pub fn run(&self, until: Time, windows: u64, exchange: Option<Arc<Exchange<N::Message>>>) -> Leg {
        let mut unstarted = Some(exchange);
        self.runtime.block_on(poll_fn(|cx| {
            let mut floor = self.lock();
            if let Some(exchange) = unstarted.take() {
                floor.goal = Some(Goal { until, windows, exchange, caller: cx.waker().clone() });
                floor.drive();
            }
            if floor.goal.is_some() { Poll::Pending } else { Poll::Ready(std::mem::take(&mut floor.leg)) }
        }))
    }

    pub fn dissolve(self, pending: &mut Vec<Envelope<N::Message>>) -> Vec<Resident<N>> {
        let mut floor = self.lock();
        floor.calendar.drain_into(pending);
        std::mem::take(&mut floor.residents)
    }
}

impl<N: Node> Floor<N> {
    pub fn schedule(&mut self, envelope: Envelope<N::Message>) {
        self.calendar.push(envelope);
    }

    pub fn node(&mut self, position: usize) -> &mut N {
        &mut self.residents[position].node
    }

    /// What a task does when it is woken: empty its mailbox. The last one to finish opens the next window.
    fn poll_task(&mut self, position: usize, waker: &Waker) {
        let task = &mut self.tasks[position];
        if task.waker.is_none() {
            task.waker = Some(waker.clone());
        } else if task.mailbox.is_empty() {
            return;
        } else {
            let mailbox = std::mem::take(&mut task.mailbox);
            self.empty(position, mailbox);
        }
        self.busy -= 1;
        self.drive();
    }

    fn empty(&mut self, position: usize, mut mailbox: Mailbox) {
        let horizon = self.window.horizon(&mailbox);
        let resident = &mut self.residents[position];
        while let Some(envelope) = self
            .window
            .take(&mut mailbox, self.soon.peek().map(|timer| timer.stamp))
            .or_else(|| self.soon.pop())
        {
            let (time, me) = (envelope.stamp.time, envelope.to);
            self.leg.events += 1;
            if let Err(failure) = resident.deliver(envelope, self.bounds, &mut self.sent) {
                if self.leg.failure.as_ref().is_none_or(|(first, _)| (time, me) < *first) {
                    self.leg.failure = Some(((time, me), failure));
                }
                self.sent.clear();
                return self.soon.clear();
            }
            for envelope in self.sent.drain(..) {
                let shard = if self.shards == 1 { 0 } else { envelope.to.0 % self.shards };
                if shard != self.number {
                    self.outboxes[shard as usize].push(envelope);
                } else if envelope.stamp < horizon {
                    self.soon.push(envelope);
                } else {
                    self.calendar.push(envelope);
                }
            }
        }
    }

    /// Once no task is busy, opens windows until one has work for this shard, or the goal is reached.
    fn drive(&mut self) {
        while self.busy == 0 {
            let Some(goal) = &self.goal else { return };
            let mine = self.calendar.next();
            let next = match &goal.exchange {
                None => self.leg.failure.is_none().then_some(mine),
                Some(exchange) if self.leg.failure.is_some() => {
                    exchange.call_off();
                    None
                }
                Some(exchange) => exchange
                    .meet(self.number as usize, mine, &mut self.outboxes, |event| self.calendar.push(event)),
            };
            let Some(next) = next.filter(|&next| next < goal.until && self.leg.windows < goal.windows) else {
                self.leg.next = next.unwrap_or_default();
                return self.goal.take().into_iter().for_each(|goal| goal.caller.wake());
            };
            self.leg.windows += 1;
            self.window.open(&mut self.calendar, next, goal.until, |node, mailbox| {
                let task =
                    &mut self.tasks[(if self.shards == 1 { node } else { node / self.shards }) as usize];
                task.mailbox = mailbox;
                task.waker.iter().for_each(Waker::wake_by_ref);
                self.busy += 1;
            });
        }
    }
}

fn lock<N: Node>(floor: &Mutex<Floor<N>>) -> MutexGuard<'_, Floor<N>> {
    floor.lock().expect("a node's panic is caught inside the lock")
}
