//! The built-in `town-hall`, cut down to one branch, two shops and a few others.

use swarmlab::Summary;

use crate::systems::built_in;

const OFFICES: [&str; 3] = ["branch", "shop-1", "shop-2"];

fn town_hall(changes: &[&str]) -> Summary {
    let small = [
        "duration=4 min",
        "peers.headquarters.count=1",
        "peers.regional.count=4",
        "peers.home.count=3",
        "sites.branch.count=1",
        "peers.branch.count=50",
        "sites.shop.count=2",
        "peers.shop.count=32",
    ];
    swarmlab::run(&built_in("town-hall", &[&small, changes].concat())).unwrap().summary().clone()
}

#[test]
fn without_peers_the_offices_stall_and_with_local_peers_they_play() {
    let with = town_hall(&[]);
    let without = town_hall(&["discovery.kind=none"]);
    for office in OFFICES {
        let [with, without] = [&with.sites[office], &without.sites[office]];
        assert!(with.figures.stall_ratio < Some(0.01) && with.figures.offload > Some(0.7), "{with:?}");
        assert!(without.figures.stall_ratio > Some(0.25) && without.saturation > Some(0.5), "{without:?}");
    }
    assert!(without.trouble[0].ends_with("the shared link of a site was saturated"), "{:?}", without.trouble);
    for summary in [with, without] {
        assert_eq!(
            (summary.groups["home"].offload, summary.groups["home"].stall_ratio),
            (Some(0.0), Some(0.0))
        );
    }
}

#[test]
fn offices_recover_once_a_rush_or_an_outage_has_stalled_all_their_viewers() {
    let outage = "events=[{ at = '0 s', action = 'join', within = '30 s' }, \
                  { at = '1 min', action = 'partition', site = 'branch', for = '40 s' }]";
    for change in ["events.0.within=1 ms", outage] {
        let late = town_hall(&[change, "warmup=3 min"]);
        for office in OFFICES {
            assert!(
                late.sites[office].figures.stall_ratio < Some(0.01),
                "{change}: {:?}",
                late.sites[office]
            );
        }
    }
}
