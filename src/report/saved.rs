//! Results, read back from their folder.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::metrics::{Cost, EdgeRow, RungRow, SiteRow, StartupRow, Summary, TimelineRow, TitleRow};
use crate::model::InputError;
use crate::run::{EDGE_TIMELINE, Results, SITE_TIMELINE, from_text};
use crate::scenario::{Event, FORMAT};

/// All that a run's page is made of.
pub struct SavedRun<'a> {
    pub(super) summary: Summary,
    pub(super) cost: Cost,
    pub(super) scenario: String,
    pub(super) events: Vec<Event>,
    pub(super) timeline: Cow<'a, [TimelineRow]>,
    pub(super) edge_timeline: Cow<'a, [EdgeRow]>,
    pub(super) site_timeline: Cow<'a, [SiteRow]>,
    pub(super) rungs: Cow<'a, [RungRow]>,
    pub(super) startup: Cow<'a, [StartupRow]>,
    pub(super) titles: Cow<'a, [TitleRow]>,
    /// The bytes that each peer uploaded. Nothing else of a million peers is needed.
    pub(super) uploads: Vec<u64>,
}

impl<'a> SavedRun<'a> {
    pub fn of(results: &'a Results) -> Self {
        Self {
            summary: results.summary().clone(),
            cost: *results.cost(),
            scenario: results.scenario_toml.clone(),
            events: events(&results.scenario_toml).expect("a resolved scenario can be read again"),
            timeline: results.timeline().into(),
            edge_timeline: results.edge_timeline().into(),
            site_timeline: results.site_timeline().into(),
            rungs: results.rungs().into(),
            startup: results.startup.as_slice().into(),
            titles: results.titles().into(),
            uploads: results.peers().iter().map(|row| row.bytes_uploaded).collect(),
        }
    }

    pub fn read(folder: &Path) -> Result<Self, InputError> {
        let summary: Summary = read_json(&folder.join("summary.json"))?;
        let path = folder.join("scenario.toml");
        let scenario = std::fs::read_to_string(&path).map_err(|error| damaged(&path, error))?;
        let mut titles: Vec<TitleRow> = read_csv(&folder.join("titles.csv"))?;
        for row in titles.iter_mut() {
            row.title = from_text(&row.title).to_owned();
        }
        let mut edges: Vec<EdgeRow> =
            if summary.edges.is_empty() { Vec::new() } else { read_csv(&folder.join(EDGE_TIMELINE))? };
        for row in &mut edges {
            row.edge = from_text(&row.edge).to_owned();
        }
        let mut sites: Vec<SiteRow> =
            if summary.sites.is_empty() || summary.warmup_s + summary.measured_s == 0.0 {
                Vec::new()
            } else {
                read_csv(&folder.join(SITE_TIMELINE))?
            };
        for row in &mut sites {
            row.site = from_text(&row.site).to_owned();
        }
        // Older results have no such file.
        let rungs = if summary.rungs.len() > 1 { read_csv(&folder.join("rungs.csv"))? } else { Vec::new() };
        Ok(Self {
            rungs: rungs.into(),
            edge_timeline: edges.into(),
            summary,
            site_timeline: sites.into(),
            cost: read_json(&folder.join("cost.json"))?,
            events: events(&scenario).map_err(|error| damaged(&path, error.message()))?,
            scenario,
            timeline: read_csv(&folder.join("timeline.csv"))?.into(),
            startup: read_csv(&folder.join("startup.csv"))?.into(),
            titles: titles.into(),
            uploads: read_uploads(&folder.join("peers.csv"))?,
        })
    }
}

/// Only the events are read, so that a report needs none of the scenario's input files.
fn events(scenario: &str) -> Result<Vec<Event>, toml::de::Error> {
    #[derive(Deserialize)]
    struct ScenarioEvents {
        #[serde(default)]
        events: Vec<Event>,
    }
    toml::from_str(scenario).map(|ScenarioEvents { events }| events)
}

/// Reads a result file. Its format is looked at first, since a later one may have another shape.
pub fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T, InputError> {
    #[derive(Deserialize)]
    struct Versioned {
        format: Option<u64>,
    }
    let bytes = std::fs::read(path).map_err(|error| damaged(path, error))?;
    if let Ok(Versioned { format: Some(format) }) = serde_json::from_slice(&bytes)
        && format > FORMAT.into()
    {
        let message = format!("these results are format {format}, and this swarmlab reads format {FORMAT}");
        return Err(InputError::new(message, "upgrade swarmlab").in_source(path.display()));
    }
    serde_json::from_slice(&bytes).map_err(|error| damaged(path, error))
}

fn read_csv<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>, InputError> {
    let rows = csv::Reader::from_path(path).and_then(|reader| reader.into_deserialize().collect());
    rows.map_err(|error| damaged(path, error))
}

fn read_uploads(path: &Path) -> Result<Vec<u64>, InputError> {
    const COLUMN: &str = "bytes_uploaded";
    let mut reader = csv::Reader::from_path(path).map_err(|error| damaged(path, error))?;
    let header = reader.headers().map_err(|error| damaged(path, error))?;
    let column = header.iter().position(|name| name == COLUMN);
    let mut uploads = Vec::new();
    let mut row = csv::StringRecord::new();
    while reader.read_record(&mut row).map_err(|error| damaged(path, error))? {
        let bytes = column.and_then(|column| row.get(column)?.parse().ok());
        let line = uploads.len() + 2;
        uploads.push(bytes.ok_or_else(|| damaged(path, format!("line {line} has no count of `{COLUMN}`")))?);
    }
    Ok(uploads)
}

fn damaged(path: &Path, error: impl Display) -> InputError {
    let remedy = "restore the file, or make the results again with the command that saved them";
    InputError::new(format!("cannot read these results: {error}"), remedy).in_source(path.display())
}
