//! Bélády's rule (1966): drop the object whose next request is furthest off.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::cache::{Entry, Policy, PolicyContext, Use};
use crate::formats::Access;
use crate::model::BlockId;

/// When the object that is being requested will be requested next.
///
/// No peer can know that, so it comes past [`PolicyContext`] and not through it.
#[derive(Clone, Default)]
pub struct NextRequest(Arc<AtomicU64>);

impl NextRequest {
    pub fn set(&self, next: u64) {
        self.0.store(next, Ordering::Relaxed);
    }
}

pub struct Belady {
    next_request: NextRequest,
    by_next: BTreeSet<(u64, BlockId)>,
    next_by_slot: Vec<u64>,
}

impl Belady {
    pub fn new(next_request: NextRequest) -> Self {
        Self { next_request, by_next: BTreeSet::new(), next_by_slot: Vec::new() }
    }
}

impl Policy for Belady {
    fn victim(&mut self, _: BlockId, _: &mut PolicyContext<'_>) -> Option<BlockId> {
        self.by_next.last().map(|&(_, block)| block)
    }

    fn inserted(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        let next = self.next_request.0.load(Ordering::Relaxed);
        self.next_by_slot.resize(self.next_by_slot.len().max(entry.slot + 1), 0);
        self.next_by_slot[entry.slot] = next;
        self.by_next.insert((next, entry.block));
    }

    fn used(&mut self, entry: Entry, _: Use, cx: &mut PolicyContext<'_>) {
        self.removed(entry, cx);
        self.inserted(entry, cx);
    }

    fn removed(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        self.by_next.remove(&(self.next_by_slot[entry.slot], entry.block));
    }
}

/// Checks a trace's own positions of next requests, which count from 1, as it is read.
#[derive(Default)]
pub struct StatedFuture {
    next_by_object: Vec<u64>,
    requests: u64,
}

impl StatedFuture {
    pub fn comes_true(&mut self, batch: &[Access]) -> bool {
        for access in batch {
            self.requests += 1;
            match self.next_by_object.get_mut(access.object as usize) {
                Some(stated) if *stated != self.requests => return false,
                Some(stated) => *stated = access.next,
                None => self.next_by_object.push(access.next),
            }
        }
        true
    }
}

/// Gives each request the position of the next one for the same object.
pub fn look_ahead(trace: &mut [Access]) {
    let objects = trace.iter().map(|access| access.object as usize + 1).max().unwrap_or(0);
    let mut next = vec![Access::NEVER; objects];
    for (position, access) in trace.iter_mut().enumerate().rev() {
        access.next = std::mem::replace(&mut next[access.object as usize], position as u64);
    }
}
