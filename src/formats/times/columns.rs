//! Times that a table spreads over several columns, or writes with no date.

use crate::formats::columns::fold;
use crate::formats::dates::{self, DateOrder, ParsedDate};
use crate::formats::table::Table;

const HOUR: i128 = 3_600_000_000_000;
const DAY: i128 = 24 * HOUR;
/// A step of more than this, from one row's time of day to the next, may cross midnight the other way.
const LONG_STEP: i128 = 18 * HOUR;

fn parse(cell: &str) -> Option<ParsedDate> {
    dates::parse(dates::expand_compact(cell).as_deref().unwrap_or(cell))
}

/// The columns of a date, its time of day and what else belongs to that, if they stand apart.
///
/// `column` is one of the first two, and `date` is what the user gave.
pub fn spread(table: &Table, column: usize, date: Option<usize>) -> Option<Vec<usize>> {
    let row = table.first_row();
    let heading = |at: usize| table.header().map(|header| fold(header.get(at)));
    let is_day = |at: &usize| parse(row.get(*at)).is_some_and(|it| it.has_date() && !it.has_clock());
    let is_clock = |at: &usize| parse(row.get(*at)).is_some_and(|it| !it.has_date());
    let called = |names: &'static [&str]| {
        (0..row.len()).filter(move |&at| heading(at).is_some_and(|heading| names.contains(&heading.as_str())))
    };
    let (day, clock) = if let Some(date) = date {
        (date, column)
    } else if is_clock(&column) {
        (called(&["date", "day"]).chain(column.checked_sub(1)).find(is_day)?, column)
    } else if is_day(&column) {
        // Under another heading, `1:30:00` may be how long a view took.
        let beside = table.header().is_none().then_some(column + 1);
        (column, called(&["time", "hour", "clock", "timeofday"]).chain(beside).find(is_clock)?)
    } else {
        return None;
    };
    let mut columns = vec![day, clock];
    let is_suffix = |cell: &str| {
        let is_offset = cell.starts_with(['+', '-']) && cell.len() >= 5;
        (is_offset || ["am", "pm"].contains(&&*cell.to_lowercase()))
            && parse(&format!("1:00 {cell}")).is_some()
    };
    columns.extend((clock + 1..row.len()).take_while(|&at| is_suffix(row.get(at))));
    Some(columns)
}

/// Whether each number in a column is a date such as 20260430.
pub fn is_compact(table: &Table, column: usize) -> bool {
    let is_date = |cell: &str| dates::expand_compact(cell).is_some();
    let is_other =
        |cell: &str| (cell.starts_with(|c: char| c.is_ascii_digit()) && !is_date(cell)).then_some(());
    is_date(table.cells().get(column)) && table.search_column(column, is_other).is_none()
}

/// Counts the days in a column that has only times of day.
#[derive(Clone, Copy, Default)]
pub struct MidnightCounter {
    last: Option<i128>,
    days: i128,
}

/// What a column of times of day seems to do at midnight.
#[derive(PartialEq, Eq)]
pub enum Midnight {
    NotCrossed,
    Crossed,
    /// Its times are all near midnight, but in the order of one day.
    Unclear,
}

impl MidnightCounter {
    /// The time from the first row's midnight.
    pub fn place(&mut self, clock: i128) -> i128 {
        let step = clock - self.last.replace(clock).unwrap_or(clock);
        self.days += i128::from(step < -LONG_STEP) - i128::from(step > LONG_STEP);
        clock + self.days * DAY
    }

    /// Midnight is crossed if the rows are then in order, or all within a few hours.
    pub fn survey(table: &Table, column: usize) -> Midnight {
        let mut counter = Self::default();
        let (mut least, mut most) = (i128::MAX, i128::MIN);
        let (mut is_ordered, mut has_crossed, mut rises) = (true, false, true);
        let past_a_day = table.search_column(column, |cell| {
            let clock = dates::parse(cell).filter(|it| !it.has_date())?.nanos(DateOrder::Ymd)?;
            rises &= counter.last.is_none_or(|last| last <= clock);
            let time = counter.place(clock);
            has_crossed |= counter.days != 0;
            is_ordered &= time + HOUR > most;
            (least, most) = (least.min(time), most.max(time));
            (clock > DAY).then_some(())
        });
        let is_short = has_crossed && most - least < DAY - LONG_STEP;
        match past_a_day {
            None if is_short && rises => Midnight::Unclear,
            None if is_short || (has_crossed && is_ordered) => Midnight::Crossed,
            _ => Midnight::NotCrossed,
        }
    }
}
