//! Keeps one node's picture of other peers' caches up to date, by messages.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::plugin::{
    Address, BlockId, BlockSet, NodeId, PartMessage, Payload, Port, Size, Store, Time, TitleId,
};

/// How often a peer shows that it is still there. It counts as gone after 2.5 times as long.
pub const HEARTBEAT: Time = Time::from_secs(60);

/// Changes to a cache, with whatever else the peer has to say of itself.
pub struct Update<S> {
    /// Counts up from 0, so that a lost update is noticed. Number 0 lists the whole cache.
    number: u32,
    changes: Vec<(BlockId, bool)>,
    /// `None` signs the peer off.
    status: Option<S>,
}

/// Asks for the whole cache, and for every change from then on.
pub struct Subscribe;

struct Unsubscribe;

impl Payload for Unsubscribe {
    fn kind(&self) -> &'static str {
        "unsubscribe"
    }

    fn size(&self) -> Size {
        Size::default()
    }
}

impl<S> Payload for Update<S> {
    fn kind(&self) -> &'static str {
        "update"
    }

    fn size(&self) -> Size {
        Size::from_bytes(4 + size_of::<S>() as u64 + 8 * self.changes.len() as u64)
    }
}

impl Payload for Subscribe {
    fn kind(&self) -> &'static str {
        "subscribe"
    }

    fn size(&self) -> Size {
        Size::default()
    }
}

/// A peer's side. Evictions wait for the insertion that follows them, or for the next heartbeat.
#[derive(Default)]
pub struct Reporter {
    /// Each with the number of its next update.
    readers: Vec<(Address, u32)>,
    pending: Vec<(BlockId, bool)>,
}

impl Reporter {
    pub fn subscribe<S: Copy + Send + Sync + 'static>(
        &mut self,
        reader: Address,
        status: S,
        store: &Store,
        port: &mut dyn Port,
    ) {
        self.readers.retain(|(known, _)| known.node != reader.node);
        if self.readers.is_empty() {
            self.pending.clear();
        }
        self.readers.push((reader, 1));
        let changes = store.blocks().map(|block| (block, true)).collect();
        port.send(reader, Arc::new(Update { number: 0, changes, status: Some(status) }));
    }

    /// Answers a message, if it is an update that is no longer wanted.
    pub fn decline<S: Send + Sync + 'static>(from: Address, message: &dyn PartMessage, port: &mut dyn Port) {
        if message.read::<Update<S>>().is_some() {
            port.send(from, Arc::new(Unsubscribe));
        }
    }

    /// Drops a reader that has declined.
    pub fn on_message(&mut self, from: Address, message: &dyn PartMessage) {
        if message.read::<Unsubscribe>().is_some() {
            self.readers.retain(|(reader, _)| reader.node != from.node);
        }
    }

    pub fn note(&mut self, block: BlockId, held: bool) {
        if !self.readers.is_empty() {
            self.pending.push((block, held));
        }
    }

    /// Tells every reader what has changed. With no `status` it signs off.
    pub fn send<S: Copy + Send + Sync + 'static>(&mut self, status: Option<S>, port: &mut dyn Port) {
        for (reader, number) in &mut self.readers {
            port.send(*reader, Arc::new(Update { number: *number, changes: self.pending.clone(), status }));
            *number += 1;
        }
        self.pending.clear();
    }
}

/// What is known of one peer.
pub struct MirroredPeer<S> {
    pub address: Address,
    /// As it last stated it.
    pub status: S,
    signed_off: bool,
    heard: Time,
    next: u32,
    titles: IndexMap<TitleId, BlockSet, FxBuildHasher>,
}

impl<S> MirroredPeer<S> {
    pub fn is_online(&self, now: Time) -> bool {
        now < self.online_until()
    }

    pub fn online_until(&self) -> Time {
        if self.signed_off { Time::ZERO } else { self.heard + HEARTBEAT * 2 + HEARTBEAT.scaled(0.5) }
    }

    pub fn holds(&self, block: BlockId) -> bool {
        self.titles.get(&block.title).is_some_and(|blocks| blocks.contains(block.index))
    }

    pub fn blocks(&self) -> impl Iterator<Item = BlockId> + Clone {
        self.titles.iter().flat_map(|(title, blocks)| blocks.iter().map(|index| title.block(index)))
    }

    /// Says whether that is a change.
    fn set(&mut self, block: BlockId, held: bool) -> bool {
        let blocks = self.titles.entry(block.title).or_default();
        let changed = blocks.contains(block.index) != held;
        if held {
            blocks.insert(block.index)
        } else {
            blocks.remove(block.index)
        }
        if blocks.is_empty() {
            self.titles.swap_remove(&block.title);
        }
        changed
    }
}

/// The reader's side. It remembers the caches of peers that have gone offline.
pub struct Mirror<S>(BTreeMap<NodeId, MirroredPeer<S>>);

impl<S> Default for Mirror<S> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<S: Copy + Send + Sync + 'static> Mirror<S> {
    pub fn get(&self, peer: NodeId) -> Option<&MirroredPeer<S>> {
        self.0.get(&peer)
    }

    /// In order of their numbers.
    pub fn online(&self, now: Time) -> impl Iterator<Item = &MirroredPeer<S>> + Clone {
        self.0.values().filter(move |image| image.is_online(now))
    }

    pub fn remove(&mut self, peer: NodeId) -> Option<MirroredPeer<S>> {
        self.0.remove(&peer)
    }

    /// Takes in a message if it is an update, calls `changed` for each real change, and returns the sender's status.
    pub fn read(
        &mut self,
        from: Address,
        message: &dyn PartMessage,
        port: &mut dyn Port,
        mut changed: impl FnMut(BlockId, bool),
    ) -> Option<S> {
        let Update { number, changes, status } = message.read::<Update<S>>()?;
        let Some(status) = *status else {
            if let Some(image) = self.0.get_mut(&from.node) {
                image.signed_off = true;
            }
            return None;
        };
        let blank = || MirroredPeer {
            address: from,
            status,
            signed_off: false,
            heard: Time::ZERO,
            next: 0,
            titles: IndexMap::default(),
        };
        let image = self.0.entry(from.node).or_insert_with(blank);
        if *number == 0 {
            let mut whole = blank();
            for &(block, _) in changes.iter() {
                whole.set(block, true);
            }
            for block in image.blocks().filter(|&block| !whole.holds(block)) {
                changed(block, false);
            }
            for block in whole.blocks().filter(|&block| !image.holds(block)) {
                changed(block, true);
            }
            *image = whole;
        } else {
            if *number != image.next || from != image.address {
                port.send(from, Arc::new(Subscribe));
            }
            for &(block, held) in changes.iter().filter(|&&(block, held)| image.set(block, held)) {
                changed(block, held);
            }
        }
        (image.address, image.status, image.signed_off, image.heard, image.next) =
            (from, status, false, port.now(), number + 1);
        Some(status)
    }
}
