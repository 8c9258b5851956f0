//! The commands, as a user runs them.

use std::collections::HashMap;
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::harness::{Ran, Scratch};

#[test]
fn the_summary_fits_a_screen_and_nothing_is_written_without_out() {
    let scratch = Scratch::new();
    let ran = scratch.swarmlab(&["run", "small.toml"]).expect(0, &[]);
    assert!(ran.stdout.contains("offload") && ran.stdout.lines().count() <= 24, "{}", ran.stdout);
    assert_eq!(ran.stderr, "", "no progress bar without a terminal");
    assert_eq!(std::fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

#[test]
fn the_saved_scenario_runs_again_to_the_printed_summary() {
    let scratch = Scratch::new();
    scratch.write("data/views.csv", "time,peer,title\n0,ann,a\n100,bob,a\n200,ann,b\n");
    let seed = u64::MAX.to_string();
    let arguments = [
        "run",
        "small.toml",
        "--set",
        "demand.trace=data/views.csv",
        "--seed",
        &seed,
        "--json",
        "--out",
        "deep/out",
    ];
    let first = scratch.swarmlab(&arguments).expect(0, &[]);
    assert_eq!(first.json()["views"], 3);
    assert_eq!(first.stdout, scratch.read("deep/out/summary.json"));
    assert_eq!(first.stdout, scratch.swarmlab(&["run", "deep/out/scenario.toml", "--json"]).stdout);
    assert_eq!(scratch.read("deep/out/peers.csv").lines().count(), 31);
    assert!(scratch.read("deep/out/titles.csv").lines().nth(1).unwrap().starts_with("1,a,15000000,2,20,"));
    let cost: Value = serde_json::from_str(&scratch.read("deep/out/cost.json")).unwrap();
    assert!(["wall_s", "events", "peak_memory_bytes"].iter().all(|key| cost[key].as_f64() > Some(0.0)));
}

#[test]
fn earlier_results_are_replaced_only_with_force() {
    let scratch = Scratch::new();
    scratch.swarmlab(&["run", "small.toml", "--out", "out"]).expect(0, &[]);
    let before = scratch.read("out/summary.json");
    scratch.swarmlab(&["run", "small.toml", "--out", "out", "--seed", "2"]).expect(2, &["--force"]);
    scratch.swarmlab(&["run", "small.toml", "--out", "out", "--force", "--set", "duration=7"]).expect(2, &[]);
    assert_eq!(scratch.read("out/summary.json"), before);
    scratch.swarmlab(&["run", "small.toml", "--out", "out", "--seed", "2", "--force"]).expect(0, &[]);
    assert_ne!(scratch.read("out/summary.json"), before);
}

#[test]
fn names_that_look_like_formulas_stay_text_in_tables() {
    let scratch = Scratch::new();
    scratch.write("views.csv", "time,peer,title\n0,ann,=1+1\n");
    let changes = ["--set", "demand.trace=views.csv", "--set", "peers.\"@x\".count=1"];
    scratch.swarmlab(&[&["run", "small.toml", "--out", "out"], &changes[..]].concat()).expect(0, &[]);
    assert!(scratch.read("out/titles.csv").contains(",'=1+1,"));
    assert!(scratch.read("out/peers.csv").contains(",'@x,"));
}

#[test]
fn every_listed_scenario_makes_a_file_that_checks_without_warnings() {
    let scratch = Scratch::new();
    let listed = scratch.swarmlab(&["list"]).expect(0, &[]).stdout;
    assert!(["evening", "outage", "lfu", "tracker", "nearest"].iter().all(|name| listed.contains(name)));
    let scenarios = listed.lines().skip(1).take_while(|line| !line.is_empty());
    for name in scenarios.map(|line| line.split_whitespace().next().unwrap()) {
        scratch.swarmlab(&["new", name, "--from", name]).expect(0, &[]);
        let checked = scratch.swarmlab(&["check", &format!("{name}.toml")]).expect(0, &[]);
        assert_eq!(checked.stderr, "", "{name}");
        scratch.write("resolved.toml", &checked.stdout);
        assert_eq!(scratch.swarmlab(&["check", "resolved.toml"]).stdout, checked.stdout);
    }
    scratch.swarmlab(&["new", "small"]).expect(2, &["exists already"]);
    scratch.swarmlab(&["new", "x", "--from", "evenin"]).expect(2, &["did you mean `evening`"]);
}

#[test]
fn a_log_follows_one_peer_in_emulated_time() {
    let log = Scratch::new()
        .swarmlab(&["run", "small.toml", "--log", "peer=17"])
        .expect(0, &["play starts", "block arrived"])
        .stderr;
    assert!(log.lines().all(|line| line.contains("peer{id=17}")), "{log}");
    assert!(log.starts_with("0:00:00.000000") && log.lines().last().unwrap().starts_with("0:09:"), "{log}");
}

#[test]
fn a_trace_has_matching_spans_and_changes_no_result() {
    let scratch = Scratch::new();
    let plain = scratch.swarmlab(&["run", "small.toml", "--json"]);
    let traced = scratch
        .swarmlab(&["run", "small.toml", "--json", "--trace", "t.jsonl", "--threads", "2"])
        .expect(0, &[]);
    assert_eq!(plain.stdout, traced.stdout);
    let (mut open, mut spans) = (HashMap::new(), HashMap::<String, u64>::new());
    for line in scratch.read("t.jsonl").lines().map(|line| serde_json::from_str::<Value>(line).unwrap()) {
        let (span, time) = (line["span"].as_u64().unwrap(), line["time"].as_f64().unwrap());
        match line["type"].as_str().unwrap() {
            "open" => {
                assert_eq!(open.insert(span, time), None);
                *spans.entry(line["name"].as_str().unwrap().to_owned()).or_default() += 1;
            }
            "close" => assert!(open.remove(&span).unwrap() <= time),
            _ => assert!(open[&span] <= time),
        }
    }
    assert!(open.is_empty());
    assert_eq!((spans["peer"], spans["view"]), (30, plain.json()["views"].as_u64().unwrap()));
    assert!(spans["transfer"] >= plain.json()["blocks"]["peers"].as_u64().unwrap());
    scratch.swarmlab(&["run", "small.toml", "--trace", "t.jsonl"]).expect(2, &["--force"]);
    scratch
        .swarmlab(&["run", "small.toml", "--trace", "t.jsonl", "--force", "--trace-filter", "info"])
        .expect(0, &[]);
    assert!(!scratch.read("t.jsonl").contains("transfer"));
}

#[test]
fn bad_options_are_refused() {
    for (options, phrase) in [
        (&["--speed", "10"][..], "--clock real"),
        (&["--clock", "real", "--speed", "0"], "give a number"),
        (&["--threads", "0"], "`auto`"),
        (&["--set", "seed"], "KEY=VALUE"),
        (&["--log", "dbug"], "give a level"),
        (&["--trace", "t.txt"], ".jsonl"),
        (&["--out", "small.toml"], "cannot write"),
    ] {
        Scratch::new().swarmlab(&[&["run", "small.toml"], options].concat()).expect(2, &[phrase]);
    }
    Scratch::new().swarmlab(&["run", "evenin"]).expect(2, &["did you mean `evening`"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_saves_what_was_measured() {
    let scratch = Scratch::new();
    let arguments =
        ["run", "small.toml", "--set", "duration=3000 d", "--out", "out", "--json", "--log", "peer=0=info"];
    let mut child =
        scratch.command(&arguments).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut log = BufReader::new(child.stderr.take().unwrap()).lines();
    log.find(|line| line.as_ref().unwrap().contains("view ends")).unwrap().unwrap();
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    log.for_each(drop);
    let ran = Ran::from(child.wait_with_output().unwrap()).expect(130, &[]);
    assert_eq!(ran.stdout, scratch.read("out/summary.json"));
    assert!(ran.json()["complete"] == false && ran.json()["views"].as_u64() > Some(0));
}

#[test]
fn closed_pipes_are_no_error() {
    for arguments in [&["list"][..], &["check", "evening"], &["run", "small.toml", "--log", "info"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let status =
            Scratch::new().command(arguments).stdout(writer.try_clone().unwrap()).stderr(writer).status();
        assert_eq!(status.unwrap().code(), Some(0), "{arguments:?}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_that_leaves_earlier_results_whole() {
    let scratch = Scratch::new();
    let full = std::fs::File::create("/dev/full").unwrap();
    Ran::from(scratch.command(&["list"]).stdout(full).output().unwrap())
        .expect(1, &["cannot write standard output"]);
    std::os::unix::fs::symlink("/dev/full", scratch.path("full.jsonl")).unwrap();
    scratch
        .swarmlab(&["run", "small.toml", "--trace", "full.jsonl", "--force"])
        .expect(1, &["cannot write full.jsonl"]);

    scratch.swarmlab(&["run", "small.toml", "--out", "out"]).expect(0, &[]);
    let contents = || {
        let files = std::fs::read_dir(scratch.path("out")).unwrap().map(|file| file.unwrap().path());
        files.map(|path| (std::fs::read(&path).unwrap(), path)).collect::<std::collections::BTreeSet<_>>()
    };
    let before = contents();
    // A limit on file size fails a write as a full disk does: the scenario fits, the timeline does not.
    let script = "trap '' XFSZ; ulimit -f 4; exec \"$0\" run small.toml --out out --force --seed 2";
    let limited = Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_swarmlab")])
        .current_dir(scratch.path(""))
        .output();
    assert!(Ran::from(limited.unwrap()).expect(1, &["cannot write out"]).stdout.contains("offload"));
    assert_eq!(contents(), before);
}

#[test]
fn the_version_is_the_crates_and_every_shell_completes_the_options() {
    let scratch = Scratch::new();
    let version = scratch.swarmlab(&["--version"]).expect(0, &[]).stdout;
    assert_eq!(version.trim_end(), concat!("swarmlab ", env!("CARGO_PKG_VERSION")));
    for shell in ["bash", "zsh", "fish", "elvish", "powershell"] {
        assert!(scratch.swarmlab(&["completions", shell]).expect(0, &[]).stdout.contains("such-that"));
    }
    scratch.swarmlab(&["completions", "bsh"]).expect(2, &["bash"]);
}
