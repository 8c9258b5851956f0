//! The numbers and ids in a segment's name.

use std::ops::Range;

use smallvec::SmallVec;

use super::media_path::split_path;
use crate::formats::dates::{self, DateOrder};
use crate::formats::secrets::is_opaque;

/// Any beyond these are left as they are.
pub const MOST_FIELDS: usize = 12;

/// Where a path's file has a run of digits, a date with its time, or a word that looks random.
pub struct NameFields(pub SmallVec<[Range<usize>; 4]>);

impl NameFields {
    pub fn of(path: &str) -> Self {
        let stem = stem_in(path);
        let bytes = &path.as_bytes()[..stem.end];
        let run =
            |from: usize, test: fn(&u8) -> bool| bytes[from..].iter().take_while(|&it| test(it)).count();
        let mut fields = SmallVec::new();
        let mut at = stem.start;
        while at < bytes.len() && fields.len() < MOST_FIELDS {
            let digits = run(at, u8::is_ascii_digit);
            let begins_word = at == stem.start || !bytes[at - 1].is_ascii_alphanumeric();
            let word = if begins_word { run(at, u8::is_ascii_alphanumeric) } else { 0 };
            let is_date = digits == 8
                && bytes[at..].starts_with(b"20")
                && matches!(bytes.get(at + 8), Some(b'T' | b'_' | b'-'))
                && run(at + 9, u8::is_ascii_digit) == 6;
            // One letter and a number, as in `b1500000`, would pass for a hash.
            let is_id =
                || word >= 8 && run(at + 1, u8::is_ascii_digit) < word - 1 && is_opaque(&path[at..at + word]);
            let length = match digits {
                _ if is_date => 15,
                _ if is_id() => word,
                _ => digits,
            };
            if length > 0 {
                fields.push(at..at + length);
            }
            at += length.max(1);
        }
        Self(fields)
    }

    /// Writes the file's name with `#` for each field.
    pub fn write_shape(&self, path: &str, shape: &mut String) {
        shape.clear();
        let mut from = stem_in(path).start;
        for field in &self.0 {
            shape.push_str(&path[from..field.start]);
            shape.push('#');
            from = field.end;
        }
        shape.push_str(&path[from..]);
    }
}

/// Where a path has its file's name, less the extension.
pub fn stem_in(path: &str) -> Range<usize> {
    let start = path.bytes().rposition(|byte| byte == b'/').map_or(0, |slash| slash + 1);
    start..start + split_path(&path[start..]).1.len()
}

/// A field's number. That of a date is its Unix time.
pub fn number_of(field: &str) -> Option<u64> {
    let seconds = || {
        let nanos = dates::parse(&dates::expand_compact(field)?)?.nanos(DateOrder::Ymd)?;
        u64::try_from(nanos / 1_000_000_000).ok()
    };
    (matches!(field.len(), 14 | 15) && field.starts_with("20"))
        .then(seconds)
        .flatten()
        .or_else(|| field.parse().ok())
}
