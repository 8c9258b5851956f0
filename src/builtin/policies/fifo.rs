//! First in, first out.

use super::queue::Queue;
use crate::plugin::{BlockId, Entry, Policy, PolicyContext};

#[derive(Default)]
pub struct Fifo {
    by_arrival: Queue,
}

impl Policy for Fifo {
    fn victim(&mut self, _: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        self.by_arrival.oldest().map(|slot| cx.store().in_slot(slot).block)
    }

    fn inserted(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        self.by_arrival.push(entry.slot);
    }

    fn removed(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        self.by_arrival.remove(entry.slot);
    }

    fn prefetch(&self, slot: Option<usize>) {
        self.by_arrival.prefetch(slot);
    }

    fn likely_victim(&self, after: Option<usize>) -> Option<usize> {
        after.map_or(self.by_arrival.oldest(), |slot| self.by_arrival.after(slot))
    }
}

#[test]
fn use_does_not_save_the_oldest_block() {
    assert_eq!(crate::cache::testing::left_after(Fifo::default(), 3, &[1, 2, 3, 1, 4]), [2, 3, 4]);
}
