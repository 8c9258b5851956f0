//! The `[bill]` table, which says how the measured time makes a month.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Positive, Time};

const MONTH_SECONDS: f64 = 30.0 * 86_400.0;

/// How a run's traffic becomes a month's bill. The prices are with the origin and each edge.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct BillSettings {
    /// What the prices are in. It is only a label.
    pub currency: String,
    /// How many times the measured period happens in 30 days; the rest of the month is idle. By default it repeats without a gap.
    pub runs_a_month: Option<Positive>,
}

impl Default for BillSettings {
    fn default() -> Self {
        Self { currency: "USD".to_owned(), runs_a_month: None }
    }
}

impl BillSettings {
    /// `None` if nothing was measured.
    pub fn month(&self, measured: Time) -> Option<Month> {
        let runs = self.runs_a_month.map_or(MONTH_SECONDS / measured.as_secs_f64(), |runs| runs.0);
        (measured > Time::ZERO).then_some(Month { measured, runs })
    }
}

/// A month in which the measured time happens `runs` times.
#[derive(Clone, Copy, Debug)]
pub struct Month {
    measured: Time,
    pub runs: f64,
}

impl Month {
    fn busy_seconds(self) -> f64 {
        self.measured.as_secs_f64() * self.runs
    }

    /// The busiest 5% of the month, which the 95th percentile leaves out: 36 h.
    pub fn free_seconds(self) -> f64 {
        0.05 * self.busy_seconds().max(MONTH_SECONDS)
    }

    pub fn in_words(self) -> String {
        let measured = self.measured.rounded();
        let times = if self.runs == 1.0 { "once".to_owned() } else { format!("{} times", self.runs) };
        match self.busy_seconds() / MONTH_SECONDS {
            ..0.999_999 => format!("the {measured} measured, {times} in 30 days, with the rest idle"),
            ..1.000_001 => format!("the {measured} measured, repeated without a gap for 30 days"),
            _ => format!("the {measured} measured, {times}, which is more than 30 days"),
        }
    }

    /// `by_percentile` says whether any server has `per_mbps`.
    pub fn warning(self, by_percentile: bool) -> Option<String> {
        let Self { measured, runs } = self;
        let what = format!("`bill.runs_a_month` ({runs}) times the {} measured", measured.rounded());
        let busy = Time::from_secs_f64(self.busy_seconds()).rounded();
        if self.busy_seconds() > MONTH_SECONDS * 31.0 / 30.0 {
            Some(format!("{what} is {busy}, so the bill is for more than a month"))
        } else if by_percentile && self.busy_seconds() <= self.free_seconds() {
            Some(format!(
                "{what} is {busy}. The 95th percentile leaves out a month's busiest 36 h, so `per_mbps` bills nothing"
            ))
        } else {
            None
        }
    }
}
