//! The browser player: its schedule and its store.

use swarmlab::Results;

use crate::harness::{SMALL, assert_near, summary};
use crate::systems::built_in;

const BLOCK: u64 = 1_000_000;

fn run(name: &str, changes: &[&str]) -> Results {
    let small = [
        "catalog.bitrate=2 Mbit/s",
        "peers.home.count=12",
        "peers.home.uplink=20 Mbit/s",
        "events.0.within=1 s",
    ];
    swarmlab::run(&built_in(name, &[&small, changes].concat())).unwrap()
}

#[test]
fn a_lone_viewer_loads_only_its_urgent_window() {
    // Play starts within two seconds. A minute on, the blocks that are due within 15 s end just after 76 s.
    let results = run("browser-vod", &["peers.home.count=1", "duration=63 s", "events.0.within=0 s"]);
    assert_eq!(results.summary().blocks.origin, 76 / 4 + 1);
}

#[test]
fn viewers_that_start_together_share_the_origin_s_work_and_load_far_ahead() {
    // With so many offers each is a neighbour of all the others.
    let results = run("browser-vod", &["duration=5 min", "fetch.windows.offers=11"]);
    let summary = results.summary();
    assert_eq!((summary.blocks.wanted, summary.stalls), (12 * 150, 0));
    // Each takes its first four blocks from the origin; the rest leave it once, unless two draw alike.
    let least = 12 * 4 + 146;
    assert!((least..least * 5 / 4).contains(&summary.blocks.origin), "{:?}", summary.blocks);
    assert!(results.peers().iter().all(|peer| peer.bytes_origin > 4 * BLOCK));
}

#[test]
fn a_viewer_that_leaves_early_has_loaded_what_it_never_plays_and_keeps_nothing() {
    let results = run("browser-vod", &["demand.watch=0.6"]);
    assert_eq!(results.summary().bytes.unplayed, 12 * 60 * BLOCK);
    assert!(results.peers().iter().all(|peer| peer.cached_blocks == 0));
}

#[test]
fn a_jump_back_keeps_what_was_loaded_ahead() {
    // Each plays 25 blocks and goes back 5, until it ends after block 149: seven times in all.
    let seek = "demand.seek={ every = '100 s', jump = '20 s', back = 1.0 }";
    let summary = run("browser-vod", &[seek]).summary().clone();
    assert_eq!((summary.blocks.own, summary.blocks.wanted, summary.bytes.unplayed), (12 * 35, 12 * 185, 0));
}

#[test]
fn a_small_store_bounds_how_far_ahead_a_viewer_loads() {
    // After 200 s it has reached 50 blocks, and at most 19 of its 20 slots hold blocks to come.
    let results = run("browser-vod", &["peers.home.cache=20 blocks", "duration=200 s"]);
    assert!((12 * 60..=12 * 70).contains(&results.summary().blocks.wanted), "{:?}", results.summary().blocks);
}

#[test]
fn slow_neighbours_cost_origin_traffic_but_no_stall() {
    let summary = run("browser-vod", &["peers.home.uplink=200 kbit/s", "duration=5 min"]).summary().clone();
    assert!(summary.origin_reasons.too_late > 100 && summary.bytes.wasted > 0, "{summary:?}");
    assert_eq!(summary.stalls, 0);
}

#[test]
fn a_live_viewer_keeps_a_block_for_a_while_after_it_has_played() {
    let held = |linger: &str| {
        let results =
            run("browser-live", &["duration=5 min", &format!("cache.played-first.linger={linger}")]);
        assert!(results.summary().offload > Some(0.8), "{:?}", results.summary());
        results.peers().iter().map(|peer| peer.cached_blocks as f64).sum::<f64>() / 12.0
    };
    // Forty seconds are ten blocks. How far ahead viewers have loaded is a matter of chance.
    assert_near(held("55 s") - held("15 s"), 10.0, 2.0);
}

#[test]
fn resuming_turns_waste_into_offload_and_every_block_still_has_its_size() {
    let slow = |resume| {
        let changes = ["peers.home.count=4", "peers.home.uplink=800 kbit/s", "duration=4 min", resume];
        run("browser-live", &changes).summary().clone()
    };
    let [with, without] = ["fetch.resume=true", "fetch.resume=false"].map(slow);
    assert!(with.bytes.resumed.as_f64() > 0.0 && without.bytes.resumed == 0, "{with:?}");
    assert!(
        with.offload > without.offload && with.bytes.wasted < without.bytes.wasted,
        "{with:?} {without:?}"
    );
    assert_eq!(with.bytes.peers + with.bytes.origin, (with.blocks.peers + with.blocks.origin) * BLOCK);
}

#[test]
fn live_play_starts_a_segment_inside_the_playlist_but_at_most_120_s_behind() {
    let buffer = |changes: &[&str]| {
        let resolved: toml::Table = built_in("browser-live", changes).to_toml().parse().unwrap();
        resolved["player"]["buffer"].as_str().unwrap().to_owned()
    };
    assert_eq!(buffer(&["catalog.live.window=40 s"]), "36 s");
    assert_eq!(buffer(&["catalog.live.window=1 h"]), "2 min");
    assert_eq!(buffer(&["catalog.live.window=1 h", "fetch.select=fastest"]), "30 s");
    assert_eq!(buffer(&["player.buffer=20 s"]), "20 s");
}

#[test]
fn a_group_that_does_not_share_neither_gives_nor_takes_and_first_blocks_come_from_the_origin() {
    for select in ["fetch.select=fastest", "fetch.select=windows"] {
        let changes = ["duration=3 min", "peers.off={ count = 10, shares = false }", select];
        let results = crate::harness::run(SMALL, &changes);
        let (home, off) = results.peers().split_at(30);
        assert!(
            off.iter().all(|peer| (peer.bytes_peers, peer.bytes_uploaded) == (0, 0) && peer.bytes_origin > 0)
        );
        assert!(home.iter().any(|peer| peer.bytes_peers > 0));

        // A title has ten blocks.
        let from_peers = |first| summary(SMALL, &["duration=3 min", select, first]).blocks.peers;
        assert!(from_peers("fetch.origin_first=10") == 0 && from_peers("fetch.origin_first=9") > 0);
    }
}
