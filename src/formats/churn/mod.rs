//! Traces of when nodes are online.

mod periods;
mod rows;

use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::periods::{ChurnColumns, read_periods};
use self::rows::{OnlinePeriod, period};
use super::columns::is_value;
use super::dates::DateOrder;
use super::facts::{Loaded, Occurrences, counted, quote};
use super::names::NameInterner;
use super::number::{Decimal, is_number};
use super::path_or_table::{or_path, path_or_table};
use super::separator::{Cells, Separator};
use super::table::{Dialect, Table};
use super::times::{TimeReader, Timestamp, since};
use super::unit::TimeUnit;
use crate::model::{InputError, Time};

/// A trace that begins later than this, about three years, has Unix times or dates.
const ABSOLUTE: Timestamp = 100_000_000 * 1_000_000_000;

const JOINS: &[&str] = &["join", "up", "online", "login", "connect"];
const LEAVES: &[&str] = &["leave", "down", "offline", "logout", "disconnect"];

/// A trace of when nodes are online.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", deny_unknown_fields)]
#[schemars(rename = "ChurnSource", transform = or_path)]
pub struct ChurnSource {
    /// The trace: `.avt`, OverSim's, or a table of online periods.
    pub file: PathBuf,
    /// Which of the three it is; found from the first rows by default.
    pub format: Option<ChurnFormat>,
    /// Which column of a table of periods is which, where the header does not say.
    pub columns: Option<ChurnColumns>,
    /// The unit of times that are plain numbers; by default the header's, or else seconds.
    pub time_unit: Option<TimeUnit>,
    /// The order in dates such as 03/04/2026, where no date in the file shows it.
    pub date_order: Option<DateOrder>,
    /// What stands between cells; found from the first rows by default.
    pub separator: Option<Separator>,
    /// The decimal mark, where no number in the file shows it.
    pub decimal: Option<Decimal>,
}

path_or_table!(ChurnSource);

/// The layout of a churn trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ChurnFormat {
    Avt,
    Oversim,
    Periods,
}

/// Each node's online periods.
type PeriodsByNode = Vec<Vec<(Time, Time)>>;

/// Reads each node's online periods: in order, apart, and each longer than zero.
///
/// An open period ends at [`Time::NEVER`]. A node that is never online has none.
pub fn read_churn(source: &ChurnSource) -> Result<Loaded<PeriodsByNode>, InputError> {
    let dialect = Dialect { separator: source.separator, decimal: source.decimal, encoding: None };
    let mut table = Table::open("churn", &source.file, dialect)?;
    let format = match source.format {
        Some(ChurnFormat::Avt | ChurnFormat::Oversim) if source.columns.is_some() => {
            return Err(table
                .facts
                .error("`columns` is only for a table of periods", "remove it, or `format`"));
        }
        Some(format) => format,
        None if source.columns.is_some() => ChurnFormat::Periods,
        None => detect(&table.head()),
    };
    let mut times = TimeReader::new(source.time_unit, source.date_order);
    let mut nodes = NameInterner::default();
    let periods = match format {
        ChurnFormat::Avt => read_avt(&mut table, &mut times, &mut nodes)?,
        ChurnFormat::Oversim => read_oversim(&mut table, &mut times, &mut nodes)?,
        ChurnFormat::Periods => {
            let columns = source.columns.clone().unwrap_or_default();
            read_periods(&mut table, &mut times, &mut nodes, columns, source.time_unit)?
        }
    };
    let mut facts = table.finish()?;
    facts.warnings.extend(nodes.warnings("node"));

    let mut zero = 0;
    if !(0..ABSOLUTE).contains(&times.earliest()) {
        zero = times.earliest();
        facts.assumed.push("the run starts at the earliest time in the file".to_owned());
    }
    let mut schedule = vec![Vec::new(); nodes.len()];
    for &(node, start, end) in &periods {
        schedule[node as usize].push((since(zero, start), end.map_or(Time::NEVER, |end| since(zero, end))));
    }
    let ends = schedule.iter().flatten().flat_map(|&(start, end)| [start, end]);
    let mut ends: Vec<Time> = ends.filter(|&time| time != Time::NEVER).collect();
    ends.sort_unstable();
    times.report(&mut facts, ends.len(), |at| ends[at]);

    for periods in &mut schedule {
        merge(periods);
    }
    let kept: usize = schedule.iter().map(Vec::len).sum();
    if kept == 0 {
        return Err(facts.error("no node is ever online", "check that it is the right file, and `format`"));
    }
    if kept < periods.len() {
        let merged = counted(periods.len() - kept, "period");
        facts.assumed.push(format!("{merged} merged away, for having no length or for touching another"));
    }
    facts.nodes = Some(nodes.len());
    facts.online_periods = Some(periods.len());
    facts.span_s = ends.last().map(|latest| latest.as_secs_f64());
    Ok(Loaded { value: schedule, facts })
}

