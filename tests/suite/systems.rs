//! The published systems, and their parts in any combination.

use swarmlab::runtime::{Clock, Threads};
use swarmlab::{Draft, Policies, Run, Scenario};

use crate::harness::{SMALL, assert_near, run};
use crate::invariants::{CHURN, DISCOVERIES, SELECTIONS, assert_same_on_any_threads};

/// Each system at a size that runs in a moment, and a speed at which the real clock takes two seconds.
const MINIATURES: [(&str, &[&str], f64); 5] = [
    (
        "serverless",
        &["duration=30 min", "peers.home.count=20", "catalog.length=3 min", "peers.home.cache=54 blocks"],
        900.0,
    ),
    (
        "pvc",
        &[
            "duration=1 h",
            "peers.home.count=20",
            "catalog.titles=10",
            "demand.life_cycle.top_views=40",
            "demand.life_cycle.appear=0 s",
            "demand.life_cycle.delay_from=appearance",
        ],
        1_800.0,
    ),
    (
        "community",
        &["duration=10 min", "peers.home.count=10", "catalog.titles=20", "peers.home.cache=40 blocks"],
        300.0,
    ),
    ("slotted", &["duration=100 s", "peers.home.count=60", "overlay.degree=10"], 50.0),
    (
        "near-live",
        &[
            "duration=2 h",
            "events=",
            "peers.home.count=40",
            "peers.home.churn.arrivals.initial=20",
            "network.latency.hops.places=50",
        ],
        3_600.0,
    ),
];

pub fn built_in(name: &str, changes: &[&str]) -> Scenario {
    let pairs = ["warmup=0 s"].iter().chain(changes).map(|change| change.split_once('=').unwrap());
    pairs
        .fold(Draft::load(name).unwrap(), |draft, (key, value)| draft.set(key, value).unwrap())
        .check()
        .unwrap()
}

fn miniature(name: &str, changes: &[&str]) -> swarmlab::Results {
    let (_, small, _) = MINIATURES.iter().find(|(known, ..)| *known == name).unwrap();
    swarmlab::run(&built_in(name, &[small, changes].concat())).unwrap()
}

#[test]
fn every_system_gives_the_same_bytes_on_any_number_of_threads() {
    for (name, changes, _) in MINIATURES {
        assert_same_on_any_threads(&built_in(name, changes));
    }
}

#[test]
fn every_system_runs_on_the_real_clock() {
    for (name, changes, speed) in MINIATURES {
        let results = Run::start(&built_in(name, changes), Clock::Real(speed, Threads::Auto))
            .unwrap()
            .complete()
            .unwrap();
        assert!(results.summary().blocks.peers > 0, "{name}");
    }
}

#[test]
fn peers_serve_blocks_with_every_policy_and_every_discovery_under_churn() {
    for (policy, _) in Policies::default().list() {
        for discovery in DISCOVERIES {
            let changes = [CHURN, &format!("cache.policy={policy}"), &format!("discovery.kind={discovery}")];
            let summary = run(SMALL, &changes).summary().clone();
            assert!(
                summary.blocks.peers > summary.blocks.wanted / 20,
                "{policy} with {discovery}: {:?}",
                summary.blocks
            );
        }
    }
}

#[test]
fn play_is_smooth_with_every_selection_and_every_discovery() {
    for (select, discovery) in
        SELECTIONS.into_iter().flat_map(|select| DISCOVERIES.map(|discovery| (select, discovery)))
    {
        let summary =
            run(SMALL, &[&format!("fetch.select={select}"), &format!("discovery.kind={discovery}")])
                .summary()
                .clone();
        assert!(
            summary.offload > Some(0.5) && summary.stall_ratio < Some(0.01),
            "{select} with {discovery}: {summary:?}"
        );
    }
}

#[test]
fn pipelined_requests_leave_no_idle_round_trip() {
    // A block takes 20 ms less than it plays, so a round trip between two makes the second late.
    let tight = [
        "network.bandwidth=501 kbit/s",
        "peers.home.cache=9 GB",
        "fetch.own_copy=false",
        "discovery.flooding.just_in_time=false",
    ];
    assert_eq!(miniature("serverless", &tight).summary().completeness, Some(1.0));
    assert!(
        miniature("serverless", &[&tight[..], &["fetch.pipeline=false"]].concat()).summary().completeness
            < Some(0.97)
    );
}

