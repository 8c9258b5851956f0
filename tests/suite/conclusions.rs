//! The sentence that ends a comparison, and that begins a report.

use crate::compare::compare;
use crate::harness::Scratch;
use crate::ranking::RANKED;
use crate::report::{CLAIMS, charts};

/// Ten viewers each play one title from the origin, whatever the seed.
const STEADY: &str = r#"duration = "1 min"
catalog = { titles = 1, length = "12 s", bitrate = "2 Mbit/s", block = "6 s" }
demand.slot = "1 h"
events = [{ at = "0 s", action = "flash-crowd", within = "1 s" }]
origin = { latency = "10 ms" }
discovery.kind = "none"
peers.home = { count = 10, cache = "0 B" }
"#;

fn last_line(scratch: &Scratch, line: &str) -> String {
    compare(scratch, line).expect(0, &[]).stdout.lines().last().unwrap().to_owned()
}

fn headline(scratch: &Scratch, folder: &str) -> String {
    let page = scratch.read(&format!("{folder}/report.html"));
    let (_, rest) = page.split_once("<h1>").unwrap();
    rest.split_once("</h1>").unwrap().0.replace('\u{a0}', " ")
}

#[test]
fn a_comparison_ends_with_the_winner_and_its_lead_over_the_runner_up() {
    let scratch = Scratch::new();
    scratch.write("steady.toml", STEADY);
    // Ten views of 12 s are 15 MB for each Mbit/s.
    let sweep =
        "steady.toml --seeds 2 --vary 'catalog.bitrate=4 Mbit/s,1 Mbit/s,2 Mbit/s' --out out --metric";
    let win = "1 Mbit/s wins on bytes.origin: it beats 2 Mbit/s by 15 MB (15 MB against 30 MB)";
    assert_eq!(last_line(&scratch, &format!("{sweep} stalls,bytes.origin")), format!("{win}."));
    assert_eq!(headline(&scratch, "out"), win);
    let with_cost = last_line(&scratch, &format!("{sweep} bytes.origin,bitrate_bps"));
    assert_eq!(with_cost, format!("{win}, but loses on bitrate_bps."));
    let priced = format!("{sweep} bill.total --set origin.price.per_gb=100 --set bill.runs_a_month=2");
    assert!(last_line(&scratch, &priced).ends_with("by 3 USD (3 against 6 USD)."));
    let tie = last_line(&scratch, &format!("{sweep} bytes.origin --vary cache.policy=lru,fifo"));
    assert!(tie.ends_with("but is not clearly ahead of 1 Mbit/s / fifo."), "{tie}");
}

#[test]
fn a_comparison_says_why_nothing_is_ahead() {
    let scratch = Scratch::new();
    scratch.write("steady.toml", STEADY);
    for (options, phrase) in [
        (
            "--seeds 2 --vary cache.policy=lru,fifo",
            "No configuration is clearly ahead on any of the 6 metrics.",
        ),
        ("--seeds 1 --vary catalog.bitrate=1Mbit/s,2Mbit/s", "one seed cannot tell"),
        (
            "--seeds 2 --vary peers.home.count=1,2 --metric views",
            "neither higher nor lower is better in views",
        ),
        ("--seeds 2", "only one configuration"),
    ] {
        let sentence = last_line(&scratch, &format!("steady.toml {options}"));
        assert!(sentence.contains(phrase), "{sentence}");
    }
}

#[test]
fn a_swarm_that_wins_by_failing_is_not_recommended() {
    let starved =
        "small.toml --set 'demand.patience=10 s' --vary 'origin.uplink=3 Mbit/s,1 Gbit/s' --seeds 3";
    let scratch = Scratch::new();
    let sentence = last_line(&scratch, &format!("{starved} --out out"));
    assert!(sentence.starts_with("1 Gbit/s wins on failure_ratio"), "{sentence}");
    for chart in
        charts(&scratch.read("out/report.html")).iter().filter(|it| it["y"]["label"] == "failure_ratio")
    {
        for interval in chart["series"][0]["points"].as_array().unwrap().iter().map(|point| &point[2]) {
            assert!(interval[0].as_f64() >= Some(0.0) && interval[1].as_f64() <= Some(1.0), "{interval}");
        }
    }
    let sentence = last_line(&scratch, &format!("{starved} --metric bytes.origin --out out"));
    assert!(sentence.starts_with("3 Mbit/s wins") && sentence.contains("but in its worst run"), "{sentence}");
}

#[test]
fn every_kind_of_report_begins_with_its_answer() {
    let scratch = Scratch::new();
    scratch.write("steady.toml", STEADY);
    scratch.write("ranked.toml", RANKED);
    scratch.write("claims.toml", CLAIMS);
    for (folder, (line, start)) in [
        ("run steady.toml", "No view failed, play never stalled and 0% of origin traffic was saved"),
        ("run steady.toml --set network.loss=1", "100% of views failed and nothing played"),
        ("compare ranked.toml", "Over 3 contests, 60 blocks ranks first: it takes"),
        ("reproduce claims.toml", "Of 2 claims, 1 holds and 1 fails"),
        (
            "plan steady.toml --least peers.home.count --between 1 4 --such-that 'views > 2'",
            "The least peers.home.count with views &gt; 2 is 3",
        ),
        ("savings small.toml --set origin.uplink=20Mbit/s --seeds 3", "Peers cut traffic from servers by"),
    ]
    .into_iter()
    .enumerate()
    {
        let ran =
            scratch.command(&[]).args(shlex::split(line).unwrap()).arg(format!("--out={folder}")).output();
        assert!(ran.unwrap().status.success(), "{line}");
        let headline = headline(&scratch, &folder.to_string());
        assert!(headline.starts_with(start), "{headline}");
        assert_eq!(
            headline.contains("and time stalled falls from"),
            line.starts_with("savings"),
            "{headline}"
        );
    }
}
