//! What a scenario says about its trace.

use std::path::PathBuf;

use schemars::{JsonSchema, Schema, json_schema};
use serde::{Deserialize, Deserializer, Serialize};

use super::span::TraceSpan;
use crate::formats::columns::Column;
use crate::formats::dates::DateOrder;
use crate::formats::lines::CodePage;
use crate::formats::logs::fields::{FieldNames, LogField};
use crate::formats::logs::{LogDialect, TraceFormat};
use crate::formats::number::Decimal;
use crate::formats::path_or_table::path_or_table;
use crate::formats::separator::Separator;
use crate::formats::unit::TimeUnit;
use crate::formats::unpack::unreadable;
use crate::formats::views::TitlePattern;
use crate::model::{InputError, Period};

/// An access log, or a table of views or of requests.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(remote = "Self", deny_unknown_fields)]
#[schemars(rename = "RequestSource", transform = or_paths)]
pub struct RequestSource {
    /// The trace: a file, a folder of files, or a list of either, in any order.
    pub file: TraceFiles,
    /// How it is written; found from each file's first lines by default.
    pub format: Option<TraceFormat>,
    /// Which column or field is which, where their names do not say.
    pub columns: Option<RequestColumns>,
    /// The part of the trace that is used; all of it by default.
    pub span: Option<TraceSpan>,
    /// Whether requests are grouped into views; by default if a log has video, or a table has segments.
    pub group: Option<bool>,
    /// Where a path names its title, such as "/*/vod/{title}". Requests that do not match are left out.
    pub title: Option<TitlePattern>,
    /// A viewer that asks nothing of a title for this long has ended its view; 5 min by default.
    pub gap: Option<Period>,
    /// How long the log's segments play; found from CMCD or from the pace of requests by default.
    pub segment: Option<Period>,
    /// Whether the log's titles are live; found for each title by default.
    pub live: Option<bool>,
    /// Whether each view begins where it did in the log, is capped at its bitrate there, and fetches no further
    /// past its end; true by default.
    pub as_logged: Option<bool>,
    /// The unit of times that are plain numbers; by default the header's, or else seconds.
    pub time_unit: Option<TimeUnit>,
    /// The order in dates such as 03/04/2026, where no date in the file shows it.
    pub date_order: Option<DateOrder>,
    /// What stands between cells; found from the first rows by default.
    pub separator: Option<Separator>,
    /// The decimal mark, where no number in the file shows it.
    pub decimal: Option<Decimal>,
    /// The code page of names that are not UTF-8, such as "gbk"; Windows-1252 by default.
    pub encoding: Option<CodePage>,
}

path_or_table!(RequestSource);

fn or_paths(schema: &mut Schema) {
    let description = schema.remove("description").unwrap_or_default();
    let list = json_schema!({ "type": "array", "items": { "type": "string" }, "minItems": 1 });
    *schema = json_schema!({ "description": description, "anyOf": [{ "type": "string" }, list, schema] });
}

/// The columns of a request trace, each by name or by number from 1. A log's fields go by name only.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct RequestColumns {
    /// When the view begins, or the request is made.
    pub time: Option<Column>,
    /// Its date, if `time` is only a time of day.
    pub date: Option<Column>,
    /// Who watches.
    pub peer: Option<Column>,
    /// What is watched, or the request's path.
    pub title: Option<Column>,
    /// The share of the title that is played, from 0 to 1 or as a percentage; or a time, if the heading has its unit.
    pub watch: Option<Column>,
    /// A request's user agent.
    pub agent: Option<Column>,
    /// A request's method.
    pub method: Option<Column>,
    /// The HTTP status of its response.
    pub status: Option<Column>,
    /// The bytes of its response.
    pub bytes: Option<Column>,
}

impl RequestColumns {
    /// Those that a log has too, and that were given.
    pub(super) fn of_requests(&self) -> impl Iterator<Item = (LogField, &Column)> {
        let all = [
            (LogField::Time, &self.time),
            (LogField::Date, &self.date),
            (LogField::Client, &self.peer),
            (LogField::Target, &self.title),
            (LogField::Agent, &self.agent),
            (LogField::Method, &self.method),
            (LogField::Status, &self.status),
            (LogField::Bytes, &self.bytes),
        ];
        all.into_iter().filter_map(|(field, column)| Some((field, column.as_ref()?)))
    }

    pub(super) fn field_names(&self) -> FieldNames {
        let mut names = FieldNames::default();
        for (field, column) in self.of_requests() {
            if let Column::Name(name) = column {
                names.choose(field, name);
            }
        }
        names
    }
}

impl RequestSource {
    pub(super) fn log_dialect(&self) -> LogDialect {
        LogDialect {
            names: self.columns.as_ref().map(RequestColumns::field_names).unwrap_or_default(),
            needs_client: true,
            time_unit: self.time_unit,
            date_order: self.date_order,
            encoding: self.encoding,
        }
    }
}

#[derive(Clone, Debug, Serialize, JsonSchema)]
#[serde(untagged)]
pub enum TraceFiles {
    One(PathBuf),
    Several(#[schemars(length(min = 1))] Vec<PathBuf>),
}

impl Default for TraceFiles {
    fn default() -> Self {
        Self::One(PathBuf::new())
    }
}

impl From<&str> for TraceFiles {
    fn from(path: &str) -> Self {
        Self::One(path.into())
    }
}

impl<'de> Deserialize<'de> for TraceFiles {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        serde_untagged::UntaggedEnumVisitor::new()
            .expecting("a path, or a list of paths")
            .string(|path| Ok(path.into()))
            .seq(|paths| match paths.deserialize::<Vec<PathBuf>>()? {
                paths if paths.is_empty() => Err(serde::de::Error::invalid_length(0, &"at least one path")),
                paths => Ok(Self::Several(paths)),
            })
            .deserialize(deserializer)
    }
}

impl TraceFiles {
    /// The paths as they were given, of which there is at least one.
    pub fn named(&self) -> &[PathBuf] {
        match self {
            Self::One(path) => std::slice::from_ref(path),
            Self::Several(paths) => paths,
        }
    }

    /// The files, with those of each folder in its place. Hidden files and inner folders are passed over.
    pub(super) fn list(&self) -> Result<Vec<PathBuf>, InputError> {
        let mut files = Vec::new();
        for path in self.named() {
            if !path.is_dir() {
                files.push(path.clone());
                continue;
            }
            let entries = path.read_dir().and_then(Iterator::collect::<Result<Vec<_>, _>>);
            let entries = entries.map_err(|error| unreadable(path, &error))?;
            let shown =
                entries.iter().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
            let mut inside: Vec<PathBuf> =
                shown.map(|entry| entry.path()).filter(|path| path.is_file()).collect();
            if inside.is_empty() {
                let error =
                    InputError::new("the folder has no files", "name the folder that the logs are in");
                return Err(error.in_source(path.display()));
            }
            inside.sort();
            files.extend(inside);
        }
        Ok(files)
    }
}
