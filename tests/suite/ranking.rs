//! An experiment's `[rank]` table, and the built-in experiments.

use serde_json::{Value, json};

use crate::compare::{VIEWS, compare};
use crate::harness::{SMALL, Scratch, assert_near, run};

/// Three contests, in which more cache is better.
pub const RANKED: &str = r#"scenario = "small.toml"
seeds = 3

[rank]
peers.home.cache = ["10 blocks", "0 blocks", "60 blocks"]

[sweeps.few]
vary.churn = [{ label = "none" }, { label = "<b>", peers.home.churn = { online = "4 min", offline = "1 min" } }]

[sweeps.thin]
set = { seed = 11, origin.uplink = "20 Mbit/s" }
"#;

fn with_ranked() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("ranked.toml", RANKED);
    scratch
}

fn contests(found: &Value) -> Vec<&str> {
    let contests = found["ranking"]["contests"].as_array().unwrap();
    contests.iter().map(|contest| contest["sweep"].as_str().unwrap()).collect()
}

#[test]
fn the_figure_is_the_geometric_mean_of_the_single_runs_paired_by_seed() {
    let churn = "peers.home.churn={ online = '4 min', offline = '1 min' }";
    let log_ratio = |change: &str, seed: u64| {
        let load =
            |cache| 1.0 - run(SMALL, &[change, cache, &format!("seed={seed}")]).summary().offload.unwrap();
        (load("peers.home.cache=60 blocks") / load("peers.home.cache=10 blocks")).ln()
    };
    let all = [("peers.home.churn=none", 1), (churn, 1), ("origin.uplink=20 Mbit/s", 11)];
    let rounds =
        [0, 1, 2].map(|round| all.map(|(it, seed)| log_ratio(it, seed + round)).iter().sum::<f64>() / 3.0);
    let mean = rounds.iter().sum::<f64>() / 3.0;
    // t(0.975, 2) = 4.30265.
    let half = 4.30265 * (rounds.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / 2.0 / 3.0).sqrt();

    let found = compare(&with_ranked(), "ranked.toml --json").expect(0, &[]).json();
    assert_eq!(contests(&found), ["few", "few", "thin"]);
    let [best, first, last] = &found["ranking"]["leagues"][0]["standings"].as_array().unwrap()[..] else {
        panic!("there are three values")
    };
    for (bound, expected) in [("mean", mean), ("low", mean - half), ("high", mean + half)] {
        assert_near(best["overall"][bound].as_f64(), expected.exp(), 1e-6);
    }
    assert_eq!((&first["label"], &first["rank"]), (&json!("10 blocks"), &json!(2)));
    assert_eq!((&best["clearly_worse"], &last["clearly_worse"]), (&json!([]), &json!([0, 1, 2])));
}

#[test]
fn pushed_bytes_and_missed_blocks_count_as_load_on_the_origin() {
    let metrics = |options: &str| {
        let found = compare(&Scratch::new(), &format!("small.toml --seeds 1 --json {options}")).json();
        move |name: &str| found["cells"][0]["metrics"][name]["mean"].as_f64().unwrap()
    };
    let of = metrics("--set cache.policy=availability --set discovery.kind=directory");
    assert!(of("bytes.pushed") > 0.0);
    let viewed = of("bytes.own") + of("bytes.peers") + of("bytes.origin");
    assert_near(of("origin_load"), (of("bytes.origin") + of("bytes.pushed")) / viewed, 1e-12);
    let of = metrics(
        "--set origin= --set peers.home.prefill=true --set 'peers.home.cache=10 blocks' --set player.late=skip",
    );
    assert!(of("blocks.missed") > 0.0);
    assert_near(of("origin_load"), of("blocks.missed") / of("blocks.wanted"), 1e-12);
}

#[test]
fn the_table_and_the_page_show_the_ranking_and_labels_stay_text() {
    let scratch = with_ranked();
    let printed = compare(&scratch, "ranked.toml --out out").expect(0, &[]).stdout;
    let title = "Ranking of peers.home.cache over 3 contests";
    let rows: Vec<&str> = printed.lines().skip_while(|line| *line != title).skip(5).take(3).collect();
    assert!(rows[0].contains("60 blocks") && rows[0].ends_with("none"), "{printed}");
    assert!(rows[2].contains(" 0 blocks") && rows[2].ends_with("3 contests"), "{printed}");
    let page = scratch.read("out/report.html");
    assert!(page.contains(title) && page.contains("few / &lt;b&gt;") && !page.contains("few / <b>"));
}

#[test]
fn a_scenario_with_a_trace_joins_the_ranking_and_can_run_alone() {
    let scratch = with_ranked();
    scratch.write("site/views.csv", VIEWS);
    scratch
        .write("site/mine.toml", SMALL.replace("idle = { exponential = \"30 s\" }", "trace = 'views.csv'"));
    let options = "ranked.toml --add site/mine.toml --json --seeds 2 --vary 'peers.home.cache=0 B,1 GB'";
    let found = compare(&scratch, options).expect(0, &[]).json();
    assert_eq!(contests(&found), ["few", "few", "thin", "mine"]);
    let alone = compare(&scratch, &format!("{options} --only mine")).expect(0, &[]).json();
    assert_eq!(contests(&alone), ["mine"]);
    // With a cache, one of the three views comes from a peer.
    assert_near(alone["ranking"]["leagues"][0]["standings"][0]["overall"]["mean"].as_f64(), 2.0 / 3.0, 1e-9);
}

#[test]
fn a_ranking_that_cannot_be_made_is_refused_with_its_line() {
    let scratch = with_ranked();
    for (text, phrases) in [
        (RANKED.replace("[rank]", "[rank]\ncache.policy = ['lru']"), ["bad.toml:6", "only one axis"]),
        (format!("{RANKED}vary.peers.home.cache = ['1 GB']"), ["bad.toml:12", "varies it already"]),
        (format!("{RANKED}[quick.sweeps.few]\nvary.peers.home.cache = ['1 GB']"), ["bad.toml:13", "[quick]"]),
    ] {
        scratch.write("bad.toml", text);
        compare(&scratch, "bad.toml --quick").expect(2, &phrases);
    }
    compare(&scratch, "small.toml --add small.toml").expect(2, &["ranks nothing"]);
    compare(&scratch, "ranked.toml --add few.toml").expect(2, &["rename the file"]);
    compare(&scratch, "ranked.toml --add absent.toml").expect(2, &["--add absent.toml", "neither a file"]);
    compare(&scratch, "ranked.toml --only thinn").expect(2, &["did you mean `thin`"]);
}

#[test]
fn a_listed_experiment_runs_by_its_name() {
    let scratch = Scratch::new();
    assert!(scratch.swarmlab(&["list"]).stdout.contains("\n  control-traffic "));
    let found = compare(&scratch, "control-traffic --vary peers.home.count=20 --seeds 1 --json");
    assert_eq!(found.expect(0, &[]).json()["cells"].as_array().unwrap().len(), 4);
    compare(&scratch, "control-trafic").expect(2, &["did you mean `control-traffic`"]);
}
