//! Warnings about a scenario that is valid, but may not be what was meant.

use super::config::{OverlayGraph, ScenarioConfig};
use super::edge_load::EdgeLoad;
use super::events::Event;
use super::file::Warmup;
use super::network::Latencies;
use super::price::Price;
use super::unplayable;
use crate::formats::TitleExtent;
use crate::model::{Capacity, Catalog, Size, Time};
use crate::network::{Locality, PathDelays, Paths};
use crate::workload::ChurnModel;

/// Paths are looked at among at most so many peers.
const SAMPLED_PEERS: usize = 500;

pub fn about(config: &ScenarioConfig, events: &[Event], catalog: &Catalog, seed: u64) -> Vec<String> {
    let mut warnings = Vec::new();
    for facts in &config.inputs {
        warnings.extend(facts.warnings.iter().map(|warning| format!("{}: {warning}", facts.file.display())));
    }
    wrapping(config, &mut warnings);
    let video = config.demand.source.trace().and_then(|trace| trace.video.as_ref());
    if video.is_some_and(|video| video.extents.contains(&TitleExtent::Live)) && !catalog.has_live_titles() {
        let remedy = "remove `catalog.length` or `size`, or set `demand.trace.live` to false";
        warnings.push(format!("the log has live titles, which play on demand here; {remedy}"));
    }
    warnings.extend(billed_month(config));
    if config.network.has_unused_tcp {
        warnings.push(
            "`network.tcp` has no effect under the transport `ideal`: set `network.transport = \"tcp\"`, or remove the table".to_owned(),
        );
    }
    let paths = config.draw_paths(seed);
    latencies(&paths, &mut warnings);
    warnings.extend(config.sites.warnings(paths.settings.min_latency));
    if config.locality != Locality::Any && config.groups.iter().all(|group| group.sites.is_empty()) {
        let outcome =
            if config.locality == Locality::SameSite { "peers share nothing" } else { "nothing changes" };
        warnings.push(format!("no group has a `site`, so by `discovery.locality` {outcome}"));
    }
    let round_trip = paths.least_latency() * 2;
    let duration = config.duration;
    for event in events.iter().filter(|event| event.at >= duration) {
        warnings.push(format!(
            "the event at {} never happens: the run ends at {}",
            event.at,
            duration.rounded()
        ));
    }
    warnings.extend(unplayable::warnings(config, events, catalog, round_trip));
    let block = catalog.titles()[0].block_size(0);
    edges(config, block, &mut warnings);
    for group in &config.groups {
        if let Capacity::Bytes(cache) = group.cache.typical()
            && (1..block.bytes()).contains(&cache.bytes())
        {
            warnings.push(format!(
                "the caches of `{}` are smaller than a block ({})",
                group.name,
                block.rounded()
            ));
        }
        if !group.watches
            && matches!(group.churn, ChurnModel::Arrivals(arrivals) if arrivals.leave.is_none_or(|chance| chance.0 > 0.0))
        {
            warnings.push(format!(
                "the newcomers of `{}` never leave: `churn.arrivals.leave` applies when a view ends, and `watches` is false. For peers that come and go, give `churn.online` and `churn.offline`", group.name
            ));
        }
    }
    warnings
}

fn edges(config: &ScenarioConfig, block: Size, warnings: &mut Vec<String>) {
    for (edge, load) in config.edges.iter().zip(EdgeLoad::all_of(config)) {
        if load.viewers_below == 0 {
            warnings.push(format!(
                "no viewer asks the edge `{}`: give it `serves`, or make it a `parent`",
                edge.name
            ));
        }
        if matches!(edge.cache, Capacity::Bytes(cache) if (1..block.bytes()).contains(&cache.bytes())) {
            warnings.push(format!(
                "the cache of the edge `{}` is smaller than a block ({})",
                edge.name,
                block.rounded()
            ));
        }
    }
}

fn billed_month(config: &ScenarioConfig) -> Option<String> {
    let warmup = if let Warmup::After(warmup) = config.warmup { warmup } else { Time::ZERO };
    let by_percentile = config.prices().iter().any(|(_, price)| matches!(price, Price::PerMbps(_)));
    config.bill.month(config.duration - warmup)?.warning(by_percentile)
}

fn wrapping(config: &ScenarioConfig, warnings: &mut Vec<String>) {
    let viewers = config.viewer_count();
    if let Some(requests) = config.demand.source.trace().filter(|requests| requests.peers > viewers) {
        warnings.push(format!(
            "the trace has {} viewers and the scenario {viewers}: some peers play several",
            requests.peers
        ));
    }
    let peers = config.peer_count();
    if let OverlayGraph::Listed(listed) = &config.overlay
        && listed.nodes != peers
    {
        let nodes = listed.nodes;
        let rule = if nodes < peers {
            "further peers repeat its links"
        } else {
            "links to the other nodes are left out"
        };
        warnings.push(format!("the overlay has {nodes} nodes and there are {peers} peers: {rule}"));
    }
    if let Latencies::Given(PathDelays::Table { places, .. }) = config.network.latencies
        && config.nodes.lone_peers_by_place(places).iter().any(|&peers| peers > 1)
    {
        warnings.push(format!(
            "the latencies are of {places} places and there are {peers} peers: some share a place"
        ));
    }
    for group in &config.groups {
        if let ChurnModel::Traced(nodes) = &group.churn
            && nodes.len() < group.peers.len()
        {
            warnings.push(format!(
                "the churn trace has {} nodes and `{}` has {}: some come and go together",
                nodes.len(),
                group.name,
                group.peers.len()
            ));
        }
    }
}

fn latencies(all: &Paths, warnings: &mut Vec<String>) {
    let least = all.settings.min_latency;
    let timeout = all.settings.silence;
    let round_trips = all.settings.transport.first_round_trips();
    let (mut paths, mut raised, mut slow) = (0, 0, 0);
    for (there, back) in all.among(SAMPLED_PEERS) {
        paths += 1;
        raised += usize::from(there.min(back) < least);
        slow += usize::from((there + back) * round_trips >= timeout);
    }
    let sampled = if all.placement.peer_count() > SAMPLED_PEERS { " sampled" } else { "" };
    if raised > 0 {
        warnings.push(format!(
            "{raised} of {paths}{sampled} paths are under `network.min_latency`, and are raised to {least}"
        ));
    }
    // A measured matrix nearly always has a few such paths, and they do no harm.
    if slow * 100 > paths {
        let set_up = if round_trips > 1 { " with a connection's set-up" } else { "" };
        warnings.push(format!(
            "{slow} of {paths}{sampled} round trips exceed `fetch.timeout`{set_up}, so requests over them time out"
        ));
    }
}
