//! Whole runs of the bitrate rules, against the players that they stand for.

use crate::harness::{Scratch, real_file, run};

/// Sabre's case, as a user would write it.
const SABRE: &str = r#"
duration = "1 h"
network.rtt = "100 ms"
origin = {}
player.buffer = "25 s"
peers.phone.count = 1
"#;

/// A trace of one view, which begins with the run.
fn one_view(scratch: &Scratch) -> String {
    scratch.write("view.csv", "time,peer,title\n0,a,x\n");
    format!("demand.trace={:?}", scratch.path("view.csv"))
}

/// On how many of the traces the bitrate is within 1% of a rule of Sabre's, and the stall within 1 s or 5%.
fn traces_like_sabre(theirs: &str, player: &[&str]) -> usize {
    const MOVIE_S: f64 = 199.0 * 3.0;
    let scratch = Scratch::new();
    let table = std::fs::read_to_string(real_file("../abr/sabre-3g.csv")).unwrap();
    let rows = table.lines().map(|line| Vec::from_iter(line.split(','))).filter(|row| row[0] == theirs);
    let mut errors = Vec::new();
    for row in rows {
        let log = real_file(&format!("bandwidth/3g/{}.json", row[1]));
        let link = format!("peers.phone.downlink={{ log = {log:?}, start = 'first' }}");
        let movie = format!("catalog.manifest={:?}", real_file("video/bbb.json"));
        let results = run(SABRE, &[&[&*one_view(&scratch), &link, &movie], player].concat());
        let summary = results.summary();
        assert_eq!(summary.view_endings.finished, 1);
        let [kbps, stall_s] = [row[2], row[3]].map(|number| number.parse::<f64>().unwrap());
        let stalled = summary.stall_ratio.map(|ratio| MOVIE_S * ratio / (1.0 - ratio)).unwrap();
        let bitrate_error = (summary.bitrate_bps.unwrap() / 1e3 / kbps - 1.0).abs();
        errors.push((bitrate_error, (stalled - stall_s).abs() / (0.05 * stall_s).max(1.0)));
    }
    assert_eq!(errors.len(), 20);
    let matched = errors.iter().filter(|&&(bitrate, stall)| bitrate <= 0.01 && stall <= 1.0).count();
    let worst = errors.iter().map(|&(bitrate, _)| bitrate).fold(0.0, f64::max);
    println!("{theirs}: {matched} of 20, and the bitrate at worst {:.2}% off", 100.0 * worst);
    matched
}

#[test]
#[ignore = "needs the real data"]
fn throughput_bola_and_dynamic_play_as_sabre_s_do() {
    for (theirs, ours) in [("throughput_plain", "throughput"), ("bola_u", "bola"), ("dynamic", "dynamic")] {
        assert!(traces_like_sabre(theirs, &[&format!("player.abr={ours}")]) >= 19, "{ours}");
    }
}

#[test]
#[ignore = "needs the real data"]
fn the_guard_the_pauses_and_abandonment_play_as_sabre_s_do() {
    let guarded = ["player.abr=throughput", "player.throughput.guard=true"];
    assert!(traces_like_sabre("throughput_guard", &guarded) >= 19);
    assert!(traces_like_sabre("bola_o", &["player.abr=bola", "player.bola.variant=o"]) >= 19);
    // With abandonment fewer traces agree, as docs/validation.md says.
    let abandoning = [guarded[0], guarded[1], "player.throughput.abandon=true"];
    assert!(traces_like_sabre("throughput_guard_abandon", &abandoning) >= 18);
    assert!(
        traces_like_sabre("dynamic_abandon", &["player.abr=dynamic", "player.dynamic.abandon=true"]) >= 17
    );
}

const STEPS: &str = r#"
duration = "3 min"
interval = "1 s"
network = { rtt = "60 ms", transport = "tcp" }
origin = {}
discovery.kind = "none"
peers.browser.count = 1

[catalog]
length = "10 min"
block = "4 s"
ladder = ["400 kbit/s", "800 kbit/s", "1.5 Mbit/s", "2.5 Mbit/s", "4 Mbit/s"]
"#;

#[test]
fn hls_js_settles_on_the_real_player_s_rung_in_each_phase() {
    let scratch = Scratch::new();
    scratch.write("steps.csv", "time,rate\n0,5\n60,1\n120,3\n");
    let link = format!("peers.browser.downlink={{ log = {:?}, start = 'first' }}", scratch.path("steps.csv"));
    let requests = include_str!("../fixtures/hls-js-steps.csv").lines().skip(1).map(|line| {
        let cells = Vec::from_iter(line.split(','));
        (cells[1].parse::<f64>().unwrap(), cells[4].parse::<f64>().unwrap())
    });
    let results = run(STEPS, &[&one_view(&scratch), &link]);
    let arrivals = results.rungs().iter().filter(|row| row.bytes > 0);
    let arrivals = arrivals.map(|row| (row.time_s, row.bitrate_bps / 1e3));
    for phase_end in [60.0, 120.0, 180.0] {
        let is_settled = |&(time, _): &(f64, f64)| (phase_end - 20.0..phase_end).contains(&time);
        let [real, ours] =
            [Vec::from_iter(requests.clone()), Vec::from_iter(arrivals.clone())].map(|blocks| {
                let mut rungs = Vec::from_iter(blocks.into_iter().filter(is_settled).map(|(_, rung)| rung));
                rungs.dedup();
                rungs
            });
        assert!(real.len() == 1 && ours == real, "to {phase_end} s: {ours:?} against {real:?}");
    }
}
