//! A table's times: plain numbers, Unix times or dates.

use super::columns::{self, Midnight, MidnightCounter};
use super::strays;
use super::timestamp::{Timestamp, nanos, unit_by_size};
use crate::formats::columns::{FoundColumn, fold};
use crate::formats::dates::{self, DateOrder, ParsedDate};
use crate::formats::facts::{Facts, Occurrences, quote};
use crate::formats::number;
use crate::formats::table::Table;
use crate::formats::unit::TimeUnit;
use crate::model::{InputError, Time};

/// The numbers that spreadsheets give the days from 2009 to 2036.
const SERIAL_DAYS: std::ops::Range<i64> = 40_000..50_000;

/// Reads the times of one table, and holds them to one unit and one order of day and month.
pub struct TimeReader {
    unit: Option<TimeUnit>,
    order: Option<DateOrder>,
    /// The least and the greatest so far, each with its line.
    earliest: (Timestamp, usize),
    latest: (Timestamp, usize),
    guessed_unit: bool,
    zoned: bool,
    unzoned: Occurrences,
    days: Occurrences,
    clocks: Occurrences,
    /// The columns that make up one time, if there are several.
    spread: Option<Vec<usize>>,
    /// Whether numbers are dates such as 20260430, once the first has been seen.
    is_compact: Option<bool>,
    /// If times of day run past midnight.
    midnights: Option<MidnightCounter>,
}

impl TimeReader {
    pub fn new(unit: Option<TimeUnit>, order: Option<DateOrder>) -> Self {
        Self {
            unit,
            order,
            earliest: (Timestamp::MAX, 0),
            latest: (Timestamp::MIN, 0),
            guessed_unit: false,
            zoned: false,
            unzoned: Occurrences::default(),
            days: Occurrences::default(),
            clocks: Occurrences::default(),
            spread: None,
            is_compact: None,
            midnights: None,
        }
    }

    /// Takes the unit from a heading such as `time (ms)`, unless the user gave one.
    pub fn headed(mut self, column: &FoundColumn) -> Self {
        self.take_unit_from(column);
        self
    }

    pub fn take_unit_from(&mut self, column: &FoundColumn) {
        self.unit = self.unit.or(TimeUnit::named(column.unit()));
    }

    /// Prepares for a table with one time a row, which may have its `date` in another column, or none.
    pub fn begin_table(&mut self, table: &mut Table, column: &FoundColumn, date: Option<usize>) {
        self.take_unit_from(column);
        self.spread = columns::spread(table, column.index, date);
        let first = table.first_row();
        let is_date = |cell: &str| dates::parse(cell).is_some_and(|it| it.has_date());
        let dated =
            table.header().and_then(|header| header.iter().position(|heading| fold(heading) == "date"));
        if let Some(columns) = &self.spread {
            let note =
                format!("column {} is the date of the time in column {}", columns[0] + 1, columns[1] + 1);
            table.facts.assumed.push(note);
        } else if dates::parse(first.get(column.index)).is_some_and(|it| !it.has_date()) {
            match MidnightCounter::survey(table, column.index) {
                Midnight::NotCrossed => {}
                Midnight::Crossed => self.midnights = self.midnights.or(Some(MidnightCounter::default())),
                Midnight::Unclear => table.facts.warnings.push(
                    "the times are all near midnight, and are read as one day's first and last; add their dates"
                        .to_owned(),
                ),
            }
        } else if let Some(dated) = dated.filter(|&dated| is_date(first.get(dated)))
            && number::finite(first.get(column.index)).is_some_and(|time| time < 1e6)
        {
            let warning =
                format!("the dates in column {} are not used; `columns.time` can name them", dated + 1);
            table.facts.warnings.push(warning);
        }
    }

    pub fn earliest(&self) -> Timestamp {
        self.earliest.0
    }

    pub fn latest(&self) -> Timestamp {
        self.latest.0
    }

