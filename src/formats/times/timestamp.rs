//! Moments in time, and numbers that stand for them.

use crate::formats::dates::billionths;
use crate::formats::number;
use crate::formats::unit::TimeUnit;
use crate::model::Time;

/// The seconds from 1985 to 2096. A first time of as many ms, µs or ns is a Unix time in that unit.
pub const UNIX_SECONDS: std::ops::Range<f64> = 5e8..4e9;

/// Nanoseconds from the file's own zero, which for dates is 1970.
pub type Timestamp = i64;

/// The time from `start` to a moment that is not before it.
pub fn since(start: Timestamp, moment: Timestamp) -> Time {
    Time::from_nanos(moment.abs_diff(start))
}

/// A moment as a time from the earliest that there is, so that it can be kept and sorted as one.
pub fn on_timeline(moment: Timestamp) -> Time {
    since(Timestamp::MIN, moment)
}

pub fn off_timeline(time: Time) -> Timestamp {
    Timestamp::MIN.wrapping_add_unsigned(time.as_nanos())
}

/// The nanoseconds of a number in `unit`, or else of one whose size shows that it is a Unix time.
pub fn unix_nanos(text: &str, unit: Option<TimeUnit>) -> Option<i128> {
    if !text.bytes().all(|byte| byte.is_ascii_digit() || matches!(byte, b'.' | b'e' | b'E' | b'+')) {
        return None;
    }
    let number = number::finite(text)?;
    let by_size =
        Some(unit_by_size(number)).filter(|&unit| unit != TimeUnit::S || UNIX_SECONDS.contains(&number));
    nanos(text, unit.or(by_size)?)
}

pub fn unit_by_size(first: f64) -> TimeUnit {
    let is_unix = |unit: &TimeUnit| UNIX_SECONDS.contains(&(first * unit.nanos() as f64 / 1e9));
    [TimeUnit::Ms, TimeUnit::Us, TimeUnit::Ns].into_iter().find(is_unix).unwrap_or(TimeUnit::S)
}

/// Works in whole numbers where it can, since an `f64` holds a Unix time only to a quarter of a microsecond.
pub fn nanos(plain: &str, unit: TimeUnit) -> Option<i128> {
    let point = plain.bytes().position(|byte| byte == b'.');
    let (whole, decimals) = point.map_or((plain, ""), |at| (&plain[..at], &plain[at + 1..]));
    let unit = i128::from(unit.nanos());
    match whole.parse::<u64>() {
        Ok(whole) if decimals.bytes().all(|byte| byte.is_ascii_digit()) => {
            Some(i128::from(whole) * unit + billionths(decimals) * unit / 1_000_000_000)
        }
        _ => Some((number::finite(plain)? * unit as f64).round() as i128),
    }
}
