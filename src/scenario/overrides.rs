//! `--set KEY=VALUE`.

use std::fmt;
use std::path::Path;

use toml::{Table, Value};

use crate::formats::check_nesting;
use crate::model::InputError;

/// Keys of which a table has at most one side. Setting one drops those of the other sides.
const ALTERNATIVES: &[&[&[&str]]] = &[
    &[&["idle"], &["rate"], &["slot"], &["life_cycle"], &["trace"]],
    &[&["top_views"], &["total_views"]],
    &[&["kind"], &["file"]],
    &[&["trace"], &["online", "offline"], &["replace"], &["arrivals"]],
    &[&["zipf"], &["stretched"]],
    &[&["drift"], &["rise_and_fall"]],
    &[&["titles"], &["live"]],
    &[&["latency"], &["rtt"]],
    &[&["length"], &["size"]],
    &[&["bitrate"], &["ladder"]],
    &[&["share"], &["count"]],
    &[&["mean"], &["median"]],
    &[&["per_gb"], &["per_mbps"]],
    &[
        &["uniform"],
        &["exponential"],
        &["lognormal"],
        &["weibull"],
        &["pareto"],
        &["choice", "weights"],
        &["matrix"],
        &["graph"],
        &["distance"],
        &["hops"],
        &["log"],
    ],
];

/// Whether a key's text is a path.
pub fn is_path(key: &str) -> bool {
    ["trace", "file", "matrix", "graph", "log", "manifest"].contains(&key)
}

#[derive(Clone, Debug)]
pub struct Override {
    pub key: Vec<String>,
    /// `None` removes the key.
    value: Option<Value>,
    written: String,
    /// How much of the key named a plain value, which had to become a table.
    replaced: Option<usize>,
}

impl Override {
    pub fn parse(key: &str, value: &str) -> Result<Self, InputError> {
        let written = format!("--set {key}={value}");
        let fault = |message: String, remedy: &str| InputError::new(message, remedy).in_source(&written);
        let steps = toml_edit::Key::parse(key.trim()).map_err(|_| {
            fault(format!("`{key}` is not a key"), "join names with dots, as in peers.home.cache")
        })?;
        let key: Vec<String> = steps.iter().map(|step| step.get().to_owned()).collect();
        let text = value.trim();
        if text.starts_with(['{', '[']) {
            check_nesting(text).map_err(|error| fault(error.message().to_owned(), error.remedy()))?;
        }
        let mut value = match text.parse::<Value>() {
            _ if text.is_empty() => None,
            Ok(value) if !value.is_datetime() => Some(value),
            Err(error) if text.starts_with(['{', '[', '"']) => {
                return Err(fault(
                    error.message().to_owned(),
                    "write the value as TOML, with its quantities in quotes",
                ));
            }
            _ => Some(Value::from(text)),
        };
        if let Some(value) = &mut value
            && let Some(name) = key.last()
        {
            anchor_paths(name, value, Path::new(""));
        }
        Ok(Self { key, value, written, replaced: None })
    }

    /// Whether this put a table in the place of the plain value at `key`.
    pub fn replaces(&self, key: &[String]) -> bool {
        self.replaced.is_some_and(|depth| self.key[..depth] == *key)
    }

    /// Makes the change. Returns a warning if it looks like a slip.
    pub fn apply(&mut self, table: &mut Table) -> Result<Option<String>, InputError> {
        let new_group = match &self.key[..] {
            [peers, group, _, ..]
                if peers == "peers" && table.get(peers).is_some_and(|all| all.get(group).is_none()) =>
            {
                Some(format!("`{self}` adds a new peer group, `{group}`"))
            }
            [edges, edge, _, ..]
                if edges == "edges" && table.get(edges).is_some_and(|all| all.get(edge).is_none()) =>
            {
                Some(format!("`{self}` adds another edge, `{edge}`"))
            }
            _ => None,
        };
        let mut root = Value::Table(std::mem::take(table));
        let at = |depth: usize| self.key[..depth].iter().try_fold(&root, |place, step| place.get(step));
        self.replaced = (1..self.key.len())
            .find(|&depth| at(depth).is_some_and(|value| !value.is_table() && !value.is_array()));
        let outcome = self.apply_at(&mut root, 0);
        if let Value::Table(changed) = root {
            *table = changed;
        }
        outcome.map(|()| new_group)
    }

