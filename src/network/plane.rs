//! Places in the unit square, for latency by distance and for Waxman overlays.

use crate::model::{NodeId, Purpose, Random};

#[derive(Clone, Copy, Debug)]
pub struct Place(f64, f64);

impl Place {
    pub fn of(node: NodeId, seed: u64) -> Self {
        let mut random = Random::new(seed, node.0.into(), Purpose::Place);
        Self(random.unit(), random.unit())
    }

    /// The distance, as a share of the square's diagonal.
    pub fn distance(self, other: Self) -> f64 {
        (((self.0 - other.0).powi(2) + (self.1 - other.1).powi(2)) / 2.0).sqrt()
    }
}
