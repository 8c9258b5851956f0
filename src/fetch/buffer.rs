//! The blocks between a view's playhead and the end of its buffer.

use std::collections::VecDeque;

use super::player::Progress;
use crate::metrics::Reason;
use crate::model::{BlockSet, Time, prefetch};

/// What has been tried for one block.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Attempts {
    /// Requests to peers that went unanswered, broke off or were too slow.
    pub peer_failures: u8,
    /// The same, of requests to the origin.
    pub origin_failures: u8,
    /// Whether it has been taken from a slow origin, for a peer to send.
    pub left_origin: bool,
}

#[derive(Debug)]
pub struct BufferedBlock {
    pub progress: Progress,
    /// Why it would now go to the origin.
    pub reason: Reason,
    /// Whether more holders were looked for, for its sake.
    pub searched: bool,
    pub attempts: Attempts,
    pub first_requested: Option<Time>,
    pub rung: u8,
}

impl BufferedBlock {
    fn new(is_cached: bool, rung: u8) -> Self {
        Self {
            progress: if is_cached { Progress::Here } else { Progress::Awaited },
            reason: Reason::NoHolder,
            searched: false,
            attempts: Attempts::default(),
            first_requested: None,
            rung,
        }
    }

    /// Whether it is here, and not from the peer's own cache.
    pub fn was_fetched(&self) -> bool {
        self.progress == Progress::Here && self.first_requested.is_some()
    }

    pub fn is_unsettled(&self) -> bool {
        matches!(self.progress, Progress::Awaited | Progress::Arriving)
    }
}

#[derive(Debug)]
pub struct Buffer {
    /// The index of the first of `blocks`.
    first: u32,
    /// That of the blocks that are added, and of all that are unsettled.
    rung: u8,
    blocks: VecDeque<BufferedBlock>,
    /// Those that are neither settled nor requested.
    missing: BlockSet,
}

impl Buffer {
    pub fn new(first: u32, rung: usize) -> Self {
        Self { first, rung: rung as u8, blocks: VecDeque::new(), missing: BlockSet::default() }
    }

    /// Moves an empty buffer.
    pub fn restart_at(&mut self, first: u32) {
        *self = Self::new(first, self.rung());
    }

    pub fn rung(&self) -> usize {
        self.rung.into()
    }

    /// Gives its blocks, which are all settled, to the empty buffer of another rung.
    pub fn hand_over(&mut self, next: &mut Self) {
        next.first = self.first;
        next.blocks = std::mem::take(&mut self.blocks);
    }

    pub fn prefetch(&self) {
        for block in [self.blocks.front(), self.blocks.back()].into_iter().flatten() {
            prefetch(block);
        }
    }

    /// The block at the playhead.
    pub fn first(&self) -> u32 {
        self.first
    }

    /// The first block beyond it.
    pub fn end(&self) -> u32 {
        self.first + self.blocks.len() as u32
    }

    pub fn missing(&self) -> &BlockSet {
        &self.missing
    }

    /// Of the block so many ahead of the playhead.
    pub fn progress(&self, ahead: usize) -> Progress {
        self.blocks.get(ahead).map_or(Progress::Awaited, |block| block.progress)
    }

    pub fn get(&self, index: u32) -> &BufferedBlock {
        &self.blocks[self.position(index)]
    }

    pub fn get_mut(&mut self, index: u32) -> &mut BufferedBlock {
        let position = self.position(index);
        &mut self.blocks[position]
    }

    fn position(&self, index: u32) -> usize {
        assert!((self.first..self.end()).contains(&index), "block {index} is not in the view's buffer");
        (index - self.first) as usize
    }

    pub fn push_back(&mut self, is_cached: bool) {
        if !is_cached {
            self.missing.insert(self.end());
        }
        self.blocks.push_back(BufferedBlock::new(is_cached, self.rung));
    }

    /// Adds a block that the view has fetched before.
    pub fn push_back_fetched(&mut self, now: Time) {
        self.blocks
            .push_back(BufferedBlock { first_requested: Some(now), ..BufferedBlock::new(true, self.rung) });
    }

    pub fn pop_back(&mut self) -> Option<BufferedBlock> {
        let block = self.blocks.pop_back()?;
        if block.is_unsettled() {
            self.missing.remove(self.end());
        }
        Some(block)
    }

    pub fn push_front(&mut self, is_cached: bool) {
        self.first -= 1;
        if !is_cached {
            self.missing.insert(self.first);
        }
        self.blocks.push_front(BufferedBlock::new(is_cached, self.rung));
    }

    pub fn pop_front(&mut self) -> Option<BufferedBlock> {
        let block = self.blocks.pop_front()?;
        if block.is_unsettled() {
            self.missing.remove(self.first);
        }
        self.first += 1;
        Some(block)
    }

    /// A missing block has been requested.
    pub fn mark_requested(&mut self, index: u32, now: Time) {
        self.missing.remove(index);
        self.get_mut(index).first_requested.get_or_insert(now);
    }

    /// Its request has come to nothing.
    pub fn mark_missing(&mut self, index: u32) {
        self.missing.insert(index);
        self.get_mut(index).progress = Progress::Awaited;
    }

    pub fn mark_lost(&mut self, index: u32) {
        self.missing.remove(index);
        self.get_mut(index).progress = Progress::Lost;
    }
}
