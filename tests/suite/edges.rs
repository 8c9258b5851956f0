//! Edges in whole runs: what they serve, fetch and cost, also when they fail.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use serde_json::json;
use swarmlab::runtime::{Clock, Threads};
use swarmlab::{Results, Run, Summary};

use crate::dashboard::ENDLESS;
use crate::dashboard_harness::Served;
use crate::harness::{SMALL, Scratch, assert_near, run, scenario, summary};
use crate::invariants::{CHURN, assert_same_on_any_threads};

/// Each minute from the first to the ninth, 20 viewers with no peers begin the one title of 15 MB at once.
const CROWD: &str = r#"duration = "9.9 min"
interval = "1 min"
catalog = { titles = 1, length = "30 s", bitrate = "4 Mbit/s", block = "10 s" }
demand.slot = "1 min"
discovery.kind = "none"
origin.latency = "50 ms"
edges.eu.latency = "10 ms"
peers.home = { count = 20, cache = "0 B" }
"#;

const TITLE: u64 = 15_000_000;
const ALL_VIEWS: u64 = 9 * 20 * TITLE;
const SHIELD: [&str; 2] = ["edges.shield={ latency = '20 ms' }", "edges.eu.parent=shield"];

fn traffic(summary: &Summary, edge: &str) -> (u64, u64) {
    (summary.edges[edge].bytes_sent, summary.edges[edge].bytes_fetched)
}

/// The titles that an edge sent in each minute, from the first.
fn titles_sent(results: &Results, edge: &str) -> Vec<u64> {
    let rows = results.edge_timeline().iter().filter(|row| row.edge == edge);
    rows.skip(1).map(|row| row.bytes_sent / TITLE).collect()
}

#[test]
fn viewers_get_all_from_the_edge_and_the_origin_sends_each_block_once() {
    let summary = summary(CROWD, &[]);
    assert_eq!(traffic(&summary, "eu"), (ALL_VIEWS, TITLE));
    assert_near(summary.edges["eu"].hit_ratio, 179.0 / 180.0, 1e-12);
    // Minutes 5 to 9 have five rounds of views, in 294 s.
    assert_near(summary.edges["eu"].peak_bps, 5.0 * 20.0 * 8.0 * TITLE as f64 / 294.0, 1e-3);
    assert_eq!((summary.bytes.origin, summary.bytes.origin_sent.get()), (ALL_VIEWS, Some(TITLE)));
    assert_eq!((summary.offload, summary.saving), (Some(0.0), Some(0.0)));
}

#[test]
fn misses_that_overlap_share_one_fetch_even_with_no_cache() {
    assert_eq!(traffic(&summary(CROWD, &["edges.eu.cache=0 B"]), "eu"), (ALL_VIEWS, 9 * TITLE));
}

#[test]
fn a_block_is_passed_on_while_it_arrives_and_ends_no_sooner_than_it_came() {
    // A block of 40 Mbit takes 0.8 s on the viewer's link, and the round trips are 20 and 100 ms.
    let startup = |origin| summary(CROWD, &["edges.eu.cache=0 B", origin]).startup_ms.mean;
    assert_near(startup("origin.uplink=100 Mbit/s"), 120.0 + 800.0, 2.0);
    assert_near(startup("origin.uplink=20 Mbit/s"), 120.0 + 2_000.0, 2.0);
    assert_near(summary(CROWD, &["warmup=100 s"]).startup_ms.mean, 20.0 + 800.0, 2.0);
}

