//! Settings and lists in words.

pub use crate::report::wording::{and_list, counted};

/// A user's value on one line. An empty one removes its key.
pub fn shown(value: &str) -> String {
    if value.is_empty() { "(removed)".to_owned() } else { value.replace(char::is_control, " ") }
}

/// A value of an axis. A bare number would say nothing without the axis.
pub fn labelled(axis: &str, label: &str) -> String {
    if label.parse::<f64>().is_ok() { format!("{axis} = {label}") } else { shown(label) }
}

/// The parts that are not empty, with commas between.
pub fn listed(parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(", ")
}
