//! A tracker's soft state, kept among the peers in a table after Maymounkov and Mazières,
//! "Kademlia: A Peer-to-peer Information System Based on the XOR Metric".

mod lookup;
mod notes;
mod records;
mod table;

use std::collections::BTreeMap;
use std::sync::Arc;

use lookup::{Goal, Lookup};
use notes::{Find, Found, Publish, Topic};
use records::Records;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use table::{Key, Table};

use super::holdings::bitmap_bytes;
use super::{Change, Discovery, DiscoveryContext, Need, Search};
use crate::model::{Address, BlockId, Count, Invalid, NodeId, Size, Time};
use crate::network::Note;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
#[schemars(rename = "DhtSettings")]
pub struct Settings {
    /// Kademlia's `k`: the contacts in a bucket, and in an answer.
    pub bucket: Count,
    /// Kademlia's `α`: the requests that a lookup has under way.
    pub parallel: Count,
    /// How many of the closest peers keep a record, at most `bucket`.
    pub replicas: Count,
    /// The blocks of a title that share a key.
    pub range: Count,
    /// How many holders an answer names.
    pub providers: Count,
    /// How often a peer sends changed records to the peers that keep them.
    pub report: Time,
    /// How often it looks those peers up again and refreshes its buckets. Records last 2.5 times as long.
    pub republish: Time,
    /// How long a contact may take to answer.
    pub timeout: Time,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            bucket: Count(8),
            parallel: Count(3),
            replicas: Count(3),
            range: Count(100),
            providers: Count(5),
            report: Time::from_secs(30),
            republish: Time::from_secs(600),
            timeout: Time::from_secs(1),
        }
    }
}

impl Settings {
    pub fn check(&self) -> Result<(), Invalid> {
        if self.replicas > self.bucket {
            let remedy = format!("give at most `bucket`, which is {}", self.bucket.0);
            return Err(Invalid::new("a lookup does not find that many peers", remedy).under("replicas"));
        }
        self.timeout.at_least(Time::from_millis(10), "timeout")?;
        self.report.at_least(Time::from_millis(10), "report")?;
        self.republish.at_least(self.report, "republish")
    }
}

/// Timer tokens; any other is the number of a lookup.
const REPORT: u64 = u64::MAX;
const REFRESH: u64 = u64::MAX - 1;
/// A newcomer refreshes its buckets after this long, and then after twice as long each time.
const FIRST_REFRESH: Time = Time::from_secs(5);

/// A topic of which this peer holds blocks.
struct Publication {
    keepers: Vec<NodeId>,
    looked_up: Time,
    changed: bool,
}

pub struct Dht {
    settings: Settings,
    peers: u32,
    table: Table,
    records: Records,
    published: BTreeMap<Topic, Publication>,
    lookups: Vec<(u64, Lookup)>,
    lookups_begun: u64,
    refresh_after: Time,
}

impl Dht {
    pub fn new(settings: Settings, me: NodeId, peers: u32) -> Self {
        Self {
            settings,
            peers,
            table: Table::new(me, settings.bucket.get(), settings.republish),
            records: Records::new(settings.republish.scaled(2.5)),
            published: BTreeMap::new(),
            lookups: Vec::new(),
            lookups_begun: 0,
            refresh_after: FIRST_REFRESH,
        }
    }

    fn topic(&self, block: BlockId) -> Topic {
        Topic { title: block.title, range: block.index / self.settings.range.0 }
    }

    fn begin(&mut self, target: Key, goal: Goal, cx: &mut DiscoveryContext<'_>) {
        // A search for its own key starts afar, or a peer would meet only those that it knows already.
        let afar = target == Key::of(cx.port.me().node);
        let mut contacts = if afar { Vec::new() } else { self.table.closest(target) };
        if contacts.len() < self.settings.bucket.get() {
            // Every peer has a list of addresses for bootstrapping, though not who of them is online.
            let others = self.settings.bucket.0.min(self.peers);
            contacts.extend((0..others).map(|_| NodeId(cx.port.random().below(self.peers as usize) as u32)));
        }
        self.lookups_begun += 1;
        self.lookups.push((self.lookups_begun, Lookup::new(target, goal, cx.port.me().node, &contacts)));
        self.advance(self.lookups_begun, cx);
    }

    /// Sends a lookup's next requests, or acts on its result.
    fn advance(&mut self, number: u64, cx: &mut DiscoveryContext<'_>) {
        let Some(position) = self.lookups.iter().position(|(known, _)| *known == number) else { return };
        let (now, lookup) = (cx.port.now(), &mut self.lookups[position].1);
        lookup.expire(now, |silent| self.table.remove(silent));
        let mut find: Option<Arc<dyn Note>> = None;
        while let Some(contact) = lookup.next_to_ask(&self.settings, now) {
            let find = find.get_or_insert_with(|| {
                Arc::new(Find { lookup: number, target: lookup.target, topic: lookup.goal.sought() })
            });
            cx.port.send(Address::well_known(contact), Arc::clone(find));
        }
        if !lookup.is_done(&self.settings) {
            return lookup.alarm(now).into_iter().for_each(|time| cx.port.set_timer(time, number));
        }
        let (_, lookup) = self.lookups.swap_remove(position);
        match lookup.goal {
            Goal::Refresh => {}
            Goal::Holders(view, topic) => cx.conclude(view, topic.title, [].iter()),
            Goal::Publish(topic) => {
                if let Some(publication) = self.published.get_mut(&topic) {
                    publication.keepers = lookup.closest().take(self.settings.replicas.get()).collect();
                    self.publish(topic, true, cx);
                }
            }
        }
    }

