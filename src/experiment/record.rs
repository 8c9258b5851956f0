//! What is kept of a finished run.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::metric::{Band, ORIGIN_LOAD};
use super::version::MODEL;
use crate::metrics::{Summary, Tally, Trouble};
use crate::run::{Results, trouble};

/// It has every rank, so that a claim about a new band needs no new runs.
#[derive(Serialize, Deserialize)]
pub struct RunRecord {
    pub model: u32,
    summary: Summary,
    warnings: Vec<String>,
    by_rank: BTreeMap<u32, Tally>,
    by_first_rank: BTreeMap<u32, Tally>,
}

/// A run's numbers under dotted names. `None` means that there was nothing to measure.
#[derive(Clone)]
pub struct RunMetrics {
    pub values: IndexMap<String, Option<f64>>,
    pub warnings: Vec<String>,
    pub trouble: Vec<Trouble>,
}

impl From<Results> for RunRecord {
    fn from(results: Results) -> Self {
        let (summary, warnings) = (results.summary().clone(), results.warnings().to_vec());
        Self {
            model: MODEL,
            summary,
            warnings,
            by_rank: results.by_rank,
            by_first_rank: results.by_first_rank,
        }
    }
}

impl RunRecord {
    pub fn metrics(self, bands: &[Band]) -> RunMetrics {
        let mut values = IndexMap::new();
        flatten("", &json!(self.summary), &mut values);
        values.retain(|name, _| !["format", "seed"].contains(&name.as_str()));
        values.insert(ORIGIN_LOAD.to_owned(), origin_load(&self.summary));
        for band in bands {
            let tallies = if band.at_start { &self.by_first_rank } else { &self.by_rank };
            let mut sum = Tally::default();
            for (_, tally) in tallies.range(band.ranks.clone()) {
                sum.add(tally);
            }
            flatten(&band.name, &json!(sum.figures()), &mut values);
        }
        let warnings = trouble::other_warnings(&self.warnings, &self.summary);
        RunMetrics { values, warnings, trouble: self.summary.troubles() }
    }
}

/// The bytes from the origin or pushed, for each byte wanted. A missed block counts as one from the
/// origin: otherwise missing would pay, and a swarm with no origin would have nothing to compare.
fn origin_load(Summary { blocks, bytes, .. }: &Summary) -> Option<f64> {
    let missed = (blocks.wanted > 0).then(|| blocks.missed as f64 / blocks.wanted as f64)?;
    let delivered = (bytes.own + bytes.peers + bytes.origin).max(1) as f64;
    Some(missed + (1.0 - missed) * (bytes.origin + bytes.pushed) as f64 / delivered)
}

fn flatten(name: &str, value: &Value, values: &mut IndexMap<String, Option<f64>>) {
    match value {
        Value::Object(fields) => {
            let dot = if name.is_empty() { "" } else { "." };
            for (field, value) in fields {
                flatten(&format!("{name}{dot}{field}"), value, values);
            }
        }
        Value::Number(_) | Value::Null => {
            values.insert(name.to_owned(), value.as_f64());
        }
        Value::Array(items) => {
            for (position, item) in items.iter().enumerate() {
                flatten(&format!("{name}.{position}"), item, values);
            }
        }
        Value::Bool(_) | Value::String(_) => {}
    }
}
