//! A map for what most nodes have a handful of, and a few have thousands of.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use super::positions::Positions;
use super::prefetch;

/// So few keys are found sooner by looking at each than by their hash.
const FEW: usize = 8;

/// Its entries lie side by side, so that they can be prefetched. Their order depends only on what was
/// inserted and removed. Unlike an `IndexMap`, it has no hash table until it needs one.
#[derive(Debug)]
pub struct SmallMap<K, V> {
    entries: Vec<(K, V)>,
    positions: Option<Box<Positions>>,
}

/// The upper bits of a product are the well mixed ones.
#[inline(always)]
fn hash_of(key: impl Hash) -> u32 {
    (FxBuildHasher.hash_one(key).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

impl<K, V> Default for SmallMap<K, V> {
    fn default() -> Self {
        Self { entries: Vec::new(), positions: None }
    }
}

impl<K: Copy + Eq + Hash, V> SmallMap<K, V> {
    pub fn entries(&self) -> &[(K, V)] {
        &self.entries
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (K, &mut V)> {
        self.entries.iter_mut().map(|(key, value)| (*key, value))
    }

    /// Whether one more entry would make it grow.
    pub fn is_full(&self) -> bool {
        self.entries.len() == self.entries.capacity()
    }

    /// Has the processor load its entries, if they are few.
    #[inline]
    pub fn prefetch(&self) {
        if self.positions.is_none() {
            prefetch(self.entries());
        }
    }

    /// If they are many: at depth 1 where a key's entry is, and once that is loaded, at depth 2 the entry.
    #[inline]
    pub fn prefetch_key(&self, key: K, depth: usize) {
        let Some(positions) = &self.positions else { return };
        if depth == 1 {
            positions.prefetch(hash_of(key));
        } else if let Some(position) = positions.find(hash_of(key), |_| true) {
            prefetch(&self.entries[position]);
        }
    }

    #[inline]
    pub fn position(&self, key: K) -> Option<usize> {
        match &self.positions {
            None => self.entries.iter().position(|(known, _)| *known == key),
            Some(positions) => positions.find(hash_of(key), |position| self.entries[position].0 == key),
        }
    }

    #[inline]
    pub fn get(&self, key: K) -> Option<&V> {
        Some(&self.entries[self.position(key)?].1)
    }

    #[inline]
    pub fn get_mut(&mut self, key: K) -> Option<&mut V> {
        Some(self.at_mut(self.position(key)?))
    }

    #[inline]
    pub fn at_mut(&mut self, position: usize) -> &mut V {
        &mut self.entries[position].1
    }

    /// Adds a key that it does not have, and returns its position.
    pub fn push(&mut self, key: K, value: V) -> usize {
        let position = self.entries.len();
        if position < FEW && self.is_full() {
            self.entries.reserve_exact(2);
        }
        self.entries.push((key, value));
        match &mut self.positions {
            Some(positions) if positions.has_room_for(position + 1) => {
                positions.insert(hash_of(key), position)
            }
            _ => self.index(),
        }
        position
    }

    /// The last entry takes its position.
    pub fn remove_at(&mut self, position: usize) -> V {
        let (key, value) = self.entries.swap_remove(position);
        if let Some(positions) = &mut self.positions {
            positions.remove(hash_of(key), position);
            if let Some(&(moved, _)) = self.entries.get(position) {
                positions.relocate(hash_of(moved), self.entries.len(), position);
            }
        }
        value
    }

    /// It leaves room for half as many again, so that a call whenever it [is full](Self::is_full) costs
    /// little for each entry.
    pub fn retain(&mut self, mut keep: impl FnMut(&V) -> bool) {
        self.entries.retain(|(_, value)| keep(value));
        self.entries.reserve_exact(self.entries.len() / 2);
        self.index();
    }

    fn index(&mut self) {
        let hashes = self.entries.iter().map(|(key, _)| hash_of(key));
        self.positions = (self.entries.len() > FEW).then(|| Box::new(Positions::of(hashes)));
    }
}

#[cfg(test)]
proptest::proptest! {
    #![proptest_config(crate::seeded_cases(64))]

    #[test]
    fn it_behaves_as_an_index_map(steps in proptest::collection::vec((0..20_u8, 0..60_u32), 0..400)) {
        let mut small = SmallMap::default();
        let mut plain = indexmap::IndexMap::new();
        for (value, (action, key)) in steps.into_iter().enumerate() {
            assert_eq!(small.get(key), plain.get(&key));
            match small.position(key) {
                _ if action == 0 => {
                    small.retain(|value| value % 3 > 0);
                    plain.retain(|_, value| *value % 3 > 0);
                }
                Some(position) => assert_eq!(Some(small.remove_at(position)), plain.swap_remove(&key)),
                None => assert_eq!(small.push(key, value), plain.insert_full(key, value).0),
            }
            assert_eq!(small.entries(), Vec::from_iter(plain.clone()));
        }
    }
}
