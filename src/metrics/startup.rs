//! The distribution of start-up delay: `startup.csv`.

use serde::{Deserialize, Serialize};

use super::Delays;

/// This share of the views that started did so within this delay.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StartupRow {
    pub share: f64,
    pub startup_ms: f64,
}

impl StartupRow {
    /// Every percent, and every thousandth in the tail. Empty if no view started.
    pub fn table(delays: &Delays) -> Vec<Self> {
        let shares = (0..990).step_by(10).chain(990..=1_000).map(|thousandths| f64::from(thousandths) / 1e3);
        shares.filter_map(|share| Some(Self { share, startup_ms: delays.percentile(share)? })).collect()
    }
}
