//! What a peer tells others about its cache.

use std::sync::Arc;

use crate::cache::Store;
use crate::model::{BlockId, BlockSet, Catalog, TitleId};

/// Titles in order, each with its blocks. Every copy of a message shares them.
#[derive(Clone, Debug, Default)]
pub struct Holdings(Arc<[(TitleId, BlockSet)]>);

impl Holdings {
    /// A snapshot of a cache.
    pub fn of(store: &Store) -> Self {
        let mut titles: Arc<[_]> = store.titles().map(|(title, blocks)| (title, blocks.clone())).collect();
        if let Some(titles) = Arc::get_mut(&mut titles) {
            titles.sort_unstable_by_key(|&(title, _)| title);
        }
        Self(titles)
    }

    /// A snapshot of a cache and some more blocks.
    pub fn of_both(store: &Store, more: impl Iterator<Item = BlockId>) -> Self {
        let mut titles = Vec::with_capacity(store.titles().len() + 1);
        titles.extend(store.titles().map(|(title, blocks)| (title, blocks.clone())));
        for block in more {
            match titles.iter_mut().find(|(title, _)| *title == block.title) {
                Some((_, blocks)) => blocks.insert(block.index),
                None => titles.push((block.title, BlockSet::from_iter([block.index]))),
            }
        }
        titles.sort_unstable_by_key(|&(title, _)| title);
        Self(titles.into())
    }

    /// Each title with its blocks.
    pub fn iter(&self) -> impl Iterator<Item = (TitleId, &BlockSet)> {
        self.0.iter().map(|(title, blocks)| (*title, blocks))
    }

    /// The blocks of one title, unless there is none.
    pub fn blocks_of(&self, title: TitleId) -> Option<&BlockSet> {
        self.0.binary_search_by_key(&title, |(title, _)| *title).ok().map(|position| &self.0[position].1)
    }

    /// Whether both are copies of one snapshot.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Its size in a message that has an id and a bitmap for each title.
    pub fn bitmap_bytes(&self, catalog: &Catalog) -> u64 {
        self.iter().map(|(title, _)| catalog.title(title).bitmap_bytes()).sum()
    }
}
