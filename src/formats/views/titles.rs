//! Which title each stream belongs to.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};

use super::entry_points::{self, TitleContent};
use super::media_path::{MediaKind, kind_of, split_path};
use super::pattern::PATTERN_REMEDY;
use super::places::{PlaceContent, PlaceTree, StreamPlace, mark_switches, place_of};
use super::runs::{RequestRun, RequestRuns};
use super::tokens::{AskedPath, mask_tokens};
use super::words;
use crate::formats::facts::{Facts, quote};
use crate::formats::names::NameInterner;

/// The titles of a log.
pub struct TitleMap {
    pub names: NameInterner,
    /// The title of each run.
    pub of_run: Vec<u32>,
    /// For each stream: the end of its path, which tells it from others of its title, and whether a playlist lists it.
    pub labels: Vec<(String, bool)>,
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
    let mut unlisted = BTreeSet::new();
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
        let own = if stream.title.is_some() { name.as_str() } else { root.1 };
        labels.push((asked.path.get(above..).unwrap_or_default().replacen(own, "", 1), is_listed));
        if !is_listed && stream.title.is_none() {
            unlisted.insert(name);
        }
    }
    facts.warnings.extend(doubtful.map(|folder| {
        let folder = quote(folder);
        format!(
            "the numbered streams in {folder} are taken for renditions; if they are titles, {PATTERN_REMEDY}"
        )
    }));
    facts.warnings.extend(likely_renditions(&unlisted).map(|[first, second]| {
        let [first, second] = [first, second].map(quote);
        format!("{first} and {second} are taken for titles; if they are renditions of one, {PATTERN_REMEDY}")
    }));
    if log.streams.iter().all(|stream| stream.title.is_none()) {
        let entries = entry_points::find(log, &by_path, &contents(log, &paths, &by_path, names.len()));
        for ((title, label), asked) in by_path.iter_mut().zip(&mut labels).zip(&paths) {
            if let Some(entry) = entries[*title as usize] {
                *title = entry;
                *label = (below_shared_folders(&asked.path, names.name(entry as usize)), true);
            }
        }
    }
    let of_run = apply_content_ids(log, &by_path, &mut names);
    TitleMap { names, of_run, labels }
}

/// Two of the names that differ only in their last words, if all of those could be bitrates or heights.
fn likely_renditions(names: &BTreeSet<String>) -> Option<[&str; 2]> {
    let mut by_start: BTreeMap<&str, Vec<(&str, &str)>> = BTreeMap::new();
    for name in names {
        if let Some((start, last)) = name.rsplit_once(words::is_break) {
            by_start.entry(start).or_default().push((name, last));
        }
    }
    let are_rungs = |alike: &&Vec<(&str, &str)>| {
        alike.len() > 1 && alike.iter().all(|(_, last)| words::is_rung_number(last))
    };
    by_start.values().find(are_rungs).map(|alike| [alike[0].0, alike[1].0])
}

fn contents(log: &RequestRuns, paths: &[AskedPath], of_stream: &[u32], titles: usize) -> Vec<TitleContent> {
    let mut contents = vec![TitleContent::default(); titles];
    for ((stream, asked), &title) in log.streams.iter().zip(paths).zip(of_stream) {
        let content = &mut contents[title as usize];
        content.has_media |= matches!(stream.kind, MediaKind::Segment | MediaKind::File);
        content.has_master |= is_master(&asked.path);
    }
    contents
}

/// The end of a path, from the first part in which it differs from another.
fn below_shared_folders(path: &str, other: &str) -> String {
    let shared = path.split('/').zip(other.split('/')).take_while(|(own, other)| own == other).count();
    Vec::from_iter(path.split('/').skip(shared)).join("/")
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
