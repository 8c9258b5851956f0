//! What a peer tells others about its cache.

use std::sync::Arc;

use crate::cache::Store;
use crate::model::{BlockSet, Catalog, TitleId};

/// Titles in order, each with its blocks. Every copy of a message shares them.
#[derive(Clone, Debug, Default)]
pub struct Holdings(Arc<[(TitleId, BlockSet)]>);

/// The bytes of an id and a bitmap of a title.
pub fn bitmap_bytes(title: TitleId, catalog: &Catalog) -> u64 {
    8 + u64::from(catalog.title(title).blocks.div_ceil(8))
}

impl Holdings {
    pub fn of(store: &Store) -> Self {
        let mut titles: Arc<[_]> = store.titles().map(|(title, blocks)| (title, blocks.clone())).collect();
        Arc::get_mut(&mut titles)
            .into_iter()
            .for_each(|titles| titles.sort_unstable_by_key(|&(title, _)| title));
        Self(titles)
    }

    pub fn iter(&self) -> impl Iterator<Item = (TitleId, &BlockSet)> {
        self.0.iter().map(|(title, blocks)| (*title, blocks))
    }

    pub fn blocks_of(&self, title: TitleId) -> Option<&BlockSet> {
        self.0.binary_search_by_key(&title, |(title, _)| *title).ok().map(|position| &self.0[position].1)
    }

    /// Whether both are copies of one snapshot.
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn bitmap_bytes(&self, catalog: &Catalog) -> u64 {
        self.iter().map(|(title, _)| bitmap_bytes(title, catalog)).sum()
    }
}
