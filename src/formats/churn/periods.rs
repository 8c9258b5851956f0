//! Tables with a row for each period: its node, its start, and its end or its length.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::rows::{OnlinePeriod, period};
use crate::formats::columns::{self, Column, FoundColumn, WantedColumn, fold, is_value};
use crate::formats::facts::{Occurrences, quote};
use crate::formats::header::HeaderRow;
use crate::formats::names::NameInterner;
use crate::formats::number::{is_missing, is_number, whole};
use crate::formats::separator::Cells;
use crate::formats::table::Table;
use crate::formats::times::{TimeReader, Timestamp};
use crate::formats::unit::{TimeUnit, split_heading};
use crate::model::{InputError, Time};

const NODE: &[&str] = &[
    "node",
    "node id",
    "peer",
    "peer id",
    "host",
    "id",
    "user",
    "user id",
    "client",
    "client id",
    "node name",
];
const START: &[&str] = &[
    "start",
    "start time",
    "join",
    "online",
    "from",
    "event start time",
    "session start",
    "login",
    "begin",
    "connect",
    "arrival",
];
const END: &[&str] = &[
    "end",
    "end time",
    "leave",
    "offline",
    "to",
    "stop",
    "event end time",
    "event stop time",
    "session end",
    "logout",
    "disconnect",
    "departure",
];
/// A heading with one of these in it is a length.
const LENGTH_WORDS: [&str; 5] = ["duration", "length", "uptime", "elapsed", "sessiontime"];
const STATE: [&str; 6] = ["eventtype", "state", "status", "available", "availability", "up"];
const SETTLE: &str =
    "add the header `node,start,end`, or give names or numbers: `columns = { node = 1, start = 2, end = 3 }`";

/// The columns of a table of online periods, each by name or by number from 1.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct ChurnColumns {
    /// The node's name.
    pub node: Option<Column>,
    /// When it comes online.
    pub start: Option<Column>,
    /// When it goes offline; blank if it never does.
    pub end: Option<Column>,
    /// How long it stays, in the place of `end`.
    pub length: Option<Column>,
    /// Whether the row is an online period (1, `up`, `online`) or an offline one (0, `down`, `offline`).
    pub state: Option<Column>,
}

/// `times` has the unit and the order of dates that the user gave.
pub fn read_periods(
    table: &mut Table,
    times: &mut TimeReader,
    nodes: &mut NameInterner,
    given: ChurnColumns,
    time_unit: Option<TimeUnit>,
) -> Result<Vec<OnlinePeriod>, InputError> {
    if given.end.is_some() && given.length.is_some() {
        return Err(table.facts.error("`columns` has both `end` and `length`", "keep one"));
    }
    let chosen = complete(given, table);
    let last = match &chosen.length {
        Some(length) => WantedColumn::new(&["length"], Some(length)),
        None => WantedColumn::new(END, chosen.end.as_ref()).usually_at(2),
    };
    let wanted = [
        WantedColumn::new(START, chosen.start.as_ref()).usually_at(1),
        last,
        WantedColumn::new(NODE, chosen.node.as_ref()).usually_at(0),
    ];
    let state = chosen.state.as_ref().map(|state| WantedColumn::new(&["state"], Some(state)));
    let ([start, last, node], state) = columns::find(table, wanted, state, SETTLE)?;
    if chosen.length.is_none() && names_a_length(&last.heading) {
        let message = format!("{} is a period's length, not its end", quote(&last.heading));
        return Err(table.facts.error(message, "give it as `columns.length`"));
    }
    times.take_unit_from(&start);
    let length_unit = chosen.length.is_some().then(|| length_unit(&last, &start, time_unit, table));
    let mut periods = Vec::new();
    let mut open = Occurrences::default();
    let mut offline = Occurrences::default();
    while table.advance()? {
        let node = nodes.number(table.required(node.index, "node")?);
        if let Some(state) = &state
            && !read_state(table, state.index)?
        {
            // The trace begins with its first period, online or not.
            times.read(table, start.index)?;
            offline.add(table.line());
            continue;
        }
        let period = match length_unit {
            Some(unit) => {
                let start = times.read(table, start.index)?;
                (
                    node,
                    start,
                    read_length(table, last.index, unit)?.map(|length| start.saturating_add(length)),
                )
            }
            None => period(table, times, node, [start.index, last.index])?,
        };
        if period.2.is_none() {
            open.add(table.line());
        }
        periods.push(period);
    }
    table.facts.assumed.extend(open.report("a period with no end lasts for ever"));
    if let Some(state) = state {
        let rule = format!("a row that column {} marks as offline is no online period", state.index + 1);
        table.facts.assumed.extend(offline.report(&rule));
    }
    Ok(periods)
}

