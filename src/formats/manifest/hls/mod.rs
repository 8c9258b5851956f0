//! HLS playlists, after RFC 8216.

mod line;
mod master;
mod media;

use super::document::ManifestText;
use super::listing::{ListedStream, SegmentListing};
use super::reference::{is_remote, local_file};
use crate::formats::facts::{Facts, quote};
use crate::model::InputError;

pub fn read(document: &ManifestText, facts: &mut Facts) -> Result<SegmentListing, InputError> {
    if !master::is_master(document)? {
        let playlist = media::read(document)?;
        return Ok(SegmentListing {
            streams: vec![playlist.stream],
            is_live: playlist.is_live,
            ..SegmentListing::default()
        });
    }
    let variants = master::read(document, facts)?;
    let files: Vec<_> = variants.iter().map(|variant| local_file(document.folder(), variant.uri)).collect();
    let mut listing = SegmentListing::default();
    let has_playlists = files.iter().any(Option::is_some);
    if !has_playlists {
        listing.missing_playlist = variants.first().map(|variant| quote(variant.uri));
    }
    let mut ended = 0;
    for (variant, file) in variants.iter().zip(files) {
        let segments = match file {
            Some(file) => {
                let playlist = media::read(&ManifestText::read(&file)?)?;
                listing.is_live |= playlist.is_live;
                ended += usize::from(!playlist.is_live);
                playlist.stream.segments
            }
            None if has_playlists => return Err(document.locate(variant.offset, missing(variant.uri))),
            None => Vec::new(),
        };
        listing.streams.push(ListedStream {
            bitrate: Some(variant.bandwidth),
            mean: variant.average,
            segments,
        });
    }
    if listing.is_live && ended > 0 {
        let remedy = "one without #EXT-X-ENDLIST may be cut short: save them all again";
        return Err(document.error("some of the media playlists are live, and others have ended", remedy));
    }
    Ok(listing)
}

fn missing(uri: &str) -> InputError {
    let remedy = if is_remote(uri) {
        "no URL is opened: save the playlist beside the master playlist, and write its relative path here"
    } else {
        "save it at that path from the master playlist's folder, or remove the variant"
    };
    InputError::new(format!("the media playlist {} is missing", quote(uri)), remedy)
}
