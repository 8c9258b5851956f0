//! Replays of published traces, against figures from other simulators.

use super::*;
use crate::formats::real_data::path;
use crate::model::Size;

fn replay(trace: &str, policy: &str, sizes: &[Capacity]) -> Loaded<Vec<Misses>> {
    let trace = CacheTraceSource { file: path(&format!("requests/{trace}")), ..CacheTraceSource::default() };
    Replay { trace, policies: vec![policy.to_owned()], sizes: sizes.to_vec(), seed: 1 }
        .run(&Plugins::default(), &Default::default())
        .unwrap()
}

fn bytes(bytes: u64) -> Capacity {
    Capacity::Bytes(Size::from_bytes(bytes))
}

#[test]
#[ignore = "needs the data folder"]
fn misses_match_those_in_the_tests_of_libcachesim() {
    let expected = std::fs::read_to_string(path("requests/cloudPhysicsIO.expected.csv")).unwrap();
    let mut wrong = Vec::new();
    for line in expected.lines().skip(1) {
        let (policy, figures) = line.split_once(',').unwrap();
        let figures: Vec<u64> = figures.split(',').map(|figure| figure.parse().unwrap()).collect();
        let Loaded { value, facts } =
            replay("cloudPhysicsIO.oracleGeneral.bin", policy, &[bytes(figures[0])]);
        assert_eq!((facts.rows, facts.objects), (Some(113_872), Some(48_974)));
        let off = [(value[0].misses, figures[1]), (value[0].miss_bytes, figures[2])]
            .map(|(ours, theirs)| (ours as f64 / theirs as f64 - 1.0) * 100.0);
        println!("{policy} at {}: misses {:+.3}%, bytes {:+.3}%", figures[0], off[0], off[1]);
        let allowed = if policy == "arc" { 0.3 } else { 0.0 };
        if off.iter().any(|off| off.abs() > allowed) {
            wrong.push(line);
        }
    }
    assert_eq!((wrong, expected.lines().count()), (vec![], 37));
}

/// Misses that the Python package `libcachesim` 0.3.5 counted. It has `S3FIFOv0` only as a C function.
#[test]
#[ignore = "needs the data folder"]
fn s3_fifo_is_the_s3fifov0_of_libcachesim_0_3_5_and_gdsf_and_arc_are_close_to_its_own() {
    let sizes = [128, 384, 640, 896, 1_024].map(|mebibytes| bytes(mebibytes << 20));
    for (policy, theirs, allowed) in [
        ("s3-fifo", [89_307, 77_041, 71_300, 70_455, 70_355], 0.0),
        ("gdsf", [89_070, 74_850, 67_923, 61_027, 58_721], 1e-4),
        ("arc", [90_252, 78_168, 67_381, 64_439, 64_772], 2e-3),
    ] {
        let ours = replay("cloudPhysicsIO.oracleGeneral.bin", policy, &sizes);
        assert!(ours.facts.warnings.is_empty(), "no request has size 0");
        for (ours, theirs) in ours.value.iter().zip(theirs) {
            assert!(
                (ours.misses as f64 / f64::from(theirs) - 1.0).abs() <= allowed,
                "{ours:?}, not {theirs}"
            );
        }
    }
}

#[test]
#[ignore = "needs the data folder"]
fn an_object_keeps_the_size_that_it_was_admitted_with() {
    let Loaded { value, facts } = replay("cloudPhysicsIO.csv", "lru", &[bytes(128 << 20)]);
    assert_eq!((value[0].misses, facts.rows, facts.objects), (93_151, Some(113_872), Some(48_974)));
}

#[test]
#[ignore = "needs the data folder"]
fn hits_on_the_cpp_trace_match_the_published_ones() {
    for (policy, expected) in [("lru", [56, 838, 6_307]), ("belady", [2_392, 5_678, 7_465])] {
        let results = replay("cpp.trace", policy, &[20, 50, 100].map(Capacity::Blocks)).value;
        assert!(results.iter().all(|result| result.requests == 9_047));
        assert_eq!(results.iter().map(|result| 9_047 - result.misses).collect::<Vec<_>>(), expected);
    }
}