#[test]
fn a_shield_fetches_once_for_the_edges_below_it_and_each_server_has_its_part_of_the_bill() {
    let tiers = [
        "peers.away={ count = 10, cache = '0 B' }",
        "edges.eu.serves=['home']",
        "edges.us={ serves = ['away'], parent = 'shield', price.per_gb = 2 }",
        "edges.shield.price.per_gb=10",
        "origin.price.per_gb=100",
        "bill.runs_a_month=1",
    ];
    let summary = summary(CROWD, &[&SHIELD[..], &tiers].concat());
    let traffic = ["eu", "us", "shield"].map(|edge| traffic(&summary, edge));
    assert_eq!(traffic, [(ALL_VIEWS, TITLE), (ALL_VIEWS / 2, TITLE), (2 * TITLE, TITLE)]);
    assert_eq!(summary.bytes.servers_sent, ALL_VIEWS * 3 / 2);
    let bill = summary.bill.unwrap();
    assert_eq!(Vec::from_iter(bill.edges.keys()), ["shield", "us"]);
    assert_near(bill.total, 1.35 * 2.0 + 0.03 * 10.0 + 0.015 * 100.0, 1e-9);
}

#[test]
fn an_edge_serves_its_sites_and_one_without_serves_takes_the_rest() {
    let sites = ["sites.paris.count=4", "peers.home.site=paris", "edges.near={ serves = ['paris-2'] }"];
    let summary = summary(CROWD, &sites);
    assert_eq!([traffic(&summary, "near").0, traffic(&summary, "eu").0], [ALL_VIEWS / 4, ALL_VIEWS / 4 * 3]);
}

#[test]
fn the_viewers_and_children_of_an_edge_that_is_down_go_to_its_parent_and_come_back() {
    let outages = "events=[{ at = '2.8 min', action = 'crash', group = 'eu', for = '3 min' }, \
                   { at = '4.8 min', action = 'partition', group = 'shield', for = '2 min' }]";
    let results = run(CROWD, &[SHIELD[0], SHIELD[1], "edges.eu.keeps_cache=false", outages]);
    assert_eq!(titles_sent(&results, "eu"), [20, 20, 0, 0, 0, 20, 20, 20, 20]);
    assert_eq!(titles_sent(&results, "shield"), [1, 0, 20, 20, 0, 0, 0, 0, 0]);
    let origin = results.timeline().iter().skip(1).map(|row| row.bytes_origin_sent.get().unwrap() / TITLE);
    assert_eq!(Vec::from_iter(origin), [1, 0, 0, 0, 20, 1, 0, 0, 0]);
    assert_eq!(results.summary().trouble, [""; 0]);
}

#[test]
fn a_crash_in_mid_block_costs_a_time_out_and_no_view() {
    let summary = summary(CROWD, &["events=[{ at = '60.5 s', action = 'crash', group = 'eu' }]"]);
    assert_eq!((summary.failure_ratio, summary.bytes.origin), (Some(0.0), ALL_VIEWS));
    assert!(summary.bytes.wasted > 0 && summary.saving < Some(0.0));
    // The half second that was lost, the time-out, a round trip to the origin and the block.
    assert_near(summary.startup_ms.max, 500.0 + 2_000.0 + 100.0 + 800.0, 30.0);
}

#[test]
fn with_the_origin_dead_an_edge_serves_what_it_has_and_no_more() {
    let dead = "events=[{ at = '110 s', action = 'crash', group = 'origin' }]";
    assert_eq!(summary(CROWD, &[dead]).failure_ratio, Some(0.0));
    let empty = summary(CROWD, &[dead, "edges.eu.cache=0 B"]);
    assert_near(empty.failure_ratio, 8.0 / 9.0, 1e-12);
    assert!(empty.trouble[0].ends_with("the origin was offline"), "{:?}", empty.trouble);
}

#[test]
fn a_saturated_edge_is_named() {
    let summary = summary(CROWD, &["edges.eu.uplink=50 Mbit/s"]);
    let trouble = summary.trouble.join("\n");
    assert!(
        trouble.contains("an edge's uplink was saturated") && trouble.contains("`edges.eu.uplink`"),
        "{trouble}"
    );
    // Each round of views is 2,400 Mbit, and the run lasts 594 s.
    assert_near(summary.edges["eu"].saturation, 9.0 * 48.0 / 594.0, 0.01);
    assert_eq!(summary.origin_saturation, Some(0.0));
}

