//! The built-in `world-cup`, with few viewers.

use std::num::NonZeroUsize;

use swarmlab::runtime::{Clock, Threads};
use swarmlab::{Results, Run};

use crate::systems::built_in;

const VIEWERS: u32 = 60;

fn world_cup(changes: &[&str], threads: usize) -> Results {
    let count = format!("peers.home.count={VIEWERS}");
    let scenario = built_in("world-cup", &[&[count.as_str()], changes].concat());
    let clock = Clock::Virtual(Threads::Exactly(NonZeroUsize::new(threads).unwrap()));
    Run::start(&scenario, clock).unwrap().complete().unwrap()
}

#[test]
fn one_change_scales_it_down_and_play_outlasts_the_crash() {
    let results = world_cup(&[], 1);
    let summary = results.summary();
    // Viewers come over 5 minutes, and a third are gone for the last 15.
    let blocks = f64::from(VIEWERS) * (2.5 + 10.0 + 15.0 * 2.0 / 3.0) * 10.0;
    assert!((summary.blocks.wanted as f64 / blocks - 1.0).abs() < 0.05, "{:?}", summary.blocks);
    assert!(summary.offload > Some(0.4) && summary.stall_ratio < Some(0.01), "{summary:?}");
    // The origin sends each of the four renditions at most once: 10.3 Mbit/s, for 30 minutes and a buffer.
    assert!(summary.edges["shield"].bytes_fetched < 10_300_000 / 8 * 1_830, "{:?}", summary.edges);
    assert_eq!(world_cup(&[], 3).summary(), summary);
}

#[test]
fn a_starved_cdn_shows_as_trouble() {
    let results = world_cup(&["edges.front.uplink=2 Mbit/s"], 1);
    assert!(results.summary().stall_ratio > Some(0.05) && !results.summary().trouble.is_empty());
}
