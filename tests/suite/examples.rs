//! The programs in `examples/` run, and each does better than its baseline at what it sets out to do.

use std::process::Command;

use crate::harness::{Ran, example};

/// The numbers in the baseline's line, and those in the example's own.
fn figures<const N: usize>(name: &str, labels: [&str; 2]) -> [[f64; N]; 2] {
    let program = example(name, &format!("examples/{name}.rs"));
    let Ran { stdout, .. } = Ran::from(Command::new(program).output().unwrap()).expect(0, &[]);
    println!("{stdout}");
    labels.map(|label| {
        let line = stdout.lines().find_map(|line| line.strip_prefix(label)).expect(label);
        Vec::from_iter(line.split([' ', '%']).filter_map(|word| word.parse().ok())).try_into().unwrap()
    })
}

#[test]
fn keepers_take_less_from_the_origin_than_lru() {
    let [[lru, unasked], [keepers, pushed]] = figures("custom_policy", ["lru", "keepers"]);
    assert!(keepers < lru / 2.0 && unasked == 0.0);
    // With one keeper a title, what the origin sends is uploaded at most once.
    assert!(pushed > 0.0 && pushed <= keepers * 1.05);
}

#[test]
fn naming_the_last_viewers_offloads_nearly_as_much_as_the_tracker_for_fewer_bytes() {
    let [[tracker, reports], [own, lookups]] = figures("custom_discovery", ["tracker", "last-viewers"]);
    assert!(tracker > 30.0 && own > tracker - 10.0 && lookups < reports);
}

#[test]
fn asking_the_least_asked_holder_relieves_the_busiest_peer() {
    let [[fastest, most], [own, own_most]] = figures("custom_selection", ["fastest", "least-asked"]);
    assert!(fastest > 90.0 && own > fastest - 5.0 && own_most < 0.75 * most);
}

#[test]
fn going_by_the_median_switches_less_than_throughput_for_no_lower_qoe() {
    let [[switches, qoe], [own, own_qoe]] = figures("custom_rule", ["throughput", "median"]);
    assert!(own < 0.6 * switches && own_qoe >= qoe);
}

#[test]
fn a_tree_spreads_a_file_to_all_sooner_than_one_server() {
    let [[served, _, _, last, _], [relayed, _, _, tree_last, _]] =
        figures("async_protocol", ["one server", "binary tree"]);
    assert_eq!([served, relayed], [62.0; 2]);
    // 62 copies of 10 MB take 248 s at 20 Mbit/s.
    assert!(last >= 248.0 && tree_last < last / 4.0);
}
