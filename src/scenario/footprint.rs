//! How much memory a run will take.
//!
//! The bytes of each thing were measured on 64-bit Linux, with runs in which that thing outweighs all else.

use super::Scenario;
use super::config::{OverlayGraph, ScenarioConfig};
use super::edge_load::EdgeLoad;
use super::events::Action;
use super::load::{Load, view_length};
use super::peers::GroupConfig;
use crate::cache::PolicyFactory;
use crate::fetch::MOST_HOLDERS;
use crate::model::{Capacity, Catalog, Quantity, Size, Time};
use crate::workload::ViewSource;

const PROGRAM: f64 = 24e6;
/// The allocator's partly used pages. A run has them all once it has played so many blocks.
const SLACK: f64 = 18e6;
const BLOCKS_FOR_SLACK: f64 = 50_000.0;
/// With the room for its first view.
const PEER: f64 = 3_800.0;
const TITLE: f64 = 220.0;
const VIEW_UNDER_WAY: f64 = 900.0;
const LADDER: f64 = 1_200.0;
const KNOWN_HOLDER: f64 = 150.0;
/// Peers keep a record of each block until the timeline's next reading.
const RECORD: f64 = 60.0;
/// With a policy's own notes, it takes from 35 bytes under `s3-fifo` to 100 under `lfu`.
const CACHED_BLOCK: f64 = 55.0;
const BLOCK_IN_A_LARGE_PAGE: f64 = 8.0;
/// What a planner keeps of each cached block.
const PLANNED_BLOCK: f64 = 180.0;
const CACHED_TITLE: f64 = 160.0;
const LISTED_VIEW: f64 = 60.0;
const EDGE_ROW: f64 = 200.0;
const NEIGHBOUR: f64 = 250.0;
/// The table is copied once.
const DELAY: f64 = 16.0;
/// With the node of its link, and for each row of its timeline, of which the results hold a copy.
const SITE: f64 = 4_000.0;
const SITE_ROW: f64 = 500.0;
const RANK: f64 = 4.0;

/// An estimate of a run's peak memory.
pub struct Footprint {
    pub total: Size,
    /// What takes most of it, and the keys that would shrink that.
    pub mostly: &'static str,
}

impl Footprint {
    pub fn of(scenario: &Scenario, catalog: &Catalog) -> Self {
        let config = scenario.config();
        let view = view_length(config, catalog);
        let load = Load::of_views(view, &config.demand.source, online_viewers(scenario, view), config);
        let duration = config.duration.as_secs_f64();
        let peers = config.peer_count() as f64;
        let titles = catalog.titles().len() as f64;
        let block_time = catalog.mean_length().as_secs_f64().max(1e-9) * titles / catalog.blocks() as f64;

        let crowds = scenario.events().iter().filter(|event| event.written.action == Action::FlashCrowd);
        let crowd = crowds.map(|event| event.reach()).fold(0.0, f64::max);
        let views = load.views_a_second * duration + crowd;
        let at_once = load.at_once() + crowd;
        let records = at_once * config.interval.as_secs_f64() / block_time;
        let played = views * load.view.as_secs_f64() / block_time / config.viewer_count() as f64;

        let degree = degree(config);
        let sites = config.sites.all.len() as f64;
        let rows = duration / config.interval.as_secs_f64();
        let places = config.network.places().unwrap_or(0) as f64;

        let blocks_a_title = (load.view.as_secs_f64() / block_time).max(1.0);
        let caches = config.groups.iter().map(|group| {
            let a_title = if group.prefill {
                CACHED_TITLE * titles / catalog.blocks() as f64
            } else {
                CACHED_TITLE / blocks_a_title
            };
            let a_block = cached_block(&config.parts.policy, catalog) + a_title;
            group.peers.len() as f64 * cached_blocks(group, played, catalog) * a_block
        });

        let edge_caches = config.edges.iter().zip(EdgeLoad::all_of(config)).map(|(edge, load)| {
            let blocks = room(edge.cache, catalog)
                .min(catalog.blocks() as f64)
                .min(played * load.viewers_below as f64);
            blocks * (cached_block(&edge.policy, catalog) + CACHED_TITLE / blocks_a_title)
        });
        let edge_rows = config.edges.len() as f64 * duration / config.interval.as_secs_f64();

        let listed = match &config.demand.source {
            ViewSource::Trace(trace) => trace.rows.len() as f64,
            ViewSource::LifeCycle(_) => views,
            _ => 0.0,
        };
        let orders = match config.demand.drift(config.viewer_count(), catalog.mean_length()) {
            _ if catalog.schedule().is_some() => config.titles as f64 / 2.0,
            Some((period, _)) => duration / period.as_secs_f64(),
            None => 0.0,
        };
        let slack = SLACK * (played * config.viewer_count() as f64 / BLOCKS_FOR_SLACK).min(1.0);
        let a_view = VIEW_UNDER_WAY + if catalog.has_ladders() { LADDER } else { 0.0 };
        let holders = known_holders(config, catalog, load.view, block_time);
        let parts = [
            ("the program itself", PROGRAM + slack),
            ("peers (`count`)", peers * (PEER + discovery(config.parts.discovery.memory, views / peers))),
            ("titles (`catalog.titles`)", titles * TITLE),
            ("views under way (`demand`)", at_once * a_view),
            (
                "the holders that views know (`discovery`, `fetch.look_again`)",
                at_once * holders * KNOWN_HOLDER,
            ),
            ("the records of one step of the timeline (`interval`)", records * RECORD),
            ("cached blocks (`cache`, `catalog.block`)", caches.sum()),
            ("the caches of edges (`edges`)", edge_caches.sum()),
            ("the timelines of edges (`interval`)", edge_rows * EDGE_ROW),
            ("views known beforehand (`demand`)", listed * LISTED_VIEW),
            ("links of the overlay (`overlay`)", peers * degree * NEIGHBOUR),
            ("latencies between places (`network`)", places.powi(2) * DELAY),
            ("sites and their timelines (`sites`, `interval`)", sites * (SITE + rows * SITE_ROW)),
            ("changing ranks (`demand.popularity`)", orders * config.titles as f64 * RANK),
        ];
        let (mostly, _) = parts.into_iter().fold(parts[0], |a, b| if b.1 > a.1 { b } else { a });
        Self { total: Size::default().with_amount(parts.iter().map(|(_, bytes)| bytes).sum()), mostly }
    }
}

