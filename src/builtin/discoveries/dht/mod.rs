//! A tracker's soft state, kept among the peers in a table after Maymounkov and Mazières,
//! "Kademlia: A Peer-to-peer Information System Based on the XOR Metric". Section numbers here are
//! that paper's, and `docs/systems/kademlia.md` lists the departures from it.

mod lookup;
mod messages;
mod records;
mod settings;
mod table;
mod timer;
mod upkeep;

use std::collections::BTreeMap;
use std::sync::Arc;

use lookup::{LookupGoal, NodeLookup};
use messages::{DhtMessage, Find, FindReply, Publish, Topic};
use records::Records;
pub use settings::DhtSettings;
use table::{RoutingTable, XorKey};
use timer::Timer;

use crate::plugin::{
    Address, BlockId, Change, Discovery, DiscoveryContext, DiscoveryFactory, Invalid, Need, NodeId,
    PartMessage, Search, Size, Time,
};

/// A newcomer looks up its own key again after this long, and then after twice as long each time.
const FIRST_REFRESH: Time = Time::from_secs(5);
/// A key, an IPv4 address and a port.
const CONTACT_BYTES: u64 = 14;

pub fn configure(settings: DhtSettings) -> Result<DiscoveryFactory, Invalid> {
    settings.check()?;
    let factory = DiscoveryFactory::new(move |peer| Dht::new(settings, peer.me, peer.peers));
    Ok(factory.with_locality().with_memory(Size::from_bytes(14_000), Size::default()))
}

/// A topic of which this peer holds blocks.
struct Publication {
    keepers: Vec<NodeId>,
    looked_up: Time,
    changed: bool,
}

pub struct Dht {
    settings: DhtSettings,
    peers: u32,
    table: RoutingTable,
    records: Records,
    published: BTreeMap<Topic, Publication>,
    lookups: Vec<(u64, NodeLookup)>,
    lookups_begun: u64,
    /// The mean wait for the next lookup of the peer's own key.
    refresh_after: Time,
}

