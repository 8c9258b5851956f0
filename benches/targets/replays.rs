//! `swarmlab replay` against libCacheSim.

use std::io::{self, BufWriter, Write};

use rand::SeedableRng;
use rand_distr::{Distribution, Zipf};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;
use tempfile::NamedTempFile;

use crate::bench::Bench;
use crate::line::{Line, Target};
use crate::process::measure;
use crate::{Row, row};

const REQUESTS: u32 = 10_000_000;
const OBJECTS: f64 = 1e6;
const OBJECT_BYTES: u32 = 1_000;
/// A tenth of the objects.
const CACHE_BYTES: u32 = 100_000_000;

pub fn rows() -> Vec<Row> {
    [("lru", 0.7), ("s3-fifo", 1.0)]
        .map(|(policy, most)| row(format!("replay/{policy}"), move |it| vec![replay(policy, most, it)]))
        .into()
}

/// swarmlab is timed from its start to its end, and libCacheSim only in its loop.
fn replay(policy: &str, most: f64, bench: &Bench) -> Line {
    let trace = trace().expect("there is room for the trace");
    let ours = || {
        let options = ["--json", "--policy", policy, "--size", &format!("{CACHE_BYTES} B")];
        let took = measure(bench.swarmlab().arg("replay").arg(trace.path()).args(options));
        let results: Value = serde_json::from_str(&took.printed).expect("it prints JSON");
        [took.seconds, results[0]["misses"].as_f64().expect("it counts misses") / f64::from(REQUESTS)]
    };
    let theirs = || {
        let took = measure(bench.libcachesim().arg(trace.path()).args([policy, &CACHE_BYTES.to_string()]));
        let mut numbers = took.printed.split_whitespace().filter_map(|word| word.parse().ok());
        [(); 2].map(|()| numbers.next().expect("it prints its time and its miss ratio"))
    };
    let rounds = bench.alternate([true, false], |is_ours| if is_ours { ours() } else { theirs() });
    let [[_, own], [_, other]] = rounds[0];
    // LRU agrees exactly. The two S3-FIFOs are a few misses in a thousand apart.
    assert!((own / other - 1.0).abs() < 0.01, "the miss ratios differ: {own} and {other}");
    let seconds = rounds.iter().map(|sides| sides.map(|[seconds, _]| seconds));
    Line::ratio("10 million requests: time ÷ libCacheSim's", seconds, "s", Target::AtMost(most))
}

/// Zipf requests as oracleGeneral, which both read without parsing. Neither policy needs the future.
fn trace() -> io::Result<NamedTempFile> {
    let mut out = BufWriter::new(NamedTempFile::with_suffix(".oracleGeneral.bin")?);
    let ranks =
        Zipf::new(OBJECTS, 0.9).expect("the law is valid").sample_iter(Xoshiro256PlusPlus::seed_from_u64(1));
    for (request, rank) in (0..REQUESTS).zip(ranks) {
        // Real ids are hashes, and say nothing of popularity.
        let id = (rank as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        out.write_all(&(request / 1_000).to_le_bytes())?;
        out.write_all(&id.to_le_bytes())?;
        out.write_all(&OBJECT_BYTES.to_le_bytes())?;
        out.write_all(&(-1_i64).to_le_bytes())?;
    }
    Ok(out.into_inner()?)
}
