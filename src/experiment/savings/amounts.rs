//! Figures for a reader who decides on them: no more digits than the interval warrants, and a unit.

use super::findings::{ConfidenceInterval, Savings};
use crate::experiment::metric::{BILL, is_share};
use crate::experiment::wording::unit;
use crate::report::wording::decimal;

impl Savings {
    /// Such as `3.60 ± 0.14 GB`, `1,230 ± 40 USD` or `83.1% ± 0.4`.
    pub(super) fn amount(&self, metric: &str, interval: ConfidenceInterval) -> String {
        if is_share(metric) { share(interval) } else { self.with_unit(metric, interval) }
    }

    /// Likewise with a sign, and a share in points.
    pub(super) fn change(&self, metric: &str, interval: ConfidenceInterval) -> String {
        if interval.mean == Some(0.0) && half_width(interval).is_none_or(|half| half == 0.0) {
            return "none".to_owned();
        }
        let sign = if interval.mean > Some(0.0) { "+" } else { "" };
        format!("{sign}{}", self.with_unit(metric, interval))
    }

    fn with_unit(&self, metric: &str, interval: ConfidenceInterval) -> String {
        let Some(mean) = interval.mean else { return "-".to_owned() };
        let half = half_width(interval);
        let (unit, worth) = match &self.currency {
            Some(currency) if metric == BILL => (format!(" {}", currency.escape_debug()), 1.0),
            _ => {
                let (unit, worth) = unit(metric, mean.abs().max(half.unwrap_or(0.0)));
                (unit.to_owned(), worth)
            }
        };
        let (mean, spread) = rounded(mean / worth, half.map(|half| half / worth));
        format!("{mean}{spread}{unit}")
    }
}

pub fn share(interval: ConfidenceInterval) -> String {
    let Some(mean) = interval.mean else { return "-".to_owned() };
    let (mean, spread) = rounded(100.0 * mean, half_width(interval).map(|half| 100.0 * half));
    format!("{mean}%{spread}")
}

/// The upper end of a saving may have been cut off at 100%, so this goes by the wider side.
fn half_width(interval: ConfidenceInterval) -> Option<f64> {
    let (mean, (low, high)) = interval.mean.zip(interval.ends())?;
    Some((mean - low).max(high - mean))
}

/// The mean, for a chart that prints it beside its bar.
pub fn rounded_mean(interval: ConfidenceInterval) -> Option<f64> {
    let mean = interval.mean?;
    let step = 10_f64.powf(last_place(mean, half_width(interval)));
    Some((mean / step).round() * step)
}

/// The power of ten to round to. The half-width has two digits. The
/// mean has as many places, but at most three digits.
fn last_place(mean: f64, half: Option<f64>) -> f64 {
    let of_mean = (mean != 0.0).then(|| mean.abs().log10().floor() - 2.0);
    let of_half = half.filter(|&half| half > 0.0).map(|half| half.log10().floor() - 1.0);
    of_mean.into_iter().chain(of_half).reduce(f64::max).unwrap_or(0.0).max(-6.0)
}

/// The mean, and what follows it. The half-width is rounded up.
fn rounded(mean: f64, half: Option<f64>) -> (String, String) {
    let half = half.filter(|&half| half > 0.0);
    let exponent = last_place(mean, half);
    let step = 10_f64.powf(exponent);
    let write = |steps: f64| decimal(steps * step, (-exponent).max(0.0) as usize);
    let spread = half.map(|half| format!(" ± {}", write((half / step - 1e-9).ceil().max(1.0))));
    (write((mean / step).round()), spread.unwrap_or_default())
}

#[test]
fn a_figure_is_rounded_to_its_interval() {
    for (mean, half, expected) in [
        (81_234.5, Some(2_302.0), "81,200 ± 2,400"),
        (81_234.5, Some(4_100.0), "81,200 ± 4,100"),
        (83.123_4, Some(0.001_2), "83.1 ± 0.1"),
        (3.603_75, Some(0.14), "3.60 ± 0.14"),
        (-0.04, Some(4.5), "0.0 ± 4.5"),
        (1_234.5, None, "1,230"),
        (0.0, Some(0.0), "0"),
    ] {
        let (mean, spread) = rounded(mean, half);
        assert_eq!(mean + &spread, expected);
    }
}
