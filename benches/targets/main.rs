//! Measures swarmlab against its targets for speed and memory, and prints a Markdown table.
//! It needs two idle cores, Python with `venv` for libCacheSim, and SimGrid with a C++ compiler.
//!
//! `cargo bench --bench targets -- [ROW]... [--rounds N]`

mod bench;
mod floods;
mod line;
mod process;
mod ran;
mod replays;
mod rivals;
mod scale;
mod scenarios;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::ExitCode;

use bench::Bench;
use clap::Parser;
use line::Line;

/// Measures swarmlab against its targets. The status is 1 if it misses any.
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench targets --")]
struct Arguments {
    /// Rows to measure, such as flood/dense, or groups of them, such as flood [default: all]
    rows: Vec<String>,
    /// How often to run each side
    #[arg(long, value_name = "N", default_value = "5")]
    rounds: NonZeroUsize,
    /// Change a key in every scenario, to try a row in less time
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Measure this program's scenarios and replays, in place of the one just built
    #[arg(long, value_name = "FILE", default_value = env!("CARGO_BIN_EXE_swarmlab"), hide_default_value = true)]
    program: PathBuf,
    /// The program of release 0.1.0 [default: built from its commit]
    #[arg(long, value_name = "FILE")]
    released: Option<PathBuf>,
    /// Measure a set of rows that takes under 10 minutes
    #[arg(long, conflicts_with = "rows")]
    quick: bool,
    /// Name the rows, and measure nothing
    #[arg(long)]
    list: bool,
    #[arg(long = "bench", hide = true)]
    _from_cargo: bool,
}

const QUICK: [&str; 11] = [
    "flood/sparse",
    "flood/dense",
    "threads/flood",
    "replay/lru",
    "release/evening",
    "simgrid",
    "tcp",
    "abr/ladder",
    "abr/players",
    "scale/edge",
    "auto/flash-crowd",
];

/// A name, and how to measure it.
type Row = (String, Box<dyn Fn(&Bench) -> Vec<Line>>);

fn row(name: impl Into<String>, measure: impl Fn(&Bench) -> Vec<Line> + 'static) -> Row {
    (name.into(), Box::new(measure))
}

fn is_named(row: &str, wanted: &str) -> bool {
    row == wanted || row.split_once('/').is_some_and(|(group, _)| group == wanted)
}

fn main() -> ExitCode {
    // `cargo test --all-targets` starts benchmarks too, without this argument.
    if std::env::args().all(|argument| argument != "--bench") {
        return ExitCode::SUCCESS;
    }
    let Arguments { rows: wanted, rounds, set, program, released, quick, list, .. } = Arguments::parse();
    let wanted = if quick { QUICK.map(String::from).into() } else { wanted };
    let bench = Bench::new(program, released, rounds.get(), set);
    let groups = [floods::rows(), replays::rows(), rivals::rows(), scale::rows(), scenarios::rows(&bench)];
    let mut rows: Vec<Row> = groups.into_iter().flatten().collect();
    if let Some(unknown) = wanted.iter().find(|it| !rows.iter().any(|(name, _)| is_named(name, it))) {
        eprintln!("error: there is no row `{unknown}`; `--list` names them");
        return ExitCode::from(2);
    }
    rows.retain(|(name, _)| wanted.is_empty() || wanted.iter().any(|it| is_named(name, it)));
    if list {
        rows.iter().for_each(|(name, _)| println!("{name}"));
        return ExitCode::SUCCESS;
    }
    let changed: String = bench.set.iter().map(|it| format!(" `--set {it}`")).collect();
    println!("Medians, with `--rounds {rounds}`{changed}\n\n{}", Line::HEADER);
    let mut all_met = true;
    for (name, measure) in rows {
        for line in measure(&bench) {
            println!("| `{name}` {line}");
            all_met &= line.is_met();
        }
    }
    ExitCode::from(u8::from(!all_met))
}
