//! Which block is in which slot of a cache.
//!
//! Slots are given out by the *page*, which is for consecutive blocks of one title. With pages of one
//! slot, a cache uses no more slots than it has had blocks at once. With larger ones, it needs next to no
//! memory for a single block.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model::{BlockId, Size, prefetch, prefetch_line};

const ABSENT: u32 = u32::MAX;

/// The slots of a large page: one for each bit of its masks.
pub const LARGE_PAGE: u32 = u32::BITS;

#[derive(Clone, Copy, Debug)]
struct SlotPage {
    /// The block that its first slot is for.
    first: BlockId,
    /// The size of its blocks, but for those that are `odd`.
    bytes: u32,
    /// A bit for each slot.
    held: u32,
    odd: u32,
}

/// The pages of one title.
#[derive(Debug, Default)]
pub struct PageTable {
    /// How many pages' worth of blocks come before the first of `pages`.
    skipped: u32,
    pages: SmallVec<[u32; 8]>,
}

impl PageTable {
    #[inline]
    fn get(&self, position: u32) -> Option<u32> {
        self.pages.get(position.wrapping_sub(self.skipped) as usize).copied().filter(|&page| page != ABSENT)
    }

    fn set(&mut self, position: u32, page: u32) {
        if position >= self.skipped + self.pages.capacity() as u32 {
            self.drop_leading();
        }
        if self.pages.is_empty() {
            self.skipped = position;
        } else if position < self.skipped {
            // Twice as far, or a title that fills from its end would be moved for each page.
            let skipped = position.saturating_sub(self.pages.len() as u32 - 1);
            self.pages.insert_many(0, (skipped..self.skipped).map(|_| ABSENT));
            self.skipped = skipped;
        }
        let position = (position - self.skipped) as usize;
        if self.pages.len() <= position {
            self.pages.resize(position + 1, ABSENT);
        }
        self.pages[position] = page;
    }

    fn clear(&mut self, position: u32) {
        self.pages[(position - self.skipped) as usize] = ABSENT;
    }

    /// Drops the empty pages at its start, which a live title leaves behind, if they are half of all.
    fn drop_leading(&mut self) {
        let empty = self.pages.iter().take_while(|&&page| page == ABSENT).count();
        if 2 * empty >= self.pages.len() {
            self.pages.drain(..empty);
            self.skipped += empty as u32;
        }
    }
}

#[derive(Debug)]
pub struct Slots {
    /// A page has 2 to this power.
    shift: u32,
    pages: Vec<SlotPage>,
    /// The page that was freed last. A free page has the one before it in its `bytes`.
    free: u32,
    /// By slot. Most titles have blocks of one size.
    odd_bytes: Option<Box<FxHashMap<usize, u32>>>,
}

impl Slots {
    /// `page` is 1 or [`LARGE_PAGE`].
    pub fn new(page: u32) -> Self {
        Self { shift: page.ilog2(), pages: Vec::new(), free: ABSENT, odd_bytes: None }
    }

    /// The slot that a block has or would get, if it has a page.
    #[inline]
    pub fn slot_for(&self, table: &PageTable, index: u32) -> Option<usize> {
        let page = table.get(index >> self.shift)? as usize;
        Some(page << self.shift | self.offset(index as usize) as usize)
    }

    #[inline]
    fn offset(&self, slot: usize) -> u32 {
        slot as u32 & ((1 << self.shift) - 1)
    }

    #[inline]
    pub fn get(&self, slot: usize) -> Option<(BlockId, Size)> {
        let offset = self.offset(slot);
        let page = self.pages.get(slot >> self.shift).filter(|page| page.held & 1 << offset != 0)?;
        let bytes = if page.odd & 1 << offset == 0 { page.bytes } else { self.odd_bytes.as_ref()?[&slot] };
        Some((page.first.title.block(page.first.index + offset), Size::from_bytes(bytes.into())))
    }

    #[inline]
    pub fn prefetch(&self, slot: usize) {
        if let Some(page) = self.pages.get(slot >> self.shift) {
            prefetch(page);
        }
    }

    /// Has the processor load where a new page would go.
    #[inline]
    pub fn prefetch_free(&self) {
        prefetch_line(self.pages.as_ptr().wrapping_add((self.free as usize).min(self.pages.len())));
    }

    /// Gives a slot to a block that has none.
    pub fn insert(&mut self, table: &mut PageTable, block: BlockId, size: Size) -> usize {
        let bytes = u32::try_from(size.bytes()).expect("a block is under 4 GiB");
        let offset = self.offset(block.index as usize);
        let position = block.index >> self.shift;
        let number = table.get(position).unwrap_or_else(|| {
            let first = block.title.block(block.index - offset);
            let number = self.add_page(SlotPage { first, bytes, held: 0, odd: 0 });
            table.set(position, number);
            number
        }) as usize;
        let slot = number << self.shift | offset as usize;
        let page = &mut self.pages[number];
        page.held |= 1 << offset;
        if bytes != page.bytes {
            page.odd |= 1 << offset;
            self.odd_bytes.get_or_insert_default().insert(slot, bytes);
        }
        slot
    }

    fn add_page(&mut self, page: SlotPage) -> u32 {
        if self.free == ABSENT {
            self.pages.push(page);
            return self.pages.len() as u32 - 1;
        }
        let next_free = std::mem::replace(&mut self.pages[self.free as usize], page).bytes;
        std::mem::replace(&mut self.free, next_free)
    }

    /// Frees a slot that has a block.
    pub fn remove(&mut self, table: &mut PageTable, slot: usize) {
        let bit = 1 << self.offset(slot);
        let number = slot >> self.shift;
        let page = &mut self.pages[number];
        if let Some(odd_bytes) = self.odd_bytes.as_mut().filter(|_| page.odd & bit != 0) {
            odd_bytes.remove(&slot);
        }
        page.held &= !bit;
        page.odd &= !bit;
        if page.held == 0 {
            table.clear(page.first.index >> self.shift);
            page.bytes = std::mem::replace(&mut self.free, number as u32);
        }
    }
}

#[test]
fn a_window_that_slides_through_a_title_keeps_a_table_of_its_own_size() {
    let mut slots = Slots::new(1);
    let mut table = PageTable::default();
    for index in 0..10_000 {
        slots.insert(&mut table, crate::model::TitleId(0).block(index), Size::from_bytes(1));
        if let Some(oldest) = index.checked_sub(20) {
            let slot = slots.slot_for(&table, oldest).unwrap();
            assert_eq!(slots.get(slot).unwrap().0.index, oldest);
            slots.remove(&mut table, slot);
        }
    }
    assert!(table.pages.capacity() <= 64, "{}", table.pages.capacity());
}
