//! Ten million unsorted views must load in under 10 s, and ten million lines of a log in under 20 s; each in 1 GB.

use std::io::{BufWriter, Result, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use swarmlab::Draft;

const LINES: u32 = 10_000_000;
const MOST_MEGABYTES: usize = 1_000;

/// A day of views by 100,000 peers, of a million titles under Zipf's law.
fn write_views(out: &mut dyn Write) -> Result<()> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    writeln!(out, "time,peer,title")?;
    for _ in 0..LINES {
        let time = 1_775_241_000.0 + random.random_range(0.0..86_400.0);
        let (peer, title) = (random.random_range(0..100_000), 1e6_f64.powf(random.random()) as u32);
        writeln!(out, "{time:.3},client{peer},video{title}")?;
    }
    Ok(())
}

/// A combined log of 100,000 views of 100 requests each, 5,000 at a time, of 10,000 titles under Zipf's law.
fn write_log(out: &mut dyn Write) -> Result<()> {
    const AT_ONCE: u32 = 5_000;
    const AGENT: &str =
        "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0";
    for line in 0..LINES {
        let turn = line / AT_ONCE;
        let (view, request) = (turn / 100 * AT_ONCE + line % AT_ONCE, turn % 100);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(view.into());
        let (title, token) = (1e4_f64.powf(random.random()) as u32, random.random::<u64>());
        let kbps = 400 << (request / 10).min(view % 4);
        let file = if request == 0 { "master.m3u8".to_owned() } else { format!("{kbps}k/seg{request}.ts") };
        let [_, a, b, c] = view.to_be_bytes();
        let (second, bytes) = (4 * turn, kbps * 500);
        let time =
            format!("03/Apr/2026:{:02}:{:02}:{:02} +0000", second / 3_600, second / 60 % 60, second % 60);
        write!(out, "10.{a}.{b}.{c} - - [{time}] \"GET /vod/film{title}/{file}?token={token:x} HTTP/1.1\" ")?;
        writeln!(out, "200 {bytes} \"https://video.example/\" \"{AGENT}\"")?;
    }
    Ok(())
}

/// Says whether the file loads within its targets.
fn measure(name: &str, write: fn(&mut dyn Write) -> Result<()>, most_seconds: f64) -> bool {
    let file = tempfile::NamedTempFile::new().expect("there is a folder for temporary files");
    let mut out = BufWriter::new(&file);
    write(&mut out).and_then(|()| out.flush()).expect("the trace is written");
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
    println!("{LINES} {name} load in {seconds:.1} s and {megabytes} MB");
    println!("the targets are {most_seconds} s and {MOST_MEGABYTES} MB");
    seconds < most_seconds && megabytes < MOST_MEGABYTES
}

fn main() -> ExitCode {
    // `cargo test --all-targets` starts benchmarks too, without this argument.
    if !std::env::args().any(|argument| argument == "--bench") {
        return ExitCode::SUCCESS;
    }
    // The smaller one goes first, since the allocator keeps what is freed.
    let met = [measure("lines of a log", write_log, 20.0), measure("views", write_views, 10.0)];
    if met == [true; 2] { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
