//! How the commands and the pages tell of a swarm that fails.

use serde_json::{Value, json};

use crate::dashboard_harness::Served;
use crate::harness::{Ran, Scratch, assert_near};
use crate::report::charts;

fn swarmlab(scratch: &Scratch, line: &str) -> Ran {
    let words = shlex::split(line).unwrap();
    scratch.swarmlab(&Vec::from_iter(words.iter().map(String::as_str))).expect(0, &[])
}

/// Thirty viewers of 2 Mbit/s cannot all start on 3 Mbit/s within their patience.
const STARVED: &str =
    "compare small.toml --set 'demand.patience=10 s' --vary 'origin.uplink=3 Mbit/s,1 Gbit/s' --seeds 2";

#[test]
fn compare_names_the_cells_in_trouble_whatever_metric_it_shows() {
    let scratch = Scratch::new();
    let ran = swarmlab(&scratch, &format!("{STARVED} --metric saving --json --out out"));
    let warning = "trouble at origin.uplink = 3 Mbit/s, in 2 of 2 runs";
    let found = ran.json();
    for text in [&ran.stderr, &scratch.read("out/report.html"), &found["warnings"].to_string()] {
        assert!(text.contains(warning) && text.contains("of views failed") && text.contains("saturated"));
        assert!(!text.contains("trouble at origin.uplink = 1 Gbit/s"));
    }
    assert_eq!(ran.stderr.matches("the origin was saturated for").count(), 1, "{}", ran.stderr);
    assert_eq!(found["cells"][0]["trouble"]["runs"], 2);
    assert!(found["cells"][1]["trouble"].is_null());
    // Runs that were saved tell the same.
    swarmlab(&scratch, &format!("{STARVED} --out out")).expect(0, &["4 saved", warning]);
}

#[test]
fn compare_leads_with_failures_and_saving_and_says_when_its_leader_is_in_trouble() {
    let scratch = Scratch::new();
    let stdout = swarmlab(&scratch, &format!("{STARVED} --out out")).stdout;
    let tables = Vec::from_iter(stdout.lines().filter(|line| line.ends_with("is better)")));
    assert_eq!(tables[..2], ["failure_ratio (lower is better)", "saving (higher is better)"]);
    let charts = charts(&scratch.read("out/report.html"));
    assert_eq!(charts[0]["title"], "Did views fail?");
    assert_eq!(charts[1]["title"], "How much server traffic was saved?");
    assert_eq!(charts[1]["y"]["label"], "saving");

    // The slower origin is bound to deliver less.
    let metrics = "bytes.origin,bytes.played,view_endings.given_up,newcomers_turned_away";
    let stdout = swarmlab(&scratch, &format!("{STARVED} --metric {metrics} --out out")).stdout;
    for phrase in [
        "TROUBLE: 3 Mbit/s has the best mean, but",
        "bytes.played (higher is better)",
        "given_up (lower is better)",
        "turned_away (lower is better)",
    ] {
        assert!(stdout.contains(phrase), "`{phrase}` is not in:\n{stdout}");
    }
}

#[test]
fn compare_names_every_kind_of_trouble_and_none_in_a_healthy_swarm() {
    let scratch = Scratch::new();
    let compare = |options: &str| swarmlab(&scratch, &format!("compare small.toml --seeds 1 {options}"));
    compare("--vary network.loss=0,1")
        .expect(0, &["network.loss = 1, in 1 of 1 run. At worst:\n  no view started"]);
    compare("--set 'peers.home.downlink=1.5 Mbit/s'")
        .expect(0, &["the only configuration", "were not in time"]);
    let many = compare("--set network.loss=1 --vary catalog.titles=1,2,3,4,5,6").stderr;
    assert!((1..=6).all(|titles| many.contains(&format!("catalog.titles = {titles}"))), "{many}");
    assert_eq!(compare("--vary cache.policy=lru,lfu").stderr, "");
}

