//! The records that one peer keeps for others.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::notes::{Publish, Topic};
use crate::model::{Address, BlockSet, NodeId, Time};
use crate::network::Port;

struct Record {
    holder: Address,
    blocks: BlockSet,
    expires: Time,
}

pub struct Records {
    lifetime: Time,
    by_topic: BTreeMap<Topic, IndexMap<NodeId, Record, FxBuildHasher>>,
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
            records
                .insert(holder.node, Record { holder, blocks: blocks.clone(), expires: now + self.lifetime });
        }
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
        let all = self.by_topic.get(&topic).into_iter().flat_map(IndexMap::values);
        let mut live: Vec<&Record> =
            all.filter(|record| record.expires > port.now() && record.holder.node != asker).collect();
        port.random().keep(&mut live, count);
        live.into_iter().map(|record| (record.holder, record.blocks.clone())).collect()
    }
}
