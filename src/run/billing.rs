//! A month's bill, from what the servers sent in a run.

use std::collections::BTreeMap;

use super::recorder::Recorder;
use crate::metrics::Bill;
use crate::scenario::ScenarioConfig;

/// `None` if no server has a price.
pub fn bill(config: &ScenarioConfig, recorder: &Recorder) -> Option<Bill> {
    let price = config.origin.as_ref()?.price.as_ref()?;
    let month = config.bill.month(recorder.measured());
    let origin = month.map(|month| price.charge(&recorder.egress.by_server[0], month));
    Some(Bill {
        total: origin,
        origin,
        edges: BTreeMap::new(),
        currency: config.bill.currency.clone(),
        basis: month.map_or_else(|| "nothing was measured".to_owned(), |month| month.in_words()),
    })
}