    /// The time in a cell of the current row.
    pub fn read(&mut self, table: &mut Table, column: usize) -> Result<Timestamp, InputError> {
        table.required(column, "time")?;
        if self.is_compact.is_none() {
            let is_compact = self.unit.is_none() && columns::is_compact(table, column);
            table.facts.assumed.extend(is_compact.then(|| "times are dates such as 20260430".to_owned()));
            self.is_compact = Some(is_compact);
        }
        let nanos = if self.spread.is_some() || self.is_compact == Some(true) {
            self.read_date(table, column)?
        } else {
            self.read_cell(table, column)?
        };
        let moment = Timestamp::try_from(nanos).map_err(|_| {
            let message = format!("the time {} is out of range", quote(table.cells().get(column)));
            table.error(message, "set `time_unit` if it is not in seconds; dates run from 1678 to 2261")
        })?;
        self.earliest = self.earliest.min((moment, table.line()));
        self.latest = self.latest.max((moment, table.line()));
        Ok(moment)
    }

    /// A date that is compact, or spread over several cells.
    fn read_date(&mut self, table: &mut Table, column: usize) -> Result<i128, InputError> {
        let columns = self.spread.as_deref().unwrap_or(std::slice::from_ref(&column));
        let text = columns.iter().map(|&at| table.cells().get(at)).collect::<Vec<_>>().join(" ");
        let date = dates::parse(dates::expand_compact(&text).as_ref().unwrap_or(&text));
        match date.filter(ParsedDate::has_date) {
            Some(date) => self.place(&date, table, columns[0]),
            None => Err(table
                .error(format!("{} is not a time", quote(text.trim())), "correct it, or check `columns`")),
        }
    }

    fn read_cell(&mut self, table: &mut Table, column: usize) -> Result<i128, InputError> {
        let given = self.unit;
        let number = table.with_plain_number(column, None, |plain| {
            let unit = given.or_else(|| Some(unit_by_size(number::finite(plain)?)))?;
            Some((unit, nanos(plain, unit)?))
        })?;
        let text = table.cells().get(column);
        let nanos = if let Some((unit, nanos)) = number {
            if self.unit.replace(unit).is_none() {
                self.guessed_unit = true;
                let name = format!("{unit:?}").to_lowercase();
                table.facts.assumed.push(format!("times are in {name}; `time_unit` sets another unit"));
            }
            nanos
        } else if let Some(stamp) = dates::parse(text) {
            self.place(&stamp, table, column)?
        } else if let Ok(time) = Time::parse(text) {
            time.as_nanos().into()
        } else {
            let remedy =
                "write seconds, a Unix time or a date such as 2026-04-03 18:30:00; or check `columns`";
            return Err(table.error(format!("{} is not a time", quote(text)), remedy));
        };
        Ok(nanos)
    }

    fn place(&mut self, stamp: &ParsedDate, table: &mut Table, column: usize) -> Result<i128, InputError> {
        let cell = |table: &Table| quote(table.cells().get(column));
        if stamp.needs_order() && self.order.is_none() {
            let shown = table.search_column(column, |cell| dates::parse(cell)?.shown_order());
            let order = stamp.shown_order().or(shown).ok_or_else(|| {
                let message = format!("{} may have the day or the month first", cell(table));
                table.error(message, "set `date_order` to \"dmy\" or \"mdy\"")
            })?;
            let first = if order == DateOrder::Dmy { "day" } else { "month" };
            table.facts.assumed.push(format!("dates have the {first} first, as some only fit that way"));
            self.order = Some(order);
        }
        match (stamp.has_date(), stamp.has_clock()) {
            _ if stamp.has_zone() => self.zoned = true,
            (true, true) => self.unzoned.add(table.line()),
            (true, false) => self.days.add(table.line()),
            (false, _) => self.clocks.add(table.line()),
        }
        let nanos = stamp.nanos(self.order.unwrap_or(DateOrder::Ymd)).ok_or_else(|| {
            table.error(
                format!("there is no such day as {}", cell(table)),
                "correct it, or check `date_order`",
            )
        })?;
        Ok(self.midnights.as_mut().filter(|_| !stamp.has_date()).map_or(nanos, |days| days.place(nanos)))
    }

