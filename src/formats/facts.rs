//! What a reader reports about a file.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::model::{InputError, Rate, Time};

/// A file's content, and the report on it.
#[derive(Clone, Debug)]
pub struct Loaded<T> {
    pub value: T,
    pub facts: Facts,
}

/// What a data file holds, and what was assumed in reading it.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Facts {
    /// `matrix`, `graph`, `edges`, `requests`, `churn`, `bandwidth`, `manifest` or `cache-trace`.
    pub kind: &'static str,
    /// Where it was read from.
    pub file: PathBuf,
    /// Each file, if it is a folder or the first of a list.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<PathBuf>,
    /// Sites of a matrix, or nodes of a graph or a churn trace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nodes: Option<usize>,
    /// Edges as the file lists them, with self-loops and repeats.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub edges: Option<usize>,
    /// Parts of a graph that no edge joins.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub components: Option<usize>,
    /// The median round trip between two sites, or of a link's log.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub median_rtt_ms: Option<f64>,
    /// Rows of data.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rows: Option<usize>,
    /// Broken rows that were left out.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub skipped: Option<usize>,
    /// Views, each of which may have taken many rows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub views: Option<usize>,
    /// Different viewers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub peers: Option<usize>,
    /// Different titles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub titles: Option<usize>,
    /// Different objects of a cache trace.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub objects: Option<usize>,
    /// Online periods as the file lists them, before any are merged.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub online_periods: Option<usize>,
    /// Seconds from the start to the latest time in the file.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub span_s: Option<f64>,
    /// The mean rate of a bandwidth log, weighted by time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_mbit_s: Option<f64>,
    /// The same in bit/s.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mean_bps: Option<f64>,
    /// The renditions' bitrates, ascending.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ladder_bps: Option<Vec<u64>>,
    /// How long a segment plays.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub block_s: Option<f64>,
    /// The segments that a manifest lists for each rendition.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub segments: Option<usize>,
    /// Whether a manifest is of a live stream.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<bool>,
    /// A hash of what was taken from other files that this one refers to.
    #[serde(skip)]
    pub referred: u128,
    /// What the file left open, and how it was read.
    pub assumed: Vec<String>,
    /// What may make results wrong.
    pub warnings: Vec<String>,
}

impl Facts {
    pub(super) fn new(kind: &'static str, file: &Path) -> Self {
        Self { kind, file: file.to_owned(), ..Self::default() }
    }

    /// For a bandwidth log of so many seconds.
    pub(super) fn set_mean_rate(&mut self, mean: Rate, seconds: f64) {
        self.span_s = Some(seconds);
        self.mean_bps = Some(mean.bits_per_sec());
        self.mean_mbit_s = Some(mean.bits_per_sec() / 1e6);
    }

    /// A fault of the file as a whole.
    pub(super) fn error(&self, message: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(message, remedy).in_source(self.file.display())
    }

    /// Takes in the rows and the notes of one of its files.
    pub(super) fn add_file(&mut self, file: Self) {
        /// Thousands of files may each have the same kind of note.
        const MOST_NOTES: usize = 12;
        *self.rows.get_or_insert(0) += file.rows.unwrap_or(0);
        *self.skipped.get_or_insert(0) += file.skipped.unwrap_or(0);
        let is_one_of_several = !self.files.is_empty();
        for (notes, new) in [(&mut self.assumed, file.assumed), (&mut self.warnings, file.warnings)] {
            for mut note in new {
                if is_one_of_several && note.contains("line ") {
                    note = format!("in {}: {note}", file.file.file_name().unwrap_or_default().display());
                }
                if !notes.contains(&note) && (!is_one_of_several || notes.len() < MOST_NOTES) {
                    notes.push(note);
                }
            }
        }
    }

    /// What a trace's views are, in words.
    pub fn audience(&self) -> String {
        let Self { views, titles, span_s, .. } = *self;
        Self { views, titles, span_s, ..Self::default() }.contents()
    }

    /// What the file holds, in words.
    pub fn contents(&self) -> String {
        let counts = [
            (self.nodes, if self.kind == "matrix" { "site" } else { "node" }),
            (self.edges, "edge"),
            (Some(self.files.len()).filter(|&files| files > 0), "file"),
            (self.components, "component"),
            (self.rows, "row"),
            (self.skipped.filter(|&rows| rows > 0), "skipped row"),
            (self.views.filter(|&views| Some(views) != self.rows), "view"),
            (self.peers, "peer"),
            (self.titles, "title"),
            (self.objects, "object"),
            (self.online_periods, "online period"),
            (self.segments, "segment"),
        ];
        let mut parts: Vec<String> =
            counts.into_iter().filter_map(|(count, noun)| Some(counted(count?, noun))).collect();
        let time = |secs| Time::from_secs_f64(secs).rounded();
        parts.extend(self.median_rtt_ms.map(|ms| format!("median round trip {}", time(ms / 1e3))));
        parts.extend(self.span_s.map(|secs| format!("over {}", time(secs))));
        let rate = |mbit: f64| Rate::from_bits_per_sec(mbit * 1e6).rounded();
        parts.extend(self.mean_mbit_s.map(|mbit| format!("mean {}", rate(mbit))));
        parts.extend(self.ladder_bps.as_ref().map(|ladder| {
            let rates: Vec<String> = ladder.iter().map(|&bps| rate(bps as f64 / 1e6).to_string()).collect();
            format!("ladder {}", rates.join(" / "))
        }));
        parts.extend(self.block_s.map(|secs| format!("segments of {}", time(secs))));
        parts.extend((self.live == Some(true)).then(|| "live".to_owned()));
        parts.join(", ")
    }
}

impl fmt::Display for Facts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.file.display(), self.contents())
    }
}

/// A count with its noun, such as `1 row` or `2 rows`.
pub(super) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A piece of a file in backticks, short and printable enough for a message.
pub(super) fn quote(text: &str) -> String {
    let mut chars = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = chars.by_ref().take(40).collect();
    format!("`{start}{}`", if chars.next().is_some() { "…" } else { "" })
}

/// How often something happened in a file, so that it is reported once.
#[derive(Default)]
pub(super) struct Occurrences {
    count: usize,
    first_line: usize,
}

impl Occurrences {
    pub fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }

    /// `what`, with how often and where, unless it never happened.
    pub fn report(&self, what: &str) -> Option<String> {
        match self.count {
            0 => None,
            1 => Some(format!("{what} (line {})", self.first_line)),
            count => Some(format!("{what} ({count} times, first on line {})", self.first_line)),
        }
    }
}
