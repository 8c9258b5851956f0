//! The tracker itself.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::messages::TrackerMessage::{Answer, Lookup, Report};
use super::settings::TrackerSettings;
use crate::plugin::{
    Address, BlockSet, Catalog, Holdings, Locality, NodeId, PartMessage, Port, Service, SiteId, SiteMap,
    Size, Time, TitleId,
};

struct TrackedPeer {
    address: Address,
    heard: Time,
    holdings: Holdings,
}

/// It sets no timers: a silent peer is forgotten when a lookup comes across it.
pub struct Tracker {
    settings: TrackerSettings,
    catalog: Arc<Catalog>,
    peers: FxHashMap<NodeId, TrackedPeer>,
    /// The peers that hold enough of each title to be named: anywhere, and under a locality in each site.
    holders: FxHashMap<(TitleId, Option<SiteId>), IndexSet<NodeId, FxBuildHasher>>,
}

impl Tracker {
    pub fn new(settings: TrackerSettings, catalog: Arc<Catalog>) -> Self {
        Self { settings, catalog, peers: FxHashMap::default(), holders: FxHashMap::default() }
    }

    fn update(&mut self, address: Address, heard: Time, new: &Holdings, sites: &SiteMap) {
        let nothing = || TrackedPeer { address, heard, holdings: Holdings::default() };
        let known = self.peers.entry(address.node).or_insert_with(nothing);
        known.address = address;
        known.heard = heard;
        if known.holdings.is(new) {
            return;
        }
        let old = std::mem::replace(&mut known.holdings, new.clone());
        let least_share = self.settings.least_share.0;
        let named = |holdings: &Holdings, title: TitleId| {
            let least = || least_share * f64::from(self.catalog.title(title).blocks);
            holdings
                .blocks_of(title)
                .is_some_and(|blocks| least_share == 0.0 || f64::from(blocks.len()) >= least())
        };
        for site in std::iter::once(None).chain(sites.site(address.node).map(Some)) {
            for (title, _) in old.iter().filter(|&(title, _)| !named(new, title)) {
                if let Some(holders) = self.holders.get_mut(&(title, site)) {
                    holders.swap_remove(&address.node);
                }
            }
            for (title, _) in new.iter().filter(|&(title, _)| !named(&old, title) && named(new, title)) {
                self.holders.entry((title, site)).or_default().insert(address.node);
            }
        }
    }

    /// Draws holders other than the asker, without replacement: first those of its own site.
    fn draw(&mut self, title: TitleId, asker: NodeId, port: &mut dyn Port) -> Vec<(Address, BlockSet)> {
        let mut drawn = Vec::new();
        if let Some(site) = port.sites().site(asker) {
            self.draw_from(title, Some(site), asker, &mut drawn, port);
        }
        if port.sites().locality() != Locality::SameSite {
            self.draw_from(title, None, asker, &mut drawn, port);
        }
        drawn
    }

    /// Adds holders from one site, or from anywhere but the asker's site.
    fn draw_from(
        &mut self,
        title: TitleId,
        site: Option<SiteId>,
        asker: NodeId,
        drawn: &mut Vec<(Address, BlockSet)>,
        port: &mut dyn Port,
    ) {
        let patience =
            self.settings.longest_silence() * self.settings.forget_after.0 + self.settings.report.scaled(0.5);
        let mut silent = Vec::new();
        let mut looked_at = 0;
        let Some(holders) = self.holders.get_mut(&(title, site)) else { return };
        while drawn.len() < self.settings.providers.get() && looked_at < holders.len() {
            holders.swap_indices(looked_at, looked_at + port.random().below(holders.len() - looked_at));
            let known = &self.peers[&holders[looked_at]];
            looked_at += 1;
            if known.heard + patience < port.now() {
                silent.push(known.address);
            } else if known.address.node != asker
                && port.sites().is_local(asker, known.address.node) == site.is_some()
            {
                drawn.extend(known.holdings.blocks_of(title).map(|blocks| (known.address, blocks.clone())));
            }
        }
        for address in silent {
            self.update(address, port.now(), &Holdings::default(), port.sites());
        }
    }
}

impl Service for Tracker {
    fn on_message(&mut self, from: Address, message: &dyn PartMessage, port: &mut dyn Port) {
        if let Some(Report { holdings, .. }) = message.read() {
            self.update(from, port.now(), holdings, port.sites());
        } else if let Some(&Lookup { view, title }) = message.read() {
            let holders = self.draw(title, from.node, port);
            let size = Size::from_bytes(12 + holders.len() as u64 * self.catalog.title(title).bitmap_bytes());
            port.send(from, Arc::new(Answer { view, title, holders, size }));
        }
    }
}
