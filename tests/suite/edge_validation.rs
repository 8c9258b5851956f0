//! One edge against `swarmlab replay`, and against Che's approximation. docs/validation.md has the figures.

use std::fmt::Write;

use swarmlab::Random;

use crate::harness::{Scratch, assert_near, summary};

/// Each title is one block of 250 kB, and viewers have no peers and no cache.
const OBJECTS: &str = r#"catalog = { length = "1 s", bitrate = "2 Mbit/s", block = "1 s" }
discovery.kind = "none"
origin.latency = "100 ms"
edges.eu.latency = "5 ms"
peers.home = { count = 50, cache = "0 B" }
"#;

/// The misses of an edge and of a replay, among 1,000 requests that come `gap_ms` apart.
fn misses(policy: &str, gap_ms: u32) -> (u64, u64) {
    let mut random = Random::of_pair(1, 2);
    let mut views = "time,peer,title\n".to_owned();
    let mut objects = String::new();
    for request in 0..1_000 {
        let title = (random.unit().powi(3) * 100.0) as u32;
        writeln!(views, "{},{},{title}", f64::from(request * gap_ms) / 1e3, request % 50).unwrap();
        writeln!(objects, "{title}").unwrap();
    }
    let scratch = Scratch::new();
    scratch.write("views.csv", views);
    scratch.write("objects", objects);
    let trace = format!("demand.trace={}", scratch.path("views.csv").display());
    let changes =
        [&trace, &format!("edges.eu.policy={policy}"), "edges.eu.cache=20 blocks", "duration=20 min"];
    let edge = summary(OBJECTS, &changes).edges["eu"];
    assert_eq!(edge.bytes_sent, 1_000 * 250_000);
    let replayed =
        scratch.swarmlab(&["replay", "objects", "--policy", policy, "--size", "20", "--json"]).json();
    (edge.bytes_fetched / 250_000, replayed[0]["misses"].as_u64().unwrap())
}

#[test]
fn an_edge_misses_exactly_as_a_replay_does() {
    for policy in ["lru", "fifo", "lfu", "clock", "sieve", "arc", "s3-fifo", "gdsf"] {
        let (edge, replay) = misses(policy, 1_000);
        println!("{policy}: {edge} and {replay}");
        assert_eq!(edge, replay, "{policy}");
    }
}

#[test]
fn under_lru_that_holds_while_eight_requests_come_in_the_time_of_a_fetch() {
    let (edge, replay) = misses("lru", 25);
    assert_eq!(edge, replay);
}

/// Che, Tung and Wang, "Hierarchical Web Caching Systems": a title of share `p` is cached with
/// probability `1 − exp(−p t)`, where `t` makes these add up to the cache's size.
fn che(titles: u32, exponent: f64, size: f64) -> f64 {
    let weights = Vec::from_iter((1..=titles).map(|rank| f64::from(rank).powf(-exponent)));
    let cached = |weight: f64, time: f64| 1.0 - (-weight * time).exp();
    let (mut short, mut long) = (0.0, 1e9);
    for _ in 0..60 {
        let time = f64::midpoint(short, long);
        if weights.iter().map(|&weight| cached(weight, time)).sum::<f64>() < size {
            short = time;
        } else {
            long = time;
        }
    }
    weights.iter().map(|&weight| weight * cached(weight, short)).sum::<f64>() / weights.iter().sum::<f64>()
}

#[test]
fn under_zipf_the_hit_ratio_of_lru_is_as_che_approximates_it() {
    for (exponent, size) in [(0.6, 50), (0.8, 100), (0.8, 400), (1.2, 50)] {
        let demand = format!("demand={{ rate = '20/s', popularity.zipf = {exponent} }}");
        let cache = format!("edges.eu.cache={size} blocks");
        let changes = [&demand, &cache, "catalog.titles=1000", "warmup=100 s", "duration=1100 s"];
        let measured = summary(OBJECTS, &changes).edges["eu"].hit_ratio;
        let expected = che(1_000, exponent, size.into());
        println!("zipf {exponent}, {size} blocks: {measured:?} against {expected}");
        // Three standard errors of a share of 20,000 requests.
        assert_near(measured, expected, 0.011);
    }
}
