//! The round trip that the logs of links state.

use super::config::ScenarioConfig;
use super::network::{Latencies, LatencySetting, NetworkSettings};
use super::peers::LinkConfig;
use crate::fetch::REQUEST;
use crate::formats::Facts;
use crate::model::{Distribution, Time};
use crate::network::PathDelays;

/// Makes it the network's, unless the scenario `gives_latency` itself. Each log is told which it was.
pub fn adopt(gives_latency: bool, written: &mut NetworkSettings, config: &mut ScenarioConfig) {
    let mut logs: Vec<(Time, &mut Facts)> = config
        .inputs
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
        config.network.latencies = Latencies::Given(PathDelays::Drawn { law, scale: 0.5 });
    }
    leave_time_for_requests(median, config);
}

/// A log's latency runs from a request's first bit. The uplink takes its own time to send the request, so
/// a path with that very round trip is shortened by as much, or the time would count twice.
fn leave_time_for_requests(logged: Time, config: &mut ScenarioConfig) {
    let sending = config.groups.iter().map(|group| match &group.uplink {
        LinkConfig::Drawn(Distribution::Fixed(rate)) => rate.time_for(REQUEST),
        _ => Time::ZERO,
    });
    let Some(sending) = sending.min().filter(|&sending| sending < logged) else { return };
    let of_origin = config.origin.as_mut().and_then(|origin| origin.delays.as_mut());
    let of_network = match &mut config.network.latencies {
        Latencies::Given(delays) => Some(delays),
        Latencies::Hops(_) => None,
    };
    for delays in of_origin.into_iter().chain(of_network) {
        if let PathDelays::Drawn { law: Distribution::Fixed(time), scale } = delays
            && time.scaled(2.0 * *scale) == logged
        {
            *scale *= (logged - sending).as_secs_f64() / logged.as_secs_f64();
        }
    }
}
