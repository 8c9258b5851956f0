//! `discovery.locality`, under every discovery and selection.

use swarmlab::{Draft, Results};

use crate::harness::{run, scenario};

/// Viewers keep nothing. One holder in ten is in the office, where paths are longer than outside
/// it, so that nothing but the locality favours it.
const OFFICE: &str = r#"duration = "8 min"
warmup = "4 min"
catalog = { titles = 1, length = "1 min", bitrate = "1 Mbit/s", block = "5 s" }
demand.idle = "10 s"
network.latency = "10 ms"
origin = {}
discovery.directory.within = "100 ms"
fetch.windows = { urgent = "5 s", neighbours = 8 }
sites = { office.latency = "15 ms", branch = {} }
peers.near = { count = 3, site = "office", watches = false, prefill = true }
peers.far = { count = 27, watches = false, prefill = true }
peers.staff = { count = 3, site = "office", cache = "0 blocks" }
"#;
const DISCOVERIES: [&str; 6] = ["tracker", "dht", "gossip", "flooding", "neighbours", "directory"];

fn uploaded(results: &Results, group: &str) -> f64 {
    let peers = results.peers().iter().filter(|peer| peer.group == group);
    peers.map(|peer| peer.bytes_uploaded as f64).sum()
}

#[test]
fn under_same_site_no_block_passes_between_sites_or_to_or_from_a_peer_in_none() {
    for discovery in DISCOVERIES {
        let results = run(
            OFFICE,
            &[
                &format!("discovery.kind={discovery}"),
                "discovery.locality=same-site",
                "peers.branch={ count = 3, site = 'branch', cache = '0 blocks' }",
                "peers.home={ count = 3, cache = '0 blocks' }",
            ],
        );
        let offload = |group: &str| results.summary().groups[group].offload.unwrap();
        assert_eq!([offload("branch"), offload("home"), uploaded(&results, "far")], [0.0; 3], "{discovery}");
        assert!(offload("staff") > 0.9, "{discovery}: {}", offload("staff"));
    }
}

#[test]
fn under_prefer_site_the_few_local_holders_send_most_blocks() {
    let discoveries = DISCOVERIES.map(|name| format!("discovery.kind={name}"));
    let selections = ["nearest", "random", "reliable", "most-complete", "first-offer", "windows"];
    for part in discoveries.into_iter().chain(selections.map(|name| format!("fetch.select={name}"))) {
        let local_share = |locality: &str| {
            // `windows` fetches ahead only into a cache.
            let cache = if part.ends_with("windows") { "1 GB" } else { "0 blocks" };
            let cache = format!("peers.staff.cache={cache}");
            let locality = format!("discovery.locality={locality}");
            let results = run(OFFICE, &[&part, &locality, &cache, "fetch.own_copy=false"]);
            1.0 - uploaded(&results, "far") / results.summary().bytes.peers as f64
        };
        let [any, preferred] = ["any", "prefer-site"].map(local_share);
        assert!(any < 0.6 && preferred > 0.8, "{part}: {any} and {preferred}");
    }
}

#[test]
fn under_prefer_site_a_site_without_holders_still_gets_blocks_from_peers() {
    for discovery in ["tracker", "dht", "gossip", "flooding", "directory"] {
        let kind = format!("discovery.kind={discovery}");
        let results = run(OFFICE, &[&kind, "discovery.locality=prefer-site", "peers.staff.site=branch"]);
        assert!(results.summary().offload > Some(0.9), "{discovery}: {:?}", results.summary().offload);
    }
}

#[test]
fn a_discovery_that_cannot_keep_to_sites_refuses_by_name() {
    let draft = Draft::from_toml(OFFICE).unwrap().set("discovery.locality", "prefer-site").unwrap();
    let error = draft.set("discovery.kind", "super-peers").unwrap().check().unwrap_err();
    assert_eq!(error.message(), "the discovery `super-peers` cannot keep to sites");
    assert!(DISCOVERIES.iter().all(|name| error.remedy().contains(name)), "{error}");
}

#[test]
fn a_locality_is_saved_with_its_scenario_and_is_warned_of_where_no_peer_has_a_site() {
    let same_site = "discovery.locality=same-site";
    assert!(scenario(OFFICE, &[same_site]).to_toml().contains("locality = \"same-site\""));
    let nowhere = scenario(OFFICE, &[same_site, "peers.near.site=", "peers.staff.site=", "sites="]);
    assert_eq!(nowhere.warnings(), ["no group has a `site`, so by `discovery.locality` peers share nothing"]);
}
