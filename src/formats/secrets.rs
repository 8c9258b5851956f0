//! Addresses, signatures and tokens in paths and lines, which must split no title and reach no result.

use std::net::IpAddr;

/// A key that has one of these in it, or is one of the short ones, carries a credential.
const SECRET_PARTS: [&str; 12] = [
    "token",
    "sig",
    "hmac",
    "expir",
    "auth",
    "session",
    "policy",
    "hdnt",
    "key",
    "hash",
    "credential",
    "x-amz-",
];
const SECRET_KEYS: [&str; 12] =
    ["exp", "acl", "st", "e", "end", "md5", "ip", "sid", "uid", "user", "jwt", "cmcd"];

const SHOWN_CHARS: usize = 160;

/// Whether a query's parameter, or a part of a path such as `exp=1~hmac=2`, carries a credential.
pub fn is_credential(text: &str) -> bool {
    let keys = text.split(['~', '&', ',', ';']).filter_map(|pair| Some(pair.split_once('=')?.0));
    keys.map(str::to_ascii_lowercase)
        .any(|key| SECRET_KEYS.contains(&key.as_str()) || SECRET_PARTS.iter().any(|part| key.contains(part)))
}

/// Whether a word looks drawn at random, as a token does, and as some titles' ids do.
pub fn is_opaque(word: &str) -> bool {
    let is_hex = |byte: u8| byte.is_ascii_hexdigit() || byte == b'-';
    let class = |byte: u8| (byte.is_ascii_digit(), byte.is_ascii_uppercase());
    let pairs = word.as_bytes().windows(2).filter(|pair| pair.iter().all(u8::is_ascii_alphanumeric));
    let changes = pairs.filter(|pair| class(pair[0]) != class(pair[1])).count();
    let has_digit = word.bytes().any(|byte| byte.is_ascii_digit());
    match word.len() {
        ..8 => false,
        _ if word.bytes().all(is_hex) => has_digit,
        length if has_digit => changes * 3 >= length,
        length => length >= 16 && changes * 2 >= length,
    }
}

