//! `swarmlab replay`, as a user runs it.

use serde_json::json;

use crate::harness::{Ran, Scratch, real_file};

/// Bélády, Nelson and Shedler's string, on which FIFO misses more with four frames than with three.
const ANOMALY: &str = "1\n2\n3\n4\n1\n2\n5\n1\n2\n3\n4\n5\n";

fn replay(trace: &str, options: &str) -> Ran {
    let scratch = Scratch::new();
    scratch.write("trace", trace);
    scratch.swarmlab(&["replay", "trace"].into_iter().chain(options.split(' ')).collect::<Vec<_>>())
}

fn misses(ran: &Ran) -> Vec<u64> {
    ran.json().as_array().unwrap().iter().map(|result| result["misses"].as_u64().unwrap()).collect()
}

#[test]
fn every_policy_runs_at_every_size() {
    let ran = replay(ANOMALY, "--policy fifo,lru,belady --size 3,4 --json").expect(0, &[]);
    assert_eq!(misses(&ran), [9, 10, 10, 8, 7, 6]);
}

#[test]
fn the_table_shows_misses_and_their_share() {
    let ran = replay(ANOMALY, "--policy fifo --size 3").expect(0, &["assumed: the trace has no sizes"]);
    let words = |line: Option<&str>| line.unwrap().split_whitespace().collect::<Vec<_>>().join(" ");
    assert_eq!(words(ran.stdout.lines().next()), "trace: 12 rows, 5 objects");
    assert_eq!(words(ran.stdout.lines().last()), "fifo 3 9 75.00% 75.00%");
}

#[test]
fn the_table_ends_with_the_policy_that_misses_least() {
    // FIFO misses 9 and 10 times, and LRU 10 and 8.
    let printed = replay(ANOMALY, "--policy fifo,belady,lru --size 3,4").expect(0, &[]).stdout;
    let sentence =
        "At 4 objects, lru wins with 20.0% fewer misses than fifo, but it does not win at every size.";
    assert_eq!(printed.lines().last(), Some(sentence));
}

#[test]
fn a_size_with_a_unit_counts_bytes_in_the_columns_given() {
    let trace = "600|a;1\n500|b;1\n600|a;1\n500|b;1\n";
    let ran = replay(trace, "--id-column 2 --size-column 1 --separator | --size 1.1kB --json").expect(0, &[]);
    let expected = json!([{
        "policy": "lru", "size": 1100, "unit": "bytes",
        "requests": 4, "misses": 2, "request_bytes": 2200, "miss_bytes": 1100,
    }]);
    assert_eq!(ran.json(), expected);
}

#[test]
fn the_seed_decides_random_evictions() {
    let trace = ANOMALY.repeat(200);
    let seeded =
        |seed: u32| misses(&replay(&trace, &format!("--policy random --size 2,3,4 --json --seed {seed}")));
    assert_eq!(seeded(1), seeded(1));
    assert_ne!(seeded(1), seeded(2));
}

#[cfg(unix)]
#[test]
fn a_trace_can_come_through_a_pipe() {
    use std::io::Write;
    use std::process::Stdio;

    let scratch = Scratch::new();
    let mut command =
        scratch.command(&["replay", "/dev/stdin", "--policy", "belady", "--size", "3", "--json"]);
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(ANOMALY.as_bytes()).unwrap();
    assert_eq!(misses(&child.wait_with_output().unwrap().into()), [7]);
}

#[test]
fn bad_input_exits_2_with_a_remedy() {
    replay(ANOMALY, "--policy s3fifo --size 3").expect(2, &["did you mean `s3-fifo`?"]);
    replay(ANOMALY, "--size 1,000").expect(2, &["nothing between thousands"]);
    replay(ANOMALY, "--size 2.5").expect(2, &["whole objects"]);
    replay(ANOMALY, "--size 1MB").expect(2, &["no sizes", "--size-column"]);
    replay("id,size\na,5\nb,big\n", "--size 1MB").expect(2, &["trace:3", "`big` is not a size"]);
}

#[test]
#[ignore = "needs the data folder"]
fn real_data_replays_as_libcachesim_does() {
    let trace = real_file("requests/cloudPhysicsIO.oracleGeneral.bin");
    let arguments =
        ["replay", trace.to_str().unwrap(), "--policy", "lru,sieve", "--size", "128MiB", "--json"];
    assert_eq!(misses(&Scratch::new().swarmlab(&arguments)), [93_374, 91_699]);
}

#[test]
fn a_warm_up_fills_the_cache_and_is_not_counted() {
    // With four frames, FIFO misses on requests 1 to 4, and on all from the seventh.
    let timed: String =
        (0..).zip(ANOMALY.lines()).map(|(at, id)| format!("{},{id}\n", 900 + at * 30)).collect();
    for (trace, options) in [
        (ANOMALY.to_owned(), "--warmup 4"),
        (format!("time,id\n{timed}"), "--warmup 2min"),
        (timed.clone(), "--warmup 91s --id-column 2 --time-column 1"),
    ] {
        let ran = replay(&trace, &format!("--policy fifo,belady --size 4 --json {options}"));
        let ran = ran.expect(0, &["ends after request 4"]);
        assert_eq!((misses(&ran), &ran.json()[0]["requests"]), (vec![6, 2], &json!(8)), "{options}");
    }
    replay(ANOMALY, "--size 4 --warmup 12").expect(2, &["the whole trace"]);
    replay(&format!("time,id\n{timed}"), "--size 4 --warmup 1h").expect(2, &["the whole trace"]);
    replay(ANOMALY, "--size 4 --warmup 1min").expect(2, &["no column of times", "--time-column"]);
    replay(ANOMALY, "--size 4 --warmup soon").expect(2, &["a whole number of requests"]);
}
