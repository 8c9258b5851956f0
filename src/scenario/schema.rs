//! The JSON Schema of scenario files, for editors.

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, Transform};
use serde_json::{Value, json};

use self::KeyLimit::{AtLeast, AtMost, NotEmpty, NotZero, Without};
use super::events::SERVERS;
use super::file::ScenarioFile;
use super::resolve::MOST_PEERS;
use super::sites::MOST_SITES;
use crate::fetch::MOST_HOLDERS;
use crate::model::{MOST_RUNGS, MOST_TITLES};
use crate::network::{PowerGraph, TcpSettings};
use crate::plugin::{Menu, Plugins};
use crate::workload::MOST_VIEWS;

/// Every key with its description and default. It is draft 7 without references, which editors read best.
pub fn schema(plugins: &Plugins) -> Schema {
    let mut generator =
        SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true).into_generator();
    let mut schema = generator.root_schema_for::<ScenarioFile>();
    for Menu { place, parts } in plugins.menus() {
        let table =
            schema.pointer_mut(&format!("/properties/{}", place.table)).expect("a scenario has the table");
        table["additionalProperties"] = false.into();
        table["properties"][place.keys[0]]["oneOf"] =
            parts.iter().map(|(name, about, _)| json!({ "const": name, "description": about })).collect();
        for (name, schema_of) in parts.iter().filter_map(|&(name, _, schema_of)| Some((name, schema_of?))) {
            let mut settings = schema_of(&mut generator);
            settings.insert("description".to_owned(), format!("The settings of `{name}`.").into());
            table["properties"][name] = settings.into();
        }
    }
    for table in ["/properties/peers", "/properties/edges"] {
        let table = schema.pointer_mut(table).expect("a scenario has the table");
        table["propertyNames"] = json!({ "not": { "enum": SERVERS } });
    }
    RecursiveTransform(without_null).transform(&mut schema);
    RecursiveTransform(for_editors).transform(&mut schema);
    for (key, limit) in LIMITS {
        let (table, name) = key.split_once('.').unwrap_or((key, ""));
        let table = schema.pointer_mut(&format!("/properties/{table}")).expect("the key is a scenario's");
        for setting in settings_at(table, name) {
            limit.apply(setting);
        }
    }
    schema
}

