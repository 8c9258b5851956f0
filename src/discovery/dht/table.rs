//! Keys, and a peer's k-buckets.

use crate::model::{NodeId, Purpose, Random, Time};

/// A point in the space of peers and topics.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Key(u64);

impl Key {
    pub fn hash(name: u64) -> Self {
        Self(Random::new(0, name, Purpose::Protocol).word())
    }

    pub fn of(node: NodeId) -> Self {
        Self::hash(node.0.into())
    }

    pub fn distance(self, other: Self) -> u64 {
        self.0 ^ other.0
    }
}

struct Contact {
    node: NodeId,
    key: Key,
    heard: Time,
}

pub struct Table {
    me: Key,
    /// Bucket `i` holds contacts whose keys share exactly `i` leading bits with this peer's.
    buckets: Vec<Vec<Contact>>,
    size: usize,
    stale_after: Time,
}

impl Table {
    pub fn new(me: NodeId, size: usize, stale_after: Time) -> Self {
        Self { me: Key::of(me), buckets: Vec::new(), size, stale_after }
    }

    fn bucket_of(&self, key: Key) -> usize {
        self.me.distance(key).leading_zeros() as usize
    }

    /// A full bucket prefers its old contacts, which are the likeliest to stay, unless one has gone stale.
    pub fn heard(&mut self, node: NodeId, now: Time) {
        let key = Key::of(node);
        let index = self.bucket_of(key);
        if self.buckets.len() <= index {
            self.buckets.resize_with(index + 1, Vec::new);
        }
        let (bucket, contact) = (&mut self.buckets[index], Contact { node, key, heard: now });
        if let Some(known) = bucket.iter_mut().find(|known| known.node == node) {
            known.heard = now;
        } else if bucket.len() < self.size {
            bucket.push(contact);
        } else if let Some(stale) = bucket.iter_mut().find(|known| now - known.heard > self.stale_after) {
            *stale = contact;
        }
    }

    pub fn remove(&mut self, node: NodeId) {
        let index = self.bucket_of(Key::of(node));
        self.buckets
            .get_mut(index)
            .into_iter()
            .for_each(|bucket| bucket.retain(|contact| contact.node != node));
    }

    /// A bucket's worth of the contacts closest to `target`.
    pub fn closest(&self, target: Key) -> Vec<NodeId> {
        // The target's own bucket is closest, then all deeper ones together, then each shallower one.
        let (shallower, rest) = self.buckets.split_at(self.bucket_of(target).min(self.buckets.len()));
        let (own, deeper) = rest.split_at(rest.len().min(1));
        let mut found = Vec::with_capacity(2 * self.size.min(32));
        for tier in [own, deeper].into_iter().chain(shallower.chunks(1).rev()) {
            if found.len() >= self.size {
                break;
            }
            found.extend(tier.iter().flatten().map(|contact| (contact.key.distance(target), contact.node)));
        }
        found.sort_unstable();
        found.iter().take(self.size).map(|&(_, node)| node).collect()
    }

    /// A random key in an empty bucket that has contacts beyond it, or else in any bucket.
    pub fn key_to_refresh(&self, random: &mut Random) -> Option<Key> {
        let weights = self.buckets.iter().enumerate().map(|(depth, bucket)| match bucket.len() {
            // Half as many peers belong in each deeper bucket, so a deep one may be empty for good.
            0 => 1.0 + 0.5_f64.powi(depth as i32) * (1_u64 << self.buckets.len().min(32)) as f64,
            _ => 1.0,
        });
        let depth = random.weighted(weights)?.min(63);
        Some(Key(self.me.0 ^ ((random.word() | 1 << 63) >> depth)))
    }
}
