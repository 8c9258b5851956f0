//! The unit of a file's bare numbers.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Invalid, Rate, Time, one_of};

/// Brackets round a heading's unit, with the full-width ones of East Asian keyboards.
const OPENING: [char; 5] = ['(', '[', '（', '［', '【'];
pub const CLOSING: [char; 5] = [')', ']', '）', '］', '】'];

/// A unit of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum TimeUnit {
    Ns,
    #[serde(alias = "µs")]
    Us,
    Ms,
    S,
    Min,
    H,
    D,
}

impl TimeUnit {
    pub fn nanos(self) -> u64 {
        match self {
            Self::Ns => 1,
            Self::Us => 1_000,
            Self::Ms => 1_000_000,
            Self::S => 1_000_000_000,
            Self::Min => 60_000_000_000,
            Self::H => 3_600_000_000_000,
            Self::D => 86_400_000_000_000,
        }
    }

    /// The unit that a word of a header stands for.
    pub fn named(word: &str) -> Option<Self> {
        Some(match word.to_lowercase().as_str() {
            "ns" | "nanos" | "nanoseconds" => Self::Ns,
            "us" | "µs" | "usec" | "micros" | "microseconds" => Self::Us,
            "ms" | "msec" | "msecs" | "millis" | "milliseconds" => Self::Ms,
            "s" | "sec" | "secs" | "seconds" => Self::S,
            "min" | "mins" | "minutes" => Self::Min,
            "h" | "hr" | "hrs" | "hours" => Self::H,
            "d" | "days" => Self::D,
            _ => return None,
        })
    }

    pub fn times(self, count: f64) -> Time {
        Time::from_nanos((count * self.nanos() as f64).round() as u64)
    }
}

/// A unit of rate, such as "Mbit/s" or "kB/s".
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
#[schemars(inline)]
pub struct RateUnit {
    name: String,
    pub one: Rate,
}

impl RateUnit {
    /// The unit that a heading ends in, such as `rate (MBps)`, `throughputKbps` or `bytes_per_second`.
    ///
    /// A capital `B` is a byte, except in `MBPS`, where every letter is a capital.
    pub fn in_heading(heading: &str) -> Option<Self> {
        let is_gap = |c: char| matches!(c, ' ' | '_' | '-' | '/') || OPENING.contains(&c);
        let text = heading.trim_end_matches(CLOSING);
        let (text, _) = ["second", "sec", "s"].into_iter().find_map(|word| strip_word(text, word))?;
        let before_gap = text.trim_end_matches(is_gap);
        let per = ["per", "p"].into_iter().find_map(|word| strip_word(before_gap, word));
        let text = per
            .map(|(rest, _)| rest.trim_end_matches(is_gap))
            .or((before_gap != text).then_some(before_gap))?;
        let (text, base) =
            ["bytes", "byte", "bits", "bit", "b"].into_iter().find_map(|word| strip_word(text, word))?;
        let is_bytes =
            base.to_lowercase().starts_with("byte") || base == "B" && per.is_none_or(|it| it.1 != "P");
        let prefixes = [
            ("kilo", "k", 1e3),
            ("mega", "M", 1e6),
            ("giga", "G", 1e9),
            ("ki", "Ki", 1_024.0),
            ("mi", "Mi", 1_048_576.0),
            ("gi", "Gi", 1_073_741_824.0),
            ("k", "k", 1e3),
            ("m", "M", 1e6),
            ("g", "G", 1e9),
            ("", "", 1.0),
        ];
        let (symbol, factor) = prefixes.into_iter().find_map(|(word, symbol, factor)| {
            let (rest, _) = strip_word(text, word)?;
            let is_capital =
                heading[rest.len()..].starts_with(char::is_uppercase) && rest.ends_with(char::is_lowercase);
            (rest.is_empty() || rest.ends_with(is_gap) || is_capital).then_some((symbol, factor))
        })?;
        let (base, bits) = if is_bytes { ("B", 8.0) } else { ("bit", 1.0) };
        Some(Self { name: format!("{symbol}{base}/s"), one: Rate::from_bits_per_sec(factor * bits) })
    }
}

/// What comes before `word` at the end of `text`, and the word as it is spelled there, in any letter case.
fn strip_word<'a>(text: &'a str, word: &str) -> Option<(&'a str, &'a str)> {
    text.split_at_checked(text.len().checked_sub(word.len())?)
        .filter(|(_, end)| end.eq_ignore_ascii_case(word))
}

impl fmt::Display for RateUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl TryFrom<String> for RateUnit {
    type Error = Invalid;

    fn try_from(name: String) -> Result<Self, Invalid> {
        let Ok(one) = Rate::parse(&format!("1 {name}")) else {
            let remedy = one_of(&name, ["bit/s", "kbit/s", "Mbit/s", "Gbit/s", "B/s", "kB/s", "MB/s"]);
            return Err(Invalid::new(format!("`{name}` is not a unit of a rate"), remedy));
        };
        Ok(Self { name, one })
    }
}

impl From<RateUnit> for String {
    fn from(unit: RateUnit) -> Self {
        unit.name
    }
}

/// Splits a heading such as `time (ms)` or `rate_kbps` into a name and what may be its unit.
pub fn split_heading(heading: &str) -> (&str, &str) {
    let heading = heading.trim_end_matches(CLOSING);
    let parts = heading.rsplit_once(OPENING).or_else(|| heading.rsplit_once(['_', ' ']));
    parts.map_or((heading, ""), |(name, unit)| (name, unit.trim()))
}