#[test]
fn plan_warns_of_any_trouble_at_its_answer_and_of_none_below_it() {
    let scratch = Scratch::new();
    let plan = |options: &str| {
        let search = "plan small.toml --least origin.uplink --between '6 Mbit/s' '400 Mbit/s'";
        swarmlab(&scratch, &format!("{search} --seeds 2 --precision 100% --json {options}"))
    };
    plan("--set 'demand.patience=5 s' --such-that 'bytes.origin_sent >= 0'").expect(0, &["of views failed"]);
    // A player that skips never stalls.
    let skipping = plan("--set player.late=skip --such-that 'stall_ratio <= 1%'");
    assert!(skipping.json()["warnings"].to_string().contains("trouble at the answer, 6 Mbit/s"));
    skipping.expect(0, &["trouble at the answer", "were not in time", "saturated"]);
    let guarded = plan("--such-that 'failure_ratio <= 0' 'completeness >= 99%' 'origin_saturation <= 0'");
    assert!(guarded.json()["value"].is_string() && guarded.json()["tried"][0]["trouble"].is_object());
    assert!(!guarded.stderr.contains("trouble"), "{}", guarded.stderr);
}

#[test]
fn with_json_each_trouble_is_told_once() {
    let scratch = Scratch::new();
    let crowd = "'peers.home.churn={ arrivals = { rate = \"1/s\", leave = 0.1 } }'";
    for (change, trouble) in [("network.loss=1", "no view started"), (crowd, "every place taken")] {
        let stderr = swarmlab(&scratch, &format!("run small.toml --json --set {change}")).stderr;
        assert_eq!(stderr.matches(trouble).count(), 1, "{stderr}");
    }
}

#[test]
fn a_saving_without_an_origin_says_so() {
    let scratch = Scratch::new();
    let saving = |changes: &str| {
        let stdout =
            swarmlab(&scratch, &format!("run small.toml --set peers.home.prefill=true {changes}")).stdout;
        stdout.lines().find(|line| line.trim_start().starts_with("saving")).unwrap().to_owned()
    };
    assert!(saving("--set origin=").contains("there is no origin"));
    assert!(saving("").contains("of origin traffic"));
}

#[test]
fn newcomers_that_watch_nothing_are_warned_of_as_never_leaving() {
    let scratch = Scratch::new();
    let check = |watches: bool| {
        let arrivals = "churn.arrivals = { rate = \"1/s\", leave = 0.5 }";
        let group = format!("'peers.guests={{ count = 3, watches = {watches}, {arrivals} }}'");
        swarmlab(&scratch, &format!("check small.toml --set {group}")).stderr
    };
    assert!(check(false).contains("the newcomers of `guests` never leave"));
    assert!(!check(true).contains("never leave"));
}

#[test]
fn the_report_of_a_saturated_origin_shows_what_it_sent_and_what_failed() {
    let scratch = Scratch::new();
    swarmlab(&scratch, "run small.toml --set player.late=skip --set 'origin.uplink=3 Mbit/s' --out out");
    let page = scratch.read("out/report.html");
    assert!(page.contains("raise <code>origin.uplink</code>"));
    let charts = charts(&page);
    let chart = |title: &str| charts.iter().find(|it| it["title"].as_str().unwrap().contains(title)).unwrap();
    let series = |title: &str, name: &str| -> &Value {
        chart(title)["series"].as_array().unwrap().iter().find(|it| it["name"] == name).expect(name)
    };
    let sent = series("Where did", "origin egress")["points"].as_array().unwrap();
    assert_near(sent[sent.len() / 2][1].as_f64(), 3e6, 1e5);
    assert_eq!(chart("was saved")["floor"], -1.0);
    assert!(series("Which titles", "saving")["points"][0][1].is_number());
    let origin = &series("Where did", "origin")["colour"];
    assert_ne!(&series("Which titles", "views that failed")["colour"], origin);
    assert_ne!(&series("stall or fail", "views begun that failed")["colour"], origin);
}

#[test]
fn the_live_page_tells_of_trouble_as_it_comes_and_of_its_cause_at_the_end() {
    let scratch = Scratch::new();
    let served = Served::start(&scratch, &["--speed", "0.001", "--set", "duration=3 h"]);
    assert_eq!(served.json("/frame")["trouble"], json!([]));
    served.control(json!({ "event": { "action": "crash", "group": "origin" } }));
    served.control(json!({ "speed": 100 }));
    let frame = served.await_frame("views fail", |frame| frame["views_never_started"] != 0);
    assert!(frame["trouble"][0].as_str().unwrap().contains("of views have failed so far"));
    served.run_to_end();
    assert!(served.json("/frame")["trouble"][0].as_str().unwrap().ends_with("the origin was offline"));
}
