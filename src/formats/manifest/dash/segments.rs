//! A representation's segments in one period, from a template, a list or its file's own index.

use std::path::Path;
use std::str::FromStr;

use super::index::read_index;
use super::renditions::{LONGEST_REFERENCE, Representation};
use super::xml::MpdElement;
use crate::formats::manifest::listing::{self, MOST_SEGMENTS, SHORTEST_SEGMENT};
use crate::formats::manifest::reference::{is_remote, join, local_file, local_size};
use crate::model::{InputError, Time};

/// Each segment's playing time, and its bytes if they are known.
pub type TimedSizes = Vec<(Time, Option<u64>)>;

#[derive(Clone, Copy)]
pub struct PeriodExtent {
    pub length: Option<Time>,
    pub is_live: bool,
}

/// The elements of one name that apply to a representation, innermost first.
struct Addressing<'a>(Vec<&'a MpdElement<'a>>);

impl<'a> Addressing<'a> {
    fn stating(&self, name: &str) -> Option<&'a MpdElement<'a>> {
        self.0.iter().copied().find(|element| element.get(name).is_some())
    }

    fn number<N: FromStr>(&self, name: &str) -> Result<Option<N>, InputError> {
        self.stating(name).map_or(Ok(None), |element| element.number(name))
    }
}

/// A segment's place on the timeline.
struct SegmentSpan {
    /// In ticks of the timescale.
    start: u64,
    duration: Time,
}

/// `None` if neither the MPD nor a local file tells them.
pub fn list(
    representation: &Representation<'_>,
    extent: PeriodExtent,
    folder: &Path,
) -> Result<Option<TimedSizes>, InputError> {
    let kinds = ["SegmentTemplate", "SegmentList", "SegmentBase"];
    let innermost =
        representation.levels.iter().find_map(|level| kinds.into_iter().find_map(|kind| level.child(kind)));
    let kind = innermost.map_or("SegmentBase", |element| &element.name);
    let addressing = Addressing(representation.levels.iter().filter_map(|level| level.child(kind)).collect());
    match kind {
        "SegmentTemplate" => from_template(representation, &addressing, extent, folder),
        "SegmentList" => from_list(representation, &addressing, extent, folder),
        _ => {
            let range =
                addressing.stating("indexRange").map(|base| byte_range(base, "indexRange")).transpose()?;
            let file = local_file(folder, &representation.base_url);
            Ok(file.and_then(|file| read_index(&file, range.map_or(0, |(first, _)| first))))
        }
    }
}

fn from_template(
    representation: &Representation<'_>,
    addressing: &Addressing<'_>,
    extent: PeriodExtent,
    folder: &Path,
) -> Result<Option<TimedSizes>, InputError> {
    let first_number: u64 = addressing.number("startNumber")?.unwrap_or(1);
    let last_number: Option<u64> = addressing.number("endNumber")?;
    let count = last_number.map(|last| last.saturating_add(1).saturating_sub(first_number));
    let Some(spans) = spans(addressing, extent, count)? else { return Ok(None) };
    let media = addressing.stating("media").and_then(|template| template.get("media"));
    let mut media = media.filter(|media| media.len() < LONGEST_REFERENCE && !is_remote(media));
    let mut segments = Vec::new();
    for (position, span) in (0..).zip(spans) {
        let name = media
            .map(|media| fill_in(media, representation, first_number.saturating_add(position), span.start));
        let bytes = name.and_then(|name| local_size(folder, &join(&representation.base_url, &name)));
        // Without the first file the others are not looked for.
        if position == 0 && bytes.is_none() {
            media = None;
        }
        segments.push((span.duration, bytes));
    }
    Ok(Some(segments))
}

fn from_list(
    representation: &Representation<'_>,
    addressing: &Addressing<'_>,
    extent: PeriodExtent,
    folder: &Path,
) -> Result<Option<TimedSizes>, InputError> {
    let Some(list) = addressing.0.iter().find(|list| list.child("SegmentURL").is_some()) else {
        return Ok(None);
    };
    let count = list.all("SegmentURL").count() as u64;
    let whole = extent.length.filter(|_| count == 1).map(|duration| vec![SegmentSpan { start: 0, duration }]);
    let Some(spans) = spans(addressing, extent, Some(count))?.or(whole) else { return Ok(None) };
    let segment = |(url, span): (&MpdElement<'_>, SegmentSpan)| {
        let bytes = match url.get("mediaRange") {
            Some(_) => Some(byte_range(url, "mediaRange")?.1),
            None => local_size(folder, &join(&representation.base_url, url.get("media").unwrap_or_default())),
        };
        Ok((span.duration, bytes))
    };
    list.all("SegmentURL").zip(spans).map(segment).collect::<Result<_, _>>().map(Some)
}

