//! Finds the run that each request belongs to.

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::cmcd::Cmcd;
use super::media_path::{self, MediaKind, split_path};
use super::numbering::SegmentNumbering;
use super::pattern::TitlePattern;
use super::runs::{CmcdSession, MediaRequest, MediaStream, RequestRun, RequestRuns};
use super::viewers::ViewerIds;
use super::words;
use crate::formats::logs::LogRequest;
use crate::formats::times::Timestamp;
use crate::model::{Time, prefetch};

/// What a viewer asked for last. Most requests go on from there, and so need none of the large tables,
/// whose look-ups wait for memory. Texts are known by their hashes.
#[derive(Clone, Copy, Default)]
struct RecentRequests {
    /// Its CMCD ids, and their number.
    session: Option<(u64, u32)>,
    /// A path with its session, and their run; the latest first. Video, audio and a playlist take turns.
    runs: [(u64, u32); 3],
    /// The stream of its latest playlist.
    playlist: Option<u32>,
    /// That playlist's path less its extension, and the length of that.
    listed: (u64, u32),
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
    /// For each viewer.
    recent: Vec<RecentRequests>,
    numbering: SegmentNumbering,
    path: String,
    title: String,
    decoded: Vec<u8>,
}

/// What became of a request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Taken {
    Video(MediaKind),
    NoVideo,
    /// The user's pattern does not match its path.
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
            recent: Vec::new(),
            numbering: SegmentNumbering::default(),
            path: String::new(),
            title: String::new(),
            decoded: Vec::new(),
        }
    }

    /// Frees what was needed only to find a request's run.
    pub fn finish(mut self) -> RequestRuns {
        self.numbering.settle_all();
        self.count_released();
        self.built
    }

    /// Loads what these requests are likely to need. In short loops the processor waits for many at once.
    pub fn prefetch(&self, requests: &[LogRequest<'_>]) {
        let viewers = self.viewers.known(requests);
        let recent = || viewers.iter().map(|&viewer| &self.recent[viewer as usize]);
        recent().for_each(prefetch);
        let runs = || {
            recent()
                .flat_map(|recent| &recent.runs[..2])
                .filter_map(|&(_, run)| self.built.runs.get(run as usize))
        };
        runs().for_each(prefetch);
        runs().filter_map(|run| run.media.as_deref()).for_each(prefetch);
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
        if viewer as usize == self.recent.len() {
            self.recent.push(RecentRequests::default());
        }
        let kind = if kind == MediaKind::File && self.is_listed_fragment(viewer) {
            MediaKind::Segment
        } else {
            kind
        };
        let mut stream = MediaStream {
            kind,
            title,
            is_audio: false,
            is_live: cmcd.is_live,
            kbps: None,
            duration_ms: (0, 0),
        };
        if kind == MediaKind::Segment {
            stream.is_audio = cmcd.object == "a";
            stream.kbps = cmcd.kbps;
            stream.duration_ms.0 = cmcd.duration_ms.unwrap_or(0);
        }
        let LogRequest { time, status, bytes, .. } = *request;
        let session = self.find_session(viewer, cmcd);
        let request = MediaRequest {
            time,
            viewer,
            session,
            status,
            bytes: bytes.unwrap_or(0),
            stream,
            has_cmcd: cmcd.is_sent,
        };
        let number = if kind == MediaKind::Segment { self.take_number(request) } else { Some(None) };
        match number {
            Some(number) => self.count(&request, number),
            None => self.count_released(),
        }
        Taken::Video(kind)
    }

    /// Adds a request to its run. Its stream goes by `self.path`.
    fn count(&mut self, request: &MediaRequest, number: Option<u64>) {
        let key = xxh3_64_with_seed(self.path.as_bytes(), request.session.into());
        let recent = self.recent[request.viewer as usize].runs;
        let place = recent.iter().position(|&(known, _)| known == key);
        let run = place.map(|place| recent[place].1).filter(|&run| self.is_near(run, request.time));
        let run = run.unwrap_or_else(|| self.find_run(request));
        let recent = &mut self.recent[request.viewer as usize];
        let moved = place.unwrap_or(recent.runs.len() - 1);
        recent.runs.copy_within(..moved, 1);
        recent.runs[0] = (key, run);

        let run = &mut self.built.runs[run as usize];
        run.add(request, number);
        if run.count == 1 || request.has_cmcd {
            self.built.streams[run.stream as usize].add(&request.stream);
        }
        if request.stream.kind == MediaKind::Playlist
            && recent.playlist.replace(run.stream) != Some(run.stream)
        {
            let name = self.path.rsplit_once('.').map_or("", |(name, _)| name);
            recent.listed = (xxh3_64(name.as_bytes()), name.len() as u32);
        }
    }

    fn count_released(&mut self) {
        for (held, number) in std::mem::take(&mut self.numbering.released) {
            self.path = held.path;
            self.count(&held.request, number);
        }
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
        self.recent[viewer as usize].playlist.map(|stream| self.built.paths.name(stream as usize))
    }

    /// A numbered MP4 file in the folder of a title's playlist is one of its segments.
    fn is_listed_fragment(&self, viewer: u32) -> bool {
        self.latest_playlist(viewer).map(split_path).is_some_and(|(folder, ..)| {
            let is_own = folder.rsplit('/').any(words::is_name);
            let is_below = self.path.strip_prefix(folder).is_some_and(|rest| rest.starts_with('/'));
            is_own && is_below && split_path(&self.path).1.ends_with(|c: char| c.is_ascii_digit())
        })
    }

    /// As [`SegmentNumbering::take`].
    fn take_number(&mut self, request: MediaRequest) -> Option<Option<u64>> {
        let (name, length) = self.recent[request.viewer as usize].listed;
        let start = self.path.get(..length as usize).filter(|start| xxh3_64(start.as_bytes()) == name);
        let listed = start.map_or(0, str::len);
        // FFmpeg puts a segment's number right behind its playlist's name, so `cam17.ts` may be the 7th of `cam1`.
        let (name, rest) = self.path.split_at(listed);
        if name.ends_with(|c: char| c.is_ascii_digit())
            && let Some((digits, _)) = rest.split_once('.')
            && let Ok(number) = digits.parse()
        {
            self.path.replace_range(listed..listed + digits.len(), "#");
            return Some(Some(number));
        }
        self.numbering.take(request, &mut self.path, listed)
    }

    fn find_session(&mut self, viewer: u32, cmcd: &Cmcd<'_>) -> u32 {
        let id = (!cmcd.session.is_empty()).then(|| xxh3_64(cmcd.session.as_bytes()));
        let key = xxh3_64_with_seed(cmcd.content.as_bytes(), id.unwrap_or(0));
        let recent = &mut self.recent[viewer as usize].session;
        if let Some((_, number)) = recent.filter(|&(known, _)| known == key) {
            return number;
        }
        let session = CmcdSession {
            id,
            content: (!cmcd.content.is_empty()).then(|| self.built.names.number(cmcd.content)),
        };
        let number = *self.sessions.entry(session).or_insert_with(|| {
            self.built.sessions.push(session);
            self.built.sessions.len() as u32 - 1
        });
        *recent = Some((key, number));
        number
    }

    fn is_near(&self, run: u32, time: Timestamp) -> bool {
        let run = &self.built.runs[run as usize];
        time.abs_diff(time.clamp(run.first, run.last)) <= self.gap.as_nanos()
    }

    /// Runs that turn out to touch, since lines came out of order, are joined when views are made.
    fn find_run(&mut self, request: &MediaRequest) -> u32 {
        let MediaRequest { viewer, session, time, .. } = *request;
        let stream = self.built.paths.number(&self.path);
        if stream as usize == self.built.streams.len() {
            self.built.streams.push(request.stream);
        }
        let key = [viewer, session, stream];
        if let Some(&run) = self.latest.get(&key).filter(|&&run| self.is_near(run, time)) {
            return run;
        }
        let run = self.built.runs.len() as u32;
        self.built.runs.push(RequestRun {
            viewer,
            session,
            stream,
            count: 0,
            first: time,
            last: time,
            media: None,
        });
        self.latest.insert(key, run);
        run
    }
}
