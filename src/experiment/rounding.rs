//! Figures with their units, and with no more digits than their intervals warrant.

use super::findings::Estimate;
use super::metric::{is_bytes, is_milliseconds, is_money, is_share};
use crate::report::wording::decimal;

/// Such as `83.1% ± 0.4`, or `3.60 ± 0.14 GB`.
pub fn estimate(metric: &str, estimate: &Estimate) -> String {
    match digits(metric, estimate) {
        None => "-".to_owned(),
        Some((mean, spread, _)) if is_share(metric) => format!("{mean}%{spread}"),
        Some((mean, spread, unit)) => format!("{mean}{spread}{unit}"),
    }
}

/// The size of a difference, such as `1.93 ± 0.22 points`.
pub fn margin(metric: &str, estimate: &Estimate) -> String {
    match digits(metric, estimate) {
        None => "-".to_owned(),
        Some((mean, spread, unit)) => format!("{mean}{spread}{unit}"),
    }
}

/// Likewise, with its sign.
pub fn difference(metric: &str, estimate: &Estimate) -> String {
    let sign = if estimate.mean > Some(0.0) { "+" } else { "" };
    format!("{sign}{}", margin(metric, estimate))
}

/// Such as `0.752 (0.741 to 0.763)`. A ratio's interval is longer above than below.
pub fn ratio(estimate: &Estimate) -> String {
    let Some(mean) = estimate.mean else { return "-".to_owned() };
    let exponent = last_place(mean, estimate.low.map(|low| mean - low));
    let write = |it: f64| if it < 1e4 { written(it, exponent) } else { format!("{it:.1e}") };
    let interval = estimate.interval().map(|(low, high)| format!(" ({} to {})", write(low), write(high)));
    write(mean) + &interval.unwrap_or_default()
}

/// What follows an amount of money. Other metrics have their units already.
pub fn currency(metric: &str, name: Option<&str>) -> String {
    name.filter(|_| is_money(metric)).map(|name| format!(" {}", name.escape_debug())).unwrap_or_default()
}

/// The mean, for a chart that prints it beside its bar.
pub fn rounded_mean(metric: &str, estimate: &Estimate) -> Option<f64> {
    let mean = estimate.mean?;
    let step = 10_f64.powi(place_in(metric, mean, half_width(estimate)));
    Some((mean / step).round() * step)
}

/// The unit in which a figure of this size reads best, and the power of ten that it is of the metric's own.
fn unit(metric: &str, size: f64) -> (&'static str, i32) {
    let rising: &[(&str, i32)] = if is_share(metric) {
        &[(" points", -2)]
    } else if is_money(metric) {
        &[("", 0)]
    } else if is_bytes(metric) {
        &[(" B", 0), (" kB", 3), (" MB", 6), (" GB", 9), (" TB", 12), (" PB", 15)]
    } else if is_milliseconds(metric) {
        &[(" ms", 0), (" s", 3)]
    } else if metric.ends_with("_bps") {
        &[(" bit/s", 0), (" kbit/s", 3), (" Mbit/s", 6), (" Gbit/s", 9), (" Tbit/s", 12)]
    } else if metric.ends_with("_s") {
        &[(" s", 0)]
    } else {
        &[("", 0), (" million", 6), (" billion", 9)]
    };
    *rising.iter().rfind(|(_, power)| 10_f64.powi(*power) <= size).unwrap_or(&rising[0])
}

/// The mean, what follows it, and their unit. If every seed gave the same, there is no ±.
fn digits(metric: &str, estimate: &Estimate) -> Option<(String, String, &'static str)> {
    let mean = estimate.mean?;
    let half = half_width(estimate);
    let (unit, power) = unit(metric, mean.abs().max(half.unwrap_or(0.0)));
    let worth = 10_f64.powi(power);
    let exponent = (place_in(metric, mean, half) - power).max(-6);
    let Some(half) = half else {
        let is_count = unit.is_empty() && mean.fract() == 0.0;
        let mut text = written(mean / worth, if is_count { 0 } else { exponent });
        if text.contains('.') {
            text = text.trim_end_matches('0').trim_end_matches('.').to_owned();
        }
        return Some((text, String::new(), unit));
    };
    let spread = written((half / worth).max(10_f64.powi(exponent)), exponent);
    Some((written(mean / worth, exponent), format!(" ± {spread}"), unit))
}

