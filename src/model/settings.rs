//! Reading a part's settings from TOML, with serde's complaints put in a user's words.

use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;

use super::{Invalid, one_of};

/// Reads settings. A fault names its key, with positions in lists as numbers from 0.
pub fn read_settings<S: DeserializeOwned>(value: toml::Value) -> Result<S, Invalid> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let step = |segment: &Segment| match segment {
            Segment::Seq { index } => Some(index.to_string()),
            Segment::Map { key } => Some(key.clone()),
            Segment::Enum { .. } | Segment::Unknown => None,
        };
        // A fault that has passed through an untagged visitor has gained blank lines and toml's "in `key`".
        let lines =
            error.inner().message().lines().filter(|line| !line.is_empty() && !line.starts_with("in `"));
        let mut invalid = reword(&lines.collect::<Vec<_>>().join("\n"));
        invalid.key.splice(..0, error.path().iter().filter_map(step));
        invalid
    })
}

/// Reads, inside a `Deserialize`, a value whose form had to be looked at first.
pub fn reread<S: DeserializeOwned, E: serde::de::Error>(value: toml::Value) -> Result<S, E> {
    read_settings(value).map_err(Invalid::into_serde)
}

fn reword(complaint: &str) -> Invalid {
    let mut quoted = complaint.split('`').skip(1).step_by(2);
    let name = quoted.next().unwrap_or_default();
    if complaint.starts_with("unknown field") {
        Invalid::new(format!("unknown key `{name}`"), one_of(name, quoted))
    } else if complaint.starts_with("unknown variant") {
        Invalid::new(format!("unknown value `{name}`"), one_of(name, quoted))
    } else if complaint.starts_with("missing field") {
        Invalid::new(format!("`{name}` is missing"), "add it; docs/scenario.md describes every key")
    } else if let [message, remedy, key @ ..] = &complaint.lines().collect::<Vec<_>>()[..] {
        Invalid { key: key.iter().map(|&step| step.to_owned()).collect(), ..Invalid::new(*message, *remedy) }
    } else if let Some((found, expected)) = complaint.rsplit_once(", expected ") {
        let found = found.trim_start_matches("invalid type: ").trim_start_matches("invalid value: ");
        let found = found.replace("sequence", "a list").replace("invalid length", "a list of length");
        let found = if found == "map" { "a table" } else { &found };
        let expected = match expected {
            "f64" => "a number",
            "i64" => "a whole number",
            "u8" | "u32" | "u64" | "usize" => "a whole number from 0",
            "a boolean" => "true or false",
            "a sequence" => "a list",
            "an array of length 2" => "a list of two values",
            "string or table" => "a name in quotes",
            table if table.starts_with("struct ") || table == "a map" => "a table",
            other => other,
        };
        Invalid::new(format!("{found} does not fit here"), format!("give {expected}"))
    } else {
        Invalid::new(complaint, "docs/scenario.md describes every key")
    }
}
