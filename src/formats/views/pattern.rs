//! A user's rule for where a path names its title.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::model::Invalid;

pub const PATTERN_REMEDY: &str = "say where paths name their title, such as title = \"/*/vod/{title}\"";
const TITLE: &str = "{title}";
const ENDS: [char; 3] = ['/', '?', '&'];

/// How paths begin, such as "/*/vod/{title}". `*` and `{title}` each stand for text within one part of a path.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline)]
pub struct TitlePattern(String);

impl TryFrom<String> for TitlePattern {
    type Error = Invalid;

    fn try_from(pattern: String) -> Result<Self, Invalid> {
        if pattern.contains(TITLE) {
            return Ok(Self(pattern));
        }
        let remedy =
            "write how paths begin, such as \"/*/vod/{title}\", with `*` for a part that does not matter";
        Err(Invalid::new("the pattern has no `{title}`", remedy))
    }
}

impl TitlePattern {
    /// Writes the title that a path with its query names, and gives what follows the pattern.
    pub fn apply<'a>(&self, target: &'a str, title: &mut String) -> Option<&'a str> {
        title.clear();
        let mut pattern = self.0.trim_start_matches('/');
        let mut rest = target.trim_start_matches('/');
        loop {
            let (literal, after) = split_literal(pattern);
            rest = rest.strip_prefix(literal)?;
            let Some(next) = after.strip_prefix(TITLE).or_else(|| after.strip_prefix('*')) else {
                return Some(rest);
            };
            // A wildcard runs up to the pattern's next text, or else to the end of its part.
            let part = rest.split(ENDS).next().unwrap_or(rest);
            let stop = split_literal(next).0.split(ENDS).next().unwrap_or_default();
            let length = if stop.is_empty() { part.len() } else { part.find(stop)? };
            if after.starts_with(TITLE) {
                title.extend([
                    if title.is_empty() { "" } else { "/" },
                    Some(&part[..length]).filter(|it| !it.is_empty())?,
                ]);
            }
            rest = &rest[length..];
            pattern = next;
        }
    }
}

/// The text before a pattern's first wildcard, and the rest.
fn split_literal(pattern: &str) -> (&str, &str) {
    let wildcard = [pattern.find('*'), pattern.find(TITLE)].into_iter().flatten().min();
    pattern.split_at(wildcard.unwrap_or(pattern.len()))
}
