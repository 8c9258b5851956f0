//! From an access log to a scenario and its results, as an operator would get there.

use std::fmt::Write;
use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{Scratch, assert_near, real_file};

/// A line of the combined format, so many seconds after 20:00.
fn line(client: u32, second: u32, target: &str, bytes: u32) -> String {
    let time = format!("03/Apr/2026:20:{:02}:{:02} +0000", second / 60, second % 60);
    format!("198.51.100.{client} - - [{time}] \"GET {target} HTTP/1.1\" 200 {bytes} \"-\" \"Player/1\"\n")
}

/// Views that begin `apart` seconds apart, each of ten segments of 4 s and 500 kB, under a token of its own.
fn on_demand(views: u32, apart: u32, title: &str) -> String {
    let mut log = String::new();
    for view in 0..views {
        let folder = format!("/5ec2e7{view:04}aa/vod/{title}");
        log += &line(view, view * apart, &format!("{folder}/master.m3u8?token=5ec2e7"), 300);
        for segment in 0..10 {
            log += &line(view, view * apart + 4 * segment, &format!("{folder}/hd/seg{segment}.ts"), 500_000);
        }
    }
    log
}

/// Writes `site.toml`, and gives what `check` says of it.
pub fn start_from(scratch: &Scratch, files: &[&str]) -> Value {
    scratch.swarmlab(&[&["new", "site", "--from"], files].concat()).expect(0, &[]);
    scratch.swarmlab(&["check", "site.toml", "--json"]).expect(0, &[]).json()
}

pub fn run(scratch: &Scratch, changes: &[&str]) -> Value {
    let sets = changes.iter().flat_map(|&change| ["--set", change]);
    scratch
        .swarmlab(&Vec::from_iter(["run", "site.toml", "--json"].into_iter().chain(sets)))
        .expect(0, &[])
        .json()
}

#[test]
fn a_scenario_from_a_log_plays_what_the_log_sent() {
    let scratch = Scratch::new();
    scratch.write("access.log", on_demand(12, 5, "news"));
    let checked = start_from(&scratch, &["access.log"]);
    let log = &checked["inputs"][0];
    let found = json!([
        log["views"],
        log["titles"],
        log["skipped"],
        log["ladder_bps"],
        log["block_s"],
        log["span_s"]
    ]);
    assert_eq!(found, json!([12, 1, 0, [1_000_000], 4.0, 91.0]));
    assert_eq!((&checked["warnings"], &checked["blocks"]), (&json!([]), &json!(10)));
    let written = scratch.read("site.toml");
    assert!(["# measured: ", "# assumed: ", "# price = "].iter().all(|words| written.contains(words)));

    let summary = run(&scratch, &[]);
    assert_eq!(summary["bytes"]["played"], 12 * 10 * 500_000);
    assert!(summary["offload"].as_f64().unwrap() > 0.2, "{summary}");
}

/// Views of 30 segments of 4 s, each at a bitrate of its own after the first, and with four at once to begin.
/// On demand, every third resumes in the middle. Also gives the bytes of the segments.
fn with_renditions(is_live: bool) -> (String, u32) {
    let (mut log, mut sent) = (String::new(), 0);
    for view in 0..9 {
        let first = if is_live {
            900 + 5 * view
        } else if view % 3 == 2 {
            50 + view
        } else {
            0
        };
        log += &line(view, 20 * view, "/news/master.m3u8", 300);
        for turn in 0..30_u32 {
            let kbps = if turn == 0 { 400 } else { [400, 1_500, 3_000, 3_000][view as usize % 4] };
            let second = 20 * view + 4 * turn.saturating_sub(3);
            log += &line(view, second, &format!("/news/seg_{}_{kbps}.ts", first + turn), 500 * kbps);
            sent += 500 * kbps;
        }
    }
    (log, sent)
}

#[test]
fn without_peers_a_run_sends_what_the_log_did_or_savings_says_so() {
    for is_live in [false, true] {
        let (scratch, (log, sent)) = (Scratch::new(), with_renditions(is_live));
        scratch.write("access.log", log);
        assert_eq!(start_from(&scratch, &["access.log"])["inputs"][0]["live"], is_live);
        let savings = |change| {
            scratch
                .swarmlab(&["savings", "site.toml", "--seeds=2", "--json", "--set", change])
                .expect(0, &[])
                .json()
        };
        let plain = savings("seed=1");
        let run_sent = plain["without_peers"]["bytes.servers_sent"]["mean"].as_f64();
        assert_near(run_sent.map(|bytes| bytes / f64::from(sent)), 1.0, 0.03);
        assert!(!plain["caveats"].to_string().contains("the log has"), "{}", plain["caveats"]);
        assert!(savings("peers.viewers.downlink=2 Mbit/s")["caveats"].to_string().contains("the log has"));
    }
}