#[test]
fn viewers_go_to_the_parent_on_the_real_clock_too() {
    let scenario = scenario(CROWD, &["events=[{ at = '2.8 min', action = 'crash', group = 'eu' }]"]);
    let results = Run::start(&scenario, Clock::Real(500.0, Threads::ONE)).unwrap().complete().unwrap();
    assert_eq!(titles_sent(&results, "eu")[2..], [0; 7]);
    assert!(results.summary().bytes.servers_sent > results.summary().edges["eu"].bytes_sent);
}

#[test]
fn one_seed_gives_the_same_bytes_on_any_threads_with_edges_too() {
    let crash = "events=[{ at = '30 s', action = 'crash', group = 'eu', for = '20 s', within = '5 s' }]";
    let changes =
        ["duration=80 s", "network.min_latency=5 ms", "edges.eu.policy=random", "edges.eu.cache=9 blocks"];
    assert_same_on_any_threads(&scenario(SMALL, &[&changes[..], &SHIELD, &[crash]].concat()));
}

#[test]
fn what_makes_no_sense_is_refused_by_its_key() {
    let scratch = Scratch::new();
    for (tables, line, phrase) in [
        ("[edges.a]\nparent = 'b'\n[edges.b]\nparent = 'a'", "parent = 'a'", "circle: a → b → a"),
        ("[edges.a]\nparent = 'a'", "parent = 'a'", "circle: a → a"),
        ("[edges.a]\nparent = 'orign'", "parent = 'orign'", "did you mean `origin`"),
        ("[edges.a]\nserves = ['home']\n[edges.b]\nserves = [ 'home' ]", "[ 'home' ]", "served by two edges"),
        ("[edges.a]\n[edges.b]", "[edges.b]", "`home` is served by two edges, `a` and `b`"),
        ("[edges.a]\n[edges.b]\nserves = ['home']", "[edges.a]", "served by two edges"),
        (
            "site = 'hq'\n[sites.hq]\n[edges.a]\nserves = ['hq']\n[edges.b]\nserves = ['home']",
            "serves = ['home']",
            "`home`, in the site `hq`, is served by two edges",
        ),
        ("[edges.a]\nserves = ['hom']", "serves = ['hom']", "did you mean `home`"),
        ("[edges.a]\npolicy = 'availability'", "policy =", "`availability` needs peers"),
        ("[edges.a]\npolicy = 'lur'", "policy =", "unknown policy `lur`"),
        ("[edges.a]\nprice = { per_gb = -1 }", "per_gb = -1", "out of range"),
        (
            "[edges.a]\nprice.per_gb = [\n{ up_to = '9 TB', price = 2 },\n{ up_to = '1 TB', price = 1 },\n{ price = 1 }]",
            "'1 TB'",
            "out of order",
        ),
        ("[edges.tracker]", "[edges.tracker]", "cannot be named"),
        ("[edges.a]\nat = 3", "at = 3", "no places"),
        (
            "[edges.home]\n[[events]]\nat = '1 s'\naction = 'crash'\ngroup = 'home'",
            "group =",
            "\"edges.home\"",
        ),
    ] {
        scratch.write("bad.toml", format!("{SMALL}{tables}\n"));
        scratch.swarmlab(&["check", "bad.toml"]).expect(2, &["bad.toml:", line, phrase]);
    }
    scratch
        .swarmlab(&["check", "small.toml", "--set=edges.a={}", "--set=origin="])
        .expect(2, &["add an `[origin]`"]);
}

