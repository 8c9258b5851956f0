//! What holds in every run: the books balance, and a seed gives the same bytes.

use std::num::NonZeroUsize;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};
use swarmlab::runtime::{Clock, Threads};
use swarmlab::{Policies, Results, Run, Scenario};

use crate::harness::{SMALL, run, scenario};

pub const CHURN: &str =
    "peers.home.churn={ online = { exponential = '3 min' }, offline = { exponential = '1 min' } }";

pub const DISCOVERIES: [&str; 7] =
    ["tracker", "flooding", "dht", "gossip", "directory", "neighbours", "super-peers"];
pub const SELECTIONS: [&str; 8] =
    ["fastest", "nearest", "random", "reliable", "most-complete", "first-offer", "partners", "windows"];

pub fn on_threads(scenario: &Scenario, threads: usize) -> Results {
    let threads = NonZeroUsize::new(threads).map_or(Threads::Auto, Threads::Exactly);
    Run::start(scenario, Clock::Virtual(threads)).unwrap().complete().unwrap()
}

#[track_caller]
pub fn assert_same_on_any_threads(scenario: &Scenario) {
    let text = |results: Results| {
        serde_json::to_string(&(results.summary(), results.timeline(), results.peers())).unwrap()
    };
    let one = text(on_threads(scenario, 1));
    for threads in [2, 3] {
        assert!(one == text(on_threads(scenario, threads)), "{threads} threads differ");
    }
}

#[test]
fn one_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let events = "events=[{ at = '4 min', action = 'crash', share = 0.3, for = '1 min' }]";
    let scenario =
        scenario(SMALL, &[CHURN, events, "network.loss=0.002", "network.jitter={ exponential = '3 ms' }"]);
    assert_same_on_any_threads(&scenario);
    assert_ne!(
        on_threads(&scenario, 1).summary().digest,
        on_threads(&scenario.with_seed(2), 1).summary().digest
    );
}

#[test]
fn another_policy_or_discovery_sees_the_same_poisson_views_and_churn() {
    let world = |change: &str| {
        let results = run(SMALL, &[CHURN, "demand.rate=0.4/s", change]);
        let timeline: Vec<_> = results.timeline().iter().map(|row| (row.online, row.views)).collect();
        let titles: Vec<_> = results.titles().iter().map(|row| row.views).collect();
        let peers: Vec<_> = results.peers().iter().map(|row| row.views).collect();
        ((timeline, titles, peers), results.summary().offload)
    };
    let (first, offload) = world("cache.policy=lru");
    for change in ["cache.policy=lfu", "cache.policy=fifo", "discovery.kind=none", "fetch.select=random"] {
        let (other, other_offload) = world(change);
        assert!(other == first && other_offload != offload, "{change}");
    }
}

fn any_event() -> impl Strategy<Value = String> {
    let what = select(
        &[
            "action = 'crash', share = 0.5",
            "action = 'leave', count = 1",
            "action = 'join', within = '1 s'",
            "action = 'partition', share = 0.4",
            "action = 'heal'",
            "action = 'crash', group = 'origin'",
            "action = 'leave', group = 'origin'",
            "action = 'partition', group = 'origin'",
            "action = 'set', share = 0.5, uplink = '0 bit/s'",
            "action = 'set', share = 0.5, downlink = '300 kbit/s'",
            "action = 'set', share = 0.5, uplink = '100 bit/s'",
            "action = 'set', share = 0.5, downlink = '0 bit/s'",
            "action = 'set', share = 0.5, downlink = '50 bit/s'",
            "action = 'set', group = 'origin', uplink = '3 kbit/s'",
            "action = 'set', rate = '1/s'",
            "action = 'set', idle = '0 s'",
            "action = 'flash-crowd', within = '1 s'",
        ][..],
    );
    (0..240, what, prop::option::of(1..90)).prop_map(|(at, what, lasts)| {
        format!(
            "{{ at = '{at} s', {what} {} }}",
            lasts.map_or_else(String::new, |lasts| format!(", for = '{lasts} s'"))
        )
    })
}

