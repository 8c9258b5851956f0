//! The keys of a scenario, as `swarmlab schema` lists them.

use serde_json::Value;

use crate::harness::Scratch;

/// The keys of every distribution are listed once, under this name.
pub const DISTRIBUTION: &str = "distribution";

pub struct Key {
    /// Dotted, with `peers.NAME` for any group and `events.N` for any event.
    pub path: String,
    pub schema: Value,
    pub required: bool,
    /// An earlier key whose table has the very same keys, which are not listed again.
    pub like: Option<String>,
}

impl Key {
    /// The schema of each form that the value can take.
    pub fn forms(&self) -> Vec<&Value> {
        forms(&self.schema)
    }

    /// Whether it does nothing but hold the keys that are listed after it.
    pub fn only_holds_keys(&self) -> bool {
        self.like.is_none()
            && self.forms().iter().all(|form| form["type"] == "object" || form["items"]["type"] == "object")
    }
}

fn forms(schema: &Value) -> Vec<&Value> {
    match schema["anyOf"].as_array().or(schema["oneOf"].as_array()) {
        Some(options) => options.iter().flat_map(forms).collect(),
        None => vec![schema],
    }
}

#[derive(Default)]
struct Walk {
    keys: Vec<Key>,
    /// Each key that has been seen to take tables, and their keys.
    tables: Vec<(String, Vec<Value>)>,
    distribution: Option<Value>,
}

impl Walk {
    fn table(&mut self, prefix: &str, table: &Value) {
        if table["additionalProperties"].is_object() {
            return self.table(&format!("{prefix}NAME."), &table["additionalProperties"]);
        } else if table["items"].is_object() {
            return self.table(&format!("{prefix}N."), &table["items"]);
        }
        assert!(table["additionalProperties"] == false, "the schema does not know the keys of `{prefix}`");
        for (name, schema) in table["properties"].as_object().into_iter().flatten() {
            let required =
                table["required"].as_array().is_some_and(|all| all.contains(&name.as_str().into()));
            self.key(format!("{prefix}{name}"), schema, required);
        }
    }

    fn key(&mut self, path: String, schema: &Value, required: bool) {
        let (laws, tables): (Vec<_>, Vec<_>) = forms(schema)
            .into_iter()
            .filter(|form| form["type"] == "object" || form["items"]["type"] == "object")
            .partition(|table| table["title"] == DISTRIBUTION);
        self.distribution = self.distribution.take().or(laws.first().copied().cloned());
        let inside: Vec<Value> = tables.iter().filter_map(|table| table.get("properties").cloned()).collect();
        let same = self.tables.iter().find(|(_, earlier)| !inside.is_empty() && *earlier == inside);
        let like = same.map(|(earlier, _)| earlier.clone());
        self.keys.push(Key { path: path.clone(), schema: schema.clone(), required, like: like.clone() });
        if like.is_none() {
            self.tables.push((path.clone(), inside));
            let first = self.keys.len();
            tables.iter().for_each(|table| self.table(&format!("{path}."), table));
            // Of several tables, each has a key that chooses it, and none of those is required.
            let choosing =
                self.keys[first..].iter_mut().filter(|key| !key.path[path.len() + 1..].contains('.'));
            choosing.for_each(|key| key.required &= tables.len() == 1);
        }
    }
}

/// Every key, in the schema's order.
pub fn keys() -> Vec<Key> {
    let mut walk = Walk::default();
    walk.table("", &Scratch::new().swarmlab(&["schema"]).expect(0, &[]).json());
    let distribution = walk.distribution.clone().unwrap();
    walk.table(&format!("{DISTRIBUTION}."), &distribution);
    walk.keys
}