/// The most at once. A group with arrivals fills only some of its places.
fn online_viewers(scenario: &Scenario, view: Time) -> f64 {
    let config = scenario.config();
    let joins = scenario.events().iter().filter(|event| event.written.action == Action::Join);
    let joining: f64 = joins.map(|event| event.reach()).sum();
    let online = |group: &GroupConfig| {
        let places = group.peers.len() as f64;
        let Some(arrivals) = group.churn.arrivals() else { return places };
        // Without `leave`, as many leave as arrive.
        let stay = arrivals
            .leave
            .map_or(0.0, |leave| (view.as_secs_f64() / leave.0).min(config.duration.as_secs_f64()));
        places.min(f64::from(arrivals.initial) + joining + arrivals.rate.per_sec() * stay)
    };
    config.groups.iter().filter(|group| group.watches).map(online).sum()
}

fn cached_block(policy: &PolicyFactory, catalog: &Catalog) -> f64 {
    let in_the_cache = if policy.uses_large_pages(catalog) { BLOCK_IN_A_LARGE_PAGE } else { CACHED_BLOCK };
    in_the_cache + if policy.planner.is_some() { PLANNED_BLOCK } else { 0.0 }
}

/// How many a view has heard of by its end. Most search once or twice. At the live edge no holder has the
/// next block, so a view that asks for blocks in order searches whenever it may.
fn known_holders(config: &ScenarioConfig, catalog: &Catalog, view: Time, block_time: f64) -> f64 {
    let mut searches = if view.as_secs_f64() > block_time { 1.5 } else { 1.0 };
    if catalog.schedule().is_some() && config.parts.selection.reach.is_none() {
        let pause = config.fetch.look_again.0.as_secs_f64().max(block_time);
        searches += view.as_secs_f64() / pause / config.titles as f64;
    }
    let named = degree(config).max(config.parts.discovery.named as f64);
    (searches * named).min(MOST_HOLDERS.min(config.peer_count()) as f64)
}

/// The blocks in one of a group's caches by the end, if each viewer has played so many.
fn cached_blocks(group: &GroupConfig, played: f64, catalog: &Catalog) -> f64 {
    let blocks = catalog.blocks() as f64;
    room(group.cache.typical(), catalog).min(match group {
        GroupConfig { prefill: true, .. } => blocks,
        GroupConfig { watches: true, .. } => played.min(blocks),
        _ => 0.0,
    })
}

/// In blocks.
fn room(capacity: Capacity, catalog: &Catalog) -> f64 {
    match capacity {
        Capacity::Blocks(room) => room as f64,
        Capacity::Bytes(room) => room.amount() / catalog.size().amount() * catalog.blocks() as f64,
    }
}

/// The bytes of what one peer knows of others, if it has so many views in the run.
fn discovery((every_peer, a_viewer): (Size, Size), views: f64) -> f64 {
    every_peer.amount() + a_viewer.amount() * views.min(1.0)
}

fn degree(config: &ScenarioConfig) -> f64 {
    if !config.parts.discovery.uses_overlay {
        return 0.0;
    }
    match &config.overlay {
        OverlayGraph::Listed(listed) => 2.0 * listed.edges.len() as f64 / listed.nodes as f64,
        OverlayGraph::Drawn(model) => model.most_degree(config.peer_count()),
    }
}