/// The upper end of a saving may have been cut off at 100%, so this goes by the wider side.
fn half_width(estimate: &Estimate) -> Option<f64> {
    let (mean, (low, high)) = estimate.mean.zip(estimate.interval())?;
    Some((mean - low).max(high - mean)).filter(|&half| half > 0.0)
}

/// A share near 100% keeps two digits of what it lacks, so that a rare miss does not read as none.
fn place_in(metric: &str, mean: f64, half: Option<f64>) -> i32 {
    if is_share(metric) && (0.99..1.0).contains(&mean) {
        return place_of(2, (1.0 - mean).max(half.unwrap_or(0.0))).unwrap_or(0);
    }
    last_place(mean, half)
}

/// The power of ten to round to: that of the half-width's second digit, but at most the mean's third.
fn last_place(mean: f64, half: Option<f64>) -> i32 {
    place_of(3, mean).max(half.and_then(|half| place_of(2, half))).unwrap_or(0)
}

fn place_of(digit: i32, number: f64) -> Option<i32> {
    number.is_normal().then(|| number.abs().log10().floor() as i32 + 1 - digit)
}

fn written(number: f64, exponent: i32) -> String {
    let step = 10_f64.powi(exponent);
    decimal((number / step).round() * step, (-exponent).max(0) as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn around(mean: f64, half: f64) -> Estimate {
        Estimate { mean: Some(mean), low: Some(mean - half), high: Some(mean + half), seeds: 5 }
    }

    #[test]
    fn a_figure_has_its_unit_and_as_many_places_as_its_interval_warrants() {
        for (metric, mean, half, expected) in [
            ("offload", 0.831_234, 0.004_12, "83.1% ± 0.4"),
            ("offload", 0.831_234, 0.000_012, "83.1% ± 0.1"),
            ("offload", 0.481_2, 0.104, "48% ± 10"),
            ("completeness", 0.999_712, 0.000_04, "99.971% ± 0.004"),
            ("views", 81_234.5, 2_302.0, "81,200 ± 2,300"),
            ("bill.total", 2_481_234.5, 41_000.0, "2,480,000 ± 40,000"),
            ("bytes.origin", 3_603_750_000.0, 142_944_803.0, "3.60 ± 0.14 GB"),
            ("startup_ms.p95", 6_246.0, 418.0, "6.25 ± 0.42 s"),
            ("groups.a.mean_startup_ms", 851.3, 392.0, "850 ± 390 ms"),
            ("messages.sent", 12_345_678.0, 230_000.0, "12.3 ± 0.2 million"),
        ] {
            assert_eq!(estimate(metric, &around(mean, half)), expected);
        }
        assert_eq!(difference("ranks.1-5.offload", &around(0.05, 0.025)), "+5.0 ± 2.5 points");
        assert_eq!(difference("bytes.control", &around(-900.0, 4_500.0)), "-0.9 ± 4.5 kB");
        assert_eq!(ratio(&Estimate { high: Some(5.087), ..around(4.311, 0.657) }), "4.31 (3.65 to 5.09)");
    }

    #[test]
    fn a_figure_that_every_seed_gave_has_no_spread_and_a_count_keeps_its_digits() {
        for (metric, mean, expected) in [
            ("failure_ratio", 0.0, "0%"),
            ("completeness", 1.0, "100%"),
            ("peers", 12_345.0, "12,345"),
            ("bitrate_bps", 1.5e6, "1.5 Mbit/s"),
            ("qoe", -41.004, "-41"),
        ] {
            assert_eq!(estimate(metric, &around(mean, 0.0)), expected);
        }
    }
}
