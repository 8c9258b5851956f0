//! Peers that are nothing but discovery, 10 ms from each other, with no runtime around them.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use crate::cache::Cache;
use crate::cache::testing::Bench;
use crate::discovery::{DiscoverySettings, Finding};
use crate::model::{Capacity, Purpose};
use crate::network::{Overlay, SiteMap};
use crate::plugin::{
    Address, Catalog, Change, Discovery, DiscoveryContext, DiscoveryFactory, DiscoverySetup, Need, NodeId,
    PartMessage, Plugins, Port, Random, Rate, Service, Time, TitleId, TrackerSetup, ViewId,
};

enum Event {
    PartMessage(Address, Arc<dyn PartMessage>),
    Timer(u64),
}

struct Wire {
    now: Time,
    me: u32,
    /// Whoever has been restarted, once for each time.
    restarts: Vec<u32>,
    random: Random,
    sites: SiteMap,
    events: BTreeMap<(Time, u64), (u32, Event)>,
    count: u64,
    /// The kind, receiver and sender of each message since the test last asked.
    log: Vec<(&'static str, u32, u32)>,
}

impl Wire {
    fn post(&mut self, time: Time, to: u32, event: Event) {
        self.count += 1;
        self.events.insert((time, self.count), (to, event));
    }
}

impl crate::network::Sealed for Wire {}

impl Port for Wire {
    fn now(&self) -> Time {
        self.now
    }

    fn me(&self) -> Address {
        let restarts = self.restarts.iter().filter(|&&peer| peer == self.me).count();
        Address { node: NodeId(self.me), incarnation: 1 + restarts as u32 }
    }

    fn uplink(&self) -> Rate {
        Rate::from_bits_per_sec(f64::from(self.me + 1) * 1e6)
    }

    fn sites(&self) -> &SiteMap {
        &self.sites
    }

    fn random(&mut self) -> &mut Random {
        &mut self.random
    }

    fn send(&mut self, to: Address, message: Arc<dyn PartMessage>) {
        self.log.push((message.kind(), to.node.0, self.me));
        self.post(self.now + Time::from_millis(10), to.node.0, Event::PartMessage(self.me(), message));
    }

    fn set_timer(&mut self, time: Time, token: u64) {
        self.post(time, self.me, Event::Timer(token));
    }
}

pub struct Lab {
    wire: Wire,
    catalog: Arc<Catalog>,
    factory: DiscoveryFactory,
    overlay: Overlay,
    /// `None` once crashed.
    peers: Vec<Option<(Box<dyn Discovery>, Cache)>>,
    /// Its number follows those of the peers.
    service: Option<Box<dyn Service>>,
    /// The holders offered to any peer since the last search began, and when.
    offers: Vec<(u32, Time)>,
}

impl Lab {
    /// Titles have 30 blocks of 10 s.
    pub fn new(settings: &str, peers: u32, edges: &[(u32, u32)]) -> Self {
        let titles = toml::from_str("length = '300 s'\nbitrate = '1 Mbit/s'\nblock = '10 s'").unwrap();
        let catalog = Arc::new(Catalog::new(&titles, 100, 1).unwrap());
        let overlay = Overlay::of_edges(edges, peers as usize, peers as usize);
        let mut settings: DiscoverySettings = toml::from_str(settings).unwrap();
        let factory = Plugins::default().discoveries.resolve(&settings.kind, &mut settings.parts).unwrap();
        let service =
            factory.service.as_ref().map(|make| make(&TrackerSetup { catalog: catalog.clone(), peers }));
        let random = Random::new(1, 0, Purpose::Protocol);
        let wire = Wire {
            now: Time::ZERO,
            me: 0,
            restarts: Vec::new(),
            random,
            sites: SiteMap::default(),
            events: BTreeMap::new(),
            count: 0,
            log: Vec::new(),
        };
        let mut lab = Self {
            wire,
            catalog,
            peers: (0..peers).map(|_| None).collect(),
            service,
            factory,
            overlay,
            offers: Vec::new(),
        };
        for peer in 0..peers {
            lab.join(peer);
        }
        lab
    }

    fn join(&mut self, peer: u32) {
        let peers = self.peers.len() as u32;
        let setup = DiscoverySetup {
            me: NodeId(peer),
            peers,
            neighbours: self.overlay.neighbours(NodeId(peer)),
            heartbeat: Time::from_secs(30),
            news_wanted: true,
            service: Some(NodeId(peers)),
        };
        let policy = Plugins::default().policies.resolve("lru", &mut toml::Table::new()).unwrap().policy();
        self.peers[peer as usize] =
            Some((self.factory.discovery(&setup), Cache::new(Capacity::Blocks(1_000), policy)));
        self.at(peer, |discovery, cx| discovery.joined(cx));
    }

