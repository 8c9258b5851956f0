//! The tables of `docs/scenario.md` are made from the schema. `SWARMLAB_REWRITE_DOCS=1` writes them anew.

use std::fmt::Write;
use std::path::Path;

use serde_json::Value;

use crate::harness::Scratch;
use crate::schema_keys::{DISTRIBUTION, Key, keys};

const MARKER: &str =
    "<!-- The rest is generated: SWARMLAB_REWRITE_DOCS=1 cargo test --test suite reference -->\n";
const HEADER: &str = "| key | value | default | meaning |\n|---|---|---|---|\n";

/// What a value of this form is called. A distribution's values are of whatever kind its key takes.
fn kind(form: &Value, in_distribution: bool) -> String {
    let names = form.get("const").into_iter().chain(form["enum"].as_array().into_iter().flatten());
    let names: Vec<String> = names.map(|name| format!("`{name}`")).collect();
    match (form["title"].as_str(), form["type"].as_str()) {
        _ if names.len() == 1 && form["description"].is_string() => "name".to_owned(),
        _ if !names.is_empty() => names.join(", "),
        (Some("time"), _) if in_distribution => "value".to_owned(),
        (Some(title), _) => title.to_owned(),
        (_, Some("array")) if form["maxItems"] == 2 => {
            format!("[{0}, {0}]", kind(&form["items"], in_distribution))
        }
        (_, Some("array")) => format!("[{}, …]", kind(&form["items"], in_distribution)),
        (_, Some("object")) => "table".to_owned(),
        (_, Some("integer")) => "whole number".to_owned(),
        (_, Some("boolean")) => "`true`, `false`".to_owned(),
        (_, Some("string")) => "text".to_owned(),
        _ => panic!("the reference has no word for {form}"),
    }
}

fn description(key: &Key) -> &str {
    key.schema["description"].as_str().unwrap_or_else(|| panic!("`{}` has no doc comment", key.path))
}

fn row(name: &str, key: &Key) -> String {
    let forms = key.forms();
    let mut kinds = Vec::from_iter(forms.iter().map(|form| kind(form, key.path.starts_with(DISTRIBUTION))));
    kinds.dedup();
    let default = match key.schema.get("default") {
        Some(default) => format!("`{default}`"),
        None if key.required => "required".to_owned(),
        None => String::new(),
    };
    let mut meaning = description(key).to_owned();
    for form in forms {
        if let Some((name, about)) = form["const"].as_str().zip(form["description"].as_str()) {
            write!(meaning, "<br>`{name}`: {about}").unwrap();
        }
    }
    if let Some(other) = &key.like {
        let but = if key.lacks.is_empty() {
            String::new()
        } else {
            format!(", without `{}`", key.lacks.join("` and `"))
        };
        write!(meaning, " Its keys are those of `{other}`{but}.").unwrap();
    }
    let cells = [format!("`{name}`"), kinds.join(", "), default, meaning];
    format!("| {} |\n", cells.map(|cell| cell.replace('|', "\\|")).join(" | "))
}

fn tables() -> String {
    let (mut top, mut parts) = (format!("\n### At the top\n\n{HEADER}"), String::new());
    let mut laws = format!("\n### In a distribution\n\n{HEADER}");
    let mut prefix = String::new();
    for key in &keys() {
        if let Some(name) = key.path.strip_prefix(&format!("{DISTRIBUTION}.")) {
            laws += &row(name, key);
        } else if !key.path.contains('.') && key.only_holds_keys() {
            let heading;
            (heading, prefix) = match key.path.as_str() {
                part @ ("peers" | "sites" | "edges") => (format!("[{part}.NAME]"), format!("{part}.NAME.")),
                "events" => ("[[events]]".to_owned(), "events.N.".to_owned()),
                part => (format!("[{part}]"), format!("{part}.")),
            };
            write!(parts, "\n### `{heading}`\n\n{}\n\n{HEADER}", description(key)).unwrap();
        } else if let Some(name) = key.path.strip_prefix(&prefix).filter(|_| !prefix.is_empty()) {
            parts += &row(name, key);
        } else {
            top += &row(&key.path, key);
        }
    }
    top + &parts + &laws
}

#[test]
fn the_scenario_reference_is_in_step_with_the_schema() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/scenario.md");
    let page = std::fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    let (written, generated) = page.split_once(MARKER).unwrap();
    if std::env::var_os("SWARMLAB_REWRITE_DOCS").is_some() {
        return std::fs::write(&path, [written, MARKER, &tables()].concat()).unwrap();
    }
    assert!(generated == tables(), "docs/scenario.md is out of date: run this with SWARMLAB_REWRITE_DOCS=1");
}

#[test]
fn a_new_scenario_points_its_editor_to_the_schema_beside_it() {
    let scratch = Scratch::new();
    scratch.write("study/notes.txt", "");
    scratch.swarmlab(&["new", "study/first"]).expect(0, &[]);
    let scenario = scratch.read("study/first.toml");
    let schema = scenario.lines().next().unwrap().strip_prefix("#:schema ").unwrap();
    assert_eq!(scratch.read(&format!("study/{schema}")), scratch.swarmlab(&["schema"]).stdout);
}

#[test]
fn the_schema_has_the_defaults_that_check_fills_in() {
    let scratch = Scratch::new();
    scratch.write(
        "least.toml",
        "catalog = { titles = 1, length = '1 s', bitrate = '1 Mbit/s' }\ndemand.idle = '1 s'\npeers.NAME.count = 1",
    );
    let resolved = &scratch.swarmlab(&["check", "least.toml", "--json"]).json()["scenario"];
    let both = |key: &Key| {
        let filled = resolved.pointer(&format!("/{}", key.path.replace('.', "/")))?;
        Some((key.path.clone(), filled, key.schema.get("default")?.clone()))
    };
    let defaults: Vec<_> = keys().iter().filter_map(both).collect();
    assert!(defaults.len() > 25);
    defaults.iter().for_each(|(path, filled, stated)| assert_eq!(*filled, stated, "{path}"));
}
