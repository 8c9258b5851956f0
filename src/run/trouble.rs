//! What went wrong in a run, and the likely cause, in words.

use super::totals::{Obstacles, Totals};
use crate::metrics::{Obstacle, Summary, percent};
use crate::model::Rate;
use crate::network::Cause;

/// Less than this is the ordinary noise of a swarm under churn.
pub const NOTABLE_SATURATION: f64 = 0.01;
pub const NOTABLE_STALLING: f64 = 0.05;

const NO_VIEW_STARTED: &str = "no view started";
const FULL_HOUSE: &str = "newcomers found every place taken";

/// The troubles that make every other figure misleading.
pub fn warnings(summary: &Summary) -> Vec<String> {
    let has = |trouble: &str| summary.trouble.iter().any(|line| line.starts_with(trouble));
    let warnings = [
        has(NO_VIEW_STARTED).then(|| format!("{NO_VIEW_STARTED}, so the figures say nothing of play")),
        has(FULL_HOUSE)
            .then(|| format!("{FULL_HOUSE}, and some were turned away: raise the group's `count`")),
    ];
    warnings.into_iter().flatten().collect()
}

/// Those of a run's warnings that its trouble does not tell already.
pub fn other_warnings(all: &[String], summary: &Summary) -> Vec<String> {
    let told = warnings(summary);
    all.iter().filter(|warning| !told.contains(warning)).cloned().collect()
}

/// The worst comes first. `has_rate_events` says whether any event sets the origin's uplink.
pub fn describe(summary: &Summary, totals: &Totals, has_rate_events: bool) -> Vec<String> {
    let is_saturated = summary.origin_saturation.is_some_and(|share| share >= NOTABLE_SATURATION);
    let saturated_edges = saturated_edges(summary);
    let saturation = match (is_saturated, saturated_edges.is_empty()) {
        (true, _) => Some("the origin's uplink was saturated"),
        (false, false) => Some("an edge's uplink was saturated"),
        (false, true) => None,
    };
    let cause = |obstacles| likely_cause(obstacles, saturation, totals);
    let mut lines = Vec::new();
    let endings = summary.view_endings;
    if summary.views_started == 0 && endings.never_started > 0 {
        lines.push(format!(
            "{NO_VIEW_STARTED}, of {} begun. Likely cause: {}",
            summary.views,
            cause(&totals.failure_obstacles)
        ));
    } else if endings.failed() > 0 {
        lines.push(format!(
            "{} of views failed: {} never started, and {} given up later. Likely cause: {}",
            percent(summary.failure_ratio),
            endings.never_started,
            endings.given_up,
            cause(&totals.failure_obstacles)
        ));
    } else if summary.views == 0 && summary.bytes.played == 0 && totals.earlier_failures > 0 {
        lines.push(format!(
            "{NO_VIEW_STARTED}, and nothing played. Likely cause: {}",
            cause(&totals.failure_obstacles)
        ));
    } else if summary.views == 0 && summary.blocks.wanted == 0 && summary.measured_s > 0.0 {
        lines.push(
            "no view began. Likely cause: no viewer was online, or `[demand]` asks for too few".to_owned(),
        );
    }
    if totals.earlier_failures > 0 {
        lines.push(format!(
            "{} views that began in the warm-up failed after it, which `failure_ratio` leaves out. Likely cause: {}",
            totals.earlier_failures,
            cause(&totals.failure_obstacles)
        ));
    }
    let not_in_time = summary.completeness.map(|share| 1.0 - share);
    let is_notable = |share: Option<f64>| share.is_some_and(|share| share >= NOTABLE_STALLING);
    if summary.bytes.played > 0 && is_notable(not_in_time) || is_notable(summary.stall_ratio) {
        lines.push(format!(
            "{} of blocks were not in time, and play stalled for {} of the time. Likely cause: {}",
            percent(not_in_time),
            percent(summary.stall_ratio),
            cause(&totals.play_obstacles)
        ));
    }
    if is_saturated {
        let in_events = if has_rate_events { ", or the rate that an event gives it" } else { "" };
        let rate = Rate::from_bits_per_sec(summary.bytes.origin_sent.as_f64() * 8.0 / summary.measured_s);
        lines.push(format!(
            "the origin was saturated for {} of the time, and sent {} on average: raise `origin.uplink`{in_events}",
            percent(summary.origin_saturation),
            rate.rounded()
        ));
    }
    lines.extend(saturated_edges);
    if summary.newcomers_turned_away > 0 {
        lines.push(format!(
            "{FULL_HOUSE}, and {} were turned away: raise the group's `count`",
            summary.newcomers_turned_away
        ));
    }
    lines
}

