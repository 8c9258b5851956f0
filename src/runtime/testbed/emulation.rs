//! An async protocol under way, and what it leaves.

use std::fmt;

use super::async_node::{AsyncNode, NodeSignal};
use super::coroutine::ForeignWake;
use crate::model::{NodeId, Size, Time};
use crate::network::Traffic;
use crate::runtime::engine::Engine;
use crate::runtime::failure::Failure;
use crate::runtime::host::{Delivery, Host};
use crate::runtime::real_clock::Lag;

/// A protocol that runs on every node of a [`Testbed`](super::Testbed).
///
/// It brings its own Tokio runtimes: from async code, use it inside `spawn_blocking`.
pub struct Emulation<M: Send + 'static, R: Send + 'static = ()> {
    pub(super) engine: Engine<Box<Host<AsyncNode<M, R>>>>,
    pub(super) foreign_wake: ForeignWake,
    /// Nodes start with the first step, so that a crash at time zero comes before that.
    pub(super) unstarted: std::ops::Range<u32>,
}

/// What an [`Emulation`] leaves.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observations<R> {
    /// What nodes gave to [`Socket::report`](super::Socket::report), in the order of time and node.
    pub reports: Vec<(Time, NodeId, R)>,
    /// Messages sent.
    pub messages_sent: u64,
    /// Those of them that were lost, met a full queue, or found nobody to read them.
    pub messages_dropped: u64,
    /// The bytes that left their senders in transfers that have ended, whole or not.
    pub transferred: Size,
    /// A hash of the time, sender and receiver of every event handled.
    pub digest: u64,
    /// On the real clock, how late events were handled, in emulated time.
    pub emulated_lag: Option<Lag>,
}

impl<M: Send + 'static, R: Send + 'static> Emulation<M, R> {
    /// Has a node crash at `time`: its future is dropped, its transfers stop, and nobody is told.
    /// A node that crashes at time zero does not start, and so can join later.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn crash(&mut self, time: Time, node: NodeId) {
        self.signal(time, node, NodeSignal::Crash);
    }

    /// Has a node run the protocol from its beginning at `time`. If it is online then, it crashes first.
    ///
    /// # Panics
    /// If there is no such node.
    pub fn restart(&mut self, time: Time, node: NodeId) {
        self.signal(time, node, NodeSignal::Restart);
    }

    fn signal(&mut self, time: Time, node: NodeId, signal: NodeSignal) {
        self.engine.inject(time, node, Delivery::Signal(None, signal));
    }

    /// Handles every event before `until`; with [`Time::NEVER`], until none is left.
    ///
    /// # Errors
    /// If a node panics, loops at one instant, or uses what does not follow emulated time. The
    /// emulation is then good only for dropping.
    pub fn run_until(&mut self, until: Time) -> Result<(), Failure> {
        for node in std::mem::take(&mut self.unstarted) {
            self.signal(Time::ZERO, NodeId(node), NodeSignal::Start);
        }
        while self.engine.now() < until {
            self.engine.step(until)?;
            if let Some(&(node, time)) = self.foreign_wake.get() {
                return Err(Failure::ForeignWake { node, time });
            }
        }
        Ok(())
    }

    /// Drops every node's future, and gathers the reports.
    pub fn finish(self) -> Observations<R> {
        let finished = self.engine.finish();
        let mut reports = Vec::new();
        let mut traffic = Traffic::default();
        let mut discarded = 0;
        for (node, host) in (0..).map(NodeId).zip(finished.nodes) {
            traffic.add(&host.interface.traffic);
            discarded += host.protocol.discarded;
            reports.extend(host.protocol.reports.into_iter().map(|(time, report)| (time, node, report)));
        }
        reports.sort_by_key(|&(time, node, _)| (time, node));
        Observations {
            reports,
            messages_sent: traffic.sent.iter().map(|(_, count)| count).sum(),
            messages_dropped: traffic.dropped.iter().sum::<u64>() + discarded,
            transferred: Size::from_bytes(traffic.uploaded_bytes),
            digest: finished.digest,
            emulated_lag: finished.emulated_lag,
        }
    }
}

impl<M: Send + 'static, R: Send + 'static> fmt::Debug for Emulation<M, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Emulation").field("engine", &self.engine).finish_non_exhaustive()
    }
}
