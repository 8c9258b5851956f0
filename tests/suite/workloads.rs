//! Demand, churn and live channels do what their keys say, whatever events come between.

use crate::harness::{HUNDRED, SMALL, assert_near, run, summary};
use crate::invariants::SELECTIONS;

const BROWSER_LIVE: &str = include_str!("../../scenarios/browser-live.toml");

#[test]
fn a_channel_can_be_part_way_through_a_title() {
    let startup = |past| {
        summary(BROWSER_LIVE, &["peers.home.count=40", "duration=6 min", past]).startup_ms.max.unwrap()
    };
    assert!(startup("catalog.live.past=10 min") < 2_000.0 && startup("catalog.live.past=0 s") > 30_000.0);

    // Titles are 1 min long, so the third begins at 30 s, and is the most popular from then on.
    let changes = ["catalog.live.past=90 s", "demand={ rate = '5/s', popularity.open = 1 }", "duration=50 s"];
    let results = run(SMALL, &changes);
    let views = |title: &str| results.titles().iter().find(|row| row.title == title).unwrap().views as f64;
    assert_eq!(views("0"), 0.0);
    assert_near(views("2") / (views("1") + views("2")), 0.4, 0.1);
}

#[test]
fn partners_that_all_begin_at_once_share_as_well_as_those_that_trickle_in() {
    let live = [
        "catalog.live={}",
        "catalog.length=2 h",
        "fetch.select=partners",
        "demand.idle=0 s",
        "duration=10 min",
    ];
    let trickle = ["peers.home.starts=offline", "events=[{ at = '0 s', action = 'join', within = '1 min' }]"];
    let together = summary(HUNDRED, &live).offload.unwrap();
    assert!(together > 0.8, "{together}");
    assert_near(summary(HUNDRED, &[&live[..], &trickle].concat()).offload, together, 0.08);
}

#[test]
fn views_go_on_through_an_event_that_sets_the_demand() {
    let rests = [
        "demand.idle={ uniform = ['8 min', '12 min'] }",
        "catalog.length=12 s",
        "duration=4 h",
        "interval=5 min",
    ];
    let views_after = |setting: &str| {
        let event = format!("events=[{{ at = '3 h', action = 'set', {setting} }}]");
        let results = run(HUNDRED, &[&rests[..], &[&event]].concat());
        [36, 37].map(|row| results.timeline()[row].views)
    };
    // A hundred viewers begin about 49 views in 5 min.
    for setting in ["popularity.zipf = 2", "idle = { uniform = ['7 min', '13 min'] }"] {
        assert!(views_after(setting).iter().all(|views| (30..70).contains(views)), "{setting}");
    }
}

#[test]
fn a_flash_crowd_obeys_watch_and_finish() {
    let crowd = ["demand.idle=1 d", "demand.watch=0.1", "events=[{ at = '1 min', action = 'flash-crowd' }]"];
    // A hundred views of a tenth of 150 MB.
    assert_eq!(summary(HUNDRED, &crowd).bytes.played, 1_500_000_000);
    assert_eq!(summary(HUNDRED, &[&crowd[..], &["demand.finish=1"]].concat()).bytes.played, 15_000_000_000);
}

#[test]
fn newcomers_take_any_free_place_and_a_full_house_is_warned_of() {
    let arrivals = "peers.home.churn={ arrivals = { rate = '0.1/s', leave = 0.1 } }";
    let base = [
        arrivals,
        "catalog.length=1 min",
        "catalog.block=30 s",
        "demand.idle=0 s",
        "duration=4 h",
        "warmup=1 h",
    ];
    let busy = |places| {
        let results = run(HUNDRED, &[&base[..], &[places]].concat());
        (
            results.summary().views,
            results.summary().newcomers_turned_away.get().unwrap(),
            results.warnings().len(),
        )
    };
    let (views, turned_away, warnings) = busy("peers.home.count=100");
    assert_eq!((turned_away, warnings), (0, 0));
    // 1,080 newcomers watch ten titles each.
    assert_near(views as f64, 10_800.0, 1_100.0);
    // Erlang's B formula: 63 erlangs on 30 places lose 54%.
    let (views, turned_away, warnings) = busy("peers.home.count=30");
    assert_near(turned_away as f64 / (turned_away + views / 10) as f64, 0.54, 0.08);
    assert_eq!(warnings, 1);
}

#[test]
fn a_player_fetches_past_the_end_of_its_view_unless_it_is_said_to_know() {
    for select in SELECTIONS.map(|name| format!("fetch.select={name}")) {
        let unplayed = |knows| summary(SMALL, &["demand.watch=0.2", &select, knows]).bytes.unplayed;
        assert!(unplayed("player.knows_end=false") > 0, "{select}");
        assert_eq!(unplayed("player.knows_end=true"), 0, "{select}");
    }
}

#[test]
fn a_crash_of_a_second_does_not_begin_every_rest_anew() {
    let rests = [
        "demand.idle={ uniform = ['8 min', '12 min'] }",
        "catalog.length=12 s",
        "warmup=70 min",
        "duration=78 min",
    ];
    let blip = "events=[{ at = '70 min', action = 'crash', for = '1 s' }]";
    let steady = summary(HUNDRED, &rests).views;
    assert!(steady > 40 && summary(HUNDRED, &[&rests[..], &[blip]].concat()).views.abs_diff(steady) <= 3);
}

#[test]
fn a_warm_up_until_caches_are_full_ends_at_its_limit_if_they_never_are() {
    let warmup_s = |cache: &str| {
        let changes =
            ["warmup={ caches_full = 0.5, at_most = '307 s' }", "duration=6 min", "interval=10 s", cache];
        run(SMALL, &changes).summary().warmup_s
    };
    assert_eq!(warmup_s("peers.home.cache=1000 blocks"), 307.0);
    assert!(warmup_s("peers.home.cache=2 blocks") < 300.0);
}
