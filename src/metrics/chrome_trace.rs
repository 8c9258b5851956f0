//! A `tracing` layer that writes Chrome's trace format, which Perfetto opens, in emulated time.
//!
//! A node's outermost span becomes a process. The spans inside it overlap, so they are async pairs.
//! Both halves of a pair are written when its span closes: then it can be cut to the window, and no
//! half is ever left alone.

use std::io::{self, Write};
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashSet;
use serde_json::{Value, json};
use tracing::{Event, Subscriber, span};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::{LookupSpan, SpanRef};

use super::fields::Fields;
use crate::model::Time;
use crate::runtime::now;

/// The part of a run to keep.
pub struct Excerpt {
    /// Empty for every node.
    pub nodes: Vec<RangeInclusive<u64>>,
    pub window: RangeInclusive<Time>,
}

/// Clones write to the same place; keep one to [`finish`](Self::finish) with.
#[derive(Clone)]
pub struct ChromeTrace {
    excerpt: Arc<Excerpt>,
    sink: Arc<Mutex<TraceWriter>>,
}

struct TraceWriter {
    /// After the first error nothing more is written.
    writer: io::Result<Box<dyn Write + Send>>,
    records: u64,
    named: FxHashSet<u64>,
}

#[derive(Clone)]
struct Track {
    /// The node's number plus one, since viewers take process 0 for the kernel.
    pid: u64,
    name: Arc<str>,
}

/// What a span keeps until it closes.
struct OpenSpan {
    time: Time,
    fields: Fields,
}

impl ChromeTrace {
    pub fn new(mut writer: impl Write + Send + 'static, excerpt: Excerpt) -> Self {
        let writer =
            write!(writer, r#"{{"displayTimeUnit":"ms","traceEvents":["#).map(|()| Box::new(writer) as _);
        let sink = TraceWriter { writer, records: 0, named: FxHashSet::default() };
        Self { excerpt: Arc::new(excerpt), sink: Arc::new(Mutex::new(sink)) }
    }

    /// Ends the file, and reports the first error of writing.
    pub fn finish(self) -> io::Result<()> {
        let mut writer = std::mem::replace(&mut self.sink().writer, Ok(Box::new(io::sink())))?;
        writeln!(writer, "\n]}}")?;
        writer.flush()
    }

    fn sink(&self) -> MutexGuard<'_, TraceWriter> {
        self.sink.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if the span's node is left out. A filter may have hidden which node that is.
    fn track<S: for<'a> LookupSpan<'a>>(&self, span: Option<&SpanRef<'_, S>>) -> Option<Track> {
        let found = span.and_then(|span| span.scope().find_map(|it| it.extensions().get::<Track>().cloned()));
        let track = found.unwrap_or_else(|| Track { pid: i32::MAX as u64, name: "any node".into() });
        let nodes = &self.excerpt.nodes;
        (nodes.is_empty() || nodes.iter().any(|range| range.contains(&(track.pid - 1)))).then_some(track)
    }
}

impl TraceWriter {
    fn write(&mut self, track: &Track, time: Time, mut record: Value) {
        if self.named.insert(track.pid) {
            let about = |name, args| json!({ "ph": "M", "name": name, "args": args });
            self.write(track, Time::ZERO, about("process_name", json!({ "name": track.name })));
            self.write(track, Time::ZERO, about("thread_name", json!({ "name": "events" })));
        }
        (record["pid"], record["tid"]) = (track.pid.into(), track.pid.into());
        record["ts"] = (time.as_nanos() as f64 / 1e3).into();
        let comma = if self.records == 0 { "" } else { "," };
        self.records += 1;
        if let Ok(Err(error)) = self.writer.as_mut().map(|writer| write!(writer, "{comma}\n{record}")) {
            self.writer = Err(error);
        }
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for ChromeTrace {
    fn on_new_span(&self, attributes: &span::Attributes<'_>, id: &span::Id, cx: Context<'_, S>) {
        let Some(span) = cx.span(id) else { return };
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some(node) = fields.0.get("id").and_then(Value::as_u64).filter(|_| attributes.is_root()) {
            let role = fields.0.get("role").and_then(Value::as_str);
            let name = role.map_or_else(|| format!("{} {node}", span.name()), str::to_owned).into();
            span.extensions_mut().insert(Track { pid: node + 1, name });
        } else if now() <= *self.excerpt.window.end() {
            span.extensions_mut().insert(OpenSpan { time: now(), fields });
        }
    }

    fn on_record(&self, id: &span::Id, values: &span::Record<'_>, cx: Context<'_, S>) {
        if let Some(span) = cx.span(id)
            && let Some(opening) = span.extensions_mut().get_mut::<OpenSpan>()
        {
            values.record(&mut opening.fields);
        }
    }

    fn on_event(&self, event: &Event<'_>, cx: Context<'_, S>) {
        if self.excerpt.window.contains(&now())
            && let Some(track) = self.track(cx.event_span(event).as_ref())
        {
            let mut fields = Fields::default();
            event.record(&mut fields);
            let name = fields.0.shift_remove("message").unwrap_or_else(|| "event".into());
            // An event may name those of its fields that are to be drawn as counters.
            let curves = fields.0.shift_remove("curves").unwrap_or_default();
            for curve in curves.as_str().unwrap_or_default().split_whitespace() {
                if let Some(value) = fields.0.get(curve) {
                    let point = json!({ "ph": "C", "name": curve, "args": { "value": value } });
                    self.sink().write(&track, now(), point);
                }
            }
            let record = json!({ "ph": "i", "s": "t", "cat": "event", "name": name, "args": fields.0 });
            self.sink().write(&track, now(), record);
        }
    }

    fn on_close(&self, id: span::Id, cx: Context<'_, S>) {
        let Some(span) = cx.span(&id) else { return };
        let Some(OpenSpan { time, fields }) = span.extensions_mut().remove() else { return };
        let from = time.max(*self.excerpt.window.start());
        let until = now().max(time).min(*self.excerpt.window.end());
        let Some(track) = self.track(Some(&span)).filter(|_| from <= until) else { return };
        let name = span.name();
        let mut sink = self.sink();
        // `tracing` reuses its own ids. A plain `id` would be global, and put the pair under no process.
        let id = json!({ "local": format!("{:#x}", sink.records + 1) });
        sink.write(
            &track,
            from,
            json!({ "ph": "b", "cat": name, "name": name, "id2": id, "args": fields.0 }),
        );
        sink.write(&track, until, json!({ "ph": "e", "cat": name, "name": name, "id2": id }));
    }
}
