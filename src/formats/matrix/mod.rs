//! Measured latency between places, as a square matrix or as a list of pairs.

mod cells;
mod labels;
mod pairs;
mod square;

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::cells::DelayReader;
use self::pairs::{PairColumns, is_list_of_pairs, read_pairs};
use self::square::read_square;
use super::facts::{Facts, Loaded, Occurrences, counted};
use super::number::Decimal;
use super::separator::Separator;
use super::sites::{SiteDelays, median};
use super::table::{Dialect, Table};
use super::unit::TimeUnit;
use crate::model::{InputError, Time};

/// The median round trips in milliseconds that need no `unit` to be believed.
const PLAUSIBLE_MS: std::ops::RangeInclusive<f64> = 2.0..=2000.0;

/// A square matrix with a row and a column for each site.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct MatrixSource {
    /// The file: a square with or without labels, or a list of pairs; a zero or a blank means "not measured".
    pub matrix: PathBuf,
    /// The unit of its numbers; milliseconds by default, if that is plausible.
    pub unit: Option<TimeUnit>,
    /// Whether the first row and the first column are labels, where labels look like numbers.
    pub labels: Option<bool>,
    /// Which column of a list of pairs is which, where the header does not say.
    pub columns: Option<PairColumns>,
    /// What stands between cells; found from the first rows by default.
    pub separator: Option<Separator>,
    /// The decimal mark, where no number in the file shows it.
    pub decimal: Option<Decimal>,
}

/// Reads a matrix of one-way delays, or of round trips, which are halved.
pub fn read_matrix(source: &MatrixSource, round_trip: bool) -> Result<Loaded<SiteDelays>, InputError> {
    let dialect = Dialect { separator: source.separator, decimal: source.decimal, encoding: None };
    let mut table = Table::open("matrix", &source.matrix, dialect)?;
    let mut reader =
        DelayReader { unit: source.unit, is_round_trip: round_trip, negative: Occurrences::default() };
    let mut matrix = match (&source.columns, source.labels) {
        (Some(_), Some(_)) => {
            return Err(table
                .facts
                .error("`columns` is for a list of pairs, and `labels` for a square", "keep one"));
        }
        (Some(columns), None) => read_pairs(&mut table, columns, &mut reader)?,
        (None, None) if is_list_of_pairs(&table) => {
            read_pairs(&mut table, &PairColumns::default(), &mut reader)?
        }
        (None, labels) => read_square(&mut table, labels, &mut reader)?,
    };
    let mut facts = table.finish()?;
    facts.assumed.extend(reader.negative.report("a negative number means \"not measured\""));
    fill_gaps(&mut matrix, &mut facts)?;

    let median = matrix.median_rtt_ms();
    if reader.unit.is_none() {
        if !PLAUSIBLE_MS.contains(&median) {
            let message = format!("a median round trip of {median} does not look like milliseconds");
            return Err(facts.error(message, "set `unit` to \"s\", \"ms\" or \"us\""));
        }
        facts.assumed.push("the numbers are in ms; `unit` sets another unit".to_owned());
    }
    facts.nodes = Some(matrix.sites);
    facts.median_rtt_ms = Some(median);
    Ok(Loaded { value: matrix, facts })
}

