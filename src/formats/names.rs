//! Numbers for a file's names.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use unicode_normalization::UnicodeNormalization;

use super::facts::quote;
use super::number::is_missing;

/// Only so many names are compared for likeness, to keep a large trace's load short.
const MOST_COMPARED: usize = 200_000;

/// Numbers names from 0, in order of first appearance.
#[derive(Default)]
pub struct Names(IndexSet<Box<str>, FxBuildHasher>);

impl Names {
    pub fn number(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| self.0.insert_full(name.into()).0 as u32)
    }

    fn find(&self, name: &str) -> Option<u32> {
        self.0.get_index_of(name).map(|index| index as u32)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Warnings of names that were probably not meant as they are read. `noun` is what they name.
    pub fn doubts(&self, noun: &str) -> Vec<String> {
        let names = || self.0.iter().take(MOST_COMPARED);
        let mut seen = FxHashMap::default();
        let alike = names().find_map(|name| Some((seen.insert(likeness(name), name)?, name)));
        let alike =
            alike.map(|(a, b)| format!("{} and {} look alike, but count as two {noun}s", quote(a), quote(b)));
        let blank = names().find(|name| is_missing(name));
        let blank = blank.map(|name| format!("{} counts as the name of one {noun}", quote(name)));
        alike.into_iter().chain(blank).collect()
    }

    /// The names, by number.
    pub fn into_list(self) -> Vec<String> {
        self.0.into_iter().map(String::from).collect()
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

    fn doubts(list: &[&str]) -> Vec<String> {
        let mut names = Names::default();
        list.iter().for_each(|name| _ = names.number(name));
        names.doubts("peer")
    }

    #[test]
    fn names_that_differ_only_in_spelling_stay_apart_with_a_warning() {
        assert_eq!(doubts(&["ann", "bob", "Ann"]), ["`ann` and `Ann` look alike, but count as two peers"]);
        for pair in [["é", "e\u{301}"], ["12", "1.2E+1"], ["ann", "ann."]] {
            assert_eq!(doubts(&pair).len(), 1, "{pair:?}");
        }
        assert_eq!(doubts(&["90071992547409921", "90071992547409922", "a-b", "ab"]), [""; 0]);
    }

    #[test]
    fn a_word_for_no_value_is_warned_of() {
        assert_eq!(doubts(&["ann", "NULL"]), ["`NULL` counts as the name of one peer"]);
    }
}
