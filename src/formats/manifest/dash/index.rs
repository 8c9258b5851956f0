//! The segment index (`sidx`) of an MP4 file, after ISO/IEC 14496-12. It lists the segments of a
//! representation that is one file.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use crate::model::Time;

/// The index comes early, after the boxes that describe the tracks.
const MOST_BOXES_BEFORE: usize = 16;
/// It has at most 65,535 entries of 12 bytes.
const LARGEST_INDEX: u64 = 1 << 20;

/// The playing time and bytes of each segment, by the first index at or after the box at `offset`.
/// `None` if there is none, as in WebM, or if it only lists further indexes.
pub fn read_index(path: &Path, mut offset: u64) -> Option<Vec<(Time, Option<u64>)>> {
    let mut file = File::open(path).ok()?;
    for _ in 0..MOST_BOXES_BEFORE {
        let mut header = [0; 8];
        file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut header)).ok()?;
        let size = u64::from(word(&header, 0)?);
        if header.ends_with(b"sidx") {
            let mut body = Vec::new();
            file.take(size.min(LARGEST_INDEX).saturating_sub(8)).read_to_end(&mut body).ok()?;
            return entries(&body);
        }
        offset += size;
    }
    None
}

fn entries(body: &[u8]) -> Option<Vec<(Time, Option<u64>)>> {
    let timescale = f64::from(word(body, 8).filter(|&timescale| timescale > 0)?);
    // Two fields before the count have 32 bits in version 0, and 64 in later ones.
    let count_at = if body[0] == 0 { 20 } else { 28 };
    let count = word(body, count_at)? as usize & 0xFFFF;
    let entry = |number| {
        let at = count_at + 4 + 12 * number;
        // The top bit marks a reference to another index.
        let bytes = word(body, at).filter(|&size| size < 1 << 31)?;
        Some((Time::from_secs_f64(f64::from(word(body, at + 4)?) / timescale), Some(bytes.into())))
    };
    (0..count).map(entry).collect()
}

fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
