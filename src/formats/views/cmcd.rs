//! Common Media Client Data (CTA-5004): what a player says of each request, in its query or its headers.

use super::media_path::percent_decode;
use crate::formats::ascii;
use crate::formats::logs::{LogRequest, is_url};

#[derive(Default)]
pub struct Cmcd<'a> {
    pub is_sent: bool,
    pub session: &'a str,
    pub content: &'a str,
    /// `m` for a playlist, `i` for an init segment, `a`, `v` or `av` for a segment, and others.
    pub object: &'a str,
    pub kbps: Option<u32>,
    pub duration_ms: Option<u32>,
    pub is_live: Option<bool>,
}

impl<'a> Cmcd<'a> {
    /// The text is decoded into `buffer`.
    pub fn of(request: &LogRequest<'_>, buffer: &'a mut Vec<u8>) -> Self {
        buffer.clear();
        let in_query = ascii::split(request.query, b'&').filter_map(|pair| pair.strip_prefix("CMCD="));
        for text in in_query.chain(request.cmcd.iter().copied()) {
            // CloudFront encodes a query once more, and nginx and Apache escape a header's quotes.
            let is_twice = ascii::split_at_first(text, b'%').is_some_and(|(_, code)| code.starts_with("25"));
            if is_twice || memchr::memchr(b'\\', text.as_bytes()).is_some() {
                percent_decode(
                    &text.replace("%25", "%").replace("\\x22", "\"").replace("\\\"", "\""),
                    buffer,
                );
            } else {
                percent_decode(text, buffer);
            }
            buffer.push(b',');
        }
        let mut cmcd = Self { is_sent: !buffer.is_empty(), ..Self::default() };
        let mut rest = str::from_utf8(buffer).unwrap_or_default();
        // Akamai begins with a version, as in `//1.0@V/`.
        if rest.starts_with("//") {
            rest = rest.splitn(4, '/').last().unwrap_or(rest);
        }
        while let Some(at) = rest.bytes().position(|byte| matches!(byte, b'=' | b',')) {
            let (key, after) = (&rest[..at], &rest[at + 1..]);
            let value;
            (value, rest) = match after.strip_prefix('"') {
                _ if rest.as_bytes()[at] == b',' => ("", after),
                Some(inside) => ascii::split_at_first(inside, b'"').unwrap_or((inside, "")),
                None => ascii::split_at_first(after, b',').unwrap_or((after, "")),
            };
            cmcd.set(key.trim_ascii(), value);
        }
        cmcd
    }

    fn set(&mut self, key: &str, value: &'a str) {
        // The second version of the standard makes a list of some numbers, as in `br=(3000;v)`.
        let number = || {
            let digits = value.trim_start_matches('(').split(|c: char| !c.is_ascii_digit()).next()?;
            digits.parse().ok().filter(|&number| number > 0)
        };
        match key {
            "sid" => self.session = value,
            // A URL differs with each token, and so does the hash of one that dash.js sends by default.
            "cid" if is_url(value) || (value.len() >= 8 && value.parse::<i32>().is_ok()) => {}
            "cid" => self.content = ascii::split(value, b'?').next().unwrap_or(value),
            "ot" => self.object = value,
            "br" => self.kbps = number(),
            "d" => self.duration_ms = number(),
            "st" => self.is_live = Some(value != "v"),
            _ => {}
        }
    }
}
