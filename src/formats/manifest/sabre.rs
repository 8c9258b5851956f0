//! The movie files of Sabre, the simulator of Spiteri, Sitaraman and Sparacio.

use serde::Deserialize;

use super::document::ManifestText;
use super::listing::{self, ListedStream, MOST_RENDITIONS, SegmentListing};
use crate::model::{InputError, Time};

#[derive(Deserialize)]
struct SabreMovie {
    segment_duration_ms: f64,
    bitrates_kbps: Vec<f64>,
    /// A row for each segment, with a size for each bitrate.
    segment_sizes_bits: Vec<Vec<f64>>,
}

pub fn read(document: &ManifestText) -> Result<SegmentListing, InputError> {
    let movie: SabreMovie =
        serde_json::from_str(&document.text).map_err(|error| malformed(document, &error))?;
    let at_key = |key: &str, error| document.locate(document.text.find(key).unwrap_or(0), error);
    let mut streams = streams(&movie.bitrates_kbps).map_err(|error| at_key("bitrates_kbps", error))?;
    add_segments(&movie, &mut streams).map_err(|error| at_key("segment_sizes_bits", error))?;
    streams.sort_by_key(|stream| stream.bitrate.map(|rate| rate.bits_per_sec() as u64));
    if streams.windows(2).any(|pair| pair[0].bitrate == pair[1].bitrate) {
        let error = InputError::new("the ladder has a rung twice", "remove one, with its column of sizes");
        return Err(at_key("bitrates_kbps", error));
    }
    Ok(SegmentListing { streams, ..SegmentListing::default() })
}

fn malformed(document: &ManifestText, error: &serde_json::Error) -> InputError {
    let complaint: String = error.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
    let remedy = "a movie of Sabre's has `segment_duration_ms`, `bitrates_kbps` and `segment_sizes_bits`";
    let line = error.line().max(1);
    let text = document.text.lines().nth(line - 1).unwrap_or_default();
    document.error(format!("the JSON is not a movie: {complaint}"), remedy).at_line(line, text)
}

fn streams(bitrates_kbps: &[f64]) -> Result<Vec<ListedStream>, InputError> {
    if bitrates_kbps.is_empty() {
        return Err(InputError::new("the ladder is empty", "list at least one bitrate"));
    }
    if bitrates_kbps.len() > MOST_RENDITIONS {
        return Err(listing::too_many_renditions());
    }
    let stream = |kbps: &f64| {
        Ok(ListedStream { bitrate: Some(listing::bitrate(kbps * 1e3)?), ..ListedStream::default() })
    };
    bitrates_kbps.iter().map(stream).collect()
}

fn add_segments(movie: &SabreMovie, streams: &mut [ListedStream]) -> Result<(), InputError> {
    if movie.segment_sizes_bits.is_empty() {
        return Err(InputError::new("the movie has no segments", "give a row of sizes for each segment"));
    }
    let duration = Time::from_secs_f64(movie.segment_duration_ms / 1e3);
    for (number, row) in (1..).zip(&movie.segment_sizes_bits) {
        if row.len() != streams.len() {
            let message = format!("segment {number} has {} sizes for {} bitrates", row.len(), streams.len());
            return Err(InputError::new(message, "give each segment a size for every bitrate"));
        }
        for (stream, bits) in streams.iter_mut().zip(row) {
            stream.push(duration, Some((bits / 8.0).ceil() as u64).into())?;
        }
    }
    Ok(())
}