fn is_one_of(cell: &str, words: &[&str]) -> bool {
    words.iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn is_event(cells: &Cells) -> bool {
    is_value(cells.get(0)) && (is_one_of(cells.get(2), JOINS) || is_one_of(cells.get(2), LEAVES))
}

/// Whether a row is a name, a count, and twice that many more cells.
fn is_avt(cells: &Cells) -> bool {
    cells.get(1).parse::<u32>().is_ok_and(|count| cells.filled() as u64 == 2 + 2 * u64::from(count))
}

fn detect(head: &[(bool, Cells)]) -> ChurnFormat {
    let rows = || head.iter().filter(|(comment, _)| !comment).map(|(_, cells)| cells);
    let numeric = rows().filter(|cells| is_number(cells.get(1))).count();
    if rows().any(is_event) {
        ChurnFormat::Oversim
    } else if rows().any(|cells| is_avt(cells) && cells.filled() > 2)
        && rows().filter(|cells| is_avt(cells)).count() * 2 >= numeric
        && !rows().any(|cells| cells.iter().any(|cell| is_one_of(cell, &["start", "end"])))
    {
        ChurnFormat::Avt
    } else {
        ChurnFormat::Periods
    }
}

/// Moves past the rows above the first that has a number or a time in `column`.
fn skip_headings(table: &mut Table, column: usize) {
    let start = table.head().iter().position(|(comment, cells)| !comment && is_value(cells.get(column)));
    table.skip(start.unwrap_or(0), None);
}

fn read_avt(
    table: &mut Table,
    times: &mut TimeReader,
    nodes: &mut NameInterner,
) -> Result<Vec<OnlinePeriod>, InputError> {
    skip_headings(table, 1);
    let mut periods = Vec::new();
    while table.advance()? {
        let cells = table.cells();
        if !is_avt(cells) {
            let count = quote(cells.get(1));
            let given = counted(cells.filled().saturating_sub(2), "time");
            let remedy = "write a node's name, the count of its periods, and a start and an end for each";
            return Err(table.error(format!("the count {count} does not match the {given} after it"), remedy));
        }
        let node = nodes.number(table.required(0, "node")?);
        for start in (2..cells.filled()).step_by(2) {
            periods.push(period(table, times, node, [start, start + 1])?);
        }
    }
    Ok(periods)
}

fn read_oversim(
    table: &mut Table,
    times: &mut TimeReader,
    nodes: &mut NameInterner,
) -> Result<Vec<OnlinePeriod>, InputError> {
    skip_headings(table, 0);
    let mut events = Vec::new();
    let mut others = Occurrences::default();
    while table.advance()? {
        let time = times.read(table, 0)?;
        let command = table.required(2, "command")?;
        if is_event(table.cells()) {
            let node = nodes.number(table.required(1, "node")?);
            events.push((time, node, is_one_of(command, JOINS), table.line()));
        } else {
            others.add(table.line());
        }
    }
    events.sort_by_key(|&(time, ..)| time);
    let mut joined = vec![None; nodes.len()];
    let mut periods = Vec::new();
    let mut idle = Occurrences::default();
    for (time, node, joins, line) in events {
        let joined = &mut joined[node as usize];
        match (*joined, joins) {
            (None, true) => *joined = Some(time),
            (Some(start), false) => {
                periods.push((node, start, Some(time)));
                *joined = None;
            }
            _ => idle.add(line),
        }
    }
    periods.extend((0..).zip(joined).filter_map(|(node, start)| Some((node, start?, None))));
    table.facts.assumed.extend(others.report("a command other than JOIN and LEAVE is skipped"));
    table.facts.warnings.extend(idle.report("a JOIN while online or a LEAVE while offline changes nothing"));
    Ok(periods)
}

fn merge(periods: &mut Vec<(Time, Time)>) {
    periods.retain(|(start, end)| start < end);
    periods.sort_unstable();
    periods.dedup_by(|next, kept| {
        let touches = next.0 <= kept.1;
        if touches {
            kept.1 = kept.1.max(next.1);
        }
        touches
    });
}

#[cfg(test)]
mod tests {
    use crate::formats::testing::{assert_noted, assert_refused, churn};
    use crate::model::Time;

    fn seconds(text: &str, keys: &str) -> Vec<Vec<(u64, u64)>> {
        let whole = |time: Time| if time == Time::NEVER { u64::MAX } else { time.as_secs_f64() as u64 };
        let node =
            |periods: Vec<(Time, Time)>| periods.into_iter().map(|(a, b)| (whole(a), whole(b))).collect();
        churn(text, keys).unwrap().value.into_iter().map(node).collect()
    }

    #[test]
    fn the_three_formats_give_the_same_periods() {
        for text in [
            "a\t2\t 1 10 20 30\nb 1  5 25\n",
            "1 a JOIN\n20 a JOIN\n5 b join\n10 a LEAVE\n12 b PUT x y\n25 b LEAVE\n30 a LEAVE\n",
            "End;Start;Node\n30;20;a\n25;5;b\n10;1;a\n",
            "a,1,10\nb,5,25\na,20,30\n",
        ] {
            assert_eq!(seconds(text, ""), [vec![(1, 10), (20, 30)], vec![(5, 25)]], "{text}");
        }
    }

    #[test]
    fn periods_that_touch_are_merged_and_a_node_may_have_none() {
        assert_eq!(seconds("a 4 0 10 10 20 5 8 30 30\nb 0\n", ""), [vec![(0, 20)], vec![]]);
    }

    #[test]
    fn a_period_without_an_end_stays_open() {
        assert_eq!(seconds("node,start,end\na,5,\n", ""), [[(5, u64::MAX)]]);
        assert_eq!(seconds("5 a JOIN\n", ""), [[(5, u64::MAX)]]);
    }

    #[test]
    fn a_column_of_lengths_is_added_to_the_starts() {
        for (text, keys) in [
            ("user,login,seconds\na,0,600\nb,100,900\n", ""),
            ("who,when,session_minutes\na,0,10\nb,100,15\n", ""),
            ("Duration (ms);Node;Start\n600000;a;0\n900000;b;100\n", ""),
            ("node,start,uptime\na,2026-04-03 10:00:00,0:10:00\nb,2026-04-03 10:01:40,15 min\n", ""),
            ("a 0 600\nb 100 900\n", "columns.length = 3"),
            ("user,login,seconds\na,0,600\nb,100,1000\n", "columns.end = 'seconds'"),
            ("node,t1 (seconds),t2 (seconds)\na,0,600\nb,100,1000\n", ""),
            ("node,start,duration,end\na,0,1,600\nb,100,1,1000\n", ""),
        ] {
            assert_eq!(seconds(text, keys), [[(0, 600)], [(100, 1_000)]], "{text}");
        }
        assert_refused(churn("node,start,length\na,0,-5\n", ""), Some(2), "not a length");
    }

    #[test]
    fn a_row_of_an_offline_period_is_no_online_period() {
        let header = "# event_id component_id node_id platform_id node_name event_type event_start_time \
                      event_end_time event_end_reason\n";
        let rows = "0 0 1 3 n1 1 1000 1600 NULL\n1 0 1 3 n1 0 1600 4000 NULL\n2 0 1 3 n1 1 4000 4600 NULL\n";
        let headed = format!("# {}", format!("{}{rows}", &header[2..]).replace(' ', "\t"));
        let numbered = "columns = { node = 3, start = 7, end = 8 }";
        for (text, keys) in [
            (headed.as_str(), ""),
            (&headed, numbered),
            (rows, ""),
            (rows, numbered),
            ("host,start,end,status\na,1000,1600,UP\na,1600,4000,down\na,4000,4600,up\n", ""),
            ("a 1000 1600 on\na 1600 4000 off\na 4000 4600 on\n", "columns.state = 4"),
            ("1000 a up\n1600 a down\n4000 a up\n4600 a down\n", ""),
        ] {
            assert_eq!(seconds(text, keys), [[(1_000, 1_600), (4_000, 4_600)]], "{text}");
            assert_eq!(churn(text, keys).unwrap().facts.online_periods, Some(2));
        }
        assert_eq!(seconds("node,start,end,status\na,0,5,crashed\n", ""), [[(0, 5)]]);
    }

    #[test]
    fn a_column_of_states_is_never_passed_over_in_silence() {
        let table = |states: [&str; 3]| {
            let [a, b, c] = states;
            format!("Report,,,\nnode,start,end,state\na,0,10,{a}\na,10,20,{b}\na,20,30,{c}\n")
        };
        assert_eq!(seconds(&table(["1.0", "0.0", "1E+00"]), ""), [[(0, 10), (20, 30)]]);
        assert_refused(churn(table(["1", "0", "#N/A"]), ""), Some(5), "whether the node is online");
        assert_noted(
            &churn(table(["Ohio", "Utah", "Iowa"]), "").unwrap().facts.warnings,
            "`state` is not read",
        );
    }

    #[test]
    fn a_column_of_lengths_may_come_first() {
        assert_eq!(seconds("seconds,login,user\n600,100,a\n", ""), [[(100, 700)]]);
    }

    #[test]
    fn dates_count_from_the_earliest() {
        let table = "a,03/04/2026 10:00,03/04/2026 11:00\nb,04/04/2026 10:00,\n";
        assert_eq!(seconds(table, "date_order = 'dmy'"), [[(0, 3_600)], [(86_400, u64::MAX)]]);
    }

    #[test]
    fn keys_settle_what_the_file_leaves_open() {
        assert_eq!(seconds("a 1 20 30\n", "format = 'periods'"), [[(1, 20)]]);
        assert_eq!(
            seconds("1 2 a\n", "columns = { node = 3, start = 1, end = 2 }\ntime_unit = 'min'"),
            [[(60, 120)]]
        );
        assert_eq!(seconds("a;b 1,000 2,000\n", "separator = 'space'\ndecimal = '.'"), [[(1_000, 2_000)]]);
    }

    #[test]
    fn an_event_that_changes_nothing_is_warned_of() {
        assert_noted(&churn("1 a JOIN\n2 a JOIN\n", "").unwrap().facts.warnings, "changes nothing (line 2)");
    }

    #[test]
    fn inconsistent_periods_are_refused() {
        assert_refused(churn("a 1 0 10\nb 2 0 10\n", ""), Some(2), "does not match the 2 times");
        assert_refused(churn("node,start,end\na,10,5\n", ""), Some(2), "ends before it starts");
        assert_refused(churn("node,start,duration\na,0,5\n", "columns.end = 3"), None, "not its end");
        assert_refused(churn("node,start\na,5\n", ""), Some(1), "no column is called `end`");
        assert_refused(churn("a,5,5\n", ""), None, "no node is ever online");
    }
}
