//! The nodes of one thread, as tasks of a current-thread Tokio runtime.

use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Poll, Waker};

use tokio::runtime::{Builder, Runtime};

use super::barrier::{Barrier, Vote};
use super::step::{ShardStep, StepLimits};
use super::window::{Mailbox, TimeWindow};
use crate::model::{NodeId, Time, prefetch, prefetch_line};
use crate::runtime::actor::Actor;
use crate::runtime::envelope::Envelope;
use crate::runtime::failure::Failure;
use crate::runtime::node::{Node, NodeLimits, Outbox, PREFETCH_DEPTHS};
use crate::runtime::router::Router;

/// So many tasks are woken in the order in which their nodes lie in memory.
const WORTH_SORTING: usize = 64;
/// With fewer events pending, the nodes that have any fit into the processor's cache.
const WORTH_PREFETCHING: usize = 1_024;

/// The caller of [`Shard::run`], while it waits for the step to end.
struct Caller<M> {
    waker: Waker,
    barrier: Option<Arc<Barrier<M>>>,
}

/// With a boxed node, it is one line of the processor's cache.
#[repr(align(64))]
struct TaskState<N> {
    mailbox: Mailbox,
    waker: Option<Waker>,
    actor: Actor<N>,
}

impl<N> TaskState<N> {
    /// Has the processor load what Tokio keeps of the task.
    #[inline]
    fn prefetch_tokio(&self) {
        if let Some(waker) = &self.waker {
            prefetch_line(waker.data());
        }
    }
}

/// What the tasks of one thread share. Its lock is never contended: it only lets the shard move
/// between threads, and be looked at between steps.
pub struct ShardState<N: Node> {
    bounds: NodeLimits,
    tasks: Vec<TaskState<N>>,
    /// The positions of the tasks that the window has woken, in the order in which Tokio runs them.
    woken: Vec<u32>,
    /// Tasks with a mailbox that is not yet empty.
    busy: usize,
    window: TimeWindow<N::Message>,
    router: Router<N::Message>,
    caller: Option<Caller<N::Message>>,
    step: ShardStep,
}

pub struct Shard<N: Node> {
    runtime: Runtime,
    state: Arc<Mutex<ShardState<N>>>,
}

impl<N: Node> Shard<N> {
    pub fn new(
        actors: Vec<Actor<N>>,
        number: usize,
        shards: usize,
        bounds: NodeLimits,
    ) -> Result<Self, Failure> {
        // There is no I/O or timer to look after, and no task is woken from another thread.
        let runtime =
            Builder::new_current_thread().event_interval(u32::MAX).global_queue_interval(u32::MAX).build()?;
        let count = actors.len();
        let state = Arc::new(Mutex::new(ShardState {
            bounds,
            tasks: actors
                .into_iter()
                .map(|actor| TaskState { mailbox: Mailbox::EMPTY, waker: None, actor })
                .collect(),
            woken: Vec::new(),
            // A task's first poll counts as work, so no window opens before all wait on their mailbox.
            busy: count,
            window: TimeWindow::new(),
            router: Router::new(number, shards, bounds.least_latency),
            caller: None,
            step: ShardStep::new(StepLimits { until: Time::ZERO, windows: 0, cutoff: None }),
        }));
        let inside = runtime.enter();
        for position in 0..count {
            let state = Arc::clone(&state);
            tokio::spawn(poll_fn(move |cx| {
                lock(&state).poll_task(position, cx.waker());
                Poll::<()>::Pending
            }));
        }
        drop(inside);
        Ok(Self { runtime, state })
    }

    pub fn lock(&self) -> MutexGuard<'_, ShardState<N>> {
        lock(&self.state)
    }

    /// Takes one step, together with the other shards at the barrier.
    pub fn run(&self, limits: StepLimits, mut barrier: Option<Arc<Barrier<N::Message>>>) -> ShardStep {
        let mut started = false;
        self.runtime.block_on(poll_fn(|cx| {
            let mut state = self.lock();
            if !started {
                started = true;
                state.step = ShardStep::new(limits);
                state.caller = Some(Caller { waker: cx.waker().clone(), barrier: barrier.take() });
                state.drive();
            }
            if state.caller.is_some() { Poll::Pending } else { Poll::Ready(()) }
        }));
        std::mem::replace(&mut self.lock().step, ShardStep::new(limits))
    }

    pub fn suspend(self, pending: &mut Vec<Envelope<N::Message>>) -> Vec<Actor<N>> {
        let mut state = self.lock();
        state.router.calendar.drain_into(pending);
        std::mem::take(&mut state.tasks).into_iter().map(|task| task.actor).collect()
    }
}

impl<N: Node> ShardState<N> {
    pub fn schedule(&mut self, envelope: Envelope<N::Message>) {
        self.router.calendar.push(envelope);
    }

    pub fn window_end(&self) -> Time {
        self.window.end()
    }

    pub fn node(&mut self, position: usize) -> &mut N {
        &mut self.tasks[position].actor.node
    }

