//! One line of an access log, whatever its format.

use std::net::{IpAddr, SocketAddr};

use smallvec::SmallVec;

use crate::formats::ascii::{split_at_first, split_at_last};
use crate::formats::dates::{self, DateOrder, billionths};
use crate::formats::times::{Timestamp, unix_nanos};
use crate::formats::unit::TimeUnit;

/// Why a line could not be read, as the end of a sentence that begins "the line".
pub type LineFault = &'static str;

/// A request and its answer. What the log does not have is empty.
#[derive(Debug, Default)]
pub struct LogRequest<'a> {
    pub time: Timestamp,
    pub client: &'a str,
    /// Whether the client is the one that a proxy named.
    pub is_forwarded: bool,
    pub agent: &'a str,
    pub method: &'a str,
    pub host: &'a str,
    pub path: &'a str,
    pub query: &'a str,
    pub status: Option<u16>,
    pub bytes: Option<u64>,
    /// The `CMCD-*` headers.
    pub cmcd: SmallVec<[&'a str; 4]>,
}

impl<'a> LogRequest<'a> {
    /// Whether it is a GET that was answered with 2xx or 304, as far as the log says.
    pub fn counts(&self) -> bool {
        let is_get = self.method.is_empty() || self.method.eq_ignore_ascii_case("GET");
        is_get && self.status.is_none_or(|status| matches!(status, 200..=299 | 304))
    }

    /// Takes a path, a URL, or a request line such as `GET /a?b HTTP/1.1`.
    pub fn set_target(&mut self, text: &'a str) {
        let mut target = text;
        let word = text.bytes().take_while(u8::is_ascii_uppercase).count();
        if let Some(rest) = text[word..].strip_prefix(' ').filter(|rest| word >= 3 && is_url(rest)) {
            self.method = &text[..word];
            target = match split_at_last(rest, b' ') {
                Some((target, protocol)) if protocol.starts_with("HTTP") => target,
                _ => rest,
            };
        }
        (self.host, self.path, self.query) = split_url(target);
    }

    /// Takes the first address of an `X-Forwarded-For` header for the client, if it has one.
    pub fn set_forwarded(&mut self, header: &'a str) {
        let first = header.split([',', ' ']).next().and_then(address);
        if let Some(client) = first.filter(|&client| client != self.client) {
            self.client = client;
            self.is_forwarded = true;
        }
    }
}

/// Whether a text is a path from the root or a whole URL.
pub fn is_url(text: &str) -> bool {
    text.starts_with('/') || text.starts_with("http://") || text.starts_with("https://")
}

/// The host, the path and the query.
pub fn split_url(url: &str) -> (&str, &str, &str) {
    let (place, query) = split_at_first(url, b'?').unwrap_or((url, ""));
    match place.strip_prefix("https://").or_else(|| place.strip_prefix("http://")) {
        Some(rest) => {
            let (host, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
            (host, if path.is_empty() { "/" } else { path }, query)
        }
        None => ("", place, query),
    }
}

/// The IP address that a word is, without its port.
pub fn address(word: &str) -> Option<&str> {
    if word.parse::<IpAddr>().is_ok() {
        return Some(word);
    }
    word.parse::<SocketAddr>().ok()?;
    Some(word.rsplit_once(':')?.0.trim_matches(['[', ']']))
}

fn ends_with_seconds(time: &str) -> bool {
    matches!(time.as_bytes(), [.., b':', _, _, b':', _, _])
}

/// Reads a log's times. Many lines in a row have the same one, so the last is remembered.
#[derive(Default)]
pub struct LogClock {
    unit: Option<TimeUnit>,
    order: Option<DateOrder>,
    last: Option<(String, Timestamp)>,
    whole_seconds: String,
    pub has_unzoned: bool,
}

impl LogClock {
    pub fn new(unit: Option<TimeUnit>, order: Option<DateOrder>) -> Self {
        Self { unit, order, ..Self::default() }
    }

    /// The time that a text gives, or the two together if `date` is not empty.
    pub fn read(&mut self, date: &str, time: &str) -> Result<Timestamp, LineFault> {
        // The decimals of a second differ on every line, and the rest seldom does.
        let Some((seconds, rest)) =
            split_at_first(time, b'.').filter(|(seconds, _)| ends_with_seconds(seconds))
        else {
            return self.read_remembered(date, time);
        };
        let (decimals, zone) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        let mut whole = std::mem::take(&mut self.whole_seconds);
        whole.clear();
        whole.extend([seconds, zone]);
        let moment = self.read_remembered(date, &whole);
        self.whole_seconds = whole;
        Ok(moment?.saturating_add(billionths(decimals) as Timestamp))
    }

    fn read_remembered(&mut self, date: &str, time: &str) -> Result<Timestamp, LineFault> {
        if let Some((text, moment)) = &self.last
            && text.len() == date.len() + 1 + time.len()
            && text.ends_with(time)
            && (date.is_empty() || text.starts_with(date))
        {
            return Ok(*moment);
        }
        let mut text = self.last.take().map(|(text, _)| text).unwrap_or_default();
        text.clear();
        text.extend([date, " ", time]);
        let nanos = match unix_nanos(time, self.unit) {
            Some(nanos) => nanos,
            None => self.read_date(text.trim()).or_else(|fault| self.read_date(time).map_err(|_| fault))?,
        };
        let moment = Timestamp::try_from(nanos).map_err(|_| "has a time that is out of range")?;
        self.last = Some((text, moment));
        Ok(moment)
    }

    fn read_date(&mut self, text: &str) -> Result<i128, LineFault> {
        let date = dates::parse(text).or_else(|| dates::parse(&dates::expand_compact(text)?));
        let date = date.filter(|date| date.has_date()).ok_or("has no date and time")?;
        let order = match self.order {
            None if date.needs_order() => Err("has a date whose order needs `date_order`")?,
            order => order.unwrap_or(DateOrder::Ymd),
        };
        self.has_unzoned |= !date.has_zone();
        date.nanos(order).ok_or("has a day that does not exist")
    }
}
