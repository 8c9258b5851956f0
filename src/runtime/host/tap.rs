//! The last few control messages of a node that somebody is watching.

use std::collections::VecDeque;

use crate::model::{NodeId, Time};

const REMEMBERED: usize = 12;

/// A control message that was sent or received.
#[derive(Clone, Copy, Debug)]
pub struct Passage {
    pub time: Time,
    pub sent: bool,
    /// The node at the other end.
    pub other: NodeId,
    pub kind: &'static str,
}

#[derive(Debug, Default)]
pub struct Tap(VecDeque<Passage>);

impl Tap {
    pub(super) fn note(&mut self, passage: Passage) {
        self.0.truncate(REMEMBERED - 1);
        self.0.push_front(passage);
    }

    pub fn latest_first(&self) -> impl Iterator<Item = &Passage> {
        self.0.iter()
    }
}