    fn apply_at(&self, place: &mut Value, depth: usize) -> Result<(), InputError> {
        let step = &self.key[depth];
        let last = depth + 1 == self.key.len();
        let fault = |message: String, remedy: String| Err(InputError::new(message, remedy).in_source(self));
        let missing = || {
            fault(
                format!("there is no `{}` to remove", self.key.join(".")),
                "give a value after `=`".to_owned(),
            )
        };
        let is_trace = depth > 0 && self.key[depth - 1] == "trace";
        let next = match place {
            Value::Array(items) if !is_trace => {
                let Some(position) = step.parse().ok().filter(|&position: &usize| position < items.len())
                else {
                    let remedy = format!("it has {} items, numbered from 0", items.len());
                    return fault(format!("`{}` has no item `{step}`", self.key[..depth].join(".")), remedy);
                };
                if last && self.value.is_none() {
                    items.remove(position);
                    return Ok(());
                }
                &mut items[position]
            }
            Value::Table(table) if self.value.is_none() => match table.get_mut(step) {
                Some(next) if !last => next,
                _ => return table.remove(step).map_or_else(missing, |_| Ok(())),
            },
            Value::Table(table) => {
                // The names of peer groups, sites and edges are the user's own, and exclude nothing.
                if ["peers", "sites", "edges"].iter().all(|&named| self.key[..depth] != [named]) {
                    drop_alternatives(table, step);
                }
                table.entry(step).or_insert_with(|| Table::new().into())
            }
            plain => {
                *plain = Table::from_iter(is_trace.then(|| ("file".to_owned(), plain.clone()))).into();
                return self.apply_at(plain, depth);
            }
        };
        match &self.value {
            Some(value) if last => next.clone_from(value),
            _ => self.apply_at(next, depth + 1)?,
        }
        Ok(())
    }
}

impl fmt::Display for Override {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.written)
    }
}

fn drop_alternatives(table: &mut Table, key: &str) {
    for sides in ALTERNATIVES.iter().filter(|sides| sides.iter().any(|side| side.contains(&key))) {
        let others = sides.iter().filter(|side| !side.contains(&key));
        for other in others.flat_map(|side| side.iter()) {
            table.remove(*other);
        }
    }
}

/// Makes every path under a key absolute, so that it means the same wherever the scenario is saved.
pub fn anchor_paths(key: &str, value: &mut Value, folder: &Path) {
    match value {
        Value::String(path) if is_path(key) => {
            if let Ok(absolute) = std::path::absolute(folder.join(&path)) {
                *path = absolute.to_string_lossy().into_owned();
            }
        }
        Value::Array(paths) if is_path(key) => {
            for path in paths {
                anchor_paths(key, path, folder);
            }
        }
        Value::Table(table) => {
            for (key, value) in table.iter_mut() {
                anchor_paths(key, value, folder);
            }
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_is_set_removed_or_put_in_the_place_of_its_alternatives() {
        for (before, key, value, after) in [
            ("a = 1", "peers.home.cache", "2 GB", "a = 1\npeers.home.cache = '2 GB'"),
            (
                "demand = { idle = 1, watch = 1 }",
                "demand.rate",
                "1/s",
                "demand = { watch = 1, rate = '1/s' }",
            ),
            ("network.latency = 1", "network.rtt.exponential", "5 ms", "network.rtt.exponential = '5 ms'"),
            ("churn = 'none'", "churn.online", "1 h", "churn.online = '1 h'"),
            ("trace = '/a.csv'", "trace.columns.time", "1", "trace = { file = '/a.csv', columns.time = 1 }"),
            ("events = [{ share = 0.3 }]", "events.0.count", "5", "events = [{ count = 5 }]"),
            ("events = [1, 2]\norigin.uplink = 1", "origin", "", "events = [1, 2]"),
            ("events = [1, 2]", "events.0", "", "events = [2]"),
            ("peers.idle.count = 1", "peers.rate.count", "2", "peers = { idle.count = 1, rate.count = 2 }"),
        ] {
            let mut table = before.parse().unwrap();
            Override::parse(key, value).unwrap().apply(&mut table).unwrap();
            assert_eq!(table, after.parse().unwrap(), "{key}");
        }
    }
}
