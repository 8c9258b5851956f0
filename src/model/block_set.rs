//! A set of one title's blocks.

use std::ops::Range;

use smallvec::SmallVec;

/// Some blocks of one title, kept as runs, since peers mostly hold consecutive blocks.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct BlockSet {
    /// Half-open, in order, and never touching.
    runs: SmallVec<[(u32, u32); 2]>,
}

/// `SmallVec`'s own takes the runs one at a time, and is several times as slow.
impl Clone for BlockSet {
    #[inline]
    fn clone(&self) -> Self {
        match self.runs[..] {
            [] => Self::default(),
            [run] => Self { runs: SmallVec::from_buf_and_len([run, run], 1) },
            ref runs => Self { runs: SmallVec::from_slice(runs) },
        }
    }
}

impl BlockSet {
    /// The position of the first run that ends after `index`.
    #[inline]
    fn position(&self, index: u32) -> usize {
        match self.runs[..] {
            [(_, end)] => usize::from(end <= index),
            ref runs => runs.partition_point(|&(_, end)| end <= index),
        }
    }

    /// Whether block number `index` is in the set.
    #[inline]
    pub fn contains(&self, index: u32) -> bool {
        self.runs.get(self.position(index)).is_some_and(|&(start, _)| start <= index)
    }

    /// The number of blocks.
    #[inline]
    pub fn len(&self) -> u32 {
        self.runs.iter().map(|(start, end)| end - start).sum()
    }

    /// Whether there is no block.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    /// The runs of consecutive blocks, in order.
    pub fn runs(&self) -> impl DoubleEndedIterator<Item = Range<u32>> + ExactSizeIterator + Clone + '_ {
        self.runs.iter().map(|&(start, end)| start..end)
    }

    /// The blocks' numbers, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = u32> + Clone + '_ {
        self.runs().flatten()
    }

    /// The blocks that lie in `range`, in order.
    pub fn within(&self, range: &Range<u32>) -> impl Iterator<Item = u32> {
        let runs = self.runs[self.position(range.start)..].iter().take_while(|run| run.0 < range.end);
        runs.flat_map(|&(start, end)| start.max(range.start)..end.min(range.end))
    }

    /// The first block at or after `index` that is not in the set.
    #[inline]
    pub(crate) fn first_gap_from(&self, index: u32) -> u32 {
        self.runs.get(self.position(index)).filter(|run| run.0 <= index).map_or(index, |run| run.1)
    }

    /// The first block, unless there is none.
    #[inline]
    pub fn first(&self) -> Option<u32> {
        self.runs.first().map(|run| run.0)
    }

    /// The first block at or after `from` that is in both sets.
    pub fn first_shared(&self, other: &Self, mut from: u32) -> Option<u32> {
        let next = |set: &Self, from| set.runs.get(set.position(from)).map(|run| run.0.max(from));
        loop {
            let theirs = next(other, from)?;
            from = next(self, theirs)?;
            if from == theirs {
                return Some(from);
            }
        }
    }

    /// One past the last block; 0 if there is none.
    #[inline]
    pub fn end(&self) -> u32 {
        self.runs.last().map_or(0, |run| run.1)
    }

    /// Adds a block.
    pub fn insert(&mut self, index: u32) {
        let at = self.position(index);
        let next = self.runs.get(at).copied();
        if next.is_some_and(|(start, _)| start <= index) {
            return;
        }
        let joins_previous = at > 0 && self.runs[at - 1].1 == index;
        match (joins_previous, next.is_some_and(|(start, _)| start == index + 1)) {
            (true, true) => self.runs[at - 1].1 = self.runs.remove(at).1,
            (true, false) => self.runs[at - 1].1 += 1,
            (false, true) => self.runs[at].0 -= 1,
            (false, false) => self.runs.insert(at, (index, index + 1)),
        }
    }

    /// Takes a block out, if it is in.
    pub fn remove(&mut self, index: u32) {
        let at = self.position(index);
        let Some(&(start, end)) = self.runs.get(at).filter(|run| run.0 <= index) else { return };
        match (start == index, end == index + 1) {
            (true, true) => {
                self.runs.remove(at);
            }
            (true, false) => self.runs[at].0 += 1,
            (false, true) => self.runs[at].1 -= 1,
            (false, false) => {
                self.runs[at].1 = index;
                self.runs.insert(at + 1, (index + 1, end));
            }
        }
    }
}

impl Extend<u32> for BlockSet {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, indices: I) {
        for index in indices {
            match self.runs.last_mut() {
                Some((_, end)) if *end == index => *end += 1,
                _ => self.insert(index),
            }
        }
    }
}

impl FromIterator<u32> for BlockSet {
    fn from_iter<I: IntoIterator<Item = u32>>(indices: I) -> Self {
        let mut set = Self::default();
        set.extend(indices);
        set
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
            #![proptest_config(crate::seeded_cases(256))]

            #[test]
            fn it_behaves_like_a_set(steps in prop::collection::vec((any::<bool>(), 0..24_u32), 0..80)) {
    let mut set = BlockSet::default();
    let mut plain = BTreeSet::new();
                for (add, index) in steps {
                    if add {
                        set.insert(index);
                        plain.insert(index);
                    } else {
                        set.remove(index);
                        plain.remove(&index);
                    }
                    prop_assert!(set.iter().eq(plain.iter().copied()));
                    prop_assert!((0..25).all(|index| set.contains(index) == plain.contains(&index)));
                    prop_assert_eq!(set.within(&(5..15)).collect::<BlockSet>(), plain.range(5..15).copied().collect());
                    let thirds: BlockSet = (0..24).step_by(3).collect();
                    prop_assert_eq!(set.first_shared(&thirds, 4), plain.range(4..).copied().find(|index| index % 3 == 0));
                    prop_assert!(set.runs.windows(2).all(|pair| pair[0].1 < pair[1].0));
                }
            }
        }
}