    pub fn nodes(&mut self) -> impl Iterator<Item = &mut N> {
        self.tasks.iter_mut().map(|task| &mut task.actor.node)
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
            if self.router.calendar.count() + self.window.size() >= WORTH_PREFETCHING {
                self.look_ahead();
            }
            self.empty(position, mailbox);
        }
        self.busy -= 1;
        if self.busy == 0 {
            self.drive();
        }
    }

    /// Has the processor load what the next tasks will need, while this one runs: the further ahead a
    /// task is, the less deeply. Those of the next window follow those of this one.
    #[inline]
    fn look_ahead(&self) {
        let running = self.woken.len() - self.busy;
        let upcoming = self.router.calendar.upcoming();
        let event = |ahead: usize| match self.woken.get(running + ahead) {
            Some(&position) => {
                let task = &self.tasks[position as usize];
                Some((task, self.window.latest(task.mailbox)?))
            }
            None => {
                let envelope = upcoming.get(running + ahead - self.woken.len())?.as_ref()?;
                let task = &self.tasks[position_among(self.router.shards, envelope.to)];
                (!task.actor.has_revoked(envelope)).then_some((task, envelope))
            }
        };
        for depth in 0..PREFETCH_DEPTHS {
            if let Some((task, envelope)) = event(PREFETCH_DEPTHS - depth) {
                task.actor.node.prefetch(&envelope.message, depth);
                if depth == 0 {
                    task.prefetch_tokio();
                }
            }
        }
        let further = running + PREFETCH_DEPTHS + 1;
        if let Some(&position) = self.woken.get(further) {
            self.window.prefetch(self.tasks[position as usize].mailbox);
        } else if let Some(Some(envelope)) = upcoming.get(further - self.woken.len()) {
            prefetch(&self.tasks[position_among(self.router.shards, envelope.to)].mailbox);
        }
        if let Some(&position) = self.woken.get(further + 2) {
            prefetch(&self.tasks[position as usize].mailbox);
        }
    }

    fn empty(&mut self, position: usize, mailbox: Mailbox) {
        let Self { bounds, tasks, window, router, step, .. } = self;
        let actor = &mut tasks[position].actor;
        window.unpack(mailbox);
        while let Some(envelope) =
            window.take(router.soon.peek().map(|timer| timer.key)).or_else(|| router.soon.pop())
        {
            let time = envelope.key.time;
            let node = envelope.to;
            if actor.has_revoked(&envelope) {
                continue;
            }
            if !step.admit(time, node) {
                router.put_back(envelope);
            } else if let Err(failure) = actor.deliver(envelope, *bounds, Outbox::Router(router)) {
                step.fail((time, node), failure);
            }
        }
    }

    /// Once no task is busy, opens windows until one has work for this shard, or the step ends.
    fn drive(&mut self) {
        while self.busy == 0 {
            let Some(caller) = &self.caller else { return };
            let Router { number, calendar, outboxes, .. } = &mut self.router;
            let mut vote = Vote { next: calendar.next(), end_step: self.step.is_over() };
            if let Some(barrier) = &caller.barrier {
                vote = barrier.wait(*number as usize, vote, outboxes, |envelope| calendar.push(envelope));
            }
            if vote.end_step || vote.next >= self.step.until() {
                self.step.next = vote.next;
                caller.waker.wake_by_ref();
                self.caller = None;
                return;
            }
            self.open_window(vote.next, self.step.until());
        }
    }

    fn open_window(&mut self, time: Time, until: Time) {
        self.woken.clear();
        let shards = self.router.shards;
        self.window.open(&mut self.router.calendar, time, until, |envelope, mailbox| {
            let position = position_among(shards, envelope.to);
            let task = &mut self.tasks[position];
            if task.actor.has_revoked(envelope) {
                return Mailbox::EMPTY;
            }
            let before = std::mem::replace(&mut task.mailbox, mailbox);
            if before == Mailbox::EMPTY {
                task.prefetch_tokio();
                self.woken.push(position as u32);
            }
            before
        });
        self.router.window_end = self.window.end();
        self.step.count_window(self.window.size());
        if self.woken.len() >= WORTH_SORTING {
            self.woken.sort_unstable();
        }
        self.busy = self.woken.len();
        for (number, &position) in self.woken.iter().enumerate() {
            if let Some(&later) = self.woken.get(number + 8) {
                self.tasks[later as usize].prefetch_tokio();
            }
            if let Some(waker) = &self.tasks[position as usize].waker {
                waker.wake_by_ref();
            }
        }
    }
}

/// A node's position in its shard.
#[inline]
fn position_among(shards: u32, node: NodeId) -> usize {
    (if shards == 1 { node.0 } else { node.0 / shards }) as usize
}

fn lock<N: Node>(state: &Mutex<ShardState<N>>) -> MutexGuard<'_, ShardState<N>> {
    state.lock().expect("a node's panic is caught inside the lock")
}