    fn at(&mut self, peer: u32, hook: impl FnOnce(&mut dyn Discovery, &mut DiscoveryContext<'_>)) {
        let peers = self.peers.len() as u32;
        let Some((discovery, cache)) = &mut self.peers[peer as usize] else { return };
        self.wire.me = peer;
        let findings = &mut VecDeque::new();
        hook(
            &mut **discovery,
            &mut DiscoveryContext {
                port: &mut self.wire,
                store: cache.store(),
                catalog: &self.catalog,
                buffered: &[],
                peers,
                findings,
            },
        );
        for finding in findings {
            if let Finding::Offer(_, offer) = finding {
                self.offers.push((offer.holder.node.0, self.wire.now));
            }
        }
    }

    pub fn give(&mut self, peer: u32, title: u32, blocks: Range<u32>) {
        for block in blocks.map(|index| TitleId(title).block(index)) {
            let (_, cache) = self.peers[peer as usize].as_mut().unwrap();
            cache.offer(block, self.catalog.block_size(block), &mut Bench::default());
            self.at(peer, |discovery, cx| discovery.cache_changed(block, Change::Entered, cx));
        }
    }

    pub fn crash(&mut self, peer: u32) {
        self.peers[peer as usize] = None;
    }

    /// The peer comes back as a new incarnation, with an empty cache.
    pub fn restart(&mut self, peer: u32) {
        self.wire.events.retain(|_, (to, _)| *to != peer);
        self.wire.restarts.push(peer);
        self.join(peer);
    }

    pub fn run(&mut self, seconds: u64) {
        let end = self.wire.now + Time::from_secs(seconds);
        while let Some(next) = self.wire.events.first_entry().filter(|next| next.key().0 <= end) {
            let ((time, _), (peer, event)) = next.remove_entry();
            (self.wire.now, self.wire.me) = (time, peer);
            if peer as usize == self.peers.len() {
                match event {
                    Event::PartMessage(from, message) => {
                        self.service.as_mut().unwrap().on_message(from, &*message, &mut self.wire)
                    }
                    Event::Timer(token) => self.service.as_mut().unwrap().on_timer(token, &mut self.wire),
                }
                continue;
            }
            self.at(peer, |discovery, cx| match event {
                Event::PartMessage(from, message) => discovery.on_message(from, &message, cx),
                Event::Timer(token) => discovery.on_timer(token, cx),
            });
        }
        self.wire.now = end;
    }

    /// Searches for a block, and returns the holders found within so many seconds.
    pub fn find(&mut self, peer: u32, title: u32, index: u32, seconds: u64) -> Vec<u32> {
        self.offers.clear();
        let need = Need {
            view: ViewId(title),
            block: TitleId(title).block(index),
            wanted_at: Time::ZERO,
            announces: false,
        };
        self.at(peer, |discovery, cx| {
            discovery.look_up(need, cx);
        });
        self.run(seconds);
        let mut holders: Vec<u32> = self.offers.iter().map(|&(holder, _)| holder).collect();
        holders.sort_unstable();
        holders
    }

    pub fn time_to_find(&mut self, peer: u32, title: u32) -> Time {
        let start = self.wire.now;
        assert!(!self.find(peer, title, 0, 1).is_empty(), "peer {peer} did not find title {title}");
        self.offers[0].1 - start
    }

    /// Who has been sent messages of a kind since the test last asked, in order.
    pub fn receivers(&mut self, kind: &str) -> Vec<u32> {
        let mut receivers: Vec<u32> =
            self.wire.log.drain(..).filter(|message| message.0 == kind).map(|message| message.1).collect();
        receivers.sort_unstable();
        receivers
    }

    /// Likewise, who has sent such messages to the service.
    pub fn senders_to_service(&mut self, kind: &str) -> Vec<u32> {
        let to_service = self
            .wire
            .log
            .drain(..)
            .filter(|message| message.0 == kind && message.1 as usize == self.peers.len());
        to_service.map(|message| message.2).collect::<std::collections::BTreeSet<_>>().into_iter().collect()
    }

    pub fn sent(&mut self, kind: &str) -> u32 {
        self.receivers(kind).len() as u32
    }
}
