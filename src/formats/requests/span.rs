//! The part of a trace that is used.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::formats::dates::{self, DateOrder};
use crate::formats::facts::{Facts, counted, quote};
use crate::formats::times::{Timestamp, off_timeline, on_timeline, unix_nanos};
use crate::formats::trace::{RequestTrace, ScheduledView, TitleExtent, Watched};
use crate::model::{InputError, Invalid, Period, Size, Time};

/// The views that begin in a span of time. With `from` or `to`, `busiest` is looked for between them.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct TraceSpan {
    /// A date such as "2026-04-03 20:00", in UTC unless it has an offset; or a time after the first view, such as "2 h".
    pub from: Option<SpanBound>,
    /// The end, which is not in the span; written like `from`.
    pub to: Option<SpanBound>,
    /// The stretch of this length in which most views begin.
    pub busiest: Option<Period>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct SpanBound {
    text: String,
    /// On the timeline, or from the first view.
    time: Time,
    is_relative: bool,
}

impl JsonSchema for SpanBound {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> std::borrow::Cow<'static, str> {
        "SpanBound".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "type": "string", "title": "date or time", "examples": ["2 h"] })
    }
}

impl TryFrom<String> for SpanBound {
    type Error = Invalid;

    fn try_from(text: String) -> Result<Self, Invalid> {
        let date = dates::parse(&text)
            .filter(|date| !date.needs_order())
            .and_then(|date| date.nanos(DateOrder::Ymd));
        let moment =
            date.or_else(|| unix_nanos(&text, None)).and_then(|nanos| Timestamp::try_from(nanos).ok());
        match (moment, Time::parse(&text)) {
            (Some(moment), _) => Ok(Self { text, time: on_timeline(moment), is_relative: false }),
            (None, Ok(time)) => Ok(Self { text, time, is_relative: true }),
            (None, Err(_)) => Err(Invalid::new(
                format!("{} is neither a date nor a time", quote(&text)),
                "write a date such as \"2026-04-03 20:00\", or a time after the first view such as \"2 h\"",
            )),
        }
    }
}

impl From<SpanBound> for String {
    fn from(bound: SpanBound) -> Self {
        bound.text
    }
}

impl TraceSpan {
    /// Keeps the views of the span, in a trace that is sorted and still on the timeline.
    pub(super) fn cut(&self, trace: &mut RequestTrace, facts: &mut Facts) -> Result<(), InputError> {
        let (all, first, last) =
            (trace.rows.len(), trace.rows[0].time, trace.rows[trace.rows.len() - 1].time);
        let place = |bound: &SpanBound| if bound.is_relative { first + bound.time } else { bound.time };
        let mut from = self.from.as_ref().map_or(first, place);
        let mut to = self.to.as_ref().map_or(Time::NEVER, place);
        let position = |time: Time| trace.rows.partition_point(|row| row.time < time);
        if let Some(Period(length)) = self.busiest {
            let inside = trace.rows.get(position(from)..position(to)).unwrap_or_default();
            let views = |&start: &usize| {
                inside[start..].partition_point(|row| row.time < inside[start].time + length)
            };
            // Of equals the last one wins, which in reverse is the earliest.
            if let Some(start) = (0..inside.len()).rev().max_by_key(views) {
                from = inside[start].time;
                to = to.min(from + length);
            }
        }
        let extents = trace.video.as_ref().map_or(&[][..], |video| &video.extents);
        trace.rows.retain_mut(|row| match extents.get(row.title.index()) {
            Some(TitleExtent::Live) => clip(row, from, to),
            _ => (from..to).contains(&row.time),
        });
        let Some(start) = trace.rows.first().map(|row| row.time) else {
            let remedy = format!("its views begin from {} to {}", show(first), show(last));
            return Err(facts.error("no view of the trace begins in its `span`", remedy));
        };
        let kept = counted(trace.rows.len(), "view");
        facts.assumed.push(format!("the span begins at {}, and has {kept} of {all}", show(start)));
        Ok(())
    }
}

/// A live view that is under way joins when the span begins, and leaves when it ends. Says whether any is left.
fn clip(row: &mut ScheduledView, from: Time, to: Time) -> bool {
    let Some(Watched::Seconds(seconds)) = row.watch else { return (from..to).contains(&row.time) };
    let end = to.min(row.time + Time::from_secs_f64(seconds.into()));
    row.time = row.time.max(from);
    let kept = (end - row.time.min(end)).as_secs_f64();
    row.watch = Some(Watched::Seconds(kept as f32));
    if let Some(logged) = &mut row.logged {
        let lead = logged.lead.as_secs_f64();
        let share = (kept + lead) / (f64::from(seconds) + lead);
        logged.sent = Size::from_bytes((logged.sent.bytes() as f64 * share) as u64);
    }
    row.time < end
}

/// A time on the timeline as a date, unless the file counts from a zero of its own.
fn show(time: Time) -> String {
    let seconds = off_timeline(time).div_euclid(1_000_000_000);
    match jiff::Timestamp::from_second(seconds) {
        Ok(date) if seconds > 100_000_000 => date.strftime("%Y-%m-%d %H:%M:%S UTC").to_string(),
        _ => format!("{seconds} s"),
    }
}
