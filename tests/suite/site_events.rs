//! Events that cut, throttle or crash a site, from a scenario and from the live page.

use serde_json::json;
use swarmlab::{Draft, Results, SiteRow};

use crate::dashboard_harness::Served;
use crate::harness::{Scratch, assert_near, run};

/// Three offices of four viewers, and four viewers at home. Each takes 1 Mbit/s from the origin.
pub const OFFICES: &str = r#"duration = "6 min"
interval = "20 s"
catalog = { titles = 1, length = "1 h", bitrate = "1 Mbit/s", block = "2 s" }
demand.idle = "0 s"
network.latency = "10 ms"
origin = {}
discovery.kind = "none"
player.buffer = "6 s"
sites.office = { count = 3, downlink = "20 Mbit/s" }
peers.staff = { count = 12, site = "office" }
peers.home.count = 4
"#;

pub fn with_event(keys: &str, changes: &[&str]) -> Results {
    let event = format!("events=[{{ at = '2 min', for = '2 min', {keys} }}]");
    run(OFFICES, &[&[event.as_str()], changes].concat())
}

/// A figure of each office, in the interval that ends at that second.
pub fn offices_at<T>(results: &Results, second: f64, figure: impl Fn(&SiteRow) -> T) -> Vec<T> {
    results.site_timeline().iter().filter(|row| row.time_s == second).map(figure).collect()
}

#[test]
fn a_site_that_is_cut_off_stalls_alone_and_plays_again() {
    let results = with_event("action = 'partition', site = 'office-2'", &[]);
    assert_eq!(offices_at(&results, 200.0, |row| row.stalled), [0, 4, 0]);
    assert_eq!(offices_at(&results, 200.0, |row| row.bytes_in > 0), [true, false, true]);
    assert_eq!(offices_at(&results, 340.0, |row| row.stalled), [0, 0, 0]);
    let summary = results.summary();
    assert_eq!(summary.groups["home"].stall_ratio, Some(0.0));
    assert!(
        summary.trouble[0].ends_with("a partition cut viewers off from the origin"),
        "{:?}",
        summary.trouble
    );
}

#[test]
fn sites_that_are_cut_off_together_hear_their_own_peers_and_not_each_other() {
    let seed = "peers.seed={ count = 1, site = 'office-1', watches = false, prefill = true }";
    let changes =
        [seed, "discovery={ kind = 'neighbours' }", "overlay.degree=16", "peers.staff.cache=0 blocks"];
    let results = with_event("action = 'partition', site = 'office'", &changes);
    assert_eq!(offices_at(&results, 220.0, |row| row.bytes_peers > 0), [true, false, false]);
}

#[test]
fn a_throttled_link_carries_its_new_rate_and_then_its_old_one() {
    let results = with_event("action = 'set', site = 'office-1', downlink = '2 Mbit/s'", &[]);
    assert_eq!(offices_at(&results, 200.0, |row| row.downlink_bps.unwrap()), [2e6, 20e6, 20e6]);
    assert_eq!(offices_at(&results, 200.0, |row| row.saturated), [true, false, false]);
    let during = &offices_at(&results, 200.0, SiteRow::clone)[0];
    assert_near(8.0 * during.bytes_in as f64 / 20.0, 2e6, 2e4);
    let after = &offices_at(&results, 340.0, SiteRow::clone)[0];
    assert_eq!((after.downlink_bps, after.stall_ratio), (Some(20e6), Some(0.0)));
    // Four viewers with half of their bitrate stall for half of 2 min, less their buffers, in 6 min.
    let site = &results.summary().sites["office-1"];
    assert_near(site.figures.stall_ratio, 55.0 / 360.0, 0.02);
    assert_near(site.saturation, 1.0 / 3.0, 0.06);
}

