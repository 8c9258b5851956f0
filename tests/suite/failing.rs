//! The figures of swarms that fail.

use swarmlab::MeasuredCount;

use crate::closed_forms::DOWNLOADS;
use crate::harness::{HUNDRED, SMALL, Scratch, assert_near, run, summary};

pub const BROWSER_VOD: &str = include_str!("../../scenarios/browser-vod.toml");
const DEAD_ORIGIN: &str = "events=[{ at = '10 min', action = 'crash', group = 'origin' }]";

#[test]
fn a_dead_origin_fails_views_and_is_named() {
    let results = run(HUNDRED, &["warmup=15 min", "demand.patience=10 s", DEAD_ORIGIN]);
    let summary = results.summary();
    assert!(summary.failure_ratio > Some(0.3), "{summary:?}");
    // Each view that is given up leaves one block that never came.
    assert!(summary.blocks.missed >= summary.views_abandoned && summary.completeness < Some(0.995));
    assert!(summary.trouble[0].ends_with("the origin was offline"), "{:?}", summary.trouble);

    let failed = summary.views_never_started + summary.view_endings.given_up;
    assert_eq!(summary.failure_ratio, Some(failed.as_f64() / summary.views as f64));
    assert_eq!(summary.groups["home"].failure_ratio, summary.failure_ratio);
    let rows = results.timeline().iter().filter(|row| !row.warmup);
    assert_eq!(rows.map(|row| row.views_never_started).sum::<MeasuredCount>(), summary.views_never_started);
    assert_eq!(
        results.titles().iter().map(|row| row.views_never_started).sum::<MeasuredCount>(),
        summary.views_never_started
    );
}

#[test]
fn a_stall_that_began_in_the_warm_up_and_never_ends_counts_against_completeness() {
    let results =
        run(HUNDRED, &["warmup=15 min", "discovery.kind=none", "peers.home.cache=0 B", DEAD_ORIGIN]);
    assert_eq!((results.summary().blocks.missed, results.summary().completeness), (100, Some(0.0)));
    assert!(results.timeline().iter().filter(|row| !row.warmup).all(|row| row.completeness == Some(0.0)));
}

#[test]
fn a_starved_origin_has_low_completeness() {
    let summary = summary(HUNDRED, &["origin.uplink=0.7 Mbit/s"]);
    assert!(summary.completeness < Some(0.5) && summary.origin_saturation > Some(0.99), "{summary:?}");
}

#[test]
fn a_view_that_is_cut_off_has_failed_only_if_it_had_waited_ten_seconds() {
    // The one view begins at 10 s, and its first block would take 1,000 s.
    for cut in ["duration={}", "events=[{ at = '{}', action = 'crash' }]"] {
        let never_started = ["19 s", "21 s"].map(|time| {
            let changes = ["origin.uplink=8 kbit/s", "duration=1 min", &cut.replace("{}", time)];
            let summary = summary(DOWNLOADS, &changes);
            (summary.views_never_started.get().unwrap(), summary.blocks.missed)
        });
        assert_eq!(never_started, [(0, 0), (1, 1)], "{cut}");
    }
}

#[test]
fn a_view_of_which_every_block_is_missed_never_started() {
    let summary = summary(SMALL, &["origin="]);
    assert_eq!((summary.views_started, summary.view_endings.finished), (0, 0.into()));
    assert!(summary.failure_ratio > Some(0.9) && summary.trouble[0].contains("there is no origin"));
}

#[test]
fn a_saturated_origin_sends_at_its_full_rate_and_the_saving_is_negative() {
    let results = run(HUNDRED, &["player.late=skip", "warmup=10 min", "origin.uplink=20 Mbit/s"]);
    let summary = results.summary();
    // 20 Mbit/s for 20 min.
    assert_near(summary.bytes.origin_sent.as_f64(), 3e9, 1e5);
    assert!(summary.saving < Some(0.0));
    assert!(summary.trouble.iter().any(|line| line.starts_with("the origin was saturated for 100%")));
    for row in results.timeline().iter().filter(|row| !row.warmup) {
        assert_near(row.bytes_origin_sent.as_f64(), 20e6 / 8.0 * 15.0, 1e5);
    }
    assert_eq!(
        results.peers().iter().map(|row| row.bytes_origin_sent).sum::<MeasuredCount>(),
        summary.bytes.origin_sent
    );
}

#[test]
fn the_saving_counts_what_is_fetched_and_never_played() {
    let changes =
        ["catalog.bitrate=2 Mbit/s", "peers.home.count=100", "demand.watch=0.2", "fetch.windows.offers=10"];
    let summary = summary(BROWSER_VOD, &changes);
    // A hundred views of 2 min at 2 Mbit/s.
    assert_eq!(summary.bytes.played, 3_000_000_000);
    assert_eq!(summary.saving, Some(1.0 - summary.bytes.origin_sent.as_f64() / 3e9));
    assert!(summary.saving < Some(0.5) && summary.offload > Some(0.75), "{summary:?}");
    assert!(summary.trouble.is_empty());
}

#[test]
fn a_slow_downlink_is_not_blamed_on_peers() {
    for select in ["fastest", "random", "first-offer"] {
        let select = format!("fetch.select={select}");
        let own = summary(SMALL, &["peers.home.downlink=1 Mbit/s", "peers.home.uplink=1 Gbit/s", &select]);
        assert!(own.origin_reasons.own_link > 20 * own.origin_reasons.too_late, "{select}: {own:?}");
        assert!(own.trouble[0].contains("own links"));
        let theirs = summary(SMALL, &["peers.home.uplink=300 kbit/s", &select]).origin_reasons;
        assert!(theirs.too_late > 0 && theirs.own_link == 0, "{select}: {theirs:?}");
    }
}