fn any_changes() -> impl Strategy<Value = Vec<String>> {
    let policies: Vec<String> = Policies::default().list().map(|(name, _)| name.to_owned()).collect();
    let one_of = |key: &'static str, values: &[&str]| {
        select(values.iter().map(|value| format!("{key}={value}")).collect::<Vec<_>>()).boxed()
    };
    let churn = CHURN.split_once('=').unwrap().1;
    vec![
        any::<u32>().prop_map(|seed| format!("seed={seed}")).boxed(),
        one_of("duration", &["4 min"]),
        one_of("warmup", &["0 s", "47 s", "{ caches_full = 0.3 }"]),
        one_of(
            "catalog",
            &[
                "{ titles = 12, length = '1 min', bitrate = '2 Mbit/s' }",
                "{ live.past = '3 min', length = '50 s', bitrate = '2 Mbit/s' }",
            ],
        ),
        one_of("catalog.block", &["6 s", "1 s", "700 kB", "5 min"]),
        one_of("demand", &["{ idle = '0 s' }", "{ rate = '0.5/s', watch = { uniform = [0, 1] } }"]),
        one_of(
            "network",
            &[
                "{}",
                "{ loss = 0.05 }",
                "{ rtt = { exponential = '1 s' }, jitter = { exponential = '50 ms' } }",
                "{ queue = '90 B' }",
            ],
        ),
        one_of("network.transport", &["ideal", "tcp"]),
        one_of(
            "sites.office",
            &["{ uplink = '3 Mbit/s', downlink = '5 Mbit/s' }", "{ uplink = '20 kbit/s' }"],
        ),
        one_of("sites.office.count", &["1", "3"]),
        one_of("peers.staff", &["{ count = 1, watches = false }", "{ count = 6, site = 'office' }"]),
        one_of("origin.uplink", &["unlimited", "10 Mbit/s"]),
        one_of("discovery.kind", &[&["none"], &DISCOVERIES[..]].concat()),
        one_of("fetch.select", &SELECTIONS),
        one_of("fetch.pipeline", &["true", "false"]),
        one_of("fetch.own_copy", &["true", "true", "false"]),
        one_of("fetch.keep", &["on-arrival", "on-play"]),
        one_of("peers.home.prefill", &["true", "false"]),
        one_of("fetch.parallel", &["1", "3"]),
        one_of("fetch.look_again", &["0 s", "30 s", "never"]),
        one_of(
            "player",
            &["{}", "{ start_after = 0, late = 'skip' }", "{ start_after = 3, buffer = '0 s' }"],
        ),
        one_of("cache.policy", &policies.iter().map(String::as_str).collect::<Vec<_>>()),
        one_of("peers.home.free_riders", &["0", "0", "0.5"]),
        one_of("peers.home.nat", &["0", "0", "0.5"]),
        one_of("demand.patience", &["1 h", "{ exponential = '3 s' }"]),
        one_of(
            "demand.seek",
            &[
                "{ every = '1 h', jump = '1 s' }",
                "{ every = { exponential = '15 s' }, jump = { exponential = '15 s' }, back = 0.5 }",
            ],
        ),
        one_of("peers.home.count", &["1", "7", "25"]),
        one_of("peers.home.cache", &["0 B", "3 blocks", "{ uniform = ['1 MB', '60 MB'] }"]),
        one_of("peers.home.uplink", &["unlimited", "10 Mbit/s", "{ exponential = '1 Mbit/s' }"]),
        one_of("peers.home.downlink", &["unlimited", "3 Mbit/s"]),
        one_of(
            "peers.home.churn",
            &[
                "none",
                churn,
                "{ online = '20 s', offline = '5 ms', exit = 'leave' }",
                "{ replace = { share = 0.2, every = '10 s' } }",
                "{ arrivals = { rate = '0.2/s', leave = 0.5, initial = 1 } }",
            ],
        ),
        one_of(
            "peers.kept",
            &[
                "{ count = 2, keeps_cache = false, churn = { online = '50 s', offline = '9 s' } }",
                "{ count = 1, watches = false }",
            ],
        ),
        prop::collection::vec(any_event(), 0..5)
            .prop_map(|events| format!("events=[{}]", events.join(", ")))
            .boxed(),
    ]
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 200, ..Config::default() })]

    /// A run checks its caches, its links and its counts of blocks, views and bytes itself, and fails if
    /// they are off, or if a node loops at one instant.
    #[test]
    fn the_books_balance_in_any_scenario(changes in any_changes()) {
        let results = run(SMALL, &changes.iter().map(String::as_str).collect::<Vec<_>>());
        let summary = results.summary();
        let (blocks, messages, reasons) = (summary.blocks, &summary.messages, summary.origin_reasons);
        prop_assert_eq!(blocks.wanted, blocks.own + blocks.peers + blocks.origin + blocks.missed);
        prop_assert_eq!(reasons.unreachable + reasons.own_link + reasons.no_holder + reasons.holders_busy + reasons.too_late + reasons.peer_failed, blocks.origin);
        prop_assert!(summary.views_never_started + summary.views_started <= summary.views);
        prop_assert_eq!(messages.sent, messages.delivered + messages.dropped + messages.in_flight);
        prop_assert_eq!(summary.views, results.titles().iter().map(|row| row.views).sum::<u64>());
        prop_assert_eq!(summary.bytes.peers, results.peers().iter().map(|row| row.bytes_peers).sum::<u64>());
        let measured = results.timeline().iter().filter(|row| !row.warmup);
        prop_assert_eq!(summary.bytes.origin_sent, measured.clone().map(|row| row.bytes_origin_sent).sum::<swarmlab::MeasuredCount>());
        prop_assert_eq!(summary.bytes.origin, measured.map(|row| row.bytes_origin).sum::<u64>());
        if summary.warmup_s == 0.0 {
            prop_assert!(results.peers().iter().map(|row| row.bytes_uploaded).sum::<u64>() >= summary.bytes.peers);
        }
    }
}

#[cfg(unix)]
proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(2), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn any_scenario_obeys_sigterm(changes in any_changes()) {
        use std::io::{BufRead, BufReader};
        use std::process::{Command, Stdio};

        let scratch = crate::harness::Scratch::new();
        let mut command = scratch.command(&["run", "small.toml", "--json", "--log", "info"]);
        for change in changes.iter().map(String::as_str).chain(["duration=100 d"]) {
            command.args(["--set", &change.replace("'50 s', bitrate", "'1 h', bitrate")]);
        }
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
        let has_begun = log.any(|line| line.unwrap().contains("view begins"));
        Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())]).status().unwrap();
        log.for_each(drop);
        let ran = crate::harness::Ran::from(child.wait_with_output().unwrap());
        prop_assert!(has_begun && ran.status == 130 && ran.json()["complete"] == false);
    }
}
