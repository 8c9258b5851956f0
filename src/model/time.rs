//! Emulated time.

use std::fmt;
use std::ops::{Add, AddAssign, Mul, Sub};

use super::quantity::{Units, quoted};
use super::{Invalid, Quantity};

/// A length of emulated time, or an instant as the time since the run began, in nanoseconds.
///
/// Arithmetic saturates: a difference is never below zero, and [`Time::NEVER`] stays never.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(u64);

pub(super) const UNITS: Units = Units {
    noun: "a time",
    example: "20 min",
    written: &[
        ("d", 86_400e9),
        ("h", 3_600e9),
        ("min", 60e9),
        ("s", 1e9),
        ("ms", 1e6),
        ("us", 1e3),
        ("ns", 1.0),
    ],
    also_read: &[
        ("day", 86_400e9),
        ("days", 86_400e9),
        ("hour", 3_600e9),
        ("hours", 3_600e9),
        ("hr", 3_600e9),
        ("hrs", 3_600e9),
        ("minute", 60e9),
        ("minutes", 60e9),
        ("second", 1e9),
        ("seconds", 1e9),
        ("sec", 1e9),
        ("secs", 1e9),
        ("millisecond", 1e6),
        ("milliseconds", 1e6),
        ("msec", 1e6),
        ("microsecond", 1e3),
        ("microseconds", 1e3),
        ("nanosecond", 1.0),
        ("nanoseconds", 1.0),
        ("µs", 1e3),
        ("\u{3BC}s", 1e3),
    ],
    most: (36_500.0 * 86_400e9, "100 years"),
};

impl Time {
    /// The start of a run, or no time at all.
    pub const ZERO: Self = Self(0);
    /// Later than anything that happens.
    pub const NEVER: Self = Self(u64::MAX);

    /// A whole number of nanoseconds.
    pub const fn from_nanos(nanos: u64) -> Self {
        Self(nanos)
    }

    /// A whole number of milliseconds.
    pub const fn from_millis(millis: u64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }

    /// A whole number of seconds.
    pub const fn from_secs(secs: u64) -> Self {
        Self(secs.saturating_mul(1_000_000_000))
    }

    /// Seconds, rounded to the nanosecond; a negative number gives zero.
    pub fn from_secs_f64(secs: f64) -> Self {
        Self((secs * 1e9 + 0.5) as u64)
    }

    /// As `ceil`, which is a call into the maths library on x86-64.
    #[inline]
    pub(crate) fn from_secs_rounded_up(secs: f64) -> Self {
        let nanos = secs * 1e9;
        let whole = nanos as u64;
        Self(whole.saturating_add(u64::from(nanos > whole as f64)))
    }

    /// The time in nanoseconds.
    pub const fn as_nanos(self) -> u64 {
        self.0
    }

    /// The time in milliseconds.
    pub fn as_millis_f64(self) -> f64 {
        self.0 as f64 / 1e6
    }

    /// The time in seconds.
    pub fn as_secs_f64(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// This span times a factor.
    pub fn scaled(self, factor: f64) -> Self {
        self.with_amount(self.amount() * factor)
    }

    pub(crate) fn parse(text: &str) -> Result<Self, Invalid> {
        UNITS.parse(text).map(|nanos| Self::ZERO.with_amount(nanos))
    }

    /// Refuses, under `key`, a setting that is shorter than `least`.
    pub fn at_least(self, least: Self, key: &str) -> Result<(), Invalid> {
        if self >= least {
            return Ok(());
        }
        Err(Invalid::new(format!("`{key}` cannot be {}", self.rounded()), format!("give at least {least}"))
            .under(key))
    }

    /// The time to three digits, for people to read: `1.5 min`, but `62 s` and not `1.03 min`.
    pub(crate) fn rounded(self) -> String {
        if self == Self::ZERO {
            return self.to_string();
        }
        let nanos = self.amount();
        let is_awkward = |unit: f64| unit >= 60e9 && nanos < 10.0 * unit && nanos % (unit / 2.0) != 0.0;
        let skipped = UNITS.written.iter().take_while(|(_, unit)| is_awkward(*unit)).count();
        Units { written: &UNITS.written[skipped..], ..UNITS }.rounded(nanos)
    }

    /// The instant as `h:mm:ss.micros`.
    pub(crate) fn clock(self) -> String {
        let secs = self.0 / 1_000_000_000;
        let micros = self.0 % 1_000_000_000 / 1_000;
        format!("{}:{:02}:{:02}.{micros:06}", secs / 3600, secs / 60 % 60, secs % 60)
    }
}

impl Quantity for Time {
    fn amount(self) -> f64 {
        self.0 as f64
    }

    #[inline]
    fn with_amount(self, nanos: f64) -> Self {
        // As `round`, which is a call into the maths library on x86-64.
        let whole = nanos as u64;
        Self(whole.saturating_add(u64::from(nanos - whole as f64 >= 0.5)))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::ZERO => f.pad("0 s"),
            time => f.pad(&UNITS.write(time.amount(), f64::round)),
        }
    }
}

quoted!(Time, "time", "20 min");

/// A time that a scenario may also give as "never".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeOrNever(pub Time);

impl TimeOrNever {
    fn parse(text: &str) -> Result<Self, Invalid> {
        if text == "never" { Ok(Self(Time::NEVER)) } else { Time::parse(text).map(Self) }
    }
}

impl fmt::Display for TimeOrNever {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == Time::NEVER { f.pad("never") } else { self.0.fmt(f) }
    }
}

quoted!(TimeOrNever, "time or never", "never");

/// The time between two turns of something that repeats. It is long enough that time moves on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period(pub Time);

impl Period {
    fn parse(text: &str) -> Result<Self, Invalid> {
        match Time::parse(text)? {
            time if time < Time::from_millis(10) => {
                Err(Invalid::new(format!("nothing can repeat every {time}"), "give at least 10 ms"))
            }
            time => Ok(Self(time)),
        }
    }
}

impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

quoted!(Period, "period", "30 s");

impl Add for Time {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Mul<u32> for Time {
    type Output = Self;
    fn mul(self, times: u32) -> Self {
        Self(self.0.saturating_mul(times.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_read_in_any_unit_and_written_in_a_short_one() {
        for (text, nanos, written) in [
            ("90 min", 5_400_000_000_000, "1.5 h"),
            ("0.25s", 250_000_000, "250 ms"),
            ("14396 us", 14_396_000, "14396 us"),
            ("1e3 ms", 1_000_000_000, "1 s"),
        ] {
            let time = Time::parse(text).unwrap();
            assert_eq!((time.as_nanos(), time.to_string().as_str()), (nanos, written));
        }
    }

    #[test]
    fn a_few_minutes_or_hours_are_rounded_to_no_odd_fraction() {
        let rounded = [62, 90, 369, 745, 3_720, 5_400].map(|seconds| Time::from_secs(seconds).rounded());
        assert_eq!(rounded, ["62 s", "1.5 min", "369 s", "12.4 min", "62 min", "1.5 h"]);
    }

    #[test]
    fn a_bad_time_says_what_is_wrong() {
        for (text, message) in [
            ("20", "`20` has no unit"),
            ("-1 s", "`-1 s` is negative"),
            ("20 mins", "`mins` is not a unit of a time"),
            ("1,5 h", "`1,5 h` has a comma in its number"),
            ("1e30 d", "`1e30 d` is too large"),
        ] {
            assert_eq!(Time::parse(text).unwrap_err().message, message);
        }
    }
}