#[test]
fn edges_are_in_every_output_with_their_names_as_text() {
    let scratch = Scratch::new();
    let edge = "--set=edges={ '=<i>.x'.cache = '9 blocks' }";
    let checked = scratch.swarmlab(&["check", "small.toml", edge]).expect(0, &[]).stdout;
    assert!(checked.contains("The edge `=<i>.x` serves 30 peers"), "{checked}");
    scratch.write("again.toml", checked);
    let printed = scratch.swarmlab(&["run", "again.toml", "--out=out"]).expect(0, &[]).stdout;
    assert!(printed.contains("hit ratio") && printed.contains("The origin itself sent"), "{printed}");
    assert!(scratch.read("out/edge_timeline.csv").contains(",'=<i>.x,"));
    let page = scratch.read("out/report.html");
    assert!(page.contains("<td>=&lt;i&gt;.x</td>") && page.contains("What did the edges send?"));
    scratch.swarmlab(&["report", "out"]).expect(0, &[]);
    assert_eq!(scratch.read("out/report.html"), page);
}

#[test]
fn compare_ranks_by_an_edges_figures() {
    let sizes = "--vary=edges.eu.cache=5 blocks,200 blocks";
    let arguments = ["compare", "small.toml", sizes, "--seeds=1", "--metric=edges.eu.hit_ratio", "--json"];
    assert_eq!(
        Scratch::new().swarmlab(&arguments).json()["sweeps"][0]["best"]["edges.eu.hit_ratio"]["cell"],
        1
    );
}

#[test]
fn the_live_page_can_crash_an_edge() {
    let scratch = Scratch::new();
    let served =
        Served::start(&scratch, &[&ENDLESS[..], &["--speed", "200", "--set", "edges.eu={}"]].concat());
    let is = |online| move |frame: &serde_json::Value| frame["servers"][2] == json!(["edges.eu", online]);
    served.await_frame("the edge is up", is(true));
    served.control(json!({ "event": { "action": "crash", "group": "edges.eu" } }));
    served.await_frame("the edge is down", is(false));
    let metrics = served.get("/metrics");
    assert!(metrics.contains("swarmlab_servers_online{role=\"edges.eu\"} 0"), "{metrics}");
    assert!(metrics.contains("swarmlab_edge_sent_bytes_total{edge=\"eu\"}"), "{metrics}");
}

fn faults() -> impl Strategy<Value = String> {
    let actions =
        ["'crash'", "'leave'", "'partition'", "'set', uplink = '1 Mbit/s'", "'set', downlink = '0'"];
    let fault =
        (0..200_000, select(actions.to_vec()), select(vec!["eu", "shield", "origin", "home"]), 1..40_000);
    let table = |(at, action, group, lasts)| {
        format!("{{ at = '{at} ms', action = {action}, group = '{group}', for = '{lasts} ms' }}")
    };
    prop::collection::vec(fault.prop_map(table), 1..5)
        .prop_map(|tables| format!("events=[{}]", tables.join(", ")))
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    /// A run fails if its books do not balance.
    #[test]
    fn under_any_faults_the_books_balance_and_play_recovers(
        faults in faults(),
        policy in select(vec!["lru", "lfu", "arc", "s3-fifo", "sieve", "random", "gdsf"]),
        selection in select(vec!["fetch.select=fastest", "fetch.select=windows"]),
        transport in select(vec!["network.transport=ideal", "network.transport=tcp"]),
        loss in select(vec!["network.loss=0", "network.loss=0.002"]),
    ) {
        let edge = format!("edges.eu={{ cache = '12 blocks', policy = '{policy}' }}");
        let changes = ["duration=6 min", "interval=1 min", "peers.home.count=12", "origin.uplink=60 Mbit/s", CHURN];
        let scenario = scenario(SMALL, &[&changes[..], &[&edge, SHIELD[0], SHIELD[1], &faults, selection, transport, loss]].concat());
        let results = swarmlab::run(&scenario).unwrap();
        // Loss makes some paths too slow for the bitrate.
        prop_assert!(results.timeline().last().unwrap().stalled == 0 || loss != "network.loss=0");
        let Summary { edges, bytes, .. } = results.summary();
        prop_assert!(edges["shield"].bytes_fetched <= bytes.origin_sent.get().unwrap());
        prop_assert!(bytes.servers_sent >= bytes.origin);
    }
}
