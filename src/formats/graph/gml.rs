//! The Graph Modelling Language: keys, each with a value or a list in brackets.
//!
//! The GML crates recurse without a bound and report no line, so this is a parser of our own.

use super::element::{DEEPEST, Element, Fault, Kind, Sink};
use crate::formats::facts::quote;

const REMEDY: &str = "GML has keys, each followed by a number, a \"string\" or a [ list ]";

enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    Quoted(&'a str),
}

struct Tokens<'a> {
    text: &'a str,
    rest: &'a str,
}

impl<'a> Tokens<'a> {
    /// The next token, and where it begins.
    fn next(&mut self) -> Result<Option<(usize, Token<'a>)>, Fault> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.split_once('\n').map_or("", |(_, rest)| rest.trim_start());
        }
        let (rest, offset) = (self.rest, self.text.len() - self.rest.len());
        let (token, length) = match rest.as_bytes().first() {
            None => return Ok(None),
            Some(b'[') => (Token::Open, 1),
            Some(b']') => (Token::Close, 1),
            Some(b'"') => {
                let unclosed = || Fault::at(offset, "a string is not closed", "end it with a quote");
                let end = 1 + rest[1..].find('"').ok_or_else(unclosed)?;
                (Token::Quoted(&rest[1..end]), end + 1)
            }
            Some(_) => {
                let end = rest.find(|c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"'));
                let word = &rest[..end.unwrap_or(rest.len())];
                (Token::Word(word), word.len())
            }
        };
        self.rest = &rest[length..];
        Ok(Some((offset, token)))
    }
}

pub fn parse(text: &str, sink: Sink<'_>) -> Result<(), Fault> {
    let mut tokens = Tokens { text, rest: text };
    // The open lists, each with where it begins. Those that are no element, such as `graphics`, are ignored.
    let mut open: Vec<(usize, Option<Element<'_>>)> = Vec::new();
    while let Some((offset, token)) = tokens.next()? {
        let key = match token {
            Token::Word(key) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => key,
            Token::Close => {
                let (_, element) =
                    open.pop().ok_or_else(|| Fault::at(offset, "`]` closes no list", REMEDY))?;
                element.map_or(Ok(()), |element| sink(&element))?;
                continue;
            }
            _ => return Err(Fault::at(offset, "a key is missing here", REMEDY)),
        };
        let depth = open.len();
        let parent = open.last_mut().and_then(|(_, element)| element.as_mut());
        match tokens.next()? {
            Some((_, Token::Word(value) | Token::Quoted(value))) => {
                parent.map_or(Ok(()), |element| element.add(key, value))?;
            }
            Some((_, Token::Open)) if depth == DEEPEST => return Err(Fault::too_deep(offset)),
            Some((_, Token::Open)) => {
                let kind = match (parent.map(|element| element.kind), key.to_ascii_lowercase().as_str()) {
                    (None, "graph") if depth == 0 => Some(Kind::Graph),
                    (Some(Kind::Graph), "node") => Some(Kind::Node),
                    (Some(Kind::Graph), "edge") => Some(Kind::Edge),
                    (Some(Kind::Node | Kind::Edge), "node" | "edge") => {
                        return Err(Fault::at(
                            offset,
                            "the list before this one is not closed",
                            "add its `]`",
                        ));
                    }
                    (None, "node" | "edge") if depth == 0 => {
                        return Err(Fault::at(
                            offset,
                            "this is outside `graph [ ]`",
                            "check the `]` above it",
                        ));
                    }
                    _ => None,
                };
                open.push((offset, kind.map(|kind| Element::new(kind, offset))));
            }
            _ => return Err(Fault::at(offset, format!("{} has no value", quote(key)), REMEDY)),
        }
    }
    let unclosed =
        |(offset, _)| Fault::at(offset, "a list is not closed", "add its `]`; was the file cut short?");
    open.pop().map(unclosed).map_or(Ok(()), Err)
}
