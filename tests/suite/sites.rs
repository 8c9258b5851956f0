//! Sites: their paths, their places, and what `check` says of them.

use serde_json::json;
use swarmlab::Draft;

use crate::harness::{Scratch, assert_near, scenario, summary};

/// One viewer and one holder of the only block, 1.5 MB, which takes 1 s. There is no origin.
const PAIR: &str = r#"duration = "2 min"
catalog = { titles = 1, length = "6 s", bitrate = "2 Mbit/s", block = "6 s" }
demand.slot = "1 min"
network.latency = "50 ms"
discovery.kind = "neighbours"
overlay.degree = 1
sites.paris.latency = "2 ms"
peers.holder = { count = 1, site = "paris", watches = false, prefill = true, uplink = "12 Mbit/s" }
peers.viewer = { count = 1, site = "paris", cache = "0 blocks" }
"#;
const REGIONS: &str = ",Paris,Ohio,Tokyo\nParis,2,90,220\nOhio,90,2,150\nTokyo,220,150,2\n";

fn startup_ms(changes: &[&str]) -> f64 {
    summary(PAIR, changes).startup_ms.max.unwrap()
}

#[test]
fn a_block_takes_the_round_trip_of_its_site_or_network_and_of_both_last_hops() {
    for (changes, round_trip) in [
        (&[][..], 4.0),
        (&["peers.viewer.site="], 100.0),
        (&["sites.rome={}", "peers.viewer.site=rome"], 100.0),
        (&["peers.viewer.latency=20 ms", "peers.holder.latency=5 ms"], 54.0),
        (&["peers.viewer.latency=20 ms", "peers.viewer.site="], 140.0),
        (&["network.min_latency=10 ms"], 20.0),
    ] {
        // One round trip probes the holder, and one asks it.
        assert_near(startup_ms(changes), 1_000.0 + 2.0 * round_trip, 1.0);
    }
}

#[test]
fn nat_and_the_faults_of_the_wide_network_do_not_reach_into_a_site() {
    let nat = ["peers.holder.nat=1", "peers.viewer.nat=1"];
    let wide = ["network.loss=0.9", "network.jitter=1 s", "network.bandwidth=2 Mbit/s"];
    assert_eq!(startup_ms(&[&nat[..], &wide].concat()), startup_ms(&[]));
    let apart = summary(PAIR, &[&nat[..], &["sites.rome={}", "peers.viewer.site=rome"]].concat());
    assert_eq!(apart.blocks.peers, 0);
}

#[test]
fn the_losses_of_last_hops_compound_and_cap_a_transfer_at_tcps_rate() {
    let lossy = ["sites.paris.latency=50 ms", "peers.viewer.loss=0.001", "peers.holder.loss=0.001"];
    // Mathis's formula, for packets of 1,460 bytes and a round trip of 0.1 s.
    let rate = 1.22 * 1_460.0 * 8.0 / (0.1 * (1.0 - 0.999_f64.powi(2)).sqrt());
    assert_near(startup_ms(&lossy), 200.0 + 12e9 / rate, 5.0);
}

#[test]
fn a_site_and_the_origin_are_at_the_places_that_they_name() {
    let scratch = Scratch::new();
    scratch.write("regions.csv", REGIONS);
    let matrix = format!("network.rtt={{ matrix = {:?} }}", scratch.path("regions.csv"));
    let alone = [&matrix, "discovery.kind=none", "origin.uplink=12 Mbit/s"];
    for (places, round_trip) in [
        (&["sites.paris.at=Paris"][..], 220.0),
        (&["sites.paris.at=2"], 150.0),
        (&["sites.paris.at=Paris", "origin.at=Ohio"], 90.0),
        (&["sites.paris.at=Tokyo", "origin.at=2"], 150.0),
    ] {
        assert_near(startup_ms(&[&alone, places].concat()), 1_000.0 + round_trip, 1.0);
    }
}

#[test]
fn unknown_sites_and_places_get_the_nearest_names() {
    let scratch = Scratch::new();
    scratch.write("regions.csv", REGIONS);
    let matrix = format!("network.rtt={{ matrix = {:?} }}", scratch.path("regions.csv"));
    for (changes, phrase) in [
        (&["peers.viewer.site=pariss"][..], "did you mean `paris`?"),
        (&["sites.paris.count=3", "peers.viewer.site=paris-4"], "use `paris-1` to `paris-3`"),
        (&["sites.paris.count=3", "sites.paris-2={}"], "also makes a site `paris-2`"),
        (&["sites.paris.at=Paris"], "this network has no places"),
        (&[&matrix, "sites.paris.at=Tokio"], "did you mean `Tokyo`?"),
        (&[&matrix, "origin.at=4"], "give a number from 1 to 3"),
        (&[&matrix, "origin.at=1", "origin.rtt=9 ms"], "exclude each other"),
        (&["sites.paris.downlink=0"], "give a rate above zero"),
    ] {
        let draft = changes.iter().fold(Draft::from_toml(PAIR).unwrap(), |draft, change| {
            let (key, value) = change.split_once('=').unwrap();
            draft.set(key, value).unwrap()
        });
        let error = draft.check().unwrap_err().to_string();
        assert!(error.contains(phrase), "{error}");
    }
}

#[test]
fn sites_without_peers_and_latencies_that_are_raised_are_warned_of() {
    assert_eq!(scenario(PAIR, &[]).warnings(), [""; 0]);
    for (change, phrase) in [
        ("sites.rome={}", "the site `rome` has no peers"),
        ("sites.paris.count=3", "2 of the 3 sites of `paris` have no peers"),
        ("sites.paris.latency=0.2 ms", "`sites.paris.latency` is under `network.min_latency`"),
    ] {
        let warnings = scenario(PAIR, &[change]).warnings().to_vec();
        assert!(warnings.len() == 1 && warnings[0].contains(phrase), "{warnings:?}");
    }
}

#[test]
fn check_shows_the_sites_and_prints_a_scenario_that_has_them() {
    let scratch = Scratch::new();
    scratch.write("regions.csv", REGIONS);
    scratch.write("pair.toml", PAIR);
    let changes = [
        "network.rtt.matrix=regions.csv",
        "sites.paris={ count = 2, downlink = '1 Gbit/s', at = 'Ohio' }",
        "peers.viewer.count=4",
    ];
    let command = [&["check", "pair.toml"], &changes.map(|change| ["--set", change]).concat()[..]].concat();
    let text = scratch.swarmlab(&command).expect(0, &[]).stdout;
    for line in [
        "`paris-1` to `paris-2` has 2 to 3 peers. Its downlink is 1 Gbit/s, and its uplink unlimited.",
        "# `sites.paris-2` is at place 2 of 3, \"Ohio\".",
    ] {
        assert!(text.contains(line), "{text}");
    }
    scratch.write("again.toml", text);
    assert_eq!(
        scratch.swarmlab(&["check", "again.toml", "--json"]).json()["sites"][0],
        json!({ "name": "paris-1", "peers": 3, "uplink_bps": null, "downlink_bps": 1e9 })
    );
}
