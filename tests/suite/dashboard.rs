//! The server of `--serve`, without a browser.

use std::io::Write;
use std::net::{TcpListener, TcpStream};

use serde_json::{Value, json};

use crate::dashboard_harness::{Served, eventually};
use crate::harness::Scratch;

/// A run that no test outlasts.
pub const ENDLESS: [&str; 4] = ["--set", "duration=100 d", "--set", "interval=2 min"];

fn seconds(frame: &Value) -> f64 {
    frame["time_s"].as_f64().unwrap()
}

#[test]
fn watching_changes_no_result_and_the_page_outlasts_the_run() {
    let scratch = Scratch::new();
    let plain = scratch.swarmlab(&["run", "small.toml", "--json"]);
    let served = Served::start(&scratch, &["--speed", "400", "--threads", "2"]);
    served.await_frame("the run ends", |frame| {
        served.get("/peers/3");
        served.get("/metrics");
        frame["ended"] == true
    });
    assert!(served.get("/report.html").contains("data-chart"));
    assert_eq!(served.json("/peers/3")["group"], "home");
    let (status, why) =
        served.ask("POST", "/control", &[("Authorization", &served.bearer)], r#"{"paused":true}"#);
    assert_eq!((status, why.as_str()), (400, "the run has ended; start another"));
    assert_eq!(served.stop().expect(0, &["until Ctrl-C"]).stdout, plain.stdout);
}

#[test]
fn injected_events_are_saved_and_run_again_to_the_same_result() {
    let scratch = Scratch::new();
    let own = "events=[{ at = '50 min', action = 'leave', share = 0.2, for = '1 min' }]";
    let served =
        Served::start(&scratch, &["--speed", "60", "--set", "duration=3 h", "--set", own, "--out", "out"]);
    let events = [
        json!({ "action": "crash", "share": 0.3 }),
        json!({ "action": "partition", "share": 0.5 }),
        json!({ "action": "flash-crowd", "share": 0.5 }),
        json!({ "action": "crash", "group": "origin", "for": "1 min" }),
        json!({ "action": "heal" }),
        json!({ "action": "join", "share": 0.5 }),
    ];
    for (number, event) in events.iter().enumerate() {
        // Every other one comes during a pause.
        served.control(json!({ "paused": number % 2 == 1 }));
        let before = seconds(&served.json("/frame"));
        served.control(json!({ "event": event }));
        served.await_frame("time passes", |frame| seconds(frame) > before);
    }
    served.run_to_end();
    assert_eq!(served.get("/scenario.toml"), scratch.read("out/scenario.toml"));
    assert_eq!(scratch.read("out/scenario.toml").matches("[[events]]").count(), 1 + events.len());
    let live = served.stop().expect(0, &[]);
    assert_eq!(scratch.swarmlab(&["run", "out/scenario.toml", "--json"]).stdout, live.stdout);
}

#[test]
fn on_either_clock_a_pause_stops_time_but_shows_what_an_event_does() {
    for clock in ["virtual", "real"] {
        let scratch = Scratch::new();
        let served = Served::start(&scratch, &[&ENDLESS[..], &["--clock", clock, "--speed", "1"]].concat());
        served.control(json!({ "speed": 500 }));
        served.await_frame("the speed tells", |frame| seconds(frame) > 200.0);
        served.control(json!({ "paused": true }));
        let paused = served.json("/frame");
        assert_eq!((&paused["online"], &paused), (&json!(30), &served.json("/frame")));
        served.control(json!({ "event": { "action": "crash", "share": 0.3 } }));
        let after = served.await_frame("peers crash", |frame| frame["online"] == 21);
        assert!(seconds(&after) - seconds(&paused) < 0.002);
        let ran = served.stop().expect(130, &["[[events]]", "action = \"crash\"", "share = 0.3"]);
        assert_eq!(ran.json()["complete"], false);
    }
}

#[test]
fn a_peer_shows_its_player_its_cache_and_its_messages() {
    let scratch = Scratch::new();
    let served = Served::start(&scratch, &[&ENDLESS[..], &["--speed", "300"]].concat());
    eventually("the peer has all three", || {
        let peer = served.json("/peers/7");
        ["views", "holdings", "messages"].iter().all(|part| peer[part][0].is_object()).then_some(())
    });
    assert_eq!(served.ask("GET", "/peers/30", &[], "").0, 404);
}

#[test]
fn the_picture_shows_transfers_that_are_too_short_to_be_caught_under_way() {
    let scratch = Scratch::new();
    let instant =
        ["--set", "discovery.kind=none", "--set", "peers.home.downlink=unlimited", "--speed", "100"];
    let served = Served::start(&scratch, &[&ENDLESS[..], &instant].concat());
    let frame = served.await_frame("many are drawn", |frame| frame["picture"]["transfers"][14].is_array());
    let origin = &frame["peers"];
    assert!(frame["picture"]["transfers"].as_array().unwrap().iter().all(|ends| ends[0] == *origin));
}

#[test]
fn a_large_swarm_is_pictured_by_a_sample() {
    let scratch = Scratch::new();
    let served = Served::start(&scratch, &["--speed", "0.001", "--set", "peers.home.count=10000"]);
    let picture = &served.json("/frame")["picture"];
    assert_eq!((&picture["stride"], picture["states"].as_array().unwrap().len()), (&json!(5), 2_000));
    assert_eq!(served.json("/peers/9999")["id"], 9_999);
}

#[test]
fn controls_need_the_token_and_refuse_other_sites() {
    let scratch = Scratch::new();
    let served = Served::start(&scratch, &ENDLESS);
    assert!(served.address.starts_with("127.0.0.1:"));
    let token = ("Authorization", served.bearer.as_str());
    let pause = |headers: &[(&str, &str)]| served.ask("POST", "/control", headers, r#"{"paused":true}"#).0;
    for headers in [
        &[][..],
        &[("Authorization", "Bearer ")],
        &[("Authorization", &format!("Bearer {}", "0".repeat(32)))],
        &[token, ("Origin", "http://other.example")],
        &[token, ("Origin", "null")],
        &[token, ("Host", "other.example"), ("Origin", "http://other.example")],
    ] {
        assert_eq!(pause(headers), 403, "{headers:?}");
    }
    assert_eq!(served.ask("GET", "/frame", &[("Host", "other.example")], "").0, 403);
    assert!(!served.get("/").contains(&served.bearer["Bearer ".len()..]));
    assert_eq!(served.json("/frame")["paused"], false);
    assert_eq!(pause(&[token, ("Origin", &format!("http://{}", served.address))]), 204);
}

#[test]
fn a_bad_control_is_refused_with_a_remedy_and_leaves_no_event() {
    let scratch = Scratch::new();
    let served = Served::start(&scratch, &ENDLESS);
    for (control, remedy) in [
        ("crash", "send a JSON object"),
        (r#"{"speed":0}"#, "give a number from"),
        (r#"{"event":{"action":"crsh"}}"#, "crash"),
        (r#"{"event":{"action":"crash","share":7}}"#, "1"),
        (r#"{"event":{"action":"crash","group":"hom"}}"#, "did you mean `home`?"),
        (r#"{"event":{"action":"crash","at":"1 s"}}"#, "remove `at`"),
        (r#"{"event":{"action":"flash-crowd","title":13}}"#, "from 1 to 12"),
    ] {
        let (status, why) = served.ask("POST", "/control", &[("Authorization", &served.bearer)], control);
        assert!(status == 400 && why.contains(remedy), "{control}: {status} {why}");
    }
    assert!(!served.get("/scenario.toml").contains("[[events]]"));
}

#[test]
fn browsers_that_stop_reading_or_vanish_do_not_hold_the_run_up() {
    let scratch = Scratch::new();
    let served = Served::start(&scratch, &["--speed", "1"]);
    let send = |text: &str| {
        let mut stream = TcpStream::connect(&served.address).unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    };
    let request = "GET /frame HTTP/1.1\r\nHost: localhost\r\n\r\n";
    let _stuck = [send(&request.repeat(1_000)), send("GET /fra")];
    (0..20).for_each(|_| drop(send(request)));
    served.run_to_end();
    served.stop().expect(0, &[]);
}

#[test]
fn a_busy_port_or_a_bad_address_is_refused_before_anything_is_written() {
    let (scratch, taken) = (Scratch::new(), TcpListener::bind("127.0.0.1:0").unwrap());
    let address = taken.local_addr().unwrap().to_string();
    scratch
        .swarmlab(&["run", "small.toml", "--serve", &address, "--out", "out"])
        .expect(2, &["in use", "another port"]);
    scratch.swarmlab(&["run", "small.toml", "--serve", "99999"]).expect(2, &["give a port"]);
    assert!(!scratch.path("out").exists());
}

#[test]
fn the_last_metrics_are_those_of_the_summary_and_a_label_stays_text() {
    let scratch = Scratch::new();
    let served = Served::start(&scratch, &["--speed", "1e9", "--set", r#"peers.'a"\b'.count=2"#]);
    served.await_frame("the run ends", |frame| frame["ended"] == true);
    let metrics = served.get("/metrics");
    let summary = served.stop().json();
    for (name, value) in [
        ("views_total", &summary["views"]),
        ("video_bytes_total{source=\"peers\"}", &summary["bytes"]["peers"]),
        ("blocks_total{source=\"origin\"}", &summary["blocks"]["origin"]),
        ("messages_sent_total{kind=\"request\"}", &summary["messages"]["by_kind"]["request"]),
        ("startup_seconds_bucket{le=\"+Inf\"}", &summary["views_started"]),
        (r#"peers_online{group="a\"\\b"}"#, &json!(2)),
    ] {
        assert!(
            metrics.contains(&format!("\nswarmlab_{name} {value}\n")),
            "{name} is not {value} in {metrics}"
        );
    }
}
