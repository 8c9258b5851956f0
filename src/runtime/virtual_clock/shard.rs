//! The nodes of one thread, as tasks of a current-thread Tokio runtime.

use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Poll, Waker};

use tokio::runtime::{Builder, Runtime};

use super::exchange::Exchange;
use super::post::Post;
use super::window::{Mailbox, Window};
use crate::model::{NodeId, Time};
use crate::runtime::engine::Failure;
use crate::runtime::envelope::Envelope;
use crate::runtime::node::{Bounds, Node, Outlet, Resident};
use crate::runtime::prefetch::{prefetch, prefetch_line};

/// So many tasks are woken in the order in which their nodes lie in memory.
const WORTH_SORTING: usize = 64;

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
    bounds: Bounds,
    residents: Vec<Resident<N>>,
    tasks: Vec<Task>,
    /// The positions of the tasks that the window has woken, in the order in which Tokio runs them.
    woken: Vec<u32>,
    /// Tasks with a mailbox that is not yet empty.
    busy: usize,
    window: Window<N::Message>,
    post: Post<N::Message>,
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
            bounds,
            residents,
            tasks: (0..count).map(|_| Task { mailbox: Mailbox::EMPTY, waker: None }).collect(),
            woken: Vec::new(),
            // A task's first poll counts as work, so no window opens before all wait on their mailbox.
            busy: count,
            window: Window::new(),
            post: Post::new(number, shards, bounds.least_latency),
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
        floor.post.calendar.drain_into(pending);
        std::mem::take(&mut floor.residents)
    }
}

impl<N: Node> Floor<N> {
    pub fn schedule(&mut self, envelope: Envelope<N::Message>) {
        self.post.calendar.push(envelope);
    }

    /// For a caller that goes through the nodes in order.
    pub fn node(&mut self, position: usize) -> &mut N {
        self.residents.get(position + 2).into_iter().for_each(prefetch);
        &mut self.residents[position].node
    }

    /// What a task does when it is woken: empty its mailbox. The last one to finish opens the next window.
    fn poll_task(&mut self, position: usize, waker: &Waker) {
        let task = &mut self.tasks[position];
        if task.waker.is_none() {
            task.waker = Some(waker.clone());
        } else if task.mailbox == Mailbox::EMPTY {
            return;
        } else {
            let mailbox = std::mem::replace(&mut task.mailbox, Mailbox::EMPTY);
            self.look_ahead();
            self.empty(position, mailbox);
        }
        self.busy -= 1;
        if self.busy == 0 {
            self.drive();
        }
    }

    /// Has the next task's node and event loaded while this task runs.
    fn look_ahead(&self) {
        if let Some(&next) = self.woken.get(self.woken.len() - self.busy + 1) {
            prefetch(&self.residents[next as usize]);
            self.window.prefetch(self.tasks[next as usize].mailbox);
        }
    }

    fn empty(&mut self, position: usize, mailbox: Mailbox) {
        let Self { bounds, residents, window, post, leg, .. } = self;
        let resident = &mut residents[position];
        post.horizon = window.unpack(mailbox, &mut post.calendar);
        while let Some(envelope) =
            window.take(post.soon.peek().map(|timer| timer.stamp)).or_else(|| post.soon.pop())
        {
            let (time, me) = (envelope.stamp.time, envelope.to);
            leg.events += 1;
            if let Err(failure) = resident.deliver(envelope, *bounds, Outlet::Post(post)) {
                if leg.failure.as_ref().is_none_or(|(first, _)| (time, me) < *first) {
                    leg.failure = Some(((time, me), failure));
                }
                return post.soon.clear();
            }
        }
    }

    /// Once no task is busy, opens windows until one has work for this shard, or the goal is reached.
    fn drive(&mut self) {
        while self.busy == 0 {
            let Some(goal) = &self.goal else { return };
            let mine = self.post.calendar.next();
            let next = match &goal.exchange {
                None => self.leg.failure.is_none().then_some(mine),
                Some(exchange) if self.leg.failure.is_some() => {
                    exchange.call_off();
                    None
                }
                Some(exchange) => {
                    exchange.meet(self.post.number as usize, mine, &mut self.post.outboxes, |event| {
                        self.post.calendar.push(event)
                    })
                }
            };
            let Some(next) = next.filter(|&next| next < goal.until && self.leg.windows < goal.windows) else {
                self.leg.next = next.unwrap_or_default();
                return self.goal.take().into_iter().for_each(|goal| goal.caller.wake());
            };
            self.leg.windows += 1;
            self.open_window(next, goal.until);
        }
    }

    fn open_window(&mut self, time: Time, until: Time) {
        self.woken.clear();
        self.window.open(&mut self.post.calendar, time, until, |node, mailbox| {
            let position = if self.post.shards == 1 { node.0 } else { node.0 / self.post.shards };
            let task = &mut self.tasks[position as usize];
            let before = std::mem::replace(&mut task.mailbox, mailbox);
            if before == Mailbox::EMPTY {
                task.waker.iter().for_each(|waker| prefetch_line(waker.data()));
                self.woken.push(position);
            }
            before
        });
        if self.woken.len() >= WORTH_SORTING {
            self.woken.sort_unstable();
        }
        self.busy = self.woken.len();
        self.woken.first().into_iter().for_each(|&first| prefetch(&self.residents[first as usize]));
        for &position in &self.woken {
            self.tasks[position as usize].waker.iter().for_each(Waker::wake_by_ref);
        }
    }
}

fn lock<N: Node>(floor: &Mutex<Floor<N>>) -> MutexGuard<'_, Floor<N>> {
    floor.lock().expect("a node's panic is caught inside the lock")
}
