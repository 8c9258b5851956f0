//! Dates and times of day, in the spellings of logs and spreadsheets.
//!
//! `jiff` knows the calendar and the names of months and days. Its parsers each take one layout, and
//! refuse what real files have, such as `24:00`, `36:10`, `6:30 p.m.` and `GMT+2`, so the fields are
//! picked out here.

use jiff::civil::Date;
use jiff::fmt::strtime::BrokenDownTime;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const SECOND: i128 = 1_000_000_000;

/// The order of day, month and year in a date such as 03/04/2026.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// A date, a time of day or both, as far as its text goes.
#[derive(Clone, Copy, Debug)]
pub struct ParsedDate {
    date: Option<[u16; 3]>,
    /// The order of the date's numbers, if its spelling shows that.
    spelled: Option<DateOrder>,
    /// Nanoseconds since midnight.
    clock: Option<i128>,
    /// Nanoseconds ahead of UTC.
    offset: Option<i128>,
}

impl ParsedDate {
    pub fn has_date(&self) -> bool {
        self.date.is_some()
    }

    pub fn has_clock(&self) -> bool {
        self.clock.is_some()
    }

    pub fn has_zone(&self) -> bool {
        self.offset.is_some()
    }

    /// Whether its meaning depends on the order that the file uses.
    pub fn needs_order(&self) -> bool {
        self.has_date() && self.spelled.is_none()
    }

    /// The order of day and month, if only one gives a date.
    pub fn shown_order(&self) -> Option<DateOrder> {
        match self.date.filter(|_| self.needs_order())? {
            [13..=31, 1..=12, _] => Some(DateOrder::Dmy),
            [1..=12, 13..=31, _] => Some(DateOrder::Mdy),
            _ => None,
        }
    }

    /// Nanoseconds since 1970, or since midnight if there is no date; `None` if there is no such day.
    pub fn nanos(&self, order: DateOrder) -> Option<i128> {
        let time = self.clock.unwrap_or(0) - self.offset.unwrap_or(0);
        let Some([a, b, c]) = self.date else { return Some(time) };
        let (year, month, day) = match self.spelled.unwrap_or(order) {
            DateOrder::Dmy => (c, b, a),
            DateOrder::Mdy => (c, a, b),
            DateOrder::Ymd => (a, b, c),
        };
        // Two digits are read as POSIX reads them.
        let year = match year {
            ..69 => year + 2000,
            69..100 => year + 1900,
            _ => year,
        };
        let date = Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        Some(date.duration_since(Date::constant(1970, 1, 1)).as_nanos() + time)
    }
}

pub fn parse(text: &str) -> Option<ParsedDate> {
    let mut rest = Scanner(text.trim_matches(['[', ']']));
    let mut stamp = ParsedDate { date: None, spelled: None, clock: None, offset: None };
    if !rest.0.trim_start_matches(|c: char| c.is_ascii_digit()).starts_with(':') {
        let (date, spelled) = rest.date()?;
        stamp.date = Some(date);
        stamp.spelled = spelled;
        rest.skip(&[' ', ',', 'T', 't', ':', '_', '.']);
    }
    if !rest.0.is_empty() {
        stamp.clock = Some(rest.clock(stamp.has_date())?);
    }
    if !rest.0.is_empty() {
        stamp.offset = Some(rest.zone()?);
    }
    rest.0.is_empty().then_some(stamp)
}

/// A date such as `20260430`, `20260430183000` or `20260430T183000Z`, with its marks put in.
pub fn expand_compact(text: &str) -> Option<String> {
    let mut rest = Scanner(text);
    let (date, mut clock) = rest.digits().split_at_checked(8)?;
    if clock.is_empty() && rest.0.starts_with(['T', ' ', '_', '-']) {
        rest.0 = &rest.0[1..];
        clock = if rest.0.get(..3)?.contains(':') { "" } else { rest.digits() };
    }
    let clock = match clock.len() {
        0 => String::new(),
        4 => format!("{}:{}", &clock[..2], &clock[2..]),
        6 => format!("{}:{}:{}", &clock[..2], &clock[2..4], &clock[4..]),
        _ => return None,
    };
    let expanded = format!("{}-{}-{} {clock}{}", &date[..4], &date[4..6], &date[6..], rest.0);
    let is_date = ("1990".."2100").contains(&&date[..4]) && parse(&expanded)?.nanos(DateOrder::Ymd).is_some();
    is_date.then_some(expanded)
}

struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn take(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a str {
        let (taken, rest) = self.0.split_at(self.0.bytes().take_while(wanted).count());
        self.0 = rest;
        taken
    }

    fn digits(&mut self) -> &'a str {
        self.take(u8::is_ascii_digit)
    }

    fn skip(&mut self, marks: &[char]) {
        self.0 = self.0.trim_start_matches(marks);
    }

    fn eat(&mut self, word: &str) -> bool {
        let found = self.0.split_at_checked(word.len()).filter(|(start, _)| start.eq_ignore_ascii_case(word));
        if let Some((_, rest)) = found {
            self.0 = rest;
        }
        found.is_some()
    }

    /// Reads the next word as the name that `short` (`%b` or `%a`) or `long` stands for. It may be cut
    /// down to three letters or more, as `Sept` is.
    fn name(&mut self, short: &str, long: &str) -> Option<BrokenDownTime> {
        let mut ahead = Self(self.0);
        let word = ahead.take(u8::is_ascii_alphabetic);
        let named = BrokenDownTime::parse(short, word.get(..3)?).ok()?;
        if word.len() > 3 && !Scanner(&named.to_string(long).ok()?).eat(word) {
            return None;
        }
        self.0 = ahead.0;
        Some(named)
    }

    fn date(&mut self) -> Option<([u16; 3], Option<DateOrder>)> {
        if self.name("%a", "%A").is_some() {
            self.skip(&[',', ' ']);
        }
        let mut parts = [0; 3];
        let mut named = None;
        let mut dotted = false;
        let mut year_first = false;
        for (at, part) in parts.iter_mut().enumerate() {
            if at > 0 {
                dotted = self.0.starts_with('.');
                self.skip(&['-', '/', '.', ' ', ',']);
            }
            if let Some(month) = self.name("%b", "%B") {
                *part = month.month()? as u16;
                named = Some(at);
                continue;
            }
            let digits = self.digits();
            *part = digits.parse().ok().filter(|_| digits.len() <= 4)?;
            year_first |= at == 0 && digits.len() == 4;
            if at == 2 && !year_first && digits.len() % 2 == 1 {
                return None;
            }
        }
        let order = match named {
            Some(2) => return None,
            _ if year_first => Some(DateOrder::Ymd),
            Some(0) => Some(DateOrder::Mdy),
            Some(_) => Some(DateOrder::Dmy),
            // No country that writes dates with points puts the month first.
            None => (dotted && parts[2] > 99).then_some(DateOrder::Dmy),
        };
        Some((parts, order))
    }

    /// With no date, the hours may run past a day.
    fn clock(&mut self, of_a_day: bool) -> Option<i128> {
        let mut hours: u32 = self.digits().parse().ok()?;
        // After a date, as in a file's name, a time may be written `20.00.00` or `20-00-00`.
        let is_parted_by = |mark: &&str| {
            of_a_day && self.0.starts_with(mark) && self.0.get(3..).is_some_and(|rest| rest.starts_with(mark))
        };
        let mark = [".", "-"].into_iter().find(is_parted_by).unwrap_or(":");
        let mut field = |most: u32| {
            self.eat(mark).then(|| self.digits().parse::<u32>().ok().filter(|&value| value <= most))
        };
        let minutes = field(59)??;
        let seconds = field(60);
        let mut nanos = 0;
        if seconds.is_some() && (self.eat(".") || self.eat(",")) {
            nanos = billionths(self.digits());
        }
        let spaces = [' ', '\u{A0}', '\u{202F}'];
        self.skip(&spaces);
        let morning = self.eat("am") || self.eat("a.m.");
        if morning || self.eat("pm") || self.eat("p.m.") {
            hours = (hours <= 12).then_some(hours % 12 + if morning { 0 } else { 12 })?;
            self.skip(&spaces);
        }
        let seconds = i128::from(hours) * 3600 + i128::from(minutes * 60 + seconds.unwrap_or(Some(0))?);
        (!of_a_day || seconds <= 86_400).then_some(seconds * SECOND + nanos)
    }

    fn zone(&mut self) -> Option<i128> {
        if (self.eat("z") || self.eat("utc") || self.eat("gmt")) && self.0.is_empty() {
            return Some(0);
        }
        let sign = if self.eat("-") { -1 } else { self.eat("+").then_some(1)? };
        let digits = self.digits();
        let (hours, minutes) = match digits.len() {
            4 => digits.split_at(2),
            _ if self.eat(":") => (digits, self.digits()),
            _ => (digits, "0"),
        };
        let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
        (hours < 24 && minutes < 60)
            .then(|| sign * (i128::from(hours) * 60 + i128::from(minutes)) * 60 * SECOND)
    }
}

/// The first nine of some decimals, as a whole number.
pub fn billionths(decimals: &str) -> i128 {
    let digits = decimals.bytes().chain(std::iter::repeat(b'0')).take(9);
    digits.fold(0_u32, |sum, digit| sum * 10 + u32::from(digit - b'0')).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_instant_has_many_spellings() {
        for text in [
            "2026-04-03T18:30:00Z",
            "2026-04-03 20:30:00.000+02:00",
            "2026/4/3 18:30",
            "03.04.2026 18:30:00",
            "4/3/26 6:30 PM",
            "03-Apr-26 18:30",
            "April 3, 2026, 6:30:00 pm",
            "Friday, APRIL 3 2026 6:30 p.m.",
            "frid 3 apri 2026 20:30 GMT+2",
            "2026-04-02 24:00 -18:30",
            "Fri, 03 Apr 2026 18:30:00 GMT",
            "[03/Apr/2026:11:30:00 -0700]",
        ] {
            // date -u -d '2026-04-03 18:30' +%s
            assert_eq!(
                parse(text).and_then(|stamp| stamp.nanos(DateOrder::Mdy)),
                Some(1_775_241_000 * SECOND),
                "{text}"
            );
        }
    }

    #[test]
    fn twelve_in_the_morning_is_midnight() {
        let nanos = |text| parse(text).unwrap().nanos(DateOrder::Ymd).unwrap();
        assert_eq!([nanos("12:00:00.25 AM"), nanos("12:00 PM")], [SECOND / 4, 43_200 * SECOND]);
    }

    #[test]
    fn what_is_no_date_is_not_read_as_one() {
        for text in [
            "",
            "12",
            "192.0.2.1",
            "2026-04-03 25:00",
            "2026-04-03 10:61",
            "2026-04-03 10:00 CET",
            "May",
            "3 Market 2026",
        ] {
            assert!(parse(text).is_none(), "{text}");
        }
    }
}
