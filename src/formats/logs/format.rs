//! Which format a log is in.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::request::LogClock;
use super::{common, json, w3c};
use crate::formats::dates::DateOrder;

/// How a trace is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum TraceFormat {
    /// CSV, or a table with spaces.
    Table,
    /// The common or combined log format of nginx and Apache.
    Combined,
    /// A W3C extended log, as of CloudFront and IIS.
    W3c,
    /// A JSON object on each line.
    Json,
}

impl TraceFormat {
    /// The format that a file's first lines show.
    pub fn detect(lines: &[String]) -> Self {
        let names_a_uri = |line: &String| {
            w3c::headings(line)
                .is_some_and(|mut names| names.any(|name| name.to_lowercase().contains("cs-uri")))
        };
        let is_object = |line: &&String| {
            json::bare(line).strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
        };
        let clock = &mut LogClock::new(None, Some(DateOrder::Dmy));
        if lines.iter().any(names_a_uri) {
            Self::W3c
        } else if lines.iter().filter(is_object).count() * 2 >= lines.len().max(1) {
            Self::Json
        } else if lines.iter().any(|line| common::parse(line, clock).is_ok_and(|it| it.method.len() > 1)) {
            Self::Combined
        } else {
            Self::Table
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Table => "a table",
            Self::Combined => "the common or combined log format",
            Self::W3c => "a W3C log",
            Self::Json => "JSON lines",
        }
    }
}

/// What a line seems to come from, if that is a log that is not read, and what to do.
pub fn other_format(line: &str) -> Option<String> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let has_request = line.contains("GET ") && line.contains(" HTTP/");
    let is_timers = |word: &&str| word.split('/').filter(|part| part.parse::<i64>().is_ok()).count() == 5;
    let combined = "have the server write the combined format or JSON lines";
    let (what, remedy) =
        if ["[error]", "[warn]", "[notice]", ":error]", ":notice]"].iter().any(|it| line.contains(it)) {
            ("a server's error log", "give its access log")
        } else if has_request && words.iter().any(is_timers) {
            ("HAProxy's HTTP log", "have it write the common format, with `option httplog clf`")
        } else if has_request && words.get(2).is_some_and(|word| word.starts_with("app/")) {
            ("an AWS load balancer's log", "export it as CSV with the header `time,client,url,status,bytes`")
        } else if words.get(3).is_some_and(|word| word.starts_with("TCP_")) {
            ("Squid's native log", "have it write `logformat combined`")
        } else if has_request {
            ("an access log with a layout of its own", combined)
        } else if words.contains(&"GET") && words.len() > 8 {
            ("a W3C log without its `#Fields:` line", "put that line back at the top")
        } else if matches!(line.trim(), "[" | "{") {
            ("JSON that is spread over many lines", "put each request on one line, as `jq -c '.[]'` does")
        } else {
            return None;
        };
    Some(format!("this looks like {what}: {remedy}"))
}
