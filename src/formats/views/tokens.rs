//! Finds the parts of paths that belong to one viewer, where their spelling does not show it.
//!
//! A title's id and a token can look alike. But viewers share titles, and none shares a token.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::media_path::{MediaKind, kind_of, split_path};
use super::pattern::PATTERN_REMEDY;
use super::words;
use crate::formats::facts::{Facts, quote};
use crate::formats::names::NameInterner;
use crate::formats::secrets::is_opaque;

/// Folders are looked at down to this depth.
const DEEPEST: usize = 12;
/// A viewer's address may change, but a token has no more viewers than this.
const MOST_VIEWERS: usize = 3;
/// It takes so many values to take words for tokens, and so many to doubt that ids are those of titles.
const SOME_VALUES: usize = 3;
const MANY_VALUES: usize = 5;

/// A path, and what is known of those who asked for it.
#[derive(Default)]
pub struct AskedPath {
    pub path: String,
    /// The first few.
    viewers: SmallVec<[u32; MOST_VIEWERS + 1]>,
    /// The number and the size of its first segment.
    pub sample: Option<(u64, u64)>,
    /// Whether it stands for segments, and only one of them was ever asked for.
    pub is_one_segment: bool,
}

impl AskedPath {
    pub fn new(path: String) -> Self {
        Self { path, ..Self::default() }
    }

    pub fn add_viewer(&mut self, viewer: u32) {
        if self.viewers.len() <= MOST_VIEWERS && !self.viewers.contains(&viewer) {
            self.viewers.push(viewer);
        }
    }

    /// The path before a folder, that folder, and the path after it. Below the last folder it is the
    /// name in the file, if that looks random.
    fn split_at(&self, depth: usize) -> Option<(&str, &str, &str)> {
        let path = &self.path;
        let start = path.match_indices('/').nth(depth)?.0 + 1;
        let rest = &path[start..];
        let (skipped, part) = match rest.split_once('/') {
            Some((folder, _)) => (0, folder),
            None => {
                kind_of(path).filter(|&kind| kind != MediaKind::File)?;
                let name = Some(words::name_in(split_path(rest).1)).filter(|name| is_opaque(name))?;
                (rest.find(name)?, name)
            }
        };
        Some((&path[..start + skipped], part, &rest[skipped + part.len()..]))
    }
}

/// The paths that are alike up to some folder, by that folder's name.
type Siblings<'a> = IndexMap<&'a str, Vec<(&'a AskedPath, &'a str)>, FxBuildHasher>;

enum TokenVerdict {
    Names,
    Tokens,
    /// Tokens, although they could be the ids of titles that each had one viewer.
    LikelyTokens,
    /// Ids, since nothing else names a title, although each had one viewer.
    LikelyNames,
}

/// Takes the folders that are tokens out of the paths, puts `*` for one in a file's name, and says what it did.
pub fn mask_tokens(paths: &mut [AskedPath], facts: &mut Facts) {
    let mut notes = [None, None, None];
    for depth in 0..DEEPEST {
        let mut families: IndexMap<&str, Siblings<'_>, FxBuildHasher> = IndexMap::default();
        for asked in paths.iter() {
            if let Some((before, part, after)) = asked.split_at(depth) {
                families.entry(before).or_default().entry(part).or_default().push((asked, after));
            }
        }
        let mut masked = FxHashMap::default();
        for (before, siblings) in &families {
            let (note, is_token) = match judge(before, siblings) {
                TokenVerdict::Names => continue,
                TokenVerdict::Tokens => (0, true),
                TokenVerdict::LikelyTokens => (1, true),
                TokenVerdict::LikelyNames => (2, false),
            };
            notes[note].get_or_insert_with(|| quote(&format!("{before}*")));
            if is_token {
                let tokens =
                    siblings.iter().filter(|(_, paths)| is_private(paths)).map(|(&part, _)| part.to_owned());
                masked.insert((*before).to_owned(), tokens.collect::<FxHashSet<_>>());
            }
        }
        for asked in paths.iter_mut().filter(|_| !masked.is_empty()) {
            let split = asked.split_at(depth);
            let is_token = |(before, part, _): &(&str, &str, &str)| {
                masked.get(*before).is_some_and(|all| all.contains(*part))
            };
            if let Some((before, _, after)) = split.filter(is_token) {
                asked.path = format!("{before}*{after}");
            }
        }
    }
    for asked in paths.iter_mut().filter(|asked| asked.path.contains("/*/")) {
        let parts: Vec<&str> = asked.path.split('/').collect();
        let is_token = |at: usize| parts.get(at) == Some(&"*") && at + 1 < parts.len();
        let is_kept = |&at: &usize| !(is_token(at) || (words::is_token_mark(parts[at]) && is_token(at + 1)));
        asked.path = (0..parts.len()).filter(is_kept).map(|at| parts[at]).collect::<Vec<_>>().join("/");
    }
    let [tokens, likely_tokens, likely_names] = notes;
    facts
        .assumed
        .extend(tokens.map(|path| format!("the `*` in {path} differs for each viewer, and names no title")));
    facts.warnings.extend(likely_tokens.map(|path| {
        format!("the `*` in {path} differs for each viewer, and is taken for a token; if it is a title's id, {PATTERN_REMEDY}")
    }));
    facts.warnings.extend(likely_names.map(|path| {
        format!("the `*` in {path} differs for each viewer, and is taken for a title's id; if it is a token, {PATTERN_REMEDY}")
    }));
}

