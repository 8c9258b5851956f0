//! A bitrate rule of your own. It goes by the median of the last few downloads, so that one slow or fast
//! block moves nothing, and keeps its rung unless that is clearly wrong. The baseline is `throughput`.
//!
//! `cargo run --release --example custom_rule`

use std::collections::VecDeque;

use swarmlab::plugin::{
    BitrateRule, BlockDownload, NoSettings, Plugins, RuleContext, RuleFactory, RungChoice,
};
use swarmlab::{Draft, Error};

const SCENARIO: &str = r#"
duration = "30 min"
demand.idle.exponential = "1 min"
origin.latency = "30 ms"

[catalog]
titles = 2
length = "5 min"
block = "4 s"
ladder = ["400 kbit/s", "800 kbit/s", "1.5 Mbit/s", "2.5 Mbit/s", "4 Mbit/s"]

[peers.home]
count = 40
cache = "100 blocks"
uplink.uniform = ["1 Mbit/s", "6 Mbit/s"]
downlink.uniform = ["2 Mbit/s", "8 Mbit/s"]
"#;

const REMEMBERED: usize = 9;

#[derive(Default)]
struct Median {
    /// In bit/s.
    samples: VecDeque<f64>,
}

impl BitrateRule for Median {
    fn on_download(&mut self, download: &BlockDownload) {
        self.samples.push_front(download.throughput(download.round_trip).bits_per_sec());
        self.samples.truncate(REMEMBERED);
    }

    fn choose(&mut self, cx: &RuleContext<'_>) -> RungChoice {
        let mut sorted = Vec::from(self.samples.clone());
        sorted.sort_by(f64::total_cmp);
        let median = sorted.get(sorted.len() / 2).copied().unwrap_or(0.0);
        let is_safe = cx.buffered() * 2 > cx.buffer_cap();
        RungChoice::new(cx.highest(|rung| {
            let share = if is_safe && Some(rung) <= cx.last_rung() { 1.5 } else { 0.85 };
            cx.bitrate(rung).bits_per_sec() <= share * median
        }))
    }
}

fn main() -> Result<(), Error> {
    let configure = |_: NoSettings| Ok(RuleFactory::new(Median::default));
    let plugins = Plugins::default().with_rule("median", "by the median of the last downloads", configure)?;
    let draft = Draft::from_toml(SCENARIO)?.plugins(plugins);
    for rule in ["throughput", "median"] {
        let results = swarmlab::run(&draft.clone().set("player.abr", rule)?.check()?)?;
        let summary = results.summary();
        println!("{rule:<12} {} switches, and a QoE of {:.2}", summary.switches, summary.qoe.unwrap_or(0.0));
    }
    Ok(())
}
