//! The blocks that one cache holds.

use super::slots::{PageTable, Slots};
use crate::model::{BlockId, BlockSet, Capacity, Size, SmallMap, TitleId};

/// A cached block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Which block it is.
    pub block: BlockId,
    /// Its size.
    pub size: Size,
    /// A small number that no other cached block has, for a policy to index its own vectors by.
    /// It is given to another block once this one has been removed.
    pub slot: usize,
}

#[derive(Debug, Default)]
struct Holding {
    blocks: BlockSet,
    pages: PageTable,
}

/// The blocks that one cache holds.
#[derive(Debug)]
pub struct Store {
    capacity: Capacity,
    bytes: u64,
    count: usize,
    titles: SmallMap<TitleId, Holding>,
    slots: Slots,
}

impl Store {
    pub(crate) fn new(capacity: Capacity) -> Self {
        Self::with_pages(capacity, 1)
    }

    pub(super) fn with_pages(capacity: Capacity, page: u32) -> Self {
        Self { capacity, bytes: 0, count: 0, titles: SmallMap::default(), slots: Slots::new(page) }
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.count
    }

    /// Whether there is no block.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether a block is here.
    pub fn contains(&self, block: BlockId) -> bool {
        self.blocks_of(block.title).is_some_and(|blocks| blocks.contains(block.index))
    }

    /// A block's entry, if it is here.
    pub fn get(&self, block: BlockId) -> Option<Entry> {
        let holding = self.titles.get(block.title).filter(|holding| holding.blocks.contains(block.index))?;
        self.entry(self.slots.slot_for(&holding.pages, block.index)?)
    }

    /// The slot that a block has, or would get if that is known already.
    #[inline]
    pub(super) fn slot_for(&self, block: BlockId) -> Option<usize> {
        self.slots.slot_for(&self.titles.get(block.title)?.pages, block.index)
    }

    #[inline]
    pub(super) fn entry(&self, slot: usize) -> Option<Entry> {
        self.slots.get(slot).map(|(block, size)| Entry { block, size, slot })
    }

    /// The blocks held of one title, unless there is none.
    pub fn blocks_of(&self, title: TitleId) -> Option<&BlockSet> {
        self.titles.get(title).map(|holding| &holding.blocks)
    }

    /// Every title of which a block is here, in an order that is the same in every run of a seed.
    pub fn titles(&self) -> impl ExactSizeIterator<Item = (TitleId, &BlockSet)> + Clone {
        self.titles.entries().iter().map(|(title, holding)| (*title, &holding.blocks))
    }

    /// Every block, title by title.
    pub fn blocks(&self) -> impl Iterator<Item = BlockId> + Clone {
        self.titles().flat_map(|(title, blocks)| blocks.iter().map(move |index| title.block(index)))
    }

    /// The entry in a slot.
    ///
    /// # Panics
    /// If no cached block has that slot.
    pub fn in_slot(&self, slot: usize) -> Entry {
        self.entry(slot).unwrap_or_else(|| panic!("it named slot {slot}, which holds no block"))
    }

    pub(crate) fn capacity(&self) -> Capacity {
        self.capacity
    }

    /// The capacity, in bytes or in blocks as it was given.
    pub fn limit(&self) -> u64 {
        match self.capacity {
            Capacity::Bytes(size) => size.bytes(),
            Capacity::Blocks(blocks) => blocks,
        }
    }

    /// What a block takes of [`Self::limit`].
    pub fn weight(&self, size: Size) -> u64 {
        if matches!(self.capacity, Capacity::Bytes(_)) { size.bytes() } else { 1 }
    }

    /// What all blocks take of [`Self::limit`].
    pub fn used(&self) -> u64 {
        if matches!(self.capacity, Capacity::Bytes(_)) { self.bytes } else { self.len() as u64 }
    }

    pub(crate) fn could_hold(&self, size: Size) -> bool {
        self.weight(size) <= self.limit()
    }

    /// Whether a block of this size would fit, with nothing evicted.
    pub fn has_room_for(&self, size: Size) -> bool {
        self.used() + self.weight(size) <= self.limit()
    }

    #[inline]
    pub(crate) fn prefetch_titles(&self) {
        self.titles.prefetch();
    }

    #[inline]
    pub(super) fn prefetch_title(&self, title: TitleId, depth: usize) {
        self.titles.prefetch_key(title, depth);
    }

    #[inline]
    pub(super) fn prefetch_slot(&self, slot: Option<usize>) {
        match slot {
            Some(slot) => self.slots.prefetch(slot),
            None => self.slots.prefetch_free(),
        }
    }

    /// Adds a block that is not here.
    pub(super) fn insert(&mut self, block: BlockId, size: Size) -> Entry {
        let known = self.titles.position(block.title);
        let position = known.unwrap_or_else(|| self.titles.push(block.title, Holding::default()));
        let holding = self.titles.at_mut(position);
        holding.blocks.insert(block.index);
        self.bytes += size.bytes();
        self.count += 1;
        Entry { block, size, slot: self.slots.insert(&mut holding.pages, block, size) }
    }

    pub(super) fn remove(&mut self, block: BlockId) -> Option<Entry> {
        let position = self.titles.position(block.title)?;
        let holding = self.titles.at_mut(position);
        let slot = self.slots.slot_for(&holding.pages, block.index)?;
        let (_, size) = self.slots.get(slot)?;
        self.slots.remove(&mut holding.pages, slot);
        holding.blocks.remove(block.index);
        if holding.blocks.is_empty() {
            self.titles.remove_at(position);
        }
        self.bytes -= size.bytes();
        self.count -= 1;
        Some(Entry { block, size, slot })
    }
}

#[cfg(test)]
proptest::proptest! {
    #![proptest_config(crate::seeded_cases(64))]

    #[test]
    fn each_block_has_its_size_and_a_slot_of_its_own_with_pages_of_either_size(
        steps in proptest::collection::vec((0..12_u32, 0..400_u32, 1..40_u32, 1..3_u64), 0..60),
        page in proptest::sample::select(&[1, super::slots::LARGE_PAGE]),
    ) {
        let mut store = Store::with_pages(Capacity::Blocks(u64::MAX), page);
        let mut plain = std::collections::BTreeMap::new();
        let mut most_at_once = 0;
        for (title, first, count, bytes) in steps {
            for block in (first..first + count).map(|index| TitleId(title % 3 * title).block(index)) {
                assert_eq!(store.get(block), plain.get(&block).copied());
                match plain.remove(&block) {
                    Some(entry) => assert_eq!(store.remove(block), Some(entry)),
                    None => _ = plain.insert(block, store.insert(block, Size::from_bytes(bytes))),
                }
                most_at_once = most_at_once.max(plain.len());
            }
            assert!(plain.values().all(|entry| store.in_slot(entry.slot) == *entry));
            assert!(page > 1 || plain.values().all(|entry| entry.slot < most_at_once));
            assert_eq!((store.len(), store.blocks().count()), (plain.len(), plain.len()));
        }
    }
}
