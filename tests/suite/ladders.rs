//! Titles with several renditions, and views that switch among them.

use serde_json::Value;
use swarmlab::plugin::{BitrateRule, NoSettings, RuleContext, RuleFactory, RungChoice};
use swarmlab::{Draft, Error, Plugins, Results, Summary};

use crate::harness::{SMALL, Scratch, assert_near, run, scenario, summary};

const SWARM: &str = r#"
duration = "3 min"
demand.idle.exponential = "10 s"
origin.latency = "30 ms"
player.buffer = "30 s"

[catalog]
titles = 2
length = "1 min"
block = "2 s"
ladder = ["500 kbit/s", "1 Mbit/s", "3 Mbit/s"]

[peers.home]
count = 12
cache = "60 blocks"
downlink.uniform = ["1 Mbit/s", "8 Mbit/s"]
"#;

/// One view of 30 blocks over a fast link, which ends before the run does.
const ALONE: [&str; 5] =
    ["duration=119 s", "demand.slot=1 h", "peers.home.count=1", "peers.home.downlink=100 Mbit/s", ONE_VIEW];
const ONE_VIEW: &str = "events=[{ at = '0 s', action = 'flash-crowd' }]";
const LIVE: [&str; 3] = ["catalog.live.past=1 min", "catalog.length=1 h", "player.buffer=12 s"];

/// Goes round these rungs, a block at each.
struct Cycle(&'static [usize]);

impl BitrateRule for Cycle {
    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        RungChoice::new(self.0[cx.index() as usize % self.0.len()]).surveying(cx.index() % 10 == 0)
    }
}

fn cycling(rungs: &'static [usize], changes: &[&str]) -> Result<Results, Error> {
    let configure = move |_: NoSettings| Ok(RuleFactory::new(move || Cycle(rungs)));
    let plugins = Plugins::default().with_rule("cycle", "goes round", configure)?;
    let mut draft = Draft::from_toml(SWARM)?.plugins(plugins).set("player.abr", "cycle")?;
    for (key, value) in changes.iter().filter_map(|change| change.split_once('=')) {
        draft = draft.set(key, value)?;
    }
    swarmlab::run(&draft.check()?)
}

fn shares(summary: &Summary) -> Vec<f64> {
    summary.rungs.iter().map(|rung| rung.share.unwrap()).collect()
}

fn names(kind: &str) -> Vec<String> {
    let list = Scratch::new().swarmlab(&["list", "--json"]).json();
    list[kind].as_array().unwrap().iter().map(|part| part["name"].as_str().unwrap().to_owned()).collect()
}

#[test]
fn a_ladder_of_one_rung_is_that_bitrate() {
    assert_eq!(summary(SMALL, &["catalog.ladder=['2 Mbit/s']"]), summary(SMALL, &[]));
    let plain = summary(SMALL, &[]);
    assert_eq!((plain.bitrate_bps, plain.switches.get(), plain.qoe), (Some(2e6), Some(0), Some(2.0)));
}

#[test]
fn the_quality_figures_of_a_known_sequence_of_rungs() {
    let results = cycling(&[0, 0, 2], &ALONE).unwrap();
    let summary = results.summary();
    // 20 blocks of 0.5 Mbit/s and 10 of 3, with 19 switches of 2.5.
    assert_eq!((summary.bitrate_bps, summary.switches.get()), (Some(1_333_333.0), Some(19)));
    assert_near(summary.qoe, (10.0 + 30.0 - 47.5) / 30.0, 1e-9);
    assert_eq!(shares(summary), [2.0 / 3.0, 0.0, 1.0 / 3.0]);
    assert_eq!((summary.bytes.played.get(), summary.bytes.origin), (Some(10_000_000), 10_000_000));
    let titles =
        Vec::from_iter(results.titles().iter().map(|row| (row.views, row.blocks_wanted, row.size_bytes)));
    assert_eq!(titles, [(1, 30, 33_750_000), (0, 0, 33_750_000)]);
}

#[test]
fn stalls_cost_qoe_by_the_second() {
    // A block of 6 Mbit takes 3 s and a round trip of 60 ms, so each but the first stalls for 1.06 s.
    let changes = ["player.abr=fixed", "peers.home.downlink=2 Mbit/s", "discovery.kind=none"];
    assert_near(summary(SWARM, &[&ALONE[..], &changes].concat()).qoe, 3.0 - 4.3 * 1.06 * 29.0 / 30.0, 0.001);
}

#[test]
fn going_back_and_forth_under_a_prefetching_loader_is_no_offload() {
    let changes =
        [&ALONE[..], &["fetch.select=windows", "peers.home.cache=1 GB", "player.buffer=4 s"]].concat();
    let results = cycling(&[0, 2], &changes).unwrap();
    let bytes = results.summary().bytes;
    assert_eq!((bytes.own, results.summary().offload), (0, Some(0.0)));
    // What was fetched ahead at the other rung is waste, and nothing is fetched twice.
    assert!(bytes.unplayed > 0 && bytes.origin <= 30 * (125_000 + 750_000));
    assert_eq!(bytes.origin, bytes.played.get().unwrap() + bytes.unplayed);
}

