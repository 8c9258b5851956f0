//! A title's renditions and segments, from an HLS playlist, a DASH MPD or Sabre's JSON.
//!
//! Each format's reader gives a `SegmentListing` of what its files state, and that becomes one [`Manifest`].

mod codecs;
mod dash;
mod document;
mod hls;
mod listing;
mod reference;
mod sabre;
mod title;

use std::path::Path;

use document::ManifestText;
pub use title::Manifest;

use super::facts::{Facts, Loaded};
use super::lines::LineReader;
use super::unpack::FileLimit;
use crate::model::InputError;

/// Reads a manifest, and the local files that it refers to. Its content tells its format.
pub fn read_manifest(path: &Path) -> Result<Loaded<Manifest>, InputError> {
    let document = ManifestText::read(path)?;
    let mut facts = Facts::new("manifest", path);
    let listing = match document.text.trim_start().chars().next() {
        Some('#') => hls::read(&document, &mut facts)?,
        Some('<') => dash::read(&document, &mut facts)?,
        Some('{') => sabre::read(&document)?,
        Some(_) => {
            let remedy =
                "give an HLS playlist, which begins with #EXTM3U, a DASH MPD or Sabre's JSON of a movie";
            return Err(document.error_at(0, "this is not a manifest", remedy));
        }
        None => return Err(document.error("the file is empty", "save the manifest again")),
    };
    let manifest = Manifest::new(listing, &mut facts)?;
    manifest.describe(&mut facts);
    Ok(Loaded { value: manifest, facts })
}

/// Whether a file begins as a manifest does.
pub fn is_manifest(path: &Path) -> bool {
    let Ok(mut lines) = LineReader::open(path, FileLimit::NONE, document::LIMIT.bytes as usize) else {
        return false;
    };
    let mut start = String::new();
    while start.len() < 4_096 && lines.number() < 4_096 && lines.append_to(&mut start) == Ok(true) {}
    let start = start.trim_start();
    let is_movie = ["\"segment_duration_ms\"", "\"bitrates_kbps\"", "\"segment_sizes_bits\""];
    start.starts_with("#EXTM3U")
        || start.starts_with('<')
        || (start.starts_with('{') && is_movie.iter().any(|key| start.contains(key)))
}

#[cfg(test)]
mod tests;
