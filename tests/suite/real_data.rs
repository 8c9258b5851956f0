//! Runs that are driven by other people's measurements.

use crate::harness::{real_file, run};

const YOUTUBE: &str = r#"
catalog = { length = "2 min", bitrate = "400 kbit/s" }
origin = {}
peers.home.count = 598
"#;

fn youtube() -> [String; 2] {
    let (matrix, trace) =
        (real_file("latency/PlanetLabData_1"), real_file("requests/youtube.parsed.061807.24.dat"));
    [
        format!("network.rtt={{ matrix = {matrix:?}, unit = 'ms' }}"),
        format!("demand.trace={{ file = {trace:?}, columns = {{ time = 1, peer = 3, title = 5 }} }}"),
    ]
}

#[test]
#[ignore = "needs the real data"]
fn each_youtube_video_leaves_the_origin_about_once() {
    let results = run(YOUTUBE, &youtube().each_ref().map(String::as_str));
    let (offload, ceiling) = (results.summary().offload.unwrap(), 1.0 - 4_513.0 / 5_771.0);
    assert_eq!(results.summary().views, 5_771);
    assert!(offload <= ceiling && offload > ceiling - 0.03, "{offload} against {ceiling}");
}

#[test]
#[ignore = "needs the real data"]
fn skype_churn_starts_with_its_133_nodes_and_the_books_balance() {
    let ([rtt, trace], churn) =
        (youtube(), format!("peers.home.churn.trace={:?}", real_file("churn/SKYPE.avt")));
    let changes = [&*rtt, &trace, &churn, "peers.home.count=2081"];
    let summary = run(YOUTUBE, &changes).summary().clone();
    assert!(summary.views > 0 && summary.views_skipped > 0 && summary.views + summary.views_skipped == 5_771);
    assert_eq!(run(YOUTUBE, &[&changes[..], &["duration=1 ms"]].concat()).timeline()[0].online, 133);
}
