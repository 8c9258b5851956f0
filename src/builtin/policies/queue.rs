//! An order over a store's slots.

use crate::plugin::prefetch;

/// Stands for no slot, so that a link is its slot plus one.
const END: u32 = 0;
const OLDER: usize = 0;
const NEWER: usize = 1;

/// Each slot's two neighbours. They are most of a peer's memory, so they are narrow while they can be.
#[derive(Debug)]
enum QueueLinks {
    Narrow(Vec<[u16; 2]>),
    Wide(Vec<[u32; 2]>),
}

impl QueueLinks {
    #[inline]
    fn get(&self, slot: usize) -> [u32; 2] {
        match self {
            Self::Narrow(links) => links[slot].map(u32::from),
            Self::Wide(links) => links[slot],
        }
    }

    #[inline]
    fn set(&mut self, slot: usize, side: usize, link: u32) {
        match self {
            Self::Narrow(links) => links[slot][side] = link as u16,
            Self::Wide(links) => links[slot][side] = link,
        }
    }

    #[inline]
    fn prefetch(&self, slot: usize) {
        match self {
            Self::Narrow(links) => links.get(slot).map_or((), prefetch),
            Self::Wide(links) => links.get(slot).map_or((), prefetch),
        }
    }

    #[inline]
    fn make_room_for(&mut self, slot: usize) {
        match self {
            Self::Narrow(links) if slot < links.len() => {}
            Self::Narrow(links) if slot < usize::from(u16::MAX) => {
                let slots = (slot + 8).max(links.len() + links.len() / 4).min(u16::MAX.into());
                links.reserve_exact(slots - links.len());
                links.resize(slots, [0; 2]);
            }
            Self::Narrow(narrow) => {
                let mut links = Vec::from_iter(narrow.iter().map(|pair| pair.map(u32::from)));
                links.resize(slot + 1, [END; 2]);
                *self = Self::Wide(links);
            }
            Self::Wide(links) => links.resize(links.len().max(slot + 1), [END; 2]),
        }
    }
}

/// Slots from oldest to newest, where any can be taken out in constant time.
#[derive(Debug)]
pub struct Queue {
    links: QueueLinks,
    oldest: u32,
    newest: u32,
}

impl Default for Queue {
    fn default() -> Self {
        Self { links: QueueLinks::Narrow(Vec::new()), oldest: END, newest: END }
    }
}

fn slot_of(link: u32) -> Option<usize> {
    (link as usize).checked_sub(1)
}

impl Queue {
    pub fn oldest(&self) -> Option<usize> {
        slot_of(self.oldest)
    }

    /// The next newer slot than one that is in the queue.
    pub fn after(&self, slot: usize) -> Option<usize> {
        slot_of(self.links.get(slot)[NEWER])
    }

    /// Has the processor load both ends, and a slot.
    pub fn prefetch(&self, slot: Option<usize>) {
        for slot in [slot, self.oldest(), slot_of(self.newest)].into_iter().flatten() {
            self.links.prefetch(slot);
        }
    }

    /// Adds a slot that is not in the queue, as the newest.
    pub fn push(&mut self, slot: usize) {
        self.links.make_room_for(slot);
        self.links.set(slot, OLDER, self.newest);
        self.links.set(slot, NEWER, END);
        let link = slot as u32 + 1;
        match slot_of(self.newest) {
            None => self.oldest = link,
            Some(newest) => self.links.set(newest, NEWER, link),
        }
        self.newest = link;
    }

    /// Takes out a slot that is in the queue.
    pub fn remove(&mut self, slot: usize) {
        let [older, newer] = self.links.get(slot);
        match slot_of(older) {
            None => self.oldest = newer,
            Some(older) => self.links.set(older, NEWER, newer),
        }
        match slot_of(newer) {
            None => self.newest = older,
            Some(newer) => self.links.set(newer, OLDER, older),
        }
    }

    /// Makes a slot that is in the queue the newest.
    pub fn renew(&mut self, slot: usize) {
        self.remove(slot);
        self.push(slot);
    }
}

#[test]
fn the_order_holds_when_slots_outgrow_sixteen_bits() {
    let mut queue = Queue::default();
    for slot in [3, 65_534, 0, 65_535, 70_000] {
        queue.push(slot);
    }
    queue.renew(65_534);
    let order = std::iter::successors(queue.oldest(), |&slot| queue.after(slot));
    assert_eq!(Vec::from_iter(order), [3, 0, 65_535, 70_000, 65_534]);
}
