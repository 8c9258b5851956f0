//! Cutting a line into cells.
//!
//! The `csv` crate does not fit: it knows no runs of spaces and no space before a quote, and it
//! accepts a stray quote, which would swallow the rows after it.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What stands between the cells of a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Separator {
    #[serde(rename = ",")]
    Comma,
    #[serde(rename = ";")]
    Semicolon,
    #[serde(rename = "|")]
    Bar,
    #[serde(rename = "::")]
    Colons,
    #[serde(rename = "tab", alias = "\t")]
    Tab,
    #[serde(rename = "space", alias = " ")]
    Space,
}

/// Why a line could not be cut.
#[derive(Debug, PartialEq, Eq)]
pub enum BadQuote {
    Unclosed,
    TextAfter,
}

/// The cells of one row, trimmed and without their quotes.
#[derive(Clone, Default)]
pub struct Cells {
    text: String,
    ends: Vec<usize>,
}

impl Cells {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The number of cells, leaving out empty ones at the end.
    pub fn filled(&self) -> usize {
        if self.text.is_empty() { 0 } else { self.ends.partition_point(|&end| end < self.text.len()) + 1 }
    }

    /// A cell's text, which is empty past the end of the row.
    pub fn get(&self, column: usize) -> &str {
        let Some(&end) = self.ends.get(column) else { return "" };
        &self.text[column.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len()).map(|column| self.get(column))
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
    }

    pub fn push(&mut self, cell: &str) {
        // Most cells need no trimming, and this test is much cheaper than decoding their ends.
        let tight = matches!(cell.as_bytes(), [b'!'..=b'~', .., b'!'..=b'~']);
        self.text.push_str(if tight { cell } else { cell.trim() });
        self.ends.push(self.text.len());
    }
}

impl Separator {
    /// The separator that a spreadsheet declares in a first line such as `sep=;`.
    pub fn declared(line: &str) -> Option<Self> {
        match line.trim_matches('"').strip_prefix("sep=")?.as_bytes() {
            [byte] => [Self::Comma, Self::Semicolon, Self::Bar, Self::Tab].into_iter().find(|s| s.is(*byte)),
            _ => None,
        }
    }

    /// The separator that gives most of `lines` the same number of cells.
    pub fn detect(lines: &[&str]) -> Self {
        let mut cells = Cells::default();
        let mut agreeing = |separator: Self| {
            let mut widths = BTreeMap::new();
            for line in lines {
                if separator.split(line, &mut cells).is_ok() && separator.is_plausible(line, &cells) {
                    *widths.entry(cells.len()).or_insert(0) += 1;
                }
            }
            (widths.into_values().max().unwrap_or(0), separator)
        };
        // The last of equals wins, and a comma is the likeliest to be part of a cell.
        let marks = [Self::Colons, Self::Bar, Self::Comma, Self::Semicolon, Self::Tab].map(&mut agreeing);
        match marks.into_iter().max_by_key(|&(count, _)| count) {
            Some((count @ 1.., mark)) if count * 2 >= lines.len() || count >= agreeing(Self::Space).0 => mark,
            _ => Self::Space,
        }
    }

    /// Rules out decimal commas between spaces, and tabs that are mixed with spaces.
    fn is_plausible(self, line: &str, cells: &Cells) -> bool {
        let several = |text: &str| text.split_ascii_whitespace().nth(1).is_some();
        let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        let no_separator = |word: &str| word.split_once(',').is_none_or(|(a, b)| digits(a) && digits(b));
        let numbers = |cell: &str| cell.split_ascii_whitespace().all(|word| word.parse::<f64>().is_ok());
        cells.len() > 1
            && match self {
                Self::Comma => !(several(line) && line.split_ascii_whitespace().all(no_separator)),
                Self::Tab => !cells.iter().any(|cell| several(cell) && numbers(cell)),
                // IPv6 addresses and the names of C++ have two colons too.
                Self::Colons => cells.len() > 2 && digits(cells.get(0)),
                _ => true,
            }
    }

    fn is(self, byte: u8) -> bool {
        match self {
            Self::Comma => byte == b',',
            Self::Semicolon => byte == b';',
            Self::Bar => byte == b'|',
            Self::Colons => byte == b':',
            Self::Tab => byte == b'\t',
            Self::Space => byte == b' ' || byte == b'\t',
        }
    }

    /// Cuts `line` into `cells`.
    pub fn split(self, line: &str, cells: &mut Cells) -> Result<(), BadQuote> {
        cells.clear();
        let padding = |c: char| c == ' ' || (c == '\t' && self != Self::Tab);
        let mut rest = if self == Self::Space { line.trim() } else { line };
        loop {
            rest = rest.trim_start_matches(padding);
            let quoted = match rest.strip_prefix('"') {
                Some(inside) => {
                    let end = closing_quote(inside).ok_or(BadQuote::Unclosed)?;
                    rest = &inside[end + 1..];
                    Some(&inside[..end])
                }
                None => None,
            };
            let (end, width) = match self {
                Self::Colons => (rest.find("::"), 2),
                // A path or a user agent is long enough for this to be faster.
                Self::Comma if rest.len() > 64 => (memchr::memchr(b',', rest.as_bytes()), 1),
                _ => (rest.bytes().position(|byte| self.is(byte)), 1),
            };
            let bare = &rest[..end.unwrap_or(rest.len())];
            match quoted {
                None => cells.push(bare),
                Some(_) if !bare.trim().is_empty() => return Err(BadQuote::TextAfter),
                Some(inside) if inside.contains('"') => cells.push(&inside.replace("\"\"", "\"")),
                Some(inside) => cells.push(inside),
            }
            match end {
                Some(end) => rest = &rest[end + width..],
                None => return Ok(()),
            }
        }
    }
}

/// The position of the first quote that is not doubled.
fn closing_quote(text: &str) -> Option<usize> {
    let mut from = 0;
    loop {
        let at = from + text[from..].find('"')?;
        if text.as_bytes().get(at + 1) != Some(&b'"') {
            return Some(at);
        }
        from = at + 2;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_separator_is_the_one_that_most_lines_agree_on() {
        for (text, separator) in [
            ("My views; April\ntime,peer\n1,a\n2,b", Separator::Comma),
            ("1,5;a\n2,5;b", Separator::Semicolon),
            ("1\ta, b\n2\tc, d", Separator::Tab),
            ("time,agent\n1,a; b; c\n2,d; e", Separator::Comma),
            ("2026-04-03 10:00,1,2\n2026-04-03 10:01,1,2", Separator::Comma),
            ("1,5 2,5\n3,5 4,5", Separator::Space),
            ("a\t2\t 0 10 20 30\nb\t1\t 5 25", Separator::Space),
            ("1 a\n2 b\n3 c,d", Separator::Space),
        ] {
            assert_eq!(Separator::detect(&text.lines().collect::<Vec<_>>()), separator, "{text}");
        }
    }

    #[test]
    fn quotes_keep_separators_and_double_to_stand_for_themselves() {
        let mut cells = Cells::default();
        Separator::Comma.split(r#" a , "b, ""c""" ,5" disc,,"#, &mut cells).unwrap();
        assert_eq!(cells.iter().collect::<Vec<_>>(), ["a", r#"b, "c""#, r#"5" disc"#, "", ""]);
        assert_eq!(cells.filled(), 3);
        assert_eq!(Separator::Comma.split(r#"a,"b"c"#, &mut cells), Err(BadQuote::TextAfter));
    }
}
