//! `catalog.manifest`: what it states takes the place of the catalog's other keys.

use super::file::ScenarioFile;
use super::inputs::{InputReader, ResolveError};
use crate::formats::{self, Manifest};
use crate::model::{BlockLength, CatalogSettings, Count, Distribution, Invalid, Live, StatedTitle, Time};

/// A live manifest does not say how long its programme is.
const LIVE_LENGTH: Time = Time::from_secs(2 * 3_600);

/// Reads the manifest, if there is one. `written` is the scenario as its author wrote it.
pub fn resolve(
    file: &mut ScenarioFile,
    written: &toml::Table,
    reader: &mut InputReader,
) -> Result<Option<StatedTitle>, ResolveError> {
    let catalog = &mut file.catalog;
    let Some(path) = catalog.manifest.clone() else { return Ok(None) };
    let has_block = written.get("catalog").is_some_and(|catalog| catalog.get("block").is_some());
    let mut loaded = InputReader::load("manifest", &path, || formats::read_manifest(&path))?;
    let manifest = &loaded.value;
    check_complete(manifest, catalog, file.demand.trace.is_some(), &loaded.facts.contents())
        .map_err(|invalid| invalid.under("manifest"))?;

    let warnings = &mut loaded.facts.warnings;
    warnings.extend(drop_replaced_keys(manifest, catalog, has_block));
    if manifest.block().is_none() {
        let cause = match &manifest.missing_playlist {
            Some(playlist) => format!("its media playlists, such as {playlist}, are missing"),
            None => "it does not list its segments".to_owned(),
        };
        warnings.push(format!("{cause}, so the title is cut as the scenario's `[catalog]` says"));
    }
    if catalog.titles.is_none() && catalog.live.is_none() && file.demand.trace.is_none() {
        if manifest.is_live {
            catalog.live = Some(Live { past: manifest.window.unwrap_or_default(), window: None });
        } else {
            catalog.titles = Some(Count(1));
        }
    }
    if let Some(live) = &mut catalog.live {
        live.window = live.window.or(manifest.window);
    }
    let mut stated = manifest.stated();
    if manifest.is_live && catalog.live.is_none() {
        warnings.push(
            "it is live, but plays on demand here; for a live channel give `live` in place of `titles`"
                .to_owned(),
        );
    }
    if manifest.is_live && catalog.length.is_none() && catalog.size.is_none() {
        if catalog.live.is_some() {
            catalog.length = Some(Distribution::Fixed(LIVE_LENGTH));
        } else {
            stated = StatedTitle {
                ladder: manifest.rungs.clone(),
                block_times: manifest.durations.clone(),
                ..stated
            };
        }
    }
    reader.facts.push(loaded.facts);
    Ok(Some(stated))
}

/// What the manifest leaves open, the scenario must say, or else its trace, which is checked later.
fn check_complete(
    manifest: &Manifest,
    catalog: &CatalogSettings,
    has_trace: bool,
    contents: &str,
) -> Result<(), Invalid> {
    if has_trace {
        return Ok(());
    }
    if manifest.rungs.is_empty() && catalog.bitrate.is_none() && catalog.ladder.is_none() {
        let remedy =
            "give its master playlist, put its segments beside it, or add `bitrate` or `ladder` here";
        return Err(Invalid::new(format!("the playlist gives no bitrate, but only: {contents}"), remedy));
    }
    if manifest.length.is_some() || manifest.is_live || catalog.length.is_some() || catalog.size.is_some() {
        return Ok(());
    }
    let keys = "add `length` and `block` here";
    Err(match &manifest.missing_playlist {
        Some(playlist) => Invalid::new(
            format!("the media playlist {playlist} is missing, so the manifest gives only the {contents}"),
            format!(
                "save the media playlists beside it, under relative paths, since no URL is opened; or {keys}"
            ),
        ),
        None => Invalid::new("the manifest does not say how long the title plays", keys),
    })
}

/// Returns a warning that names those of them that were given.
fn drop_replaced_keys(manifest: &Manifest, catalog: &mut CatalogSettings, has_block: bool) -> Option<String> {
    let mut replaced = Vec::new();
    if !manifest.rungs.is_empty() {
        replaced.extend(catalog.bitrate.take().map(|_| "bitrate"));
        replaced.extend(catalog.ladder.take().map(|_| "ladder"));
    }
    if manifest.length.is_some() {
        replaced.extend(catalog.length.take().map(|_| "length"));
        replaced.extend(catalog.size.take().map(|_| "size"));
    }
    if let Some(block) = manifest.block() {
        let block = Distribution::Fixed(BlockLength::Playing(block));
        if std::mem::replace(&mut catalog.block, block.clone()) != block && has_block {
            replaced.push("block");
        }
    }
    let keys: Vec<String> = replaced.iter().map(|key| format!("`catalog.{key}`")).collect();
    (!keys.is_empty()).then(|| format!("what it states takes the place of {}", keys.join(", ")))
}
