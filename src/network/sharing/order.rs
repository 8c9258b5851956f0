//! Flows in the order of a number that each has.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use crate::network::frame::TransferId;

/// Up to so many, a sorted list is faster than a tree.
const FEW: usize = 64;

/// Numbers that are not negative are in the order of their bits.
type OrderKey = (u64, TransferId);

#[derive(Debug)]
pub enum FlowOrder {
    Few(SmallVec<[OrderKey; 3]>),
    Many(BTreeSet<OrderKey>),
}

impl Default for FlowOrder {
    fn default() -> Self {
        Self::Few(SmallVec::new())
    }
}

impl FlowOrder {
    pub fn len(&self) -> usize {
        match self {
            Self::Few(list) => list.len(),
            Self::Many(tree) => tree.len(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn lowest(&self) -> Option<(f64, TransferId)> {
        let first = match self {
            Self::Few(list) => list.first(),
            Self::Many(tree) => tree.first(),
        };
        first.map(|&(bits, id)| (f64::from_bits(bits), id))
    }

    /// In order, if there are too many for the processor's cache.
    #[inline]
    pub fn in_order_if_many(&self) -> Option<impl Iterator<Item = TransferId>> {
        const MANY: usize = 1_000;
        match self {
            Self::Many(tree) if tree.len() > MANY => Some(tree.iter().map(|&(_, id)| id)),
            _ => None,
        }
    }

    pub fn highest(&self) -> Option<(f64, TransferId)> {
        let last = match self {
            Self::Few(list) => list.last(),
            Self::Many(tree) => tree.last(),
        };
        last.map(|&(bits, id)| (f64::from_bits(bits), id))
    }

    pub fn insert(&mut self, number: f64, id: TransferId) {
        let key = (number.to_bits(), id);
        match self {
            Self::Few(list) if list.len() < FEW => {
                list.insert(list.partition_point(|&other| other < key), key)
            }
            Self::Few(list) => *self = Self::Many(list.iter().copied().chain([key]).collect()),
            Self::Many(tree) => _ = tree.insert(key),
        }
    }

    pub fn remove(&mut self, number: f64, id: TransferId) {
        let key = (number.to_bits(), id);
        match self {
            Self::Few(list) => {
                if let Ok(position) = list.binary_search(&key) {
                    list.remove(position);
                }
            }
            Self::Many(tree) => _ = tree.remove(&key),
        }
    }
}
