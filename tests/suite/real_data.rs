//! Runs that are driven by other people's measurements.

use crate::harness::{SMALL, Scratch, real_file, run};

const YOUTUBE: &str = r#"
catalog = { length = "2 min", bitrate = "400 kbit/s" }
origin = {}
peers.home.count = 598
"#;

fn youtube() -> [String; 2] {
    let (matrix, trace) =
        (real_file("latency/PlanetLabData_1"), real_file("requests/youtube.parsed.061807.24.dat"));
    [
        format!("network.rtt={{ matrix = {matrix:?}, unit = 'ms' }}"),
        format!("demand.trace={{ file = {trace:?}, columns = {{ time = 1, peer = 3, title = 5 }} }}"),
    ]
}

#[test]
#[ignore = "needs the real data"]
fn each_youtube_video_leaves_the_origin_about_once() {
    let results = run(YOUTUBE, &youtube().each_ref().map(String::as_str));
    let (offload, ceiling) = (results.summary().offload.unwrap(), 1.0 - 4_513.0 / 5_771.0);
    assert_eq!(results.summary().views, 5_771);
    assert!(offload <= ceiling && offload > ceiling - 0.03, "{offload} against {ceiling}");
}

#[test]
#[ignore = "needs the real data"]
fn skype_churn_starts_with_its_133_nodes_and_the_books_balance() {
    let ([rtt, trace], churn) =
        (youtube(), format!("peers.home.churn.trace={:?}", real_file("churn/SKYPE.avt")));
    let changes = [&*rtt, &trace, &churn, "peers.home.count=2081"];
    let summary = run(YOUTUBE, &changes).summary().clone();
    assert!(summary.views > 0 && summary.views_skipped > 0 && summary.views + summary.views_skipped == 5_771);
    assert_eq!(run(YOUTUBE, &[&changes[..], &["duration=1 ms"]].concat()).timeline()[0].online, 133);
}

#[test]
#[ignore = "needs the real data"]
fn every_file_of_latency_churn_or_bandwidth_changes_a_run() {
    let graphs = [
        "Abilene.gml",
        "Geant2012.gml",
        "Geant2012.graphml",
        "Interoute.gml",
        "DialtelecomCz.graphml",
        "shadow-topology.expected.gml",
        "shadow-20_node_graph.gml",
    ];
    let others = [
        ("network.rtt.matrix", "latency/PlanetLabData_1"),
        ("peers.home.churn.trace", "churn/SKYPE.avt"),
        ("peers.home.churn.trace", "churn/oversim-dht.trace"),
        ("peers.home.uplink.log", "bandwidth/norway_bus_1"),
        ("peers.home.downlink.log", "bandwidth/fcc_trace_5294_youtube"),
    ];
    let graphs = graphs.map(|name| ("network.latency.graph", format!("topology/{name}")));
    // The logged links are too slow for more.
    let bitrate = "catalog.bitrate=200 kbit/s";
    let without = run(SMALL, &[bitrate]).summary().last_byte_ms.mean;
    for (key, name) in graphs.into_iter().chain(others.map(|(key, name)| (key, name.to_owned()))) {
        let results = run(SMALL, &[bitrate, &format!("{key}={:?}", real_file(&name))]);
        assert!(
            results.summary().blocks.peers > 0 && results.summary().last_byte_ms.mean != without,
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs the real data"]
fn a_flood_crosses_each_link_of_the_gnutella_crawl_at_most_twice() {
    let overlay =
        format!("overlay={{ file = {:?}, heartbeat = 'never' }}", real_file("topology/p2p-Gnutella08.txt"));
    let changes = [
        &*overlay,
        "peers.home={ count = 6301, cache = '10 blocks', prefill = true }",
        "discovery={ kind = 'flooding', flooding = { scope = 'full', ttl = 20, round = 10 } }",
        "fetch={ own_copy = false, look_again = 'never' }",
        "demand.rate=0/s",
        "events=[{ at = '1 s', action = 'flash-crowd', count = 1, title = 12, within = '1 s' }]",
    ];
    let summary = run(SMALL, &changes).summary().clone();
    // The larger component has 6,299 nodes and 20,776 links, and no node but the first sends a query back.
    assert_eq!(summary.messages.by_kind["query"], 2 * 20_776 - 6_298);
    assert!(summary.blocks.peers > 0);
}

#[test]
#[ignore = "needs the real data"]
fn every_cache_trace_replays_with_its_published_misses() {
    for (name, size, misses) in [
        ("cloudPhysicsIO.oracleGeneral.bin", "128MiB", 93_374),
        ("cloudPhysicsIO.csv", "128MiB", 93_151),
        ("cpp.trace", "100", 9_047 - 6_307),
    ] {
        let trace = real_file(&format!("requests/{name}"));
        let ran = Scratch::new().swarmlab(&["replay", trace.to_str().unwrap(), "--size", size, "--json"]);
        assert_eq!(ran.json()[0]["misses"], misses, "{name}");
    }
}
