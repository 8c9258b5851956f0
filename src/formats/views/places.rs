//! Where streams lie among a log's paths.
//!
//! A stream's *place* is its folder and the name in its file, less all that only names a rendition.
//! A playlist then takes in the places below it.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::media_path::split_path;
use super::runs::RequestRun;
use super::words;

/// A playlist's renditions lie at most so many folders below it.
const DEEPEST: usize = 5;
/// A player that switches asks for the next segment within this time, in nanoseconds.
const SWITCH: u64 = 30_000_000_000;

/// A folder, and a name in it that may be empty.
pub type StreamPlace<'a> = (&'a str, &'a str);

#[derive(Clone, Copy, Default)]
pub struct PlaceContent {
    pub has_playlist: bool,
    pub has_master: bool,
    pub has_segments: bool,
    /// Whether viewers go on with their next segment in a place beside it.
    pub is_switched: bool,
    /// The length of the words with which its name and theirs begin.
    pub shared: Option<usize>,
}

impl PlaceContent {
    /// The start of its own name that may name its title.
    fn family(self, own: &str) -> Option<&str> {
        Some(&own[..self.shared.filter(|_| self.is_switched)?]).filter(|name| !words::may_be_rendition(name))
    }
}

pub fn place_of<'a>(path: &'a str, with_masters: &FxHashSet<&str>) -> StreamPlace<'a> {
    let (mut folder, stem, _) = split_path(path);
    let name = Some(words::name_in(stem)).filter(|name| !name.contains('*')).unwrap_or_default();
    while let Some((above, last)) = folder.rsplit_once('/') {
        // A title may be called `/video`, or `b100` if it has a master playlist.
        let has_digit = last.contains(|c: char| c.is_ascii_digit());
        let is_title = if has_digit { with_masters.contains(folder) } else { above.is_empty() };
        if is_title || !words::is_rendition_folder(last) {
            break;
        }
        folder = above;
    }
    (folder, name)
}

/// The folder that a place is in, and its name there.
fn split_place<'a>((folder, name): StreamPlace<'a>) -> StreamPlace<'a> {
    if name.is_empty() { folder.rsplit_once('/').unwrap_or_default() } else { (folder, name) }
}

/// Finds renditions by what viewers do, for logs that have no master playlists.
pub fn mark_switches<'a>(
    runs: &[RequestRun],
    of_stream: &[StreamPlace<'a>],
    places: &mut BTreeMap<StreamPlace<'a>, PlaceContent>,
) {
    let numbered = runs
        .iter()
        .filter_map(|run| Some((run, run.media.as_ref()?.numbers?, of_stream[run.stream as usize])));
    let mut unlisted: Vec<_> = numbered.filter(|(.., place)| !places[place].has_master).collect();
    unlisted.sort_by_key(|(run, ..)| (run.viewer, run.first));
    // For each place: its runs, and those with a switch.
    let mut counts: FxHashMap<StreamPlace<'_>, (usize, usize)> = FxHashMap::default();
    for (.., place) in &unlisted {
        counts.entry(*place).or_default().0 += 1;
    }
    for pair in unlisted.windows(2) {
        let [(run, numbers, from), (next, next_numbers, to)] = pair else { continue };
        let follows = next_numbers.lowest > numbers.lowest && next_numbers.lowest - 1 <= numbers.highest;
        let is_soon = next.first.abs_diff(next.first.min(run.last)) <= SWITCH;
        if run.viewer == next.viewer
            && follows
            && is_soon
            && from != to
            && split_place(*from).0 == split_place(*to).0
        {
            let shared = shared_words(split_place(*from).1, split_place(*to).1);
            for place in [from, to] {
                counts.entry(*place).or_default().1 += 1;
                let known = &mut places.entry(*place).or_default().shared;
                *known = Some(known.map_or(shared, |known| known.min(shared)));
            }
        }
    }
    for (place, (runs, switches)) in counts {
        places.entry(place).or_default().is_switched = switches * 5 >= runs;
    }
}

/// The length of the whole words with which two names both begin.
fn shared_words(name: &str, other: &str) -> usize {
    let ends = name.match_indices(words::is_break).map(|(end, _)| end);
    ends.take_while(|&end| other.starts_with(&name[..=end])).last().unwrap_or(0)
}

