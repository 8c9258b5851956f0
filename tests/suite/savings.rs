//! `swarmlab savings`.

use serde_json::Value;

use crate::harness::{SMALL, Scratch, assert_near, summary};

const PLAIN: [&str; 2] = ["discovery.kind=none", "peers.home.cache=0 blocks"];

fn savings(changes: &[&str], seeds: u32) -> Value {
    let mut arguments = vec!["savings".to_owned(), "small.toml".to_owned(), "--json".to_owned()];
    arguments.push(format!("--seeds={seeds}"));
    arguments.extend(changes.iter().map(|change| format!("--set={change}")));
    Scratch::new().swarmlab(&Vec::from_iter(arguments.iter().map(String::as_str))).expect(0, &[]).json()
}

fn mean(interval: &Value) -> f64 {
    interval["mean"].as_f64().unwrap_or_else(|| panic!("{interval} has no mean"))
}

fn caveats(found: &Value) -> String {
    found["caveats"].to_string()
}

#[test]
fn the_saving_is_what_two_plain_runs_of_each_seed_give() {
    let found = savings(&["origin.price.per_gb=0.02"], 2);
    let share = |seed| {
        let sent = |changes: &[&str]| summary(SMALL, changes).bytes.origin_sent.as_f64();
        1.0 - sent(&[seed]) / sent(&[seed, PLAIN[0], PLAIN[1]])
    };
    let (first, second) = (share("seed=1"), share("seed=2"));
    let bytes = &found["saved"]["bytes"];
    assert_near(mean(bytes), first.midpoint(second), 1e-12);
    // t(0.975, 1) = 12.706, and the standard error of two values is half their distance.
    assert_near(bytes["low"].as_f64(), mean(bytes) - 12.706 * (first - second).abs() / 2.0, 1e-4);
    assert_near(mean(&found["saved"]["bill"]), mean(bytes), 1e-12);
    let peak = |side: &str| mean(&found[side]["peak_bps"]);
    assert!(peak("without_peers") >= 8.0 * mean(&found["without_peers"]["bytes.origin_sent"]) / 600.0);
    assert_near(mean(&found["saved"]["peak"]), 1.0 - peak("with_peers") / peak("without_peers"), 0.01);
}

#[test]
fn the_side_without_peers_is_the_same_whatever_the_swarm_is_made_of() {
    let outage = "events=[{ at = '4 min', action = 'crash', group = 'tracker', for = '1 min' }, \
                  { at = '5 min', action = 'crash', share = 0.3 }]";
    let plain = savings(&[outage], 1)["without_peers"].clone();
    assert_eq!(mean(&plain["offload"]), 0.0);
    for parts in [
        &["fetch.select=windows", "cache.policy=played-first"][..],
        &["discovery.kind=directory", "cache.policy=availability", "peers.home.prefill=true"],
    ] {
        let found = savings(&[&[outage], parts].concat(), 1);
        for metric in ["views", "bytes.origin_sent", "bytes.played", "startup_ms.mean", "messages.sent"] {
            assert_eq!(found["without_peers"][metric], plain[metric], "{metric} under {parts:?}");
        }
    }
}

#[test]
fn a_warm_up_that_waits_for_full_caches_ends_at_the_same_time_on_both_sides() {
    let found = savings(&["warmup.caches_full=0.5"], 2);
    assert!(mean(&found["with_peers"]["warmup_s"]) > 0.0);
    assert_eq!(found["with_peers"]["measured_s"], found["without_peers"]["measured_s"]);
}

#[test]
fn with_no_peers_nothing_is_saved_and_with_no_price_it_says_how_to_add_one() {
    let found = savings(&PLAIN, 2);
    assert_eq!(found["saved"]["bytes"], serde_json::json!({ "mean": 0.0, "low": 0.0, "high": 0.0 }));
    assert!(found["saved"]["bill"].is_null());
    assert_eq!(caveats(&found), "[]");
    let printed = Scratch::new().swarmlab(&["savings", "small.toml", "--seeds=2"]).expect(0, &[]).stdout;
    assert!(
        printed.starts_with("Peers cut traffic from servers by") && printed.contains("origin.price.per_gb")
    );
}

#[test]
fn bytes_that_are_saved_by_losing_viewers_are_not_called_a_saving() {
    // Peers that take seconds for a block are tried first, and the viewers do not wait for them.
    let slow =
        ["--set=peers.home.uplink=2.2 Mbit/s", "--set=demand.patience=2 s", "--set=fetch.timeout=10 s"];
    let ran = Scratch::new().swarmlab(&[&["savings", "small.toml", "--seeds=2"], &slow[..]].concat());
    let (headline, rest) = ran.stdout.split_once('\n').unwrap();
    assert!(headline.ends_with("but more views fail."), "{}", ran.stdout);
    assert!(rest.contains("WARNING: More views fail"), "{rest}");
}

#[test]
fn an_origin_that_is_dead_or_too_small_shows_on_the_side_that_it_hurts() {
    let small = caveats(&savings(&["origin.uplink=15 Mbit/s"], 2));
    assert!(
        small.contains("Without peers") && small.contains("in 2 of 2 runs") && small.contains("understated"),
        "{small}"
    );
    let dead = savings(&["events=[{ at = '0 s', action = 'crash', group = 'origin' }]"], 2);
    assert!(dead["saved"]["bytes"]["mean"].is_null() && caveats(&dead).contains("no view started"));
    Scratch::new().swarmlab(&["savings", "small.toml", "--set=origin="]).expect(2, &["add an `[origin]`"]);
}

#[test]
fn the_report_keeps_a_users_text_as_text_and_can_be_written_again() {
    let scratch = Scratch::new();
    let priced = ["--set=origin.price.per_gb=1", "--set=bill.currency=<b>x"];
    scratch
        .swarmlab(&[&["savings", "small.toml", "--seeds=2", "--out=answer"], &priced[..]].concat())
        .expect(0, &[]);
    let page = scratch.read("answer/report.html");
    assert!(page.contains("Peers cut the bill by") && page.contains("&lt;b&gt;x") && !page.contains("<b>x"));
    std::fs::remove_file(scratch.path("answer/report.html")).unwrap();
    scratch.swarmlab(&["report", "answer"]).expect(0, &[]);
    assert_eq!(scratch.read("answer/report.html"), page);
    scratch.write("taken/summary.json", "{}");
    scratch.swarmlab(&["savings", "small.toml", "--out=taken"]).expect(2, &["another command"]);
}

#[test]
fn bytes_that_are_saved_by_a_lower_bitrate_are_not_called_a_saving() {
    let ladder = "catalog.ladder=['500 kbit/s', '2 Mbit/s', '6 Mbit/s']";
    let found =
        savings(&[ladder, "peers.home.uplink=3 Mbit/s", "peers.home.cache=1 GB", "duration=4 min"], 1);
    assert!(caveats(&found).contains("The bitrate falls"), "{}", caveats(&found));
}
