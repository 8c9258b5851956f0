//! The unit of a file's bare numbers.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::{Invalid, Rate, Time, one_of};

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
            "ms" | "msec" | "millis" | "milliseconds" => Self::Ms,
            "s" | "sec" | "secs" | "seconds" => Self::S,
            "min" | "minutes" => Self::Min,
            "h" | "hours" => Self::H,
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
    /// The unit that a word of a header stands for, where `mbps` means `Mbps`.
    pub fn named(word: &str) -> Option<Self> {
        let usual = ["kbps", "Mbps", "Gbps", "kbit/s", "Mbit/s", "Gbit/s"];
        let bytes = word.contains('B') && word.contains(char::is_lowercase);
        let usual = usual.into_iter().find(|name| name.eq_ignore_ascii_case(word) && !bytes);
        Self::try_from(usual.unwrap_or(word).to_owned()).ok()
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
    let heading = heading.trim_end_matches([')', ']']);
    let at = heading.rfind(['(', '[']).or_else(|| heading.rfind(['_', ' ']));
    at.map_or((heading, ""), |at| (&heading[..at], heading[at + 1..].trim()))
}
