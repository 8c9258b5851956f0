//! Blocks that a view has fetched at one rung, and will not play unless it comes back to that rung.

use crate::fetch::fetcher::Fetcher;
use crate::fetch::io::{Books, ViewIo};
use crate::model::BlockSet;

/// They were counted when they arrived. So they must not count again as hits in the peer's own cache, or
/// a view that goes back and forth between two rungs would raise the offload.
#[derive(Default)]
pub struct SetAside {
    /// By rung. Most views never have any.
    blocks: Vec<BlockSet>,
}

impl SetAside {
    pub fn is_unused(&self) -> bool {
        self.blocks.is_empty()
    }

    /// Takes the blocks from `index` on out of the buffer.
    pub fn empty_from(&mut self, index: u32, fetcher: &mut Fetcher, io: &mut impl ViewIo) {
        fetcher.cancel_where(|transfer| transfer.index >= index, io);
        while fetcher.buffer.end() > index
            && let Some(block) = fetcher.buffer.pop_back()
        {
            io.ledger().opened -= i64::from(block.is_unsettled());
            if block.was_fetched() {
                let rung = usize::from(block.rung);
                self.blocks.resize_with(self.blocks.len().max(rung + 1), BlockSet::default);
                self.blocks[rung].insert(fetcher.buffer.end());
            }
        }
    }

    /// Wants every block before `horizon` at the current rung. One in the peer's own cache is not counted
    /// until the player takes it, since the rung may yet change.
    pub fn want_until(&mut self, horizon: u32, fetcher: &mut Fetcher, io: &mut impl ViewIo) {
        let rung = fetcher.buffer.rung();
        for index in fetcher.buffer.end()..horizon {
            let is_cached = io.store().contains(fetcher.block(index));
            let was_fetched = self.take(rung, index);
            if was_fetched && is_cached {
                fetcher.buffer.push_back_fetched(io.now());
                continue;
            } else if was_fetched {
                io.ledger().unplayed_bytes += fetcher.title.block_size(index).bytes();
            }
            let is_own = is_cached && fetcher.config.settings.own_copy;
            io.ledger().opened += i64::from(!is_own);
            fetcher.buffer.push_back(is_own);
        }
    }

    fn take(&mut self, rung: usize, index: u32) -> bool {
        let Some(blocks) = self.blocks.get_mut(rung).filter(|blocks| blocks.contains(index)) else {
            return false;
        };
        blocks.remove(index);
        true
    }

    /// Those before `end` will never play.
    pub fn write_off_before(&mut self, end: u32, fetcher: &Fetcher, books: &mut impl Books) {
        for (rung, blocks) in self.blocks.iter_mut().enumerate() {
            while let Some(index) = blocks.first().filter(|&index| index < end) {
                blocks.remove(index);
                books.ledger().unplayed_bytes +=
                    fetcher.config.catalog.block_size(fetcher.block_at(rung, index)).bytes();
            }
        }
    }
}
