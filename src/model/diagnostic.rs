//! Errors in what a user gave us: each says where, what is wrong, and what to do.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

/// A line may be as long as its file. No more of it is kept.
const EXCERPT_CHARS: usize = 1_000;

/// Bad input: a scenario, an option or a data file that cannot be used as it is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct InputError(Box<InputErrorDetails>);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct InputErrorDetails {
    message: String,
    remedy: String,
    source: Option<String>,
    /// From 1.
    line: Option<usize>,
    excerpt: String,
    /// Where in the line the fault is, in bytes.
    offset: usize,
}

impl InputError {
    pub(crate) fn new(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        let message = message.into();
        let remedy = remedy.into();
        Self(Box::new(InputErrorDetails { message, remedy, ..InputErrorDetails::default() }))
    }

    /// Names the file or the option that is at fault.
    pub(crate) fn in_source(mut self, source: impl fmt::Display) -> Self {
        self.0.source = Some(source.to_string());
        self
    }

    /// Names and quotes a line, counted from 1.
    pub(crate) fn at_line(mut self, line: usize, text: &str) -> Self {
        self.0.line = Some(line);
        // The renderer makes ASCII's control characters harmless, and not the others. Offsets stay as they are.
        let harmless = |c: char| if c.is_control() && !c.is_ascii() { '·' } else { c };
        let text = text.lines().next().unwrap_or_default();
        self.0.excerpt = text.chars().take(EXCERPT_CHARS).map(harmless).collect();
        self
    }

    /// Names and quotes the line of `text` that holds the byte at `offset`.
    pub(crate) fn at_offset(self, text: &str, offset: usize) -> Self {
        let before = text.get(..offset).unwrap_or(text);
        let start = before.rfind('\n').map_or(0, |newline| newline + 1);
        let line = before.matches('\n').count() + 1;
        let mut error = self.at_line(line, &text[start..]);
        error.0.offset = before.len() - start;
        error
    }

    /// Adds to the remedy.
    pub(crate) fn with_hint(mut self, hint: &str) -> Self {
        self.0.remedy = format!("{}; {hint}", self.0.remedy);
        self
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
        self.0.line
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let InputErrorDetails { message, remedy, source, line, excerpt, offset } = &*self.0;
        let mut report = Group::with_title(Level::ERROR.no_name().primary_title(message));
        if let Some(line) = line.filter(|_| *offset <= excerpt.len()) {
            let snippet = Snippet::source(excerpt).path(source.as_deref()).line_start(line);
            report = report.element(snippet.annotation(AnnotationKind::Primary.span(*offset..*offset)));
        } else if let Some(source) = source {
            let origin = Origin::path(source);
            report = report.element(if let Some(line) = line { origin.line(*line) } else { origin });
        }
        f.write_str(&Renderer::plain().render(&[report.element(Level::HELP.message(remedy))]))
    }
}

impl std::error::Error for InputError {}

/// A fault in a setting, found by code that does not know which file the setting came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid {
    /// The path of the key at fault, from the table that was being checked.
    pub(crate) key: Vec<String>,
    pub(crate) message: String,
    pub(crate) remedy: String,
}

impl Invalid {
    /// What is wrong, and what to do about it.
    pub fn new(message: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { key: Vec::new(), message: message.into(), remedy: remedy.into() }
    }

    /// Puts the fault under a dotted key.
    pub fn under(mut self, key: &str) -> Self {
        self.key.splice(..0, key.split('.').map(str::to_owned));
        self
    }

    /// The fault as a serde error, which has room for a text only: a line each for message, remedy and key.
    pub(crate) fn into_serde<E: serde::de::Error>(self) -> E {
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
    let names = Vec::from_iter(indexmap::IndexSet::<&str>::from_iter(names));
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
        let expected = [
            "unknown key `uplnk`",
            " --> evening.toml:2:3",
            "  |",
            "2 |   uplnk = 3",
            "  |   ^",
            "  |",
            "  = help: did you mean `uplink`?",
        ]
        .join("\n");
        assert_eq!(error.to_string(), expected);
    }

    #[test]
    fn a_fault_anywhere_in_any_line_is_shown_briefly_and_with_no_control_character() {
        let long = format!("a = 1\n{}", "é\t家\u{1B}x\u{9B}\u{301} ".repeat(200));
        for text in [&long, "a = 1\n", "a = 1\n\r\n", "a = 1\n   \n"] {
            for offset in (6..=text.len()).filter(|&offset| text.is_char_boundary(offset)).step_by(7) {
                let shown =
                    InputError::new("bad", "mend it").in_source("a.toml").at_offset(text, offset).to_string();
                assert!(shown.contains("--> a.toml:2") && shown.len() < 1_000, "{shown}");
                assert!(!shown.contains(|c: char| c.is_control() && c != '\n'), "{shown:?}");
            }
        }
    }

    #[test]
    fn a_name_that_resembles_nothing_gets_the_list() {
        assert_eq!(one_of("zzz", ["lru", "lfu"]), "use one of `lru`, `lfu`");
    }
}
