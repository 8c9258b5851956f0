//! What a path asks for: a playlist, a segment or a whole video.

use std::ops::Range;

use super::words;
use crate::formats::ascii::{split_at_first, split_at_last};
use crate::formats::secrets::{is_opaque, push_unsigned};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MediaKind {
    Playlist,
    /// What a player needs before a rendition's segments.
    Init,
    Segment,
    /// A whole video, or a rendition that is fetched in byte ranges.
    File,
}

/// A path's folder, and its file's name before and after the last point.
pub fn split_path(path: &str) -> (&str, &str, &str) {
    let (folder, file) = split_at_last(path, b'/').unwrap_or(("", path));
    let (stem, extension) = split_at_last(file, b'.').unwrap_or((file, ""));
    (folder, stem, extension)
}

/// What the path's file is, by its name alone.
pub fn kind_of(path: &str) -> Option<MediaKind> {
    let (folder, stem, extension) = split_path(split_at_first(path, b';').map_or(path, |(before, _)| before));
    let mut lower = [0; 4];
    let lower = lower.get_mut(..extension.len())?;
    lower.copy_from_slice(extension.as_bytes());
    lower.make_ascii_lowercase();
    let is_init = || stem.as_bytes().windows(3).any(|letters| letters == b"nit") && words::is_init(stem);
    Some(match &*lower {
        b"m3u8" | b"m3u" | b"mpd" => MediaKind::Playlist,
        b"m4i" => MediaKind::Init,
        b"ts" | b"m2ts" | b"m4s" | b"m4f" | b"cmfv" | b"cmfa" | b"fmp4" | b"dash" | b"aac" | b"ac3"
        | b"ec3" => {
            if is_init() {
                MediaKind::Init
            } else {
                MediaKind::Segment
            }
        }
        b"mp4" | b"m4v" | b"m4a" | b"webm" if is_init() => MediaKind::Init,
        b"mp4" | b"m4v" | b"m4a" | b"webm"
            if number_in(stem).is_some() && words::is_fragment(stem, split_path(folder).1) =>
        {
            MediaKind::Segment
        }
        b"mp4" | b"m4v" | b"webm" | b"mov" | b"mkv" | b"flv" | b"ogv" | b"avi" | b"wmv" => MediaKind::File,
        // Smooth Streaming, and servers that follow its paths.
        b"" if stem.starts_with("Fragments(") => MediaKind::Segment,
        b"" if folder.contains(".ism") && stem.get(..8)?.eq_ignore_ascii_case("manifest") => {
            MediaKind::Playlist
        }
        _ => return None,
    })
}

/// Where a segment's number is: the last digits that are no part of a rendition's name.
pub fn number_in(stem: &str) -> Option<Range<usize>> {
    // Akamai's `segment12_1_av` has the rendition's number last.
    let stem =
        stem.strip_suffix("_av").and_then(|rest| rest.rsplit_once('_')).map_or(stem, |(before, _)| before);
    let bytes = stem.as_bytes();
    let mut track = None;
    let mut end = bytes.len();
    while let Some(last) = bytes[..end].iter().rposition(u8::is_ascii_digit) {
        let start = bytes[..last].iter().rposition(|byte| !byte.is_ascii_digit()).map_or(0, |at| at + 1);
        let is_quality = bytes.get(last + 1).is_some_and(u8::is_ascii_alphabetic)
            || matches!(bytes[..start], [.., b'0'..=b'9', b'x' | b'p']);
        match bytes[..start] {
            _ if is_quality => {}
            [.., b'-' | b'_', b'v' | b'a' | b'f'] if last - start < 2 => {
                track = track.or(Some(start..last + 1))
            }
            _ => return Some(start..last + 1),
        }
        end = start;
    }
    track
}

/// Writes a path as all viewers would spell it: decoded, and without the parts that sign it.
pub fn write_plain(path: &str, out: &mut String) {
    out.clear();
    push_unsigned(path, |part| words::is_name(part) && kind_of(part).is_none_or(|_| has_name(part)), out);
    if memchr::memchr2(b'%', b'_', out.as_bytes()).is_none() {
        return;
    }
    if out.contains('%') {
        let mut decoded = Vec::new();
        percent_decode(out, &mut decoded);
        if let Some(text) = String::from_utf8(decoded).ok().filter(|text| !text.contains(char::is_control)) {
            *out = text;
        }
    }
    // Wowza puts a session's number and its token into every file's name.
    for mark in ["_w", "_tk"] {
        if !out.contains(mark) {
            continue;
        }
        let file = out.rfind('/').unwrap_or(0);
        let Some(start) = out[file..].find(mark).map(|at| file + at) else { continue };
        let value = out[start + mark.len()..].split(['_', '.']).next().unwrap_or_default();
        if (value.len() >= 5 && value.bytes().all(|byte| byte.is_ascii_digit())) || is_opaque(value) {
            out.replace_range(start..start + mark.len() + value.len(), "");
        }
    }
}

fn has_name(file: &str) -> bool {
    let stem = split_path(file).1;
    !words::name_in(stem.trim_end_matches(|c: char| c.is_ascii_digit())).is_empty()
}

/// Puts `#` for the number in a segment's path, which then stands for all of its rendition.
pub fn take_number(path: &mut String) -> Option<u64> {
    let (folder, stem, _) = split_path(path);
    let start = folder.len() + usize::from(path.contains('/'));
    let is_hash =
        matches!(stem.len(), 32 | 36 | 40 | 64) && stem.bytes().all(|b| b.is_ascii_hexdigit() || b == b'-');
    let digits = if is_hash { 0..stem.len() } else { number_in(stem)? };
    let number = stem[digits.clone()].parse().ok().filter(|_| !is_hash);
    path.replace_range(start + digits.start..start + digits.end, "#");
    number
}

/// Appends the decoded text.
pub fn percent_decode(text: &str, out: &mut Vec<u8>) {
    let digit = |byte: u8| char::from(byte).to_digit(16);
    let start = out.len();
    out.resize(start + text.len(), 0);
    let mut rest = text.as_bytes();
    let mut length = start;
    for slot in &mut out[start..] {
        (*slot, rest) = match *rest {
            [] => break,
            [b'%', high, low, ..] => match digit(high).zip(digit(low)) {
                Some((high, low)) => ((high * 16 + low) as u8, &rest[3..]),
                None => (b'%', &rest[1..]),
            },
            [byte, ..] => (byte, &rest[1..]),
        };
        length += 1;
    }
    out.truncate(length);
}
