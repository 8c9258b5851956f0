//! What a verdict depends on, how much evidence it has, and a paper's figures.

use serde_json::{Value, json};

use crate::compare::compare;
use crate::harness::{Ran, Scratch};

const PAPER: &str = include_str!("choices.toml");

fn reproduce(scratch: &Scratch, text: &str, options: &[&str]) -> Ran {
    scratch.write("paper.toml", text);
    scratch.swarmlab(&[&["reproduce", "paper.toml", "--out", "out"], options].concat())
}

fn of_each_claim(found: &Value, field: &str) -> Value {
    found["claims"].as_array().unwrap().iter().map(|claim| claim[field].clone()).collect()
}

#[test]
fn a_claim_fails_only_if_it_fails_under_every_alternative() {
    let scratch = Scratch::new();
    // 2 cells, the larger under both other discoveries, and both at another length: 6 cells of 3 seeds.
    let found = reproduce(&scratch, PAPER, &["--full", "--json"]).expect(0, &["18 runs"]).json();
    assert_eq!(of_each_claim(&found, "verdict"), json!(["holds", "unclear", "fails", "holds"]));
    assert_eq!(of_each_claim(&found, "depends_on"), json!([["search"], ["search"], [], []]));
    assert_eq!(of_each_claim(&found, "source"), json!(["paper", "paper", "paper", "ours"]));
    let text = reproduce(&scratch, PAPER, &["--full"]).expect(0, &["18 saved"]).stdout;
    for phrase in [
        "holds if peers have a tracker; fails if peers have no discovery",
        "holds if peers have no discovery; fails if peers have a tracker",
        "paper: they do (§1)",
        "Of 3 claims, 1 holds, 1 fails and 1 is unclear; our modelling choices decide 2",
    ] {
        assert!(text.contains(phrase), "`{phrase}` is not in:\n{text}");
    }
    let rows = scratch.read("out/paper/results.csv");
    assert!(rows.starts_with("alternative,peers.home.count,seed,"), "{rows}");
    assert_eq!(rows.matches("\npeers have a DHT,20,").count(), 3);
    let tables = scratch.read("out/paper/claims.md");
    assert!(tables.contains(r"| Whether peers \<b>look\</b> for each other \| at all |"), "{tables}");
    assert!(scratch.read("out/report.html").contains("&lt;b&gt;look"));

    let short = reproduce(&scratch, PAPER, &["--json"]).expect(0, &[]).json();
    assert_eq!(short["claims"][3]["depends_on"], json!(["length"]));
}

#[test]
fn a_figure_has_a_line_for_each_metric_or_cell_and_the_papers_numbers() {
    let scratch = Scratch::new();
    reproduce(&scratch, PAPER, &["--full"]).expect(0, &[]);
    let page = scratch.read("out/report.html").replace("&quot;", "\"");
    let chart = |title: &str| -> Value {
        let start = page.find(&format!("{{\"title\":\"{title}")).unwrap();
        serde_json::Deserializer::from_str(&page[start..]).into_iter().next().unwrap().unwrap()
    };
    let first = chart("Fig. 1: The swarm");
    assert_eq!(first["x"]["label"], "Homes");
    assert_eq!(first["series"][0]["points"], json!([[10.0, 10.0, [10.0, 10.0]], [20.0, 20.0, [20.0, 20.0]]]));
    assert_eq!(first["series"][1]["name"], "measured_s");
    assert_eq!(first["series"][2]["points"][0], json!([15.0, 15.0, null]));
    assert_eq!(first["note"], "The paper's text: 15 of 15; a straight line.");
    let second = chart("Fig. 2");
    let larger = &second["series"][1];
    assert_eq!(larger["name"], "peers.home.count = 20");
    assert!(larger["points"][0][1].as_f64() > larger["points"][1][1].as_f64());
}

