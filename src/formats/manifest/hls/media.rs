//! A media playlist: its segments, with their sizes where byte ranges or local files tell them.

use std::path::Path;

use quick_m3u8::tag::{DecimalIntegerRange, TagValue};

use super::line::{PlaylistLine, lines, malformed};
use crate::formats::manifest::document::ManifestText;
use crate::formats::manifest::listing::{self, ListedStream, SegmentSize};
use crate::formats::manifest::reference::local_size;
use crate::model::{InputError, Rate, Time};

const AUDIO_AND_TEXT: [&str; 7] = ["aac", "ac3", "ec3", "m4a", "mp3", "vtt", "webvtt"];

pub struct MediaPlaylist {
    pub stream: ListedStream,
    pub is_live: bool,
}

struct PlaylistReader<'a> {
    folder: &'a Path,
    playlist: MediaPlaylist,
    /// What the tags so far say of the next segment.
    duration: Option<Time>,
    range: Option<DecimalIntegerRange>,
    /// Of every segment from here on.
    rate: Option<Rate>,
    /// The last segment's URI, if that had no byte range.
    whole_file: Option<&'a str>,
    has_video: bool,
}

pub fn read(document: &ManifestText) -> Result<MediaPlaylist, InputError> {
    let mut reader = PlaylistReader {
        folder: document.folder(),
        playlist: MediaPlaylist { stream: ListedStream::default(), is_live: true },
        duration: None,
        range: None,
        rate: None,
        whole_file: None,
        has_video: false,
    };
    for (offset, line) in lines(document)? {
        let outcome = match line {
            PlaylistLine::Tag(name, value) => reader.on_tag(name, value),
            PlaylistLine::Uri(uri) => reader.on_segment(uri),
        };
        outcome.map_err(|error| document.locate(offset, error))?;
    }
    if reader.playlist.stream.segments.is_empty() {
        let remedy = "save it again; each segment is an #EXTINF line and a URI";
        return Err(document.error("the playlist lists no segments, so it has no video", remedy));
    }
    if !reader.has_video {
        return Err(listing::no_video().in_source(document.path.display()));
    }
    Ok(reader.playlist)
}

impl<'a> PlaylistReader<'a> {
    fn on_tag(&mut self, name: &str, value: TagValue<'_>) -> Result<(), InputError> {
        match name {
            "INF" => {
                let number = value.0.split(|byte| b", \t".contains(byte)).next().unwrap_or_default();
                let seconds = TagValue(number).try_as_decimal_floating_point().ok();
                let seconds = seconds.filter(|&seconds| seconds >= 0.0);
                self.duration =
                    Some(Time::from_secs_f64(seconds.ok_or_else(|| malformed("#EXTINF:4.004,"))?));
            }
            "-X-BYTERANGE" => {
                let range = value.try_as_decimal_integer_range();
                self.range = Some(range.map_err(|_| malformed("#EXT-X-BYTERANGE:587500@522828"))?);
            }
            "-X-BITRATE" => {
                let kbps =
                    value.try_as_decimal_floating_point().map_err(|_| malformed("#EXT-X-BITRATE:1500"))?;
                self.rate = listing::bitrate(kbps * 1e3).ok();
            }
            "-X-ENDLIST" => self.playlist.is_live = false,
            "-X-PLAYLIST-TYPE" if value.0 == b"VOD" => self.playlist.is_live = false,
            "-X-I-FRAMES-ONLY" | "-X-IMAGES-ONLY" => return Err(listing::no_video()),
            "-X-STREAM-INF" => {
                let remedy = "a master playlist's variants must name media playlists";
                return Err(InputError::new("a master playlist is named as a variant", remedy));
            }
            _ => {}
        }
        Ok(())
    }

    fn on_segment(&mut self, uri: &'a str) -> Result<(), InputError> {
        let Some(duration) = self.duration.take() else {
            let remedy = "put a line such as #EXTINF:4.0, before it";
            return Err(InputError::new("this segment has no duration", remedy));
        };
        let range = self.range.take();
        // Some packagers end a title, or mark a break, with a segment of no length.
        if duration < listing::SHORTEST_SEGMENT {
            return Ok(());
        }
        let name = uri.split(['?', '#']).next().unwrap_or_default().to_ascii_lowercase();
        self.has_video |= name.rsplit_once('.').is_none_or(|(_, ending)| !AUDIO_AND_TEXT.contains(&ending));
        // A segment without a range, before a range of the same file, is what lies before that range.
        if let Some(DecimalIntegerRange { offset: Some(offset @ 1..), .. }) = range
            && self.whole_file == Some(uri)
            && let Some(earlier) = self.playlist.stream.segments.pop()
        {
            self.playlist.stream.push(earlier.duration, Some(offset).into())?;
        }
        self.whole_file = range.is_none().then_some(uri);
        let bytes = range.map(|range| range.length).or_else(|| local_size(self.folder, uri));
        let size = match (bytes, self.rate) {
            (None, Some(rate)) => SegmentSize::At(rate),
            _ => bytes.into(),
        };
        self.playlist.stream.push(duration, size)
    }
}
