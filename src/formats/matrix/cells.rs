//! A cell as a one-way delay.

use crate::formats::facts::{Occurrences, quote};
use crate::formats::number::is_missing;
use crate::formats::sites::LONGEST_DELAY;
use crate::formats::table::Table;
use crate::formats::unit::TimeUnit;
use crate::model::{InputError, Time};

pub struct DelayReader {
    /// Milliseconds without one.
    pub unit: Option<TimeUnit>,
    pub is_round_trip: bool,
    pub negative: Occurrences,
}

impl DelayReader {
    /// Zero is "not measured".
    pub fn read(&mut self, table: &mut Table, column: usize) -> Result<Time, InputError> {
        let number = table.number(column)?;
        let text = table.cells().get(column);
        let fault = |what: &str, remedy: &str| {
            table.error(format!("{} in column {} {what}", quote(text), column + 1), remedy)
        };
        let delay = match number {
            Some(number) if number < 0.0 => {
                self.negative.add(table.line());
                Time::ZERO
            }
            Some(number) => self.unit.unwrap_or(TimeUnit::Ms).times(number),
            None if is_missing(text) => Time::ZERO,
            None => {
                Time::parse(text).map_err(|_| fault("is not a number", "write 0 for \"not measured\""))?
            }
        };
        if delay > LONGEST_DELAY {
            return Err(fault("is more than an hour", "check `unit`, and write 0 for \"not measured\""));
        }
        Ok(if self.is_round_trip { delay.scaled(0.5) } else { delay })
    }
}
