//! Ten million unsorted requests must load in under 10 s and 1 GB.

use std::io::{BufWriter, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use swarmlab::Draft;

const REQUESTS: usize = 10_000_000;
const MOST_SECONDS: f64 = 10.0;
const MOST_MEGABYTES: usize = 1_000;

/// A day of requests by 100,000 peers, for a million titles under Zipf's law.
fn write_trace(file: impl Write) -> std::io::Result<()> {
    let (mut out, mut random) = (BufWriter::new(file), Xoshiro256PlusPlus::seed_from_u64(1));
    writeln!(out, "time,peer,title")?;
    for _ in 0..REQUESTS {
        let time = 1_775_241_000.0 + random.random_range(0.0..86_400.0);
        let (peer, title) = (random.random_range(0..100_000), 1e6_f64.powf(random.random()) as u32);
        writeln!(out, "{time:.3},client{peer},video{title}")?;
    }
    out.flush()
}

fn main() -> ExitCode {
    // `cargo test --all-targets` starts benchmarks too, without this argument.
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    let file = tempfile::NamedTempFile::new().expect("there is a folder for temporary files");
    write_trace(&file).expect("the trace is written");
    let path = file.path().to_string_lossy().into_owned();
    let loading = std::thread::spawn(move || {
        let start = Instant::now();
        let draft = Draft::load("evening")?.set("peers.home.count", "100000")?.set("duration", "")?;
        draft.set("demand.trace", &path)?.check().map(|_| start.elapsed().as_secs_f64())
    });
    let mut megabytes = 0;
    while !loading.is_finished() {
        let memory = memory_stats::memory_stats().expect("the system tells a process's memory");
        megabytes = megabytes.max(memory.physical_mem / 1_000_000);
        std::thread::sleep(Duration::from_millis(10));
    }
    let seconds = loading.join().expect("loading does not panic").expect("the trace is valid");
    println!("{REQUESTS} requests load in {seconds:.1} s and {megabytes} MB");
    println!("the targets are {MOST_SECONDS} s and {MOST_MEGABYTES} MB");
    if seconds < MOST_SECONDS && megabytes < MOST_MEGABYTES { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
