//! Logs of a link's rate over time.

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::columns::{self, Column, WantedColumn};
use super::dates::DateOrder;
use super::facts::{Loaded, counted, quote};
use super::mahimahi::{is_mahimahi, read_mahimahi};
use super::number::Decimal;
use super::rate_column;
use super::sabre_link::{is_json, read_sabre_link};
use super::separator::Separator;
use super::table::{Dialect, Table};
use super::times::{TimeReader, since};
use super::unit::{RateUnit, TimeUnit};
use crate::model::{InputError, Rate, Time};

const MBIT: f64 = 1e6;
/// A mean above this many Mbit/s is more likely in a smaller unit.
const PLAUSIBLE_MBIT: f64 = 1000.0;
const FASTEST: f64 = 1e18;

/// A log of a link's rate over time.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BandwidthSource {
    /// The log: a table of times, each with the rate from then on; or Mahimahi's trace, or Sabre's JSON.
    pub log: PathBuf,
    /// Where each peer begins in it; by default at a random row.
    pub start: Option<LogStart>,
    /// The unit of its rates; by default the header's, or else Mbit/s if that is plausible.
    pub unit: Option<RateUnit>,
    /// Which column is which, where the header does not say; the first two by default.
    pub columns: Option<BandwidthColumns>,
    /// The unit of times that are plain numbers; by default the header's, or else seconds.
    pub time_unit: Option<TimeUnit>,
    /// The order in dates such as 03/04/2026, where no date in the file shows it.
    pub date_order: Option<DateOrder>,
    /// What stands between cells; found from the first rows by default.
    pub separator: Option<Separator>,
    /// The decimal mark, where no number in the file shows it.
    pub decimal: Option<Decimal>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum LogStart {
    /// At a row of its own, so that peers do not all slow down together.
    Random,
    /// At the first row, when the run begins.
    First,
}

/// The columns of a bandwidth log, each by name or by number from 1.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct BandwidthColumns {
    /// When the rate changes.
    pub time: Option<Column>,
    /// The rate from then on.
    pub rate: Option<Column>,
}

