//! A message on its way, and the order in which messages are handled.

use std::cmp::Ordering;
use std::num::NonZeroU64;

use crate::model::{NodeId, Time};

/// A node handles its events in the order of their keys, whatever thread each came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct EventKey {
    pub time: Time,
    /// The sender's number plus one; 0 for what was injected, which thus comes first.
    sender: u32,
    /// Counted from 1, which makes an `Option` of an envelope no larger.
    sequence: NonZeroU64,
}

impl EventKey {
    pub fn new(time: Time, sender: Option<NodeId>, sequence: u64) -> Self {
        let sequence = NonZeroU64::new(sequence).unwrap_or(NonZeroU64::MIN);
        Self { time, sender: sender.map_or(0, |node| node.0 + 1), sequence }
    }

    pub fn sender(self) -> Option<NodeId> {
        self.sender.checked_sub(1).map(NodeId)
    }

    pub fn sequence(self) -> u64 {
        self.sequence.get()
    }

    /// Folds the key into a running digest.
    pub fn fold_into(self, digest: u64) -> u64 {
        fold(fold(digest, self.time.as_nanos()), u64::from(self.sender).rotate_left(40) ^ self.sequence.get())
    }
}

/// One step of a digest that depends on order.
pub fn fold(digest: u64, word: u64) -> u64 {
    (digest.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

/// A message with its key and receiver. In a `BinaryHeap` the earliest comes out first.
#[derive(Debug)]
pub struct Envelope<M> {
    pub key: EventKey,
    pub to: NodeId,
    /// Whether it is a timer that its node can take back.
    pub is_revocable: bool,
    pub message: M,
}

impl<M> Envelope<M> {
    pub fn new(key: EventKey, to: NodeId, message: M) -> Self {
        Self { key, to, is_revocable: false, message }
    }
}

impl<M> Ord for Envelope<M> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl<M> PartialOrd for Envelope<M> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<M> PartialEq for Envelope<M> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl<M> Eq for Envelope<M> {}
