//! A file's bytes, whether or not it is compressed.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;

use crate::model::{InputError, Size};

/// Bytes after decompression.
pub type ByteStream = Box<dyn Read + Send>;

/// How each of some files that we cannot read begins, what it is, and the remedy.
const UNREADABLE: [(&[u8], &str, &str); 6] = [
    (b"PK\x03\x04", "a zip archive or a spreadsheet", "unpack it, or save the sheet as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook", "save the sheet as CSV"),
    (b"\xFD7zXZ\0", "compressed with xz", "unpack it, or compress it with gzip or zstd"),
    (b"BZh91AY&SY", "compressed with bzip2", "unpack it, or compress it with gzip or zstd"),
    (b"PAR1\x15", "a Parquet file", "export it as CSV"),
    (b"version https://git-lfs", "a Git LFS pointer", "fetch the real file with `git lfs pull`"),
];

/// Opens a file. Its first bytes tell gzip and zstd, whatever its name.
pub fn open(path: &Path) -> Result<ByteStream, InputError> {
    let fail = |error| unreadable(path, &error);
    let (start, bytes) = peek(Box::new(File::open(path).map_err(fail)?), 32).map_err(fail)?;
    if let Some((_, what, remedy)) = UNREADABLE.iter().find(|(magic, ..)| start.starts_with(magic)) {
        return Err(InputError::new(format!("the file is {what}"), *remedy).in_source(path.display()));
    }
    Ok(match start[..] {
        [0x1F, 0x8B, 0x08, ..] => Box::new(flate2::read::MultiGzDecoder::new(bytes)),
        // The second is a skippable frame, which parallel compressors put first.
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50, 0x2A, 0x4D, 0x18, ..] => {
            Box::new(zstd::Decoder::new(bytes).map_err(fail)?)
        }
        _ => bytes,
    })
}

/// Up to `count` first bytes, and the stream with them still in it. This works on a pipe too.
pub fn peek(mut bytes: ByteStream, count: u64) -> io::Result<(Vec<u8>, ByteStream)> {
    let mut start = Vec::new();
    bytes.by_ref().take(count).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(bytes))))
}

/// The error for a file that could not be opened, read or decompressed.
pub fn unreadable(path: &Path, error: &io::Error) -> InputError {
    let (message, remedy) = match error.kind() {
        ErrorKind::NotFound => ("there is no such file".to_owned(), "check the path"),
        ErrorKind::IsADirectory => ("this is a folder".to_owned(), "name a file in it"),
        _ if error.raw_os_error().is_some() => {
            (format!("cannot read the file: {error}"), "check the path and its permissions")
        }
        _ => (format!("the file is damaged or cut short: {error}"), "copy or compress it again"),
    };
    InputError::new(message, remedy).in_source(path.display())
}

/// The most that a file may hold after decompression.
#[derive(Clone, Copy)]
pub struct FileLimit {
    pub bytes: u64,
    pub lines: u64,
}

impl FileLimit {
    /// For a reader that keeps no rows.
    pub const NONE: Self = Self { bytes: u64::MAX, lines: u64::MAX };

    pub fn check(self, path: &Path, bytes: u64, lines: u64) -> Result<(), InputError> {
        let most = if bytes > self.bytes {
            Size::from_bytes(self.bytes).to_string()
        } else if lines > self.lines {
            format!("{} lines", self.lines)
        } else {
            return Ok(());
        };
        let remedy = "check that it is the right file, or use a part of it";
        Err(InputError::new(format!("the file holds more than {most}"), remedy).in_source(path.display()))
    }

    /// Runs through a file without keeping any of it, so that one past the limit is refused
    /// before it fills the memory. A pipe can be read only once, and is checked as it is parsed.
    pub fn survey(self, path: &Path) -> Result<(), InputError> {
        if self.bytes == u64::MAX || !path.is_file() {
            return Ok(());
        }
        let mut stream = open(path)?;
        let mut buffer = vec![0; 1 << 16];
        let mut bytes = 0;
        let mut lines = 0;
        loop {
            let count = stream.read(&mut buffer).map_err(|error| unreadable(path, &error))?;
            if count == 0 {
                return Ok(());
            }
            bytes += count as u64;
            lines += memchr::memchr_iter(b'\n', &buffer[..count]).count() as u64;
            self.check(path, bytes, lines)?;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{assert_refused, gzip, requests, with_file, zstd};

    const TRACE: &str = "time,peer,title\n1,a,x\n2,b,y\n";

    #[test]
    fn compression_is_found_by_content_and_may_come_in_several_parts() {
        let (first, second) = TRACE.split_at(20);
        for packed in [
            gzip(TRACE),
            zstd(TRACE),
            [gzip(first), gzip(second)].concat(),
            [zstd(first), zstd(second)].concat(),
        ] {
            assert_eq!(requests(packed, "").unwrap().value, requests(TRACE, "").unwrap().value);
        }
    }

    #[test]
    fn a_compressed_file_that_is_cut_short_is_refused() {
        for packed in [gzip(TRACE), zstd(TRACE)] {
            assert_refused(requests(&packed[..packed.len() - 5], ""), None, "cut short");
        }
    }

    #[test]
    fn what_cannot_be_read_is_named() {
        assert_refused(requests(b"PK\x03\x04\x14\0", ""), None, "save the sheet as CSV");
        let folder = tempfile::tempdir().unwrap();
        assert_refused(open(folder.path()).map(drop), None, "folder");
        assert_refused(open(&folder.path().join("absent")).map(drop), None, "no such file");
    }

    #[test]
    fn limits_count_what_is_decompressed() {
        let survey = |bytes, lines| {
            with_file(zstd("1\n".repeat(1_000)), |path| FileLimit { bytes, lines }.survey(path))
        };
        assert_eq!(survey(2_000, 1_000), Ok(()));
        assert_refused(survey(1_000, 1_000), None, "more than 1 kB");
        assert_refused(survey(2_000, 999), None, "more than 999 lines");
    }
}
