//! A scenario's text, with a comment beside each key that says where its value is from.

use std::fmt::{Display, Write};

const COMMENT_COLUMN: usize = 37;

#[derive(Default)]
pub struct ScenarioText(pub String);

impl ScenarioText {
    pub fn line(&mut self, line: impl Display) {
        let _ = writeln!(self.0, "{line}");
    }

    pub fn section(&mut self, name: &str) {
        self.line(format_args!("\n[{name}]"));
    }

    pub fn measured(&mut self, setting: impl Display, how: impl Display) {
        self.commented(&setting.to_string(), format_args!("measured: {how}"));
    }

    pub fn assumed(&mut self, setting: impl Display, why: impl Display) {
        self.commented(&setting.to_string(), format_args!("assumed: {why}"));
    }

    /// The comment goes above a setting that leaves no room for it.
    pub fn commented(&mut self, setting: &str, comment: impl Display) {
        if setting.len() < COMMENT_COLUMN {
            self.line(format_args!("{setting:<COMMENT_COLUMN$}# {comment}"));
        } else {
            self.line(format_args!("# {comment}\n{setting}"));
        }
    }
}

/// Values as a TOML array of strings.
pub fn quoted_list(values: impl Iterator<Item = impl Display>) -> String {
    format!("[{}]", values.map(|value| format!("\"{value}\"")).collect::<Vec<_>>().join(", "))
}
