//! The pages in a real browser.

use serde_json::Value;

use crate::browser_driver::Browser;
use crate::dashboard::ENDLESS;
use crate::dashboard_harness::{Served, eventually};
use crate::harness::Scratch;
use crate::ranking::RANKED;
use crate::report::{CLAIMS, run_with_odd_titles};
use crate::site_events::OFFICES;

const WIDTHS: [u32; 2] = [1_400, 360];

fn report(scratch: &Scratch, folder: &str) -> String {
    format!("file://{}/report.html", scratch.path(folder).display())
}

#[test]
#[ignore = "needs chromium"]
fn every_kind_of_report_draws_its_charts_offline_wide_and_narrow() {
    let scratch = Scratch::new();
    scratch.write("claims.toml", CLAIMS);
    scratch.write("ranked.toml", RANKED);
    let browser = Browser::start(&scratch);
    for (folder, command, charts) in [
        (
            "run",
            &["run", "small.toml", "--set", "events=[{ at = '4 min', action = 'crash', count = 9 }]"][..],
            8,
        ),
        ("nothing", &["run", "small.toml", "--set", "duration=1 ms"], 8),
        ("bars", &["compare", "small.toml", "--vary", "cache.policy=lru,lfu", "--seeds", "1"], 6),
        ("curves", &["compare", "claims.toml"], 8),
        ("ranking", &["compare", "ranked.toml"], 6),
        ("claims", &["reproduce", "claims.toml"], 2),
    ] {
        scratch.swarmlab(&[command, &["--out", folder]].concat()).expect(0, &[]);
        for width in WIDTHS {
            browser.open(&report(&scratch, folder), width);
            browser.assert_tidy(&report(&scratch, folder));
            assert_eq!((browser.count("figure"), browser.count("figure svg")), (charts, charts), "{folder}");
            assert!(folder == "nothing" || browser.count("figure:has(.series path[d^=M])") == charts);
        }
    }
}

#[test]
#[ignore = "needs chromium"]
fn a_chart_is_saved_as_svg_that_stands_alone_and_odd_titles_stay_text() {
    let scratch = Scratch::new();
    run_with_odd_titles(&scratch);
    let browser = Browser::start(&scratch);
    browser.open(&report(&scratch, "odd"), WIDTHS[0]);
    browser.await_text("table", "</script><script>alert(1)</script>");
    browser.click("figure button");
    let file = scratch.path("where-did-the-blocks-come-from.svg");
    eventually("the chart is saved", || file.metadata().ok().filter(|file| file.len() > 0));
    browser.assert_tidy(&report(&scratch, "odd"));
    browser.open(&format!("file://{}", file.display()), WIDTHS[0]);
    assert_eq!((browser.count("svg:root .series"), browser.count("parsererror")), (4, 0));
}

#[test]
#[ignore = "needs chromium"]
fn a_click_cuts_a_site_off_and_the_report_draws_each_sites_load() {
    let scratch = Scratch::new();
    scratch.write("small.toml", OFFICES);
    let browser = Browser::start(&scratch);
    let served = Served::start(&scratch, &["--speed", "20", "--set", "duration=1 h", "--out", "out"]);
    browser.open(&served.url, WIDTHS[0]);
    for (button, before, after) in [
        ("[data-cut=office-2]", "Cut", "Heal"),
        ("[data-crash=office-3]", "Crash", "Rejoin"),
        ("[data-cut=office-2]", "Heal", "Cut"),
    ] {
        browser.await_text(button, before);
        browser.click(button);
        browser.await_text(button, after);
    }
    browser.await_text("#events", "partition: the link of office-2");
    browser.assert_tidy(&format!("http://{}", served.address));
    served.run_to_end();
    // The live page would log an error once its server is gone.
    browser.open("about:blank", WIDTHS[0]);
    served.stop();
    for width in WIDTHS {
        browser.open(&report(&scratch, "out"), width);
        browser.assert_tidy(&report(&scratch, "out"));
        assert_eq!(browser.count(".sites .load svg"), 6);
    }
}

#[test]
#[ignore = "needs chromium"]
fn a_click_crashes_an_edge_whose_viewers_then_turn_to_the_origin() {
    let scratch = Scratch::new();
    let browser = Browser::start(&scratch);
    let ladder = "--set=catalog.ladder=['500 kbit/s', '2 Mbit/s']";
    let cdn = ["--set=edges.eu={}", "--set=discovery.kind=none", "--set=peers.home.cache=0 B", ladder];
    let served = Served::start(
        &scratch,
        &[&["--speed=100", "--set=duration=100 h", "--set=interval=1 min"], &cdn[..]].concat(),
    );
    let origin_rate = |frame: &Value| frame["origin_bits_per_s"].as_f64().unwrap_or(f64::NAN);
    browser.open(&served.url, WIDTHS[0]);
    browser.await_text("#more-charts", "What did the edges send?");
    browser.await_text("#bitrate", "bit/s");
    // The edge soon holds all twelve titles, and thirty viewers take far more than 10 Mbit/s.
    served.await_frame("the edge shields the origin", |frame| origin_rate(frame) < 1e6);
    let button = "[data-server='edges.eu']";
    browser.click(button);
    browser.await_text(button, "Bring edge eu back");
    browser.await_text("#events", "crash: edges.eu");
    served.await_frame("the origin carries the load", |frame| origin_rate(frame) > 1e7);
    browser.click(button);
    browser.await_text(button, "Take edge eu down");
    served.await_frame("the edge shields the origin again", |frame| origin_rate(frame) < 1e6);
    browser.assert_tidy(&format!("http://{}", served.address));
    browser.open("about:blank", WIDTHS[0]);
}

