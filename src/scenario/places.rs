//! The key `at`, which names a row of a matrix or a node of a graph.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer, Serialize};

use crate::model::{Count, Invalid, one_of, reread};

/// A place's label, or its number from 1 in the file's order.
#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum PlaceName {
    Label(String),
    Number(Count),
}

impl<'de> Deserialize<'de> for PlaceName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(deserializer)? {
            toml::Value::String(label) => Ok(Self::Label(label)),
            toml::Value::Integer(0) => {
                Err(Invalid::new("places are numbered from 1", "write 1 for the first").into_serde())
            }
            value => reread(value).map(Self::Number),
        }
    }
}

impl PlaceName {
    /// Its row, from 0, in a table of so many `places`, which has a label for each or for none.
    pub fn find(&self, places: usize, labels: &[String]) -> Result<usize, Invalid> {
        match self {
            Self::Label(label) => by_label(label, places, labels),
            Self::Number(number) => by_number(number.get(), places, labels),
        }
    }
}

fn by_label(label: &str, places: usize, labels: &[String]) -> Result<usize, Invalid> {
    if labels.is_empty() {
        let remedy = format!("give a number from 1 to {places}, without quotes");
        return Err(Invalid::new("the network's places have no labels", remedy));
    }
    let rows: Vec<usize> = (0..places).filter(|&row| labels[row] == label).collect();
    match rows[..] {
        [row] => Ok(row),
        [] => Err(Invalid::new(format!("unknown place `{label}`"), nearest_labels(label, labels))),
        [first, second, ..] => Err(Invalid::new(
            format!("{} places have the label `{label}`", rows.len()),
            format!("give the number of one, such as {} or {}", first + 1, second + 1),
        )),
    }
}

fn by_number(number: usize, places: usize, labels: &[String]) -> Result<usize, Invalid> {
    let row = number - 1;
    if labels.iter().position(|label| *label == number.to_string()).is_some_and(|other| other != row) {
        let by_order =
            labels.get(row).map(|label| format!(", or \"{label}\" for place {number} of the file"));
        return Err(Invalid::new(
            format!("{number} is also the label of a place, so it is not clear which is meant"),
            format!("write \"{number}\" in quotes for the label{}", by_order.unwrap_or_default()),
        ));
    }
    if number > places {
        let remedy = format!("give a number from 1 to {places}");
        return Err(Invalid::new(format!("there is no place {number}"), remedy));
    }
    Ok(row)
}

/// Labels are often long, as in "EU (Paris) eu-west-3", so those that contain the text come first.
fn nearest_labels(wrong: &str, labels: &[String]) -> String {
    let part = wrong.to_lowercase();
    let likeness = |label: &str| {
        let label = label.to_lowercase();
        let words = label.split(|c: char| !c.is_alphanumeric()).chain([label.as_str()]);
        let best = words.map(|word| strsim::jaro_winkler(&part, word)).fold(0.0, f64::max);
        best + f64::from(label.contains(&part))
    };
    let mut ranked: Vec<(f64, &str)> = labels.iter().map(|label| (likeness(label), label.as_str())).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let nearest: Vec<&str> = ranked.iter().take(3).map(|&(_, label)| label).collect();
    if labels.len() == nearest.len() {
        return one_of(wrong, nearest);
    }
    format!("the nearest labels are `{}`", nearest.join("`, `"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn find(at: impl Into<toml::Value>, labels: &[&str]) -> Result<usize, String> {
        let labels: Vec<String> = labels.iter().map(|&label| label.to_owned()).collect();
        let name = PlaceName::deserialize(at.into()).map_err(|error| error.to_string())?;
        name.find(4, &labels).map_err(|invalid| invalid.to_string())
    }

    #[test]
    fn a_place_is_found_by_label_or_number_and_never_by_a_guess() {
        let regions = ["US (Ohio) us-east-2", "EU (Paris) eu-west-3", "None", "None"];
        assert_eq!(find("EU (Paris) eu-west-3", &regions), Ok(1));
        assert_eq!(find(4, &regions), Ok(3));
        assert_eq!(find("2", &["0", "1", "2", "3"]), Ok(2));
        assert_eq!(find(2, &["1", "2", "3", "4"]), Ok(1));
        for (found, phrase) in [
            (find("paris", &regions), "the nearest labels are `EU (Paris) eu-west-3`"),
            (find("Parris", &regions), "the nearest labels are `EU (Paris) eu-west-3`"),
            (find("None", &regions), "such as 3 or 4"),
            (find(5, &regions), "from 1 to 4"),
            (find(0, &regions), "numbered from 1"),
            (find("Paris", &[]), "have no labels"),
            (find(2, &["0", "1", "2", "3"]), "write \"2\" in quotes for the label, or \"1\" for place 2"),
        ] {
            assert!(found.as_ref().is_err_and(|error| error.contains(phrase)), "{found:?}");
        }
    }
}