    /// Adds what was assumed, and warns of times far from the rest. `sorted` gives the `count` times in order.
    pub fn report(&self, facts: &mut Facts, count: usize, sorted: impl Fn(usize) -> Time) {
        let unzoned = self.unzoned.report("a date with no time zone is in UTC");
        if self.zoned { &mut facts.warnings } else { &mut facts.assumed }.extend(unzoned);
        facts.assumed.extend(self.days.report("a date with no time of day is at midnight"));
        let days =
            if self.midnights.is_some() { "and the rows run past midnight" } else { "from one midnight" };
        facts.assumed.extend(self.clocks.report(&format!("a time with no date is hours:minutes, {days}")));
        let is_serial = |moment: &Timestamp| SERIAL_DAYS.contains(&(moment / 1_000_000_000));
        if self.guessed_unit && [self.earliest(), self.latest()].iter().all(is_serial) {
            let warning =
                "the times look like a spreadsheet's day numbers; if they are, set `time_unit` to \"d\"";
            facts.warnings.push(warning.to_owned());
        }
        strays::report(facts, count, sorted, [self.earliest.1, self.latest.1]);
    }
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_noted, assert_refused, requests};
    use crate::formats::{Loaded, RequestTrace};
    use crate::model::InputError;

    fn read(heading: &str, times: &[&str], keys: &str) -> Result<Loaded<RequestTrace>, InputError> {
        let rows: String = times.iter().map(|time| format!("{time},a,x\n")).collect();
        requests(format!("{heading},peer,title\n{rows}"), keys)
    }

    fn span(heading: &str, times: &[&str], keys: &str) -> f64 {
        read(heading, times, keys).unwrap().facts.span_s.unwrap()
    }

    #[test]
    fn the_unit_comes_from_the_key_then_the_header_then_the_size() {
        assert_eq!(span("time (ms)", &["0", "120"], "time_unit = 'min'"), 7200.0);
        assert_eq!(span("time_ms", &["0", "120"], ""), 0.12);
        assert_eq!(span("time", &["1775241000000", "1775241000120"], ""), 0.12);
        assert_eq!(span("time", &["-20", "1e2"], ""), 120.0);
        assert_eq!(span("time", &["0", "2 min"], ""), 120.0);
    }

    #[test]
    fn unix_times_keep_their_nanoseconds() {
        assert_eq!(span("time", &["1775241000.000000001", "1775241000.000000004"], ""), 3e-9);
    }

    #[test]
    fn a_later_date_or_a_key_settles_the_order_of_day_and_month() {
        let mut dates = vec!["03/04/2026"; 100];
        dates.push("04/04/2026");
        assert_refused(read("time", &dates, ""), Some(2), "`date_order`");
        assert_eq!(span("time", &dates, "date_order = 'dmy'"), 86_400.0);
        assert_eq!(span("time", &dates, "date_order = 'mdy'"), 31.0 * 86_400.0);
        dates.push("13/04/2026");
        assert_eq!(span("time", &dates, ""), 10.0 * 86_400.0);
        assert_eq!(span("time", &["26/04/03", "26/04/05"], "date_order = 'ymd'"), 2.0 * 86_400.0);
    }

    #[test]
    fn impossible_times_are_refused() {
        assert_refused(read("time", &["2026-02-30"], ""), Some(2), "no such day");
        assert_refused(read("time", &["13/04/2026", "04/14/2026"], ""), Some(3), "no such day");
        assert_refused(read("time", &["0", "1e15"], ""), Some(3), "`time_unit`");
    }

    #[test]
    fn a_time_far_from_all_others_is_warned_of() {
        let warnings = |times: &[&str]| read("time", times, "").unwrap().facts.warnings;
        assert_noted(
            &warnings(&["1775241000", "0", "1775241060", "1775241120"]),
            "before all the others; check line 3",
        );
        assert_noted(
            &warnings(&["10", "864030", "20", "30"]),
            "1 stray time 10 d after all the others; check line 3",
        );
        assert_eq!(warnings(&["0", "86400", "172800", "400000"]), [""; 0]);
    }

    #[test]
    fn a_spreadsheets_day_numbers_are_warned_of() {
        assert_noted(&read("time", &["46115.75", "46116.25"], "").unwrap().facts.warnings, "day numbers");
        assert_eq!(span("time", &["46115.75", "46116.25"], "time_unit = 'd'"), 43_200.0);
    }

    #[test]
    fn dates_with_and_without_a_zone_are_warned_of() {
        assert_noted(
            &read("time", &["2026-04-03T10:00Z", "2026-04-03 11:00"], "").unwrap().facts.warnings,
            "UTC",
        );
    }
}