#[test]
fn seeds_are_added_to_the_cells_of_an_unclear_claim_up_to_the_budget() {
    let scratch = Scratch::new();
    let head = "scenario = 'small.toml'\nseeds = 2\nmost_seeds = 7\nset.duration = '3 min'\n\
                vary.peers.home.count = [10, 20, 30]\n";
    let claim = |condition: &str| format!("[[claims]]\nclaim = ''\nconditions = [{{ {condition} }}]\n");
    scratch.write("e.toml", head);
    let seven = compare(&scratch, "e.toml --seeds 7 --json --out out").expect(0, &[]).json();
    let mean = &seven["cells"][1]["metrics"]["offload"]["mean"];
    let never_clear = claim(&format!("metric = 'offload', where.peers.home.count = 20, above = {mean}"));
    let clear_at_once = claim("metric = 'peers', above = 5");
    scratch.write("e.toml", format!("{head}{never_clear}{clear_at_once}"));
    let found =
        compare(&scratch, "e.toml --json --out out").expect(0, &["adding seeds to 1 configuration"]).json();
    let seeds = [0, 1, 2].map(|cell| found["cells"][cell]["metrics"]["offload"]["seeds"].clone());
    assert_eq!(seeds, [2, 7, 2]);
    assert_eq!(of_each_claim(&found, "verdict"), json!(["unclear", "holds"]));
    assert!(found["claims"][0]["measured"].as_str().unwrap().ends_with("from 7 seeds"));

    let exact = compare(&scratch, "e.toml --seeds 3 --json --out out").expect(0, &[]).json();
    assert_eq!(exact["cells"][1]["metrics"]["offload"]["seeds"], 3);
}

#[test]
fn a_faulty_choice_source_or_figure_is_refused_before_any_run() {
    for (good, bad, phrase) in [
        ("set.discovery.kind = \"dht\"", "set.discovery.knd = \"dht\"", "did you mean `kind`"),
        ("set.discovery.kind = \"dht\"", "set = {}", "changes nothing"),
        ("peers have a DHT", "peers have no discovery", "two alternatives"),
        ("choices = [\"length\"]", "choices = [\"lenght\"]", "did you mean `length`"),
        ("source = \"ours\"", "", "whose it is"),
        ("source = \"ours\"", "source = \"mine\"", "`paper`"),
        ("section = \"§2\"", "", "where the paper measured it"),
        ("section = \"§2\"", "ours = true", "contradicts"),
        ("x = \"peers.home.count\"", "x = \"peers.home.cont\"", "has no axis"),
        ("x = \"peers.home.count\"", "", "what to draw"),
        ("\"peers\", \"measured_s\"", "\"pears\"", "did you mean `peers`"),
        ("x = 15, y = 15", "x = 15", "both `x` and `y`"),
        ("x = 15, y = 15", "x = \"many\", y = 15", "not on this figure's axis"),
        ("x = 1, metric", "x = 0, metric", "above 0"),
        ("to = 12", "to = 3", "cannot end there"),
    ] {
        let scratch = Scratch::new();
        assert!(PAPER.contains(good), "{good}");
        reproduce(&scratch, &PAPER.replacen(good, bad, 1), &[]).expect(2, &["paper.toml:", phrase]);
        assert!(!scratch.path("out").exists());
    }
}

#[test]
fn an_alternative_is_checked_even_if_no_claim_tries_it() {
    let idle =
        PAPER.replace("conditions = [{ metric = \"blocks", "choices = []\nconditions = [{ metric = \"blocks");
    let misspelt = idle.replace("discovery.kind = \"dht", "discovery.knd = \"dht");
    reproduce(&Scratch::new(), &misspelt, &[]).expect(2, &["paper.toml:12:", "did you mean `kind`"]);
}

#[test]
fn an_alternative_that_an_axis_overrides_is_warned_of() {
    let overridden = PAPER.replace("set.discovery.kind = \"dht\"", "set.peers.home.count = 5");
    reproduce(&Scratch::new(), &overridden, &["--print-commands"])
        .expect(0, &["`peers have a DHT` changes no scenario"]);
}