/// Reads the steps of a log. Times rise strictly from 0, and some rate is above zero.
pub fn read_bandwidth(source: &BandwidthSource) -> Result<Loaded<Vec<(Time, Rate)>>, InputError> {
    if is_json(&source.log) {
        if source.unit.is_some() || source.time_unit.is_some() || source.columns.is_some() {
            let fault = InputError::new(
                "Sabre's log states its own units",
                "leave out `unit`, `time_unit` and `columns`",
            );
            return Err(fault.in_source(source.log.display()));
        }
        return read_sabre_link(&source.log);
    }
    let dialect = Dialect { separator: source.separator, decimal: source.decimal, encoding: None };
    let mut table = Table::open("bandwidth", &source.log, dialect)?;
    if is_mahimahi(&table) {
        if source.unit.is_some() || source.time_unit.is_some() || source.columns.is_some() {
            let remedy = "give a time and a rate in each row; for Mahimahi's trace, leave out `unit`, `time_unit` and `columns`";
            return Err(table.facts.error("the log has a single column", remedy));
        }
        let (value, facts) = read_mahimahi(table)?;
        return Ok(Loaded { value, facts });
    }
    let chosen = source.columns.clone().unwrap_or_default();
    if chosen.rate.is_none() {
        rate_column::check_choice(&mut table)?;
    }
    let ([time, rate], _) = columns::find(
        &mut table,
        [
            WantedColumn::new(&["time", "timestamp", "datetime", "date"], chosen.time.as_ref()).usually_at(0),
            WantedColumn::new(&["rate", "bandwidth", "throughput", "speed"], chosen.rate.as_ref())
                .usually_at(1),
        ],
        None,
        "add the header `time,rate`, or give names or numbers: `columns = { time = 1, rate = 2 }`",
    )?;
    let mut times = TimeReader::new(source.time_unit, source.date_order).headed(&time);
    let unit = match &source.unit {
        Some(given) => Some(given.clone()),
        None => rate_column::unit_of(&rate.heading, &mut table)?,
    };
    let mut rows = Vec::new();
    let mut guessed = false;
    while table.advance()? {
        let time = times.read(&mut table, time.index)?;
        let number = table.number(rate.index)?;
        let text = table.required(rate.index, "rate")?;
        guessed |= number.is_some() && unit.is_none();
        let bits = number.map(|number| number * unit.as_ref().map_or(MBIT, |unit| unit.one.bits_per_sec()));
        match bits.or_else(|| Rate::parse(text).ok().map(Rate::bits_per_sec)) {
            Some(bits @ 0.0..=FASTEST) => rows.push((time, Rate::from_bits_per_sec(bits.abs()))),
            _ => {
                let remedy = "write a number from 0, or check `columns` and `unit`";
                return Err(table.error(format!("{} is not a rate", quote(text)), remedy));
            }
        }
    }
    let mut facts = table.finish()?;
    facts.rows = Some(rows.len());

    let mut steps: Vec<(Time, Rate)> =
        rows.into_iter().map(|(time, rate)| (since(times.earliest(), time), rate)).collect();
    steps.sort_by_key(|&(time, _)| time);
    times.report(&mut facts, steps.len(), |at| steps[at].0);
    let rows = steps.len();
    steps.dedup_by(|next, kept| {
        let same_time = next.0 == kept.0;
        if same_time {
            *kept = *next;
        }
        same_time
    });
    if steps.len() < rows {
        let replaced = counted(rows - steps.len(), "row");
        facts.warnings.push(format!("{replaced} replaced by a later row with the same time"));
    }
    if steps.iter().all(|&(_, rate)| rate == Rate::ZERO) {
        return Err(facts.error("every rate is zero", "check the file, and `columns`"));
    }

    let span = since(times.earliest(), times.latest()).as_secs_f64();
    let bits = steps.windows(2).map(|pair| pair[0].1.bits_per_sec() * (pair[1].0 - pair[0].0).as_secs_f64());
    let mean = if span > 0.0 { bits.sum::<f64>() / span } else { steps[0].1.bits_per_sec() } / MBIT;
    if guessed {
        if mean > PLAUSIBLE_MBIT {
            let message = format!("a mean rate of {mean:.0} does not look like Mbit/s");
            return Err(facts.error(message, "set `unit`, such as \"kbit/s\" or \"B/s\""));
        }
        facts.assumed.push("rates are in Mbit/s; `unit` sets another unit".to_owned());
    }
    facts.set_mean_rate(Rate::from_bits_per_sec(mean * MBIT), span);
    Ok(Loaded { value: steps, facts })
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_noted, assert_refused, bandwidth};

    fn steps(text: &str, keys: &str) -> Vec<(f64, f64)> {
        let read = bandwidth(text, keys).unwrap().value;
        read.into_iter().map(|(time, rate)| (time.as_secs_f64(), rate.bits_per_sec())).collect()
    }

    #[test]
    fn units_and_columns_come_from_the_header_or_from_keys() {
        for (text, keys) in [
            ("12\t0\r\n10\t1.5\r\n", ""),
            ("Rate (kbit/s),Time (ms)\n1500,0\n0,2000\n", ""),
            ("seconds kbps\n0 1500\n2 0\n", ""),
            ("0,1.5 Mbit/s\n2,0\n", ""),
            ("x 187500 0\nx 0 2000\n", "unit = 'B/s'\ntime_unit = 'ms'\ncolumns = { time = 3, rate = 2 }"),
            (
                "1/2/2026 0:00:00|1,500\n1/2/2026 0:00:02|0\n",
                "date_order = 'dmy'\ndecimal = ','\nseparator = '|'",
            ),
        ] {
            assert_eq!(steps(text, keys), [(0.0, 1.5e6), (2.0, 0.0)], "{text}");
        }
    }

    #[test]
    fn the_later_of_two_rows_with_one_time_counts() {
        assert_eq!(steps("0 1\n0 2\n", ""), [(0.0, 2e6)]);
        assert_noted(&bandwidth("0 1\n0 2\n", "").unwrap().facts.warnings, "1 row replaced");
    }

    #[test]
    fn the_mean_is_weighted_by_time() {
        assert!(
            bandwidth("0 1\n3 5\n4 9\n", "")
                .unwrap()
                .facts
                .to_string()
                .ends_with(": 3 rows, over 4 s, mean 2 Mbit/s")
        );
    }

    #[test]
    fn unnamed_columns_that_are_left_over_are_warned_of() {
        assert_noted(&bandwidth("0 1 7\n1 1 8\n", "").unwrap().facts.warnings, "first 2 of 3 columns");
    }

    #[test]
    fn rates_that_cannot_drive_a_link_are_refused() {
        assert_refused(bandwidth("0 0\n1 0\n", ""), None, "every rate is zero");
        assert_refused(bandwidth("0 1\n1 -1\n", ""), Some(2), "`-1` is not a rate");
        assert_refused(bandwidth("0 250000\n1 250000\n", ""), None, "set `unit`");
    }
}