/// Adds the columns that the file shows by other means than their usual names.
fn complete(mut chosen: ChurnColumns, table: &mut Table) -> ChurnColumns {
    let numbered = |index: usize| Some(Column::Number(index + 1));
    let rows: Vec<Cells> = table.head().into_iter().filter(|row| !row.0).map(|row| row.1).collect();
    let Some(header) = HeaderRow::of(table) else {
        if chosen.end.is_none() && chosen.length.is_none() && rows.iter().all(is_failure_trace) {
            table.facts.assumed.push("the columns are those of the Failure Trace Archive".to_owned());
            chosen.node = chosen.node.or(numbered(2));
            chosen.start = chosen.start.or(numbered(6));
            chosen.end = numbered(7);
        }
        if rows.iter().all(is_failure_trace) {
            chosen.state = chosen.state.or(numbered(5));
        }
        return chosen;
    };
    let named = |index: usize| Some(Column::Name(header.cells.get(index).to_owned()));
    let ends: Vec<String> = END.iter().map(|name| fold(name)).collect();
    let is_end =
        |heading: &str| ends.contains(&fold(heading)) || ends.contains(&fold(split_heading(heading).0));
    if chosen.end.is_none() && chosen.length.is_none() && !header.cells.iter().any(is_end) {
        // Under a bare unit, the second column may still be the start.
        let names_start =
            header.cells.iter().any(|heading| START.iter().any(|name| fold(name) == fold(heading)));
        let is_length = |&index: &usize| {
            let heading = header.cells.get(index);
            names_a_length(heading) || ((index > 1 || names_start) && counts_time(heading))
        };
        if let Some(index) = (0..header.cells.len()).rfind(is_length) {
            let heading = quote(header.cells.get(index));
            table
                .facts
                .assumed
                .push(format!("{heading} is a period's length; `columns.end` makes it the end"));
            chosen.length = if index == 2 { numbered(index) } else { named(index) };
        }
    }
    if let Some(index) = header.find(&STATE).filter(|_| chosen.state.is_none()) {
        // A damaged cell must be an error, and not make offline periods count.
        let states = rows.iter().filter(|cells| is_online(cells.get(index)).is_some()).count();
        let data = rows.iter().filter(|cells| cells.iter().any(is_value)).count();
        if states * 2 >= data {
            chosen.state = numbered(index);
        } else {
            let heading = quote(header.cells.get(index));
            table.facts.warnings.push(format!(
                "{heading} is not read, so every row is an online period; to use it, write 1 and 0 in it"
            ));
        }
    }
    chosen
}

/// An event, a component, a node, a platform, a name, a type of 0 or 1, a start, an end and a reason.
fn is_failure_trace(cells: &Cells) -> bool {
    cells.len() == 9
        && matches!(whole(cells.get(5)), Some(0 | 1))
        && [0, 2, 6, 7].iter().all(|&at| is_number(cells.get(at)))
}

fn names_a_length(heading: &str) -> bool {
    LENGTH_WORDS.iter().any(|word| fold(heading).contains(word))
}

/// Such as `seconds`, `session_minutes` or `seconds online`; but not `t2 (seconds)`.
fn counts_time(heading: &str) -> bool {
    let words: Vec<String> = heading.split(|c: char| !c.is_alphanumeric()).map(fold).collect();
    let (units, others): (Vec<_>, Vec<_>) = words.iter().partition(|word| TimeUnit::named(word).is_some());
    !units.is_empty()
        && others.iter().all(|word| ["", "session", "online", "connected", "stay"].contains(&word.as_str()))
}

fn length_unit(
    length: &FoundColumn,
    start: &FoundColumn,
    given: Option<TimeUnit>,
    table: &mut Table,
) -> TimeUnit {
    let own = length.heading.split(|c: char| !c.is_alphanumeric()).find_map(TimeUnit::named);
    own.or(given).unwrap_or_else(|| {
        let unit = TimeUnit::named(start.unit()).unwrap_or(TimeUnit::S);
        let name = format!("{unit:?}").to_lowercase();
        table.facts.assumed.push(format!("lengths are in {name}; a unit in their heading sets another"));
        unit
    })
}

fn read_length(table: &mut Table, column: usize, unit: TimeUnit) -> Result<Option<Timestamp>, InputError> {
    let number = table.number(column)?;
    let text = table.cells().get(column);
    let clock = || match text.split(':').map(|part| part.parse().ok()).collect::<Option<Vec<f64>>>()?[..] {
        [hours, minutes, seconds] => Some((hours * 60.0 + minutes) * 60.0 + seconds),
        _ => None,
    };
    let nanos = match number {
        Some(count) => Some(count * unit.nanos() as f64),
        None if is_missing(text) => return Ok(None),
        None => Time::parse(text).ok().map(Time::as_secs_f64).or_else(clock).map(|seconds| seconds * 1e9),
    };
    match nanos {
        Some(nanos @ 0.0..=3e18) => Ok(Some(nanos.round() as Timestamp)),
        _ => Err(table.error(
            format!("{} is not a length", quote(text)),
            "write a number from 0, or a time such as 1:30:00",
        )),
    }
}

fn is_online(state: &str) -> Option<bool> {
    match &*state.to_lowercase() {
        "up" | "on" | "online" | "available" | "true" | "yes" => Some(true),
        "down" | "off" | "offline" | "unavailable" | "false" | "no" => Some(false),
        _ => whole(state).filter(|&number| number <= 1).map(|number| number == 1),
    }
}

fn read_state(table: &Table, column: usize) -> Result<bool, InputError> {
    let text = table.cells().get(column);
    let message = || format!("{} does not say whether the node is online", quote(text));
    is_online(text).ok_or_else(|| table.error(message(), "write 1 or 0, or check `columns.state`"))
}
