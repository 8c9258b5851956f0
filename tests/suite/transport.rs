//! Whole runs over TCP, crowded receivers and sites' links.

use swarmlab::runtime::{Clock, Threads};
use swarmlab::{Run, Summary};

use crate::closed_forms::DOWNLOADS;
use crate::harness::{HUNDRED, assert_near, run, scenario, summary};

const TCP: &str = "network.transport=tcp";

/// Half of the peers are in three offices with tight links, which an event throttles further.
const OFFICES: &[&str] = &[
    "duration=3 min",
    "warmup=30 s",
    "sites.office={ count = 3, uplink = '4 Mbit/s', downlink = '8 Mbit/s' }",
    "peers.home.count=30",
    "peers.staff={ count = 30, site = 'office', churn = { online = '50 s', offline = '9 s' } }",
    "fetch.parallel=3",
];

#[test]
fn a_connection_takes_its_round_trips_to_set_up_unless_it_is_kept() {
    // One packet of 1,000 + 52 bytes takes 1.052 ms. Views are 10 s apart.
    let base = [TCP, "catalog.size=1 kB", "duration=100 s", "warmup=15 s"];
    for (changes, round_trips) in [
        (&[][..], 1.0),
        (&["network.tcp.keep_alive=9 s"], 2.0),
        (&["network.tcp={ keep_alive = '9 s', setup_round_trips = 3 }"], 4.0),
    ] {
        let summary = summary(DOWNLOADS, &[&base[..], changes].concat());
        assert_near(summary.last_byte_ms.mean, round_trips * 120.0 + 1.052, 1e-3);
    }
}

#[test]
fn slow_start_takes_a_round_trip_for_each_doubling() {
    // 1 MB is 691 packets: more than 10 × (2⁶ − 1), or 100 × (2² − 1). A window that is kept has grown past that.
    let base = [TCP, "origin.uplink=unlimited", "duration=100 s", "warmup=15 s"];
    for (change, round_trips) in [
        ("network.tcp.initial_window=10", 7.0),
        ("network.tcp.initial_window=100", 3.0),
        ("network.tcp.restart_after_idle=false", 1.0),
    ] {
        let summary = summary(DOWNLOADS, &[&base[..], &[change]].concat());
        assert_near(summary.last_byte_ms.mean, round_trips * 120.0, 1e-3);
    }
}

#[test]
fn tcp_sends_a_lost_request_again() {
    let lossy = |transport| summary(DOWNLOADS, &[transport, "network.loss=0.05", "catalog.size=1 kB"]);
    let (ideal, tcp) = (lossy("network.transport=ideal"), lossy(TCP));
    assert!(ideal.messages.dropped > 5 && tcp.messages.dropped == 0);
    // A time-out is the round trip and 200 ms. The block's one packet takes a twentieth of a round trip more.
    assert_near(tcp.first_byte_ms.p99, 120.0 + 320.0 + 6.0, 2.0);
}

#[test]
fn a_tcp_table_under_the_ideal_transport_is_warned_of() {
    let warnings = |transport| {
        let scenario = scenario(DOWNLOADS, &[transport, "network.tcp.initial_window=4"]);
        scenario.warnings().iter().filter(|warning| warning.contains("`network.tcp` has no effect")).count()
    };
    assert_eq!((warnings("network.transport=ideal"), warnings(TCP)), (1, 0));
}

#[test]
fn a_set_up_that_outlasts_the_time_out_is_warned_of() {
    let warnings = |transport| scenario(DOWNLOADS, &[transport, "origin.rtt=1.2 s"]).warnings().join("");
    assert!(warnings(TCP).contains("exceed `fetch.timeout` with a connection's set-up"));
    assert!(!warnings("network.transport=ideal").contains("fetch.timeout"));
}

#[test]
fn a_sites_link_takes_the_processor_sharing_mean() {
    // M/G/1-PS: E[T] = E[S] / (1 − ρ), whatever the sizes. The mean of S is about 1 s.
    let base = [
        "sites.office.downlink=8 Mbit/s",
        "peers.home.site=office",
        "peers.home.count=50",
        "origin.uplink=unlimited",
        "catalog.titles=500",
        "catalog.size={ uniform = ['0.1 MB', '1.9 MB'] }",
        "demand.popularity.zipf=0",
        "duration=20 h",
        "interval=1 h",
    ];
    for rate in [0.3, 0.6] {
        let results = run(DOWNLOADS, &[&base[..], &[&format!("demand.rate={rate}/s")]].concat());
        let service = results.titles().iter().map(|title| title.size_bytes as f64).sum::<f64>() / 500.0 / 1e6;
        let expected = 1e3 * service / (1.0 - rate * service);
        let measured = results.summary().last_byte_ms.mean.unwrap() - 120.0;
        println!("{rate}/s: {measured:.0} ms against {expected:.0} ms");
        assert_near(measured, expected, 0.04 * expected);
    }
}

#[test]
fn an_origin_sends_no_more_than_a_starved_sites_link_takes() {
    // Forty viewers want 80 Mbit/s of 8, and give up every block that is late.
    let starved = [
        "sites.office.downlink=8 Mbit/s",
        "peers.home.site=office",
        "peers.home.count=40",
        "discovery.kind=none",
        "player.late=skip",
        "demand.idle=1 s",
        "warmup=0 s",
        "duration=200 s",
    ];
    for transport in ["network.transport=ideal", TCP] {
        let summary = summary(HUNDRED, &[&starved[..], &[transport]].concat());
        assert_near(summary.bytes.origin_sent.get().unwrap() as f64, 2e8, 1.2e7);
        assert!(summary.completeness < Some(0.2), "{summary:?}");
    }
}

fn on(clock: Clock, changes: &[&str]) -> Summary {
    let scenario = scenario(HUNDRED, &[OFFICES, changes].concat());
    Run::start(&scenario, clock).unwrap().complete().unwrap().summary().clone()
}

#[test]
fn sites_and_tcp_give_the_same_bytes_on_any_threads() {
    for changes in [&["network.jitter=20 ms"][..], &[TCP, "network.loss=0.01", "fetch.select=windows"]] {
        let [one, three] =
            [1, 3].map(|count| on(Clock::Virtual(Threads::Exactly(count.try_into().unwrap())), changes));
        assert!(one.blocks.peers > 0 && one.bytes.wasted > 0);
        assert_eq!(one, three);
    }
}

#[test]
fn the_books_of_sites_and_tcp_balance_on_the_real_clock() {
    let summary = on(Clock::Real(500.0, Threads::ONE), &[TCP]);
    assert!(summary.complete && summary.blocks.origin > 0);
}

#[test]
fn the_events_at_an_overloaded_origin_grow_no_faster_than_its_viewers() {
    let events = |viewers: u32, transport: &str| {
        let count = format!("peers.home.count={viewers}");
        let changes =
            [count.as_str(), transport, "discovery.kind=none", "origin.uplink=50 Mbit/s", "duration=2 min"];
        run(HUNDRED, &[&changes[..], &["warmup=0 s", "fetch.parallel=2"]].concat()).cost().events
    };
    for transport in ["network.transport=ideal", TCP] {
        let (few, many) = (events(200, transport), events(800, transport));
        assert!(many < 5 * few, "{few} and {many}");
    }
}
