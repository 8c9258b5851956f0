//! Each peer tells a few random peers what it holds, and looks up in what it has heard.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{
    Address, BlockId, Change, Count, Discovery, DiscoveryContext, DiscoveryFactory, Holdings, Invalid,
    Locality, Need, NodeId, PartMessage, Payload, Search, Size, Time,
};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct GossipSettings {
    /// How many random peers each round of gossip goes to.
    pub fanout: Count,
    /// How often a peer gossips.
    pub every: Time,
    /// How long a peer keeps what it has heard.
    pub remember: Time,
    /// How many holders a lookup draws.
    pub providers: Count,
}

impl Default for GossipSettings {
    fn default() -> Self {
        Self {
            fanout: Count(3),
            every: Time::from_secs(30),
            remember: Time::from_secs(1_800),
            providers: Count(5),
        }
    }
}

impl GossipSettings {
    pub fn check(&self) -> Result<(), Invalid> {
        self.every.at_least(Time::from_millis(10), "every")
    }
}

pub fn configure(settings: GossipSettings) -> Result<DiscoveryFactory, Invalid> {
    settings.check()?;
    Ok(DiscoveryFactory::new(move |peer| Gossip::new(settings, peer.peers)).with_locality())
}

struct Rumour {
    holdings: Holdings,
    size: Size,
}

impl Payload for Rumour {
    fn kind(&self) -> &'static str {
        "gossip"
    }

    fn size(&self) -> Size {
        self.size
    }
}

pub struct Gossip {
    settings: GossipSettings,
    peers: u32,
    /// The oldest first.
    heard: VecDeque<(Time, Address, Holdings)>,
    /// A peer with an empty cache has nothing to tell, and sets no timer.
    talking: bool,
    /// The last rumour, while the cache is as it says.
    unchanged: Option<Arc<Rumour>>,
}

impl Gossip {
    pub fn new(settings: GossipSettings, peers: u32) -> Self {
        Self { settings, peers, heard: VecDeque::new(), talking: false, unchanged: None }
    }

    fn talk(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.talking = !cx.store.is_empty();
        if !self.talking {
            return;
        }
        let rumour = self.unchanged.get_or_insert_with(|| {
            let holdings = Holdings::of(cx.store);
            Arc::new(Rumour { size: Size::from_bytes(holdings.bitmap_bytes(cx.catalog)), holdings })
        });
        let me = cx.port.me().node;
        let sites = cx.port.sites().clone();
        let site = sites.peers_at_site_of(me);
        let fanout = self.settings.fanout.0;
        // Under `prefer-site` one rumour a round goes to any peer, so that holders elsewhere are known too.
        let anywhere = match sites.locality() {
            Locality::SameSite => 0,
            _ if site.len() < 2 => fanout,
            _ => 1,
        };
        let position = site.partition_point(|&peer| peer < me);
        for _ in 0..((fanout - anywhere).max(1) as usize).min(site.len().saturating_sub(1)) {
            let peer = site[(position + 1 + cx.port.random().below(site.len() - 1)) % site.len()];
            cx.port.send(Address::well_known(peer), Arc::clone(rumour) as _);
        }
        let others = self.peers - 1;
        for _ in 0..anywhere.min(others) {
            let node = (me.0 + 1 + cx.port.random().below(others as usize) as u32) % self.peers;
            cx.port.send(Address::well_known(NodeId(node)), Arc::clone(rumour) as _);
        }
        cx.port.set_timer(cx.port.now() + self.settings.every, 0);
    }

    fn forget_old(&mut self, now: Time) {
        while self.heard.front().is_some_and(|(time, ..)| *time + self.settings.remember < now) {
            self.heard.pop_front();
        }
    }
}

impl Discovery for Gossip {
    fn look_up(&mut self, Need { view, block, .. }: Need, cx: &mut DiscoveryContext<'_>) -> Search {
        self.forget_old(cx.port.now());
        let mut seen = FxHashSet::default();
        let latest = self.heard.iter().rev().filter(|(_, peer, _)| seen.insert(peer.node));
        let mut holders: Vec<_> = latest
            .filter_map(|(_, peer, held)| Some((*peer, held.blocks_of(block.title)?.clone())))
            .collect();
        let me = cx.port.me().node;
        let count = self.settings.providers.get();
        cx.port.sites().clone().draw(me, &mut holders, count, |(holder, _)| holder.node, cx.port.random());
        cx.conclude(view, block.title, holders.iter());
        Search::Begun
    }

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.talk(cx);
    }

    fn cache_changed(&mut self, _: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {
        self.unchanged.take_if(|_| change != Change::Used);
        if !self.talking {
            self.talk(cx);
        }
    }

    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {
        let Some(Rumour { holdings, .. }) = message.read() else { return };
        self.forget_old(cx.port.now());
        self.heard.push_back((cx.port.now(), from, holdings.clone()));
        cx.note_whole_cache(from.node, holdings.clone(), true);
    }

    fn on_timer(&mut self, _: u64, cx: &mut DiscoveryContext<'_>) {
        self.talk(cx);
    }
}

#[test]
fn a_rumour_spreads_by_its_fanout_and_is_forgotten() {
    // Ten rounds of three tell each of the 199 others with probability 1 − (1 − 1/199)^30: 28 of them.
    let mut lab = super::testing::Lab::new("kind = 'gossip'", 200, &[]);
    lab.give(0, 0, 0..1);
    lab.run(299);
    let told =
        |lab: &mut super::testing::Lab| (1..200).filter(|&peer| lab.find(peer, 0, 0, 0) == [0]).count();
    assert!((25..=30).contains(&told(&mut lab)));
    lab.crash(0);
    lab.run(1_800);
    assert_eq!(told(&mut lab), 0);
}