pub struct PlaceTree<'a> {
    pub places: BTreeMap<StreamPlace<'a>, PlaceContent>,
    /// The name of each folder's playlist, if all that it has are of one name.
    only_playlists: FxHashMap<&'a str, Option<&'a str>>,
    /// Folders with something in them that is no rendition.
    shelves: FxHashSet<&'a str>,
    /// For each folder, how the names begin that viewers switch between, as `a` in `a-400` and `a-1500`.
    families: FxHashMap<&'a str, FxHashSet<&'a str>>,
}

impl<'a> PlaceTree<'a> {
    pub fn new(places: BTreeMap<StreamPlace<'a>, PlaceContent>) -> Self {
        let mut only_playlists: FxHashMap<&str, Option<&str>> = FxHashMap::default();
        let mut shelves = FxHashSet::default();
        let mut families: FxHashMap<&str, FxHashSet<&str>> = FxHashMap::default();
        for (&(folder, name), content) in &places {
            let is_numbered = name.contains(|c: char| c.is_ascii_digit()) && words::may_be_rendition(name);
            if content.has_playlist && !name.is_empty() && (content.has_master || !is_numbered) {
                let only = only_playlists.entry(folder).or_insert(Some(name));
                *only = only.filter(|first| name.starts_with(first));
            }
            let (above, own) = split_place((folder, name));
            if !words::may_be_rendition(own) && !content.is_switched {
                shelves.insert(above);
            }
            if let Some(family) = content.family(own) {
                families.entry(above).or_default().insert(family);
            }
        }
        Self { places, only_playlists, shelves, families }
    }

    pub fn root(&self, mut place: StreamPlace<'a>) -> StreamPlace<'a> {
        for _ in 0..2 * DEEPEST {
            let content = self.places.get(&place).copied().unwrap_or_default();
            match self.playlist_above(place, content).or_else(|| self.folder_above(place, content)) {
                Some(above) => place = above,
                None => break,
            }
        }
        place
    }

    /// The nearest playlist that lists a place.
    fn playlist_above(&self, place: StreamPlace<'a>, content: PlaceContent) -> Option<StreamPlace<'a>> {
        if content.has_master {
            return None;
        }
        // A playlist with segments of its own lists no other playlists.
        let lists = |other: &StreamPlace<'_>| {
            let may_list = |it: &PlaceContent| it.has_master || !it.has_segments || !content.has_playlist;
            *other != place && self.places.get(other).is_some_and(|it| it.has_playlist && may_list(it))
        };
        let (mut folder, mut below) = place;
        for _ in 0..=DEEPEST {
            let ends = below.match_indices(words::is_break).map(|(end, _)| end).chain([below.len()]);
            let by_name = ends.rev().chain([0]).map(|end| (folder, &below[..end]));
            let only = self.only_playlists.get(folder).copied().flatten().map(|name| (folder, name));
            let only = only.filter(|_| {
                words::may_be_rendition(below)
                    || (content.has_segments && !content.has_playlist && is_named(folder))
            });
            if let Some(found) = by_name.chain(only).find(lists) {
                return Some(found);
            }
            (folder, below) = folder.rsplit_once('/')?;
        }
        None
    }

    /// The folder of which a place seems to be a rendition, although no playlist above it is in the log.
    fn folder_above(&self, place: StreamPlace<'a>, content: PlaceContent) -> Option<StreamPlace<'a>> {
        let (above, own) = split_place(place);
        let is_among_renditions = content.has_segments && is_named(above) && !self.shelves.contains(above);
        let is_rendition = if content.has_playlist {
            content.is_switched && is_among_renditions && words::may_be_rendition(own)
        } else {
            content.is_switched || is_among_renditions
        };
        // A folder with several families holds a title for each.
        let family = content.family(own).filter(|_| self.families[above].len() > 1);
        (is_rendition && !own.is_empty()).then_some((above, family.unwrap_or_default()))
    }
}

fn is_named(folder: &str) -> bool {
    folder.rsplit_once('/').is_some_and(|(_, name)| words::is_name(name))
}
