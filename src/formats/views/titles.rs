//! Which title each stream belongs to.
//!
//! A stream's *place* is its folder and the name in its file, less all that only names a rendition.
//! A playlist then takes in the places below it.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::media_path::{MediaKind, kind_of, split_path};
use super::pattern::PATTERN_REMEDY;
use super::runs::{RequestRun, RequestRuns};
use super::tokens::{AskedPath, mask_tokens};
use super::words;
use crate::formats::facts::{Facts, quote};
use crate::formats::names::NameInterner;

/// A playlist's renditions lie at most so many folders below it.
const DEEPEST: usize = 5;
/// A player that switches asks for the next segment within this time, in nanoseconds.
const SWITCH: u64 = 30_000_000_000;

/// The titles of a log.
pub struct TitleMap {
    pub names: NameInterner,
    /// The title of each run.
    pub of_run: Vec<u32>,
    /// For each stream: the end of its path, which tells it from others of its title, and whether a playlist lists it.
    pub labels: Vec<(String, bool)>,
}

/// A folder, and a name in it that may be empty.
type StreamPlace<'a> = (&'a str, &'a str);

#[derive(Clone, Copy, Default)]
struct PlaceContent {
    has_playlist: bool,
    has_master: bool,
    has_segments: bool,
    /// Whether viewers go on with their next segment in a place beside it.
    is_switched: bool,
}

pub fn find_titles(log: &RequestRuns, facts: &mut Facts) -> TitleMap {
    let paths = unsigned_paths(log, facts);
    let masters = paths.iter().filter(|asked| is_master(&asked.path));
    let with_masters: FxHashSet<&str> = masters.map(|asked| split_path(&asked.path).0).collect();
    let of_stream: Vec<_> = paths.iter().map(|asked| place_of(&asked.path, &with_masters)).collect();
    let mut places: BTreeMap<StreamPlace<'_>, PlaceContent> = BTreeMap::new();
    for ((stream, place), asked) in log.streams.iter().zip(&of_stream).zip(&paths) {
        let content = places.entry(*place).or_default();
        content.has_playlist |= stream.kind == MediaKind::Playlist;
        content.has_master |= is_master(&asked.path);
        content.has_segments |= stream.kind == MediaKind::Segment;
    }
    mark_switches(&log.runs, &of_stream, &mut places);
    let tree = PlaceTree::new(places);

    let mut names = NameInterner::default();
    let mut labels = Vec::new();
    let mut by_path = Vec::new();
    let mut doubtful = None;
    for ((stream, &place), asked) in log.streams.iter().zip(&of_stream).zip(&paths) {
        let root = tree.root(place);
        let is_listed = tree.places.get(&root).is_some_and(|content| content.has_playlist);
        if !is_listed
            && root != place
            && (tree.places[&place].has_playlist || !tree.places[&place].is_switched)
            && stream.title.is_none()
        {
            doubtful.get_or_insert(root.0);
        }
        let (name, above) = match stream.title {
            Some(title) => {
                (log.names.name(title as usize).to_owned(), log.names.name(title as usize).len() + 1)
            }
            None if root.1.is_empty() => {
                (if root.0.is_empty() { "/" } else { root.0 }.to_owned(), root.0.len())
            }
            None => (format!("{}/{}", root.0, root.1), root.0.len()),
        };
        by_path.push(names.number(&name));
        labels.push((asked.path.get(above..).unwrap_or_default().replacen(root.1, "", 1), is_listed));
    }
    facts.warnings.extend(doubtful.map(|folder| {
        let folder = quote(folder);
        format!(
            "the numbered streams in {folder} are taken for renditions; if they are titles, {PATTERN_REMEDY}"
        )
    }));
    let of_run = apply_content_ids(log, &by_path, &mut names);
    TitleMap { names, of_run, labels }
}

fn unsigned_paths(log: &RequestRuns, facts: &mut Facts) -> Vec<AskedPath> {
    let path = |stream: usize| AskedPath::new(log.paths.name(stream).to_owned());
    let mut paths: Vec<AskedPath> = (0..log.streams.len()).map(path).collect();
    let mut highest = vec![0; paths.len()];
    for run in &log.runs {
        let stream = run.stream as usize;
        let asked = &mut paths[stream];
        asked.add_viewer(run.viewer);
        if let Some(numbers) = run.media.as_ref().and_then(|media| media.numbers) {
            let sample = (numbers.lowest, numbers.first_bytes);
            let (lowest, _) = *asked.sample.insert(asked.sample.map_or(sample, |known| known.min(sample)));
            highest[stream] = numbers.highest.max(highest[stream]);
            asked.is_one_segment = lowest == highest[stream];
        }
    }
    if log.streams.iter().all(|stream| stream.title.is_none()) {
        mask_tokens(&mut paths, facts);
    }
    paths
}

fn is_master(path: &str) -> bool {
    let (_, stem, extension) = split_path(path);
    kind_of(path) == Some(MediaKind::Playlist)
        && (words::is_master(stem) || extension.eq_ignore_ascii_case("mpd"))
}

fn place_of<'a>(path: &'a str, with_masters: &FxHashSet<&str>) -> StreamPlace<'a> {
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
fn mark_switches<'a>(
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
            counts.entry(*from).or_default().1 += 1;
            counts.entry(*to).or_default().1 += 1;
        }
    }
    for (place, (runs, switches)) in counts {
        places.entry(place).or_default().is_switched = switches * 5 >= runs;
    }
}

struct PlaceTree<'a> {
    places: BTreeMap<StreamPlace<'a>, PlaceContent>,
    /// The name of each folder's playlist, if all that it has are of one name.
    only_playlists: FxHashMap<&'a str, Option<&'a str>>,
    /// Folders with something in them that is no rendition.
    shelves: FxHashSet<&'a str>,
}

impl<'a> PlaceTree<'a> {
    fn new(places: BTreeMap<StreamPlace<'a>, PlaceContent>) -> Self {
        let mut only_playlists: FxHashMap<&str, Option<&str>> = FxHashMap::default();
        let mut shelves = FxHashSet::default();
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
        }
        Self { places, only_playlists, shelves }
    }

    fn root(&self, mut place: StreamPlace<'a>) -> StreamPlace<'a> {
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
        (is_rendition && !own.is_empty()).then_some((above, ""))
    }
}

fn is_named(folder: &str) -> bool {
    folder.rsplit_once('/').is_some_and(|(_, name)| words::is_name(name))
}

/// Each run's title. CMCD's id of the content overrules the path, also for players that send none.
fn apply_content_ids(log: &RequestRuns, by_path: &[u32], names: &mut NameInterner) -> Vec<u32> {
    let content = |run: &RequestRun| {
        log.sessions[run.session as usize]
            .content
            .filter(|_| log.streams[run.stream as usize].title.is_none())
    };
    let mut only_ids: FxHashMap<u32, Option<u32>> = FxHashMap::default();
    for run in &log.runs {
        if let Some(id) = content(run) {
            let only = only_ids.entry(by_path[run.stream as usize]).or_insert(Some(id));
            *only = only.filter(|&known| known == id);
        }
    }
    let title = |run: &RequestRun| {
        let by_path = by_path[run.stream as usize];
        let id = content(run).or_else(|| only_ids.get(&by_path).copied().flatten());
        id.map_or(by_path, |id| names.number(log.names.name(id as usize)))
    };
    log.runs.iter().map(title).collect()
}
