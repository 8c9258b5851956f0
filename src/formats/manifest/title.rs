//! From what a manifest states to a title: every rung gets the same blocks, and each block a size.

use xxhash_rust::xxh3::Xxh3;

use super::listing::{ListedSegment, ListedStream, SegmentListing, SegmentSize};
use crate::formats::facts::Facts;
use crate::model::{InputError, Rate, Size, StatedRung, StatedTitle, Time};

/// What a manifest says of its title.
#[derive(Clone, Debug, PartialEq)]
pub struct Manifest {
    /// Ascending. A media playlist on its own has one if its sizes are known, and otherwise none.
    pub rungs: Vec<StatedRung>,
    /// How long each segment plays. Empty if the manifest does not list them.
    pub durations: Vec<Time>,
    /// `None` if it is live, or not stated.
    pub length: Option<Time>,
    pub is_live: bool,
    /// How much of a live stream is on offer at a time.
    pub window: Option<Time>,
    /// The first media playlist of a master playlist that has none of them at hand.
    pub missing_playlist: Option<String>,
}

impl Manifest {
    pub(super) fn new(listing: SegmentListing, facts: &mut Facts) -> Result<Self, InputError> {
        let SegmentListing { streams, length, is_live, window, missing_playlist } = listing;
        let lowest = streams.first().map_or(&[][..], |stream| &stream.segments);
        let durations: Vec<Time> = lowest.iter().map(|segment| segment.duration).collect();
        let listed = Some(total(&durations)).filter(|_| !durations.is_empty());
        note_sizes(&streams, facts);
        if streams.iter().any(|stream| stream.segments.len() != durations.len()) {
            check_lengths(&streams, is_live, facts)?;
            facts
                .assumed
                .push("renditions are cut differently, so all take the lowest one's cuts".to_owned());
        }
        Ok(Self {
            rungs: streams.iter().filter_map(|stream| rung(stream, &durations, is_live)).collect(),
            length: listed.or(length).filter(|_| !is_live),
            window: window.or(listed.filter(|_| durations.len() > 1)).filter(|_| is_live),
            durations,
            is_live,
            missing_playlist,
        })
    }

    /// The usual playing time of a segment: the median, by playing time.
    pub fn block(&self) -> Option<Time> {
        let mut durations = self.durations.clone();
        durations.sort_unstable();
        let whole = total(&durations);
        let mut passed = Time::ZERO;
        durations.into_iter().find(|&duration| {
            passed += duration;
            passed * 2 >= whole
        })
    }

    /// What it gives the catalog. A live stream goes on as its listed segments are on average.
    pub fn stated(&self) -> StatedTitle {
        let block = self.block();
        if self.is_live {
            let on_average = |rung: &StatedRung| StatedRung { block_sizes: Vec::new(), ..*rung };
            return StatedTitle {
                ladder: self.rungs.iter().map(on_average).collect(),
                block,
                ..StatedTitle::default()
            };
        }
        let is_even = self.durations.split_last().is_none_or(|(&last, others)| {
            Some(last) <= block && others.iter().all(|&duration| Some(duration) == block)
        });
        let block_times = if is_even { Vec::new() } else { self.durations.clone() };
        StatedTitle { ladder: self.rungs.clone(), length: self.length, block, block_times, on_air: None }
    }

    pub(super) fn describe(&self, facts: &mut Facts) {
        facts.segments = Some(self.durations.len()).filter(|&count| count > 0);
        facts.block_s = self.block().map(Time::as_secs_f64);
        facts.span_s = self.length.map(Time::as_secs_f64);
        facts.live = self.block().map(|_| self.is_live);
        let ladder: Vec<u64> =
            self.rungs.iter().map(|rung| rung.bitrate.bits_per_sec().round() as u64).collect();
        facts.ladder_bps = Some(ladder).filter(|ladder| !ladder.is_empty());
        let mut hasher = Xxh3::new();
        for size in self.rungs.iter().flat_map(|rung| &rung.block_sizes) {
            hasher.update(&size.bytes().to_le_bytes());
        }
        for time in self.durations.iter().chain(&self.window) {
            hasher.update(&time.as_nanos().to_le_bytes());
        }
        facts.referred = hasher.digest128();
    }
}

fn total(durations: &[Time]) -> Time {
    durations.iter().fold(Time::ZERO, |sum, &duration| sum + duration)
}

