//! A tracker knows every cache, and tells a viewer which of its neighbours hold a title.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::builtin::discoveries::neighbourhood::Neighbourhood;
use crate::builtin::mirror::{HEARTBEAT, Mirror, Reporter, Subscribe};
use crate::plugin::{
    Address, BlockId, BlockSet, Change, Discovery, DiscoveryContext, Need, NodeId, PartMessage, Payload,
    Port, Search, Service, Size, Time, TitleId, ViewId,
};

/// A timer token. The neighbourhood's is 0.
const REPORT: u64 = 1;

struct WhoOfThese {
    view: ViewId,
    title: TitleId,
    peers: Vec<NodeId>,
}

struct TheseHold {
    view: ViewId,
    title: TitleId,
    holders: Vec<(Address, BlockSet)>,
}

impl Payload for WhoOfThese {
    fn kind(&self) -> &'static str {
        "lookup"
    }

    fn size(&self) -> Size {
        Size::from_bytes(8 + 4 * self.peers.len() as u64)
    }
}

impl Payload for TheseHold {
    fn kind(&self) -> &'static str {
        "answer"
    }

    fn size(&self) -> Size {
        let runs: usize = self.holders.iter().map(|(_, blocks)| blocks.runs().len()).sum();
        Size::from_bytes((8 + 6 * self.holders.len() + 8 * runs) as u64)
    }
}

pub struct IndexClient {
    neighbourhood: Neighbourhood,
    tracker: Address,
    reporter: Reporter,
}

impl IndexClient {
    pub fn new(neighbourhood: Neighbourhood, tracker: Address) -> Self {
        Self { neighbourhood, tracker, reporter: Reporter::default() }
    }
}

impl Discovery for IndexClient {
    fn look_up(&mut self, Need { view, block, .. }: Need, cx: &mut DiscoveryContext<'_>) -> Search {
        let peers = self.neighbourhood.iter().map(|neighbour| neighbour.node).collect();
        cx.port.send(self.tracker, Arc::new(WhoOfThese { view, title: block.title, peers }));
        Search::Begun
    }

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.neighbourhood.join(cx.port);
        self.reporter.subscribe(self.tracker, (), cx.store, cx.port);
        cx.port.set_timer(cx.port.now() + HEARTBEAT, REPORT);
    }

    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.reporter.send(None::<()>, cx.port);
        self.neighbourhood.leave(cx.port);
    }

    fn cache_changed(&mut self, block: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {
        if change == Change::Left {
            self.reporter.note(block, false);
        } else if change == Change::Entered {
            self.reporter.note(block, true);
            self.reporter.send(Some(()), cx.port);
        }
    }

    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {
        if let Some(TheseHold { view, title, holders }) = message.read() {
            cx.conclude(*view, *title, holders);
        } else if message.read::<Subscribe>().is_some() {
            self.reporter.subscribe(self.tracker, (), cx.store, cx.port);
        } else {
            self.neighbourhood.on_message(from.node, &**message, cx.port.now());
        }
    }

    fn on_timer(&mut self, token: u64, cx: &mut DiscoveryContext<'_>) {
        if token == REPORT {
            self.reporter.send(Some(()), cx.port);
            cx.port.set_timer(cx.port.now() + HEARTBEAT, REPORT);
        } else {
            self.neighbourhood.beat(cx.port);
        }
    }
}

#[derive(Default)]
pub struct CacheIndex {
    caches: Mirror<()>,
    /// The same by title, so that a lookup reads one small table and not every neighbour's cache.
    holders: FxHashMap<TitleId, FxHashMap<NodeId, BlockSet>>,
    /// Likewise each peer's address, and until when it counts as online.
    online: FxHashMap<NodeId, (Address, Time)>,
}

impl Service for CacheIndex {
    fn on_message(&mut self, from: Address, message: &dyn PartMessage, port: &mut dyn Port) {
        if let Some(&WhoOfThese { view, title, ref peers }) = message.read() {
            let now = port.now();
            let of_title = self.holders.get(&title);
            let holding = |peer: &NodeId| {
                let blocks = of_title?.get(peer)?;
                let (address, _) = self.online.get(peer).filter(|(_, until)| now < *until)?;
                Some((*address, blocks.clone()))
            };
            let holders = peers.iter().filter_map(holding).collect();
            return port.send(from, Arc::new(TheseHold { view, title, holders }));
        }
        self.caches.read(from, message, port, |block, held| {
            let of_title = self.holders.entry(block.title).or_default();
            let blocks = of_title.entry(from.node).or_default();
            if held {
                blocks.insert(block.index);
            } else {
                blocks.remove(block.index);
            }
            if blocks.is_empty() {
                of_title.remove(&from.node);
            }
        });
        if let Some(cache) = self.caches.get(from.node) {
            self.online.insert(from.node, (cache.address, cache.online_until()));
        }
    }
}
