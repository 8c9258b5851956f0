//! Numbers for a file's names.

use std::hash::BuildHasher;
use std::hint::black_box;

use hashbrown::HashTable;
use rustc_hash::{FxBuildHasher, FxHashMap};
use unicode_normalization::UnicodeNormalization;

use super::facts::quote;
use super::number::is_missing;
use super::separator::Cells;

/// Only so many names are compared for likeness, to keep a large trace's load short.
const MOST_COMPARED: usize = 200_000;

/// Numbers names from 0, in order of first appearance.
///
/// A large trace's load is mostly waiting for memory here. With all names in one string, a look-up
/// touches far less of it than in a map of separate strings.
#[derive(Default)]
pub struct NameInterner {
    text: String,
    /// Where each name ends in `text`.
    ends: Vec<usize>,
    /// Each name's start, length and number.
    table: HashTable<(usize, u32, u32)>,
}

impl NameInterner {
    pub fn number(&mut self, name: &str) -> u32 {
        let Self { text, ends, table } = self;
        let hash = |name: &[u8]| FxBuildHasher.hash_one(name);
        let stored = |&(start, length, _): &(usize, u32, u32)| &text.as_bytes()[start..][..length as usize];
        let wanted = hash(name.as_bytes());
        if let Some(&(.., number)) = table.find(wanted, |entry| stored(entry) == name.as_bytes()) {
            return number;
        }
        let number = ends.len() as u32;
        table.insert_unique(wanted, (text.len(), name.len() as u32, number), |entry| hash(stored(entry)));
        text.push_str(name);
        ends.push(text.len());
        number
    }

    /// The number of a name that has one.
    pub fn find(&self, name: &str) -> Option<u32> {
        let is_it = |&(start, length, _): &(usize, u32, u32)| self.text[start..][..length as usize] == *name;
        self.table.find(FxBuildHasher.hash_one(name.as_bytes()), is_it).map(|&(.., number)| number)
    }

    /// The numbers of many names, sooner than one by one.
    ///
    /// The short loops first load what the look-ups will need, so that the processor waits for all
    /// of it at once.
    pub fn number_all(&mut self, batch: &Cells) -> impl Iterator<Item = u32> {
        let hashes: Vec<u64> = batch.iter().map(|name| FxBuildHasher.hash_one(name.as_bytes())).collect();
        let likely: Vec<_> = hashes.iter().filter_map(|&hash| self.table.find(hash, |_| true)).collect();
        let starts: Vec<usize> = likely.iter().map(|&&(start, ..)| start).collect();
        black_box(
            starts
                .iter()
                .filter_map(|&start| self.text.as_bytes().get(start))
                .fold(0, |all, byte| all ^ byte),
        );
        batch.iter().map(|name| self.number(name))
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn name(&self, number: usize) -> &str {
        &self.text[number.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[number]]
    }

    /// Warnings of names that were probably not meant as they are read. `noun` is what they name.
    pub fn warnings(&self, noun: &str) -> Vec<String> {
        let names = || (0..self.len().min(MOST_COMPARED)).map(|number| self.name(number));
        let mut seen = FxHashMap::default();
        let alike = names().find_map(|name| Some((seen.insert(likeness(name), name)?, name)));
        let alike =
            alike.map(|(a, b)| format!("{} and {} look alike, but count as two {noun}s", quote(a), quote(b)));
        let blank = names().find(|name| is_missing(name));
        let blank = blank.map(|name| format!("{} counts as the name of one {noun}", quote(name)));
        alike.into_iter().chain(blank).collect()
    }
}

/// What is left of a name without the differences that typing and spreadsheets bring in.
fn likeness(name: &str) -> String {
    match name.parse::<f64>() {
        // Beyond this, different whole numbers are the same `f64`.
        Ok(number) if number != 0.0 && number.abs() < 9e15 => number.to_string(),
        _ => name.trim_end_matches('.').nfkc().flat_map(char::to_lowercase).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warnings(list: &[&str]) -> Vec<String> {
        let mut names = NameInterner::default();
        for name in list {
            names.number(name);
        }
        names.warnings("peer")
    }

    #[test]
    fn names_that_differ_only_in_spelling_stay_apart_with_a_warning() {
        assert_eq!(warnings(&["ann", "bob", "Ann"]), ["`ann` and `Ann` look alike, but count as two peers"]);
        for pair in [["é", "e\u{301}"], ["12", "1.2E+1"], ["ann", "ann."]] {
            assert_eq!(warnings(&pair).len(), 1, "{pair:?}");
        }
        assert_eq!(warnings(&["90071992547409921", "90071992547409922", "a-b", "ab"]), [""; 0]);
    }

    #[test]
    fn a_word_for_no_value_is_warned_of() {
        assert_eq!(warnings(&["ann", "NULL"]), ["`NULL` counts as the name of one peer"]);
    }
}
