//! What more peers, a longer run or another thread do to time and memory.

use crate::bench::Bench;
use crate::line::{Line, Target};
use crate::process::Took;
use crate::ran::{EAGER, FROM_THE_START, estimate, on_threads, run};
use crate::{Row, row};

const CROWD: &str = "--set=peers.home.count=100000";

pub fn rows() -> Vec<Row> {
    vec![
        row("scale/peers", more_peers),
        row("scale/duration", longer),
        row("scale/overload", overloaded_origin),
        row("scale/edge", busier_edge),
        row("threads/evening", two_threads),
        row("memory/evening", crowd),
        row("memory/peer", memory_of_a_peer),
        row("world-cup", world_cup),
    ]
}

fn more_peers(bench: &Bench) -> Vec<Line> {
    let sides = ["--set=peers.home.count=20000", "--set=peers.home.count=2000"];
    let nanos = |peers| run(bench, "evening", "1", &[peers, "--set=warmup=0"]).nanos_a_block();
    let what = "a block of `evening` with 20,000 peers ÷ with 2,000";
    vec![Line::ratio(what, bench.alternate(sides, nanos), "ns", Target::AtMost(1.4))]
}

fn longer(bench: &Bench) -> Vec<Line> {
    let sides = ["--set=duration=20 h", "--set=duration=2 h"]
        .map(|it| run(bench, "evening", "1", &[it]).whole.megabytes);
    vec![Line::ratio(
        "peak memory of `evening`, once: for 20 h ÷ for 2 h",
        [sides],
        "MB",
        Target::AtMost(1.5),
    )]
}

fn overloaded_origin(bench: &Bench) -> Vec<Line> {
    let alone = ["--set=discovery.kind=none", "--set=origin.uplink=1 Gbit/s", "--set=duration=20 min", EAGER];
    let seconds =
        |peers| run(bench, "evening", "1", &[&alone[..], &FROM_THE_START, &[peers]].concat()).cost.wall_s;
    let rounds = bench.alternate(["--set=peers.home.count=40000", "--set=peers.home.count=10000"], seconds);
    vec![Line::ratio(
        "time of 40,000 viewers at an overloaded origin ÷ of 10,000",
        rounds,
        "s",
        Target::AtMost(5.0),
    )]
}

/// The side with few viewers runs for longer, so that both fetch a million blocks or two.
fn busier_edge(bench: &Bench) -> Vec<Line> {
    let scenario = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/targets/one-edge.toml");
    let many = [CROWD, "--set=duration=2 min", "--set=edges.one.uplink=400 Gbit/s"];
    let rounds =
        bench.alternate([&many[..], &[]], |options| run(bench, scenario, "1", options).nanos_a_block());
    let what = "a block from an edge with 100,000 viewers ÷ with 1,000";
    vec![Line::ratio(what, rounds, "ns", Target::AtMost(2.0))]
}

fn two_threads(bench: &Bench) -> Vec<Line> {
    let options = [[CROWD, "--set=duration=15 min"], FROM_THE_START].concat();
    let what = "15 min of `evening` with 100,000 peers: time on one thread ÷ on two";
    vec![Line::ratio(what, on_threads(bench, "evening", ["1", "2"], &options), "s", Target::AtLeast(1.8))]
}

fn crowd(bench: &Bench) -> Vec<Line> {
    let Took { seconds, megabytes, .. } = run(bench, "evening", "auto", &[CROWD]).whole;
    vec![
        Line::of(
            "`evening` with 100,000 peers, once: peak memory",
            [megabytes],
            "MB",
            Target::AtMost(1_400.0),
        ),
        Line::of("its time", [seconds], "s", Target::None),
        estimate(bench, "evening", &[CROWD], megabytes),
    ]
}

fn memory_of_a_peer(bench: &Bench) -> Vec<Line> {
    let megabytes = run(bench, "evening", "auto", &[CROWD, "--set=duration=70 min"]).whole.megabytes;
    let what = "its first 70 min, once: peak memory for each peer";
    vec![Line::of(what, [megabytes * 1e3 / 100_000.0], "kB", Target::AtMost(12.0))]
}

fn world_cup(bench: &Bench) -> Vec<Line> {
    let Took { seconds, megabytes, .. } = run(bench, "world-cup", "auto", &[]).whole;
    vec![
        Line::of("`world-cup`, once: peak memory", [megabytes], "MB", Target::AtMost(12_000.0)),
        Line::of("its time", [seconds], "s", Target::AtMost(600.0)),
        estimate(bench, "world-cup", &[], megabytes),
    ]
}
