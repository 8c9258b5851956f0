//! The bill of whole runs, against sums that can be done by hand.

use crate::harness::{Scratch, assert_near, summary};

/// Ten viewers with no peers and no cache each take a title of 15 MB every minute: 20 Mbit/s in all.
pub const STEADY: &str = r#"duration = "30.5 min"
warmup = "30 s"
catalog = { titles = 3, length = "30 s", bitrate = "4 Mbit/s", block = "10 s" }
demand.slot = "1 min"
discovery.kind = "none"
origin.latency = "10 ms"
peers.home = { count = 10, cache = "0 B" }
"#;

fn total(changes: &[&str]) -> f64 {
    summary(STEADY, changes).bill.unwrap().total.unwrap()
}

#[test]
fn a_month_costs_the_measured_traffic_so_many_times() {
    // Half an hour is 4.5 GB, and 30 days are 1,440 half hours.
    assert_near(total(&["origin.price.per_gb=0.02", "bill.runs_a_month=30"]), 2.7, 1e-9);
    assert_near(total(&["origin.price.per_gb=0.02"]), 129.6, 1e-9);
    let tiers = "origin.price.per_gb=[{ up_to = '1 TB', price = 0.1 }, { price = 0.01 }]";
    assert_near(total(&[tiers]), 100.0 + 54.8, 1e-9);
    assert!(summary(STEADY, &[]).bill.is_none());
}

#[test]
fn the_95th_percentile_is_of_five_minutes_whatever_the_timelines_interval() {
    for interval in ["interval=1 s", "interval=7 min", "interval=1 h"] {
        assert_near(total(&["origin.price.per_mbps=0.5", interval]), 10.0, 1e-9);
    }
}

#[test]
fn a_burst_is_billed_only_if_it_fills_more_than_36_hours_of_the_month() {
    // Half of the viewers are there for the second sample alone, which doubles it to 20 Mbit/s.
    let burst = [
        "origin.price.per_mbps=1",
        "peers.home.count=5",
        "peers.guests={ count = 5, cache = '0 B', starts = 'offline' }",
        "events=[{ at = '5.5 min', action = 'join', group = 'guests', for = '5 min' }]",
    ];
    let billed = |runs| total(&[&burst[..], &[runs]].concat());
    assert_near(billed("bill.runs_a_month=433"), 20.0, 1e-9);
    assert_near(billed("bill.runs_a_month=432"), 10.0, 1e-9);
    assert_near(billed("bill.runs_a_month=72"), 0.0, 1e-9);
}

#[test]
fn a_price_changes_nothing_but_the_bill() {
    let mut priced = summary(crate::harness::SMALL, &["origin.price.per_mbps=1"]);
    assert!(priced.bill.take().is_some());
    assert_eq!(priced, summary(crate::harness::SMALL, &[]));
}

#[test]
fn compare_and_plan_take_the_bill_as_a_cost() {
    let scratch = Scratch::new();
    let price = "--set=origin.price.per_gb=0.02";
    let caches = "--vary=peers.home.cache=0 blocks,100 blocks";
    let found = scratch.swarmlab(&["compare", "small.toml", price, caches, "--seeds=2", "--json"]).json();
    assert_eq!(found["sweeps"][0]["best"]["bill.total"]["cell"], 1);
    let dearest = found["cells"][0]["metrics"]["bill.origin"]["mean"].as_f64().unwrap();
    let half = format!("--such-that=bill.total <= {}", dearest / 2.0);
    let least = [
        "plan",
        "small.toml",
        "--least=peers.home.cache",
        "--between",
        "1 blocks",
        "64 blocks",
        &half,
        "--precision=50%",
        "--seeds=2",
    ];
    scratch.swarmlab(&least).expect(2, &["there is no metric `bill.total`", "origin.price.per_gb"]);
    let planned = scratch.swarmlab(&[&least[..], &[price]].concat()).expect(0, &[]).stdout;
    assert!(planned.contains("The least peers.home.cache with bill.total <="), "{planned}");
}

#[test]
fn a_month_that_makes_no_sense_is_warned_of() {
    let warnings = |changes: &[&str]| crate::harness::scenario(STEADY, changes).warnings().join("\n");
    assert!(warnings(&["bill.currency=EUR"]).contains("no server has a `price`"));
    assert!(warnings(&["origin.price.per_gb=1", "bill.runs_a_month=2000"]).contains("more than a month"));
    assert!(warnings(&["origin.price.per_mbps=1", "bill.runs_a_month=30"]).contains("bills nothing"));
    assert_eq!(warnings(&["origin.price.per_gb=1", "bill.runs_a_month=30"]), "");
}
