//! DASH MPDs, after ISO/IEC 23009-1.

mod index;
mod renditions;
mod segments;
mod xml;

use renditions::Representation;
use segments::PeriodExtent;
use xml::MpdElement;

use super::document::ManifestText;
use super::listing::{self, ListedStream, SHORTEST_SEGMENT, SegmentListing, SegmentSize};
use crate::formats::facts::Facts;
use crate::model::{InputError, Rate, Time};

struct VideoPeriod<'a> {
    /// `None` for a live one that has not ended.
    length: Option<Time>,
    /// Ascending.
    representations: Vec<Representation<'a>>,
}

impl VideoPeriod<'_> {
    fn ladder(&self) -> Vec<Rate> {
        self.representations.iter().map(|representation| representation.bandwidth).collect()
    }
}

pub fn read(document: &ManifestText, facts: &mut Facts) -> Result<SegmentListing, InputError> {
    let mpd = xml::parse(document)?;
    if mpd.name != "MPD" {
        let remedy = "give a DASH manifest, whose root element is MPD; this may be a server's error page";
        return Err(mpd.locate(InputError::new("this XML is not an MPD", remedy)));
    }
    let is_live = mpd.get("type") == Some("dynamic");
    let periods = video_periods(&mpd, facts)?;
    let ladder = main_ladder(&periods, facts).ok_or_else(|| mpd.locate(listing::no_video()))?;
    let stream = |&bitrate| ListedStream { bitrate: Some(bitrate), ..ListedStream::default() };
    let mut streams: Vec<ListedStream> = ladder.iter().map(stream).collect();
    let mut is_listed = true;
    for period in &periods {
        is_listed &= add_period(period, is_live, &mut streams, document)?;
    }
    if !is_listed || streams.iter().any(|stream| stream.segments.is_empty()) {
        streams = ladder.iter().map(stream).collect();
    }
    let length = periods.iter().try_fold(Time::ZERO, |sum, period| Some(sum + period.length?));
    let window = mpd.time("timeShiftBufferDepth")?.filter(|&depth| depth > Time::ZERO);
    Ok(SegmentListing { streams, length, is_live, window, missing_playlist: None })
}

fn video_periods<'a>(mpd: &'a MpdElement<'a>, facts: &mut Facts) -> Result<Vec<VideoPeriod<'a>>, InputError> {
    let elements: Vec<_> = mpd.all("Period").collect();
    let base = renditions::base_url("", mpd);
    let mut periods = Vec::new();
    let mut notes = Vec::new();
    let mut start = Time::ZERO;
    for (position, period) in elements.iter().enumerate() {
        start = period.time("start")?.unwrap_or(start);
        let end = match elements.get(position + 1) {
            Some(next) => next.time("start")?,
            // A recording of a live stream may start late, and count its duration from there.
            None => mpd
                .time("mediaPresentationDuration")?
                .map(|whole| if whole > start { whole } else { start + whole }),
        };
        let length = period.time("duration")?.or(end.map(|end| end - start));
        start += length.unwrap_or_default();
        let representations = renditions::video(period, &base, &mut notes)?;
        if representations.is_empty() {
            notes.push("a period with no video of its own is left out".to_owned());
        } else if length.is_none_or(|length| length >= SHORTEST_SEGMENT) {
            periods.push(VideoPeriod { length, representations });
        }
    }
    notes.sort();
    notes.dedup();
    facts.assumed.extend(notes);
    Ok(periods)
}

/// The ladder that plays for longest. Others are mostly those of advertisements.
fn main_ladder(periods: &[VideoPeriod<'_>], facts: &mut Facts) -> Option<Vec<Rate>> {
    let mut lengths = indexmap::IndexMap::new();
    for period in periods {
        let ladder = period.ladder();
        let key: Vec<u64> = ladder.iter().map(|rate| rate.bits_per_sec() as u64).collect();
        let (length, _) = lengths.entry(key).or_insert((Time::ZERO, ladder));
        *length += period.length.unwrap_or(Time::NEVER);
    }
    if lengths.len() > 1 {
        let note = "periods differ in their ladders, and the one that plays longest is used; in other periods \
                    a rung plays the best rendition at or below its bitrate, or else the lowest";
        facts.assumed.push(note.to_owned());
    }
    lengths.into_values().rev().max_by_key(|&(length, _)| length).map(|(_, ladder)| ladder)
}

/// Adds a period's segments to every rung. False if the period does not tell them.
fn add_period(
    period: &VideoPeriod<'_>,
    is_live: bool,
    streams: &mut [ListedStream],
    document: &ManifestText,
) -> Result<bool, InputError> {
    for stream in streams {
        let fitting =
            period.representations.iter().rfind(|candidate| Some(candidate.bandwidth) <= stream.bitrate);
        let representation = fitting.unwrap_or(&period.representations[0]);
        let extent = PeriodExtent { length: period.length, is_live };
        let Some(segments) = segments::list(representation, extent, document.folder())? else {
            return Ok(false);
        };
        for (duration, bytes) in segments {
            let size = match bytes {
                None => SegmentSize::At(representation.bandwidth),
                Some(_) => bytes.into(),
            };
            stream.push(duration, size).map_err(|error| representation.element().locate(error))?;
        }
    }
    Ok(true)
}
