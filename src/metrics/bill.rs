//! What the servers' traffic costs.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A month's bill. Its amounts are `None` if nothing was measured.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bill {
    /// The sum of its parts.
    pub total: Option<f64>,
    /// For all that the origin sent, to viewers and to edges. `None` if it has no price.
    pub origin: Option<f64>,
    /// For all that each edge with a price sent, to viewers and to other edges.
    pub edges: BTreeMap<String, Option<f64>>,
    /// As the scenario names it.
    pub currency: String,
    /// How the measured time was made into a month, in words.
    pub basis: String,
}
