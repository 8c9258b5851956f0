//! A resolved scenario as a file.

use std::fmt::Write;

use toml::{Table, Value};
use toml_edit::Key;

use super::file::ScenarioFile;
use crate::fetch::PlayerSettings;

/// Every key that has a bearing on a run.
pub fn to_table(file: &ScenarioFile, seed: u64, uses_overlay: bool) -> Table {
    let mut table = Table::try_from(ScenarioFile { seed: 0, ..file.clone() })
        .expect("a scenario is made of TOML's types");
    // TOML's integers are signed, so the upper half of the seeds is written as text.
    table
        .insert("seed".to_owned(), i64::try_from(seed).map_or_else(|_| seed.to_string().into(), Value::from));
    for (part, selector) in [("discovery", "kind"), ("cache", "policy")] {
        if let Some(Value::Table(part)) = table.get_mut(part) {
            let chosen = part[selector].clone();
            let has_locality = |key: &str, value: &Value| key == "locality" && value.as_str() != Some("any");
            let is_edge_policy =
                |key: &str| selector == "policy" && file.edges.values().any(|edge| edge.policy == key);
            part.retain(|key, value| {
                key == selector
                    || chosen.as_str() == Some(key)
                    || has_locality(key, value)
                    || is_edge_policy(key)
            });
        }
    }
    if let Some(Value::Table(player)) = table.get_mut("player") {
        // Written out, it would keep the bitrate rule from raising it.
        if file.player.is_buffer_open {
            player.remove("buffer");
        }
        player
            .retain(|key, _| PlayerSettings::KEYS.contains(&key) || file.player.abr.as_deref() == Some(key));
    }
    if !uses_overlay {
        table.remove("overlay");
    }
    table
}

/// Writes a section for each part, site, edge, group and event, and everything below those inline.
pub fn to_text(table: &Table) -> String {
    let mut text = String::new();
    let mut top = Table::new();
    for (name, value) in table {
        match value {
            Value::Table(groups) if ["peers", "sites", "edges"].contains(&name.as_str()) => {
                for (own, group) in groups {
                    section(&mut text, &format!("[{name}.{}]", Key::new(own)), group);
                }
            }
            Value::Table(_) if name != "warmup" => section(&mut text, &format!("[{name}]"), value),
            Value::Array(items) => {
                for item in items.iter() {
                    section(&mut text, &format!("[[{name}]]"), item);
                }
            }
            _ => {
                top.insert(name.clone(), value.clone());
            }
        }
    }
    keys(&top) + &text
}

fn section(text: &mut String, header: &str, content: &Value) {
    let _ = write!(text, "\n{header}\n{}", content.as_table().map(keys).unwrap_or_default());
}

fn keys(table: &Table) -> String {
    table.iter().map(|(key, value)| format!("{} = {value}\n", Key::new(key))).collect()
}
