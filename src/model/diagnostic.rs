//! Errors in what a user gave us: each says where, what is wrong, and what to do.

use std::fmt;

/// Bad input: a scenario, an option or a data file that cannot be used as it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError(Box<Details>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Details {
    message: String,
    remedy: String,
    source: Option<String>,
    /// Line and column, both from 1.
    position: Option<(usize, usize)>,
    excerpt: Option<String>,
}

impl InputError {
    const EXCERPT_CHARS: usize = 100;

    pub(crate) fn new(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        let (message, remedy) = (message.into(), remedy.into());
        Self(Box::new(Details { message, remedy, ..Details::default() }))
    }

    /// Names the file or the option that is at fault.
    pub(crate) fn in_source(mut self, source: impl fmt::Display) -> Self {
        self.0.source = Some(source.to_string());
        self
    }

    /// Names and quotes a line, counted from 1.
    pub(crate) fn at_line(mut self, line: usize, text: &str) -> Self {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let mut chars = text.trim_end().chars().map(printable);
        let mut excerpt: String = chars.by_ref().take(Self::EXCERPT_CHARS).collect();
        excerpt.extend(chars.next().map(|_| '…'));
        self.0.position = Some((line, 1));
        self.0.excerpt = Some(excerpt);
        self
    }

    /// Names and quotes the line of `text` that holds the byte at `offset`.
    pub(crate) fn at_offset(self, text: &str, offset: usize) -> Self {
        let before = text.get(..offset).unwrap_or(text);
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = before.matches('\n').count() + 1;
        let mut error = self.at_line(line, text[start..].lines().next().unwrap_or(""));
        error.0.position = Some((line, before[start..].chars().count() + 1));
        error
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn remedy(&self) -> &str {
        &self.0.remedy
    }

    /// The line at fault, from 1, if the fault lies in one line of a file.
    pub fn line(&self) -> Option<usize> {
        self.0.position.map(|(line, _)| line)
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, remedy, source, position, excerpt } = &*self.0;
        let number = self.line().map_or_else(String::new, |line| line.to_string());
        let width = number.len().max(2);
        write!(f, "{message}")?;
        if let Some(source) = source {
            write!(f, "\n{:width$}┌─ {source}", "")?;
            if let Some((line, column)) = position {
                write!(f, ":{line}:{column}")?;
            }
        }
        if let Some(excerpt) = excerpt {
            write!(f, "\n{number:>width$}│ {excerpt}")?;
        }
        write!(f, "\n{:width$}= {remedy}", "")
    }
}

impl std::error::Error for InputError {}

/// A fault in a setting, found by code that does not know which file the setting came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid {
    /// The path of the key at fault, from the table that was being checked.
    pub key: Vec<String>,
    pub message: String,
    pub remedy: String,
}

impl Invalid {
    pub fn new(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { key: Vec::new(), message: message.into(), remedy: remedy.into() }
    }

    /// Puts the fault under a dotted key.
    pub fn under(mut self, key: &str) -> Self {
        self.key.splice(..0, key.split('.').map(str::to_owned));
        self
    }

    /// The fault as a serde error, which has room for a text only: a line each for message, remedy and key.
    pub fn into_serde<E: serde::de::Error>(self) -> E {
        E::custom(self)
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n{}\n{}", self.message.replace('\n', " "), self.remedy, self.key.join("\n"))
    }
}

/// The name that `wrong` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wrong = wrong.to_lowercase();
    names
        .into_iter()
        .map(|name| (strsim::jaro_winkler(&wrong, &name.to_lowercase()), name))
        .filter(|&(likeness, _)| likeness > 0.84)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, name)| name)
}

/// The remedy for a name that is none of `names`: the nearest one, or else the list.
pub fn one_of<'a>(wrong: &str, names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<&str> = names.into_iter().collect();
    match nearest(wrong, names.iter().copied()) {
        Some(name) => format!("did you mean `{name}`?"),
        None if names.is_empty() => "remove it".to_owned(),
        None => format!("use one of `{}`", names.join("`, `")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_shows_file_line_and_remedy() {
        let error = InputError::new("unknown key `uplnk`", one_of("uplnk", ["count", "uplink"]))
            .in_source("evening.toml")
            .at_offset("count = 2\n  uplnk = 3\n", 12);
        let expected =
            "unknown key `uplnk`\n  ┌─ evening.toml:2:3\n 2│   uplnk = 3\n  = did you mean `uplink`?";
        assert_eq!(error.to_string(), expected);
    }

    #[test]
    fn a_name_that_resembles_nothing_gets_the_list() {
        assert_eq!(one_of("zzz", ["lru", "lfu"]), "use one of `lru`, `lfu`");
    }
}
