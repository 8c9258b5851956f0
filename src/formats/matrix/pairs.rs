//! Delays as a list, with a row for each pair of places that was measured.

use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::cells::DelayReader;
use super::labels::is_entry;
use crate::formats::columns::{self, Column, WantedColumn, fold};
use crate::formats::facts::{counted, quote};
use crate::formats::header::HeaderRow;
use crate::formats::names::NameInterner;
use crate::formats::sites::{MOST_SITES, SiteDelays, median, too_many_sites};
use crate::formats::table::Table;
use crate::formats::unit::TimeUnit;
use crate::model::{InputError, Time};

const FROM: &[&str] = &["from", "source", "src", "origin", "source region", "node 1"];
const TO: &[&str] = &["to", "target", "dst", "destination", "dest", "destination region", "node 2"];
const DELAY: &[&str] =
    &["delay", "rtt", "latency", "ping", "median", "avg", "mean", "average", "avg rtt", "rtt avg", "ms"];

/// The columns of a list of pairs, each by name or by number from 1.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PairColumns {
    /// The place that measured.
    pub from: Option<Column>,
    /// The place that answered.
    pub to: Option<Column>,
    /// The delay between them.
    pub delay: Option<Column>,
}

/// By its header, by names in its first two columns, or by having three columns and too many rows for a square.
pub fn is_list_of_pairs(table: &Table) -> bool {
    let has = |header: &HeaderRow, names: &[&str]| {
        header.cells.iter().any(|heading| names.iter().any(|name| fold(name) == fold(heading)))
    };
    if HeaderRow::of(table).is_some_and(|header| has(&header, FROM) && has(&header, TO)) {
        return true;
    }
    let head = table.head();
    let rows: Vec<_> =
        head.iter().filter(|(comment, cells)| !comment && cells.iter().any(is_entry)).collect();
    let has_names = rows.iter().all(|(_, cells)| !is_entry(cells.get(0)) && !is_entry(cells.get(1)));
    !rows.is_empty() && rows.iter().all(|(_, cells)| cells.filled() == 3) && (has_names || rows.len() > 4)
}

/// A pair that is not listed has a delay of zero, for "not measured".
pub fn read_pairs(
    table: &mut Table,
    chosen: &PairColumns,
    delays: &mut DelayReader,
) -> Result<SiteDelays, InputError> {
    let ([delay, from, to], _) = columns::find(
        table,
        [
            WantedColumn::new(DELAY, chosen.delay.as_ref()).usually_at(2),
            WantedColumn::new(FROM, chosen.from.as_ref()).usually_at(0),
            WantedColumn::new(TO, chosen.to.as_ref()).usually_at(1),
        ],
        None,
        "add the header `from,to,delay`, or give names or numbers: `columns = { from = 1, to = 2, delay = 3 }`",
    )?;
    table.facts.assumed.push("each row is a pair of places, with its delay".to_owned());
    delays.unit = delays.unit.or(TimeUnit::named(delay.unit()));
    let heading = fold(&delay.heading);
    let says_round_trip = ["rtt", "ping", "roundtrip"].iter().any(|word| heading.contains(word));
    let other_key = if delays.is_round_trip {
        heading.contains("oneway").then_some("latency")
    } else {
        says_round_trip.then_some("rtt")
    };
    if let Some(key) = other_key {
        let read_as = if delays.is_round_trip { "round trips" } else { "one-way delays" };
        let heading = quote(&delay.heading);
        table
            .facts
            .warnings
            .push(format!("{heading} is read as {read_as}; it seems to belong under `network.{key}`"));
    }
    let mut places = NameInterner::default();
    let mut measured: FxHashMap<[u32; 2], Vec<Time>> = FxHashMap::default();
    while table.advance()? {
        let pair = [
            places.number(table.required(from.index, "place")?),
            places.number(table.required(to.index, "place")?),
        ];
        if places.len() > MOST_SITES {
            return Err(too_many_sites(&table.facts));
        }
        let delay = delays.read(table, delay.index)?;
        if delay > Time::ZERO {
            measured.entry(pair).or_default().push(delay);
        }
    }
    table.facts.warnings.extend(places.warnings("place"));
    let repeated = measured.values().filter(|delays| delays.len() > 1).count();
    if repeated > 0 {
        table
            .facts
            .assumed
            .push(format!("{} listed more than once: the median counts", counted(repeated, "pair")));
    }
    let sites = places.len();
    let labels = (0..sites).map(|place| places.name(place).to_owned()).collect();
    let mut matrix = SiteDelays { sites, delays: vec![Time::ZERO; sites * sites], labels };
    for ([from, to], delays) in measured {
        matrix.delays[from as usize * sites + to as usize] = median(delays).unwrap_or_default();
    }
    Ok(matrix)
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_noted, assert_refused, matrix, millis};

    #[test]
    fn a_first_pair_that_was_not_measured_is_no_header() {
        assert_eq!(matrix("from,to,delay\na,b,\nb,a,30\n", "").unwrap().facts.nodes, Some(2));
    }

    #[test]
    fn a_list_of_pairs_reads_like_its_matrix() {
        for (text, keys) in [
            ("from,to,delay\na,b,5\na,c,6\nb,c,7\n", ""),
            ("a b 5\na c 6\nc b 7\n", ""),
            ("Latency (us);Destination;Source\n5000;b;a\n6000;c;a\n7000;c;b\n", ""),
            ("src,dst,min,avg\na,b,1,5\na,c,1,6\nb,c,1,7\n", ""),
            ("here,there,time\na,b,5\na,c,6\nb,c,7\nb,a,-1\n", ""),
            ("1 2 4\n1 2 5\n1 2 90\n1 3 6\n2 3 7\n", ""),
            ("1 2 5\n1 3 6\n2 3 7\n", "columns = { from = 1, to = 2, delay = 3 }"),
        ] {
            assert_eq!(millis(matrix(text, keys)), [0.0, 5.0, 6.0, 5.0, 0.0, 7.0, 6.0, 7.0, 0.0], "{text}");
        }
    }

    #[test]
    fn each_direction_keeps_its_delay_and_round_trips_under_latency_are_warned_of() {
        let read = matrix("from,to,rtt\nOslo,Paris,30\nOslo,Tokyo,250\nParis,Tokyo,220\nParis,Oslo,31\n", "");
        let loaded = read.as_ref().unwrap();
        assert_eq!(loaded.value.labels, ["Oslo", "Paris", "Tokyo"]);
        assert_noted(&loaded.facts.warnings, "`network.rtt`");
        assert_eq!(millis(read)[..4], [0.0, 30.0, 250.0, 31.0]);
    }

    #[test]
    fn a_bad_delay_is_refused_at_its_line() {
        assert_refused(matrix("from,to,rtt\na,b,5\na,c,slow\n", ""), Some(3), "`slow` in column 3");
    }
}
