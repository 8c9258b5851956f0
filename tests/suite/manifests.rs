//! `catalog.manifest` in scenarios: what it replaces, what it leaves to them, and sweeps over it.

use serde_json::{Value, json};

use crate::harness::Scratch;

const MASTER: &str =
    "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=2000000\nhigh.m3u8\n#EXT-X-STREAM-INF:BANDWIDTH=400000\nlow.m3u8\n";

/// Segments of 4, 6 and 2 s, the first of them with so many bytes.
fn playlist(first: u32) -> String {
    let segment = |(seconds, bytes)| format!("#EXTINF:{seconds},\n#EXT-X-BYTERANGE:{bytes}\nall.ts\n");
    format!(
        "#EXTM3U\n{}#EXT-X-ENDLIST\n",
        String::from_iter([(4, first), (6, 300_000), (2, 70_000)].map(segment))
    )
}

/// `title/one.toml` has one viewer watch `title/master.m3u8` once.
fn lone_viewer() -> Scratch {
    let scratch = Scratch::new();
    let scenario = "duration = '90 s'\ncatalog.manifest = 'master.m3u8'\ndemand.slot = '1 min'\norigin = {}\npeers.home.count = 1";
    scratch.write("title/one.toml", scenario);
    scratch.write("title/master.m3u8", MASTER);
    scratch
}

fn check(scratch: &Scratch, changes: &[&str]) -> Value {
    let mut arguments = vec!["check", "title/one.toml", "--json"];
    arguments.extend(changes.iter().flat_map(|change| ["--set", change]));
    scratch.swarmlab(&arguments).expect(0, &[]).json()
}

#[test]
fn a_run_plays_the_segments_at_their_real_sizes_and_its_saved_scenario_is_the_same() {
    let scratch = lone_viewer();
    scratch.write("title/master.m3u8", playlist(150_000));
    let summary =
        scratch.swarmlab(&["run", "title/one.toml", "--json", "--out", "run"]).expect(0, &[]).json();
    assert_eq!((&summary["blocks"]["origin"], &summary["bytes"]["played"]), (&json!(3), &json!(520_000)));
    let again = scratch.swarmlab(&["run", "run/scenario.toml", "--json", "--out", "again"]).expect(0, &[]);
    assert_eq!(again.json(), summary);
    assert!(!again.stderr.contains("takes the place"), "{}", again.stderr);
}

#[test]
fn what_a_manifest_states_replaces_the_scenario_s_keys_with_a_warning() {
    let scratch = lone_viewer();
    scratch.write("title/low.m3u8", playlist(100_000));
    scratch.write("title/high.m3u8", playlist(900_000));
    let report = check(&scratch, &["catalog.titles=2", "catalog.bitrate=9 Mbit/s", "catalog.length=1 h"]);
    assert_eq!((&report["blocks"], &report["catalog_bytes"]), (&json!(12), &json!(2 * 1_740_000)));
    assert!(report["warnings"].to_string().contains("the place of `catalog.bitrate`, `catalog.length`"));
}

#[test]
fn what_a_manifest_leaves_open_the_scenario_must_give() {
    let scratch = lone_viewer();
    let refused = |phrases: &[&str]| _ = scratch.swarmlab(&["check", "title/one.toml"]).expect(2, phrases);
    refused(&["`low.m3u8` is missing", "400 kbit/s / 2 Mbit/s", "add `length`", "one.toml:2"]);
    let report = check(&scratch, &["catalog.length=8 s", "catalog.block=4 s"]);
    assert_eq!(report["inputs"][0]["ladder_bps"], json!([400_000, 2_000_000]));
    assert_eq!(report["catalog_bytes"], 2_400_000);

    scratch.write("title/master.m3u8", "#EXTM3U\n#EXTINF:2,\na.ts\n#EXTINF:2,\nb.ts\n");
    refused(&["no bitrate", "segments of 2 s", "add `bitrate`"]);
    let report = check(&scratch, &["catalog.bitrate=1 Mbit/s"]);
    assert_eq!((&report["inputs"][0]["block_s"], &report["blocks"]), (&json!(2.0), &json!(3_600)));
    assert_eq!(report["scenario"]["catalog"]["live"]["past"], "4 s");
}

#[test]
fn a_sweep_runs_again_when_a_media_playlist_has_changed() {
    let scratch = lone_viewer();
    let saved_runs = |first| {
        scratch.write("title/low.m3u8", playlist(first));
        scratch.write("title/high.m3u8", playlist(900_000));
        let sweep =
            ["compare", "title/one.toml", "--vary", "cache.policy=lru", "--seeds", "1", "--out", "sweep"];
        scratch.swarmlab(&sweep).expect(0, &[]);
        std::fs::read_dir(scratch.path("sweep/runs")).unwrap().count()
    };
    let [first, same, changed] = [100_000, 100_000, 100_001].map(saved_runs);
    assert!(first == same && changed > same, "{first}, {same}, {changed}");
}
