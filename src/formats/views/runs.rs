//! Requests, summed up as they are read. Memory grows with the views, and the order of lines hardly matters.

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::cmcd::Cmcd;
use super::media_path::{self, MediaKind, split_path};
use super::pattern::TitlePattern;
use super::words;
use crate::formats::logs::LogRequest;
use crate::formats::names::NameInterner;
use crate::formats::times::Timestamp;
use crate::model::Time;

/// A playlist, a file, or all segments of one rendition, under one path.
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

/// Numbers viewers by a hash of their address and user agent, so that neither is kept.
#[derive(Default)]
pub struct ViewerIds(FxHashMap<u64, u32>);

impl ViewerIds {
    pub fn number(&mut self, request: &LogRequest<'_>) -> u32 {
        let hash = xxh3_64_with_seed(request.agent.as_bytes(), xxh3_64(request.client.as_bytes()));
        let new = self.0.len() as u32;
        *self.0.entry(hash).or_insert(new)
    }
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

/// Adds requests to runs.
pub struct RunBuilder {
    pub built: RequestRuns,
    gap: Time,
    pattern: Option<TitlePattern>,
    viewers: ViewerIds,
    sessions: FxHashMap<CmcdSession, u32>,
    /// The latest run of each viewer, session and stream.
    latest: FxHashMap<[u32; 3], u32>,
    /// Each viewer's latest playlist.
    playlists: FxHashMap<u32, u32>,
    path: String,
    title: String,
    decoded: Vec<u8>,
}

/// What became of a request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Taken {
    Video,
    NoVideo,
    /// The user's pattern does not fit its path.
    Unmatched,
}

impl RunBuilder {
    pub fn new(gap: Time, pattern: Option<TitlePattern>) -> Self {
        Self {
            built: RequestRuns::default(),
            gap,
            pattern,
            viewers: ViewerIds::default(),
            sessions: FxHashMap::default(),
            latest: FxHashMap::default(),
            playlists: FxHashMap::default(),
            path: String::new(),
            title: String::new(),
            decoded: Vec::new(),
        }
    }

    /// Frees what was needed only to find a request's run.
    pub fn finish(self) -> RequestRuns {
        self.built
    }

    pub fn add(&mut self, request: &LogRequest<'_>) -> Taken {
        let mut decoded = std::mem::take(&mut self.decoded);
        let taken = self.add_with(request, &Cmcd::of(request, &mut decoded));
        self.decoded = decoded;
        taken
    }

    fn add_with(&mut self, request: &LogRequest<'_>, cmcd: &Cmcd<'_>) -> Taken {
        let kind = match (cmcd.object, media_path::kind_of(request.path)) {
            ("m", _) => MediaKind::Playlist,
            ("i", _) => MediaKind::Init,
            ("a" | "v" | "av", Some(MediaKind::File)) if cmcd.duration_ms.is_none() => MediaKind::File,
            ("a" | "v" | "av", _) => MediaKind::Segment,
            ("", Some(kind)) => kind,
            _ => return Taken::NoVideo,
        };
        let Some(title) = self.write_path(request) else { return Taken::Unmatched };
        let viewer = self.viewers.number(request);
        let kind = if kind == MediaKind::File && self.is_listed_fragment(viewer) {
            MediaKind::Segment
        } else {
            kind
        };
        let number = if kind == MediaKind::Segment { self.take_number(viewer) } else { None };
        let stream = self.find_stream(kind, title, cmcd);
        if kind == MediaKind::Playlist {
            self.playlists.insert(viewer, stream);
        }
        let session = self.find_session(cmcd);
        let run = self.find_run([viewer, session, stream], request.time);
        run.count = run.count.saturating_add(1);
        run.first = run.first.min(request.time);
        run.last = run.last.max(request.time);
        if matches!(kind, MediaKind::Segment | MediaKind::File) {
            run.media.get_or_insert_default().add(request, number, run.count);
        }
        Taken::Video
    }

    /// Writes the path that the stream goes by, and gives the title that the pattern finds, if it fits.
    fn write_path(&mut self, request: &LogRequest<'_>) -> Option<Option<u32>> {
        let Some(pattern) = &self.pattern else {
            media_path::write_plain(request.path, &mut self.path);
            return Some(None);
        };
        let target = format!("{}?{}", request.path, request.query);
        let rest = pattern.apply(&target, &mut self.title)?;
        let below = rest.split_once('?').map_or("", |(below, _)| below);
        let below = if below.is_empty() { request.path.rsplit('/').next()? } else { below };
        media_path::write_plain(&format!("{}/{below}", self.title), &mut self.path);
        Some(Some(self.built.names.number(&self.title)))
    }

