//! Views that are known beforehand, and what their requests showed of the video.

use crate::model::{Rate, Size, Time, TitleId};

/// One view of a trace.
#[derive(Clone, Debug, PartialEq)]
pub struct ScheduledView {
    pub time: Time,
    pub peer: u32,
    pub title: TitleId,
    /// How much is played, if the trace says.
    pub watch: Option<Watched>,
    /// Boxed, since a table may have ten million views and none of these.
    pub logged: Option<Box<LoggedFetch>>,
}

/// What a log shows of how a view was fetched.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LoggedFetch {
    /// Where it began in a title that is on demand.
    pub from: Time,
    /// What it had fetched and not played when it ended.
    pub lead: Time,
    /// The rung of the log's ladder that stands for the renditions that it got.
    pub bitrate: Option<Rate>,
    /// Its segments and files, with audio and with those that were fetched again.
    pub sent: Size,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Watched {
    /// Of the title.
    Share(f32),
    Seconds(f32),
}

impl Watched {
    pub fn share_of(self, length: Time) -> f32 {
        match self {
            Self::Share(share) => share,
            Self::Seconds(seconds) => (f64::from(seconds) / length.as_secs_f64()).min(1.0) as f32,
        }
    }
}

/// A trace in order of time, from 0. Peers and titles are numbered as they first appear.
#[derive(Clone, Debug, PartialEq)]
pub struct RequestTrace {
    pub rows: Vec<ScheduledView>,
    /// Each title's name in the file.
    pub titles: Vec<String>,
    pub peers: usize,
    /// When the last view ends, or begins if its length is not known.
    pub end: Time,
    /// Only if the views were made from requests for video.
    pub video: Option<ObservedVideo>,
}

impl RequestTrace {
    /// What the server sent for these views, if the log shows that for each.
    pub fn sent(&self) -> Option<Size> {
        let add = |sum: u64, row: &ScheduledView| Some(sum.saturating_add(row.logged.as_ref()?.sent.bytes()));
        self.rows.iter().try_fold(0, add).filter(|&bytes| bytes > 0).map(Size::from_bytes)
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct ObservedVideo {
    /// One for each title.
    pub extents: Vec<TitleExtent>,
    /// How long a segment plays.
    pub segment: Option<Time>,
    /// Whether there are segments, and the log does not really show that.
    pub is_segment_unclear: bool,
    /// The mean bitrate of each rendition, ascending.
    pub ladder: Vec<Rate>,
    /// How far ahead of their viewers the players had fetched.
    pub buffer: Option<Time>,
}

/// How long a title is, as far as anyone fetched it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TitleExtent {
    Unknown,
    Length(Time),
    Bytes(Size),
    Live,
}
