//! Which representations of a period one viewer switches among.

use super::xml::MpdElement;
use crate::formats::manifest::codecs::{Codecs, keep_one_codec};
use crate::formats::manifest::listing::{self, MOST_RENDITIONS};
use crate::formats::manifest::reference;
use crate::model::{InputError, Rate};

const TRICK_PLAY: &str = "http://dashif.org/guidelines/trickmode";
const SET_SWITCHING: &str = "adaptation-set-switching";
/// No longer reference names a file.
pub const LONGEST_REFERENCE: usize = 4_096;

pub struct Representation<'a> {
    pub bandwidth: Rate,
    /// Itself, its adaptation set and its period. What one does not state it inherits from the next.
    pub levels: [&'a MpdElement<'a>; 3],
    pub base_url: String,
}

impl<'a> Representation<'a> {
    pub fn element(&self) -> &'a MpdElement<'a> {
        self.levels[0]
    }
}

struct VideoSet<'a> {
    element: &'a MpdElement<'a>,
    codec: Option<&'static str>,
    members: Vec<&'a MpdElement<'a>>,
}

/// In ascending order, and empty if the period has no video.
pub fn video<'a>(
    period: &'a MpdElement<'a>,
    mpd_base: &str,
    notes: &mut Vec<String>,
) -> Result<Vec<Representation<'a>>, InputError> {
    let mut sets: Vec<VideoSet<'_>> = period.all("AdaptationSet").filter_map(video_set).collect();
    if sets.iter().any(|set| !is_secondary(set.element)) {
        sets.retain(|set| !is_secondary(set.element));
    }
    notes.extend(keep_one_codec(&mut sets, |set| set.codec));
    notes.extend(keep_one_ladder(&mut sets));
    if sets.iter().map(|set| set.members.len()).sum::<usize>() > MOST_RENDITIONS {
        return Err(period.locate(listing::too_many_renditions()));
    }
    let period_base = base_url(mpd_base, period);
    let mut representations = Vec::new();
    for VideoSet { element: set, mut members, .. } in sets {
        notes.extend(keep_one_codec(&mut members, |member| codecs(member, set).video));
        for member in members {
            let missing =
                || InputError::new("this Representation has no `bandwidth`", "add it, in bits a second");
            let bandwidth = member.number("bandwidth")?.ok_or_else(missing).and_then(listing::bitrate);
            representations.push(Representation {
                bandwidth: bandwidth.map_err(|error| member.locate(error))?,
                levels: [member, set, period],
                base_url: base_url(&base_url(&period_base, set), member),
            });
        }
    }
    representations.sort_by_key(|representation| representation.bandwidth.bits_per_sec() as u64);
    let listed = representations.len();
    representations.dedup_by_key(|representation| representation.bandwidth);
    if representations.len() < listed {
        notes.push("representations of the same bandwidth are one rung".to_owned());
    }
    Ok(representations)
}

/// Further `BaseURL`s of an element name the same files on other servers.
pub fn base_url(outer: &str, element: &MpdElement<'_>) -> String {
    let own = element.child("BaseURL").map_or("", |base| base.text.trim());
    reference::join(outer, &own.chars().take(LONGEST_REFERENCE).collect::<String>())
}

fn video_set<'a>(set: &'a MpdElement<'a>) -> Option<VideoSet<'a>> {
    if is_trick_play(set) {
        return None;
    }
    let has_video_component =
        set.all("ContentComponent").any(|part| part.get("contentType") == Some("video"));
    let is_rung =
        |member: &&MpdElement<'_>| is_video(member, set, has_video_component) && !is_trick_play(member);
    let members: Vec<_> = set.all("Representation").filter(is_rung).collect();
    Some(VideoSet { element: set, codec: codecs(members.first()?, set).video, members })
}

fn codecs(member: &MpdElement<'_>, set: &MpdElement<'_>) -> Codecs {
    let list = member.get("codecs").or(set.get("codecs")).unwrap_or_default();
    Codecs::parse(list.get(..200).unwrap_or(list))
}

fn is_video(member: &MpdElement<'_>, set: &MpdElement<'_>, has_video_component: bool) -> bool {
    let get = |name| member.get(name).or(set.get(name));
    let codecs = codecs(member, set);
    let mut types = ["contentType", "mimeType"].into_iter().filter_map(get);
    // `application/mp4` may hold anything, and `video/mp2t` may hold only sound.
    match types.find_map(|text| text.split('/').next().filter(|&kind| kind != "application")) {
        Some(kind) => kind == "video" && !codecs.lacks_video,
        None => {
            codecs.video.is_some() || has_video_component || (get("width").is_some() && !codecs.lacks_video)
        }
    }
}

fn properties<'a>(element: &'a MpdElement<'a>) -> impl Iterator<Item = (&'a str, &'a str)> {
    let all = element.all("EssentialProperty").chain(element.all("SupplementalProperty"));
    all.filter_map(|property| Some((property.get("schemeIdUri")?, property.get("value").unwrap_or_default())))
}

fn is_trick_play(element: &MpdElement<'_>) -> bool {
    let is_fast =
        element.get("maxPlayoutRate").and_then(|rate| rate.parse().ok()).is_some_and(|rate: f64| rate > 1.0);
    properties(element).any(|(scheme, _)| scheme == TRICK_PLAY)
        || (is_fast && element.get("codingDependency") == Some("false"))
}

/// Another camera, say, or sign language.
fn is_secondary(set: &MpdElement<'_>) -> bool {
    let has_role = |name| set.all("Role").any(|role| role.get("value") == Some(name));
    !has_role("main") && ["alternate", "supplementary", "commentary", "sign"].into_iter().any(has_role)
}

/// Keeps the first set, and those that it says a player may switch to. Some packagers give every
/// representation a set of its own, and then all stay.
fn keep_one_ladder(sets: &mut Vec<VideoSet<'_>>) -> Option<String> {
    if sets.iter().all(|set| set.members.len() == 1) {
        return None;
    }
    let first = sets.first()?.element;
    let switching = properties(first).filter(|(scheme, _)| scheme.contains(SET_SWITCHING));
    let linked: Vec<&str> =
        switching.flat_map(|(_, ids)| ids.split(',')).map(str::trim).take(MOST_RENDITIONS).collect();
    let listed = sets.len();
    sets.retain(|set| {
        std::ptr::eq(set.element, first) || set.element.get("id").is_some_and(|id| linked.contains(&id))
    });
    (sets.len() < listed).then(|| "of several video adaptation sets, viewers play the first".to_owned())
}