impl Dht {
    pub fn new(settings: DhtSettings, me: NodeId, peers: u32) -> Self {
        Self {
            settings,
            peers,
            table: RoutingTable::new(me, &settings),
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

    fn begin(&mut self, target: XorKey, goal: LookupGoal, cx: &mut DiscoveryContext<'_>) {
        self.table.mark_looked_up(target, cx.port.now());
        // A search for its own key starts afar, or a peer would meet only those that it knows already.
        let afar = target == XorKey::of(cx.port.me().node);
        let mut contacts = if afar { Vec::new() } else { self.table.closest(target) };
        if contacts.len() < self.settings.bucket.get() {
            // Every peer has a list of addresses for bootstrapping, though not who of them is online.
            let others = self.settings.bucket.0.min(self.peers);
            contacts.extend((0..others).map(|_| NodeId(cx.port.random().below(self.peers as usize) as u32)));
        }
        self.lookups_begun += 1;
        self.lookups.push((self.lookups_begun, NodeLookup::new(target, goal, cx.port.me().node, &contacts)));
        self.advance(self.lookups_begun, cx);
    }

    /// Sends a lookup's next requests, or acts on its result.
    fn advance(&mut self, number: u64, cx: &mut DiscoveryContext<'_>) {
        let Some(position) = self.lookups.iter().position(|(known, _)| *known == number) else { return };
        let now = cx.port.now();
        for contact in self.lookups[position].1.expire(now) {
            self.on_timeout(contact, cx);
        }
        let lookup = &mut self.lookups[position].1;
        if lookup.is_short_of_candidates(&self.settings) {
            lookup.add(&self.table.closest_even_if_stale(lookup.target));
        }
        let mut find: Option<Arc<dyn PartMessage>> = None;
        while let Some(contact) =
            lookup.next_to_ask(&self.settings, now, |node| self.table.is_locked(node, now))
        {
            let find = find.get_or_insert_with(|| {
                let topic = lookup.goal.sought();
                Arc::new(DhtMessage::Find(Find { lookup: number, target: lookup.target, topic }))
            });
            cx.port.send(Address::well_known(contact), Arc::clone(find));
        }
        if !lookup.is_done(&self.settings) {
            if let Some(time) = lookup.alarm(now) {
                cx.port.set_timer(time, Timer::Lookup(number).token());
            }
            return;
        }
        let (_, lookup) = self.lookups.swap_remove(position);
        match lookup.goal {
            LookupGoal::Refresh => self.refresh_next_bucket(cx),
            LookupGoal::Holders(view, topic) => cx.conclude(view, topic.title, [].iter()),
            LookupGoal::Publish(topic) => {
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
        let size = Size::from_bytes(4 + cx.catalog.title(topic.title).bitmap_bytes());
        let publish = Publish { topic, blocks, size };
        let message = Arc::new(DhtMessage::Publish(publish.clone()));
        for &keeper in &publication.keepers {
            if keeper == cx.port.me().node {
                self.records.put(&publish, cx.port.me(), cx.port.now());
            } else {
                cx.port.send(Address::well_known(keeper), Arc::clone(&message) as _);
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
        self.begin(topic.key(), LookupGoal::Publish(topic), cx);
    }

    fn report(&mut self, cx: &mut DiscoveryContext<'_>) {
        let now = cx.port.now();
        let range = self.settings.range.0;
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
            cx.port.set_timer(now + self.settings.report, Timer::Report.token());
        }
    }

    fn on_find(&mut self, from: Address, find: &Find, cx: &mut DiscoveryContext<'_>) {
        let mut found = FindReply {
            lookup: find.lookup,
            contacts: Vec::new(),
            holders: Vec::new(),
            size: Size::from_bytes(0),
        };
        let mut bytes = 8;
        if let Some(topic) = find.topic {
            found.holders = self.records.draw(topic, from.node, self.settings.providers.get(), cx.port);
            bytes += found.holders.len() as u64 * cx.catalog.title(topic.title).bitmap_bytes();
        }
        if found.holders.is_empty() {
            found.contacts = self.table.closest(find.target);
            bytes += CONTACT_BYTES * found.contacts.len() as u64;
        }
        found.size = Size::from_bytes(bytes);
        cx.port.send(from, Arc::new(DhtMessage::Found(found)));
    }

    fn on_found(&mut self, from: NodeId, found: &FindReply, cx: &mut DiscoveryContext<'_>) {
        let Some(position) = self.lookups.iter().position(|(number, _)| *number == found.lookup) else {
            return;
        };
        match self.lookups[position].1.goal {
            LookupGoal::Holders(view, topic) if !found.holders.is_empty() => {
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
            [] => self.begin(topic.key(), LookupGoal::Holders(view, topic), cx),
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
        let topics: Vec<Topic> = self.published.keys().copied().collect();
        for topic in topics {
            self.publish(topic, false, cx);
        }
    }

    fn cache_changed(&mut self, block: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {
        let topic = self.topic(block);
        let idle = self.published.is_empty();
        match self.published.get_mut(&topic) {
            Some(publication) => publication.changed |= change != Change::Used,
            None if change == Change::Entered => {
                self.announce(topic, cx);
                if idle {
                    cx.port.set_timer(cx.port.now() + self.settings.report, Timer::Report.token());
                }
            }
            None => {}
        }
    }

    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {
        self.heard_from(from, cx);
        match message.read() {
            Some(DhtMessage::Find(find)) => {
                self.on_find(from, find, cx);
                self.ping_for_room(from.node, cx);
            }
            Some(DhtMessage::Found(found)) => {
                self.on_found(from.node, found, cx);
                self.ping_for_room(from.node, cx);
            }
            Some(DhtMessage::Publish(publish)) => self.records.put(publish, from, cx.port.now()),
            Some(DhtMessage::Handover { topic, records, .. }) => self.records.take_over(*topic, records),
            Some(DhtMessage::Ping) => cx.port.send(from, Arc::new(DhtMessage::Pong)),
            Some(DhtMessage::Pong) | None => {}
        }
    }

    fn on_timer(&mut self, token: u64, cx: &mut DiscoveryContext<'_>) {
        match Timer::of(token) {
            Timer::Report => self.report(cx),
            Timer::Refresh => self.refresh(cx),
            Timer::Lookup(number) => self.advance(number, cx),
            Timer::Backoff(contact) => self.on_backoff_over(contact, cx),
            Timer::Ping(contact) => self.on_timeout(contact, cx),
        }
    }
}

#[cfg(test)]
mod tests;
