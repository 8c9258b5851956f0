//! One node's task: it holds its messages and timers back until they are due, and sends straight
//! to its receivers.

use std::collections::{BinaryHeap, VecDeque};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Instant;

use dashmap::DashMap;
use tokio::sync::{mpsc, watch};

use super::control::ClockControl;
use super::inbox::{Inbox, MAILBOX_CAPACITY};
use super::lag::Lags;
use crate::model::{NodeId, Time};
use crate::runtime::actor::Actor;
use crate::runtime::envelope::Envelope;
use crate::runtime::failure::Failure;
use crate::runtime::node::{Node, NodeLimits, Outbox};

/// What the tasks and the engine have in common.
pub struct SharedClockState<M> {
    pub bounds: NodeLimits,
    pub inboxes: DashMap<NodeId, Arc<Inbox<M>>>,
    /// Messages that were sent or injected.
    pub sent: AtomicU64,
    /// Those of them that their receiver holds, and has allowed for in [`Inbox::earliest`].
    pub received: AtomicU64,
    pub lags: Mutex<Lags>,
}

impl<M> SharedClockState<M> {
    pub fn inbox(&self, node: NodeId) -> Arc<Inbox<M>> {
        Arc::clone(&self.inboxes.get(&node).expect("the sender checked the id"))
    }
}

pub struct NodeTask<N: Node> {
    actor: Arc<Mutex<Actor<N>>>,
    shared: Arc<SharedClockState<N::Message>>,
    control: watch::Receiver<ClockControl>,
    inbox: Arc<Inbox<N::Message>>,
    channel: mpsc::Receiver<Envelope<N::Message>>,
    /// Timers, and messages that are still in flight in emulated time.
    held: BinaryHeap<Envelope<N::Message>>,
    /// The backlog. While it is full, the channel is not read.
    due: BinaryHeap<Envelope<N::Message>>,
    /// What the latest event sent, until its receivers have room.
    unsent: VecDeque<Envelope<N::Message>>,
    /// Messages taken in that [`SharedClockState::received`] does not count yet.
    newly_received: u64,
    now: Time,
    pub events: u64,
}

impl<N: Node> NodeTask<N> {
    pub fn new(
        id: NodeId,
        actor: Arc<Mutex<Actor<N>>>,
        shared: Arc<SharedClockState<N::Message>>,
        control: watch::Receiver<ClockControl>,
    ) -> Self {
        let (inbox, channel) = Inbox::new();
        let inbox = Arc::new(inbox);
        shared.inboxes.insert(id, Arc::clone(&inbox));
        Self {
            actor,
            shared,
            control,
            inbox,
            channel,
            held: BinaryHeap::new(),
            due: BinaryHeap::new(),
            unsent: VecDeque::new(),
            newly_received: 0,
            now: Time::ZERO,
            events: 0,
        }
    }

    /// Runs until the node fails. No event is lost if the future is dropped.
    pub async fn run(&mut self) -> Box<Failure> {
        let mut had_turn = false;
        loop {
            let control = *self.control.borrow_and_update();
            self.take_in(control);
            if self.due.peek().is_none_or(|next| next.key.time >= control.horizon) {
                self.wait(control).await;
                had_turn = false;
            } else if had_turn {
                tokio::task::yield_now().await;
                had_turn = false;
            } else if let Some(envelope) = self.due.pop() {
                if let Err(failure) = self.handle(envelope, control) {
                    return failure;
                }
                self.send().await;
                // If many nodes loop, one should come to its limit soon, rather than all of them late.
                had_turn = !lock(&self.actor).may_be_looping(self.now);
            }
        }
    }

    /// Moves what has become due into the backlog, and reads the channel while that has room.
    fn take_in(&mut self, control: ClockControl) {
        for envelope in self.inbox.take_bypassed() {
            self.hold(envelope);
        }
        let now = Instant::now();
        loop {
            while self.held.peek().is_some_and(|next| control.is_due(next.key.time, now)) {
                self.due.extend(self.held.pop());
            }
            if self.due.len() >= MAILBOX_CAPACITY {
                break;
            }
            let Ok(envelope) = self.channel.try_recv() else { break };
            self.hold(envelope);
        }
        let next = self.due.peek().or(self.held.peek());
        self.inbox.set_earliest(next.map_or(Time::NEVER, |next| next.key.time));
        if self.newly_received > 0 {
            self.shared.received.fetch_add(std::mem::take(&mut self.newly_received), SeqCst);
        }
    }

    fn hold(&mut self, message: Envelope<N::Message>) {
        self.held.push(message);
        self.newly_received += 1;
    }

    /// Waits until there may be something to do.
    async fn wait(&mut self, control: ClockControl) {
        let next = self.inbox.earliest();
        let next_event = async {
            if next == Time::NEVER {
                return std::future::pending().await;
            }
            match control.epoch.map(|epoch| epoch.instant_of(next)) {
                Some(due) if next < control.horizon || due > Instant::now() => {
                    tokio::time::sleep_until(due.into()).await;
                }
                // Only a node that has come up against the horizon is woken when that moves.
                _ if self.control.changed().await.is_ok() => {}
                _ => std::future::pending().await,
            }
        };
        tokio::select! {
            biased;
            Some(envelope) = self.channel.recv() => self.hold(envelope),
            () = self.inbox.wake.notified() => {}
            () = next_event => {}
        }
    }

    fn handle(
        &mut self,
        mut envelope: Envelope<N::Message>,
        control: ClockControl,
    ) -> Result<(), Box<Failure>> {
        if envelope.is_revocable && lock(&self.actor).has_revoked(&envelope) {
            return Ok(());
        }
        if let Some(epoch) = control.epoch {
            let lag = epoch.instant_of(envelope.key.time).elapsed();
            lock(&self.shared.lags).record(lag, epoch.speed);
        }
        // Time comes from the schedule, so that lateness does not add up; but it never runs backwards.
        self.now = self.now.max(envelope.key.time);
        envelope.key.time = self.now;
        self.events += 1;
        let me = envelope.to;
        let mut sent = Vec::new();
        lock(&self.actor).deliver(envelope, self.shared.bounds, Outbox::List(&mut sent))?;
        self.held.extend(sent.extract_if(.., |envelope| envelope.to == me));
        if !sent.is_empty() {
            self.shared.sent.fetch_add(sent.len() as u64, SeqCst);
            self.unsent = sent.into();
        }
        Ok(())
    }

    async fn send(&mut self) {
        while let Some(to) = self.unsent.front().map(|envelope| envelope.to) {
            let receiver = self.shared.inbox(to);
            let permit = receiver.reserve(&self.inbox).await;
            let envelope = self.unsent.pop_front().expect("it was there before the wait");
            match permit {
                Some(permit) => permit.send(envelope),
                None => receiver.bypass(envelope),
            }
        }
    }

    /// Every event that is with this task. The other tasks must have ended.
    pub fn into_pending(mut self) -> impl Iterator<Item = Envelope<N::Message>> {
        let bypassed = self.inbox.take_bypassed();
        let in_channel = std::iter::from_fn(move || self.channel.try_recv().ok());
        self.held.into_iter().chain(self.due).chain(self.unsent).chain(bypassed).chain(in_channel)
    }
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("a node's panic is caught inside its lock")
}
