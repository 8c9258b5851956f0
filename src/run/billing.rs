//! A month's bill, from what the servers sent in a run.

use std::collections::BTreeMap;

use super::recorder::Recorder;
use crate::metrics::{Bill, Egress};
use crate::scenario::{Price, ScenarioConfig};

/// `None` if no server has a price.
pub fn bill(config: &ScenarioConfig, recorder: &Recorder) -> Option<Bill> {
    let origin = config.origin.as_ref().filter(|_| config.has_price())?;
    let month = config.bill.month(recorder.measured());
    let charge = |price: &Price, egress: Option<&Egress>| Some(price.charge(egress?, month?));
    let origin = origin.price.as_ref().and_then(|price| charge(price, recorder.egress.of_origin()));
    let mut edges = BTreeMap::new();
    for (position, edge) in config.edges.iter().enumerate() {
        if let Some(price) = &edge.price {
            edges.insert(edge.name.clone(), charge(price, recorder.egress.of_edges().get(position)));
        }
    }
    Some(Bill {
        total: month.map(|_| origin.iter().chain(edges.values().flatten()).sum()),
        origin,
        edges,
        currency: config.bill.currency.clone(),
        basis: month.map_or_else(|| "nothing was measured".to_owned(), |month| month.in_words()),
    })
}
