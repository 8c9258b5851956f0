//! Numbers for a file's names.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

/// Numbers names from 0, in order of first appearance.
#[derive(Default)]
pub struct Names(IndexSet<Box<str>, FxBuildHasher>);

impl Names {
    pub fn number(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| self.0.insert_full(name.into()).0 as u32)
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.0.get_index_of(name).map(|index| index as u32)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The names, by number.
    pub fn into_list(self) -> Vec<String> {
        self.0.into_iter().map(String::from).collect()
    }
}
