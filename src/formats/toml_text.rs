//! Scenarios and experiments as TOML.

use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use crate::model::InputError;

const DEEPEST: usize = 32;

/// Parses the text of the file `name`.
pub fn parse_toml(name: &str, text: &str) -> Result<toml::Table, InputError> {
    let fault = |error: toml::de::Error| {
        let offset = error.span().map_or(0, |span| span.start);
        let start = text.get(..offset).and_then(|before| before.rfind('\n')).map_or(0, |newline| newline + 1);
        let line = text[start..].lines().next().unwrap_or_default();
        InputError::new(error.message(), remedy(error.message(), line)).at_offset(text, offset)
    };
    check_nesting(text).and_then(|()| text.parse().map_err(fault)).map_err(|error| error.in_source(name))
}

/// Word processors and web pages put in characters that look like the right ones.
fn remedy(complaint: &str, line: &str) -> &'static str {
    let code = line.split('#').next().unwrap_or_default();
    if code.contains(['“', '”', '„', '‘', '’']) {
        "replace the curly quotes with straight ones"
    } else if code.contains(|c: char| c.is_whitespace() && !c.is_ascii() || c == '\u{200B}') {
        "the line has a no-break or other special space: replace it with a plain one"
    } else if code.contains('\\') && (complaint.contains("escape") || complaint.contains("unicode")) {
        "write a Windows path in single quotes, or with `/` for `\\`"
    } else {
        "write TOML: each line is `key = value`, and quantities and names go in quotes"
    }
}

/// The parser bounds brackets and dotted keys each on their own. Together they reach thousands of levels,
/// which overflows the stack.
pub fn check_nesting(text: &str) -> Result<(), InputError> {
    let (mut depth, mut open) = (0, Vec::new());
    for token in Source::new(text).lex() {
        match token.kind() {
            TokenKind::Dot => depth += 1,
            TokenKind::LeftCurlyBracket | TokenKind::LeftSquareBracket => {
                depth += 1;
                open.push(depth);
            }
            TokenKind::RightCurlyBracket | TokenKind::RightSquareBracket => drop(open.pop()),
            TokenKind::Comma => depth = open.last().copied().unwrap_or(0),
            TokenKind::Newline if open.is_empty() => depth = 0,
            _ => {}
        }
        if depth > DEEPEST {
            let message = format!("tables and lists are nested more than {DEEPEST} deep");
            let remedy = "no key lies that deep; look for a bracket that is not closed";
            return Err(InputError::new(message, remedy).at_offset(text, token.span().start()));
        }
    }
    Ok(())
}

#[test]
fn dots_and_brackets_count_together_but_not_side_by_side_or_in_quotes() {
    let nested = |levels| format!("a = 1\nx = {}1{}", "{ a.b.c.d = ".repeat(levels), " }".repeat(levels));
    assert_eq!((check_nesting(&nested(8)), check_nesting(&nested(9)).unwrap_err().line()), (Ok(()), Some(2)));
    for flat in ["a.b = [0.5, { c.d = 1 }]\n", "{ a.b = [0.5] }, ", "'[.{'", "# [.{\n"] {
        assert_eq!(check_nesting(&flat.repeat(100)), Ok(()), "{flat}");
    }
}

#[test]
fn what_only_looks_like_toml_has_its_cause_named() {
    for (line, words) in [
        ("block = “6 s”", "curly quotes"),
        ("block\u{A0}= '6 s'", "no-break"),
        (r#"trace = "C:\data\views.csv""#, "Windows path"),
        (r#"trace = "C:\Users\views.csv""#, "Windows path"),
        ("block = 6 s # it’s short", "go in quotes"),
    ] {
        super::testing::assert_refused(parse_toml("a.toml", &format!("seed = 1\n{line}\n")), Some(2), words);
    }
}