#[test]
#[ignore = "needs chromium"]
fn a_figure_keeps_every_label_of_its_categories_on_a_narrow_screen() {
    let scratch = Scratch::new();
    let policies = ["lru", "fifo", "s3-fifo", "supply-demand", "pvc-reactive", "keep-first"];
    let figure =
        "figures = [{ name = 'Fig. 1', caption = 'Hits', x = 'cache.policy', metrics = ['offload'] }]";
    scratch.write(
        "e.toml",
        format!("scenario = 'small.toml'\nseeds = 2\nvary.cache.policy = {policies:?}\n{figure}"),
    );
    scratch.swarmlab(&["compare", "e.toml", "--out", "out"]).expect(0, &[]);
    let browser = Browser::start(&scratch);
    browser.open(&report(&scratch, "out"), WIDTHS[1]);
    let words = browser.evaluate("document.querySelector('svg[aria-label^=Fig]').textContent").to_string();
    assert!(policies.iter().all(|policy| words.contains(policy)), "{words}");
    browser.assert_tidy(&report(&scratch, "out"));
}

#[test]
#[ignore = "needs chromium"]
fn a_click_on_crash_lowers_the_peers_online_and_every_other_control_works() {
    let scratch = Scratch::new();
    let browser = Browser::start(&scratch);
    for width in WIDTHS {
        let served = Served::start(&scratch, &[&ENDLESS[..], &["--speed", "100"]].concat());
        browser.open(&served.url, width);
        browser.await_text("#online", "30");
        for (button, place, outcome) in [
            ("[data-action=crash]", "#online", "21"),
            ("[data-action=join]", "#online", "24"),
            ("#rejoin-all", "#online", "30"),
            ("[data-action=partition]", "#events", "partition: 30% of all peers"),
            ("#heal", "#events", "heal"),
            ("[data-action=flash-crowd]", "#events", "flash-crowd"),
            ("[data-server=origin]", "#servers", "Bring origin back"),
            ("[data-server=origin]", "#servers", "Take origin down"),
            ("#swarm", "#portrait", "The latest first"),
            ("#speed [value='5']", "#speed", "5×"),
            ("#pause", "#status", "paused"),
        ] {
            browser.click(button);
            browser.await_text(place, outcome);
        }
        assert_eq!(served.json("/frame")["speed"], 5.0);
        assert_eq!(browser.count("#charts svg"), 4);
        browser.assert_tidy(&format!("http://{}/", served.address));
        // A page that is left asking a stopped server would log that.
        browser.open("about:blank", width);
    }
}

#[test]
#[ignore = "needs chromium"]
fn without_the_token_the_page_only_watches_and_at_the_end_it_leads_to_the_report() {
    let scratch = Scratch::new();
    let (browser, served) = (Browser::start(&scratch), Served::start(&scratch, &["--speed", "1"]));
    let home = format!("http://{}/", served.address);
    browser.open(&home, WIDTHS[0]);
    browser.await_text("#online", "30");
    browser.await_text("#problem", "only watch");
    assert_eq!(browser.count("fieldset button:enabled"), 0);
    served.run_to_end();
    browser.await_text("#clock", "0:10:00");
    eventually("the end is announced", || (browser.count("#ended:not([hidden])") == 1).then_some(()));
    browser.click("#ended a");
    browser.await_text("main", "Who did the uploading?");
    browser.assert_tidy(&home);
}

#[test]
#[ignore = "needs chromium"]
fn a_saturated_origin_is_told_of_live_and_its_saving_does_not_flatten_the_chart() {
    let scratch = Scratch::new();
    let starved = ["--set", "player.late=skip", "--set", "origin.uplink=10 Mbit/s", "--speed", "100"];
    let (browser, served) = (Browser::start(&scratch), Served::start(&scratch, &starved));
    browser.open(&served.url, WIDTHS[0]);
    browser.await_text("#trouble", "saturated");
    served.run_to_end();
    browser.await_text("#trouble code", "origin.uplink");
    let saved = "document.querySelector('svg[aria-label*=saved]').textContent";
    let words = browser.evaluate(saved).to_string();
    assert!(words.contains("saving, cut off at") && !words.contains("200%"), "{words}");
}
