//! What a shard keeps of each task.

use std::task::Waker;

use crate::runtime::actor::Actor;

/// With a boxed node, it is one line of the processor's cache.
#[repr(align(64))]
pub struct TaskState<N> {
    pub waker: Option<Waker>,
    pub actor: Actor<N>,
}
