//! The browser player against p2p-media-loader itself, as measured in Chromium.

use std::collections::BTreeMap;
use std::path::Path;

use swarmlab::Draft;

#[test]
fn offload_is_within_5_points_of_the_real_loader_s_in_every_case() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/browser");
    let mut cases: BTreeMap<String, Vec<f64>> = BTreeMap::new();
    for row in csv::Reader::from_path(folder.join("real.csv")).unwrap().records().map(Result::unwrap) {
        cases.entry(row[0].to_owned()).or_default().push(row[1].parse().unwrap());
    }
    assert_eq!(cases.len(), 11);
    let mut worst: f64 = 0.0;
    for (case, measured) in cases {
        let file = folder.join(format!("{case}.toml"));
        let scenario = Draft::load(file.to_str().unwrap()).unwrap().check().unwrap();
        let offload = |seed| swarmlab::run(&scenario.with_seed(seed)).unwrap().summary().offload.unwrap();
        let modelled = (1..=8).map(offload).sum::<f64>() / 8.0;
        let real = measured.iter().sum::<f64>() / measured.len() as f64;
        println!("{case}: {modelled:.3} against {real:.3}, the mean of {measured:?}");
        worst = worst.max((modelled - real).abs());
    }
    assert!(worst <= 0.05, "a case is {:.1} points off", 100.0 * worst);
}
