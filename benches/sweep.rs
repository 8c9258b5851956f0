//! A sweep with two jobs must be at least 1.7 times as fast as with one. It needs two idle cores.

use std::process::{Command, ExitCode};
use std::time::Instant;

const TARGET: f64 = 1.7;
const ROUNDS: usize = 5;
const SWEEP: &str =
    "compare evening --set peers.home.count=150 --vary cache.policy=lru,lfu,fifo --seeds 4 --json";

/// The seconds that the sweep took, and what it printed.
fn sweep(jobs: usize) -> (f64, Vec<u8>) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_swarmlab"));
    command.args(SWEEP.split(' ')).arg(format!("--jobs={jobs}"));
    let start = Instant::now();
    let output = command.output().expect("the program starts");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    (start.elapsed().as_secs_f64(), output.stdout)
}

fn main() -> ExitCode {
    // `cargo test --all-targets` starts benchmarks too, without this argument.
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    println!("swarmlab {SWEEP}");
    let mut ratios: [f64; ROUNDS] = std::array::from_fn(|round| {
        // The sides take turns to go first, so that a drift in the machine's load favours neither.
        let mut sides = if round % 2 == 0 { [1, 2] } else { [2, 1] }.map(|jobs| (jobs, sweep(jobs)));
        sides.sort_by_key(|side| side.0);
        let [(_, (one, expected)), (_, (two, printed))] = sides;
        assert!(printed == expected, "the results depend on the number of jobs");
        println!("one job {one:.2} s, two jobs {two:.2} s: {:.2} times as fast", one / two);
        one / two
    });
    ratios.sort_by(f64::total_cmp);
    let median = ratios[ROUNDS / 2];
    println!("median: {median:.2} times as fast; the target is {TARGET}");
    if median >= TARGET { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