fn viewers(paths: &[(&AskedPath, &str)]) -> usize {
    let mut all = AskedPath::default();
    for &viewer in paths.iter().flat_map(|(asked, _)| &asked.viewers) {
        all.add_viewer(viewer);
    }
    all.viewers.len()
}

/// A signature of one URL is shared by its viewers, but serves a single segment.
fn signs_one_segment(paths: &[(&AskedPath, &str)]) -> bool {
    matches!(paths, [(asked, _)] if asked.is_one_segment)
}

fn is_private(paths: &[(&AskedPath, &str)]) -> bool {
    viewers(paths) <= MOST_VIEWERS || signs_one_segment(paths)
}

/// Judges one part of a path by the paths that have it.
type PartTest<'a> = dyn Fn(&str, &[(&AskedPath, &str)]) -> bool + 'a;

fn judge(before: &str, siblings: &Siblings<'_>) -> TokenVerdict {
    let count = siblings.len();
    let most = |test: &PartTest<'_>| {
        siblings.iter().filter(|(part, paths)| test(part, paths)).count() * 5 >= count * 4
    };
    let are_opaque = most(&|part, _| is_opaque(part));
    let signs_urls = are_opaque && count >= MANY_VALUES && most(&|_, paths| signs_one_segment(paths));
    let are_unshared =
        most(&|_, paths| viewers(paths) == 1) && siblings.values().all(|paths| is_private(paths));
    if !(signs_urls || are_unshared)
        || most(&|part, _| !is_opaque(part) && words::may_be_rendition(part) && count < 10)
    {
        return TokenVerdict::Names;
    }
    let is_marked = before.rsplit('/').nth(1).is_some_and(words::is_token_mark);
    let is_name = |folder: &str| folder != "*" && words::is_name(folder) && !words::may_be_rendition(folder);
    let is_named_before = before.split('/').any(|folder| !folder.is_empty() && is_name(folder));
    let is_named_after = most(&|_, paths| {
        paths.iter().all(|(_, after)| {
            let (folders, stem, _) = split_path(after);
            folders.split('/').any(|folder| !folder.is_empty() && is_name(folder))
                || is_name(words::name_in(stem))
        })
    });
    let (same_sizes, other_sizes) = compare_sizes(siblings);
    let is_plain = !are_opaque && !is_marked;
    if other_sizes > same_sizes || (count < 2 && !(is_marked && is_named_after)) {
        TokenVerdict::Names
    } else if is_named_after && !is_plain {
        TokenVerdict::Tokens
    } else if is_plain {
        let is_likely = is_named_after && count >= SOME_VALUES && share_endings(siblings);
        if is_likely { TokenVerdict::LikelyTokens } else { TokenVerdict::Names }
    } else if is_named_before {
        TokenVerdict::LikelyTokens
    } else if count >= MANY_VALUES {
        TokenVerdict::LikelyNames
    } else {
        TokenVerdict::Names
    }
}

/// Whether what follows the folder is the same for different viewers, as it is behind a token.
fn share_endings(siblings: &Siblings<'_>) -> bool {
    let mut folders: FxHashMap<&str, usize> = FxHashMap::default();
    for (_, after) in siblings.values().flatten() {
        *folders.entry(after).or_default() += 1;
    }
    let shares = |paths: &&Vec<(&AskedPath, &str)>| paths.iter().any(|(_, after)| folders[after] > 1);
    siblings.values().filter(shares).count() * 2 >= siblings.len()
}

/// How often the same segment under two of the folders had the same size, and how often another.
fn compare_sizes(siblings: &Siblings<'_>) -> (usize, usize) {
    let mut first = FxHashMap::default();
    let (mut same, mut other) = (0, 0);
    for (asked, after) in siblings.values().flatten() {
        let Some((number, bytes)) = asked.sample.filter(|&(_, bytes)| bytes > 0) else { continue };
        if let Some(known) = first.insert((*after, number), bytes) {
            // Some logs count headers too.
            *if known.abs_diff(bytes) <= 500.max(bytes / 200) { &mut same } else { &mut other } += 1;
        }
    }
    (same, other)
}

/// Titles' names for results. What looks random and was seen by one viewer only may be a token, and
/// gives way to a number. `views` gives each view's title and viewer.
pub fn public_names(names: &NameInterner, views: impl Iterator<Item = (usize, u32)>) -> Vec<String> {
    let mut first_viewers = vec![None; names.len()];
    let mut is_shared = vec![false; names.len()];
    for (title, viewer) in views {
        is_shared[title] |= *first_viewers[title].get_or_insert(viewer) != viewer;
    }
    let mut hidden = 0;
    let name = |title: usize| {
        let mut hide = |part: &str| {
            if is_shared[title] || !(is_opaque(part) || part.split(['.', '_']).any(is_opaque)) {
                return part.to_owned();
            }
            hidden += 1;
            format!("(id {hidden})")
        };
        names.name(title).split('/').map(&mut hide).collect::<Vec<_>>().join("/")
    };
    (0..names.len()).map(name).collect()
}
