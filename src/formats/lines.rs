//! A file as lines of text, whatever its encoding and line ends.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::facts::{Facts, Tally};
use super::unpack::{self, Bytes, Limit, unreadable};
use crate::model::{InputError, Invalid, Size};

const SCENARIO: Limit = Limit { bytes: 4_000_000, lines: u64::MAX };

/// Reads a scenario file as text with `\n` line ends.
pub fn read_text(path: &Path) -> Result<String, InputError> {
    Lines::open(path, SCENARIO, usize::MAX)?.rest()
}

/// An encoding that extends ASCII, by its name on the web.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String", into = "String")]
#[schemars(inline)]
pub struct CodePage(&'static Encoding);

impl TryFrom<String> for CodePage {
    type Error = Invalid;

    fn try_from(name: String) -> Result<Self, Invalid> {
        let remedy = "use a name such as `windows-1251`, `gbk`, `shift_jis` or `euc-kr`; UTF-16 needs no key";
        let known = Encoding::for_label(name.as_bytes()).filter(|encoding| encoding.is_ascii_compatible());
        known.map(Self).ok_or_else(|| Invalid::new(format!("`{name}` is not a code page"), remedy))
    }
}

impl From<CodePage> for String {
    fn from(page: CodePage) -> Self {
        page.0.name().to_lowercase()
    }
}

/// The lines of a file, one at a time.
pub struct Lines {
    /// The encoding of lines that are not UTF-8, if the user gave it.
    pub code_page: Option<CodePage>,
    path: PathBuf,
    reader: BufReader<Bytes>,
    limit: Limit,
    longest: usize,
    raw: Vec<u8>,
    bytes: u64,
    number: usize,
    after_return: bool,
    not_utf8: Tally,
    /// Whether any line was UTF-8 and more than ASCII.
    some_utf8: bool,
}

impl Lines {
    /// Opens a file whose lines have at most `longest` bytes.
    pub fn open(path: &Path, limit: Limit, longest: usize) -> Result<Self, InputError> {
        limit.survey(path)?;
        Self::over(unpack::open(path)?, path, limit, longest)
    }

    /// The same for a file that is already open.
    pub fn over(bytes: Bytes, path: &Path, limit: Limit, longest: usize) -> Result<Self, InputError> {
        let (start, bytes) = unpack::peek(bytes, 4).map_err(|error| unreadable(path, &error))?;
        // Without a byte-order mark, UTF-16 shows in the zero half of each ASCII character.
        let encoding = match start[..] {
            [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0] => Some(UTF_16LE),
            [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255] => Some(UTF_16BE),
            _ => None,
        };
        let bytes = match encoding {
            Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(bytes)),
            None => bytes,
        };
        Ok(Self {
            code_page: None,
            path: path.to_owned(),
            reader: BufReader::with_capacity(1 << 16, bytes),
            limit,
            longest,
            raw: Vec::new(),
            bytes: 0,
            number: 0,
            after_return: false,
            not_utf8: Tally::default(),
            some_utf8: false,
        })
    }

    /// The number of the line last read, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Appends the next line, without its end, and says whether there was one.
    pub fn append_to(&mut self, text: &mut String) -> Result<bool, InputError> {
        if !self.read_raw()? {
            return Ok(false);
        }
        // A mark can begin any line of files that were joined, and DOS tools end a file with Ctrl-Z.
        let mut raw = &self.raw[..];
        while let Some(rest) = raw.strip_prefix(b"\xEF\xBB\xBF") {
            raw = rest;
        }
        let raw = raw.strip_suffix(b"\x1A").unwrap_or(raw);
        if let Ok(line) = str::from_utf8(raw) {
            self.some_utf8 |= !line.is_ascii();
            text.push_str(line);
        } else if let Some(CodePage(given)) = self.code_page {
            text.push_str(&given.decode_without_bom_handling(raw).0);
        } else {
            self.not_utf8.add(self.number);
            text.push_str(&WINDOWS_1252.decode_without_bom_handling(raw).0);
        }
        Ok(true)
    }

    /// All lines that are left.
    pub fn rest(&mut self) -> Result<String, InputError> {
        let mut text = String::new();
        while self.append_to(&mut text)? {
            text.push('\n');
        }
        Ok(text)
    }

    /// Adds what was assumed about the encoding of the lines read so far.
    pub fn report(&self, facts: &mut Facts) {
        if self.some_utf8 {
            facts
                .warnings
                .extend(self.not_utf8.report("the file is UTF-8, but a line is read as Windows-1252"));
        } else {
            facts.assumed.extend(self.not_utf8.report("text that is not UTF-8 is Windows-1252"));
        }
    }

    fn read_raw(&mut self) -> Result<bool, InputError> {
        self.raw.clear();
        loop {
            let buffer = self.reader.fill_buf().map_err(|error| unreadable(&self.path, &error))?;
            if buffer.is_empty() {
                self.number += usize::from(!self.raw.is_empty());
                return Ok(!self.raw.is_empty());
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, buffer);
            let (length, ending) = (end.unwrap_or(buffer.len()), end.map(|end| buffer[end]));
            self.raw.extend_from_slice(&buffer[..length]);
            let taken = length + usize::from(end.is_some());
            self.reader.consume(taken);
            self.bytes += taken as u64;
            self.limit.check(&self.path, self.bytes, self.number as u64 + 1)?;
            if ending == Some(0) {
                return Err(self.error("the file is not text".to_owned(), "save it as UTF-8 text"));
            }
            if self.raw.len() > self.longest {
                let message = format!("a line is longer than {}", Size::from_bytes(self.longest as u64));
                return Err(self.error(message, "check that it is the right file, with a row on each line"));
            }
            if ending.is_some() {
                self.after_return = ending == Some(b'\r');
                self.number += 1;
                return Ok(true);
            }
        }
    }

    fn error(&self, message: String, remedy: &str) -> InputError {
        let start = String::from_utf8_lossy(&self.raw[..self.raw.len().min(500)]);
        InputError::new(message, remedy).in_source(self.path.display()).at_line(self.number + 1, &start)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{assert_noted, assert_refused, requests, utf16, with_file, zstd};

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let (clean, marked) = ("a = 'é€'\n\nb\n", "\u{FEFF}a = 'é€'\r\n\r\nb\r\n");
        for saved in [
            marked.into(),
            utf16(marked, u16::to_le_bytes),
            utf16(marked, u16::to_be_bytes),
            utf16(clean, u16::to_le_bytes),
            utf16(clean, u16::to_be_bytes),
            b"a = '\xE9\x80'\r\rb".to_vec(),
            b"a = '\xE9\x80'\n\nb\x1A".to_vec(),
        ] {
            assert_eq!(with_file(saved, read_text).unwrap(), clean);
        }
    }

    #[test]
    fn another_code_page_than_windows_1252_can_be_given() {
        let trace = b"time,peer,title\n0,a,\xCC\xE8\xF0\n";
        assert_noted(&requests(trace, "").unwrap().facts.assumed, "Windows-1252 (line 2)");
        assert_eq!(requests(trace, "encoding = 'cp1251'").unwrap().value.titles, ["Мир"]);
    }

    #[test]
    fn a_mixture_of_encodings_is_warned_of() {
        let facts = requests(b"time,peer,title\n0,a,\xC3\xA9\n1,a,\xE9\n", "").unwrap().facts;
        assert_noted(&facts.warnings, "Windows-1252 (line 3)");
    }

    #[test]
    fn a_line_end_split_between_two_reads_is_one_line_end() {
        let text = format!("{}\r\nb", "a".repeat((1 << 16) - 1));
        for padding in 0..8 {
            assert_eq!(with_file(&text[padding..], read_text).unwrap().lines().count(), 2);
        }
    }

    #[test]
    fn binary_and_oversized_files_are_refused() {
        assert_refused(with_file("a = 1\nb\0\0", read_text), Some(2), "not text");
        assert_refused(with_file(zstd("#".repeat(4_000_001)), read_text), None, "more than 4 MB");
        assert_refused(requests(format!("time\n{}", "1".repeat(1_000_001)), ""), Some(2), "longer than 1 MB");
    }
}
