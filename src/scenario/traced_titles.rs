//! What a log shows of its titles stands in for what `[catalog]` leaves out.

use crate::formats::{ObservedVideo, RequestTrace, TitleExtent};
use crate::model::{BlockLength, CatalogSettings, Distribution, Rate, StatedTitle, Time};

/// A channel that only the log shows to be live has been on for so long when the run begins.
const USUAL_PAST: Time = Time::from_secs(600);
/// A channel goes on for so long after the run, so that no view reaches its end.
const LIVE_MARGIN: Time = Time::from_secs(60);

/// What is known of each title of a trace. `stated` is the manifest's title, if there is one, and
/// `written` the scenario as its author wrote it.
pub fn resolve(
    catalog: &mut CatalogSettings,
    written: &toml::Table,
    stated: Vec<StatedTitle>,
    trace: &RequestTrace,
    duration: Time,
) -> Vec<StatedTitle> {
    let manifest = stated.first().cloned().unwrap_or_default();
    if let Some(video) = &trace.video {
        let has_block = written.get("catalog").is_some_and(|catalog| catalog.get("block").is_some());
        fill_catalog(catalog, has_block, &manifest, video);
    }
    if catalog.live.is_some() {
        catalog.length = None;
    }
    titles(catalog, &manifest, trace, duration).unwrap_or(stated)
}

/// Takes the ladder and the segment's length from the log, where the scenario and its manifest give none.
fn fill_catalog(
    catalog: &mut CatalogSettings,
    has_block: bool,
    manifest: &StatedTitle,
    video: &ObservedVideo,
) {
    if catalog.bitrate.is_none()
        && catalog.ladder.is_none()
        && manifest.ladder.is_empty()
        && !video.ladder.is_empty()
    {
        catalog.ladder = Some(video.ladder.clone());
    }
    if let Some(segment) =
        video.segment.filter(|_| !has_block && manifest.block.is_none() && manifest.block_times.is_empty())
    {
        catalog.block = Distribution::Fixed(BlockLength::Playing(segment));
    }
}

/// Each title of a trace, or `None` if they are all as the catalog and the `manifest` say.
fn titles(
    catalog: &CatalogSettings,
    manifest: &StatedTitle,
    trace: &RequestTrace,
    duration: Time,
) -> Option<Vec<StatedTitle>> {
    let with_length = |length: Time| {
        let block = manifest.block.or(manifest.block_times.first().copied());
        StatedTitle { length: Some(length), block, block_times: Vec::new(), ..manifest.clone() }
    };
    let channel =
        |past: Time| StatedTitle { on_air: Some(past), ..with_length(past + duration + LIVE_MARGIN) };
    if let Some(live) = catalog.live {
        return Some(vec![channel(live.past)]);
    }
    let extents = &trace.video.as_ref()?.extents;
    if catalog.length.is_some() || catalog.size.is_some() {
        return None;
    }
    let length = |extent: &TitleExtent| match *extent {
        TitleExtent::Length(length) => Some(length),
        TitleExtent::Bytes(size) => {
            Some(top_bitrate(catalog, manifest)?.time_for(size).max(Time::from_millis(1)))
        }
        TitleExtent::Unknown | TitleExtent::Live => None,
    };
    let mut known: Vec<Time> = extents.iter().filter_map(length).collect();
    known.sort_unstable();
    let usual = known.get(known.len() / 2).copied();
    let title = |extent: &TitleExtent| match (extent, manifest.playing_time()) {
        (TitleExtent::Live, _) => channel(USUAL_PAST),
        // A manifest is that of one title, and the log may show that others are longer.
        (_, Some(stated)) => length(extent)
            .filter(|&seen| seen > stated.scaled(1.1))
            .map_or_else(|| manifest.clone(), with_length),
        (_, None) => length(extent).or(usual).map_or_else(|| manifest.clone(), with_length),
    };
    Some(extents.iter().map(title).collect())
}

fn top_bitrate(catalog: &CatalogSettings, manifest: &StatedTitle) -> Option<Rate> {
    let stated = manifest.ladder.iter().map(|rung| rung.bitrate);
    let written =
        catalog.ladder.iter().flatten().copied().chain(catalog.bitrate.as_ref().map(Distribution::typical));
    stated.chain(written).max_by(|a, b| a.bits_per_sec().total_cmp(&b.bits_per_sec()))
}