/// The first byte and the length.
fn byte_range(element: &MpdElement<'_>, name: &str) -> Result<(u64, u64), InputError> {
    let parse = || {
        let (first, last) = element.get(name)?.split_once('-')?;
        let first: u64 = first.trim().parse().ok()?;
        let last: u64 = last.trim().parse().ok()?;
        Some((first, last.checked_sub(first)?.checked_add(1)?))
    };
    parse().ok_or_else(|| element.unreadable(name, "give its first and last byte, such as 864-1999"))
}

/// At most `count` segments, cut off where the period ends.
fn spans(
    addressing: &Addressing<'_>,
    extent: PeriodExtent,
    count: Option<u64>,
) -> Result<Option<Vec<SegmentSpan>>, InputError> {
    let timescale =
        addressing.number::<std::num::NonZeroU64>("timescale")?.map_or(1.0, |scale| scale.get() as f64);
    let mut timeline = SpanWriter { timescale, extent, count, spans: Vec::new(), played: Time::ZERO };
    if let Some(listed) = addressing.0.iter().find_map(|element| element.child("SegmentTimeline")) {
        let entries: Vec<_> = listed.all("S").collect();
        let mut start = 0;
        for (position, entry) in entries.iter().enumerate() {
            start = entry.number("t")?.unwrap_or(start);
            let no_ticks =
                || entry.locate(InputError::new("this S has no `d`", "give its duration in ticks"));
            let ticks: u64 = entry.number("d")?.ok_or_else(no_ticks)?;
            let next_start = entries.get(position + 1).map_or(Ok(None), |next| next.number::<u64>("t"))?;
            // A negative count of repeats goes on up to the next entry, or the period's end.
            let times = match u64::try_from(entry.number::<i64>("r")?.unwrap_or(0)) {
                Ok(repeats) => Some(repeats + 1),
                Err(_) => next_start.map(|next| next.saturating_sub(start).div_ceil(ticks.max(1))),
            };
            start = timeline.repeat(start, ticks as f64, times).map_err(|error| entry.locate(error))?;
        }
    } else if let Some(element) = addressing.stating("duration") {
        let start = addressing.number("presentationTimeOffset")?.unwrap_or(0);
        let ticks = element.number::<f64>("duration")?.unwrap_or_default();
        timeline.repeat(start, ticks, None).map_err(|error| element.locate(error))?;
    } else {
        return Ok(None);
    }
    Ok(Some(timeline.spans))
}

struct SpanWriter {
    timescale: f64,
    extent: PeriodExtent,
    count: Option<u64>,
    spans: Vec<SegmentSpan>,
    played: Time,
}

impl SpanWriter {
    /// Adds so many segments, or with `None` all that the period has room for. Returns when the next begins.
    fn repeat(&mut self, mut start: u64, ticks: f64, times: Option<u64>) -> Result<u64, InputError> {
        let duration = Time::from_secs_f64(ticks / self.timescale);
        if duration < SHORTEST_SEGMENT {
            return Err(InputError::new(
                "a segment would play for under 1 ms",
                "check its duration and `timescale`",
            ));
        }
        let times = match (times.or(self.count), self.extent) {
            (Some(times), _) => times,
            // One segment of an endless series tells what all are like.
            (None, PeriodExtent { is_live: true, .. }) => 1,
            (None, PeriodExtent { length: Some(_), .. }) => u64::MAX,
            (None, _) => {
                let remedy = "give the MPD a `mediaPresentationDuration`, or each Period a `duration`";
                return Err(InputError::new("nothing says how long the title plays", remedy));
            }
        };
        for _ in 0..times {
            let left = self.extent.length.map_or(Time::NEVER, |length| length - self.played);
            if left < SHORTEST_SEGMENT || self.count == Some(self.spans.len() as u64) {
                break;
            } else if self.spans.len() == MOST_SEGMENTS {
                return Err(listing::too_many_segments());
            }
            self.spans.push(SegmentSpan { start, duration: duration.min(left) });
            self.played += duration;
            start = start.saturating_add(ticks as u64);
        }
        Ok(start)
    }
}

/// Puts a segment's values in the place of `$Number$`, `$Time%08d$` and their like.
fn fill_in(template: &str, representation: &Representation<'_>, number: u64, time: u64) -> String {
    let mut name = String::new();
    for (position, piece) in template.split('$').enumerate() {
        let (identifier, format) = piece.split_once('%').unwrap_or((piece, ""));
        let width = usize::from(format.trim_end_matches('d').parse::<u8>().unwrap_or(0));
        let id = representation.element().get("id").unwrap_or_default();
        name += &match identifier {
            _ if position % 2 == 0 => piece.to_owned(),
            "RepresentationID" => id.chars().take(LONGEST_REFERENCE).collect(),
            "Number" => format!("{number:0width$}"),
            "Time" => format!("{time:0width$}"),
            "Bandwidth" => format!("{:0width$}", representation.bandwidth.bits_per_sec() as u64),
            _ => "$".to_owned(),
        };
    }
    name
}
