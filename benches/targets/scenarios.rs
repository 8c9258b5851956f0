//! Whole runs at their usual sizes.

use swarmlab::Random;

use crate::bench::Bench;
use crate::floods::{DENSE, Engine};
use crate::line::{Line, Target};
use crate::process::measure;
use crate::ran::{EAGER, FROM_THE_START, estimate, on_threads, run};
use crate::{Row, row};

/// The most seconds and megabytes for one seed on one core.
fn limits(built_in: &str) -> [Option<f64>; 2] {
    match built_in {
        "evening" => [Some(15.0), Some(300.0)],
        "serverless" => [Some(120.0), Some(500.0)],
        "pvc" => [Some(30.0), Some(500.0)],
        "community" => [Some(60.0), Some(1_000.0)],
        "slotted" => [Some(240.0), Some(1_000.0)],
        "near-live" => [Some(600.0), Some(1_000.0)],
        "browser-vod" | "town-hall" => [Some(30.0), None],
        _ => [None; 2],
    }
}

pub fn rows(bench: &Bench) -> Vec<Row> {
    let mut rows = vec![
        row("event", event),
        row("clock", real_clock),
        row("tcp", tcp),
        row("savings", savings),
        row("abr/ladder", ladder),
        row("abr/players", lone_players),
    ];
    let listed = measure(bench.swarmlab().arg("list")).printed;
    let lines = listed.lines().skip(1).take_while(|line| !line.is_empty());
    // `world-cup` has a row that runs it once.
    for name in lines.filter_map(|line| line.split_whitespace().next()).filter(|&name| name != "world-cup") {
        let [alone, both] = [name; 2].map(String::from);
        rows.push(row(format!("built-in/{name}"), move |bench| built_in(&alone, bench)));
        rows.push(row(format!("auto/{name}"), move |bench| auto(&both, bench)));
    }
    rows
}

fn event(bench: &Bench) -> Vec<Line> {
    let rounds = bench.alternate([true, false], |is_ours| match is_ours {
        true => run(bench, "evening", "1", &[]).nanos_an_event(),
        false => DENSE.on(Engine::Other("heap"), bench).seconds * 1e9 / DENSE.events(),
    });
    vec![Line::ratio(
        "an event of `evening` ÷ one of the bare heap on the dense flood",
        rounds,
        "ns",
        Target::AtMost(4.0),
    )]
}

fn real_clock(bench: &Bench) -> Vec<Line> {
    let options = [
        &["--clock=real", "--set=peers.home.count=5000", "--set=duration=1 min", EAGER][..],
        &FROM_THE_START,
    ]
    .concat();
    let lag = |()| run(bench, "evening", "auto", &options).cost.lag_ms.expect("the real clock has a lag").p99;
    let what = "a minute of `evening` with 5,000 peers on the real clock: 99% of events are late by at most";
    vec![Line::of(what, bench.alternate([()], lag).concat(), "ms", Target::AtMost(10.0))]
}

fn tcp(bench: &Bench) -> Vec<Line> {
    let sides = ["--set=network.transport=tcp", "--set=network.transport=ideal"];
    let rounds = bench.alternate(sides, |transport| run(bench, "evening", "1", &[transport]).cost.wall_s);
    vec![Line::ratio(
        "time of `evening` with the transport `tcp` ÷ with `ideal`",
        rounds,
        "s",
        Target::AtMost(1.3),
    )]
}

fn savings(bench: &Bench) -> Vec<Line> {
    let folder = tempfile::tempdir().expect("there is a scratch folder");
    let mut random = Random::of_pair(1, 1);
    let mut views = "time,peer,title,watch\n".to_owned();
    for view in 0..10_000 {
        let title = 200_f64.powf(random.unit()) as u32;
        views += &format!("{},{view},{title},{}\n", f64::from(view) * 0.36, 0.01 + 0.99 * random.unit());
    }
    std::fs::write(folder.path().join("views.csv"), views).expect("the folder can be written to");
    std::fs::write(folder.path().join("site.toml"), include_str!("logged-views.toml"))
        .expect("so it can again");
    let time = |()| measure(bench.swarmlab().arg("savings").arg(folder.path().join("site.toml"))).seconds;
    let what = "`savings` on 10,000 logged views";
    vec![Line::of(what, bench.alternate([()], time).concat(), "s", Target::AtMost(60.0))]
}

