//! Servers and groups stay where they are when other groups grow, and `check` says where that is.

use serde_json::json;

use crate::harness::{Scratch, assert_near, run};

/// One viewer, numbered after a group that does nothing, asks the tracker and then the origin.
const BYSTANDERS: &str = r#"duration = "2 min"
catalog = { titles = 1, length = "12 s", bitrate = "2 Mbit/s", block = "6 s" }
demand.slot = "1 min"
origin = {}
peers.idle = { count = 30, watches = false }
peers.viewer = { count = 1, cache = "0 blocks", downlink = { uniform = ["5 Mbit/s", "50 Mbit/s"] } }
"#;
const SITES: &str = ",Near,Mid,Far\nNear,2,20,300\nMid,20,2,200\nFar,300,200,2\n";
const GRAPH: &str = r#"graph [ node [ id 0 label "Oslo" ] node [ id 1 label "Bonn" ] node [ id 2 label "Pisa" ]
edge [ source 0 target 1 latency 10 ] edge [ source 1 target 2 latency 30 ] ]"#;

fn scratch() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("sites.csv", SITES);
    scratch.write("cities.gml", GRAPH);
    scratch.write("bystanders.toml", BYSTANDERS);
    scratch
}

#[test]
fn idle_peers_change_no_other_nodes_paths_under_any_latency_model() {
    let scratch = scratch();
    for network in [
        format!("network.rtt={{ matrix = {:?} }}", scratch.path("sites.csv")),
        format!("network.latency={{ graph = {:?} }}", scratch.path("cities.gml")),
        "network.latency={ distance = ['5 ms', '200 ms'] }".to_owned(),
        "network.latency={ uniform = ['5 ms', '200 ms'] }".to_owned(),
        "network.latency.hops={ places = 20, exponent = 2, most_links = 4, link = '9 ms' }".to_owned(),
        "network.bandwidth={ uniform = ['2 Mbit/s', '5 Mbit/s'] }".to_owned(),
        "origin.latency={ uniform = ['5 ms', '200 ms'] }".to_owned(),
    ] {
        let startup = [30, 31, 32, 77].map(|count| {
            run(BYSTANDERS, &[&network, &format!("peers.idle.count={count}")])
                .summary()
                .startup_ms
                .max
                .unwrap()
        });
        assert_eq!(startup, [startup[0]; 4], "{network}");
    }
}

#[test]
fn the_origin_is_at_the_last_place_and_the_second_group_begins_before_it() {
    let scratch = scratch();
    let matrix = format!("network.rtt={{ matrix = {:?} }}", scratch.path("sites.csv"));
    let results = run(BYSTANDERS, &[&matrix, "discovery.kind=none", "peers.viewer.downlink=12 Mbit/s"]);
    // A round trip from Mid to Far, and 1.5 MB at 12 Mbit/s.
    assert_near(results.summary().startup_ms.max, 1_200.0, 1.0);
}

#[test]
fn check_says_where_servers_and_groups_are() {
    let scratch = scratch();
    let check =
        |more: &[&str]| scratch.swarmlab(&[&["check", "bystanders.toml"], more].concat()).expect(0, &[]);
    for count in ["peers.idle.count=30", "peers.idle.count=32"] {
        let text = check(&["--set", "network.rtt.matrix=sites.csv", "--set", count]).stdout;
        for line in [
            "# The origin is at place 3 of 3, \"Far\".",
            "# The tracker is at place 3 of 3, \"Far\".",
            "# `peers.viewer` takes places backwards from place 2 of 3, \"Mid\".",
        ] {
            assert!(text.contains(line), "{text}");
        }
    }
    let graph = ["--set", "network.latency.graph=cities.gml", "--set", "origin.rtt=9 ms", "--json"];
    assert_eq!(
        check(&graph).json()["places"][0],
        json!({ "of": "tracker", "place": 3, "places": 3, "label": "Pisa" })
    );
}

#[test]
fn the_planner_stays_put_with_or_without_other_servers() {
    let scratch = scratch();
    let planner = |change: &str| {
        let plane = "network.latency.distance=['5 ms', '200 ms']";
        let changes = [plane, "cache.policy=lp-optimal", change].map(|change| ["--set", change]).concat();
        let report = scratch.swarmlab(&[&["check", "small.toml", "--json"], &changes[..]].concat()).json();
        report["places"].as_array().unwrap().last().unwrap().clone()
    };
    let place = planner("peers.home.count=30");
    assert!(place["of"] == "planner" && place["x"].is_f64(), "{place}");
    for change in ["peers.home.count=32", "discovery.kind=dht", "origin="] {
        assert_eq!(planner(change), place, "{change}");
    }
}
