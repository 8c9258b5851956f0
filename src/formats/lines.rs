//! A file as lines of text, whatever its encoding and line ends.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::encoding::{self, EncodingGuess};
use super::facts::{Facts, Occurrences};
use super::unpack::{self, ByteStream, FileLimit, unreadable};
use crate::model::{InputError, Invalid, Size};

/// So much of the text that is not UTF-8 is kept, to tell its encoding by.
const SAMPLE_BYTES: usize = 1 << 20;

/// The error for a file whose `encoding` is not one that is read.
pub fn not_understood(encoding: impl std::fmt::Display) -> InputError {
    InputError::new(
        format!("the file seems to be in {encoding}"),
        "save it as UTF-8, with an editor or with `iconv`",
    )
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
pub struct LineReader {
    /// The encoding of lines that are not UTF-8, if the user gave it.
    pub code_page: Option<CodePage>,
    /// Whether zero bytes are dropped and a long line is cut short. A crash leaves both in a log.
    pub is_lenient: bool,
    path: PathBuf,
    reader: BufReader<ByteStream>,
    limit: FileLimit,
    longest: usize,
    raw: Vec<u8>,
    bytes: u64,
    number: usize,
    after_return: bool,
    not_utf8: Occurrences,
    /// The first lines that are not UTF-8, each ended by `\n`, and their numbers.
    sample: Vec<u8>,
    sampled_lines: Vec<usize>,
    /// Lines that are not in the code page that was given.
    malformed: Occurrences,
    /// Whether any line was UTF-8 and more than ASCII.
    some_utf8: bool,
}

impl LineReader {
    /// Opens a file whose lines have at most `longest` bytes.
    pub fn open(path: &Path, limit: FileLimit, longest: usize) -> Result<Self, InputError> {
        limit.survey(path)?;
        Self::over(unpack::open(path)?, path, limit, longest)
    }

    /// The same for a file that is already open.
    pub fn over(
        bytes: ByteStream,
        path: &Path,
        limit: FileLimit,
        longest: usize,
    ) -> Result<Self, InputError> {
        let (start, bytes) = unpack::peek(bytes, 512).map_err(|error| unreadable(path, &error))?;
        if let Some(encoding) = encoding::unreadable_by_start(&start) {
            return Err(not_understood(encoding).in_source(path.display()).at_line(1, ""));
        }
        // Without a byte-order mark, UTF-16 shows in the zero half of each ASCII character.
        let encoding = match start[..] {
            [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        };
        let bytes = match encoding {
            Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(bytes)),
            None => bytes,
        };
        Ok(Self {
            code_page: None,
            is_lenient: false,
            path: path.to_owned(),
            reader: BufReader::with_capacity(1 << 16, bytes),
            limit,
            longest,
            raw: Vec::new(),
            bytes: 0,
            number: 0,
            after_return: false,
            not_utf8: Occurrences::default(),
            sample: Vec::new(),
            sampled_lines: Vec::new(),
            malformed: Occurrences::default(),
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
            if let Some(encoding) = encoding::switched_to(raw) {
                return Err(not_understood(encoding)
                    .in_source(self.path.display())
                    .at_line(self.number, line));
            }
            self.some_utf8 |= !line.is_ascii();
            text.push_str(line);
        } else if let Some(CodePage(given)) = self.code_page {
            let (line, is_malformed) = given.decode_without_bom_handling(raw);
            if is_malformed {
                self.malformed.add(self.number);
            }
            text.push_str(&line);
        } else {
            self.not_utf8.add(self.number);
            if self.sample.len() < SAMPLE_BYTES {
                self.sample.extend_from_slice(raw);
                self.sample.push(b'\n');
                self.sampled_lines.push(self.number);
            }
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

    /// The encoding that the lines read as Windows-1252 seem to be in, if it is another, and their numbers.
    pub fn misread(&self) -> Option<(EncodingGuess, &[usize])> {
        if self.sample.is_empty() {
            return None;
        }
        Some((EncodingGuess::of(&self.sample)?, &self.sampled_lines))
    }

    /// Adds what was assumed about the encoding of the lines read so far.
    pub fn report(&self, facts: &mut Facts) {
        if let Some(CodePage(given)) = self.code_page {
            let what = format!(
                "text is not {} as `encoding` says, so different names may be read as one",
                given.name()
            );
            facts.warnings.extend(self.malformed.report(&what));
        } else if let Some((guess, _)) = self.misread() {
            let what = format!("text seems to be in {guess}, but is read as Windows-1252");
            let key = if facts.kind == "requests" { ", or set `encoding`" } else { "" };
            let remedy =
                format!("names are garbled, and may be split or merged; save the file as UTF-8{key}");
            facts.warnings.extend(self.not_utf8.report(&what).map(|what| format!("{what}: {remedy}")));
        } else if self.some_utf8 {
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
            let length = end.unwrap_or(buffer.len());
            let ending = end.map(|end| buffer[end]);
            self.raw.extend_from_slice(&buffer[..length]);
            let taken = length + usize::from(end.is_some());
            self.reader.consume(taken);
            self.bytes += taken as u64;
            self.limit.check(&self.path, self.bytes, self.number as u64 + 1)?;
            if self.is_lenient {
                self.raw.truncate(self.longest);
                if ending == Some(0) {
                    continue;
                }
            } else if ending == Some(0) {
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
    use crate::formats::read_text;
    use crate::formats::testing::{
        assert_noted, assert_refused, cache_trace, matrix, requests, utf16, with_file, zstd,
    };

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let clean = "a = 'é€'\n\nb\n";
        let marked = "\u{FEFF}a = 'é€'\r\n\r\nb\r\n";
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
        let warnings = requests(trace, "").unwrap().facts.warnings;
        for words in ["windows-1251", "read as Windows-1252 (line 2)", "set `encoding`"] {
            assert_noted(&warnings, words);
        }
        assert_eq!(requests(trace, "encoding = 'cp1251'").unwrap().value.titles, ["Мир"]);
    }

    #[test]
    fn western_names_are_read_with_no_warning() {
        let facts = requests(b"time,peer,title\n0,a,Am\xE9lie\n", "").unwrap().facts;
        assert_noted(&facts.assumed, "Windows-1252 (line 2)");
        assert_eq!(facts.warnings, [""; 0]);
    }

    #[test]
    fn text_that_is_not_in_the_given_code_page_is_warned_of() {
        let facts = requests(b"time,peer,title\n0,a,\xCC\xE8\xF0\n", "encoding = 'gbk'").unwrap().facts;
        assert_noted(&facts.warnings, "not GBK as `encoding` says");
    }

    #[test]
    fn an_encoding_that_does_not_extend_ascii_is_refused_by_name_in_any_file() {
        let utf32 =
            |text: &str, bytes: fn(u32) -> [u8; 4]| text.chars().flat_map(|c| bytes(c.into())).collect();
        let cases: [(Vec<u8>, _, _); 7] = [
            (utf32("\u{FEFF}0,5\n5,0\n", u32::to_le_bytes), 1, "UTF-32"),
            (utf32("\u{FEFF}0,5\n5,0\n", u32::to_be_bytes), 1, "UTF-32"),
            (utf32("0,5\n5,0\n", u32::to_le_bytes), 1, "UTF-32"),
            (utf32("0,5\n5,0\n", u32::to_be_bytes), 1, "UTF-32"),
            (b"+/v8-0,5\n5,0\n".to_vec(), 1, "UTF-7"),
            (b"\x81\x40\x7E\x40\xF1\x25".repeat(20), 1, "EBCDIC"),
            (b"a\n\x1B$B2HDm\x1B(B\n".to_vec(), 2, "ISO-2022-JP"),
        ];
        for (content, line, name) in cases {
            assert_refused(with_file(&content, read_text), Some(line), name);
            assert_refused(matrix(&content, ""), Some(line), name);
            assert_refused(cache_trace(&content, Default::default()), Some(line), name);
        }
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