#[test]
fn views_of_different_parts_of_a_title_have_nothing_to_share() {
    let mut log = String::new();
    for (view, first) in [(0, 0), (1, 20)] {
        for turn in 0..10 {
            log += &line(view, 12 * view + 4 * turn, &format!("/news/seg{}.ts", first + turn), 500_000);
        }
    }
    let scratch = Scratch::new();
    scratch.write("access.log", log);
    start_from(&scratch, &["access.log"]);
    let open = ["peers.viewers.nat=0", "peers.viewers.free_riders=0", "peers.viewers.uplink=40 Mbit/s"];
    assert_eq!(run(&scratch, &open)["offload"], 0.0);
    let from_the_start = run(&scratch, &[&open[..], &["demand.trace.as_logged=false"]].concat());
    assert!(from_the_start["offload"].as_f64().unwrap() > 0.2);
}

#[test]
fn viewers_who_have_stopped_watching_serve_nobody() {
    let scratch = Scratch::new();
    scratch.write("access.log", on_demand(4, 60, "news"));
    start_from(&scratch, &["access.log"]);
    let open = ["peers.viewers.nat=0", "peers.viewers.free_riders=0", "fetch.origin_first=0"];
    assert_eq!(run(&scratch, &open)["offload"], 0.0);
    // If they stay, only the first of the four needs the origin.
    assert_near(
        run(&scratch, &[&open[..], &["peers.viewers.churn=none"]].concat())["offload"].as_f64(),
        0.75,
        0.08,
    );
    scratch
        .swarmlab(&["check", "small.toml", "--set=peers.home.churn=watching"])
        .expect(2, &["`demand.idle`"]);
}

#[test]
fn each_live_title_of_a_log_is_a_channel_of_its_own() {
    let mut log = String::new();
    for (client, channel) in (0..).zip(["one", "two", "one", "two"]) {
        for second in (20 * client..20 * client + 80).step_by(4) {
            log += &line(client, second, &format!("/{channel}/index.m3u8"), 300);
            log += &line(client, second, &format!("/{channel}/{}.ts", 900 + second / 4), 500_000);
        }
    }
    let scratch = Scratch::new();
    scratch.write("live.log", &log);
    let checked = start_from(&scratch, &["live.log"]);
    assert!(checked["scenario"]["catalog"]["live"].is_object() && checked["titles"] == 2, "{checked}");
    assert_eq!(run(&scratch, &[])["bytes"]["played"], 4 * 20 * 500_000);

    // Beside a title that is on demand they stay live, and so fetch the same segments at the same time.
    let scratch = Scratch::new();
    scratch.write("mixed.log", log + &on_demand(1, 0, "news"));
    assert_eq!(start_from(&scratch, &["mixed.log"])["warnings"], json!([]));
    assert_eq!(run(&scratch, &[])["bytes"]["played"], (4 * 20 + 10) * 500_000);
    scratch
        .swarmlab(&["check", "site.toml", "--set=catalog.length=1 min"])
        .expect(0, &["play on demand here"]);
}

#[test]
fn no_address_or_token_reaches_a_file_and_a_path_stays_text() {
    let scratch = Scratch::new();
    scratch.write("logs/access.log", on_demand(6, 5, "%3Cscript%3Ealert(1)%22%0A") + "198.51.100.77 cut");
    scratch.write("logs/access.log.1", line(9, 3, "/=2+5/seg1.ts?CMCD=cid%3D%22%3D2%2B5%22", 500_000));
    scratch.write("study/notes", "");
    scratch.swarmlab(&["new", "study/site", "--from", "logs"]).expect(0, &["1 broken line"]);
    scratch.swarmlab(&["run", "study/site.toml", "--out=study/run"]).expect(0, &[]);
    scratch.swarmlab(&["savings", "study/site.toml", "--seeds=2", "--out=study/answer"]).expect(0, &[]);
    for (name, content) in crate::fixtures::files_in(&scratch.path("study")) {
        let text = String::from_utf8_lossy(&content);
        for secret in ["198.51.100", "5ec2e7", "<script>alert"] {
            let is_a_cell =
                secret.starts_with('<') && Path::new(&name).extension().is_some_and(|it| it == "csv");
            assert!(is_a_cell || !text.contains(secret), "{secret} is in {name:?}");
        }
    }
    assert!(scratch.read("study/run/titles.csv").contains("'=2+5"));
}