#[test]
fn max_bitrate_caps_every_rule_but_leaves_the_lowest_rung() {
    for rule in names("rules") {
        let capped = |cap| summary(SWARM, &[&ALONE[..], &[&format!("player.abr={rule}"), cap]].concat());
        let some = shares(&capped("peers.home.max_bitrate=2 Mbit/s"));
        assert!(some[1] > 0.5 && some[2] == 0.0, "{rule}: {some:?}");
        assert_eq!(shares(&capped("peers.home.max_bitrate=1 kbit/s")), [1.0, 0.0, 0.0], "{rule}");
    }
}

#[test]
fn every_discovery_selection_and_policy_shares_blocks_while_views_switch() {
    let parts =
        [("discoveries", "discovery.kind"), ("selections", "fetch.select"), ("policies", "cache.policy")];
    for (kind, key) in parts {
        for name in names(kind).into_iter().filter(|name| name != "none") {
            for live in [&[][..], &LIVE] {
                let choice = format!("{key}={name}");
                let changes = [&[&*choice, "duration=2 min", "peers.home.downlink=20 Mbit/s"], live].concat();
                let results = cycling(&[0, 0, 0, 0, 1, 1, 1, 1, 1], &changes).unwrap();
                let summary = results.summary();
                assert!(summary.switches > 50 && summary.completeness > Some(0.95), "{name} {live:?}");
                assert!(!live.is_empty() || summary.blocks.peers > 0, "{name}");
            }
        }
    }
}

#[test]
fn the_books_balance_whatever_viewers_and_links_do_to_a_switching_view() {
    let seeking = "demand.seek={ every = '7 s', jump.uniform = ['1 s', '20 s'], back = 0.5 }";
    let churn = "peers.home.churn={ online.exponential = '40 s', offline.exponential = '5 s' }";
    let outage = "events=[{ at = '50 s', action = 'crash', group = 'origin', for = '30 s' }]";
    let hardships: [&[&str]; 8] = [
        &[seeking, churn],
        &[seeking, "fetch.parallel=3", "fetch.pipeline=true", "fetch.keep=on-play"],
        &[outage, "player.late=skip", "demand.patience=20 s"],
        &["origin=", "peers.home.prefill=true", churn],
        &["origin.uplink=4 Mbit/s", "player.start_after=0", "network.transport=tcp"],
        &["peers.home.cache=0 blocks", "player.buffer=0 s", "player.start_after=3"],
        &["network.loss=0.05", "demand.watch=0.3", "player.knows_end=true", "fetch.own_copy=false"],
        &[LIVE[0], LIVE[1], outage, churn],
    ];
    for (seed, hardship) in hardships.into_iter().enumerate() {
        for selection in ["fetch.select=fastest", "fetch.select=windows"] {
            let seed = format!("seed={seed}");
            let changes = [hardship, &[selection, &seed]].concat();
            let cycled =
                cycling(&[0, 2, 2, 1], &changes).unwrap_or_else(|error| panic!("{changes:?}: {error}"));
            for summary in [cycled.summary(), run(SWARM, &changes).summary()] {
                assert_near(shares(summary).into_iter().sum::<f64>(), 1.0, 1e-9);
                // Blocks are as large as their nominal bitrate says, and none plays that has not come.
                let played = summary.bytes.played.get().unwrap();
                assert!(
                    played + summary.bytes.unplayed
                        <= summary.bytes.own + summary.bytes.peers + summary.bytes.origin
                );
                assert!(summary.qoe <= summary.bitrate_bps.map(|bps| bps / 1e6 + 1e-6), "{changes:?}");
            }
        }
    }
}

#[test]
fn hls_js_fills_its_own_buffer_unless_the_scenario_gives_one() {
    let changes = [&ALONE[..], &["catalog.length=1 h", "events.0.within=0 s", "player.buffer="]].concat();
    let open = scenario(SWARM, &changes);
    assert_eq!(open.to_toml(), scenario(&open.to_toml(), &[]).to_toml());
    // 119 s have played. Beyond them it holds 60 MB, which last 160 s at 3 Mbit/s.
    assert_near(2.0 * swarmlab::run(&open).unwrap().summary().blocks.origin as f64, 119.0 + 160.0, 2.0);
    assert_near(2.0 * summary(SWARM, &changes[..7]).blocks.origin as f64, 119.0 + 30.0, 2.0);
}

#[test]
fn a_starved_origin_shows_in_the_bitrate_and_a_dead_one_in_qoe() {
    let with = |change| summary(SWARM, &["discovery.kind=none", "peers.home.cache=0 blocks", change]);
    let healthy = with("origin.uplink=1 Gbit/s");
    let starved = with("origin.uplink=8 Mbit/s");
    assert!(healthy.bitrate_bps > Some(1.4e6) && starved.bitrate_bps < Some(0.8e6));
    assert!(with("events=[{ at = '40 s', action = 'crash', group = 'origin' }]").qoe < Some(0.0));
}

