//! Viewers as they really are: they seek, give up, ride free and sit behind address translation.

use crate::harness::{SMALL, assert_near, run};
use crate::invariants::{CHURN, DISCOVERIES};

/// One viewer plays ten blocks of 6 s from the origin. Each takes a round trip of 120 ms and 1 s.
const LONE: &str = r#"duration = "10 min"
catalog = { titles = 1, length = "1 min", bitrate = "2 Mbit/s", block = "6 s" }
demand.slot = "6 min"
origin.latency = "60 ms"
discovery.kind = "none"
player.buffer = "12 s"
peers.home = { count = 1, downlink = "12 Mbit/s" }
"#;
const BLOCK: u64 = 1_500_000;

#[test]
fn a_jump_forward_wastes_the_buffer_and_waits_for_a_block() {
    // It plays 0 to 2 with 3 and 4 buffered, jumps to 7, and plays 7 to 9.
    let summary = run(LONE, &["demand.seek={ every = '18 s', jump = '24 s' }"]).summary().clone();
    assert_eq!((summary.blocks.origin, summary.bytes.unplayed, summary.stalls), (8, 2 * BLOCK, 0));
    assert_near(summary.seek_ms.max, 1_120.0, 1.0);
    // One block on, the jumps to 4 and to 8 land in the buffer.
    let summary = run(LONE, &["demand.seek={ every = '18 s', jump = '6 s' }"]).summary().clone();
    assert_eq!(
        (summary.blocks.origin, summary.bytes.unplayed, summary.seek_ms.max),
        (10, 2 * BLOCK, Some(0.0))
    );
}

#[test]
fn a_jump_back_plays_from_the_own_cache() {
    // It plays 0 to 2 for ever, and only those and the two behind them leave the origin.
    let summary = run(LONE, &["demand.seek={ every = '18 s', jump = '1 h', back = 1.0 }"]).summary().clone();
    assert_eq!(summary.blocks.origin, 5);
    assert!(summary.blocks.own > 50);
}

#[test]
fn a_viewer_gives_up_when_one_wait_outlasts_its_patience() {
    let outage = "events=[{ at = '370 s', action = 'crash', group = 'origin', for = '40 s' }]";
    let outcome = |patience: &str| {
        let summary = run(LONE, &[outage, &format!("demand.patience={patience}")]).summary().clone();
        (summary.views_started, summary.views_abandoned, summary.blocks.origin)
    };
    assert_eq!(["1 s", "10 s", "1 min"].map(outcome), [(0, 1, 0), (1, 1, 4), (1, 0, 10)]);
}

#[test]
fn free_riders_upload_nothing_and_are_never_asked() {
    for discovery in DISCOVERIES {
        let kind = format!("discovery.kind={discovery}");
        let all = run(SMALL, &[&kind, "peers.home.free_riders=1"]).summary().clone();
        assert_eq!((all.blocks.peers, all.origin_reasons.no_holder), (0, all.blocks.origin), "{discovery}");
        assert!(all.blocks.own > 0);
    }
    let some = run(SMALL, &["peers.home.count=300", "peers.home.free_riders=0.4", "fetch.select=random"]);
    let idle = some.peers().iter().filter(|peer| peer.bytes_uploaded == 0).count();
    assert_near(idle as f64 / 300.0, 0.4, 0.07);
}

#[test]
fn peers_behind_address_translation_reach_only_those_that_are_not() {
    let all = run(SMALL, &["peers.home.nat=1"]).summary().clone();
    assert!(all.blocks.peers == 0 && all.blocks.origin > 0 && all.messages.dropped_by_cause["nat"] > 0);
    let open = "peers.open={ count = 3, watches = false, prefill = true, uplink = 'unlimited' }";
    let helped = run(SMALL, &["peers.home.nat=1", open]);
    assert!(helped.summary().blocks.peers > helped.summary().blocks.origin);
    assert!(helped.peers()[..30].iter().all(|peer| peer.bytes_uploaded == 0));
}

#[test]
fn the_ceiling_counts_each_block_once_and_no_run_passes_it() {
    // With nothing shared or kept, each of the 12 titles of 10 blocks leaves the origin again and again.
    let alone = run(SMALL, &["discovery.kind=none", "peers.home.cache=0 B"]).summary().clone();
    assert_eq!(alone.offload, Some(0.0));
    assert_near(alone.offload_ceiling, 1.0 - 120.0 / alone.blocks.wanted as f64, 1e-9);
    let shared = run(SMALL, &[CHURN, "warmup=1 min"]).summary().clone();
    assert!(shared.offload < shared.offload_ceiling && shared.offload_ceiling < Some(1.0));
}
