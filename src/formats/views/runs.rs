//! Requests, summed up as they are read. Memory grows with the views, and the order of lines hardly matters.

use super::media_path::MediaKind;
use crate::formats::names::NameInterner;
use crate::formats::times::Timestamp;

/// What is kept of a request for video, but for its path.
#[derive(Clone, Copy)]
pub struct MediaRequest {
    pub time: Timestamp,
    pub viewer: u32,
    pub session: u32,
    pub status: Option<u16>,
    pub bytes: u64,
    /// What this request alone shows of its stream.
    pub stream: MediaStream,
    pub has_cmcd: bool,
}

/// A playlist, a file, or all segments of one rendition, under one path.
#[derive(Clone, Copy)]
pub struct MediaStream {
    pub kind: MediaKind,
    /// The title that the user's pattern gives it.
    pub title: Option<u32>,
    /// What players said of it.
    pub is_audio: bool,
    pub is_live: Option<bool>,
    pub kbps: Option<u32>,
    /// A segment's duration in ms, by majority: the value, and its lead.
    pub duration_ms: (u32, u32),
}

/// One viewer's requests for one stream, with no long gap between them.
pub struct RequestRun {
    pub viewer: u32,
    pub session: u32,
    pub stream: u32,
    pub count: u32,
    pub first: Timestamp,
    pub last: Timestamp,
    /// Only for segments and files.
    pub media: Option<Box<FetchedMedia>>,
}

#[derive(Default)]
pub struct FetchedMedia {
    pub bytes: u64,
    /// Answers with a whole segment, and their bytes.
    pub whole: u32,
    pub whole_bytes: u64,
    /// Answers with a range.
    pub partial: u32,
    pub numbers: Option<SegmentNumbers>,
    /// The time and number of the two latest requests whose count was a power of two, the older first.
    pub marks: [(Timestamp, u64); 2],
}

#[derive(Clone, Copy)]
pub struct SegmentNumbers {
    pub lowest: u64,
    pub highest: u64,
    /// How often the lowest was fetched whole, when that was last, and its size.
    pub starts: u32,
    pub last_start: Timestamp,
    pub first_bytes: u64,
}

/// What CMCD says of a run. Both are missing without it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct CmcdSession {
    pub id: Option<u64>,
    pub content: Option<u32>,
}

#[derive(Default)]
pub struct RequestRuns {
    pub runs: Vec<RequestRun>,
    pub streams: Vec<MediaStream>,
    /// Of the streams, with `#` for a segment's number.
    pub paths: NameInterner,
    pub sessions: Vec<CmcdSession>,
    /// Titles as CMCD or the user's pattern names them.
    pub names: NameInterner,
}

impl MediaStream {
    /// Takes in what a further request shows.
    pub fn add(&mut self, other: &Self) {
        self.is_live = self.is_live.max(other.is_live);
        if other.kind != MediaKind::Segment {
            return;
        }
        // A file that is fetched in ranges begins with its init segment.
        self.kind = other.kind;
        self.is_audio |= other.is_audio;
        self.kbps = self.kbps.max(other.kbps);
        self.duration_ms = match (self.duration_ms, other.duration_ms) {
            (vote, (0, _)) => vote,
            ((value, lead), (given, _)) if value == given || lead == 0 => (given, lead.saturating_add(1)),
            ((value, lead), _) => (value, lead - 1),
        };
    }
}

impl RequestRun {
    pub fn add(&mut self, request: &MediaRequest, number: Option<u64>) {
        self.count = self.count.saturating_add(1);
        self.first = self.first.min(request.time);
        self.last = self.last.max(request.time);
        if matches!(request.stream.kind, MediaKind::Segment | MediaKind::File) {
            self.media.get_or_insert_default().add(request, number, self.count);
        }
    }
}

impl FetchedMedia {
    /// Takes the run's request number `count`, from 1.
    fn add(&mut self, request: &MediaRequest, number: Option<u64>, count: u32) {
        let bytes = request.bytes;
        let is_partial = request.status == Some(206);
        self.bytes = self.bytes.saturating_add(bytes);
        if is_partial {
            self.partial += 1;
        } else if bytes > 0 && request.status != Some(304) {
            self.whole += 1;
            self.whole_bytes = self.whole_bytes.saturating_add(bytes);
        }
        if count.is_power_of_two() {
            let mark = (request.time, number.unwrap_or(count.into()));
            self.marks = [if count == 1 { mark } else { self.marks[1] }, mark];
        }
        let Some(number) = number else { return };
        let new = SegmentNumbers {
            lowest: number,
            highest: number,
            starts: 0,
            last_start: request.time,
            first_bytes: 0,
        };
        let numbers = self.numbers.get_or_insert(new);
        if number < numbers.lowest {
            *numbers = SegmentNumbers { highest: numbers.highest, ..new };
        }
        numbers.highest = numbers.highest.max(number);
        if number == numbers.lowest && !is_partial {
            numbers.starts += 1;
            numbers.last_start = numbers.last_start.max(request.time);
            numbers.first_bytes = numbers.first_bytes.max(bytes);
        }
    }
}
