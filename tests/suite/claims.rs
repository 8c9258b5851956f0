//! Experiment files, their claims, and `swarmlab reproduce`.

use serde_json::{Value, json};

use crate::compare::{VIEWS, compare};
use crate::harness::{SMALL, Scratch};

fn with_claims() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("paper.toml", include_str!("claims.toml"));
    scratch
}

fn claims(found: &Value) -> &[Value] {
    found["claims"].as_array().unwrap()
}

#[test]
fn each_kind_of_condition_gives_the_verdict_that_the_scenario_implies() {
    let scratch = with_claims();
    // 6 and 4 cells, of which two are the same scenario.
    let ran = scratch
        .swarmlab(&["reproduce", "paper.toml", "--full", "--json", "--out", "out"])
        .expect(0, &["36 runs"]);
    let found = ran.json();
    assert_eq!(claims(&found).len(), 11);
    for claim in claims(&found) {
        assert_eq!(
            claim["verdict"],
            claim["claim"].as_str().unwrap().split(':').next().unwrap(),
            "{claim:#}"
        );
        assert_eq!(claim["system"], "paper");
    }
    let measured = claims(&found)[4]["measured"].as_str().unwrap();
    assert!(measured.contains("gives 20 peers, and swarm = together gives 30 peers"), "{measured}");
    assert!(!ran.stderr.contains("quick") && found["shortcuts"] == json!({ "paper": [] }));
    let rows = scratch.read("out/paper/results.csv");
    assert!(rows.starts_with("sweep,peers.home.cache,swarm,discovery.kind,peers.home.count,seed,"), "{rows}");
    assert_eq!(rows.lines().count(), 41);

    let table = compare(&scratch, "paper.toml --out out/paper").expect(0, &["36 saved"]).stdout;
    for phrase in [
        "Sweep size",
        "paper: by a tenth or more",
        "Of 10 claims, 6 hold, 3 fail and 1 is unclear.",
        "Follow-ups",
    ] {
        assert!(table.contains(phrase), "`{phrase}` is not in:\n{table}");
    }
}

#[test]
fn without_full_the_quick_table_is_applied_and_announced() {
    let scratch = with_claims();
    let changes =
        "2 seeds; duration = 5 min; swarm at together, alone; peers.home.count at 10, 30, 20 in `size`";
    let ran = scratch
        .swarmlab(&["reproduce", "paper.toml", "--out", "out"])
        .expect(0, &[changes, "--full", "16 runs"]);
    assert!(ran.stdout.contains(changes));
    let found =
        compare(&scratch, "paper.toml --quick --json --out out/paper").expect(0, &["16 saved"]).json();
    assert_eq!(found["cells"][0]["labels"]["swarm"], "together");
    assert_eq!(found["cells"][0]["metrics"]["measured_s"]["mean"], 300.0);
}

#[test]
fn one_seed_leaves_every_claim_unclear() {
    let found = compare(&with_claims(), "paper.toml --seeds 1 --json").expect(0, &[]).json();
    assert!(claims(&found).iter().all(|claim| claim["verdict"] == "unclear"));
    assert!(claims(&found)[0]["measured"].as_str().unwrap().ends_with("from one seed"));
}

#[test]
fn paths_are_relative_to_the_file_and_only_braces_replace_a_whole_table() {
    let scratch = Scratch::new();
    scratch.write(
        "deep/base.toml",
        SMALL.replace("count = 30", "count = 30\nwatches = false\n[peers.other]\ncount = 2"),
    );
    scratch.write("deep/views.csv", VIEWS);
    let file = "scenario = 'base.toml'\nseeds = 1\nset.'demand.trace' = 'views.csv'\nvary.home = [\
                { label = 'kept', peers.home.count = 5 }, { label = 'new', peers.home = { count = 5 } }]";
    scratch.write("deep/e.toml", file);
    let found = compare(&scratch, "deep/e.toml --json").expect(0, &[]).json();
    let views = |cell: usize| found["cells"][cell]["metrics"]["groups.home.views"]["mean"].as_f64();
    assert_eq!([views(0), views(1)], [Some(0.0), Some(3.0)]);
}

