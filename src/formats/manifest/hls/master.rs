//! A master playlist, and which of its variants make the ladder.

use rustc_hash::{FxHashMap, FxHashSet};

use super::line::{AttributeList, PlaylistLine, lines};
use crate::formats::facts::{Facts, counted, quote};
use crate::formats::manifest::codecs::{Codecs, keep_one_codec};
use crate::formats::manifest::document::ManifestText;
use crate::formats::manifest::listing::{self, MOST_RENDITIONS};
use crate::formats::manifest::reference::local_file;
use crate::model::{InputError, Rate};

pub struct HlsVariant<'a> {
    pub uri: &'a str,
    /// Of the URI's line.
    pub offset: usize,
    pub bandwidth: Rate,
    pub average: Option<Rate>,
    codecs: Codecs,
    resolution: Option<&'a str>,
    audio_group: Option<&'a str>,
    is_hdr: bool,
}

pub fn is_master(document: &ManifestText) -> Result<bool, InputError> {
    let tags = ["-X-STREAM-INF", "-X-I-FRAME-STREAM-INF", "-X-MEDIA"];
    Ok(lines(document)?.any(|(_, line)| matches!(line, PlaylistLine::Tag(name, _) if tags.contains(&name))))
}

/// The variants that one viewer switches among, in ascending order.
pub fn read<'a>(document: &'a ManifestText, facts: &mut Facts) -> Result<Vec<HlsVariant<'a>>, InputError> {
    let (mut variants, audio_playlists) = parse(document)?;
    let listed = variants.len();
    variants.retain(|variant| {
        let has_video = variant.resolution.is_some() || variant.codecs.video.is_some();
        has_video || !(variant.codecs.lacks_video || audio_playlists.contains(variant.uri))
    });
    if variants.is_empty() {
        return Err(listing::no_video().in_source(document.path.display()));
    } else if variants.len() < listed {
        facts
            .assumed
            .push(format!("left out: {} with no video", counted(listed - variants.len(), "variant")));
    }
    facts.assumed.extend(keep_one_codec(&mut variants, |variant| variant.codecs.video));
    if variants.iter().any(|variant| variant.is_hdr) && variants.iter().any(|variant| !variant.is_hdr) {
        variants.retain(|variant| !variant.is_hdr);
        facts.assumed.push("viewers play SDR, so HDR variants are no rungs".to_owned());
    }
    facts.assumed.extend(keep_one_audio(&mut variants));
    // Of a variant and its backups, one whose playlist is at hand.
    variants.sort_by_cached_key(|variant| {
        (variant.bandwidth.bits_per_sec() as u64, local_file(document.folder(), variant.uri).is_none())
    });
    let with_backups = variants.len();
    variants.dedup_by_key(|variant| variant.bandwidth);
    if variants.len() < with_backups {
        facts.assumed.push("variants of the same BANDWIDTH are one rung".to_owned());
    }
    if variants.len() > MOST_RENDITIONS {
        return Err(listing::too_many_renditions().in_source(document.path.display()));
    }
    facts.assumed.extend(note_unstated_video(&variants));
    if !audio_playlists.is_empty() {
        let note = "audio has playlists of its own: stated bandwidths include it, and real sizes do not";
        facts.assumed.push(note.to_owned());
    }
    Ok(variants)
}

/// Every variant, and the URIs of the audio renditions.
fn parse(document: &ManifestText) -> Result<(Vec<HlsVariant<'_>>, FxHashSet<&str>), InputError> {
    let no_uri = |variant: HlsVariant<'_>| {
        let remedy = "put its media playlist's path on the next line";
        document.error_at(variant.offset, "this variant names no playlist", remedy)
    };
    let mut variants = Vec::new();
    let mut audio_playlists = FxHashSet::default();
    let mut announced = None;
    for (offset, line) in lines(document)? {
        match line {
            PlaylistLine::Tag("-X-STREAM-INF", value) => {
                let variant = AttributeList::parse(value).and_then(|list| variant(&list, offset));
                if let Some(earlier) =
                    announced.replace(variant.map_err(|error| document.locate(offset, error))?)
                {
                    return Err(no_uri(earlier));
                }
            }
            PlaylistLine::Tag("-X-MEDIA", value) => {
                let list = AttributeList::parse(value).ok().filter(|list| list.text("TYPE") == Some("AUDIO"));
                audio_playlists.extend(list.and_then(|list| list.text("URI")));
            }
            PlaylistLine::Uri(uri) => {
                variants.extend(announced.take().map(|variant| HlsVariant { uri, offset, ..variant }));
            }
            PlaylistLine::Tag(..) => {}
        }
    }
    announced.map_or(Ok((variants, audio_playlists)), |variant| Err(no_uri(variant)))
}

fn variant<'a>(list: &AttributeList<'a>, offset: usize) -> Result<HlsVariant<'a>, InputError> {
    let Some(bandwidth) = list.number("BANDWIDTH")? else {
        return Err(InputError::new("this variant has no BANDWIDTH", "add one, such as BANDWIDTH=1500000"));
    };
    Ok(HlsVariant {
        uri: "",
        offset,
        bandwidth: listing::bitrate(bandwidth)?,
        average: list
            .number("AVERAGE-BANDWIDTH")?
            .filter(|&rate| rate != 0.0)
            .map(listing::bitrate)
            .transpose()?,
        codecs: Codecs::parse(list.text("CODECS").unwrap_or_default()),
        resolution: list.text("RESOLUTION").filter(|&size| size != "0x0"),
        audio_group: list.text("AUDIO"),
        is_hdr: list.text("VIDEO-RANGE").is_some_and(|range| range != "SDR"),
    })
}

/// A video may be listed again for each audio group, and then counts with the earliest group. But
/// groups may as well go with different rungs, a richer sound with a larger picture, and those all stay.
fn keep_one_audio(variants: &mut Vec<HlsVariant<'_>>) -> Option<String> {
    let mut ranks = FxHashMap::default();
    for variant in variants.iter() {
        let rank = ranks.len();
        ranks.entry((variant.audio_group, variant.codecs.audio)).or_insert(rank);
    }
    variants.sort_by_key(|variant| ranks[&(variant.audio_group, variant.codecs.audio)]);
    let listed = variants.len();
    let mut group_by_playlist = FxHashMap::default();
    let mut codec_by_picture = FxHashMap::default();
    variants.retain(|variant| {
        let has_first_group =
            *group_by_playlist.entry(variant.uri).or_insert(variant.audio_group) == variant.audio_group;
        let has_first_codec = variant
            .resolution
            .zip(variant.codecs.audio)
            .is_none_or(|(picture, codec)| *codec_by_picture.entry(picture).or_insert(codec) == codec);
        has_first_group && has_first_codec
    });
    let first = variants.first().filter(|_| variants.len() < listed)?;
    let audio = quote(first.audio_group.or(first.codecs.audio).unwrap_or_default());
    Some(format!("a video that is listed with several kinds of audio is one rung, with {audio}"))
}

fn note_unstated_video(variants: &[HlsVariant<'_>]) -> Option<String> {
    let is_stated =
        |variant: &&HlsVariant<'_>| variant.resolution.is_some() || variant.codecs.video.is_some();
    variants.iter().find(is_stated)?;
    let bandwidth = variants.iter().find(|variant| !is_stated(variant))?.bandwidth.rounded();
    Some(format!("the variant of {bandwidth} is video, though it states no resolution or codec"))
}