#[test]
fn a_manifest_gives_the_video_with_a_log_or_without() {
    let mut media = "#EXTM3U\n#EXT-X-TARGETDURATION:4\n".to_owned();
    (0..15).for_each(|segment| write!(media, "#EXTINF:4,\nseg{segment}.ts\n").unwrap());
    let master = "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1100000\nhd.m3u8\n#EXT-X-STREAM-INF:BANDWIDTH=4000000\nhd.m3u8\n";
    for (files, peers) in [(&["master.m3u8"][..], 1_000), (&["access.log", "master.m3u8"], 3)] {
        let scratch = Scratch::new();
        scratch.write("master.m3u8", master.replacen("hd", "sd", 1));
        for name in ["sd.m3u8", "hd.m3u8"] {
            scratch.write(name, media.clone() + "#EXT-X-ENDLIST\n");
        }
        scratch.write("access.log", on_demand(3, 5, "news"));
        let checked = start_from(&scratch, files);
        assert_eq!(
            json!([checked["peers"], checked["blocks"], checked["warnings"]]),
            json!([peers, 2 * 15, []])
        );
        if peers == 3 {
            // The log's viewers got 1 Mbit/s, so they are held to the lower rung.
            assert_eq!(run(&scratch, &[])["bitrate_bps"], 1.1e6);
        }
    }
}

#[test]
fn every_kind_of_trace_makes_a_scenario_that_runs() {
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/traces").read_dir().unwrap() {
        let (scratch, path) = (Scratch::new(), entry.unwrap().path());
        let checked = start_from(&scratch, &[path.to_str().unwrap()]);
        let summary = run(&scratch, &[]);
        assert_eq!(summary["views"], checked["inputs"][0]["views"], "{path:?}");
        assert_eq!(summary["failure_ratio"], 0.0, "{path:?}");
    }
}

#[test]
fn new_takes_the_keys_that_a_file_needs_and_names_what_it_cannot_use() {
    let scratch = Scratch::new();
    scratch.write("views.csv", "0,a,x\n");
    let new = |more: &[&str]| scratch.swarmlab(&[&["new", "site", "--from"], more].concat());
    new(&["views.csv"]).expect(2, &["`columns = {", "--set demand.trace."]);
    new(&["views.cvs"]).expect(2, &["neither a file nor a built-in"]);
    new(&["evening", "views.csv"]).expect(2, &["stands alone"]);
    new(&["views.csv", "--set=seed=2"]).expect(2, &["how to read a log"]);
    new(&["views.csv", "--set=demand.trace.columns={ time = 1, peer = 2, title = 3 }"]).expect(0, &[]);
    scratch.swarmlab(&["check", "site.toml"]).expect(0, &[]);
    scratch.swarmlab(&["new", "--from", "outage", "other"]).expect(0, &[]);
}

#[test]
fn rotated_logs_are_replayed_in_the_order_of_time() {
    let scratch = Scratch::new();
    scratch.write("log", "");
    scratch.write("log.1", line(1, 2, "/b", 10) + &line(1, 3, "/c", 10));
    scratch.write("log.2", line(1, 0, "/a", 10) + &line(1, 1, "/b", 10));
    // A cache of one object hits only if the two requests for /b follow each other.
    let replayed =
        scratch.swarmlab(&["replay", "log", "log.1", "log.2", "--size=1", "--json"]).expect(0, &[]).json();
    assert_eq!(json!([replayed[0]["requests"], replayed[0]["misses"]]), json!([4, 3]));
}

#[test]
#[ignore = "needs the data folder"]
fn real_data_logs_of_hls_js_give_their_views_and_a_saving() {
    let ladder = [400_000, 800_000, 1_500_000, 2_500_000, 4_000_000];
    for (name, expected) in [
        ("hlsjs-cmcd.log", json!([4, 2, ladder, 4.0, false])),
        ("hlsjs-live.log", json!([10, 1, [100_000], 4.0, true])),
    ] {
        let path = real_file(&format!("logs/{name}"));
        let found = |log: &Value| {
            json!([log["views"], log["titles"], log["ladder_bps"], log["block_s"], log["live"]])
        };
        let scratch = Scratch::new();
        assert_eq!(found(&start_from(&scratch, &[path.to_str().unwrap()])["inputs"][0]), expected);
        let saved = scratch.swarmlab(&["savings", "site.toml", "--json"]).expect(0, &[]).json();
        assert!((0.0..1.0).contains(&saved["saved"]["bytes"]["mean"].as_f64().unwrap()), "{name}");
        if name == "hlsjs-cmcd.log" {
            // The sizes of its segments add up to 153 MB.
            let sent = saved["without_peers"]["bytes.servers_sent"]["mean"].as_f64();
            assert_near(sent.map(|bytes| bytes / 153e6), 1.0, 0.05);
        }

        // The same, from paths, sizes and times alone.
        let log = std::fs::read_to_string(path).unwrap().replace("?CMCD=", "?other=");
        let scratch = Scratch::new();
        scratch.write("access.log", log);
        let plain = &start_from(&scratch, &["access.log"])["inputs"][0];
        assert_eq!(
            json!([plain["views"], plain["titles"], plain["block_s"]]),
            json!([expected[0], expected[1], 4.0])
        );
    }
}