fn ladder(bench: &Bench) -> Vec<Line> {
    const RUNGS: &str =
        "--set=catalog.ladder=['250 kbit/s', '500 kbit/s', '1 Mbit/s', '1.5 Mbit/s', '2 Mbit/s']";
    let rounds = bench.alternate([RUNGS, "--set=catalog.bitrate=2 Mbit/s"], |titles| {
        let ran = run(bench, "evening", "1", &[titles, "--set=player.buffer=30 s"]);
        let summary = ran.summary();
        // Blocks play equally long on both sides, so the hours played stand for them.
        let hours = 8.0 * summary.bytes.played.as_f64() / summary.bitrate_bps.expect("some played") / 3_600.0;
        [ran.cost.wall_s * 1e3 / hours, ran.whole.megabytes * 1e3 / hours]
    });
    let line = |what: &str, figure: usize, unit| {
        let what = format!("{what} of `evening` for an hour played: with five rungs ÷ with one bitrate");
        Line::ratio(&what, rounds.iter().map(|sides| sides.map(|it| it[figure])), unit, Target::AtMost(1.3))
    };
    vec![line("time", 0, "ms"), line("peak memory", 1, "kB")]
}

/// Sabre's case in shape: ten rungs, 199 blocks of 3 s, and a link that changes each second.
fn lone_players(bench: &Bench) -> Vec<Line> {
    const SCENARIO: &str = r#"
        duration = "20 min"
        demand.slot = "1 d"
        events = [{ at = "0 s", action = "flash-crowd" }]
        network.rtt = "100 ms"
        origin.uplink = "unlimited"
        discovery.kind = "none"
        player = { abr = "dynamic", buffer = "25 s" }
        peers.phones = { count = 1000, cache = "0 blocks", downlink.log = "link.csv" }
        [catalog]
        titles = 1
        length = "597 s"
        block = "3 s"
        ladder = ["230 kbps", "330 kbps", "480 kbps", "690 kbps", "1 Mbps", "1.4 Mbps", "2 Mbps", "3 Mbps", "5 Mbps", "6 Mbps"]
    "#;
    let folder = tempfile::tempdir().expect("there is a scratch folder");
    let mut random = Random::of_pair(1, 1);
    let mut rate = 1.0_f64;
    let mut log = String::from("time,rate (Mbit/s)\n");
    for second in 0..1_000 {
        rate = (rate + 0.8 * (random.unit() - 0.5)).clamp(0.0, 3.0);
        log += &format!("{second},{rate:.3}\n");
    }
    let scenario = folder.path().join("players.toml");
    std::fs::write(folder.path().join("link.csv"), log).expect("the log is written");
    std::fs::write(&scenario, SCENARIO).expect("the scenario is written");
    let seconds = |()| run(bench, &scenario.to_string_lossy(), "1", &[]).cost.wall_s;
    let what = "1,000 lone players on a link like a 3G trace, on one thread";
    vec![Line::of(what, bench.alternate([()], seconds).concat(), "s", Target::AtMost(2.0))]
}

fn built_in(name: &str, bench: &Bench) -> Vec<Line> {
    let rounds = bench.alternate([()], |()| run(bench, name, "1", &[]).whole);
    let [time, memory] = limits(name).map(|limit| limit.map_or(Target::None, Target::AtMost));
    vec![
        Line::of("time on one thread", rounds.iter().map(|[it]| it.seconds), "s", time),
        Line::of("peak memory", rounds.iter().map(|[it]| it.megabytes), "MB", memory),
        estimate(bench, name, &[], rounds[0][0].megabytes),
    ]
}

fn auto(name: &str, bench: &Bench) -> Vec<Line> {
    let rounds = on_threads(bench, name, ["auto", "1"], &[]);
    vec![Line::ratio("time with `--threads auto` ÷ on one thread", rounds, "s", Target::AtMost(1.1))]
}