fn length(segments: &[ListedSegment]) -> Time {
    segments.iter().fold(Time::ZERO, |sum, segment| sum + segment.duration)
}

/// Live playlists that were saved one after another need not list the same segments.
fn check_lengths(streams: &[ListedStream], is_live: bool, facts: &Facts) -> Result<(), InputError> {
    let lengths = streams.iter().map(|stream| length(&stream.segments));
    let shortest = lengths.clone().min().unwrap_or_default();
    let longest = lengths.max().unwrap_or_default();
    let segments = streams.iter().flat_map(|stream| &stream.segments);
    let leeway = segments.map(|segment| segment.duration).max().unwrap_or_default();
    if is_live || longest - shortest <= leeway {
        return Ok(());
    }
    let message =
        format!("one rendition plays for {}, and another for {}", shortest.rounded(), longest.rounded());
    Err(facts.error(message, "check that all are of one title, and that no file is cut short"))
}

fn note_sizes(streams: &[ListedStream], facts: &mut Facts) {
    let segments = streams.iter().flat_map(|stream| &stream.segments);
    let real = segments.clone().filter(|segment| matches!(segment.size, SegmentSize::Real(_))).count();
    let count = segments.count();
    if real > 0 && real < count {
        let note =
            format!("{real} of {count} segments have real sizes, and the others follow from a bitrate");
        facts.assumed.push(note);
    } else if real == 0 && streams.iter().any(|stream| stream.bitrate.is_some()) {
        let has_means = streams.iter().any(|stream| stream.mean.is_some());
        let rate = if has_means { "AVERAGE-BANDWIDTH" } else { "the stated bandwidth, which may be a peak" };
        facts.assumed.push(format!("no segment's size is known, so sizes follow from {rate}"));
    }
}

fn stated_bytes(segment: &ListedSegment) -> Option<f64> {
    match segment.size {
        SegmentSize::Real(size) => Some(size.bytes() as f64),
        SegmentSize::At(rate) => Some(rate.bits_per_sec() / 8.0 * segment.duration.as_secs_f64()),
        SegmentSize::Unknown => None,
    }
}

/// `None` if nothing tells the stream's rate.
fn rung(stream: &ListedStream, durations: &[Time], is_live: bool) -> Option<StatedRung> {
    let mut known_bytes = 0.0;
    let mut known_seconds = 0.0;
    for segment in &stream.segments {
        if let Some(bytes) = stated_bytes(segment) {
            known_bytes += bytes;
            known_seconds += segment.duration.as_secs_f64();
        }
    }
    let measured = (known_seconds > 0.0).then(|| (8.0 * known_bytes / known_seconds).round().max(1.0));
    let mean = measured.map(Rate::from_bits_per_sec).or(stream.mean).or(stream.bitrate)?;
    let at_mean = |duration: Time| mean.bits_per_sec() / 8.0 * duration.as_secs_f64();
    let own =
        stream.segments.iter().map(|segment| stated_bytes(segment).unwrap_or(at_mean(segment.duration)));
    let bytes: Vec<f64> = if stream.segments.len() == durations.len() {
        own.collect()
    } else if is_live {
        durations.iter().map(|&duration| at_mean(duration)).collect()
    } else {
        recut(stream.segments.iter().map(|segment| segment.duration).zip(own), durations)
    };
    let block_sizes =
        bytes.into_iter().map(|bytes| Size::from_bytes((bytes.round() as u64).max(1))).collect();
    let bitrate = stream.bitrate.unwrap_or(mean);
    Some(StatedRung { bitrate, average: Some(mean).filter(|&mean| mean != bitrate), block_sizes })
}

/// Deals the bytes of `segments` out over other `durations`, as if each were even within itself.
/// The last block takes all that is left.
fn recut(segments: impl Iterator<Item = (Time, f64)>, durations: &[Time]) -> Vec<f64> {
    let mut blocks = vec![0.0; durations.len()];
    let mut block = 0;
    let mut room = durations[0];
    for (duration, bytes) in segments {
        let mut left = duration;
        while left > room && block + 1 < durations.len() {
            blocks[block] += bytes * room.as_secs_f64() / duration.as_secs_f64();
            left = left - room;
            block += 1;
            room = durations[block];
        }
        blocks[block] += bytes * left.as_secs_f64() / duration.as_secs_f64();
        room = room - left;
    }
    blocks
}
