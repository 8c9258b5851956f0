//! The nodes of one thread, as tasks of a current-thread Tokio runtime.

use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard};
use std::task::{Poll, Waker};

use tokio::runtime::{Builder, Runtime};

use super::barrier::{Barrier, Vote};
use super::look_ahead::Coming;
use super::step::{FailureOrder, ShardStep, StepLimits};
use super::task::TaskState;
use super::window::TimeWindow;
use crate::model::Time;
use crate::runtime::actor::Actor;
use crate::runtime::calendar::Preview;
use crate::runtime::dealing::Dealing;
use crate::runtime::envelope::{Envelope, EventKey};
use crate::runtime::failure::Failure;
use crate::runtime::node::{Node, NodeLimits, Outbox};
use crate::runtime::router::Router;

/// With fewer events pending, the nodes that have any fit into the processor's cache.
const WORTH_PREFETCHING: usize = 1_024;

/// What the tasks of one thread share. Its lock is never contended: it only lets the shard move
/// between threads, and be looked at between steps.
pub struct ShardState<N: Node> {
    bounds: NodeLimits,
    tasks: Vec<TaskState<N>>,
    /// Tasks that have yet to be polled for the first time. No window opens before all have a waker.
    starting: usize,
    window: TimeWindow<N::Message>,
    /// What follows that window, if prefetching is worth it.
    preview: Option<Preview>,
    router: Router<N::Message>,
    /// Unless it is the only shard.
    barrier: Option<Arc<Barrier<N::Message>>>,
    /// The caller of [`Shard::run`], while it waits for the step to end.
    caller: Option<Waker>,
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
        dealing: Dealing,
        barrier: Option<Arc<Barrier<N::Message>>>,
        bounds: NodeLimits,
    ) -> Result<Self, Failure> {
        // There is no I/O or timer to look after, and no task is woken from another thread.
        let runtime =
            Builder::new_current_thread().event_interval(u32::MAX).global_queue_interval(u32::MAX).build()?;
        let count = actors.len();
        let state = Arc::new(Mutex::new(ShardState {
            bounds,
            tasks: actors.into_iter().map(|actor| TaskState { waker: None, actor }).collect(),
            starting: count,
            window: TimeWindow::new(),
            preview: None,
            router: Router::new(number, dealing, bounds.least_latency),
            barrier,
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
    pub fn run(&self, limits: StepLimits) -> ShardStep {
        let mut started = false;
        self.runtime.block_on(poll_fn(|cx| {
            let mut state = self.lock();
            if !started {
                started = true;
                state.step = ShardStep::new(limits);
                state.caller = Some(cx.waker().clone());
                state.wake_next();
            }
            if state.caller.is_some() { Poll::Pending } else { Poll::Ready(()) }
        }));
        std::mem::replace(&mut self.lock().step, ShardStep::new(limits))
    }

    pub fn suspend(&self, pending: &mut Vec<Envelope<N::Message>>) -> Vec<Actor<N>> {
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

    pub fn nodes(&mut self) -> impl Iterator<Item = &mut N> {
        self.tasks.iter_mut().map(|task| &mut task.actor.node)
    }

    /// What a task does when it is woken: empty its mailbox, and wake the next.
    fn poll_task(&mut self, position: usize, waker: &Waker) {
        let task = &mut self.tasks[position];
        if task.waker.is_none() {
            task.waker = Some(waker.clone());
            self.starting -= 1;
        } else if self.window.next_task() == Some(position) {
            self.empty_mailbox(position);
        } else {
            return;
        }
        self.wake_next();
    }

    #[inline(always)]
    fn empty_mailbox(&mut self, position: usize) {
        for _ in 0..self.window.open_mailbox() {
            if !self.router.soon.is_empty() {
                let next = self.window.ahead(0).and_then(|(_, place)| place.as_ref());
                self.handle_timers(position, next.map(|envelope| envelope.key));
            }
            let Some(envelope) = self.window.take() else { break };
            if self.preview.is_some() {
                self.look_ahead((envelope.key.time, envelope.to));
            }
            self.handle(position, envelope);
        }
        if !self.router.soon.is_empty() {
            self.handle_timers(position, None);
        }
    }

    /// A panic in that counts as one of the `running` event.
    #[inline(never)]
    fn look_ahead(&mut self, running: FailureOrder) {
        let Self { window, preview: Some(preview), router, tasks, step, .. } = self else { return };
        if let Err(failure) = (Coming { window, preview, router, tasks }).prefetch() {
            step.fail(running, failure);
        }
    }

    /// Handles the timers that the node has set for this window, as far as they come `before` an event.
    #[inline(never)]
    fn handle_timers(&mut self, position: usize, before: Option<EventKey>) {
        while self.router.soon.peek().is_some_and(|timer| before.is_none_or(|before| timer.key < before))
            && let Some(timer) = self.router.soon.pop()
        {
            self.handle(position, timer);
        }
    }

    #[inline(always)]
    fn handle(&mut self, position: usize, envelope: Envelope<N::Message>) {
        let Self { bounds, tasks, router, step, .. } = self;
        let actor = &mut tasks[position].actor;
        let time = envelope.key.time;
        let node = envelope.to;
        if actor.has_revoked(&envelope) {
            return;
        }
        if !step.admit(time, node) {
            router.put_back(envelope);
        } else if let Err(failure) = actor.deliver(envelope, *bounds, Outbox::Router(router)) {
            step.fail((time, node), failure);
        }
    }

    /// Wakes the task whose turn it is.
    #[inline(always)]
    fn wake_next(&mut self) {
        if self.window.next_task().is_none() {
            self.find_work();
        }
        if let Some(position) = self.window.next_task()
            && let Some(waker) = &self.tasks[position].waker
        {
            waker.wake_by_ref();
        }
    }

    /// Opens windows until one has work for this shard, or the step ends.
    #[inline(never)]
    fn find_work(&mut self) {
        while self.starting == 0 && self.window.next_task().is_none() {
            let Some(caller) = &self.caller else { return };
            let Router { number, calendar, outboxes, .. } = &mut self.router;
            let mut vote = Vote { next: calendar.next(), end_step: self.step.is_over() };
            if let Some(barrier) = &self.barrier {
                let receive = |envelope| calendar.push(envelope);
                vote = barrier.wait(*number, vote, outboxes, &mut self.step.waited, receive);
            }
            if vote.end_step || vote.next >= self.step.until() {
                self.step.end(vote.next);
                caller.wake_by_ref();
                self.caller = None;
                return;
            }
            self.open_window(vote.next, self.step.until());
        }
    }

    fn open_window(&mut self, time: Time, until: Time) {
        let Router { calendar, dealing, .. } = &mut self.router;
        let is_large = calendar.count() >= WORTH_PREFETCHING;
        let task_of = |envelope: &Envelope<N::Message>| {
            let position = dealing.position_of(envelope.to);
            (!self.tasks[position].actor.has_revoked(envelope)).then_some(position)
        };
        let kind_of = |envelope: &Envelope<N::Message>| {
            Actor::<N>::kind_of(envelope).unwrap_or_else(|failure| {
                self.step.fail((envelope.key.time, envelope.to), failure);
                0
            })
        };
        self.window.open(calendar, time, until, task_of, kind_of);
        self.preview = is_large.then(|| calendar.preview());
        self.router.window_end = self.window.end();
        self.step.count_window(self.window.size());
    }
}

fn lock<N: Node>(state: &Mutex<ShardState<N>>) -> MutexGuard<'_, ShardState<N>> {
    state.lock().expect("a node's panic is caught inside the lock")
}