/// Gives a pair that was not measured the delay of the way back, or else the median.
fn fill_gaps(matrix: &mut SiteDelays, facts: &mut Facts) -> Result<(), InputError> {
    let sites = matrix.sites;
    let between = || (0..sites).flat_map(|a| (0..sites).filter(move |&b| a != b).map(move |b| (a, b)));
    if between().all(|(a, b)| matrix.get(a, b) > Time::ZERO) {
        return Ok(());
    }
    let measured = between().map(|(a, b)| matrix.get(a, b)).filter(|&delay| delay > Time::ZERO);
    let typical = median(measured.collect())
        .ok_or_else(|| facts.error("no pair of sites was measured", "check the file, and `unit`"))?;
    let (mirrored, unmeasured) = matrix.fill(Time::ZERO, typical);
    if mirrored > 0 {
        facts
            .assumed
            .push(format!("{} measured one way only: both ways are alike", counted(mirrored, "pair")));
    }
    if unmeasured > 0 {
        let pairs = counted(unmeasured, "pair");
        let typical = typical.rounded();
        facts.warnings.push(format!("{pairs} of sites not measured: given the median, {typical} one way"));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{assert_noted, assert_refused, matrix, millis, with_file};

    #[test]
    fn round_trips_are_halved_and_directions_kept() {
        let read = with_file("0 20\n40 0\n", |path| {
            read_matrix(&MatrixSource { matrix: path.to_owned(), ..MatrixSource::default() }, true)
        });
        assert!(read.as_ref().unwrap().facts.to_string().ends_with(": 2 sites, median round trip 30 ms"));
        assert_eq!(millis(read), [0.0, 10.0, 20.0, 0.0]);
    }

    #[test]
    fn labels_and_blanks_change_nothing() {
        for text in [
            "0 5 6\n5 0 7\n6 7 0",
            ",5,6\n5,,7\n6,7,",
            "0,5,6,\n,0,7,\n,,0,",
            "NA NA NA\n5 NA NA\n6 7 NA",
            "#N/A,5,6\n5,#N/A,7\n6,7,#N/A",
            "Pings of 3 April;;;\n;;;\n;a;b;c\na;0;5,0;6\nb;5;0;7\nc;6;7;0",
            "a b c\na 0 5 6\nb 5 0 7\nc 6 7 0",
            "a,b,c\n0,5,6\n5,0,7\n6,7,0",
            "a,0,5,6\nb,5,0,7\nc,6,7,0",
            "from,c,a,b\na,6,0,5\nb,7,5,0\nc,0,6,7",
            ",17,18,42\n17,0,5,6\n18,5,0,7\n42,6,7,0",
            ",1,2,3\n1,,5,6\n2,5,,7\n3,6,7,",
            "1 2 3\n1 0 5 6\n2 5 0 7\n3 6 7 0",
            "0,1,2\n0,5,6\n5,0,7\n6,7,0",
            "0,5,6,a\n5,0,7,b\n6,7,0,c",
            "c,a,b,site\n6,0,5,a\n7,5,0,b\n0,6,7,c",
            ",c,a,b,notes\na,6,0,5,\nb,7,5,0,moved in May\nc,0,6,7,",
            "0 5 6 down since 3 April or so\n5 0 7\n6 7 0",
            "0;5;6;;new\n5;0;7;;new\n6;7;0;;old",
            "0,5 ms,6000 us\n-1,0,7\n6,7,0",
        ] {
            assert_eq!(millis(matrix(text, "")), [0.0, 5.0, 6.0, 5.0, 0.0, 7.0, 6.0, 7.0, 0.0], "{text}");
        }
    }

    #[test]
    fn words_in_the_last_column_are_labels_if_each_row_has_its_own() {
        assert_eq!(matrix("0,5,a\n5,0,b", "").unwrap().value.labels, ["a", "b"]);
        assert_eq!(matrix("a,b,note\n0,5,ok\n5,0,ok", "").unwrap().value.labels, ["a", "b"]);
        assert_eq!(matrix("a,0,5,old\nb,5,0,new", "").unwrap().value.labels, ["a", "b"]);
    }

    #[test]
    fn a_key_settles_labels_that_look_like_numbers() {
        assert_eq!(millis(matrix(",17,42\n17,,5\n42,5,", "labels = true")), [0.0, 5.0, 5.0, 0.0]);
        assert_eq!(matrix(",1,2\n1,,5\n2,5,", "labels = false").unwrap().value.sites, 3);
    }

    #[test]
    fn a_pair_that_was_never_measured_gets_the_median() {
        let read = matrix("0 10 0\n10 0 30\n0 30 0", "");
        assert_noted(&read.as_ref().unwrap().facts.warnings, "1 pair of sites not measured");
        assert_eq!(millis(read), [0.0, 10.0, 20.0, 10.0, 0.0, 30.0, 20.0, 30.0, 0.0]);
    }

    #[test]
    fn numbers_that_are_unlikely_as_milliseconds_need_a_unit() {
        assert_refused(matrix("0 0.05\n0.05 0", ""), None, "set `unit`");
        assert_eq!(millis(matrix("0 0.05\n0.05 0", "unit = 's'"))[1], 50.0);
    }

    #[test]
    fn separator_and_decimal_mark_can_be_given() {
        assert_eq!(millis(matrix("0 1,500\n1,500 0", "decimal = ','"))[1], 1.5);
        assert_eq!(millis(matrix("0\t\t5\n5\t0", "separator = 'space'"))[1], 5.0);
    }

    #[test]
    fn what_is_no_square_of_delays_is_refused() {
        assert_refused(matrix("0 5 6\n5 0 7", ""), None, "not square");
        assert_refused(matrix("0 5 6\n5 0\n6 7 0", ""), None, "2 cells on line 2");
        assert_refused(matrix("0 5\n5 0 7", ""), Some(2), "3 cells");
        assert_refused(matrix("0 x 6\n5 0 7\n6 7 0", ""), Some(1), "`x` in column 2");
        assert_refused(matrix("0 5\n1e9 0", ""), Some(2), "more than an hour");
        assert_refused(matrix("0 0\n0 0", ""), None, "no pair");
        assert_refused(matrix("5 ".repeat(5_001), ""), None, "more than 5000 places");
    }
}
