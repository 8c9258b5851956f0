//! One run of a scenario, and what it cost.

use std::process::Command;

use serde_json::Value;
use swarmlab::{Cost, Summary};

use crate::bench::Bench;
use crate::line::{Line, Target};
use crate::process::{Took, measure};

/// A short `evening` would end before its warm-up does, and before its crash.
pub const FROM_THE_START: [&str; 2] = ["--set=warmup=0", "--set=events="];
/// Without it, few peers would be watching by the end of the first minute.
pub const EAGER: &str = "--set=demand.idle={ exponential = '10 s' }";

pub struct Ran {
    /// With the summary as what it printed. It includes saving the results and their report.
    pub whole: Took,
    pub cost: Cost,
}

impl Ran {
    pub fn summary(&self) -> Summary {
        serde_json::from_str(&self.whole.printed).expect("it is a summary")
    }

    pub fn nanos_an_event(&self) -> f64 {
        self.cost.wall_s * 1e9 / self.cost.events as f64
    }

    /// Only a run with no warm-up counts all its blocks.
    pub fn nanos_a_block(&self) -> f64 {
        self.whole.seconds * 1e9 / self.summary().blocks.wanted as f64
    }
}

fn changes(bench: &Bench) -> impl Iterator<Item = String> {
    bench.set.iter().map(|change| format!("--set={change}"))
}

pub fn run(bench: &Bench, scenario: &str, threads: &str, options: &[&str]) -> Ran {
    run_with(bench.swarmlab(), bench, scenario, threads, options)
}

pub fn run_with(mut program: Command, bench: &Bench, scenario: &str, threads: &str, options: &[&str]) -> Ran {
    let out = tempfile::tempdir().expect("there is a scratch folder");
    program.args(["run", scenario, "--json", "--threads", threads]).args(options);
    let whole = measure(program.args(changes(bench)).arg("--out").arg(out.path()));
    eprintln!(
        "{scenario} --threads={threads} {}: {:.2} s, {:.0} MB",
        options.join(" "),
        whole.seconds,
        whole.megabytes
    );
    let cost = std::fs::read(out.path().join("cost.json")).expect("the run saved its cost");
    Ran { whole, cost: serde_json::from_slice(&cost).expect("it is a cost") }
}

/// The seconds on each number of threads, which must give the same bytes.
pub fn on_threads(bench: &Bench, scenario: &str, threads: [&str; 2], options: &[&str]) -> Vec<[f64; 2]> {
    let rounds = bench.alternate(threads, |threads| run(bench, scenario, threads, options));
    let is_same = |it: &Ran| it.whole.printed == rounds[0][0].whole.printed;
    assert!(rounds.iter().flatten().all(is_same), "the results of {scenario} depend on the threads");
    rounds.iter().map(|sides| sides.each_ref().map(|it| it.cost.wall_s)).collect()
}

/// How far the memory that `check` expects is from what a run took.
pub fn estimate(bench: &Bench, scenario: &str, options: &[&str], megabytes: f64) -> Line {
    let checked =
        measure(bench.swarmlab().args(["check", scenario, "--json"]).args(options).args(changes(bench)));
    let checked: Value = serde_json::from_str(&checked.printed).expect("it prints JSON");
    let expected = checked["memory_bytes"].as_f64().expect("it has an estimate") / 1e6;
    let what = format!("the error of the memory estimate, {expected:.0} MB");
    Line::of(&what, [100.0 * (expected / megabytes - 1.0).abs()], "%", Target::AtMost(30.0))
}
