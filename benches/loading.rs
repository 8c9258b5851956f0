//! Ten million unsorted views must load in under 10 s, and ten million lines of a log in under 20 s; each in 1 GB.

use std::io::{BufWriter, Result, Write};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use flate2::Compression;
use flate2::write::GzEncoder;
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

const AGENT: &str = "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0";

struct Request {
    /// From midnight.
    second: u32,
    client: String,
    path: String,
    token: u64,
    kbps: u32,
    bytes: u32,
}

impl Request {
    fn clock(&self) -> String {
        format!("{:02}:{:02}:{:02}", self.second / 3_600, self.second / 60 % 60, self.second % 60)
    }
}

/// 100,000 views of 100 requests each, 5,000 at a time, of 10,000 titles under Zipf's law.
fn requests() -> impl Iterator<Item = Request> {
    const AT_ONCE: u32 = 5_000;
    (0..LINES).map(|line| {
        let turn = line / AT_ONCE;
        let (view, request) = (turn / 100 * AT_ONCE + line % AT_ONCE, turn % 100);
        let mut random = Xoshiro256PlusPlus::seed_from_u64(view.into());
        let (title, token) = (1e4_f64.powf(random.random()) as u32, random.random());
        let kbps = 400 << (request / 10).min(view % 4);
        let file = if request == 0 { "master.m3u8".to_owned() } else { format!("{kbps}k/seg{request}.ts") };
        let [_, a, b, c] = view.to_be_bytes();
        let (client, path) = (format!("10.{a}.{b}.{c}"), format!("/vod/film{title}/{file}"));
        Request { second: 4 * turn, client, path, token, kbps, bytes: kbps * 500 }
    })
}

fn write_combined(out: &mut dyn Write, query: fn(&Request) -> String) -> Result<()> {
    requests().try_for_each(|request| {
        let Request { client, path, bytes, .. } = &request;
        let (clock, query) = (request.clock(), query(&request));
        write!(out, "{client} - - [03/Apr/2026:{clock} +0000] \"GET {path}?{query} HTTP/1.1\" ")?;
        writeln!(out, "200 {bytes} \"https://video.example/\" \"{AGENT}\"")
    })
}

fn write_signed(out: &mut dyn Write) -> Result<()> {
    write_combined(out, |request| format!("token={:x}", request.token))
}

fn write_gzipped(out: &mut dyn Write) -> Result<()> {
    let mut packed = BufWriter::new(GzEncoder::new(out, Compression::fast()));
    write_signed(&mut packed)?;
    packed.into_inner()?.try_finish()
}

/// With the keys that hls.js sends.
fn write_cmcd(out: &mut dyn Write) -> Result<()> {
    write_combined(out, |Request { path, token, kbps, .. }| {
        let object = if path.ends_with(".ts") { "v" } else { "m" };
        format!(
            "CMCD=bl%3D3900%2Cbr%3D{kbps}%2Cd%3D4000%2Cdl%3D3900%2Cmtp%3D6400%2Cnor%3D%22seg2.ts%22%2Cot%3D{object}\
             %2Crtp%3D20000%2Csf%3Dh%2Csid%3D%22861dcadd-bdf5-46f4-{token:x}%22%2Cst%3Dv"
        )
    })
}

/// With the first 24 fields of CloudFront.
fn write_w3c(out: &mut dyn Write) -> Result<()> {
    writeln!(
        out,
        "#Fields: date time x-edge-location sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status cs(Referer) \
         cs(User-Agent) cs-uri-query cs(Cookie) x-edge-result-type x-edge-request-id x-host-header cs-protocol \
         cs-bytes time-taken x-forwarded-for ssl-protocol ssl-cipher x-edge-response-result-type cs-protocol-version"
    )?;
    let agent = AGENT.replace(' ', "%20");
    requests().try_for_each(|request| {
        let Request { client, path, token, bytes, .. } = &request;
        writeln!(
            out,
            "2026-04-03\t{}\tFRA56-P1\t{bytes}\t{client}\tGET\tcdn.example\t{path}\t200\thttps://video.example/\t\
             {agent}\ttoken={token:x}\t-\tHit\t{token:056x}\tvideo.example\thttps\t23\t0.001\t-\tTLSv1.3\t\
             TLS_AES_128_GCM_SHA256\tHit\tHTTP/2.0",
            request.clock()
        )
    })
}

/// With Cloudflare's names.
fn write_json(out: &mut dyn Write) -> Result<()> {
    requests().zip(0..).try_for_each(|(Request { second, client, path, token, bytes, .. }, line)| {
        let nanos = (1_775_174_400 + u64::from(second)) * 1_000_000_000 + line;
        write!(
            out,
            r#"{{"ClientIP":"{client}","ClientRequestHost":"video.example","ClientRequestMethod":"GET","#
        )?;
        write!(out, r#""ClientRequestURI":"{path}?token={token:x}","ClientRequestUserAgent":"{AGENT}","#)?;
        write!(out, r#""EdgeEndTimestamp":{nanos},"EdgeResponseBytes":{bytes},"EdgeResponseStatus":200,"#)?;
        writeln!(out, r#""EdgeStartTimestamp":{nanos},"RayID":"{line:016x}"}}"#)
    })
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
    // The smaller ones go first, since the allocator keeps what is freed.
    let met = [
        measure("lines of a combined log", write_signed, 20.0),
        measure("lines of a gzipped log", write_gzipped, 20.0),
        measure("lines with CMCD", write_cmcd, 20.0),
        measure("lines of a W3C log", write_w3c, 20.0),
        measure("lines of JSON", write_json, 20.0),
        measure("views", write_views, 10.0),
    ];
    if met.contains(&false) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
