//! Folders that the release wrote.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use swarmlab::{Cost, PeerRow, Summary, TimelineRow, TitleRow};

use super::{Names, json};
use crate::fixtures::{RELEASE, assert_keeps, copied, files_in};
use crate::report::charts;

/// A stored value, and that value read as a `T` and written again.
fn reread<T: Serialize + DeserializeOwned>(stored: &Value) -> (Value, Value) {
    (stored.clone(), json!(serde_json::from_value::<T>(stored.clone()).unwrap()))
}

/// Likewise for a table's rows, as objects of their cells. An empty cell is left out.
fn reread_rows<T: Serialize + DeserializeOwned>(table: &str) -> (Value, Value) {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in csv::Reader::from_reader(table.as_bytes()).deserialize::<T>() {
        writer.serialize(row.unwrap()).unwrap();
    }
    let cells = |table: &[u8]| {
        let mut rows = Map::new();
        for row in csv::Reader::from_reader(table).deserialize::<BTreeMap<String, String>>() {
            let mut row = row.unwrap();
            row.retain(|_, cell| !cell.is_empty());
            rows.insert(rows.len().to_string(), json!(row));
        }
        Value::Object(rows)
    };
    (cells(table.as_bytes()), cells(&writer.into_inner().unwrap()))
}

/// Each stored file that the library has a type for, as it is and as it reads.
fn stored_and_read() -> Vec<(String, (Value, Value))> {
    let scratch = copied(RELEASE);
    let object = |file: &str| json(&scratch.read(file));
    let mut files = Vec::from(
        [
            ("summary.json", reread::<Summary>(&object("run/summary.json"))),
            ("cost.json", reread::<Cost>(&object("run/cost.json"))),
            ("real-clock-cost.json", reread::<Cost>(&object("real-clock-cost.json"))),
            ("timeline.csv", reread_rows::<TimelineRow>(&scratch.read("run/timeline.csv"))),
            ("titles.csv", reread_rows::<TitleRow>(&scratch.read("run/titles.csv"))),
            ("peers.csv", reread_rows::<PeerRow>(&scratch.read("run/peers.csv"))),
        ]
        .map(|(name, both)| (name.to_owned(), both)),
    );
    for name in files_in(&scratch.path("sweep/runs")).into_keys().filter(|name| name.ends_with(".json")) {
        let summary = reread::<Summary>(&object(&format!("sweep/runs/{name}"))["summary"]);
        files.push((name, summary));
    }
    files
}

#[test]
fn stored_results_and_records_read_whole() {
    for (name, (stored, read)) in stored_and_read() {
        assert_keeps(&read, &stored, &name);
    }
}

/// The names of the numbers that `read` has and `stored` lacks.
fn invented(read: &Value, stored: &Value) -> Names {
    let mut names = Names::new();
    for (name, field) in read.as_object().into_iter().flatten() {
        let is_number = field.is_number() || field.as_str().is_some_and(|cell| cell.parse::<f64>().is_ok());
        if is_number && stored[name].is_null() {
            names.insert(name.clone());
        }
        names.extend(invented(field, &stored[name]));
    }
    names
}

#[test]
fn a_figure_that_the_release_did_not_measure_reads_as_absent_and_not_as_zero() {
    let names =
        Names::from_iter(stored_and_read().iter().flat_map(|(_, (stored, read))| invented(read, stored)));
    assert!(names.is_empty(), "these must be `MeasuredCount`s or `Option`s: {names:?}");
}

#[test]
fn the_jobs_of_a_sweeps_records_count_as_done() {
    let scratch = copied(RELEASE);
    let before = files_in(&scratch.path("sweep/runs"));
    let keys = Vec::from_iter(before.keys().filter_map(|name| name.strip_suffix(".json")));
    assert_eq!(keys.len(), 12);
    for key in keys {
        scratch.swarmlab(&["job", "sweep", key]).expect(0, &[]);
    }
    assert!(files_in(&scratch.path("sweep/runs")) == before);
}

#[test]
fn a_report_shows_the_stored_figures_and_changes_no_file() {
    let scratch = copied(RELEASE);
    let findings = json(&scratch.read("sweep/experiment.json"));
    for (folder, figure) in [
        ("run", &json(&scratch.read("run/summary.json"))["views"]),
        ("sweep", &findings["cells"][0]["metrics"]["offload"]["low"]),
    ] {
        let before = files_in(&scratch.path(folder));
        scratch.swarmlab(&["report", folder]).expect(0, &[]);
        let mut after = files_in(&scratch.path(folder));
        let page = String::from_utf8(after.remove("report.html").unwrap()).unwrap();
        assert!(page.contains(&figure.to_string()), "{folder} does not show {figure}");
        assert!(after == before, "{folder}");
    }
}

#[test]
fn a_report_draws_no_figure_that_the_release_did_not_measure() {
    let scratch = copied(RELEASE);
    scratch.swarmlab(&["report", "run"]).expect(0, &[]);
    let page = scratch.read("run/report.html");
    assert_eq!(page.matches("<dd>not measured</dd>").count(), 2);
    let charts = json!(charts(&page)).to_string();
    assert!(charts.contains("no holder known"));
    for figure in ["saving", "that failed", "origin sent", "unreachable", "own link"] {
        assert!(!charts.contains(figure), "{figure}");
    }
}