/// A Unix time of this century, or a date and time as twelve digits.
fn is_expiry(part: &str) -> bool {
    let fits =
        (part.len() == 10 && part.starts_with(['1', '2'])) || (part.len() == 12 && part.starts_with("20"));
    fits && part.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a folder can only be a signature, a token or an address.
fn is_signature(part: &str) -> bool {
    part.len() >= 5
        && ((part.contains('=') && is_credential(part))
            || (part.starts_with("eyJ") && part.len() > 20)
            || part.split_once(',').is_some_and(|(hash, time)| is_expiry(time) && is_opaque(hash))
            || (part.ends_with(|c: char| c.is_ascii_hexdigit()) && part.parse::<IpAddr>().is_ok()))
}

/// Tells most paths in one pass: a signature has marks, capitals or many digits, and an address has points.
fn is_plainly_unsigned(path: &str) -> bool {
    let (mut digits, mut points, mut last) = (0, 0, 0);
    for byte in path.bytes() {
        digits = if byte.is_ascii_digit() { digits + 1 } else { 0 };
        points += usize::from(byte == b'.');
        if matches!([last, byte], [_, b'=' | b';' | b',' | b':'] | [b'/', b'/'] | [b'y', b'J'])
            || digits >= 10
        {
            return false;
        }
        last = byte;
    }
    points < 3 && last != b'/' && path.starts_with('/')
}

/// Appends a path without the parts that sign it. `is_name` says whether a part may name a title.
pub fn push_unsigned(path: &str, is_name: impl Fn(&str) -> bool, out: &mut String) {
    if is_plainly_unsigned(path) {
        return out.push_str(path);
    }
    // What follows a semicolon is a parameter, such as a servlet's session.
    let mut parts =
        path.split('/').map(|part| part.split(';').next().unwrap_or(part)).filter(|part| !part.is_empty());
    while let Some(part) = parts.next() {
        let mut after = parts.clone();
        let Some(next) = after.next() else {
            out.extend(["/", part]);
            break;
        };
        // A hash beside a time is a signature with its expiry, unless nothing else names the title.
        let signs = |hash: &str, time: &str| hash.len() >= 16 && is_expiry(time) && is_opaque(hash);
        if (signs(part, next) || signs(next, part)) && after.clone().any(&is_name) {
            parts = after;
        } else if !is_signature(part) {
            out.extend(["/", part]);
        }
    }
}

/// The start of a log's line, with whatever may be an address, a user or a token left out.
pub fn redact(line: &str) -> String {
    let is_delimiter = |c: char| c.is_whitespace() || c.is_control() || "\"/,[]{}()`".contains(c);
    let is_harmless = |word: &str| {
        let is_time = word.bytes().all(|byte| byte.is_ascii_digit() || b":+-TZ".contains(&byte));
        let (stem, extension) = word.rsplit_once('.').unwrap_or((word, "a"));
        let is_plain =
            stem.chars().all(|c| c.is_alphabetic() || c == '-' || c == '_') && extension.len() <= 4;
        (is_time && word.parse::<IpAddr>().is_err() && !is_opaque(word.trim_start_matches("20")))
            || (is_plain && !is_opaque(word))
    };
    let mut shown = String::new();
    let mut in_query = false;
    for piece in line.split_inclusive(is_delimiter) {
        let word = piece.trim_end_matches(is_delimiter);
        let (name, query) = word.split_once('?').map_or((word, false), |(name, _)| (name, true));
        // A line's first word is its client, which may be a host's name.
        let is_client = shown.is_empty() && name.contains('.');
        if !in_query {
            shown.push_str(if is_harmless(name) && !is_client { name } else { "…" });
            shown.push_str(if query { "?…" } else { "" });
        }
        in_query = (in_query || query) && !piece.ends_with([' ', '\t', '"']);
        if !in_query {
            shown.extend(
                piece[word.len()..].chars().map(|c| if c.is_control() || c == '`' { ' ' } else { c }),
            );
        }
        if shown.chars().count() > SHOWN_CHARS {
            return shown.chars().take(SHOWN_CHARS).chain(['…']).collect();
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_signatures_of_cdns_leave_a_path() {
        for path in [
            "/vod/a/x.ts",
            "//vod/a/x.ts;jsessionid=0A1B",
            "/exp=1775241000~acl=%2f*~hmac=00ff/vod/a/x.ts",
            "/vod/a/hdntl=exp=1775241000~data=hdntl~hmac=00ff/x.ts",
            "/bcdn_token=q0Zr&expires=1775241000&token_path=%2Fvod/vod/a/x.ts",
            "/eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOiI3In0.c2ln/vod/a/x.ts",
            "/202604032000/0cc175b9c0f1b6a831c399e269772661/vod/a/x.ts",
            "/Xk3_Qz9LmP0aB7cD4eF1gH/1775241000/vod/a/x.ts",
            "/Xk3_Qz9LmP0aB7cD4eF1gH==,1775241000/vod/a/x.ts",
            "/192.0.2.7/vod/a/x.ts",
        ] {
            let mut unsigned = String::new();
            push_unsigned(path, |part| part == "a", &mut unsigned);
            assert_eq!(unsigned, "/vod/a/x.ts", "{path}");
        }
    }

    #[test]
    fn a_line_is_shown_without_its_addresses_and_tokens() {
        let line = r#"192.0.2.5 - - [03/Apr/2026:20:00:15 +0000] "GET /9f8e7d6c5b/b/master.m3u8?t=ab/c HTTP/1.1" 200 512 "2001:db8::1"#;
        let shown = r#"… - - [03/Apr/2026:20:00:15 +0000] "GET /…/b/master.m3u8?… HTTP/…" 200 512 "…"#;
        assert_eq!(redact(line), shown);
    }
}
