//! The common and combined formats of nginx and Apache, with the fields that operators add.
//!
//! A line has a client and a time, then a quoted request, its status and its size. Other fields may
//! stand before the request and after the size.

use std::net::IpAddr;

use super::request::{LineFault, LogClock, LogRequest, address, is_url};
use crate::formats::ascii::{split_at_first, split_at_last};
use crate::formats::times::Timestamp;

/// How the value of a `CMCD-*` header may begin, as its keys are in alphabetical order.
const CMCD_STARTS: [&str; 9] = ["br=", "d=", "ot=", "bl=", "dl=", "mtp=", "cid=", "sf=", "sid="];

pub fn parse<'a>(line: &'a str, clock: &mut LogClock) -> Result<LogRequest<'a>, LineFault> {
    let (before, target, status, after) = find_request(line)?;
    let (time, before_time, after_time) = find_time(before, clock)?;
    let mut request = LogRequest { time, status: Some(status), ..LogRequest::default() };
    request.set_target(target);
    if request.method.is_empty() && !is_url(target) {
        // Servers log whatever a scanner sends as its request.
        request.method = "-";
    }
    let (host, client) = find_client(before_time, after_time).ok_or("has no client")?;
    request.client = client;
    if request.host.is_empty() {
        request.host = host;
    }
    let (mut size, mut rest) = next_word(after);
    if after_time.contains(" REST.") {
        // Amazon S3 puts an error code first.
        (size, rest) = next_word(rest);
    }
    if size != "-" && !size.is_empty() {
        request.bytes = Some(size.parse().map_err(|_| "has no size after its status")?);
    }
    read_headers(rest, &mut request)?;
    Ok(request)
}

/// The first quoted field that a status follows: what is before it, itself, the status and the rest.
fn find_request(line: &str) -> Result<(&str, &str, u16, &str), LineFault> {
    let mut rest = line;
    while let Some((between, field, after)) = next_quoted(rest)? {
        let (word, after_word) = next_word(after);
        if let Some(status) = word.parse().ok().filter(|_| word.len() == 3) {
            return Ok((&line[..line.len() - rest.len() + between.len()], field, status, after_word));
        }
        rest = after;
    }
    Err("has no quoted request with a status after it")
}

/// What is before the next quoted field, its content, and what follows it.
fn next_quoted(text: &str) -> Result<Option<(&str, &str, &str)>, LineFault> {
    let Some((before, inside)) = split_at_first(text, b'"') else { return Ok(None) };
    let is_escaped =
        |at: usize| inside[..at].bytes().rev().take_while(|&byte| byte == b'\\').count() % 2 == 1;
    let end = memchr::memchr_iter(b'"', inside.as_bytes()).find(|&at| !is_escaped(at));
    match end.map(|end| (&inside[..end], &inside[end + 1..])) {
        Some((field, after)) if after.is_empty() || after.starts_with([' ', '\t']) => {
            Ok(Some((before, field, after)))
        }
        _ => Err("is cut short inside its quotes"),
    }
}

fn next_word(text: &str) -> (&str, &str) {
    let text = text.trim_ascii_start();
    let (word, rest) = text.split_at(text.bytes().take_while(|byte| !byte.is_ascii_whitespace()).count());
    (word.trim_matches('"'), rest)
}

/// The time, and what stands on either side of it. It is in brackets or quotes, or else one word.
fn find_time<'a>(text: &'a str, clock: &mut LogClock) -> Result<(Timestamp, &'a str, &'a str), LineFault> {
    let mut fault = "has no date and time";
    for (open, close) in [(b'[', b']'), (b'"', b'"')] {
        // From the right, since a collector may have put a time of its own in front.
        let mut rest = text;
        while let Some((before, inside)) =
            split_at_last(rest, close).and_then(|(rest, _)| split_at_last(rest, open))
        {
            if may_be_time(inside) {
                match clock.read("", inside) {
                    Ok(time) => return Ok((time, before, &text[before.len() + inside.len() + 2..])),
                    Err(found) => fault = found,
                }
            }
            rest = before;
        }
    }
    let mut start = 0;
    for word in text.split([' ', '\t']) {
        if may_be_time(word)
            && (word.contains(':') || word.starts_with('1'))
            && let Ok(time) = clock.read("", word)
        {
            return Ok((time, &text[..start], &text[start + word.len()..]));
        }
        start += word.len() + 1;
    }
    Err(fault)
}

/// Rules out process ids and durations, which are numbers too.
fn may_be_time(text: &str) -> bool {
    text.len() >= 10 && !text.bytes().take(10).any(|byte| byte == b'.')
}

/// The virtual host, if it is there, and the client.
fn find_client<'a>(before: &'a str, after: &'a str) -> Option<(&'a str, &'a str)> {
    // As a rule the line begins with it.
    if let Some((first, _)) =
        split_at_first(before, b' ').filter(|(first, _)| first.parse::<IpAddr>().is_ok())
    {
        return Some(("", first));
    }
    let words =
        |text: &'a str| text.split_ascii_whitespace().map(|word| word.trim_matches([',', '"', '(', ')']));
    let first = words(before).next().unwrap_or_default();
    // A virtual host may be an address too, but then it has a port.
    let bare = words(before).find(|&word| address(word) == Some(word));
    let client = bare
        .or_else(|| words(before).chain(words(after)).find_map(address))
        // Names in place of addresses: the client is followed by an identity and a user.
        .or_else(|| words(before).rev().nth(2))
        .or(Some(first).filter(|first| !first.is_empty()))?;
    let is_host = !first.starts_with(client) && first.contains('.') && address(first).is_none();
    Some((if is_host { first.split(':').next().unwrap_or(first) } else { "" }, client))
}

/// Tells the quoted fields after the size by what they hold, since their order is the operator's choice.
fn read_headers<'a>(mut rest: &'a str, request: &mut LogRequest<'a>) -> Result<(), LineFault> {
    let mut position = 0;
    while let Some((before, field, after)) = next_quoted(rest)? {
        let label = Some(before.trim_ascii_end())
            .filter(|text| text.ends_with('='))
            .and_then(|text| text.rsplit(' ').next());
        let is_words = field.starts_with(|c: char| c.is_ascii_alphabetic()) && !is_url(field);
        if CMCD_STARTS.iter().any(|start| field.starts_with(start)) {
            request.cmcd.push(field);
        } else if label.is_none()
            && is_words
            && request.agent.is_empty()
            && (position == 1 || field.contains('/'))
        {
            request.agent = field;
        } else if label.map_or(position <= 3, |label| label.contains("xff") || label.contains("forwarded")) {
            // With a port it is rather the upstream server.
            if field.len() > 1 && !is_url(field) && field.matches(':').count() != 1 && !request.is_forwarded {
                request.set_forwarded(field);
            }
        }
        position += 1;
        rest = after;
    }
    Ok(())
}