/// The worst come first, and a few stand for all.
fn saturated_edges(summary: &Summary) -> Vec<String> {
    const MOST_TOLD: usize = 3;
    let mut edges =
        Vec::from_iter(summary.edges.iter().filter(|(_, edge)| edge.saturation >= Some(NOTABLE_SATURATION)));
    edges.sort_by(|(_, a), (_, b)| b.saturation.unwrap_or(0.0).total_cmp(&a.saturation.unwrap_or(0.0)));
    let mut lines = Vec::new();
    for (name, edge) in edges.iter().take(MOST_TOLD) {
        let rate = Rate::from_bits_per_sec(edge.bytes_sent as f64 * 8.0 / summary.measured_s);
        lines.push(format!(
            "the edge `{name}` was saturated for {} of the time, and sent {} on average: raise `edges.{name}.uplink`",
            percent(edge.saturation),
            rate.rounded(),
            name = name.escape_debug()
        ));
    }
    if edges.len() > MOST_TOLD {
        lines.push(format!("{} more edges were saturated", edges.len() - MOST_TOLD));
    }
    lines
}

/// `saturation` names a server whose uplink was saturated.
fn likely_cause(obstacles: &Obstacles, saturation: Option<&'static str>, totals: &Totals) -> &'static str {
    let commonest = Obstacle::ALL.into_iter().max_by_key(|&obstacle| obstacles[obstacle as usize]);
    let origin_drops = |cause: Cause| totals.origin_traffic.dropped[cause as usize];
    let silences = [
        (origin_drops(Cause::Offline), "the origin was offline"),
        (origin_drops(Cause::Partition), "a partition cut viewers off from the origin"),
        (totals.edge_traffic.dropped[Cause::Offline as usize], "an edge was offline"),
        (totals.edge_traffic.dropped[Cause::Partition as usize], "a partition cut viewers off from an edge"),
        (totals.traffic.dropped[Cause::Loss as usize], "messages were lost (`network.loss`)"),
        (
            totals.traffic.dropped[Cause::Full as usize],
            "messages were dropped at links that were full or out",
        ),
    ];
    let silence = silences.into_iter().filter(|&(drops, _)| drops > 0).max().map(|(_, cause)| cause);
    match commonest {
        Some(Obstacle::OwnLink) => "the viewers' own links are too slow (`downlink`, `uplink`)",
        Some(Obstacle::NoProvider) => "there is no origin, and no peer gave the blocks",
        Some(Obstacle::NotProduced) => {
            "the live channel had not yet produced a buffer's worth (`catalog.live.past`)"
        }
        Some(Obstacle::PeerSlow) => "peers upload too slowly (`uplink`, `network.bandwidth`)",
        _ if saturation.is_some() => saturation.unwrap_or_default(),
        Some(Obstacle::OriginSlow) if totals.all.servers_sent_bytes != totals.all.origin_sent_bytes => {
            "transfers from servers were slow (an edge's or the origin's `uplink`, `network.bandwidth`, `network.loss`)"
        }
        Some(Obstacle::OriginSlow) => {
            "transfers from the origin were slow (`origin.uplink`, `network.bandwidth`, `network.loss`)"
        }
        Some(Obstacle::OriginSilent) => silence.unwrap_or("the origin did not answer within `fetch.timeout`"),
        Some(Obstacle::TooSoon) | None => {
            silence.unwrap_or("there was no time for a block to come (`demand.patience`, `player.buffer`)")
        }
    }
}
