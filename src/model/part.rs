//! Which replaceable part of a peer is running, so that a panic can be laid at its door.

use std::cell::Cell;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Discovery,
    Policy,
    Selection,
    Rule,
}

thread_local! {
    static RUNNING: Cell<Option<Part>> = const { Cell::new(None) };
}

impl Part {
    /// Runs code of this part. A panic leaves it marked as running.
    #[inline]
    pub fn run<R>(self, code: impl FnOnce() -> R) -> R {
        let caller = RUNNING.replace(Some(self));
        let result = code();
        RUNNING.set(caller);
        result
    }

    /// After a panic on this thread: the innermost part that was running, if any was.
    pub fn take_running() -> Option<Self> {
        RUNNING.take()
    }
}
