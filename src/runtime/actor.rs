//! A node as both clocks run it: its events are counted, and its panics and loops are caught.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::envelope::Envelope;
use super::failure::Failure;
use super::node::{Context, Node, NodeLimits, Outbox, SHORT_TIMER, SendCount, set_now};
use crate::model::{NodeId, Time};

/// The size of the leaky bucket for short timers: a million of them.
const MOST_TIMER_DEBT: Time = Time::from_nanos(1_000_000 * SHORT_TIMER.as_nanos());

/// A node, with what the runtime remembers about it.
#[derive(Debug)]
pub struct Actor<N> {
    pub node: N,
    pub digest: u64,
    count: SendCount,
    /// A leaky bucket, as the time at which it will be empty. Each timer that sets a short timer
    /// adds [`SHORT_TIMER`]. Messages add nothing, so a busy server is not taken for a loop.
    timer_debt_until: Time,
}

/// Nodes and pending events, outside any task.
pub struct Suspended<N: Node> {
    pub actors: Vec<Actor<N>>,
    pub pending: Vec<Envelope<N::Message>>,
    pub events: u64,
}

impl<N: Node> Actor<N> {
    pub fn new(node: N) -> Self {
        Self { node, digest: 0, count: SendCount::default(), timer_debt_until: Time::ZERO }
    }

    /// Whether an event is a timer that the node has taken back. Once that is so, it stays so.
    #[inline]
    pub fn has_revoked(&self, envelope: &Envelope<N::Message>) -> bool {
        envelope.is_revocable && envelope.key.sequence() <= self.count.revoked
    }

    /// Hands the node one event, and gives what it sends to `out`.
    #[inline(always)]
    pub fn deliver(
        &mut self,
        Envelope { key, to, message, .. }: Envelope<N::Message>,
        bounds: NodeLimits,
        out: Outbox<'_, N::Message>,
    ) -> Result<(), Box<Failure>> {
        set_now(key.time);
        self.digest = key.fold_into(self.digest);
        let mut cx = Context::new(key.time, to, bounds, &mut self.count, out);
        if let Err(panic) =
            catch_unwind(AssertUnwindSafe(|| self.node.handle(key.sender(), message, &mut cx)))
        {
            return Err(self.panicked(to, key.time, &*panic));
        }
        if cx.has_set_short_timer && key.sender() == Some(to) {
            return self.count_short_timer(to, key.time);
        }
        Ok(())
    }

    /// As [`Node::prefetch`], which a user may have written too.
    #[inline(always)]
    pub fn prefetch<const DEPTH: usize>(&self, envelope: &Envelope<N::Message>) -> Result<(), Box<Failure>> {
        catch_unwind(AssertUnwindSafe(|| self.node.prefetch(envelope.key.sender(), &envelope.message, DEPTH)))
            .map_err(|panic| self.panicked(envelope.to, envelope.key.time, &*panic))
    }

    /// Likewise [`Node::kind_of`].
    #[inline(always)]
    pub fn kind_of(envelope: &Envelope<N::Message>) -> Result<u8, Box<Failure>> {
        catch_unwind(AssertUnwindSafe(|| N::kind_of(&envelope.message))).map_err(|panic| {
            let message = panic_message(&*panic).to_owned();
            Box::new(Failure::Panic { node: envelope.to, time: envelope.key.time, message, part: None })
        })
    }

    /// Whether the node is in a chain of short timers.
    pub fn may_be_looping(&self, now: Time) -> bool {
        self.timer_debt_until > now
    }

    #[cold]
    fn count_short_timer(&mut self, node: NodeId, time: Time) -> Result<(), Box<Failure>> {
        self.timer_debt_until = self.timer_debt_until.max(time) + SHORT_TIMER;
        if self.timer_debt_until - time > MOST_TIMER_DEBT {
            return Err(Box::new(Failure::Loop { node, time }));
        }
        Ok(())
    }

    #[cold]
    fn panicked(&self, node: NodeId, time: Time, panic: &(dyn Any + Send)) -> Box<Failure> {
        // The node is in no known state, so the question may make it panic again.
        let part = catch_unwind(AssertUnwindSafe(|| self.node.running_part())).unwrap_or_default();
        Box::new(Failure::Panic { node, time, message: panic_message(panic).to_owned(), part })
    }
}

pub fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let formatted = panic.downcast_ref::<String>().map(String::as_str);
    formatted.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
}
