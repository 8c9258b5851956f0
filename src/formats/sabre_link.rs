//! The network logs of Sabre, the simulator of Spiteri, Sitaraman and Sparacio: a JSON list of periods.

use std::path::Path;

use serde::{Deserialize, Deserializer, de};

use super::facts::{Facts, Loaded};
use super::lines::LineReader;
use super::unpack::{self, FileLimit};
use crate::model::{InputError, Rate, Time};

const LIMIT: FileLimit = FileLimit { bytes: 256_000_000, lines: 20_000_000 };
const LONGEST_MS: f64 = 1e12;
const FASTEST_KBPS: f64 = 1e15;
const SHAPE: &str =
    "Sabre's log is a list of { \"duration_ms\": 1000, \"bandwidth_kbps\": 1500, \"latency_ms\": 100 }";

/// Each field is checked as it is read, so that a fault has its line.
#[derive(Deserialize)]
struct LinkPeriod {
    #[serde(rename = "duration_ms", deserialize_with = "duration")]
    lasts: Time,
    #[serde(rename = "bandwidth_kbps", deserialize_with = "rate")]
    rate: Rate,
    #[serde(rename = "latency_ms", default, deserialize_with = "latency")]
    latency: Option<Time>,
}

fn within<E: de::Error>(key: &str, value: f64, most: f64) -> Result<f64, E> {
    if (0.0..=most).contains(&value) {
        Ok(value.abs())
    } else {
        Err(E::custom(format!("`{key}` cannot be {value:?}")))
    }
}

fn time<E: de::Error>(key: &str, millis: f64) -> Result<Time, E> {
    Ok(Time::from_secs_f64(within::<E>(key, millis, LONGEST_MS)? / 1e3))
}

fn duration<'de, D: Deserializer<'de>>(field: D) -> Result<Time, D::Error> {
    time("duration_ms", f64::deserialize(field)?)
}

fn rate<'de, D: Deserializer<'de>>(field: D) -> Result<Rate, D::Error> {
    let kbps = within("bandwidth_kbps", f64::deserialize(field)?, FASTEST_KBPS);
    kbps.map(|kbps| Rate::from_bits_per_sec(1e3 * kbps))
}

fn latency<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Time>, D::Error> {
    Option::deserialize(field)?.map(|millis| time("latency_ms", millis)).transpose()
}

/// Whether a file begins as JSON does. A table may begin with a bracket too, around a date or a unit.
pub fn is_json(path: &Path) -> bool {
    // A pipe can be read only once. A file that cannot be read gets its error from the reader of tables.
    let bytes = path.is_file().then(|| unpack::open(path).ok()).flatten();
    let Some((start, _)) = bytes.and_then(|bytes| unpack::peek(bytes, 512).ok()) else { return false };
    // That passes over a byte-order mark, and the zero halves of UTF-16.
    let mut marks = start.iter().filter(|byte| byte.is_ascii_graphic());
    matches!((marks.next(), marks.next()), (Some(b'['), Some(b'{' | b']')) | (Some(b'{'), Some(b'"')))
}

pub fn read_sabre_link(path: &Path) -> Result<Loaded<Vec<(Time, Rate)>>, InputError> {
    let text = LineReader::open(path, LIMIT, usize::MAX)?.rest()?;
    let mut facts = Facts::new("bandwidth", path);
    let mut periods: Vec<LinkPeriod> = serde_json::from_str(&text).map_err(|error| {
        let complaint: String = error.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
        let line = error.line().max(1);
        let fault = facts.error(format!("the JSON is not a link's log: {complaint}"), SHAPE);
        fault.at_line(line, text.lines().nth(line - 1).unwrap_or_default())
    })?;
    facts.rows = Some(periods.len());
    periods.retain(|period| period.lasts >= Time::from_nanos(2));
    let Some(last) = periods.last() else {
        return Err(facts.error("the log has no period of any length", SHAPE));
    };
    if periods.iter().all(|period| period.rate == Rate::ZERO) {
        return Err(facts.error("every rate is zero", "check `bandwidth_kbps` in the file"));
    }

    let mut steps = Vec::new();
    let mut end = Time::ZERO;
    for period in &periods {
        steps.push((end, period.rate));
        end += period.lasts;
    }
    if end == Time::NEVER {
        return Err(facts.error("the log lasts for centuries", "check that `duration_ms` is in milliseconds"));
    }
    // A log's last step lasts as long as the one before it, so two halves keep this period's length.
    steps.push((end - last.lasts.scaled(0.5), last.rate));

    let bits: f64 =
        periods.iter().map(|period| period.rate.bits_per_sec() * period.lasts.as_secs_f64()).sum();
    facts.set_mean_rate(Rate::from_bits_per_sec(bits / end.as_secs_f64()), end.as_secs_f64());
    let mut latencies: Vec<Time> = periods.iter().filter_map(|period| period.latency).collect();
    latencies.sort_unstable();
    facts.median_rtt_ms = latencies.get(latencies.len() / 2).map(|median| median.as_millis_f64());
    if latencies.first() != latencies.last() {
        facts
            .warnings
            .push("its latency varies, and that of a path cannot: only its median counts".to_owned());
    }
    Ok(Loaded { value: steps, facts })
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_noted, assert_refused, bandwidth, gzip};

    const LOG: &str = r#"[
        {"duration_ms": 1000, "bandwidth_kbps": 1500, "latency_ms": 100},
        {"duration_ms": 0, "bandwidth_kbps": 7, "latency_ms": 100},
        {"duration_ms": 2000, "bandwidth_kbps": 0, "latency_ms": 100},
        {"duration_ms": 3000, "bandwidth_kbps": 500.5, "latency_ms": 100}
    ]"#;

    #[test]
    fn each_period_keeps_its_length_and_the_log_its_latency() {
        for bytes in [LOG.into(), gzip(LOG), format!("\u{FEFF}{LOG}").into()] {
            let read = bandwidth(bytes, "").unwrap();
            let steps = Vec::from_iter(
                read.value.iter().map(|(time, rate)| (time.as_secs_f64(), rate.bits_per_sec())),
            );
            assert_eq!(steps, [(0.0, 1.5e6), (1.0, 0.0), (3.0, 500_500.0), (4.5, 500_500.0)]);
            assert_eq!((read.facts.mean_bps, read.facts.median_rtt_ms), (Some(500_250.0), Some(100.0)));
        }
        assert_noted(
            &bandwidth(LOG.replacen("100}", "20}", 1), "").unwrap().facts.warnings,
            "latency varies",
        );
    }

    #[test]
    fn json_that_cannot_drive_a_link_is_refused() {
        assert_refused(bandwidth(LOG.replace(" 7,", " -7,"), ""), Some(3), "`bandwidth_kbps` cannot be -7");
        assert_refused(
            bandwidth(LOG.replace("\"duration_ms\": 2", "\"ms\": 2"), ""),
            Some(4),
            "`duration_ms`",
        );
        assert_refused(bandwidth("{\"bitrates_kbps\": [1]}", ""), Some(1), "not a link's log");
        assert_refused(bandwidth("[]", ""), None, "no period");
        assert_refused(
            bandwidth("[{\"duration_ms\": 5, \"bandwidth_kbps\": 0}]", ""),
            None,
            "every rate is zero",
        );
        assert_refused(bandwidth(LOG, "unit = 'Mbit/s'"), None, "states its own units");
    }
}
