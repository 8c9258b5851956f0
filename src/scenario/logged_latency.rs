//! The round trip that the logs of links state.

use super::network::{Latencies, LatencySetting, NetworkConfig, NetworkSettings};
use crate::formats::Facts;
use crate::model::{Distribution, Time};
use crate::network::PathDelays;

/// Makes it the network's, unless the scenario `gives_latency` itself. Each log is told which it was.
pub fn adopt(
    inputs: &mut [Facts],
    gives_latency: bool,
    written: &mut NetworkSettings,
    network: &mut NetworkConfig,
) {
    let mut logs: Vec<(Time, &mut Facts)> = inputs
        .iter_mut()
        .filter(|facts| facts.kind == "bandwidth")
        .filter_map(|facts| Some((Time::from_secs_f64(facts.median_rtt_ms? / 1e3), facts)))
        .collect();
    logs.sort_by_key(|&(round_trip, _)| round_trip);
    let Some(&(median, _)) = logs.get(logs.len() / 2) else { return };
    for (own, facts) in logs {
        if gives_latency {
            facts.assumed.push("its latency is not used, since the scenario gives one".to_owned());
        } else if own == median {
            facts
                .assumed
                .push("its latency is the round trip of every path; `network.rtt` sets another".to_owned());
        } else {
            let median = median.rounded();
            facts.warnings.push(format!("its latency is not used: paths have {median}, as another log says"));
        }
    }
    if !gives_latency {
        let law = Distribution::Fixed(median);
        written.latency = None;
        written.rtt = Some(LatencySetting::Drawn(law.clone()));
        network.latencies = Latencies::Given(PathDelays::Drawn { law, scale: 0.5 });
    }
}