#[test]
fn without_an_origin_a_title_that_nobody_holds_is_missed_and_a_repository_saves_it() {
    // Twenty caches of one title each hold ranks 1 to 20, and a view's first round finds what was there.
    let scarce =
        ["peers.home.cache=18 blocks", "demand.popularity.zipf=0", "demand.idle={ exponential = '2 min' }"];
    let alone = miniature("serverless", &scarce);
    assert!(alone.titles()[20..].iter().all(|title| title.completeness.is_none_or(|share| share == 0.0)));
    assert!(alone.summary().blocks.missed > 0 && alone.summary().bytes.origin == 0);
    let repository = "peers.repository={ count = 1, cache = '9 GB', prefill = true, watches = false, uplink = 'unlimited' }";
    let saved = miniature("serverless", &[&scarce[..], &[repository, "overlay.kind=random"]].concat());
    assert!(saved.summary().completeness > Some(0.95), "{:?}", saved.summary().completeness);
}

#[test]
fn a_provider_takes_only_as_many_streams_as_its_uplink_has_room_for() {
    // Nine viewers start together. The one holder has room for three streams of 2 Mbit/s.
    let holder = "peers.holder={ count = 1, watches = false, prefill = true, uplink = '7 Mbit/s' }";
    let changes = [
        "catalog.titles=1",
        "demand.slot=6 min",
        "peers.home={ count = 9, cache = '0 B' }",
        holder,
        "fetch.select=most-complete",
    ];
    let summary = run(SMALL, &changes).summary().clone();
    assert_eq!((summary.blocks.peers, summary.origin_reasons.holders_busy), (30, 60));
}

#[test]
fn in_a_slot_every_peer_downloads_one_block_and_uploads_at_most_one() {
    // Everyone holds the one title and all are neighbours, so offers go round until nearly all are matched.
    let results = miniature(
        "slotted",
        &["catalog.titles=1", "overlay.degree=59", "fetch.first-offer.offer_again=true"],
    );
    assert_eq!((results.summary().blocks.wanted, results.summary().blocks.own), (9 * 60, 0));
    assert!(results.peers().iter().all(|peer| peer.bytes_uploaded <= 9 * 100_000_000));
    // Only the last peer of a slot can be left with nobody but itself.
    assert!(results.summary().blocks.origin <= 9);
    assert_eq!(
        miniature("slotted", &["catalog.titles=1", "fetch.own_copy=true"]).summary().offload,
        Some(1.0)
    );
}

#[test]
fn with_one_offer_a_slot_the_origin_serves_those_that_no_holder_drew() {
    // Each of 59 others draws a given peer with a chance of 1 / 59, so (58 / 59)^59 = 36.5% get no offer.
    // A slot's share has a deviation of 4 points, and there are 99.
    let summary =
        miniature("slotted", &["catalog.titles=1", "overlay.degree=59", "duration=1000 s"]).summary().clone();
    assert_near(1.0 - summary.offload.unwrap(), 0.365, 0.015);
    assert_eq!(summary.origin_reasons.holders_busy, summary.blocks.origin);
}

#[test]
fn neighbours_serve_as_much_with_a_tracker_as_when_they_tell_each_other() {
    let churn = "peers.home.churn={ replace = { share = 0.02, every = '10 s' } }";
    let [with, without] =
        ["discovery.neighbours.tracker=true", "discovery.neighbours.tracker=false"].map(|tracker| {
            miniature("slotted", &[tracker, churn, "cache.policy=fifo", "duration=500 s"]).summary().clone()
        });
    assert_near(with.offload.unwrap(), without.offload.unwrap(), 0.02);
    assert!(with.messages.sent < without.messages.sent);
}

#[test]
fn replaced_peers_start_empty_and_miss_no_slot() {
    // A peer's cache holds a block for each slot since it came, which is geometric with mean 1 / 0.25.
    let churn = "peers.home.churn={ replace = { share = 0.25, every = '10 s' } }";
    let results = miniature(
        "slotted",
        &[churn, "peers.home.count=400", "duration=309.5 s", "demand.popularity={ zipf = 0 }"],
    );
    assert_eq!((results.summary().blocks.wanted, results.summary().views_skipped), (30 * 400, 0));
    assert_near(results.peers().iter().map(|peer| peer.cached_blocks as f64).sum::<f64>() / 400.0, 4.0, 0.5);
}

#[test]
fn the_availability_policies_push_blocks_over_the_network() {
    let with = |policy: &str| {
        miniature(
            "community",
            &["duration=15 min", "peers.home.cache=100 blocks", &format!("cache.policy={policy}")],
        )
        .summary()
        .clone()
    };
    let lru = with("lru");
    assert_eq!(lru.bytes.pushed, 0);
    for policy in ["availability", "availability-sampled"].map(with) {
        assert!(policy.bytes.pushed > 0 && policy.bytes.origin != lru.bytes.origin);
    }
}

