//! Figures and settings in words.

use super::findings::Estimate;
use super::metric::{is_bytes, is_milliseconds, is_share};

/// Such as `83.12% ± 0.41`, or `3.60 ± 0.14 GB`.
pub fn estimate(metric: &str, estimate: &Estimate) -> String {
    match digits(metric, estimate) {
        None => "-".to_owned(),
        Some((mean, spread, _)) if is_share(metric) => format!("{mean}%{spread}"),
        Some((mean, spread, unit)) => format!("{mean}{spread}{unit}"),
    }
}

/// Such as `+1.93 ± 0.22 points`.
pub fn difference(metric: &str, estimate: &Estimate) -> String {
    let sign = if estimate.mean > Some(0.0) { "+" } else { "" };
    match digits(metric, estimate) {
        None => "-".to_owned(),
        Some((mean, spread, unit)) => format!("{sign}{mean}{spread}{unit}"),
    }
}

/// Such as `0.752 (0.741 to 0.763)`. A ratio's interval is longer above than below.
pub fn ratio(estimate: &Estimate) -> String {
    let write = |it: f64| if it < 1e4 { format!("{it:.3}") } else { format!("{it:.1e}") };
    let interval = estimate.interval().map(|(low, high)| format!(" ({} to {})", write(low), write(high)));
    estimate.mean.map_or_else(|| "-".to_owned(), |mean| write(mean) + &interval.unwrap_or_default())
}

/// The unit in which a figure of this size reads best, and its worth in the metric's own unit.
pub(super) fn unit(metric: &str, size: f64) -> (&'static str, f64) {
    let rising: &[(&str, f64)] = if is_share(metric) {
        &[(" points", 0.01)]
    } else if is_bytes(metric) {
        &[(" B", 1.0), (" kB", 1e3), (" MB", 1e6), (" GB", 1e9), (" TB", 1e12), (" PB", 1e15)]
    } else if is_milliseconds(metric) {
        &[(" ms", 1.0), (" s", 1e3)]
    } else if metric.ends_with("_bps") {
        &[(" bit/s", 1.0), (" kbit/s", 1e3), (" Mbit/s", 1e6), (" Gbit/s", 1e9), (" Tbit/s", 1e12)]
    } else if metric.ends_with("_s") {
        &[(" s", 1.0)]
    } else {
        &[("", 1.0), (" million", 1e6), (" billion", 1e9)]
    };
    *rising.iter().rfind(|(_, worth)| *worth <= size).unwrap_or(&rising[0])
}

/// The half-width to two digits, the mean to as many places, and their unit. Without a width, four digits.
fn digits(metric: &str, estimate: &Estimate) -> Option<(String, String, &'static str)> {
    let mean = estimate.mean?;
    let half = estimate.interval().map(|(low, high)| (high - low) / 2.0);
    let (unit, worth) = unit(metric, mean.abs().max(half.unwrap_or(0.0)));
    let mean = mean / worth;
    let half = half.map(|half| half / worth);
    let finest = half.filter(|&half| half > 0.0).unwrap_or(mean.abs() / 100.0);
    let is_exact_and_whole = mean.fract() == 0.0 && half.is_none_or(|half| half == 0.0) && worth == 1.0;
    let places = if finest > 0.0 && !is_exact_and_whole {
        (1.0 - finest.log10().floor()).clamp(0.0, 6.0) as usize
    } else {
        0
    };
    let write = |number: f64| match places {
        0 if number.abs() >= 1e4 => {
            format!(
                "{}{}",
                if number < 0.0 { "-" } else { "" },
                indicatif::HumanCount(number.abs().round() as u64)
            )
        }
        _ => format!("{number:.places$}"),
    };
    let spread = half.map(|half| format!(" ± {}", if half > 0.0 { write(half) } else { "0".to_owned() }));
    Some((write(mean), spread.unwrap_or_default(), unit))
}

/// A user's value on one line. An empty one removes its key.
pub fn shown(value: &str) -> String {
    if value.is_empty() { "(removed)".to_owned() } else { value.replace(char::is_control, " ") }
}

/// A value of an axis. A bare number would say nothing without the axis.
pub fn labelled(axis: &str, label: &str) -> String {
    if label.parse::<f64>().is_ok() { format!("{axis} = {label}") } else { shown(label) }
}

/// The parts that are not empty, with commas between.
pub fn listed(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}

pub fn counted(count: usize, noun: &str) -> String {
    if count == 1 { format!("1 {noun}") } else { format!("{count} {noun}s") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_figure_has_as_many_places_as_its_interval_warrants() {
        let around = |mean, half| Estimate {
            mean: Some(mean),
            low: Some(mean - half),
            high: Some(mean + half),
            seeds: 5,
        };
        assert_eq!(estimate("offload", &around(0.831_234, 0.004_12)), "83.12% ± 0.41");
        assert_eq!(estimate("views", &around(81_234.5, 230.2)), "81,235 ± 230");
        assert_eq!(difference("ranks.1-5.offload", &around(0.05, 0.025)), "+5.0 ± 2.5 points");
        assert_eq!(difference("stalls", &around(0.0, 0.0)), "0 ± 0");
        assert_eq!(estimate("peers", &around(20.0, 0.0)), "20 ± 0");
        assert_eq!(estimate("bytes.origin", &around(3_603_750_000.0, 142_944_803.0)), "3.60 ± 0.14 GB");
        assert_eq!(difference("bytes.control", &around(-900.0, 4_500.0)), "-0.9 ± 4.5 kB");
        assert_eq!(estimate("startup_ms.p95", &around(6_246.0, 418.0)), "6.25 ± 0.42 s");
        assert_eq!(estimate("groups.a.mean_startup_ms", &around(412.3, 5.5)), "412.3 ± 5.5 ms");
        assert_eq!(estimate("messages.sent", &around(12_345_678.0, 230_000.0)), "12.35 ± 0.23 million");
    }
}
