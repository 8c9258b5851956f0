//! Warnings about settings under which nothing can play, or peers can give nothing.

use super::config::ScenarioConfig;
use super::events::{Action, Event};
use super::peers::{GroupConfig, LinkConfig};
use crate::fetch::{Late, Window};
use crate::model::{Catalog, Rate, Time};
use crate::network::is_useless;
use crate::workload::{ChurnModel, Start, ViewSource};

/// `round_trip` is the shortest of any path.
pub fn warnings(
    config: &ScenarioConfig,
    events: &[Event],
    catalog: &Catalog,
    round_trip: Time,
) -> Vec<String> {
    let mut warnings = Vec::new();
    network(config, catalog.lowest_bitrate(), &mut warnings);
    viewers(config, events, round_trip, &mut warnings);
    windows(config, catalog, &mut warnings);
    if config.origin.is_none() {
        warnings.extend(no_source(config, catalog).map(|why| format!("there is no `[origin]` and {why}")));
    }
    warnings
}

fn network(config: &ScenarioConfig, bitrate: Rate, warnings: &mut Vec<String>) {
    if config.network.paths.loss == 1.0 {
        warnings.push("`network.loss` is 1, so no message arrives and nothing can play".to_owned());
    }
    if config.network.paths.jitter.as_ref().is_some_and(|jitter| jitter.least() * 2 >= config.fetch.timeout) {
        warnings.push("`network.jitter` makes every round trip exceed `fetch.timeout`".to_owned());
    }
    let mut rates = Vec::new();
    rates.extend(config.origin.as_ref().map(|origin| ("origin.uplink".to_owned(), origin.uplink)));
    rates.extend(config.edges.iter().map(|edge| (format!("edges.{}.uplink", edge.name), edge.uplink)));
    rates.extend(
        config.network.paths.bandwidth.as_ref().map(|rate| ("network.bandwidth".to_owned(), rate.typical())),
    );
    for group in config.groups.iter().filter(|group| group.watches) {
        rates.extend(typical(&group.downlink).map(|rate| (format!("peers.{}.downlink", group.name), rate)));
    }
    for (name, ids) in &config.sites.tables {
        rates.push((format!("sites.{name}.downlink"), config.sites.of(ids)[0].downlink));
    }
    let outcome = if config.player.late == Late::Skip { "be skipped" } else { "stall play" };
    let least = if config.catalog.bitrate.is_some() { "`catalog.bitrate`" } else { "the lowest bitrate" };
    for (key, rate) in rates.into_iter().filter(|&(_, rate)| rate < bitrate) {
        warnings.push(format!(
            "`{key}` ({}) is under {least} ({}), so blocks that cross it will {outcome}",
            rate.rounded(),
            bitrate.rounded()
        ));
    }
    for group in &config.groups {
        if group.last_hop.loss == 1.0 {
            warnings.push(format!("`peers.{}.loss` is 1, so no message reaches those peers", group.name));
        }
        if typical(&group.uplink).is_some_and(|rate| is_useless(rate, bitrate)) {
            warnings.push(format!(
                "`peers.{}.uplink` is under a twentieth of the bitrate, so those peers upload nothing",
                group.name
            ));
        }
    }
}

fn typical(link: &LinkConfig) -> Option<Rate> {
    if let LinkConfig::Drawn(rate) = link { Some(rate.typical()) } else { None }
}

fn viewers(config: &ScenarioConfig, events: &[Event], round_trip: Time, warnings: &mut Vec<String>) {
    let demand = &config.demand;
    if demand.patience.as_ref().is_some_and(|patience| patience.typical() < round_trip) {
        warnings.push(
            "`demand.patience` is under any round trip, so viewers give up before a block can come"
                .to_owned(),
        );
    }
    let has_event = |action| events.iter().any(|event| event.action == action);
    let stays_away = |group: &GroupConfig| match group.churn {
        ChurnModel::None(start) => start == Start::Offline,
        ChurnModel::Arrivals(arrivals) => arrivals.initial == 0 && arrivals.rate.per_sec() == 0.0,
        _ => false,
    };
    if config.groups.iter().filter(|group| group.watches).all(stays_away) && !has_event(Action::Join) {
        warnings.push(
            "by `starts` or `churn.arrivals` no viewer is ever online, and no event has one join".to_owned(),
        );
    }
    let duration = config.duration;
    let has_no_views = match &demand.source {
        ViewSource::Rate(rate) => rate.per_sec() == 0.0,
        ViewSource::Idle(idle) => idle.least() > duration,
        ViewSource::Slot(slot) => *slot > duration,
        ViewSource::LifeCycle(cycle) => cycle.earliest_view() > duration,
        ViewSource::Trace(_) => false,
    };
    let adds_views = has_event(Action::FlashCrowd) || events.iter().any(|event| event.sets_demand());
    if has_no_views && !adds_views {
        let key = demand.source.key();
        warnings.push(format!("by `demand.{key}` no view begins within `duration`"));
    }
}

/// A block that is urgent as soon as it is wanted comes from the origin.
fn windows(config: &ScenarioConfig, catalog: &Catalog, warnings: &mut Vec<String>) {
    let fetch = &config.fetch;
    let player = &config.player;
    let selection = &config.parts.selection;
    let block = catalog.titles()[0].usual_block_time();
    let buffer = player.buffer.max(block * player.start_after.max(1));
    let own = |window: Window| (format!("fetch.{}.{}", fetch.select, window.key), window.length);
    let (urgent_key, urgent) = selection.urgent.map_or(("fetch.urgent".to_owned(), fetch.urgent), own);
    // At the live edge nothing beyond the buffer exists, and its newest block is still being produced.
    let is_at_edge = selection.reach.is_some() && catalog.has_live_titles();
    let (reach_key, reach) =
        selection.reach.filter(|_| !is_at_edge).map_or(("player.buffer".to_owned(), buffer), own);
    let lead = if is_at_edge { reach - block } else { reach };
    if lead <= urgent && config.origin.is_some() && config.finds_holders {
        warnings.push(format!(
            "`{reach_key}` ({}) leaves no time beyond `{urgent_key}` ({}), so nearly every block comes from the origin",
            reach.rounded(),
            urgent.rounded()
        ));
    }
}

/// Why no block can reach a viewer of a swarm without an origin.
fn no_source(config: &ScenarioConfig, catalog: &Catalog) -> Option<&'static str> {
    let seeders = || config.groups.iter().filter(|group| group.prefill);
    if seeders().next().is_none() {
        Some("every cache starts empty, so nothing can play")
    } else if catalog.has_live_titles() {
        Some("nobody produces what `catalog.live` adds, so no new title can play")
    } else if !config.finds_holders {
        Some("`discovery.kind` is none, so a viewer can play only its own cache")
    } else if seeders().all(|group| !group.shares) {
        Some("by `shares` no holder uploads, so a viewer can play only its own cache")
    } else if seeders().all(|group| group.free_riders.0 == 1.0 || group.uploads == Some(0)) {
        Some("by `free_riders` or `uploads` no holder uploads, so a viewer can play only its own cache")
    } else if config.groups.iter().all(|group| group.nat.0 == 1.0 && group.sites.is_empty()) {
        Some("by `nat` no peer reaches another, so a viewer can play only its own cache")
    } else {
        None
    }
}
