//! The node that knows every cache, and sends out the odds of eviction.

use std::sync::Arc;

use super::program::{Item, solve};
use super::settings::LpSettings;
use crate::builtin::mirror::Mirror;
use crate::plugin::{
    Address, BlockId, Catalog, PartMessage, Payload, PlannerSetup, Port, Service, Size, Time,
};

/// What never changes: how blocks are numbered, and `f` for a block of each title.
struct BlockPopularity {
    catalog: Arc<Catalog>,
    popularity: Vec<f64>,
}

/// `q`, for every block of the catalog.
pub struct Odds {
    demand: Arc<BlockPopularity>,
    eviction: Vec<f32>,
}

impl Odds {
    pub fn eviction(&self, block: BlockId) -> f64 {
        self.eviction[self.demand.catalog.number(block) as usize].into()
    }

    pub fn popularity(&self, block: BlockId) -> f64 {
        self.demand.popularity[block.title.index()]
    }
}

impl Payload for Odds {
    fn kind(&self) -> &'static str {
        "odds"
    }

    fn size(&self) -> Size {
        Size::from_bytes(4 * self.eviction.len() as u64)
    }
}

pub struct LpPlanner {
    settings: LpSettings,
    demand: Arc<BlockPopularity>,
    caches: Mirror<()>,
}

impl LpPlanner {
    pub fn new(settings: &LpSettings, PlannerSetup { catalog, shares, .. }: &PlannerSetup) -> Self {
        let blocks_a_view: f64 =
            catalog.titles().iter().zip(shares).map(|(title, share)| f64::from(title.blocks) * share).sum();
        let popularity = shares.iter().map(|share| share / blocks_a_view).collect();
        Self {
            settings: *settings,
            demand: Arc::new(BlockPopularity { catalog: Arc::clone(catalog), popularity }),
            caches: Mirror::default(),
        }
    }

    fn plan(&self, now: Time) -> Odds {
        let BlockPopularity { catalog, popularity } = &*self.demand;
        let peers = self.caches.online(now).count() as f64;
        let f = |block: BlockId| popularity[block.title.index()];
        let mut items = vec![Item { wanted: 0.0, copies: 0.0, serving: 0.0 }; catalog.blocks() as usize];
        for cache in self.caches.online(now) {
            let sum = cache.blocks().map(f).sum::<f64>().max(f64::MIN_POSITIVE);
            for block in cache.blocks() {
                // `p` is the mean over holders of the block's share of their caches' popularity.
                let item = &mut items[catalog.number(block) as usize];
                (item.wanted, item.copies) = (peers * f(block), item.copies + 1.0);
                item.serving += (f(block) / sum - item.serving) / item.copies;
            }
        }
        let eviction = solve(&items, peers, self.settings.surplus)
            .into_iter()
            .map(|u| (u / peers.max(1.0)) as f32)
            .collect();
        Odds { demand: Arc::clone(&self.demand), eviction }
    }
}

impl Service for LpPlanner {
    fn started(&mut self, port: &mut dyn Port) {
        port.set_timer(port.now() + self.settings.every.0, 0);
    }

    fn on_message(&mut self, from: Address, message: &dyn PartMessage, port: &mut dyn Port) {
        self.caches.read(from, message, port, |_, _| ());
    }

    fn on_timer(&mut self, _: u64, port: &mut dyn Port) {
        let odds: Arc<dyn PartMessage> = Arc::new(self.plan(port.now()));
        for cache in self.caches.online(port.now()) {
            port.send(cache.address, Arc::clone(&odds));
        }
        self.started(port);
    }
}
