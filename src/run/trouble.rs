//! What went wrong in a run, and the likely cause, in words.

use super::totals::{Obstacles, Totals};
use crate::metrics::{Figures, Obstacle, SiteFigures, Summary, Trouble, TroubleKind, percent};
use crate::model::Rate;
use crate::network::Cause;

/// Less than this is the ordinary noise of a swarm under churn.
pub const NOTABLE_SATURATION: f64 = 0.01;
pub const NOTABLE_STALLING: f64 = 0.05;

const NO_VIEW_STARTED: &str = "no view started";
const FULL_HOUSE: &str = "newcomers found every place taken";

/// The troubles that make every other figure misleading.
pub fn warnings(summary: &Summary) -> Vec<String> {
    let has = |kind| summary.trouble_kinds.contains(&kind);
    let warnings = [
        has(TroubleKind::NoViewStarted)
            .then(|| format!("{NO_VIEW_STARTED}, so the figures say nothing of play")),
        has(TroubleKind::NewcomersTurnedAway)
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
pub fn describe(summary: &Summary, totals: &Totals, has_rate_events: bool) -> Vec<Trouble> {
    let is_saturated = summary.origin_saturation.is_some_and(|share| share >= NOTABLE_SATURATION);
    let saturated_edges = saturated_edges(summary);
    let saturation = if summary.edges.values().all(|edge| edge.saturation <= summary.origin_saturation) {
        is_saturated.then_some("the origin's uplink was saturated")
    } else {
        (!saturated_edges.is_empty()).then_some("an edge's uplink was saturated")
    };
    let full_sites = saturated_sites(summary);
    let cause = |obstacles, harm| {
        let is_in_sites = is_mostly_in(&full_sites, summary, harm);
        likely_cause(obstacles, saturation, is_in_sites, totals)
    };
    let mut lines = Vec::new();
    let mut tell = |kind, line| lines.push(Trouble { kind, line });
    let endings = summary.view_endings;
    if summary.views_started == 0 && endings.never_started > 0 {
        tell(
            TroubleKind::NoViewStarted,
            format!(
                "{NO_VIEW_STARTED}, of {} begun. Likely cause: {}",
                summary.views,
                cause(&totals.failure_obstacles, failed_views)
            ),
        );
    } else if endings.failed() > 0 {
        tell(
            TroubleKind::ViewsFailed,
            format!(
                "{} of views failed: {} never started, and {} given up later. Likely cause: {}",
                percent(summary.failure_ratio),
                endings.never_started,
                endings.given_up,
                cause(&totals.failure_obstacles, failed_views)
            ),
        );
    } else if summary.views == 0 && summary.bytes.played == 0 && totals.earlier_failures > 0 {
        tell(
            TroubleKind::NoViewStarted,
            format!(
                "{NO_VIEW_STARTED}, and nothing played. Likely cause: {}",
                cause(&totals.failure_obstacles, failed_views)
            ),
        );
    } else if summary.views == 0 && summary.blocks.wanted == 0 && summary.measured_s > 0.0 {
        tell(
            TroubleKind::NoViewBegan,
            "no view began. Likely cause: no viewer was online, or `[demand]` asks for too few".to_owned(),
        );
    }
    if totals.earlier_failures > 0 {
        tell(
            TroubleKind::WarmupViewsFailed,
            format!(
                "{} views that began in the warm-up failed after it, which `failure_ratio` leaves out. Likely cause: {}",
                totals.earlier_failures,
                cause(&totals.failure_obstacles, failed_views)
            ),
        );
    }
    let not_in_time = summary.completeness.map(|share| 1.0 - share);
    let is_notable = |share: Option<f64>| share.is_some_and(|share| share >= NOTABLE_STALLING);
    if summary.bytes.played > 0 && is_notable(not_in_time) || is_notable(summary.stall_ratio) {
        tell(
            TroubleKind::BlocksLate,
            format!(
                "{} of blocks were not in time, and play stalled for {} of the time. Likely cause: {}",
                percent(not_in_time),
                percent(summary.stall_ratio),
                cause(&totals.play_obstacles, stalled_views)
            ),
        );
    }
    if is_saturated {
        let in_events = if has_rate_events { ", or the rate that an event gives it" } else { "" };
        let rate = Rate::from_bits_per_sec(summary.bytes.origin_sent.as_f64() * 8.0 / summary.measured_s);
        tell(
            TroubleKind::OriginSaturated,
            format!(
                "the origin was saturated for {} of the time, and sent {} on average: raise `origin.uplink`{in_events}",
                percent(summary.origin_saturation),
                rate.rounded()
            ),
        );
    }
    for line in saturated_edges {
        tell(TroubleKind::EdgeSaturated, line);
    }
    if let Some(line) = describe_sites(&full_sites) {
        tell(TroubleKind::SiteSaturated, line);
    }
    if summary.newcomers_turned_away > 0 {
        tell(
            TroubleKind::NewcomersTurnedAway,
            format!(
                "{FULL_HOUSE}, and {} were turned away: raise the group's `count`",
                summary.newcomers_turned_away
            ),
        );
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

/// The worst comes first.
fn saturated_sites(summary: &Summary) -> Vec<(&String, &SiteFigures)> {
    let mut sites: Vec<_> =
        summary.sites.iter().filter(|(_, site)| site.saturation >= Some(NOTABLE_SATURATION)).collect();
    sites.sort_by(|a, b| b.1.saturation.unwrap_or(0.0).total_cmp(&a.1.saturation.unwrap_or(0.0)));
    sites
}

fn failed_views(figures: &Figures) -> f64 {
    figures.failure_ratio.unwrap_or(0.0) * figures.views as f64
}

/// In views' worth. Those that began in the warm-up are not counted, so there is taken to be one at least.
fn stalled_views(figures: &Figures) -> f64 {
    let not_in_time = 1.0 - figures.completeness.unwrap_or(1.0);
    figures.stall_ratio.unwrap_or(0.0).max(not_in_time) * figures.views.max(1) as f64
}

/// Whether these sites have half or more of some harm that the swarm has come to.
fn is_mostly_in(sites: &[(&String, &SiteFigures)], summary: &Summary, harm: fn(&Figures) -> f64) -> bool {
    let inside: f64 = sites.iter().map(|(_, site)| harm(&site.figures)).sum();
    !sites.is_empty() && 2.0 * inside >= summary.groups.values().map(harm).sum()
}

fn describe_sites(saturated: &[(&String, &SiteFigures)]) -> Option<String> {
    let (name, worst) = saturated.first()?;
    let name = name.escape_debug();
    let share = percent(worst.saturation);
    let what = match saturated.len() {
        1 => format!("the link of the site `{name}` was saturated for {share} of the time"),
        count => {
            format!("the links of {count} sites were saturated, that of `{name}` for {share} of the time")
        }
    };
    let fill = |bytes: u64, limit: Option<f64>| limit.map_or(0.0, |limit| bytes as f64 / limit);
    let is_outward = fill(worst.bytes_out, worst.uplink_bps) > fill(worst.bytes_in, worst.downlink_bps);
    let link = if is_outward { "uplink" } else { "downlink" };
    Some(format!(
        "{what}: raise its `{link}` or the rate that an event gives it, or have more blocks pass inside the site (`discovery.locality`)"
    ))
}

/// `saturation` names a server whose uplink was saturated. `is_in_sites` says whether most of the harm was in saturated sites.
fn likely_cause(
    obstacles: &Obstacles,
    saturation: Option<&'static str>,
    is_in_sites: bool,
    totals: &Totals,
) -> &'static str {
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
        _ if is_in_sites => "the shared link of a site was saturated",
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