#[test]
fn measured_availability_settles_near_the_stated_one() {
    let outages =
        "peers.home.churn={ online.exponential = '6 min', offline.exponential = '4 min', exit = 'leave' }";
    let offload = |share: &str| {
        let changes = [
            outages,
            "duration=12 h",
            "warmup=8 h",
            "demand.popularity.zipf=2",
            "catalog.size=2 MB",
            "peers.home.cache=100 blocks",
            share,
        ];
        miniature("community", &changes).summary().offload.unwrap()
    };
    let (measured, stated) =
        (offload("cache.availability={ probe = '25 s' }"), offload("cache.availability.online_share=0.6"));
    let wrong = offload("cache.availability.online_share=1");
    assert!((measured - stated).abs() < (wrong - stated).abs() / 2.0, "{measured}, {stated}, {wrong}");
}

#[test]
fn live_viewers_play_a_buffer_behind_the_source_and_feed_each_other() {
    // With only the newest title open, all watch live. A block takes a minute to produce, and play
    // starts two blocks behind the edge: 2 to 3 min after that block's first second, and the time to
    // fetch it, which is given up after a block time and a time-out.
    let results = miniature("near-live", &["demand.popularity={ open = 1 }", "warmup=40 min"]);
    let summary = results.summary();
    assert!(
        summary.live_lag_ms.p50 >= Some(120e3) && summary.live_lag_ms.max <= Some(245e3),
        "{:?}",
        summary.live_lag_ms
    );
    assert!(summary.offload > Some(0.3) && summary.stall_ratio < Some(0.001), "{summary:?}");
    assert!(summary.messages.by_kind["follow"] > 0);
}

#[test]
fn viewers_that_arrive_and_leave_for_good_number_the_rate_times_their_stay() {
    // Little's law: 6 a minute, each for 1 / 0.2 views of a minute and a few seconds.
    let churn = "peers.home.churn={ arrivals = { rate = '6/min', leave = 0.2 } }";
    let results = run(
        SMALL,
        &[
            churn,
            "peers.home.count=500",
            "demand.idle=0 s",
            "duration=10 h",
            "warmup=1 h",
            "discovery.kind=none",
        ],
    );
    let online: Vec<f64> =
        results.timeline().iter().filter(|row| !row.warmup).map(|row| row.online as f64).collect();
    assert_near(online.iter().sum::<f64>() / online.len() as f64, 30.2, 2.5);
    assert!(results.peers().iter().all(|peer| peer.online || peer.cached_blocks == 0));
}

#[test]
fn without_a_chance_of_leaving_the_audience_stays_at_its_initial_size_at_any_rate() {
    for rate in ["4/min", "16/min"] {
        let churn = format!("peers.home.churn={{ arrivals = {{ rate = '{rate}', initial = 20 }} }}");
        let changes =
            [&churn, "peers.home.count=99", "demand.idle=0 s", "duration=6 h", "discovery.kind=none"];
        let results = run(SMALL, &changes);
        let online: u64 = results.timeline().iter().map(|row| row.online).sum();
        assert_near(online as f64 / results.timeline().len() as f64, 20.0, 2.0);
    }
}

#[test]
fn viewers_with_no_cache_feed_each_other_only_if_they_tell_of_their_buffers() {
    let from_peers = |tell: &str| {
        // The first title is complete, and most popular for hours.
        let old = ["catalog.live.past=35 min", "demand.popularity={ open = 1, rise_and_fall.peaks = [9] }"];
        miniature("near-live", &[&old[..], &["peers.home.cache=0 B", tell]].concat()).summary().blocks.peers
    };
    assert_eq!(from_peers("discovery.super-peers.tell_buffer=false"), 0);
    assert!(from_peers("discovery.super-peers.tell_buffer=true") > 100);
}

#[test]
fn a_title_that_nobody_asks_for_is_cleared_as_soon_as_it_has_left_the_window() {
    // Alone, a viewer asks only for what it plays. Its cache is full before a title has been idle for
    // 30 min, and it looks once a minute.
    let alone = [
        "discovery.kind=none",
        "catalog.live.past=30 d",
        "demand.popularity={ zipf = 0 }",
        "peers.home.cache=30 blocks",
    ];
    let idle =
        |policy| miniature("near-live", &[&alone[..], &[policy]].concat()).summary().idle_until_cleared_ms;
    assert_near(idle("cache.policy=adaptive-overwrite").unwrap() / 60e3, 30.5, 0.6);
    assert_eq!(idle("cache.policy=fifo"), None);
}

#[test]
fn play_goes_on_when_half_of_the_viewers_crash_with_their_super_peers() {
    let crash = "events=[{ at = '2 h', action = 'crash', share = 0.5 }]";
    let changes = [
        "peers.home.count=400",
        "peers.home.churn.arrivals={ rate = '0.5/min', leave = 0.05, initial = 100 }",
        "duration=3 h",
        "warmup=130 min",
        crash,
    ];
    let summary = miniature("near-live", &changes).summary().clone();
    assert!(summary.offload > Some(0.7) && summary.stall_ratio < Some(0.001), "{summary:?}");
}
