//! What is too large is refused by its key, and a run's memory is known beforehand.

use crate::harness::{SMALL, Scratch, run};

fn arguments<'a>(command: &[&'a str], changes: &[&'a str]) -> Vec<&'a str> {
    command.iter().copied().chain(changes.iter().flat_map(|&change| ["--set", change])).collect()
}

#[test]
fn past_a_limit_the_key_is_named() {
    let scratch = Scratch::new();
    scratch.write("burst.csv", format!("time,peer,title\n{}", "0,a,x\n".repeat(1_001)));
    let instant = "catalog={ titles = 1, size = '1 B', block = '1 B', bitrate = '1 Tbit/s' }";
    for (changes, phrase) in [
        (&["peers.home.count=5000001"][..], "at most 5000000"),
        (&["catalog.titles=20000001"], "at most 20000000"),
        (&["catalog.block=1 B", "catalog.length=1 h"], "at most 1000000 blocks"),
        (&["catalog.live.past=100 d"], "keep it to 20000"),
        (&["interval=1 ms"], "at least 6 ms"),
        (&["demand.slot=1 ms"], "at least 10 ms"),
        (&["demand.slot=10 ms"], "6000 views at once"),
        (&["demand.rate=2e6/s"], "at most 1000000/s"),
        (&[instant, "demand.idle=0 s"], "more than 1000000 views"),
        (&["duration=1 min", "peers.home.count=1", "demand.trace=burst.csv"], "1001 views at once"),
        (&["peers.home.count=1000000", "overlay.degree=500"], "too many links"),
    ] {
        let option = format!("--set {}", changes.last().unwrap());
        scratch.swarmlab(&arguments(&["run", "small.toml"], changes)).expect(2, &[phrase, &option]);
    }
}

#[test]
fn deep_nesting_is_refused_wherever_toml_is_read() {
    let scratch = Scratch::new();
    let deep = format!("{}1{}", format!("{{ {}b = ", "a.".repeat(70)).repeat(70), " }".repeat(70));
    scratch.write("deep.toml", format!("x = {deep}"));
    for command in [
        &["check", "deep.toml"][..],
        &["compare", "deep.toml"],
        &["check", "small.toml", "--set", &format!("x={deep}")],
    ] {
        scratch.swarmlab(command).expect(2, &["nested more than 32 deep"]);
    }
}

#[test]
fn settings_far_larger_than_the_swarm_are_harmless() {
    for change in [
        "discovery={ kind = 'dht', dht = { bucket = HUGE, parallel = HUGE, replicas = HUGE, range = HUGE } }",
        "discovery={ kind = 'gossip', gossip = { fanout = HUGE, providers = HUGE } }",
        "discovery.tracker={ providers = HUGE, forget_after = HUGE }",
        "fetch.parallel=HUGE",
    ] {
        let results = run(SMALL, &["duration=3 min", &change.replace("HUGE", "1000000000")]);
        assert!(results.summary().blocks.peers > 0, "{change}");
    }
}

#[test]
fn a_run_of_a_century_has_a_short_timeline() {
    let results = run(SMALL, &["duration=36500 d", "demand.idle=9000 d", "discovery.kind=none"]);
    assert!((100..=250).contains(&results.timeline().len()));
}

#[test]
fn the_estimate_of_memory_is_within_a_factor_of_two() {
    let scratch = Scratch::new();
    let idle = ["duration=1 s", "interval=1 s", "demand.rate=0/s", "discovery.kind=none"];
    for changes in [
        &["peers.home.count=30000"][..],
        &["catalog.titles=400000"],
        &["catalog.titles=100", "peers.home={ count = 1500, cache = '1000 blocks', prefill = true }"],
    ] {
        let changes = [&idle, changes].concat();
        let checked = scratch.swarmlab(&arguments(&["check", "small.toml", "--json"], &changes)).json();
        scratch.swarmlab(&arguments(&["run", "small.toml", "--out=out", "--force"], &changes)).expect(0, &[]);
        let cost: serde_json::Value = serde_json::from_str(&scratch.read("out/cost.json")).unwrap();
        let ratio = checked["memory_bytes"].as_f64().unwrap() / cost["peak_memory_bytes"].as_f64().unwrap();
        assert!((0.5..2.0).contains(&ratio), "{changes:?}: {ratio}");
    }
}

#[test]
fn a_run_that_fits_no_machine_is_warned_of_before_it_starts() {
    let changes =
        ["catalog.titles=1000000", "peers.home={ count = 5000000, cache = '99 TB', prefill = true }"];
    let phrases = ["warning: the run needs about", "cached blocks"];
    let scratch = Scratch::new();
    scratch.swarmlab(&arguments(&["check", "small.toml"], &changes)).expect(0, &phrases);
    // A folder that cannot be made stops the run between the warning and its start.
    scratch
        .swarmlab(&arguments(&["run", "small.toml", "--out=small.toml/out"], &changes))
        .expect(2, &phrases);
}

#[test]
fn a_sweep_whose_runs_do_not_fit_side_by_side_is_warned_of() {
    // Each run takes some hundreds of MB.
    let sweep = ["compare", "small.toml", "--seeds=5000", "--jobs=5000", "--out=small.toml/out"];
    Scratch::new()
        .swarmlab(&arguments(&sweep, &["peers.home.count=50000"]))
        .expect(2, &["warning: a run needs about", "give `--jobs"]);
}
