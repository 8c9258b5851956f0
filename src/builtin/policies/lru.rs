//! Least recently used, where playing and uploading both count as use.

use super::queue::Queue;
use crate::plugin::{BlockId, Entry, Policy, PolicyContext, Use};

#[derive(Default)]
pub struct Lru {
    by_last_use: Queue,
}

impl Policy for Lru {
    fn victim(&mut self, _: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        Some(cx.store().in_slot(self.by_last_use.oldest()?).block)
    }

    fn inserted(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        self.by_last_use.push(entry.slot);
    }

    fn used(&mut self, entry: Entry, _: Use, _: &mut PolicyContext<'_>) {
        self.by_last_use.renew(entry.slot);
    }

    fn removed(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        self.by_last_use.remove(entry.slot);
    }

    fn prefetch(&self, slot: Option<usize>) {
        self.by_last_use.prefetch(slot);
    }

    fn likely_victim(&self, after: Option<usize>) -> Option<usize> {
        after.map_or(self.by_last_use.oldest(), |slot| self.by_last_use.after(slot))
    }
}

#[test]
fn the_block_unused_for_longest_goes() {
    assert_eq!(crate::cache::testing::left_after(Lru::default(), 3, &[1, 2, 3, 1, 4]), [1, 3, 4]);
}
