//! Where the entries of a list are, by their hashes: a hash table with linear probing.
//!
//! Unlike hashbrown's, a look-up needs one line of the processor's cache, and that can be prefetched.

use super::prefetch_line;

const EMPTY: u32 = u32::MAX;

#[derive(Clone, Copy, Debug)]
struct HashedPosition {
    hash: u32,
    position: u32,
}

#[derive(Debug)]
pub struct Positions {
    /// A power of two of them, of which at most two thirds are taken.
    cells: Box<[HashedPosition]>,
}

impl Positions {
    /// With the hash of each entry, in order.
    pub fn of(hashes: impl ExactSizeIterator<Item = u32>) -> Self {
        let count = (hashes.len() * 3 / 2 + 2).next_power_of_two();
        let mut positions = Self { cells: vec![HashedPosition { hash: 0, position: EMPTY }; count].into() };
        for (position, hash) in hashes.enumerate() {
            positions.insert(hash, position);
        }
        positions
    }

    pub fn has_room_for(&self, entries: usize) -> bool {
        entries * 3 <= self.cells.len() * 2
    }

    #[inline(always)]
    fn wrap(&self, cell: usize) -> usize {
        cell & (self.cells.len() - 1)
    }

    /// The first cell from the hash's own on that is empty or `matches`.
    #[inline(always)]
    fn probe(&self, hash: u32, matches: impl Fn(HashedPosition) -> bool) -> usize {
        let mut cell = self.wrap(hash as usize);
        while self.cells[cell].position != EMPTY && !matches(self.cells[cell]) {
            cell = self.wrap(cell + 1);
        }
        cell
    }

    /// The first position with that hash which `matches`.
    #[inline(always)]
    pub fn find(&self, hash: u32, matches: impl Fn(usize) -> bool) -> Option<usize> {
        let cell = self.probe(hash, |cell| cell.hash == hash && matches(cell.position as usize));
        let position = self.cells[cell].position;
        (position != EMPTY).then_some(position as usize)
    }

    #[inline(always)]
    pub fn prefetch(&self, hash: u32) {
        prefetch_line(self.cells.as_ptr().wrapping_add(self.wrap(hash as usize)));
    }

    /// There must be [room](Self::has_room_for).
    pub fn insert(&mut self, hash: u32, position: usize) {
        self.cells[self.probe(hash, |_| false)] = HashedPosition { hash, position: position as u32 };
    }

    pub fn relocate(&mut self, hash: u32, from: usize, to: usize) {
        self.cells[self.probe(hash, |cell| cell.position as usize == from)].position = to as u32;
    }

    /// Later cells move up into the gap, as far as their hashes allow (Knuth's algorithm R).
    pub fn remove(&mut self, hash: u32, position: usize) {
        let mut gap = self.probe(hash, |cell| cell.position as usize == position);
        let mut next = self.wrap(gap + 1);
        while self.cells[next].position != EMPTY {
            let displaced = self.wrap(next.wrapping_sub(self.cells[next].hash as usize));
            if displaced >= self.wrap(next.wrapping_sub(gap)) {
                self.cells[gap] = self.cells[next];
                gap = next;
            }
            next = self.wrap(next + 1);
        }
        self.cells[gap].position = EMPTY;
    }
}
