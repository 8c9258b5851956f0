//! Cutting text at an ASCII mark. These take a fraction of the time of `split_once` and `rsplit_once`,
//! which counts in what is done for each line of a log.

pub fn split_at_first(text: &str, mark: u8) -> Option<(&str, &str)> {
    memchr::memchr(mark, text.as_bytes()).map(|at| (&text[..at], &text[at + 1..]))
}

/// For a mark that is near the end.
pub fn split_at_last(text: &str, mark: u8) -> Option<(&str, &str)> {
    text.bytes().rposition(|byte| byte == mark).map(|at| (&text[..at], &text[at + 1..]))
}

/// The parts between marks.
pub fn split(text: &str, mark: u8) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    std::iter::from_fn(move || {
        let text = rest?;
        let cut = split_at_first(text, mark);
        rest = cut.map(|(_, after)| after);
        Some(cut.map_or(text, |(part, _)| part))
    })
}