/// What `check` refuses for one key, whatever the others are, although the key's type allows it.
#[derive(Clone, Copy)]
enum KeyLimit {
    /// A quantity needs no unit if it is zero, and this one may not be.
    NotZero,
    AtLeast(f64),
    AtMost(u32),
    /// Of the forms or the keys that the type has, one that cannot be used here.
    Without(&'static str),
    NotEmpty,
}

/// `*` is any site, group or event. A test tries all that the schema offers, and so keeps this list whole.
const LIMITS: &[(&str, KeyLimit)] = &[
    ("duration", NotZero),
    ("interval", NotZero),
    ("catalog.titles", AtMost(MOST_TITLES as u32)),
    ("catalog.length", NotZero),
    ("catalog.size", NotZero),
    ("catalog.bitrate", NotZero),
    ("catalog.ladder", NotEmpty),
    ("catalog.block", NotZero),
    ("catalog.live.window", NotZero),
    ("demand.popularity.drift.every", NotZero),
    ("demand.popularity.rise_and_fall.peaks", NotEmpty),
    ("demand.life_cycle.top_views", AtMost(MOST_VIEWS as u32)),
    ("demand.life_cycle.total_views", AtMost(MOST_VIEWS as u32)),
    ("demand.watch", AtLeast(1e-15)),
    ("network.latency.hops.places", AtMost(PowerGraph::MOST_PLACES)),
    ("network.latency.hops.most_links", AtMost(PowerGraph::MOST_LINKS)),
    ("network.rtt", Without("graph")),
    ("network.rtt", Without("hops")),
    ("network.min_latency", NotZero),
    ("network.bandwidth", NotZero),
    ("network.tcp.setup_round_trips", AtMost(TcpSettings::MOST_SETUP_ROUND_TRIPS)),
    ("overlay.power-law.exponent", AtLeast(2.0)),
    ("overlay.heartbeat", NotZero),
    ("origin.uplink", NotZero),
    ("origin.price.per_gb.*.up_to", NotZero),
    ("edges.*.uplink", NotZero),
    ("edges.*.price.per_gb.*.up_to", NotZero),
    ("discovery.tracker.report", NotZero),
    ("discovery.tracker.refresh", NotZero),
    ("discovery.flooding.round", AtMost(u64::BITS)),
    ("discovery.dht.report", NotZero),
    ("discovery.dht.republish", NotZero),
    ("discovery.dht.timeout", NotZero),
    ("discovery.gossip.every", NotZero),
    ("fetch.timeout", NotZero),
    ("fetch.windows.announce", NotZero),
    ("fetch.windows.message", NotZero),
    ("fetch.windows.neighbours", AtMost(MOST_HOLDERS as u32)),
    ("sites.*.count", AtMost(MOST_SITES)),
    ("sites.*.uplink", NotZero),
    ("sites.*.downlink", NotZero),
    ("sites.*.at", AtMost(PowerGraph::MOST_PLACES)),
    ("edges.*.at", AtMost(PowerGraph::MOST_PLACES)),
    ("origin.at", AtMost(PowerGraph::MOST_PLACES)),
    ("player.fixed.rung", AtMost(MOST_RUNGS as u32 - 1)),
    ("peers", NotEmpty),
    ("peers.*.count", AtMost(MOST_PEERS as u32)),
    ("peers.*.uplink", NotZero),
    ("peers.*.downlink", NotZero),
    ("peers.*.max_bitrate", NotZero),
    ("peers.*.churn.online", NotZero),
    ("peers.*.churn.offline", NotZero),
    ("events.*.count", AtMost(MOST_PEERS as u32)),
    ("events.*.for", NotZero),
    ("events.*.popularity", Without("drift")),
    ("events.*.popularity", Without("rise_and_fall")),
    ("events.*.title", AtMost(MOST_TITLES as u32)),
];

impl KeyLimit {
    fn apply(self, setting: &mut Value) {
        if let Some(Value::Array(forms)) = setting.get_mut("anyOf") {
            if let Without(key) = self {
                forms.retain(|form| form["properties"].get(key).is_none());
            }
            for form in forms {
                self.apply(form);
            }
            return;
        }
        match self {
            NotZero if setting["maximum"] == 0 => without_zero(setting),
            AtLeast(least) if setting.get("minimum").is_some() => setting["minimum"] = least.into(),
            AtMost(most) => setting["maximum"] = most.into(),
            Without(key) => {
                if let Some(Value::Object(keys)) = setting.get_mut("properties") {
                    keys.shift_remove(key);
                }
            }
            NotEmpty if setting["type"] == "array" => setting["minItems"] = 1.into(),
            NotEmpty => setting["minProperties"] = 1.into(),
            NotZero | AtLeast(_) => {}
        }
    }
}

fn without_zero(quantity: &mut Value) {
    quantity["type"] = "string".into();
    if let Value::Object(keywords) = quantity {
        keywords.retain(|keyword, _| keyword != "minimum" && keyword != "maximum");
    }
}

/// The schema of a dotted key, in each form of `table` that has it.
fn settings_at<'a>(table: &'a mut Value, key: &str) -> Vec<&'a mut Value> {
    if key.is_empty() {
        return vec![table];
    }
    let (step, rest) = key.split_once('.').unwrap_or((key, ""));
    let pointer = match step {
        _ if table.get("anyOf").is_some() => {
            let forms = table["anyOf"].as_array_mut().into_iter().flatten();
            return forms.flat_map(|form| settings_at(form, key)).collect();
        }
        "*" if table["type"] == "array" => "/items".to_owned(),
        "*" => "/additionalProperties".to_owned(),
        name => format!("/properties/{name}"),
    };
    table.pointer_mut(&pointer).map_or_else(Vec::new, |inner| settings_at(inner, rest))
}

/// TOML has no null: an optional key is left out.
fn without_null(schema: &mut Schema) {
    let Some(keywords) = schema.as_object_mut() else { return };
    for keyword in ["type", "enum", "anyOf"] {
        if let Some(Value::Array(options)) = keywords.get_mut(keyword) {
            options.retain(|option| !(option.is_null() || option == "null" || option["type"] == "null"));
        }
    }
    if let Some([only]) = keywords.get("type").and_then(Value::as_array).map(Vec::as_slice) {
        keywords["type"] = only.clone();
    }
    if let Some([Value::Object(only)]) = keywords.get("anyOf").and_then(Value::as_array).map(Vec::as_slice) {
        let only = only.clone();
        keywords.shift_remove("anyOf");
        for (keyword, value) in only {
            keywords.entry(keyword).or_insert(value);
        }
    }
}

fn for_editors(schema: &mut Schema) {
    // A table's keys have defaults of their own, and `format` names Rust's types.
    if schema.get("default").is_some_and(|default| default.is_null() || default.is_object()) {
        schema.remove("default");
    }
    schema.remove("format");
    // A default suits its key, and the example of a kind of quantity may not.
    if schema.get("default").is_some() && schema.get("examples") != Some(&json!(["never"])) {
        schema.remove("examples");
    }
    if let Some(period) = schema.pointer_mut("").filter(|quantity| quantity["title"] == "period") {
        without_zero(period);
    }
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
}
