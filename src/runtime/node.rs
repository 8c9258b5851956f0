//! What a node is, and what it can do while it handles an event.

use std::cell::Cell;

use super::envelope::{Envelope, EventKey};
use super::router::Router;
use crate::model::{NodeId, Time, prefetch};

/// A timer that is set for less than this far ahead may be part of a loop.
pub const SHORT_TIMER: Time = Time::from_nanos(1_000);

thread_local! {
    static NOW: Cell<Time> = const { Cell::new(Time::ZERO) };
}

/// The emulated time of the event that this thread is handling, or last handled.
/// It lets a `tracing` subscriber stamp what it sees.
pub fn now() -> Time {
    NOW.get()
}

pub(super) fn set_now(time: Time) {
    NOW.set(time);
}

/// A state machine that runs as one Tokio task.
///
/// It must not read a clock, a lock or another node's state. Then it runs unchanged on both
/// clocks, and on the virtual one it gives the same result on any number of threads.
pub trait Node: Send + 'static {
    /// What nodes send each other, and what their timers carry.
    type Message: Send + 'static;

    /// Handles one event. `from` is the node itself for a timer, and `None` for an injected event.
    fn handle(&mut self, from: Option<NodeId>, message: Self::Message, cx: &mut Context<'_, Self::Message>);

    /// Asked once after [`Self::handle`] has panicked: which part of the node was running, such as
    /// "the cache policy `lru`". [`Failure::Panic`](super::Failure::Panic) carries the answer.
    fn running_part(&self) -> Option<String> {
        None
    }

    /// Has the processor load what [`Self::handle`] will need for a message. It changes only the speed.
    ///
    /// The virtual clock of a large run calls it with each `depth` from 0 to 2, while it handles the
    /// events before that one. At depth 0 nothing that the node points to is loaded yet, and each
    /// later call can follow one more pointer without waiting.
    #[inline]
    fn prefetch(&self, from: Option<NodeId>, message: &Self::Message, depth: usize) {
        _ = (from, message);
        if depth == 0 {
            prefetch(self);
        }
    }

    /// A number under 16 that is the same for messages that run the same code. A large run handles those
    /// together where it may, which changes only the speed.
    #[inline]
    fn kind_of(message: &Self::Message) -> u8
    where
        Self: Sized,
    {
        _ = message;
        0
    }
}

/// Counts what a node has sent, timers included.
#[derive(Debug, Default)]
pub struct SendCount {
    sent: u64,
    /// The revocable timers among the first so many have been taken back.
    pub revoked: u64,
}

/// What every node of a run is held to.
#[derive(Clone, Copy, Debug)]
pub struct NodeLimits {
    pub nodes: u32,
    pub least_latency: Time,
}

/// Takes what a node sends.
pub enum Outbox<'a, M> {
    List(&'a mut Vec<Envelope<M>>),
    /// Writing an event straight to its place is a tenth faster than going by way of a list.
    Router(&'a mut Router<M>),
}

impl<M> Outbox<'_, M> {
    #[inline(never)]
    fn push_unplaced(&mut self, envelope: Envelope<M>) {
        match self {
            Self::List(list) => list.push(envelope),
            Self::Router(router) => router.push_unplaced(envelope),
        }
    }
}

/// A node's view of the run, while it handles one event.
pub struct Context<'a, M> {
    now: Time,
    me: NodeId,
    bounds: NodeLimits,
    count: &'a mut SendCount,
    out: Outbox<'a, M>,
    pub(super) has_set_short_timer: bool,
}

impl<M> std::fmt::Debug for Context<'_, M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Context").field("now", &self.now).field("me", &self.me).finish_non_exhaustive()
    }
}

impl<'a, M> Context<'a, M> {
    #[inline]
    pub(super) fn new(
        now: Time,
        me: NodeId,
        bounds: NodeLimits,
        count: &'a mut SendCount,
        out: Outbox<'a, M>,
    ) -> Self {
        Self { now, me, bounds, count, out, has_set_short_timer: false }
    }

    /// The emulated time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// This node.
    pub fn me(&self) -> NodeId {
        self.me
    }

    pub(crate) fn least_latency(&self) -> Time {
        self.bounds.least_latency
    }

    /// Sends a message that arrives after `delay`.
    ///
    /// # Panics
    /// If there is no such node, or `delay` is under the engine's least latency. The run then
    /// ends with a [`Failure`](super::Failure).
    #[inline(always)]
    pub fn send(&mut self, to: NodeId, delay: Time, message: M) {
        let NodeLimits { nodes, least_latency } = self.bounds;
        assert!(to.0 < nodes, "sent to node {to}, but there are only {nodes}");
        assert!(
            delay >= least_latency,
            "sent with a delay of {delay}, under the least latency, {least_latency}"
        );
        self.emit(to, self.now + delay, false, message);
    }

    /// Has `message` come back to this node at `time`, or at once if that has passed.
    ///
    /// Timers that keep setting timers for less than a microsecond later end the run with
    /// [`Failure::Loop`](super::Failure::Loop), once they are a million ahead of one a microsecond.
    #[inline(always)]
    pub fn set_timer(&mut self, time: Time, message: M) {
        self.emit_timer(time, false, message);
    }

    /// Likewise, unless [`Self::revoke_timers`] comes first. It is for time-outs, which are seldom due.
    #[inline(always)]
    pub(crate) fn set_revocable_timer(&mut self, time: Time, message: M) {
        self.emit_timer(time, true, message);
    }

    /// Takes back every revocable timer. Such a timer is no event, and does not wake its task.
    pub(crate) fn revoke_timers(&mut self) {
        self.count.revoked = self.count.sent;
    }

    #[inline(always)]
    fn emit_timer(&mut self, time: Time, is_revocable: bool, message: M) {
        self.has_set_short_timer |= time - self.now < SHORT_TIMER;
        self.emit(self.me, time.max(self.now), is_revocable, message);
    }

    #[inline(always)]
    fn emit(&mut self, to: NodeId, time: Time, is_revocable: bool, message: M) {
        self.count.sent += 1;
        let key = EventKey::new(time, Some(self.me), self.count.sent);
        if let Outbox::Router(router) = &mut self.out
            && let Some(place) = router.add_place(to, time)
        {
            place.get_or_insert(Envelope { key, to, is_revocable, message });
        } else {
            self.out.push_unplaced(Envelope { key, to, is_revocable, message });
        }
    }
}
