//! `swarmlab compare`: sweeps, their figures, and going on after a stop.

use std::collections::{BTreeMap, HashMap};
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use crate::harness::{Ran, SMALL, Scratch, assert_near, run};

pub const POLICIES: &str = "small.toml --vary cache.policy=lru,lfu,fifo";
pub const VIEWS: &str = "time,peer,title\n0,ann,a\n100,bob,a\n200,ann,b\n";

/// The command with `line` split as a shell would.
pub fn command(scratch: &Scratch, line: &str) -> Command {
    let mut command = scratch.command(&["compare"]);
    command.args(shlex::split(line).unwrap()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn compare(scratch: &Scratch, line: &str) -> Ran {
    finish(command(scratch, line).spawn().unwrap())
}

pub fn finish(child: Child) -> Ran {
    child.wait_with_output().unwrap().into()
}

/// Waits for what a child will do. The limit only keeps a broken test from hanging.
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let mut met = || {
        std::thread::sleep(Duration::from_millis(10));
        condition()
    };
    assert!((0..12_000).any(|_| met()), "it never happened");
}

pub fn shell(scratch: &Scratch, script: &str) -> Ran {
    Command::new("sh").args(["-ec", script]).current_dir(scratch.path("")).output().unwrap().into()
}

fn rows(scratch: &Scratch) -> Vec<HashMap<String, String>> {
    let mut reader = csv::Reader::from_path(scratch.path("out/results.csv")).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

/// Each saved run, with the time that it was written.
fn saved_runs(scratch: &Scratch) -> BTreeMap<PathBuf, std::time::SystemTime> {
    let files = fs::read_dir(scratch.path("out/runs")).into_iter().flatten().map(|file| file.unwrap().path());
    let runs = files.filter(|path| path.extension().is_some_and(|it| it == "json"));
    runs.map(|path| (path.clone(), path.metadata().unwrap().modified().unwrap())).collect()
}

#[test]
fn the_table_names_the_winner_and_nothing_is_written_without_out() {
    let scratch = Scratch::new();
    let table = compare(&scratch, "small.toml --vary 'peers.home.cache=10 blocks,0 blocks,60 blocks'")
        .expect(0, &[])
        .stdout;
    let offload: Vec<&str> = table.lines().skip_while(|line| !line.starts_with("offload")).take(6).collect();
    assert!(
        table.contains("3 configurations with 5 seeds") && offload[1].ends_with("against 10 blocks"),
        "{table}"
    );
    assert!(offload[3].ends_with("worse") && offload[4].ends_with("better"), "{table}");
    assert_eq!(offload[5].trim(), "Best: 60 blocks, clearly ahead of the rest.");
    assert_eq!(fs::read_dir(scratch.path("")).unwrap().count(), 1);
}

#[test]
fn means_and_paired_differences_are_those_of_the_single_runs() {
    let offloads = |policy: &str| {
        [1, 2, 3].map(|seed| run(SMALL, &[policy, &format!("seed={seed}")]).summary().offload.unwrap())
    };
    let (lru, lfu) = (offloads("cache.policy=lru"), offloads("cache.policy=lfu"));
    let found = compare(&Scratch::new(), &format!("{POLICIES} --seeds 3 --json")).expect(0, &[]).json();
    let cell = &found["cells"][1];
    assert_eq!(cell["set"], json!({ "cache.policy": "lfu" }));
    for (part, values) in [("metrics", lfu), ("differences", [0, 1, 2].map(|seed| lfu[seed] - lru[seed]))] {
        let mean = values.iter().sum::<f64>() / 3.0;
        // t(0.975, 2) = 4.30265.
        let half = 4.30265 * (values.iter().map(|it| (it - mean).powi(2)).sum::<f64>() / 2.0 / 3.0).sqrt();
        for (bound, expected) in [("mean", mean), ("low", mean - half), ("high", mean + half)] {
            assert_near(cell[part]["offload"][bound].as_f64(), expected, 1e-6);
        }
        if part == "differences" {
            assert_eq!(cell[part]["offload"]["within_noise"], mean.abs() <= half);
        }
    }
}

#[test]
fn one_seed_gives_no_interval_and_says_so() {
    let scratch = Scratch::new();
    let table = compare(&scratch, &format!("{POLICIES} --seeds 1 --out out")).expect(0, &[]).stdout;
    assert!(
        table.contains("One seed gives no interval") && !table.contains(['±']) && !table.contains("Best")
    );
    let found: Value = serde_json::from_str(&scratch.read("out/experiment.json")).unwrap();
    let offload = &found["cells"][0]["metrics"]["offload"];
    assert!(offload["mean"].is_number() && offload["low"].is_null());
}

#[test]
fn rows_cross_the_axes_in_order_whatever_the_number_of_jobs() {
    let scratch = Scratch::new();
    let sweep = "small.toml --vary discovery.kind=none,tracker --seeds 2 --set seed=7 \
                 --vary 'network.latency=5 ms,{ uniform = [\"5 ms\", \"9 ms\"] }'";
    let printed = compare(&scratch, &format!("{sweep} --jobs 1 --out out --json")).expect(0, &[]).stdout;
    compare(&scratch, &format!("{sweep} --jobs 3 --out three")).expect(0, &[]);
    assert_eq!(scratch.read("out/results.csv"), scratch.read("three/results.csv"));
    assert_eq!(printed, scratch.read("three/experiment.json"));
    let rows = rows(&scratch);
    let order = rows.iter().map(|row| {
        [&row["discovery.kind"], &row["network.latency"], &row["seed"]].map(|it| &it[..1]).concat()
    });
    assert_eq!(Vec::from_iter(order), ["n57", "n58", "n{7", "n{8", "t57", "t58", "t{7", "t{8"]);
    // Without a tracker, its kinds of message are 0 and not blank.
    for row in &rows {
        let kinds = row.iter().filter(|(name, _)| name.starts_with("messages.by_kind."));
        assert_eq!(
            kinds.map(|(_, sent)| sent.parse::<u64>().unwrap()).sum::<u64>().to_string(),
            row["messages.sent"]
        );
    }
}

#[test]
fn bands_of_ranks_add_up_to_the_titles_and_need_no_new_runs() {
    let scratch = Scratch::new();
    compare(&scratch, "small.toml --seeds 1 --out out").expect(0, &[]);
    let metrics = "ranks.1-3.views,first_ranks.4-.views,groups.home.views,ranks.500.offload";
    compare(&scratch, &format!("small.toml --seeds 1 --out out --metric {metrics}")).expect(0, &["0 to do"]);
    let (results, row) = (run(SMALL, &[]), &rows(&scratch)[0]);
    let views =
        |titles: &[swarmlab::TitleRow]| titles.iter().map(|title| title.views).sum::<u64>().to_string();
    let expected = [
        views(&results.titles()[..3]),
        views(&results.titles()[3..]),
        views(results.titles()),
        String::new(),
    ];
    assert_eq!(metrics.split(',').map(|name| row[name].clone()).collect::<Vec<_>>(), expected);
}

#[test]
fn a_killed_sweep_does_only_what_is_missing_and_writes_the_same_bytes() {
    let (scratch, sweep) = (Scratch::new(), format!("{POLICIES} --seeds 10 --set duration=30min --jobs 1"));
    let mut child = command(&scratch, &format!("{sweep} --out out")).spawn().unwrap();
    wait_until(|| saved_runs(&scratch).len() >= 2);
    child.kill().unwrap();
    child.wait().unwrap();
    let before = saved_runs(&scratch);
    compare(&scratch, &format!("{sweep} --out out"))
        .expect(0, &[&format!("30 runs: {} saved", before.len())]);
    let after = saved_runs(&scratch);
    assert!(before.iter().all(|(path, written)| after[path] == *written));
    compare(&scratch, &format!("{sweep} --out whole")).expect(0, &[]);
    for file in ["results.csv", "experiment.json"] {
        assert_eq!(scratch.read(&format!("out/{file}")), scratch.read(&format!("whole/{file}")));
    }
}

#[cfg(unix)]
#[test]
fn a_run_during_which_the_sweep_died_is_named_on_the_next_try() {
    let (scratch, sweep) = (Scratch::new(), "small.toml --seeds 1 --set duration=3000d --out out");
    let mut first = command(&scratch, sweep).spawn().unwrap();
    let mark = || Some(fs::read_dir(scratch.path("out/runs")).ok()?.next()?.ok()?.path());
    wait_until(|| mark().is_some_and(|path| path.extension().is_some_and(|it| it == "started")));
    first.kill().unwrap();
    first.wait().unwrap();
    let job = mark().unwrap().with_extension("toml");
    let second = command(&scratch, sweep).spawn().unwrap();
    wait_until(|| job.exists());
    shell(&scratch, &format!("kill -TERM {}", second.id())).expect(0, &[]);
    finish(second).expect(130, &["the run with seed 1 never finished, so it gets a process of its own"]);
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_finished_runs_and_no_part_of_another() {
    let scratch = Scratch::new();
    let child =
        command(&scratch, "small.toml --vary 'duration=10 min,3000 d' --seeds 1 --out out").spawn().unwrap();
    wait_until(|| !saved_runs(&scratch).is_empty());
    shell(&scratch, &format!("kill -INT {}", child.id())).expect(0, &[]);
    finish(child).expect(130, &["finished runs are saved"]);
    assert!(saved_runs(&scratch).len() == 1 && !scratch.path("out/results.csv").exists());
}

#[test]
fn runs_are_reused_until_an_input_changes_or_a_record_is_damaged() {
    let scratch = Scratch::new();
    let sweep = |file: &str, more: &str, expected: &str| {
        compare(&scratch, &format!("small.toml --out out --set demand.trace={file} {more}"))
            .expect(0, &[expected]);
    };
    scratch.write("views.csv", VIEWS);
    scratch.write("moved.csv", VIEWS);
    sweep("views.csv", "--seeds 2", "0 saved, 2 to do");
    sweep("views.csv", "--seeds 3 --vary cache.policy=lfu,lru", "2 saved, 4 to do");
    sweep("moved.csv", "--seeds 3", "3 saved, 0 to do");
    saved_runs(&scratch).keys().for_each(|path| fs::write(path, "{\"summ").unwrap());
    sweep("views.csv", "--seeds 3", "0 saved, 3 to do");
    scratch.write("views.csv", VIEWS.replace("100", "101"));
    sweep("views.csv", "--seeds 3", "0 saved, 3 to do");
}

#[cfg(target_os = "linux")]
#[test]
fn a_copy_of_the_program_reuses_runs_and_a_changed_one_does_not() {
    let (scratch, sweep) = (Scratch::new(), "small.toml --seeds 1 --out out");
    compare(&scratch, sweep).expect(0, &[]);
    let program = shlex::try_quote(env!("CARGO_BIN_EXE_swarmlab")).unwrap();
    shell(&scratch, &format!("cp {program} copy; ./copy compare {sweep}")).expect(0, &["1 saved"]);
    shell(&scratch, &format!("echo >>copy; ./copy compare {sweep}"))
        .expect(0, &["0 saved", "1 saved run made by another build"]);
}

#[test]
fn two_sweeps_at_once_leave_a_folder_whole() {
    let scratch = Scratch::new();
    let sweeps =
        [format!("{POLICIES} --out out"), "small.toml --vary cache.policy=lru,sieve --out out".to_owned()];
    for child in sweeps.each_ref().map(|sweep| command(&scratch, sweep).spawn().unwrap()) {
        finish(child).expect(0, &[]);
    }
    let found: Value = serde_json::from_str(&scratch.read("out/experiment.json")).unwrap();
    assert_eq!(rows(&scratch).len(), 5 * found["cells"].as_array().unwrap().len());
    assert_eq!(saved_runs(&scratch).len(), 20);
    for sweep in &sweeps {
        compare(&scratch, sweep).expect(0, &[" 0 to do"]);
    }
}

/// A sweep of 8 runs, of which those fail that draw a title that cannot be played. Gives their seeds.
pub fn partly_failing(scratch: &Scratch) -> (&'static str, Vec<u64>) {
    let bitrate = "bitrate = { choice = [\"2 Mbit/s\", \"2000 Gbit/s\"] }";
    let text = SMALL.replace("titles = 12", "titles = 1").replace("bitrate = \"2 Mbit/s\"", bitrate);
    let with_seed = |seed: u64| format!("seed = {seed}\n{text}");
    let fails = |&seed: &u64| swarmlab::Draft::from_toml(&with_seed(seed)).unwrap().check().is_err();
    let first = (1..100).find(|seed| !fails(seed) && fails(&(seed + 1))).unwrap();
    scratch.write("it's odd.toml", with_seed(first));
    (
        "\"it's odd.toml\" --vary 'peers.home.cache=5 blocks' --seeds 8",
        (first..first + 8).filter(fails).collect(),
    )
}

#[cfg(unix)]
#[test]
fn a_failed_run_is_named_with_the_command_that_repeats_it_and_the_others_go_on() {
    let scratch = Scratch::new();
    let (sweep, failing) = partly_failing(&scratch);
    let named = format!("the run with peers.home.cache=5 blocks, seed {} failed", failing[0]);
    let ran = compare(&scratch, &format!("{sweep} --out out --json")).expect(1, &[&named, "cannot play"]);
    assert_eq!(rows(&scratch).len(), 8 - failing.len());
    let repeat = ran.json()["failures"][0]["command"].as_str().unwrap().to_owned();
    assert!(ran.stderr.contains(&repeat));
    assert!(shell(&scratch, &repeat).stderr.contains("cannot play"));
    compare(&scratch, &format!("{sweep} --out out")).expect(1, &[&format!("{} to do", failing.len())]);
}

/// A sweep of 6 runs with names that a shell or a spreadsheet would take apart.
pub fn awkward(scratch: &Scratch) -> &'static str {
    scratch.write("=it's \"$HOME\" `a`.csv", VIEWS);
    scratch.write("b c.csv", format!("{VIEWS}300,bob,b\n"));
    r#"small.toml --seeds 3 --vary "demand.trace==it's \"\$HOME\" \`a\`.csv,b c.csv""#
}

#[cfg(unix)]
#[test]
fn printed_commands_make_the_same_results_from_awkward_names() {
    let scratch = Scratch::new();
    let sweep = awkward(&scratch);
    compare(&scratch, &format!("{sweep} --out out")).expect(0, &[]);
    assert_eq!(rows(&scratch)[0]["demand.trace"], "'=it's \"$HOME\" `a`.csv");
    let elsewhere = format!("{sweep} --out 'a $b'");
    let commands = compare(&scratch, &format!("{elsewhere} --print-commands")).expect(0, &[]).stdout;
    assert_eq!(commands.lines().count(), 6);
    shell(&scratch, &format!("cd /\n{commands}")).expect(0, &[]);
    assert_eq!(compare(&scratch, &format!("{elsewhere} --print-commands")).stdout, "");
    compare(&scratch, &elsewhere).expect(0, &["6 saved"]);
    assert_eq!(scratch.read("a $b/results.csv"), scratch.read("out/results.csv"));
}

#[cfg(unix)]
#[test]
fn a_printed_command_refuses_an_input_that_has_changed_since() {
    let scratch = Scratch::new();
    scratch.write("views.csv", VIEWS);
    let commands =
        compare(&scratch, "small.toml --set demand.trace=views.csv --out out --print-commands").stdout;
    scratch.write("views.csv", VIEWS.replace("100", "101"));
    shell(&scratch, &commands).expect(2, &["has changed"]);
    assert!(saved_runs(&scratch).is_empty());
}

#[test]
fn a_fault_in_any_cell_or_option_stops_the_sweep_before_its_first_run() {
    let scratch = Scratch::new();
    for (options, phrases) in [
        ("--vary cache.policy=lru,lfuu", &["--vary cache.policy=lru,lfuu", "did you mean `lfu`"][..]),
        ("--set warmup=5min --vary duration=1h,1min", &["--set warmup=5min", "nothing to measure"]),
        ("--vary catalog.titles=5,", &["`titles` is missing"]),
        ("--vary cache.policy=lru,lru", &["given twice"]),
        ("--vary cache.policy=lru --vary cache.policy=lfu", &["varied twice"]),
        ("--vary cache.policy=lru --set cache.policy=lfu", &["both set and varied"]),
        ("--vary cache.policy=lru,lfu --vary cache={}", &["undoes"]),
        ("--vary seed=1,2", &["--seeds"]),
        ("--vary cache.policy", &["KEY=VALUE"]),
        ("--metric ofload", &["did you mean `offload`"]),
        ("--metric groups.hom.offload", &["did you mean `home`"]),
        ("--metric ranks.5-1.offload", &["ranks start at 1"]),
        ("--seeds 0", &["--seeds"]),
        ("--seeds 99999999999", &["fewer seeds"]),
        ("--jobs 0", &["--jobs"]),
        ("--sbatch=--time=5", &["--on slurm"]),
    ] {
        compare(&scratch, &format!("small.toml --out out {options}")).expect(2, phrases);
        assert!(!scratch.path("out").exists(), "{options}");
    }
    compare(&scratch, "evenin").expect(2, &["did you mean `evening`"]);
    compare(&scratch, "small.toml --print-commands").expect(2, &["--out"]);
    compare(&scratch, "small.toml --out small.toml").expect(2, &["cannot keep runs"]);
}

#[test]
fn results_that_could_not_be_made_again_are_not_replaced() {
    let scratch = Scratch::new();
    scratch.write("out/results.csv", "mine");
    compare(&scratch, "small.toml --out out").expect(2, &["choose another folder"]);
    assert_eq!(scratch.read("out/results.csv"), "mine");
}

#[test]
fn an_axis_that_changes_nothing_gets_a_warning() {
    let sweep = "small.toml --seeds 1 --set discovery.kind=none --vary discovery.tracker.providers=2,3";
    compare(&Scratch::new(), sweep)
        .expect(0, &["every value of `discovery.tracker.providers` gives the same"]);
}

#[test]
fn a_cell_that_measured_nothing_is_no_rival_of_the_best() {
    // With no origin and empty caches no byte is delivered, so there is no offload.
    let sweep = "small.toml --metric offload --vary origin=,{} --vary 'peers.home.cache=0 blocks,60 blocks'";
    let table = compare(&Scratch::new(), sweep).expect(0, &[]).stdout;
    assert!(table.contains("Best: {} / 60 blocks, clearly ahead"), "{table}");
}
