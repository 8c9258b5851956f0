//! Figures and settings in words.

use super::findings::Estimate;
use super::metric::is_share;

/// Such as `83.12% ± 0.41`.
pub fn estimate(metric: &str, estimate: &Estimate) -> String {
    let unit = if is_share(metric) { "%" } else { "" };
    digits(metric, estimate).map_or_else(|| "-".to_owned(), |(mean, spread)| format!("{mean}{unit}{spread}"))
}

/// Such as `+1.93 ± 0.22 points`.
pub fn difference(metric: &str, estimate: &Estimate) -> String {
    let sign = if estimate.mean > Some(0.0) { "+" } else { "" };
    let unit = if is_share(metric) { " points" } else { "" };
    digits(metric, estimate)
        .map_or_else(|| "-".to_owned(), |(mean, spread)| format!("{sign}{mean}{spread}{unit}"))
}

/// Such as `0.752 (0.741 to 0.763)`. A ratio's interval is longer above than below.
pub fn ratio(estimate: &Estimate) -> String {
    let write = |it: f64| if it < 1e4 { format!("{it:.3}") } else { format!("{it:.1e}") };
    let interval = estimate.interval().map(|(low, high)| format!(" ({} to {})", write(low), write(high)));
    estimate.mean.map_or_else(|| "-".to_owned(), |mean| write(mean) + &interval.unwrap_or_default())
}

/// The half-width to two digits, and the mean to as many places. Without a width, four digits.
fn digits(metric: &str, estimate: &Estimate) -> Option<(String, String)> {
    let scale = if is_share(metric) { 100.0 } else { 1.0 };
    let mean = estimate.mean? * scale;
    let half = estimate.interval().map(|(low, high)| (high - low) / 2.0 * scale);
    let finest = half.filter(|&half| half > 0.0).unwrap_or(mean.abs() / 100.0);
    let places = if finest > 0.0 { (1.0 - finest.log10().floor()).clamp(0.0, 6.0) as usize } else { 0 };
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
    Some((write(mean), spread.unwrap_or_default()))
}

/// A user's value on one line. An empty one removes its key.
pub fn shown(value: &str) -> String {
    if value.is_empty() { "(removed)".to_owned() } else { value.replace(char::is_control, " ") }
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
    }
}
