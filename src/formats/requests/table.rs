//! A table of views, or of requests for segments.

use super::rows::ViewRows;
use super::source::{RequestColumns, RequestSource};
use crate::formats::columns::{self, Column, FoundColumn, WantedColumn, fold};
use crate::formats::facts::{Facts, Occurrences, quote};
use crate::formats::logs::LogRequest;
use crate::formats::logs::fields::{self, FIELDS, LogField};
use crate::formats::number;
use crate::formats::separator::Cells;
use crate::formats::table::Table;
use crate::formats::times::{TimeReader, unix_nanos};
use crate::formats::trace::Watched;
use crate::formats::unit::TimeUnit;
use crate::formats::views::{MediaKind, kind_of};
use crate::model::InputError;

const TIME: &[&str] = &[
    "time",
    "timestamp",
    "datetime",
    "date",
    "start time",
    "started at",
    "ts",
    "time local",
    "time iso8601",
    "edge start timestamp",
];
const PEER: &[&str] = &[
    "peer",
    "peer id",
    "client",
    "client id",
    "user",
    "user id",
    "viewer",
    "viewer id",
    "client ip",
    "c-ip",
    "remote addr",
    "remote ip",
    "ip",
    "ip address",
    "customer id",
    "device id",
    "session id",
];
const TITLE: &[&str] = &[
    "title",
    "title id",
    "video",
    "video id",
    "movie",
    "movie id",
    "content id",
    "asset id",
    "item id",
    "item",
    "url",
    "uri",
    "path",
    "request uri",
    "cs-uri-stem",
    "client request uri",
    "client request path",
    "request",
];
const WATCH: &[&str] = &["watch", "watch ratio", "watch share", "watch fraction", "watch percent"];
const SETTLE: &str = "add the header `time,peer,title`, or give names or numbers: `columns = { time = 1, peer = 2, title = 3 }`";
/// If most of a column's shares are above this, they are rather percentages or seconds.
const LIKELY_SHARE: f64 = 3.0;

pub struct RequestTable {
    table: Table,
    time: usize,
    watch: Option<FoundColumn>,
    /// The column of each of a request's fields.
    fields: [Option<usize>; FIELDS],
}

impl RequestTable {
    pub fn new(mut table: Table, source: &RequestSource, times: &mut TimeReader) -> Result<Self, InputError> {
        let chosen = source.columns.clone().or_else(|| ratings(&mut table)).unwrap_or_default();
        let ([time, peer, title], watch) = columns::find(
            &mut table,
            [
                WantedColumn::new(TIME, chosen.time.as_ref()),
                WantedColumn::new(PEER, chosen.peer.as_ref()),
                WantedColumn::new(TITLE, chosen.title.as_ref()),
            ],
            Some(WantedColumn::new(WATCH, chosen.watch.as_ref())),
            SETTLE,
        )?;
        let mut fields = find_fields(&table, &chosen)?;
        fields[LogField::Client as usize] = Some(peer.index);
        fields[LogField::Target as usize] = Some(title.index);
        let date = chosen.date.as_ref().and(fields[LogField::Date as usize]);
        times.begin_table(&mut table, &time, date);
        Ok(Self { table, time: time.index, watch, fields })
    }

    /// Whether its first rows are requests for segments, and whether they have an HTTP status.
    pub fn first_rows(&self) -> (bool, bool) {
        let column = self.fields[LogField::Target as usize].unwrap_or_default();
        let kind = |(_, cells): &(bool, Cells)| {
            let mut request = LogRequest::default();
            request.set_target(cells.get(column));
            kind_of(request.path)
        };
        let kinds: Vec<MediaKind> = self.table.head().iter().filter_map(kind).collect();
        let has_status = self.fields[LogField::Status as usize].is_some() && !kinds.is_empty();
        (kinds.contains(&MediaKind::Segment) && self.watch.is_none(), has_status && self.watch.is_none())
    }

    pub fn read_views(mut self, times: &mut TimeReader, rows: &mut ViewRows) -> Result<Facts, InputError> {
        let column = |field: LogField| self.fields[field as usize].unwrap_or_default();
        let (peer, title) = (column(LogField::Client), column(LogField::Target));
        let table = &mut self.table;
        let mut watch = self.watch.map(WatchColumn::new);
        let before = rows.len();
        while table.advance()? {
            let time = times.read(table, self.time)?;
            let watched = match &mut watch {
                Some(column) => column.read(table)?,
                None => None,
            };
            table.check_length()?;
            rows.add_row(time, table.required(peer, "peer")?, table.required(title, "title")?, watched);
        }
        rows.flush();
        let mut facts = self.table.finish()?;
        facts.rows = Some(rows.len() - before);
        watch.map_or(Ok(()), |column| column.report(&mut facts))?;
        Ok(facts)
    }

