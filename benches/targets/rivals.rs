//! Whole runs against release 0.1.0, and against SimGrid.

use crate::bench::Bench;
use crate::line::{Line, Target};
use crate::process::measure;
use crate::ran::{run, run_with};
use crate::{Row, row};

pub fn rows() -> Vec<Row> {
    let mut rows = vec![row("simgrid", simgrid)];
    for (scenario, times) in [("evening", 2.0), ("near-live", 3.0), ("slotted", 3.0)] {
        rows.push(row(format!("release/{scenario}"), move |bench| against_release(scenario, times, bench)));
    }
    rows
}

/// Each side runs the scenario as it ships with that side.
fn against_release(scenario: &str, times: f64, bench: &Bench) -> Vec<Line> {
    let sides = [Bench::released, Bench::swarmlab];
    let rounds =
        bench.alternate(sides, |side| run_with(side(bench), bench, scenario, "1", &[]).whole.seconds);
    vec![Line::ratio(
        "time of release 0.1.0 ÷ of this one, on one thread",
        rounds,
        "s",
        Target::AtLeast(times),
    )]
}

/// SimGrid only moves blocks, 50 for each of its hosts. `evening` also has players, caches and a tracker.
fn simgrid(bench: &Bench) -> Vec<Line> {
    let ours = || 1e9 / run(bench, "evening", "1", &["--set=warmup=0"]).nanos_a_block();
    let theirs = || {
        let printed = measure(bench.simgrid().args(["2000", "50"])).printed;
        let numbers = Vec::from_iter(printed.split_whitespace().filter_map(|word| word.parse::<f64>().ok()));
        let [blocks, _, processor_s] = numbers[..] else { panic!("SimGrid printed {printed}") };
        blocks / processor_s
    };
    let rounds = bench.alternate([true, false], |is_ours| if is_ours { ours() } else { theirs() });
    let what = "blocks a second on one core, with 2,000 peers: of `evening` ÷ of SimGrid";
    vec![Line::ratio(what, rounds, "/s", Target::AtLeast(10.0))]
}
