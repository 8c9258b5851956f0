//! What a node is, and what it can do while it handles an event.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::Failure;
use super::envelope::{Envelope, Stamp};
use super::virtual_clock::Post;
use crate::model::{NodeId, Time};

/// The most events that wait in one mailbox. Further ones wait their turn; none is lost.
pub const MAILBOX: usize = 1024;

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
}

/// What every node of a run is held to.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    pub nodes: u32,
    pub least_latency: Time,
}

/// Takes what a node sends.
pub enum Outlet<'a, M> {
    List(&'a mut Vec<Envelope<M>>),
    /// Writing an event straight to its place is a tenth faster than going by way of a list.
    Post(&'a mut Post<M>),
}

/// A node's view of the run, while it handles one event.
pub struct Context<'a, M> {
    now: Time,
    me: NodeId,
    bounds: Bounds,
    sequence: &'a mut u64,
    out: Outlet<'a, M>,
}

impl<M> std::fmt::Debug for Context<'_, M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Context").field("now", &self.now).field("me", &self.me).finish_non_exhaustive()
    }
}

impl<M> Context<'_, M> {
    /// The emulated time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// This node.
    pub fn me(&self) -> NodeId {
        self.me
    }

    /// Sends a message that arrives after `delay`.
    ///
    /// # Panics
    /// If there is no such node, or `delay` is under the engine's least latency. The run then
    /// ends with a [`Failure`].
    #[inline]
    pub fn send(&mut self, to: NodeId, delay: Time, message: M) {
        let Bounds { nodes, least_latency } = self.bounds;
        assert!(to.0 < nodes, "sent to node {to}, but there are only {nodes}");
        assert!(
            delay >= least_latency,
            "sent with a delay of {delay}, under the least latency, {least_latency}"
        );
        self.post(to, self.now + delay, message);
    }

    /// Has `message` come back to this node at `time`, or at once if that has passed.
    pub fn set_timer(&mut self, time: Time, message: M) {
        self.post(self.me, time.max(self.now), message);
    }

    #[inline(always)]
    fn post(&mut self, to: NodeId, time: Time, message: M) {
        *self.sequence += 1;
        let envelope = Envelope { stamp: Stamp::new(time, Some(self.me), *self.sequence), to, message };
        match &mut self.out {
            Outlet::List(list) => list.push(envelope),
            Outlet::Post(post) => post.push(envelope),
        }
    }
}

/// A node, with what the runtime remembers about it.
#[derive(Debug)]
pub struct Resident<N> {
    pub node: N,
    pub digest: u64,
    sequence: u64,
}

impl<N: Node> Resident<N> {
    pub fn new(node: N) -> Self {
        Self { node, digest: 0, sequence: 0 }
    }

    /// Hands the node one event, and gives what it sends to `out`.
    #[inline]
    pub fn deliver(
        &mut self,
        Envelope { stamp, to, message }: Envelope<N::Message>,
        bounds: Bounds,
        out: Outlet<'_, N::Message>,
    ) -> Result<(), Failure> {
        set_now(stamp.time);
        self.digest = stamp.fold_into(self.digest);
        let mut cx = Context { now: stamp.time, me: to, bounds, sequence: &mut self.sequence, out };
        catch_unwind(AssertUnwindSafe(|| self.node.handle(stamp.sender(), message, &mut cx))).map_err(
            |panic| {
                let text = panic
                    .downcast_ref::<&str>()
                    .copied()
                    .or(panic.downcast_ref::<String>().map(String::as_str));
                Failure::Panic {
                    node: to,
                    time: stamp.time,
                    message: text.unwrap_or("no message").to_owned(),
                }
            },
        )
    }
}
