//! One peer at one instant of a run: its player, its cache and its last messages.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use super::Run;
use super::swarm_sample::PeerState;
use crate::model::{Catalog, NodeId, Time, TitleId};
use crate::runtime::Host;
use crate::scenario::Scenario;
use crate::swarm::SwarmNode;

const MOST_TITLES: usize = 10;
const MOST_RUNS: usize = 200;

#[derive(Clone, Serialize)]
pub struct PeerDetail {
    id: u32,
    group: String,
    state: PeerState,
    cut_off: bool,
    uplink: String,
    downlink: String,
    views: Vec<ViewDetail>,
    providers: Vec<u32>,
    cached_blocks: usize,
    cached_titles: usize,
    /// The share of the cache that is in use.
    fill: f64,
    /// The titles of which it holds the most.
    holdings: Vec<CachedTitle>,
    messages: Vec<MessageDetail>,
}

#[derive(Clone, Serialize)]
struct ViewDetail {
    title: String,
    state: &'static str,
    played: u32,
    blocks: u32,
    awaited: usize,
}

#[derive(Clone, Serialize)]
struct CachedTitle {
    title: String,
    held: u32,
    blocks: u32,
    runs: Vec<(u32, u32)>,
}

#[derive(Clone, Serialize)]
struct MessageDetail {
    time_s: f64,
    sent: bool,
    other: u32,
    kind: &'static str,
}

impl Run {
    /// From now on these peers remember their last messages.
    pub(crate) fn portraits(&mut self, wanted: impl Fn(NodeId) -> bool) -> BTreeMap<u32, PeerDetail> {
        let scenario = &self.scenario;
        let catalog = &self.event_runner.world().catalog;
        let mut portraits = BTreeMap::new();
        let now = self.now();
        self.swarm.visit(|node, host| {
            if wanted(node) {
                host.interface.tap.get_or_insert_default();
                portraits
                    .extend(portrait(node, host, now, scenario, catalog).map(|portrait| (node.0, portrait)));
            }
        });
        portraits
    }
}

fn portrait(
    node: NodeId,
    host: &Host<SwarmNode>,
    now: Time,
    scenario: &Scenario,
    catalog: &Catalog,
) -> Option<PeerDetail> {
    let SwarmNode::Peer(peer) = &host.protocol else { return None };
    let group = &scenario.config().group_of(node)?.name;
    let names = scenario.config().title_names();
    let name = |rendition: TitleId| {
        let title = catalog.title_of(rendition);
        let name = names.map_or_else(|| format!("title {}", title.0), |names| names[title.index()].clone());
        match catalog.rungs(title) {
            1 => name,
            _ => format!("{name} at {}", catalog.title(rendition).bitrate.rounded()),
        }
    };
    let views = peer.playheads(now).take(MOST_TITLES).map(|view| ViewDetail {
        title: name(view.title),
        state: match (view.started, view.stalled) {
            (false, _) => "starting",
            (true, false) => "playing",
            (true, true) => "stalled",
        },
        played: view.position.0,
        blocks: view.position.1,
        awaited: view.awaited,
    });
    let (store, (uplink, downlink)) = (peer.store(), host.interface.rates());
    let mut titles = Vec::from_iter(store.titles());
    titles.sort_by_key(|&(title, blocks)| (Reverse(blocks.len()), title));
    let holdings = titles.iter().take(MOST_TITLES).map(|&(title, blocks)| CachedTitle {
        title: name(title),
        held: blocks.len(),
        blocks: catalog.title(title).blocks,
        runs: blocks.runs().take(MOST_RUNS).map(|run| (run.start, run.end)).collect(),
    });
    let messages = host.interface.tap.as_ref()?.latest_first().map(|it| MessageDetail {
        time_s: it.time.as_secs_f64(),
        sent: it.sent,
        other: it.other.0,
        kind: it.kind,
    });
    Some(PeerDetail {
        id: node.0,
        group: group.to_owned(),
        state: PeerState::of(host, now),
        cut_off: host.interface.is_cut_off(),
        uplink: uplink.rounded(),
        downlink: downlink.rounded(),
        views: views.collect(),
        providers: host.interface.providers(now).iter().map(|provider| provider.0).collect(),
        cached_blocks: store.len(),
        cached_titles: titles.len(),
        fill: store.used() as f64 / store.limit().max(1) as f64,
        holdings: holdings.collect(),
        messages: messages.collect(),
    })
}