#[test]
fn a_link_that_is_out_counts_as_saturated_and_one_set_mid_interval_has_its_mean_rate() {
    let results =
        with_event("action = 'set', site = 'office-1', downlink = '0 bit/s'", &["events.0.at=125 s"]);
    assert_eq!(offices_at(&results, 140.0, |row| row.downlink_bps)[0], Some(5e6));
    assert_eq!(offices_at(&results, 200.0, |row| (row.bytes_in, row.saturated))[0], (0, true));
    assert_eq!(offices_at(&results, 360.0, |row| row.stalled), [0, 0, 0]);
}

#[test]
fn share_and_count_choose_sites_for_a_link_and_peers_for_the_rest() {
    let sorted = |keys: &str, figure: fn(&SiteRow) -> u64| {
        let mut figures = offices_at(&with_event(keys, &[]), 200.0, figure);
        figures.sort_unstable();
        figures
    };
    assert_eq!(sorted("action = 'partition', site = 'office', count = 2", |row| row.stalled), [0, 4, 4]);
    assert_eq!(sorted("action = 'crash', site = 'office-3'", |row| row.online), [0, 4, 4]);
    assert_eq!(sorted("action = 'crash', site = 'office-3', share = 0.5", |row| row.online), [2, 4, 4]);
    let own_links = "action = 'set', site = 'office-1', group = 'staff', downlink = '0 bit/s', count = 1";
    assert_eq!(sorted(own_links, |row| row.stalled), [0, 0, 1]);
}

#[test]
fn an_event_that_fits_no_site_is_refused_with_a_remedy() {
    for (keys, phrase) in [
        ("action = 'crash', site = 'ofice'", "did you mean `office`?"),
        ("action = 'crash', group = 'office-1'", "write `site = \"office-1\"`"),
        ("action = 'crash', site = 'office', group = 'origin'", "a server is in no site"),
        ("action = 'crash', site = 'office', group = 'home'", "no peer of `home` is in `office`"),
        ("action = 'partition', site = 'office', count = 4", "give at most 3"),
        ("action = 'crash', site = 'office-1', count = 5", "give at most 4"),
        (
            "action = 'set', site = 'office', uplink = '1 Mbit/s', idle = '1 s'",
            "write one event for the link",
        ),
    ] {
        let draft = Draft::from_toml(OFFICES).unwrap().set("events", &format!("[{{ at = '1 s', {keys} }}]"));
        let error = draft.unwrap().check().unwrap_err().to_string();
        assert!(error.contains(phrase), "{error}");
    }
}

#[test]
fn the_live_page_steers_sites_and_its_scenario_repeats_the_run() {
    let scratch = Scratch::new();
    scratch.write("small.toml", OFFICES);
    let served = Served::start(&scratch, &["--speed", "0.001", "--out", "out"]);
    served.control(json!({ "event": { "action": "partition", "site": "office-2" } }));
    served.control(json!({ "event": { "action": "crash", "site": "office-3" } }));
    served.control(json!({ "event": { "action": "set", "site": "office-1", "downlink": "2 Mbit/s" } }));
    let frame = served.run_to_end();
    assert_eq!([&frame["sites_cut_off"], &frame["sites_down"]], [&json!(["office-2"]), &json!(["office-3"])]);
    assert!(frame["events"][2].as_str().unwrap().starts_with("set: the link of office-1"));
    let inward = &frame["sites"]["lines"][0]["strips"][0];
    assert_eq!([&inward["top"], &inward["capacity"][9]], [&json!("2 Mbit/s"), &json!(100)]);
    assert_near(inward["load"][9].as_f64(), 100.0, 2.0);
    let metrics = served.get("/metrics");
    for line in [
        "swarmlab_site_link_capacity_bytes_per_second{site=\"office-1\",direction=\"in\"} 250000.0",
        "swarmlab_site_saturated{site=\"office-1\"} 1",
        "swarmlab_site_peers_online{site=\"office-3\"} 0",
    ] {
        assert!(metrics.contains(line), "{metrics}");
    }
    let steered = served.stop().json();
    assert_eq!(scratch.swarmlab(&["run", "out/scenario.toml", "--json"]).json(), steered);
}
