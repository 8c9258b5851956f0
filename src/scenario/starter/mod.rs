//! A first scenario from an operator's own files: a log, a manifest or both.

mod sections;
mod text;

use std::path::{Path, PathBuf};

use toml::{Table, Value};

use self::sections::{Measurements, ReadLog};
use super::overrides::Override;
use crate::formats::{self, Facts, Loaded, Manifest, RequestSource};
use crate::model::{InputError, Time, read_settings};

/// Of a log with more views only the busiest hour is run, so that a first answer comes in minutes.
const MOST_VIEWS: usize = 50_000;
/// Of a longer one only the busiest day is run. As a rule it has a stray time.
const LONGEST: Time = Time::from_secs(32 * 86_400);

/// A scenario's text, and what its files hold.
pub struct Starter {
    pub text: String,
    pub inputs: Vec<Facts>,
}

impl Starter {
    /// `changes` are the keys and values of `--set`, and `folder` is where the scenario will be.
    pub fn from_files(
        files: &[PathBuf],
        changes: &[(String, String)],
        folder: &Path,
    ) -> Result<Self, InputError> {
        let (manifests, logs): (Vec<&PathBuf>, Vec<&PathBuf>) =
            files.iter().partition(|file| formats::is_manifest(file));
        if let [first, second, ..] = manifests[..] {
            let message = format!("{} and {} are both manifests", first.display(), second.display());
            return Err(InputError::new(
                message,
                "give one, such as the master playlist; it stands for every title",
            ));
        }
        let manifest = manifests.first().map(|path| formats::read_manifest(path)).transpose()?;
        let log = match changes {
            [(key, _), ..] if logs.is_empty() => Err(not_of_a_log(key))?,
            _ if logs.is_empty() => None,
            _ => {
                Some(read_log(&logs, changes, manifest.as_ref().and_then(|read| read.value.block()), folder)?)
            }
        };
        let manifest_key = manifests.first().map(|path| as_written(path, folder)).transpose()?;
        let stated: Option<(&Manifest, Value)> = manifest.as_ref().map(|read| &read.value).zip(manifest_key);
        let text = Measurements { log: log.as_ref(), manifest: stated }.write();
        let inputs = log.map(|log| log.facts).into_iter().chain(manifest.map(|read| read.facts)).collect();
        Ok(Self { text, inputs })
    }
}

fn not_of_a_log(key: &str) -> InputError {
    let remedy = "here `--set` only says how to read a log, as in demand.trace.segment='4 s'; edit the rest in the file";
    InputError::new(format!("`{key}` cannot be set"), remedy)
}

/// `segment` is the length that a manifest gives.
fn read_log(
    files: &[&PathBuf],
    changes: &[(String, String)],
    segment: Option<Time>,
    folder: &Path,
) -> Result<ReadLog, InputError> {
    let mut keys = Table::new();
    for (key, value) in changes {
        let own = key.trim().strip_prefix("demand.trace.").filter(|&own| own != "file");
        Override::parse(own.ok_or_else(|| not_of_a_log(key))?, value)?.apply(&mut keys)?;
    }
    let read = |keys: &Table| {
        let paths = files.iter().map(|file| file.to_string_lossy().into_owned().into());
        let source: RequestSource = read_settings(trace_key(paths.collect(), keys))
            .map_err(|invalid| InputError::new(invalid.message, invalid.remedy).in_source("--set"))?;
        formats::read_requests(&source).map_err(|error| {
            let names_a_key = error.remedy().contains('`') || error.message().contains("`columns");
            if names_a_key {
                error.with_hint("here a key is given as --set demand.trace.KEY=VALUE")
            } else {
                error
            }
        })
    };
    let paths = files.iter().map(|file| as_written(file, folder)).collect::<Result<_, _>>()?;
    let mut loaded = read(&keys)?;
    let whole = &loaded.value;
    let part = match keys.get("span") {
        None if whole.rows.len() > MOST_VIEWS => Some(("1 h", format!("has {} views", whole.rows.len()))),
        None if whole.end > LONGEST => Some(("1 d", format!("is {} long", whole.end.rounded()))),
        _ => None,
    };
    let given = keys.len();
    if let Some((length, _)) = part {
        keys.insert("span".to_owned(), Table::from_iter([("busiest".to_owned(), length.into())]).into());
    }
    if let Some(segment) =
        segment.filter(|_| whole.video.as_ref().is_some_and(|video| video.is_segment_unclear))
    {
        keys.insert("segment".to_owned(), segment.to_string().into());
    }
    if keys.len() > given {
        loaded = read(&keys)?;
    }
    let Loaded { value: trace, mut facts } = loaded;
    let picked =
        part.map(|(length, reason)| format!("the whole log {reason}, so only its busiest {length} is run"));
    facts.warnings.extend(picked.clone());
    Ok(ReadLog { key: trace_key(paths, &keys), trace, facts, picked })
}

/// `demand.trace` in its shortest form.
fn trace_key(mut paths: Vec<Value>, keys: &Table) -> Value {
    let file = if paths.len() == 1 { paths.remove(0) } else { paths.into() };
    if keys.is_empty() {
        file
    } else {
        Table::from_iter([("file".to_owned(), file)].into_iter().chain(keys.clone())).into()
    }
}

/// A path as a scenario in `folder` names it: from there if it lies below, so that the two can move together.
fn as_written(path: &Path, folder: &Path) -> Result<Value, InputError> {
    let refuse = |message: &str, remedy: &str| InputError::new(message, remedy).in_source(path.display());
    if !path.is_file() && !path.is_dir() {
        return Err(refuse("a scenario cannot read this a second time", "save it as a file first"));
    }
    let absolute =
        |path: &Path| std::path::absolute(Path::new(".").join(path)).unwrap_or_else(|_| path.to_owned());
    let whole = absolute(path);
    let written = whole.strip_prefix(absolute(folder)).unwrap_or(&whole).to_str();
    let written =
        written.ok_or_else(|| refuse("a scenario cannot hold this path, which is not UTF-8", "rename it"))?;
    Ok(if written.is_empty() { "." } else { written }.into())
}