#[test]
fn the_examples_in_the_manual_make_a_valid_experiment() {
    let blocks = include_str!("../../docs/experiments.md").split("```toml\n").skip(1);
    // A ranking is a file of its own.
    let blocks = blocks.map(|block| block.split("```").next().unwrap());
    let blocks: Vec<&str> = blocks.filter(|block| !block.contains("[rank]")).collect();
    let scratch = Scratch::new();
    scratch.write(
        "e.toml",
        blocks
            .concat()
            .replace("conditions = [\n", "[[claims]]\nclaim = ''\nsource = 'ours'\nconditions = [\n"),
    );
    for quick in ["", "--quick"] {
        compare(&scratch, &format!("e.toml --out out --print-commands {quick}")).expect(0, &[]);
    }
}

#[test]
fn a_fault_in_a_file_is_given_its_line_and_a_remedy() {
    let in_condition = [
        ("metric = 'ofload', above = 0", "did you mean `offload`"),
        ("metric = 'ranks.1-5.ofload', above = 0", "did you mean `offload`"),
        ("metric = 'offload', abov = 0", "did you mean `above`"),
        ("metric = 'offload'", "exactly one test"),
        ("metric = 'offload', above = 0, below = 1", "exactly one test"),
        ("metric = 'offload', above = 'lru'", "give a number, or a table"),
        ("metric = 'offload', above.cache.polcy = 'lru'", "did you mean `cache.policy`"),
        ("metric = 'offload', above.cache.policy = 'arc'", "use one of `lru`, `lfu`"),
        ("metric = 'offload', above.sweep = 'mian'", "there is no sweep"),
        ("metric = 'offload', above = {}", "compares nothing"),
        ("metric = 'offload', above = 0, where.cache.policy = []", "no such configuration"),
        ("metric = 'offload', above = 0, by = '5 points'", "\"5%\""),
        ("metric = 'offload', above = 0, by = [2, 1]", "lower one first"),
        ("metric = 'offload', above = 0, within = 1", "only with `near`"),
        ("metric = 'offload', near = 0", "needs a `within`"),
        ("metric = 'offload', between = [1, 0]", "lower one first"),
        ("metric = 'offload', between = [0, inf]", "two numbers"),
        ("metric = 'offload', rises = 'size'", "has no axis `size`"),
        ("metric = 'offload', rises = 'cache.policy', where.cache.policy = 'lru'", "compares nothing"),
    ];
    let at_top = [
        ("seed = 3", "did you mean `seeds`"),
        ("seeds = 0", "at least 1"),
        ("seeds = ", "TOML"),
        ("metrics = ['stals']", "did you mean `stalls`"),
        ("set.peers.home.uplnk = '1 Mbit/s'", "did you mean `uplink`"),
        ("vary.duration = ['1 h', 7]", "unit"),
        ("vary.duration = '1 h'", "needs a list"),
        ("vary.duration = []", "at least one"),
        ("vary.load = [{ label = 'a' }, { duration = '1 h' }]", "no `label`"),
        ("vary.views = [{ label = 'a' }]", "another name"),
        ("sweeps.other.scenario = 'gone.toml'", "neither a file nor"),
        ("sweeps.main.seeds = 1", "another name"),
        ("quick.vary.duration = ['1 h']", "not varied"),
        ("quick.sweeps.gone.seeds = 1", "there is no sweep"),
        ("claims = [{ claim = 'a', conditions = [] }]", "at least one"),
    ];
    let conditions = in_condition
        .map(|(it, phrase)| (format!("claims = [{{ claim = 'a', conditions = [{{ {it} }}] }}]"), phrase));
    let scratch = Scratch::new();
    for (line, phrase) in conditions.into_iter().chain(at_top.map(|(line, phrase)| (line.to_owned(), phrase)))
    {
        scratch.write(
            "e.toml",
            format!("scenario = 'small.toml'\nvary.cache.policy = ['lru', 'lfu']\n{line}\n"),
        );
        compare(&scratch, "e.toml --quick").expect(2, &["e.toml:3:", phrase]);
    }
}

#[test]
fn reproduce_refuses_what_has_no_claims() {
    let scratch = Scratch::new();
    scratch.swarmlab(&["reproduce", "nothing"]).expect(2, &["neither a published system nor a file"]);
    scratch.swarmlab(&["reproduce", "small.toml"]).expect(2, &["has no claims"]);
}
