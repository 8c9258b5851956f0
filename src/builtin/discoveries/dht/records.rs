//! The records that one peer keeps for others.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::messages::{HolderRecord, Publish, Topic};
use crate::plugin::{Address, BlockSet, NodeId, Port, Time};

pub struct Records {
    lifetime: Time,
    by_topic: BTreeMap<Topic, IndexMap<NodeId, HolderRecord, FxBuildHasher>>,
}

impl Records {
    pub fn new(lifetime: Time) -> Self {
        Self { lifetime, by_topic: BTreeMap::new() }
    }

    pub fn put(&mut self, Publish { topic, blocks, .. }: &Publish, holder: Address, now: Time) {
        let records = self.by_topic.entry(*topic).or_default();
        if blocks.is_empty() {
            records.swap_remove(&holder.node);
        } else {
            records.insert(
                holder.node,
                HolderRecord { holder, blocks: blocks.clone(), expires: now + self.lifetime },
            );
        }
    }

    /// Keeps another keeper's records, where they are newer. They expire when they would have there.
    pub fn take_over(&mut self, topic: Topic, handed: &[HolderRecord]) {
        let records = self.by_topic.entry(topic).or_default();
        for record in handed {
            if records.get(&record.holder.node).is_none_or(|known| known.expires < record.expires) {
                records.insert(record.holder.node, record.clone());
            }
        }
    }

    pub fn topics(&self) -> impl Iterator<Item = Topic> {
        self.by_topic.keys().copied()
    }

    pub fn live(&self, topic: Topic, now: Time) -> impl Iterator<Item = &HolderRecord> {
        let all = self.by_topic.get(&topic).into_iter().flat_map(IndexMap::values);
        all.filter(move |record| record.expires > now)
    }

    pub fn expire(&mut self, now: Time) {
        self.by_topic.retain(|_, records| {
            records.retain(|_, record| record.expires > now);
            !records.is_empty()
        });
    }

    /// Draws live holders other than the asker, without replacement.
    pub fn draw(
        &self,
        topic: Topic,
        asker: NodeId,
        count: usize,
        port: &mut dyn Port,
    ) -> Vec<(Address, BlockSet)> {
        let mut live: Vec<&HolderRecord> =
            self.live(topic, port.now()).filter(|record| record.holder.node != asker).collect();
        port.sites().clone().draw(asker, &mut live, count, |record| record.holder.node, port.random());
        live.into_iter().map(|record| (record.holder, record.blocks.clone())).collect()
    }
}