    /// Sends a topic's keepers this peer's blocks or, unless `held`, withdraws its record.
    fn publish(&mut self, topic: Topic, held: bool, cx: &mut DiscoveryContext<'_>) {
        let Some(publication) = self.published.get_mut(&topic) else { return };
        publication.changed = false;
        let blocks = cx.store.blocks_of(topic.title).filter(|_| held).cloned().unwrap_or_default();
        let note = Arc::new(Publish {
            topic,
            blocks,
            size: Size::from_bytes(4 + bitmap_bytes(topic.title, cx.catalog)),
        });
        for &keeper in &publication.keepers {
            if keeper == cx.port.me().node {
                self.records.put(&note, cx.port.me(), cx.port.now());
            } else {
                cx.port.send(Address::well_known(keeper), Arc::clone(&note) as _);
            }
        }
    }

    fn announce(&mut self, topic: Topic, cx: &mut DiscoveryContext<'_>) {
        let publication = self.published.entry(topic).or_insert(Publication {
            keepers: Vec::new(),
            looked_up: Time::ZERO,
            changed: true,
        });
        publication.looked_up = cx.port.now();
        self.begin(topic.key(), Goal::Publish(topic), cx);
    }

    fn report(&mut self, cx: &mut DiscoveryContext<'_>) {
        let (now, range) = (cx.port.now(), self.settings.range.0);
        let state = |(&topic, publication): (&Topic, &Publication)| {
            (topic, publication.changed, publication.looked_up)
        };
        for (topic, changed, looked_up) in self.published.iter().map(state).collect::<Vec<_>>() {
            let blocks = topic.range * range..(topic.range + 1).saturating_mul(range);
            if cx.store.blocks_of(topic.title).is_none_or(|held| held.within(&blocks).next().is_none()) {
                self.publish(topic, false, cx);
                self.published.remove(&topic);
            } else if now - looked_up >= self.settings.republish {
                self.announce(topic, cx);
            } else if changed {
                self.publish(topic, true, cx);
            }
        }
        if !self.published.is_empty() {
            cx.port.set_timer(now + self.settings.report, REPORT);
        }
    }

    /// Looks up the peer's own key, which makes it known to its closest, and a key in one other bucket.
    fn refresh(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.records.expire(cx.port.now());
        self.begin(Key::of(cx.port.me().node), Goal::Refresh, cx);
        if let Some(target) = self.table.key_to_refresh(cx.port.random()) {
            self.begin(target, Goal::Refresh, cx);
        }
        let pause = self.refresh_after.min(self.settings.republish);
        self.refresh_after = pause * 2;
        let spread = pause.scaled(0.5 + cx.port.random().unit());
        cx.port.set_timer(cx.port.now() + spread, REFRESH);
    }

    fn on_found(&mut self, from: NodeId, found: &Found, cx: &mut DiscoveryContext<'_>) {
        let Some(position) = self.lookups.iter().position(|(number, _)| *number == found.lookup) else {
            return;
        };
        match self.lookups[position].1.goal {
            Goal::Holders(view, topic) if !found.holders.is_empty() => {
                self.lookups.swap_remove(position);
                cx.conclude(view, topic.title, found.holders.iter());
            }
            _ => {
                self.lookups[position].1.on_answer(from, &found.contacts);
                self.advance(found.lookup, cx);
            }
        }
    }
}

impl Discovery for Dht {
    fn look_up(&mut self, Need { view, block, .. }: Need, cx: &mut DiscoveryContext<'_>) -> Search {
        let topic = self.topic(block);
        match &self.records.draw(topic, cx.port.me().node, self.settings.providers.get(), cx.port)[..] {
            [] => self.begin(topic.key(), Goal::Holders(view, topic), cx),
            holders => cx.conclude(view, topic.title, holders.iter()),
        }
        Search::Begun
    }

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.refresh(cx);
        for block in cx.store.blocks() {
            self.cache_changed(block, Change::Entered, cx);
        }
    }

    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.published
            .keys()
            .copied()
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|topic| self.publish(topic, false, cx));
    }

    fn cache_changed(&mut self, block: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {
        let (topic, idle) = (self.topic(block), self.published.is_empty());
        match self.published.get_mut(&topic) {
            Some(publication) => publication.changed |= change != Change::Used,
            None if change == Change::Entered => {
                self.announce(topic, cx);
                if idle {
                    cx.port.set_timer(cx.port.now() + self.settings.report, REPORT);
                }
            }
            None => {}
        }
    }

    fn on_note(&mut self, from: Address, note: &Arc<dyn Note>, cx: &mut DiscoveryContext<'_>) {
        self.table.heard(from.node, cx.port.now());
        if let Some(&Find { lookup, target, topic }) = note.read() {
            let draw = |topic| self.records.draw(topic, from.node, self.settings.providers.get(), cx.port);
            let holders = topic.map(draw).unwrap_or_default();
            let contacts = if holders.is_empty() { self.table.closest(target) } else { Vec::new() };
            let bitmaps =
                topic.map_or(0, |topic| holders.len() as u64 * bitmap_bytes(topic.title, cx.catalog));
            let size = Size::from_bytes(8 + 14 * contacts.len() as u64 + bitmaps);
            cx.port.send(from, Arc::new(Found { lookup, contacts, holders, size }));
        } else if let Some(found) = note.read() {
            self.on_found(from.node, found, cx);
        } else if let Some(publish) = note.read() {
            self.records.put(publish, from, cx.port.now());
        }
    }

    fn on_timer(&mut self, token: u64, cx: &mut DiscoveryContext<'_>) {
        match token {
            REPORT => self.report(cx),
            REFRESH => self.refresh(cx),
            lookup => self.advance(lookup, cx),
        }
    }
}

#[cfg(test)]
mod tests;
