//! Traces that have one view in each row or request.

use crate::formats::facts::{Facts, counted};
use crate::formats::logs::{LogRequest, is_url, split_url};
use crate::formats::names::NameInterner;
use crate::formats::secrets::is_credential;
use crate::formats::separator::Cells;
use crate::formats::times::{Timestamp, on_timeline};
use crate::formats::trace::{RequestTrace, ScheduledView, Watched};
use crate::formats::views::{
    AskedPath, TitlePattern, ViewerIds, kind_of, mask_tokens, public_names, write_plain,
};
use crate::model::TitleId;

/// The rows whose names are looked up together.
const BATCH: usize = 256;

#[derive(Default)]
pub struct ViewRows {
    rows: Vec<ScheduledView>,
    pub titles: NameInterner,
    /// A table's peers have names, and a log's are not kept.
    peers: NameInterner,
    viewers: Option<ViewerIds>,
    peer_batch: Cells,
    title_batch: Cells,
    path: String,
}

impl ViewRows {
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn add_row(&mut self, time: Timestamp, peer: &str, title: &str, watch: Option<Watched>) {
        self.rows.push(ScheduledView {
            time: on_timeline(time),
            peer: 0,
            title: TitleId(0),
            watch,
            logged: None,
        });
        self.peer_batch.push(peer);
        self.title_batch.push(title);
        if self.peer_batch.len() == BATCH {
            self.flush();
        }
    }

    /// Numbers the names of the latest rows.
    pub fn flush(&mut self) {
        let first = self.rows.len() - self.peer_batch.len();
        let numbers = self.peers.number_all(&self.peer_batch).zip(self.titles.number_all(&self.title_batch));
        for (row, (peer, title)) in self.rows[first..].iter_mut().zip(numbers) {
            row.peer = peer;
            row.title = TitleId(title);
        }
        self.peer_batch.clear();
        self.title_batch.clear();
    }

    /// The query is kept only for a pattern to look at.
    pub fn add_request(&mut self, request: &LogRequest<'_>, keeps_query: bool) {
        if keeps_query {
            self.path = format!("{}?{}", request.path, request.query);
        } else if is_url(request.path) {
            write_plain(request.path, &mut self.path);
        } else {
            request.path.clone_into(&mut self.path);
        }
        let title = TitleId(self.titles.number(if self.path.is_empty() { "/" } else { &self.path }));
        let peer = self.viewers.get_or_insert_default().number(request);
        self.rows.push(ScheduledView {
            time: on_timeline(request.time),
            peer,
            title,
            watch: None,
            logged: None,
        });
    }

    /// The views, in no order and on the timeline.
    pub fn finish(mut self, pattern: Option<&TitlePattern>, facts: &mut Facts) -> RequestTrace {
        let is_log = self.viewers.is_some();
        let has_paths = (0..self.titles.len()).any(|title| is_cleaned(self.titles.name(title)));
        if let Some(pattern) = pattern {
            self.apply(pattern, facts);
        } else if is_log || has_paths {
            self.join_signed_titles(is_log, facts);
        }
        let titles = if is_log {
            public_names(&self.titles, self.rows.iter().map(|row| (row.title.index(), row.peer)))
        } else {
            facts
                .warnings
                .extend(self.peers.warnings("peer").into_iter().chain(self.titles.warnings("title")));
            (0..self.titles.len()).map(|title| self.titles.name(title).to_owned()).collect()
        };
        let peers = self.rows.iter().map(|row| row.peer as usize + 1).max().unwrap_or(0);
        let end = self.rows.iter().map(|row| row.time).max().unwrap_or_default();
        RequestTrace { rows: self.rows, titles, peers, end, video: None }
    }

    fn apply(&mut self, pattern: &TitlePattern, facts: &mut Facts) {
        let old = std::mem::take(&mut self.titles);
        let mut name = String::new();
        let mut find = |title| {
            let (_, path, query) = split_url(old.name(title));
            pattern.apply(&format!("{path}?{query}"), &mut name)?;
            Some(TitleId(self.titles.number(&name)))
        };
        let new: Vec<Option<TitleId>> = (0..old.len()).map(&mut find).collect();
        let before = self.rows.len();
        self.rows.retain_mut(|row| new[row.title.index()].inspect(|&title| row.title = title).is_some());
        facts.assumed.extend(unmatched_note(before - self.rows.len()));
    }

    /// Makes one title of the paths that differ only in a query or a token.
    fn join_signed_titles(&mut self, is_log: bool, facts: &mut Facts) {
        let old = std::mem::take(&mut self.titles);
        let is_path = |name: &str| if is_log { is_url(name) } else { kind_of(split_url(name).1).is_some() };
        let plain = |title| {
            let mut path = String::new();
            if is_path(old.name(title)) {
                write_plain(split_url(old.name(title)).1, &mut path);
            }
            AskedPath::new(path)
        };
        let mut paths: Vec<AskedPath> = (0..old.len()).map(plain).collect();
        for row in &self.rows {
            paths[row.title.index()].add_viewer(row.peer);
        }
        mask_tokens(&mut paths, facts);
        let name = |(title, asked): (usize, &AskedPath)| {
            let written = old.name(title);
            let (host, path, query) = split_url(written);
            let place = written.split('?').next().unwrap_or(written);
            let parts = |path: &str| path.split('/').filter(|part| !part.is_empty()).count();
            let name = if asked.path.is_empty() {
                let kept: Vec<&str> = query.split('&').filter(|pair| !is_credential(pair)).collect();
                match kept.join("&") {
                    kept if kept == query || !is_url(written) => written.to_owned(),
                    kept => format!("{place}?{kept}").trim_end_matches('?').to_owned(),
                }
            } else if parts(path) == parts(&asked.path) && !asked.path.contains('*') && !path.contains(';') {
                place.to_owned()
            } else {
                format!("{host}{}", asked.path)
            };
            TitleId(self.titles.number(&name))
        };
        let new: Vec<TitleId> = paths.iter().enumerate().map(name).collect();
        for row in &mut self.rows {
            row.title = new[row.title.index()];
        }
        if self.titles.len() < old.len() && !is_log {
            let (paths, titles) = (counted(old.len(), "path"), counted(self.titles.len(), "title"));
            facts.assumed.push(format!(
                "a query or a token does not split a title, so {paths} are {titles}; `title` can name one"
            ));
        }
    }
}

/// Whether a table's title may hold a query or a token.
fn is_cleaned(name: &str) -> bool {
    name.contains(['/', '?'])
}

pub fn unmatched_note(requests: usize) -> Option<String> {
    (requests > 0).then(|| {
        format!("left out, since the `title` pattern does not match: {}", counted(requests, "request"))
    })
}
