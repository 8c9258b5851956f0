//! Takes the requests of logs, and makes views of them.

use super::rows::{ViewRows, unmatched_note};
use super::source::RequestSource;
use crate::formats::facts::{Facts, counted, quote};
use crate::formats::logs::LogRequest;
use crate::formats::trace::RequestTrace;
use crate::formats::views::{self, KnownVideo, MediaKind, PATTERN_REMEDY, RunBuilder, Taken};
use crate::model::{InputError, Time};

const USUAL_GAP: Time = Time::from_secs(300);
/// Of views, or of the runs that they are made of.
const MOST_KEPT: usize = 50_000_000;
/// Keys of a query that may well name a title.
const TITLE_KEYS: [&str; 12] = [
    "id", "v", "vid", "video", "video_id", "videoid", "asset", "channel", "stream", "file", "title",
    "content",
];

pub struct RequestCollector<'a> {
    source: &'a RequestSource,
    gap: Time,
    runs: RunBuilder,
    /// A view for each request, until one for video shows that they will not be needed.
    rows: ViewRows,
    /// Requests by what became of them.
    video: usize,
    other: usize,
    unmatched: usize,
    /// The first host that was asked for video, and whether there was another.
    host: (String, bool),
    /// The first key of a query that may name a title, with its value, and whether there was another value.
    title_key: Option<(String, bool)>,
}

impl<'a> RequestCollector<'a> {
    pub fn new(source: &'a RequestSource) -> Self {
        let gap = source.gap.map_or(USUAL_GAP, |gap| gap.0);
        Self {
            source,
            gap,
            runs: RunBuilder::new(gap, source.title.clone()),
            rows: ViewRows::default(),
            video: 0,
            other: 0,
            unmatched: 0,
            host: (String::new(), false),
            title_key: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.video + self.other + self.unmatched == 0
    }

    /// Sooner than one by one.
    pub fn add_all(&mut self, requests: &[LogRequest<'_>]) -> Result<(), InputError> {
        self.runs.prefetch(requests);
        requests.iter().try_for_each(|request| self.add(request))
    }

    pub fn add(&mut self, request: &LogRequest<'_>) -> Result<(), InputError> {
        let taken = if self.source.group == Some(false) { Taken::NoVideo } else { self.runs.add(request) };
        match taken {
            Taken::Video(kind) => {
                if self.video == 0 {
                    self.rows = ViewRows::default();
                    self.title_key = None;
                }
                self.video += 1;
                self.watch_host(request.host);
                if !request.query.is_empty() && kind != MediaKind::Segment {
                    self.watch_query(request.query);
                }
            }
            Taken::NoVideo => {
                self.other += 1;
                if self.video == 0 {
                    self.rows.add_request(request, self.source.title.is_some());
                    self.watch_query(request.query);
                }
            }
            Taken::Unmatched => self.unmatched += 1,
        }
        if self.rows.len().max(self.runs.built.runs.len()) > MOST_KEPT {
            let error =
                InputError::new(format!("the log has more than {MOST_KEPT} views"), "use a part of it");
            return Err(error.in_source(self.source.file.named()[0].display()));
        }
        Ok(())
    }

    fn watch_host(&mut self, host: &str) {
        if self.host.0.is_empty() {
            self.host.0.push_str(host);
        }
        self.host.1 |= !host.is_empty() && host != self.host.0;
    }

    fn watch_query(&mut self, query: &str) {
        let names_title = |pair: &&str| {
            pair.split_once('=')
                .is_some_and(|(key, _)| TITLE_KEYS.iter().any(|known| known.eq_ignore_ascii_case(key)))
        };
        if let Some(pair) = query.split('&').find(names_title) {
            let (first, varies) = self.title_key.get_or_insert_with(|| (pair.to_owned(), false));
            *varies |= first != pair;
        }
    }

    /// The views, in no order and on the timeline; and whether any has several segments.
    pub fn finish(self, facts: &mut Facts) -> (RequestTrace, bool) {
        let source = self.source;
        facts.assumed.extend(unmatched_note(self.unmatched));
        if let Some((pair, true)) = self.title_key.filter(|_| source.title.is_none()) {
            let key = quote(pair.split('=').next().unwrap_or_default());
            facts
                .warnings
                .push(format!("a query does not split a title; if its {key} names one, {PATTERN_REMEDY}"));
        }
        if self.video == 0 {
            if source.group != Some(false) && self.unmatched == 0 {
                facts
                    .warnings
                    .push("the log has no video in it, so each request is read as one view".to_owned());
            }
            return (self.rows.finish(source.title.as_ref(), facts), false);
        }
        if self.other > 0 {
            let note = format!("left out, since they are not for video: {}", counted(self.other, "request"));
            if self.other > 100 * self.video {
                facts
                    .warnings
                    .push(format!("{note}, which is nearly all; with `group = false` each is a view"));
            } else {
                facts.assumed.push(note);
            }
        }
        if self.host.1 {
            facts.assumed.push("the log has several hosts, and a path is the same title on each".to_owned());
        }
        let known = KnownVideo { segment: source.segment.map(|segment| segment.0), is_live: source.live };
        views::group(&self.runs.finish(), self.gap, known, facts)
    }
}
