//! A saving's figures, with the currency where they are money.

use super::findings::Savings;
use crate::experiment::findings::Estimate;
use crate::experiment::metric::is_milliseconds;
use crate::experiment::rounding::{currency, difference, estimate};

impl Savings {
    /// Such as `3.60 ± 0.14 GB`, `1,230 ± 40 USD` or `83.1% ± 0.4`.
    pub(super) fn amount(&self, metric: &str, amount: Estimate) -> String {
        estimate(metric, &amount) + &currency(metric, self.currency.as_deref())
    }
}

/// With its sign, and a share in points.
pub fn change(metric: &str, change: Estimate) -> String {
    if change.is_zero() {
        "none".to_owned()
    } else if is_milliseconds(metric) && change.mean.is_some_and(|mean| mean.abs() < 1.0) {
        "under 1 ms".to_owned()
    } else {
        difference(metric, &change)
    }
}

pub fn share(share: Estimate) -> String {
    estimate("share", &share)
}