    /// Hands each request that counts to `take`, and also says how many did not.
    pub fn read_requests(
        mut self,
        times: &mut TimeReader,
        mut take: impl FnMut(&LogRequest<'_>) -> Result<(), InputError>,
    ) -> Result<(Facts, usize), InputError> {
        let (mut rows, mut uncounted) = (0, 0);
        let table = &mut self.table;
        while table.advance()? {
            let time = times.read(table, self.time)?;
            for (field, what) in [(LogField::Client, "peer"), (LogField::Target, "title")] {
                table.required(self.fields[field as usize].unwrap_or_default(), what)?;
            }
            let value =
                |field: LogField| self.fields[field as usize].map_or("", |column| table.cells().get(column));
            let request = fields::untimed_request(value)
                .map_err(|fault| table.error(format!("the row {fault}"), "correct it, or check `columns`"))?;
            rows += 1;
            if request.counts() {
                take(&LogRequest { time, ..request })?;
            } else {
                uncounted += 1;
            }
        }
        Ok((Facts { rows: Some(rows), ..self.table.finish()? }, uncounted))
    }
}

/// MovieLens and the data sets that follow it have no header: a user, a title, a rating and a Unix time.
fn ratings(table: &mut Table) -> Option<RequestColumns> {
    let is_rating = |cells: &Cells| {
        let rating = number::finite(cells.get(2)).is_some_and(|rating| (0.0..=10.0).contains(&rating));
        let is_id = |column| cells.get(column).parse::<u32>().is_ok_and(|id| id < 100_000_000);
        cells.filled() == 4 && is_id(0) && is_id(1) && rating && unix_nanos(cells.get(3), None).is_some()
    };
    table.head().iter().all(|(is_comment, cells)| *is_comment || is_rating(cells)).then(|| {
        table
            .facts
            .assumed
            .push("the columns are `peer`, `title`, a rating and `time`, as in MovieLens".to_owned());
        let column = |number| Some(Column::Number(number));
        RequestColumns { peer: column(1), title: column(2), time: column(4), ..RequestColumns::default() }
    })
}

type CellTest = fn(&str) -> bool;

/// The columns that a table of requests may have. One that the user did not name must look the part.
fn find_fields(table: &Table, chosen: &RequestColumns) -> Result<[Option<usize>; FIELDS], InputError> {
    let header = table.header().cloned().unwrap_or_default();
    let mut found = chosen.field_names().positions(header.iter());
    let first = table.first_row();
    let fits: [(LogField, CellTest); 3] = [
        (LogField::Status, |cell| number::whole(cell).is_some_and(|status| (100..600).contains(&status))),
        (LogField::Bytes, |cell| number::is_missing(cell) || number::whole(cell).is_some()),
        (LogField::Method, |cell| ["GET", "HEAD", "POST", "PUT", "OPTIONS"].contains(&&*cell.to_uppercase())),
    ];
    for (field, fits) in fits {
        found[field as usize] = found[field as usize].filter(|&column| fits(first.get(column)));
    }
    if chosen.peer.is_some() {
        found[LogField::Forwarded as usize] = None;
    }
    let others = chosen
        .of_requests()
        .filter(|(field, _)| ![LogField::Time, LogField::Client, LogField::Target].contains(field));
    for (field, column) in others {
        let position = match column {
            Column::Number(number) => Some(number - 1).filter(|&position| position < first.len()),
            Column::Name(name) => header.iter().position(|heading| fold(heading) == fold(name)),
        };
        let missing = || table.facts.error(format!("there is no column {column}"), "check `columns`");
        found[field as usize] = Some(position.ok_or_else(missing)?);
    }
    Ok(found)
}

/// Reads how much each view plays.
struct WatchColumn {
    column: FoundColumn,
    time_unit: Option<TimeUnit>,
    is_percent: bool,
    given: usize,
    above_whole: Occurrences,
    /// The shares that are far above a whole, and the error at the first.
    unlikely: (usize, Option<InputError>),
}

impl WatchColumn {
    fn new(column: FoundColumn) -> Self {
        Self {
            time_unit: TimeUnit::named(column.unit()),
            is_percent: column.unit() == "%" || fold(&column.heading).contains("percent"),
            column,
            given: 0,
            above_whole: Occurrences::default(),
            unlikely: (0, None),
        }
    }

    fn read(&mut self, table: &mut Table) -> Result<Option<Watched>, InputError> {
        let index = self.column.index;
        let text = table.cells().get(index);
        if number::is_missing(text) {
            return Ok(None);
        }
        let whole = if text.ends_with('%') || self.is_percent { 100.0 } else { 1.0 };
        let refusal = |table: &Table| {
            let message = format!("{} is not a share of a title", quote(table.cells().get(index)));
            table.error(
                message,
                "write `watch` from 0 to 1, or put its unit in the heading: `watch (%)` or `watch (s)`",
            )
        };
        let value = table.with_plain_number(index, Some('%'), number::finite)?;
        let value = value.filter(|&value| value >= 0.0).ok_or_else(|| refusal(table))?;
        if let Some(unit) = self.time_unit {
            return Ok(Some(Watched::Seconds(unit.times(value).as_secs_f64() as f32)));
        }
        self.given += 1;
        if value > whole {
            self.above_whole.add(table.line());
        }
        if value > LIKELY_SHARE * whole {
            self.unlikely.0 += 1;
            self.unlikely.1.get_or_insert_with(|| refusal(table));
        }
        Ok(Some(Watched::Share((value / whole).min(1.0) as f32)))
    }

    fn report(self, facts: &mut Facts) -> Result<(), InputError> {
        let is_ratio = fold(&self.column.heading).contains("ratio");
        if let (unlikely, Some(error)) = self.unlikely
            && unlikely * 2 > self.given
            && !is_ratio
        {
            return Err(error);
        }
        facts.assumed.extend(self.above_whole.report("a share above 1 is a whole view"));
        Ok(())
    }
}