#[test]
fn abandoning_a_slow_download_shortens_the_stall_after_a_drop() {
    let scratch = Scratch::new();
    scratch.write("drop.csv", "time,rate\n0,20\n20,0.6\n200,0.6\n");
    let link = format!("peers.home.downlink={{ log = {:?}, start = 'first' }}", scratch.path("drop.csv"));
    for rule in ["hls-js", "throughput"] {
        let [patient, abandoning] = [false, true].map(|abandon| {
            let player = format!("player={{ abr = '{rule}', buffer = '8 s', {rule}.abandon = {abandon} }}");
            summary(SWARM, &[&ALONE[..], &[&link, &player]].concat())
        });
        assert!(abandoning.stall_ratio.unwrap() < patient.stall_ratio.unwrap() / 2.0, "{rule}");
        assert!(abandoning.bytes.wasted > 0 && patient.bytes.wasted == 0, "{rule}");
    }
}

#[test]
fn a_ladder_gives_the_same_bytes_on_any_number_of_threads_and_plays_on_the_real_clock() {
    let scratch = Scratch::new();
    scratch.write("swarm.toml", SWARM);
    let on = |flags: &[&str]| scratch.swarmlab(&[&["run", "swarm.toml", "--json"], flags].concat()).json();
    assert_eq!(on(&["--threads", "1"]), on(&["--threads", "3"]));
    let real = on(&["--clock", "real", "--speed", "100", "--set", "duration=1 min"]);
    assert!(real["switches"].as_u64() > Some(0) && real["bitrate_bps"].as_f64() > Some(5e5));
}

#[test]
fn a_rung_that_does_not_exist_is_refused_with_a_remedy() {
    let failure = cycling(&[0, 3], &[]).unwrap_err().to_string();
    for words in ["the bitrate rule `cycle`", "rung 3", "only rungs 0 to 2", "keep under"] {
        assert!(failure.contains(words), "{failure}");
    }
    let scratch = Scratch::new();
    scratch.write("swarm.toml", "player.abr = 'fixed'\nplayer.fixed.rung = 3".to_owned() + SWARM);
    scratch.swarmlab(&["check", "swarm.toml"]).expect(2, &["has no rung 3", "swarm.toml:2", "give 0 to 2"]);
    let check = |change| scratch.swarmlab(&["check", "small.toml", "--set", change]);
    check("player.abr=bolo").expect(2, &["unknown bitrate rule `bolo`", "`bola`"]);
    check("player.abr=bola").expect(0, &["`player.abr` is not used"]);
    check("catalog.ladder=[]").expect(2, &["no rung", "list its bitrates"]);
    check("catalog.ladder=['1 Mbit/s', '1 Mbps']").expect(2, &["1 Mbit/s twice", "a bitrate of its own"]);
}

#[test]
fn a_log_s_latency_is_the_round_trip_unless_the_scenario_gives_one() {
    let scratch = Scratch::new();
    scratch.write("link.json", r#"[{ "duration_ms": 1000, "bandwidth_kbps": 1000, "latency_ms": 300 }]"#);
    let link = format!("peers.home.downlink={{ log = {:?} }}", scratch.path("link.json"));
    let start = |more: &[&str]| {
        let changes = [&ALONE[..], &[&link, "origin={}", "discovery.kind=none"], more].concat();
        summary(SWARM, &changes).startup_ms.mean
    };
    // The first block has 1 Mbit.
    assert_near(start(&[]), 1_300.0, 1.0);
    assert_near(start(&["network.rtt=100 ms"]), 1_100.0, 1.0);
}

#[test]
fn a_saved_run_draws_its_rungs_and_a_trace_has_one_viewer_s_curves() {
    let scratch = Scratch::new();
    scratch.write("swarm.toml", SWARM);
    let ran = scratch.swarmlab(&["run", "swarm.toml", "--out", "out", "--trace", "t.json"]).expect(0, &[]);
    assert!(["bitrate", "switches", "QoE", "500 kbit/s"].iter().all(|words| ran.stdout.contains(words)));
    scratch.swarmlab(&["report", "out"]).expect(0, &[]);
    assert!(scratch.read("out/report.html").contains("Which renditions played?"));

    let trace: Value = serde_json::from_str(&scratch.read("t.json")).unwrap();
    let curve = |name: &str| {
        let records = trace["traceEvents"].as_array().unwrap().iter();
        let points = records.filter(|it| it["ph"] == "C" && it["pid"] == 1 && it["name"] == name);
        Vec::from_iter(points.map(|it| it["args"]["value"].as_f64().unwrap()))
    };
    let buffer = curve("buffer_s");
    assert!(buffer.len() >= 30 && buffer.iter().all(|&seconds| seconds <= 28.0));
    assert_eq!((curve("rung")[0], curve("estimate_bps")[0], buffer[0]), (0.0, 5e5, 0.0));
}
