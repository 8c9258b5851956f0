//! Each action of `[[events]]`, seen in the timeline.

use swarmlab::{Results, TimelineRow};

use crate::harness::{SMALL, assert_near, run};

fn with_events(events: &str, changes: &[&str]) -> Results {
    run(
        SMALL,
        &[&["interval=1 min", "peers.home.count=100", &format!("events=[{events}]")], changes].concat(),
    )
}

/// A column, minute by minute.
fn column(results: &Results, cell: impl Fn(&TimelineRow) -> u64) -> Vec<u64> {
    results.timeline().iter().map(cell).collect()
}

fn dropped(results: &Results, cause: &str) -> u64 {
    results.summary().messages.dropped_by_cause[cause]
}

#[test]
fn peers_crash_leave_and_join_in_the_given_numbers() {
    let events = "{ at = '1 min', action = 'crash', share = 0.3, for = '2 min' },
        { at = '4 min', action = 'leave', count = 50 },
        { at = '4 min', action = 'crash', share = 0.5 },
        { at = '6 min', action = 'join', count = 5, for = '1 min' },
        { at = '8 min', action = 'join' }";
    assert_eq!(
        column(&with_events(events, &[]), |row| row.online),
        [100, 70, 70, 100, 25, 25, 30, 25, 100, 100]
    );
}

#[test]
fn a_group_that_starts_offline_waits_to_be_joined() {
    let results = with_events(
        "{ at = '8 min', action = 'join', group = 'late' }",
        &["peers.late={ count = 9, starts = 'offline' }"],
    );
    assert_eq!(column(&results, |row| row.online)[7..], [100, 109, 109]);
    assert!(results.summary().groups["late"].views > 0);
}

#[test]
fn the_tracker_names_a_crashed_peer_for_a_while_but_not_one_that_left() {
    let after = |action| {
        with_events(&format!("{{ at = '5 min', action = '{action}', share = 0.6 }}"), &["warmup=305 s"])
    };
    let (crash, leave) = (after("crash"), after("leave"));
    assert!(dropped(&crash, "offline") > 3 * dropped(&leave, "offline"));
    let long_after = with_events("{ at = '3 min', action = 'crash', share = 0.6 }", &["warmup=6 min"]);
    assert_eq!(dropped(&long_after, "offline"), 0);
}

#[test]
fn a_block_whose_provider_fails_comes_from_the_origin_with_that_reason() {
    let churn = "peers.home.churn={ online = { exponential = '1 min' }, offline = '1 s' }";
    assert_eq!(run(SMALL, &[]).summary().origin_reasons.peer_failed, 0);
    assert!(run(SMALL, &[churn]).summary().origin_reasons.peer_failed > 0);
    assert!(run(SMALL, &["peers.home.uplink=200 kbit/s"]).summary().origin_reasons.too_late > 0);
    let refusing = run(SMALL, &["peers.home.uploads=0"]).summary().clone();
    assert!(refusing.blocks.peers == 0 && refusing.origin_reasons.holders_busy > 0);
}

#[test]
fn peers_carry_on_while_the_origin_is_down() {
    let results = with_events(
        "{ at = '4 min', action = 'crash', group = 'origin', for = '3 min' }",
        &["catalog.titles=300"],
    );
    let (origin, peers) =
        (column(&results, |row| row.blocks_origin), column(&results, |row| row.blocks_peers));
    assert!(origin[3] > 0 && origin[5..7] == [0, 0] && origin[7] > 0, "{origin:?}");
    assert!(peers[5] > 0, "{peers:?}");
}

#[test]
fn a_restarted_tracker_learns_the_caches_again() {
    let results = with_events("{ at = '3 min', action = 'crash', group = 'tracker', for = '4 min' }", &[]);
    let peers = column(&results, |row| row.blocks_peers);
    assert!(peers[2] > 0 && peers[5..7] == [0, 0] && peers[8] > 0, "{peers:?}");
}

#[test]
fn a_partition_cuts_peers_off_until_it_is_healed() {
    let cut = "{ at = '2 min', action = 'partition', share = 1.0 }";
    let results =
        with_events(&format!("{cut}, {{ at = '6 min', action = 'heal' }}"), &["discovery.kind=none"]);
    let origin = column(&results, |row| row.blocks_origin);
    assert!(origin[1] > 0 && origin[3..6] == [0, 0, 0] && origin[6] > 0, "{origin:?}");
    assert!(dropped(&results, "partition") > 0);
    let timed =
        with_events("{ at = '2 min', action = 'partition', for = '4 min' }", &["discovery.kind=none"]);
    assert_eq!(column(&timed, |row| row.blocks_origin), origin);
}

#[test]
fn a_link_is_set_and_set_back() {
    let events = "{ at = '3 min', action = 'set', group = 'origin', uplink = '20 Mbit/s', for = '4 min' }";
    let bytes = column(&with_events(events, &["discovery.kind=none", "peers.home.cache=0 B"]), |row| {
        row.bytes_origin
    });
    let four_minutes = 20e6 / 8.0 * 240.0;
    let carried = bytes[3..7].iter().sum::<u64>() as f64;
    assert!(carried > 0.8 * four_minutes && carried < 1.01 * four_minutes, "{bytes:?}");
    assert!(bytes[8] as f64 > four_minutes, "{bytes:?}");
}

#[test]
fn the_demand_is_set_and_set_back() {
    let events = "{ at = '2 min', action = 'set', rate = '4/s', popularity = { zipf = 30 }, for = '5 min' }";
    let results = with_events(events, &["demand.rate=0/s"]);
    let views = column(&results, |row| row.views);
    assert!(views[..2] == [0, 0] && views[7..] == [0, 0, 0], "{views:?}");
    assert_near(results.titles()[0].views as f64, 1_200.0, 4.0 * 1_200_f64.sqrt());
    assert_eq!(results.titles()[0].views, results.summary().views);
}

#[test]
fn a_flash_crowd_begins_one_title_within_its_time() {
    let events =
        "{ at = '2 min', action = 'flash-crowd', share = 0.8, title = 7, within = '2 min', for = '5 min' }";
    let results = with_events(events, &["demand.rate=0/s", "catalog.length=1 h"]);
    assert_eq!((results.summary().views, results.titles()[6].views), (80, 80));
    let watching = column(&results, |row| row.watching);
    assert!((25..55).contains(&watching[2]) && watching[3..8] == [80, 80, 80, 80, 0], "{watching:?}");
}

#[test]
fn lost_and_overflowing_messages_are_counted_by_cause() {
    let lossy = run(SMALL, &["network.loss=0.1"]);
    assert_near(dropped(&lossy, "loss") as f64 / lossy.summary().messages.sent as f64, 0.1, 0.02);
    assert_eq!(dropped(&lossy, "full"), 0);
    assert!(dropped(&run(SMALL, &["network.queue=100 B"]), "full") > 0);
}