#[test]
fn holders_behind_nat_or_a_partition_are_unreachable_and_crashed_ones_are_not() {
    let nat = summary(BROWSER_VOD, &["peers.home.count=50", "peers.home.nat=1"]).origin_reasons;
    assert!(nat.unreachable > 10 * nat.no_holder, "{nat:?}");
    for kind in ["tracker", "flooding", "dht", "gossip", "neighbours"] {
        let nat = summary(SMALL, &["peers.home.nat=1", &format!("discovery.kind={kind}")]).origin_reasons;
        assert!(nat.unreachable > nat.no_holder, "{kind}: {nat:?}");
    }
    let nat = summary(SMALL, &["peers.home.nat=1", "fetch.select=first-offer"]).origin_reasons;
    assert!(nat.unreachable > 10 * nat.holders_busy, "{nat:?}");
    let after = |action| {
        let seeders = "peers.seeders={ count = 3, prefill = true, watches = false }";
        let event = format!("events=[{{ at = '5 min', action = '{action}', group = 'seeders' }}]");
        summary(SMALL, &[seeders, "peers.home.cache=0 B", &event]).origin_reasons.unreachable
    };
    assert!(after("partition") > 100 && after("crash") == 0);
}

#[test]
fn every_count_of_views_is_of_those_begun_after_the_warm_up() {
    // Views take 10 s to start, so the one that begins at 10 s starts after the warm-up.
    let slow = ["origin.uplink=800 kbit/s", "warmup=15 s", "duration=30 s"];
    let started = summary(DOWNLOADS, &slow);
    assert_eq!((started.views, started.views_started, started.startup_ms.mean), (0, 0, None));
    let abandoned = summary(DOWNLOADS, &[&slow[..], &["demand.patience=8 s"]].concat());
    assert_eq!((abandoned.views, abandoned.views_abandoned, abandoned.views_never_started), (1, 0, 0.into()));
}

#[test]
fn the_summary_leads_with_trouble() {
    let scratch = Scratch::new();
    let lost = ["run", "small.toml", "--set", "network.loss=1.0"];
    let ran = scratch
        .swarmlab(&[&lost[..], &["--out", "results"]].concat())
        .expect(0, &["`network.loss`", "no view started"]);
    let first = ran.stdout.lines().nth(2).unwrap();
    assert!(first.contains("TROUBLE: no view started") && first.contains("network.loss"), "{}", ran.stdout);
    assert!(scratch.read("results/report.html").contains("Trouble: no view started"));
    scratch.swarmlab(&[&lost[..], &["--json"]].concat()).expect(0, &["Likely cause: messages were lost"]);
    assert!(!scratch.swarmlab(&["run", "small.toml"]).stdout.contains("TROUBLE"));
}

#[test]
fn views_that_began_in_the_warm_up_and_fail_after_it_are_told_of() {
    let long = ["catalog.length=2 h", "warmup=5 min", "duration=12 min"];
    let dies = "events=[{ at = '1 min', action = 'flash-crowd' }, { at = '10 min', action = 'crash', group = 'origin' }]";
    let given_up = summary(SMALL, &[&long[..], &["demand.patience=10 s", "demand.idle=1 d", dies]].concat());
    let line = &given_up.trouble[0];
    assert!(
        line.contains("began in the warm-up failed") && line.ends_with("the origin was offline"),
        "{line}"
    );

    let dead = "events=[{ at = '0 s', action = 'crash', group = 'origin' }]";
    let results = run(SMALL, &[&long[..], &["demand.idle=1 s", dead]].concat());
    assert!(results.summary().trouble[0].starts_with("no view started") && !results.warnings().is_empty());
}

#[test]
fn blocks_that_keep_play_from_starting_for_long_are_not_in_time() {
    for changes in [
        &["origin.uplink=0.7 Mbit/s", "player.start_after=5", "duration=1 h"][..],
        &["origin.uplink=0.7 Mbit/s", "catalog.length=6 s"],
        &["peers.home.downlink=0.5 Mbit/s", "demand.seek={ every = '6 s', jump = '1 min' }"],
    ] {
        let summary = summary(HUNDRED, &[changes, &["peers.home.cache=0 B"]].concat());
        assert!(summary.completeness < Some(0.1), "{changes:?}: {summary:?}");
    }
}

#[test]
fn windows_turns_to_neighbours_when_the_origin_is_dead_and_stalls_when_they_fail_too() {
    let summary =
        summary(HUNDRED, &["peers.home.count=40", "warmup=15 min", "fetch.select=windows", DEAD_ORIGIN]);
    let cut_short = (summary.view_endings.under_way + summary.view_endings.cut_off).get().unwrap();
    let unexplained = summary.views - summary.views_started - summary.views_never_started.get().unwrap();
    assert!(unexplained <= cut_short.min(2) && summary.stall_ratio > Some(0.05), "{summary:?}");
}

#[test]
fn the_likely_cause_is_the_setting_at_fault() {
    let outage = "events=[{ at = '1 min', group = 'origin', action = 'set', uplink = '0' }]";
    for (changes, cause) in [
        (&["peers.home.downlink=3 Mbit/s", "demand.idle=", "demand.rate=0.5/s"][..], "own links"),
        (&["demand.patience=200 ms"], "`demand.patience`"),
        (
            &["catalog.live={}", "catalog.length=1 h", "demand.idle=0 s", "duration=20 s"],
            "`catalog.live.past`",
        ),
        (&[outage], "an event"),
    ] {
        let trouble =
            summary(HUNDRED, &[&["peers.home.count=20", "duration=5 min"], changes].concat()).trouble;
        assert!(trouble.iter().any(|line| line.contains(cause)), "{changes:?}: {trouble:?}");
    }
}
