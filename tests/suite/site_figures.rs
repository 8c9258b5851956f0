//! The figures of each site, wherever they are shown.

use serde_json::json;

use crate::harness::{Scratch, assert_near, run, summary};
use crate::report::charts;
use crate::site_events::{OFFICES, with_event};

#[test]
fn a_link_carries_in_what_its_viewers_play_and_the_timeline_adds_up_to_the_summary() {
    let results = run(OFFICES, &["warmup=1 min"]);
    assert_eq!(results.summary().sites.len(), 3);
    for (name, site) in &results.summary().sites {
        // Four viewers of 1 Mbit/s for 5 min; and a request of some 64 bytes for each block of 2 s.
        assert_near(site.bytes_in as f64, 150e6, 1e6);
        assert_near(site.bytes_out as f64, 600.0 * 64.0, 600.0 * 20.0);
        assert_near(site.peak_in_bps, 4e6, 5e4);
        assert_eq!((site.peers, site.saturation, site.uplink_bps), (4, Some(0.0), None));
        let rows = results.site_timeline().iter().filter(|row| row.site == *name && !row.warmup);
        assert_eq!(rows.map(|row| row.bytes_in).sum::<u64>(), site.bytes_in);
    }
}

#[test]
fn blocks_cross_a_link_only_between_sites() {
    let with_seed_in = |site: &str| {
        let seed = format!("peers.seed={{ count = 1, site = '{site}', watches = false, prefill = true }}");
        let viewers =
            ["peers.staff={ count = 4, site = 'office-1', cache = '0 blocks' }", "peers.home=", "origin="];
        summary(OFFICES, &[&viewers[..], &[&seed, "discovery.kind=tracker"]].concat())
    };
    let inside = with_seed_in("office-1");
    assert!(inside.bytes.peers > 160_000_000 && inside.sites["office-1"].bytes_in < 10_000);
    let outside = with_seed_in("office-2");
    for crossed in [outside.sites["office-1"].bytes_in, outside.sites["office-2"].bytes_out] {
        assert_near(crossed as f64 / outside.bytes.peers as f64, 1.0, 0.01);
    }
}

#[test]
fn a_saturated_link_is_named_as_the_cause_only_where_it_is() {
    let trouble = summary(OFFICES, &["sites.office.downlink=2 Mbit/s"]).trouble;
    assert!(trouble[0].ends_with("Likely cause: the shared link of a site was saturated"), "{trouble:?}");
    assert!(
        trouble[1].starts_with("the links of 3 sites were saturated") && trouble[1].contains("`downlink`")
    );
    // A link that is nearly full, but keeps up.
    assert_eq!(summary(OFFICES, &["sites.office.downlink=4.3 Mbit/s", "warmup=2 min"]).trouble, [""; 0]);
    let outage = with_event("action = 'crash', group = 'origin'", &[]).summary().trouble.concat();
    assert!(outage.contains("the origin was offline") && !outage.contains("saturated"), "{outage}");
}

#[test]
fn a_sites_figures_are_metrics_of_compare_and_plan() {
    let scratch = Scratch::new();
    scratch.write("offices.toml", OFFICES);
    let swarmlab = |line: &str| {
        let words = shlex::split(line).unwrap();
        scratch.swarmlab(&Vec::from_iter(words.iter().map(String::as_str)))
    };
    let compare =
        "compare offices.toml --set 'warmup=1 min' --vary peers.staff.count=6,12 --seeds 1 --metric";
    let table = swarmlab(&format!("{compare} sites.office-1.peak_in_bps,sites.office-1.bytes_in")).stdout;
    assert!(["(lower is better)", "Mbit/s", "MB"].iter().all(|phrase| table.contains(phrase)), "{table}");
    swarmlab(&format!("{compare} sites.office.bytes_in")).expect(2, &["such as `office-1`"]);
    swarmlab(&format!("{compare} sites.office-1.byte_in")).expect(2, &["did you mean `bytes_in`?"]);

    let plan =
        "plan offices.toml --least sites.office.downlink --between '1 Mbit/s' '16 Mbit/s' --seeds 2 --json";
    let conditions = "'sites.office-2.stall_ratio <= 1%' 'sites.office-2.peak_in_bps <= 1 Gbit/s'";
    let found = swarmlab(&format!("{plan} --such-that {conditions}")).expect(0, &[]).json();
    let megabits = found["value"].as_str().unwrap().strip_suffix(" Mbit/s").unwrap();
    assert_near(megabits.parse().ok(), 4.15, 0.25);
}

#[test]
fn the_printed_summary_the_folder_and_the_report_show_the_sites_with_their_names_as_text() {
    let scratch = Scratch::new();
    let odd = "\n[sites.'=<b>']\ndownlink = '1.5 Mbit/s'\n[peers.odd]\ncount = 2\nsite = '=<b>'\n";
    scratch.write("offices.toml", [OFFICES, odd].concat());
    let printed = scratch.swarmlab(&["run", "offices.toml", "--out", "out"]).expect(0, &[]).stdout;
    let first = printed.lines().skip_while(|line| !line.trim_start().starts_with("site ")).nth(1).unwrap();
    assert!(first.contains("=<b>") && first.contains("1.5 Mbit/s"), "{printed}");
    assert!(scratch.read("out/site_timeline.csv").contains(",'=<b>,"));
    let summary: serde_json::Value = serde_json::from_str(&scratch.read("out/summary.json")).unwrap();
    assert_eq!(summary["sites"]["office-1"]["stall_ratio"], 0.0);
    assert_eq!(summary["trouble_kinds"].as_array().unwrap().last(), Some(&json!("site-saturated")));

    let page = scratch.read("out/report.html");
    assert!(page.contains("data-sites") && !page.contains("=<b>"));
    let charts = charts(&page);
    let chart =
        charts.iter().find(|chart| chart["title"].as_str().unwrap().contains("the link of =")).unwrap();
    // The link is never over its rate, and idles only while a request is on its way.
    assert_near(chart["series"][0]["points"][9][1].as_f64(), 1.48e6, 2e4);
    assert_eq!(chart["series"][2]["points"][9], json!([200.0, 1.5e6, null]));
    scratch.swarmlab(&["report", "out"]).expect(0, &[]);
    assert_eq!(scratch.read("out/report.html"), page);

    scratch.swarmlab(&["run", "small.toml", "--out", "out", "--force"]).expect(0, &[]);
    assert!(!scratch.path("out/site_timeline.csv").exists());
}
