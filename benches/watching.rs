//! Watching a run that goes flat out must cost less than 10% of its speed. It needs two idle cores.

use std::io::{BufRead, BufReader};
use std::process::{Command, ExitCode, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::Value;

const TARGET: f64 = 0.10;
const ROUNDS: usize = 7;
const RUN: &str = "run evening --threads 1 --json";
/// As often as the live page asks.
const PERIOD: Duration = Duration::from_millis(250);

/// The seconds that the run took by its own account, and the digest of its events.
fn run(watched: bool) -> (f64, Value) {
    let out = tempfile::tempdir().expect("there is a scratch folder");
    let mut command = Command::new(env!("CARGO_BIN_EXE_swarmlab"));
    command.args(RUN.split(' ')).arg("--out").arg(out.path()).stdout(Stdio::null()).stderr(Stdio::piped());
    command.args(["--serve", "0", "--speed", "1e9"].into_iter().filter(|_| watched));
    let mut child = command.spawn().expect("the program starts");
    if watched {
        let mut notes =
            BufReader::new(child.stderr.take().expect("it is piped")).lines().map_while(Result::ok);
        let site = notes.find_map(|line| Some(line.strip_prefix("watch at ")?.split_once('?')?.0.to_owned()));
        watch(&site.expect("the program prints its address"));
        child.kill().expect("the program is still serving");
    }
    child.wait().expect("the program ends");
    let read = |name: &str| -> Value {
        let bytes = std::fs::read(out.path().join(name)).expect("the run saved its results");
        serde_json::from_slice(&bytes).expect("they are JSON")
    };
    (read("cost.json")["wall_s"].as_f64().expect("it is a number"), read("summary.json")["digest"].take())
}

/// Does what a page with a peer open and a Prometheus do together, until the run ends.
fn watch(site: &str) {
    let agent = ureq::config::Config::builder().proxy(None).build().new_agent();
    let get = |path: &str| {
        let answer = agent.get(format!("{site}{path}")).call();
        answer.and_then(|mut answer| answer.body_mut().read_to_string()).expect("the server answers")
    };
    while !get("frame").contains(r#""ended":true"#) {
        get("peers/0");
        get("metrics");
        sleep(PERIOD);
    }
}

/// The share of its speed that the run loses. Which side goes first is the caller's choice.
fn loss(watched_first: bool) -> f64 {
    let (first, second) = (run(watched_first), run(!watched_first));
    assert_eq!(first.1, second.1, "watching has changed the result");
    let (watched, alone) = if watched_first { (first.0, second.0) } else { (second.0, first.0) };
    println!("alone {alone:.2} s, watched {watched:.2} s");
    1.0 - alone / watched
}

fn main() -> ExitCode {
    // Only `cargo bench` passes this; `cargo test --all-targets` does not.
    if std::env::args().all(|argument| argument != "--bench") {
        return ExitCode::SUCCESS;
    }
    println!("swarmlab {RUN}");
    let mut losses = Vec::from_iter((0..ROUNDS).map(|round| loss(round % 2 == 1)));
    losses.sort_by(f64::total_cmp);
    let median = losses[ROUNDS / 2];
    println!(
        "median: watching costs {:.1}% of the speed; the target is under {}%",
        median * 100.0,
        TARGET * 100.0
    );
    ExitCode::from(u8::from(median >= TARGET))
}
