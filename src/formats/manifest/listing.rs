//! What a manifest states, in whichever format, and the limits on that.

use crate::model::{InputError, Rate, Size, Time};

pub const MOST_SEGMENTS: usize = 100_000;
pub const MOST_RENDITIONS: usize = 32;
const LONGEST_SEGMENT: Time = Time::from_secs(86_400);
pub const SHORTEST_SEGMENT: Time = Time::from_millis(1);
const LARGEST_SEGMENT: u64 = 4_000_000_000;

#[derive(Default)]
pub struct SegmentListing {
    /// In ascending order of bitrate.
    pub streams: Vec<ListedStream>,
    /// For a manifest that states it without listing its segments.
    pub length: Option<Time>,
    pub is_live: bool,
    /// How much of a live stream is on offer at a time, if that is not just the listed segments.
    pub window: Option<Time>,
    /// The first media playlist of a master playlist that has none of them at hand.
    pub missing_playlist: Option<String>,
}

/// One video rendition.
#[derive(Default)]
pub struct ListedStream {
    /// `None` for a media playlist on its own.
    pub bitrate: Option<Rate>,
    /// Its average rate, if that is stated too.
    pub mean: Option<Rate>,
    pub segments: Vec<ListedSegment>,
}

#[derive(Clone, Copy)]
pub struct ListedSegment {
    pub duration: Time,
    pub size: SegmentSize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum SegmentSize {
    Real(Size),
    /// A rate is stated for this segment alone.
    At(Rate),
    Unknown,
}

impl From<Option<u64>> for SegmentSize {
    fn from(bytes: Option<u64>) -> Self {
        bytes.map_or(Self::Unknown, |bytes| Self::Real(Size::from_bytes(bytes)))
    }
}

impl ListedStream {
    /// The error has no place yet.
    pub fn push(&mut self, duration: Time, size: SegmentSize) -> Result<(), InputError> {
        if self.segments.len() == MOST_SEGMENTS {
            return Err(too_many_segments());
        }
        if !(SHORTEST_SEGMENT..=LONGEST_SEGMENT).contains(&duration) {
            let message = format!("a segment cannot play for {}", duration.rounded());
            return Err(InputError::new(
                message,
                "a segment plays for 1 ms to 1 d; check its duration's unit",
            ));
        }
        if let SegmentSize::Real(size) = size
            && !(1..=LARGEST_SEGMENT).contains(&size.bytes())
        {
            let remedy = "a segment has 1 B to 4 GB; check its byte range or its file";
            return Err(InputError::new(format!("a segment cannot have {} bytes", size.bytes()), remedy));
        }
        self.segments.push(ListedSegment { duration, size });
        Ok(())
    }
}

pub fn too_many_segments() -> InputError {
    let message = format!("a rendition has more than {MOST_SEGMENTS} segments");
    InputError::new(message, "use a part of the title, or give `ladder`, `length` and `block` instead")
}

pub fn too_many_renditions() -> InputError {
    let message = format!("the manifest has more than {MOST_RENDITIONS} video renditions");
    InputError::new(message, "remove those that your viewers do not get")
}

pub fn no_video() -> InputError {
    let remedy = "give a title's master playlist or MPD; audio, subtitles and I-frame streams are no rungs";
    InputError::new("the manifest has no video", remedy)
}

/// A stated rate. The error has no place yet.
pub fn bitrate(bits_per_sec: f64) -> Result<Rate, InputError> {
    if (1.0..=1e12).contains(&bits_per_sec) {
        return Ok(Rate::from_bits_per_sec(bits_per_sec));
    }
    Err(InputError::new("no rendition can play at this rate", "keep it from 1 bit/s to 1 Tbit/s"))
}
