//! A real Prometheus scrapes a run. `bash .ci/pages` installs it.

use std::process::{Command, Stdio};

use serde_json::Value;

use crate::dashboard::ENDLESS;
use crate::dashboard_harness::{Daemon, Served, announced, eventually, http};
use crate::harness::Scratch;

#[test]
#[ignore = "needs prometheus"]
fn every_query_of_the_grafana_dashboard_returns_numbers() {
    let scratch = Scratch::new();
    let odd_group = r#"peers."a\"\\\nb".count=2"#;
    let sites = ["--set", "sites.paris.downlink=1 Gbit/s", "--set", "peers.home.site=paris"];
    let cdn = [
        "--set=edges.eu={}",
        "--set=catalog.ladder=['1 Mbit/s', '2 Mbit/s']",
        "--set=peers.home.cache=2 blocks",
    ];
    let served = Served::start(
        &scratch,
        &[&ENDLESS[..], &["--speed", "100", "--set", odd_group], &sites, &cdn].concat(),
    );
    let settings = include_str!("../../dashboards/prometheus.yml").replace("127.0.0.1:7878", &served.address);
    scratch.write("prometheus.yml", settings);
    let mut command = Command::new("prometheus");
    command.args([
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=data",
        "--web.listen-address=127.0.0.1:0",
    ]);
    let started = command.current_dir(scratch.path("")).stderr(Stdio::piped()).spawn();
    let mut prometheus = Daemon(started.expect("prometheus is installed"));
    let (address, _log) = announced(prometheus.0.stderr.take().unwrap(), r#"msg="Listening on" address="#);

    let results = |query: &str| {
        let form: String = query.bytes().map(|byte| format!("%{byte:02X}")).collect();
        let (status, body) = http("GET", &format!("http://{address}/api/v1/query?query={form}"), &[], "");
        // It answers 503 until it has opened its storage.
        assert!([200, 503].contains(&status), "{query}: {body}");
        let results = serde_json::from_str::<Value>(&body).ok()?["data"]["result"].as_array()?.clone();
        let is_number = |it: &Value| it["value"][1].as_str().unwrap().parse().is_ok_and(f64::is_finite);
        (!results.is_empty() && results.iter().all(is_number)).then_some(results)
    };
    let dashboard: Value = serde_json::from_str(include_str!("../../dashboards/grafana.json")).unwrap();
    for panel in dashboard["panels"].as_array().unwrap() {
        assert!(panel["targets"][0].is_object());
        for target in panel["targets"].as_array().unwrap() {
            let query = target["expr"].as_str().unwrap();
            let query = query.replace("$__rate_interval", "1m").replace("$instance", &served.address);
            let found = eventually(&format!("{query} returns numbers"), || results(&query));
            // The origin sends next to nothing here, but the edge sends most of the video, which is not saved.
            if target["legendFormat"] == "saving" {
                assert!(found[0]["value"][1].as_str().unwrap().parse::<f64>().unwrap() < 0.7, "{found:?}");
            }
        }
    }
    let runs = dashboard["templating"]["list"][1]["query"].as_str().unwrap();
    let metric =
        runs.strip_prefix("label_values(").and_then(|rest| rest.strip_suffix(", instance)")).unwrap();
    assert_eq!(results(metric).unwrap()[0]["metric"]["instance"], *served.address);
    assert!(results("swarmlab_peers").unwrap().iter().any(|it| it["metric"]["group"] == "a\"\\\nb"));
}
