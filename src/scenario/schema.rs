//! The JSON Schema of scenario files, for editors.

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, Transform};
use serde_json::{Value, json};

use super::ScenarioFile;
use crate::cache::Policies;

/// Every key with its description and default. It is draft 7 without references, which editors read best.
pub fn schema(policies: &Policies) -> Schema {
    let mut generator =
        SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true).into_generator();
    let mut schema = generator.root_schema_for::<ScenarioFile>();
    let cache = schema.pointer_mut("/properties/cache").expect("a scenario has a `cache` table");
    cache["additionalProperties"] = false.into();
    cache["properties"]["policy"]["oneOf"] =
        policies.list().map(|(name, about)| json!({ "const": name, "description": about })).collect();
    for (name, mut settings) in policies.schemas(&mut generator) {
        settings.insert("description".to_owned(), format!("The settings of `{name}`.").into());
        cache["properties"][name] = settings.into();
    }
    RecursiveTransform(without_null).transform(&mut schema);
    RecursiveTransform(for_editors).transform(&mut schema);
    schema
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
    if let Some(Value::String(description)) = schema.get_mut("description") {
        *description = description.replace('\n', " ");
    }
}
