//! `check` accepts every key, name, default, example and bound that the schema offers an editor.
//!
//! Each is tried on top of its key's case in `effects.txt`, which brings the other keys that it needs.
//! What `check` refuses whatever the other keys are belongs in `LIMITS`, in `src/scenario/schema.rs`.

use serde_json::Value;

use crate::effects::{cases, check, files, is_in_a_file};
use crate::harness::Scratch;
use crate::schema_keys::{DISTRIBUTION, forms, keys};

/// What a value needs beyond its key's case: `KEY=` for any value, or `KEY=VALUE`.
const NEEDS: &[(&str, &[&str])] = &[
    ("demand.idle.weibull.shape=", &["demand.idle.max=1 h"]),
    ("discovery.dht.bucket=", &["discovery.dht.replicas=1"]),
    ("discovery.dht.replicas=", &["discovery.dht.bucket=1000000000"]),
    ("fetch.windows.origin=0", &["fetch.windows.urgent=0"]),
    ("fetch.windows.peer=", &["fetch.windows.urgent=0", "fetch.windows.origin=0"]),
    ("player.fixed.rung=63", &["catalog.bitrate=1 Mbit/s"]),
    ("demand.trace.columns.agent=", &["catalog.length=30 s"]),
    ("peers.home.churn=\"watching\"", &["demand.trace=@views"]),
    ("events.0.action=\"set\"", &["events.0.uplink=1 Mbit/s"]),
];

/// Bounds that are accepted only in scenarios too large for a test.
const TOO_LARGE: &[&str] = &[
    "catalog.titles=20000000",
    "events.0.title=20000000",
    "events.0.count=5000000",
    "sites.home.at=10000",
    "edges.home.at=10000",
    "origin.at=10000",
    "network.latency.hops.places=10000",
    "demand.life_cycle.top_views=100000000",
    "demand.life_cycle.total_views=100000000",
];

/// Each key under `path`, with the values that it is offered as TOML.
fn walk(path: &str, schema: &Value, found: &mut Vec<(String, Vec<String>)>) {
    let mut values: Vec<&Value> = schema.get("default").into_iter().collect();
    for form in forms(schema) {
        let single = ["const", "minimum", "maximum"].map(|keyword| form.get(keyword));
        values.extend(single.into_iter().flatten());
        values.extend(
            ["enum", "examples"].into_iter().filter_map(|keyword| form[keyword].as_array()).flatten(),
        );
        if form["type"] == "boolean" {
            values.extend([&Value::Bool(true), &Value::Bool(false)]);
        }
        // Every distribution has the same keys.
        if form["title"] == DISTRIBUTION && path != "demand.idle" {
            continue;
        }
        let named =
            form["properties"].as_object().into_iter().flatten().map(|(name, key)| (name.as_str(), key));
        let any = [("home", &form["additionalProperties"]), ("0", &form["items"])];
        for (name, key) in named.chain(any.into_iter().filter(|(_, table)| table["type"] == "object")) {
            walk(format!("{path}.{name}").trim_start_matches('.'), key, found);
        }
    }
    let mut values: Vec<String> = values.into_iter().map(Value::to_string).collect();
    values.sort();
    values.dedup();
    found.push((path.to_owned(), values));
}

/// The changes of the case that is closest to `path`: its own, or that of a table in it or around it.
fn case_of(path: &str, all: &[(String, Vec<String>)]) -> Vec<String> {
    let shared_steps = |key: &str| key.split('.').zip(path.split('.')).take_while(|(a, b)| a == b).count();
    let closest = all.iter().rev().max_by_key(|(key, _)| (shared_steps(key), key == path));
    closest.unwrap().1.clone()
}

/// Every case by its key. A table that has the keys of another also gets that one's cases.
fn all_cases() -> Vec<(String, Vec<String>)> {
    let own = cases().map(|(change, setting)| {
        let key = change.split_once('=').unwrap().0.to_owned();
        (key, setting.into_iter().chain([change]).map(str::to_owned).collect::<Vec<_>>())
    });
    let mut all: Vec<_> = own.collect();
    let concrete = |path: &str| path.replace(".NAME.", ".home.").replace(".N.", ".0.");
    for key in keys() {
        let (path, Some(other)) = (concrete(&key.path), key.like.as_deref().map(concrete)) else { continue };
        let own = case_of(&path, &all);
        for (key, changes) in all.clone().into_iter().filter(|(key, _)| key.starts_with(&format!("{other}.")))
        {
            let changes = changes.iter().map(|change| change.replace(&other, &path));
            all.push((key.replace(&other, &path), own.iter().cloned().chain(changes).collect()));
        }
    }
    all
}

#[test]
fn check_accepts_all_that_the_schema_offers() {
    let (scratch, all, mut offered) = (files(), all_cases(), Vec::new());
    walk("", &Scratch::new().swarmlab(&["schema"]).json(), &mut offered);
    let (mut tried, mut refused) = (0, Vec::new());
    for (path, values) in &offered {
        let case = case_of(path, &all);
        // With no value, the key is tried as its case has it.
        for change in values.iter().map(|value| Some(format!("{path}={value}"))).chain([None]) {
            let text = change.as_deref().unwrap_or(path);
            if TOO_LARGE.contains(&text) {
                continue;
            }
            let mut changes = vec!["duration=1 h"];
            changes.extend(case.iter().map(String::as_str));
            changes.extend(change.as_deref());
            changes.extend(
                NEEDS.iter().filter(|(start, _)| text.starts_with(start)).flat_map(|(_, needs)| *needs),
            );
            tried += 1;
            match check(&changes, &scratch) {
                Err(error) if !is_in_a_file(&error, &scratch) => {
                    refused.push(format!("{text}: {}", error.message()))
                }
                _ => {}
            }
        }
    }
    assert!(refused.is_empty(), "{}", refused.join("\n"));
    assert!(tried > 700, "only {tried} were tried");
}

#[test]
fn the_schema_has_graphs_only_as_one_way_latencies_and_no_server_as_a_group() {
    let schema = Scratch::new().swarmlab(&["schema"]).json();
    let chosen_by = |key: &str| -> Vec<&Value> {
        let setting = &schema["properties"]["network"]["properties"][key];
        forms(setting).into_iter().filter_map(|form| form["required"].get(0)).collect()
    };
    assert_eq!(chosen_by("latency"), ["matrix", "graph", "distance", "hops"]);
    assert_eq!(chosen_by("rtt"), ["matrix", "distance"]);
    assert_eq!(schema["properties"]["peers"]["propertyNames"]["not"]["enum"][0], "origin");
}