    fn latest_playlist(&self, viewer: u32) -> Option<&str> {
        self.playlists.get(&viewer).map(|&stream| self.built.paths.name(stream as usize))
    }

    /// A numbered MP4 file in the folder of a title's playlist is one of its segments.
    fn is_listed_fragment(&self, viewer: u32) -> bool {
        self.latest_playlist(viewer).map(split_path).is_some_and(|(folder, ..)| {
            let is_own = folder.rsplit('/').any(words::is_name);
            let is_below = self.path.strip_prefix(folder).is_some_and(|rest| rest.starts_with('/'));
            is_own && is_below && split_path(&self.path).1.ends_with(|c: char| c.is_ascii_digit())
        })
    }

    /// FFmpeg puts a segment's number right behind its playlist's name, so `cam17.ts` may be the 7th of `cam1`.
    fn take_number(&mut self, viewer: u32) -> Option<u64> {
        let playlist = self.playlists.get(&viewer).map(|&stream| self.built.paths.name(stream as usize));
        if let Some((name, _)) = playlist.and_then(|path| path.rsplit_once('.'))
            && name.ends_with(|c: char| c.is_ascii_digit())
            && let Some((digits, _)) = self.path.strip_prefix(name).and_then(|rest| rest.split_once('.'))
            && let Ok(number) = digits.parse()
        {
            self.path.replace_range(name.len()..name.len() + digits.len(), "#");
            return Some(number);
        }
        media_path::take_number(&mut self.path)
    }

    fn find_stream(&mut self, kind: MediaKind, title: Option<u32>, cmcd: &Cmcd<'_>) -> u32 {
        let number = self.built.paths.number(&self.path);
        let streams = &mut self.built.streams;
        if number as usize == streams.len() {
            streams.push(MediaStream {
                kind,
                title,
                is_audio: false,
                is_live: None,
                kbps: None,
                duration_ms: (0, 0),
            });
        }
        let stream = &mut streams[number as usize];
        stream.is_live = stream.is_live.max(cmcd.is_live);
        if kind == MediaKind::Segment {
            // A file that is fetched in ranges begins with its init segment.
            stream.kind = kind;
            stream.is_audio |= cmcd.object == "a";
            stream.kbps = stream.kbps.max(cmcd.kbps);
            stream.duration_ms = match (stream.duration_ms, cmcd.duration_ms) {
                (vote, None) => vote,
                ((value, lead), Some(given)) if value == given || lead == 0 => {
                    (given, lead.saturating_add(1))
                }
                ((value, lead), Some(_)) => (value, lead - 1),
            };
        }
        number
    }

    fn find_session(&mut self, cmcd: &Cmcd<'_>) -> u32 {
        let session = CmcdSession {
            id: (!cmcd.session.is_empty()).then(|| xxh3_64(cmcd.session.as_bytes())),
            content: (!cmcd.content.is_empty()).then(|| self.built.names.number(cmcd.content)),
        };
        *self.sessions.entry(session).or_insert_with(|| {
            self.built.sessions.push(session);
            self.built.sessions.len() as u32 - 1
        })
    }

    /// Runs that turn out to touch, since lines came out of order, are joined when views are made.
    fn find_run(&mut self, key: [u32; 3], time: Timestamp) -> &mut RequestRun {
        let runs = &mut self.built.runs;
        let latest = self.latest.entry(key).or_insert(runs.len() as u32);
        let is_near =
            |run: &RequestRun| time.abs_diff(time.clamp(run.first, run.last)) <= self.gap.as_nanos();
        if !runs.get(*latest as usize).is_some_and(is_near) {
            *latest = runs.len() as u32;
            let [viewer, session, stream] = key;
            runs.push(RequestRun { viewer, session, stream, count: 0, first: time, last: time, media: None });
        }
        &mut runs[*latest as usize]
    }
}

impl FetchedMedia {
    /// Takes the run's request number `count`, from 1.
    fn add(&mut self, request: &LogRequest<'_>, number: Option<u64>, count: u32) {
        let bytes = request.bytes.unwrap_or(0);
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
