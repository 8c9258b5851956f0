//! The thread of a shard other than the first.
//!
//! It lasts as long as its shard does. A thread that ends leaves its memory to the others, which costs a
//! large run a tenth of its time if it happens at each step.

use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::thread::{Builder, JoinHandle};

use tracing::Dispatch;

use super::shard::Shard;
use super::step::{ShardStep, StepLimits};
use crate::runtime::node::Node;

/// The lock lets an engine be shared, and stay safe across a panic. It is never contended.
pub struct Worker(Mutex<Option<WorkerThread>>);

struct WorkerThread {
    orders: Sender<(StepLimits, Dispatch)>,
    steps: Receiver<ShardStep>,
    thread: JoinHandle<()>,
}

impl Worker {
    pub fn start<N: Node>(shard: Arc<Shard<N>>) -> std::io::Result<Self> {
        let (orders, ordered) = channel();
        let (taken, steps) = channel();
        let thread = Builder::new().spawn(move || {
            for (limits, subscriber) in ordered {
                _ = taken.send(tracing::dispatcher::with_default(&subscriber, || shard.run(limits)));
            }
        })?;
        Ok(Self(Mutex::new(Some(WorkerThread { orders, steps, thread }))))
    }

    fn thread(&mut self) -> &mut Option<WorkerThread> {
        self.0.get_mut().expect("it is never locked")
    }

    /// The step is traced by the caller's subscriber.
    pub fn begin_step(&mut self, limits: StepLimits) {
        let order = (limits, tracing::dispatcher::get_default(Clone::clone));
        self.thread().as_ref().and_then(|it| it.orders.send(order).ok()).expect("a node's panic is caught");
    }

    pub fn finish_step(&mut self) -> ShardStep {
        self.thread().as_ref().and_then(|it| it.steps.recv().ok()).expect("a node's panic is caught")
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        // While the caller panics, the thread may be waiting for it at the barrier.
        if let Some(WorkerThread { orders, thread, .. }) =
            self.thread().take().filter(|_| !std::thread::panicking())
        {
            drop(orders);
            _ = thread.join();
        }
    }
}
