//! What a run returns.

use std::collections::BTreeMap;
use std::time::Instant;

use super::recorder::Recorder;
use super::totals::{PeerTotals, Totals};
use super::wiring::World;
use super::{billing, lag, trouble};
use crate::metrics::{
    Bytes, Cost, EdgeRow, Messages, PeerRow, RungRow, SiteRow, StartupRow, Summary, Tally, TimelineRow,
    TitleRow, ratio,
};
use crate::runtime::{Clock, Finished};
use crate::scenario::{FORMAT, Scenario};
use crate::swarm::{SwarmHost, SwarmNode};

/// All that a run measured.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) scenario_toml: String,
    summary: Summary,
    timeline: Vec<TimelineRow>,
    rungs: Vec<RungRow>,
    edge_timeline: Vec<EdgeRow>,
    site_timeline: Vec<SiteRow>,
    pub(crate) startup: Vec<StartupRow>,
    titles: Vec<TitleRow>,
    peers: Vec<PeerRow>,
    cost: Cost,
    warnings: Vec<String>,
    /// Views by their title's rank, from 1: its rank when the view began, and when the run began.
    pub(crate) by_rank: BTreeMap<u32, Tally>,
    pub(crate) by_first_rank: BTreeMap<u32, Tally>,
    /// Of all servers together to viewers. It is their mean rate, unless the scenario samples its egress.
    pub(crate) peak_bps: Option<f64>,
}

pub(super) struct RunEnd {
    pub clock: Clock,
    pub complete: bool,
    pub started: Instant,
    /// With the events that were injected.
    pub scenario_toml: String,
}

impl Results {
    /// The headline figures.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The run interval by interval, with its warm-up.
    pub fn timeline(&self) -> &[TimelineRow] {
        &self.timeline
    }

    /// Each rung of the ladder in each of those intervals.
    pub fn rungs(&self) -> &[RungRow] {
        &self.rungs
    }

    /// Each edge interval by interval, with the warm-up.
    pub fn edge_timeline(&self) -> &[EdgeRow] {
        &self.edge_timeline
    }

    /// Each site interval by interval, with the warm-up.
    pub fn site_timeline(&self) -> &[SiteRow] {
        &self.site_timeline
    }

    /// Every title, from most to least popular.
    pub fn titles(&self) -> &[TitleRow] {
        &self.titles
    }

    /// Every peer.
    pub fn peers(&self) -> &[PeerRow] {
        &self.peers
    }

    /// What the run took of the machine.
    pub fn cost(&self) -> &Cost {
        &self.cost
    }

    /// Reasons to take the figures with care.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(super) fn gather(
        scenario: &Scenario,
        world: &World,
        recorder: &Recorder,
        finished: &Finished<SwarmHost>,
        ending: RunEnd,
    ) -> Self {
        let totals = &recorder.totals;
        let mut warnings = Vec::new();
        if recorder.measuring_since.is_none() {
            warnings.push("the run ended during its warm-up, so nothing was measured".to_owned());
        }
        if let (Some(wall), Some(emulated)) = (finished.lag, finished.emulated_lag) {
            warnings.extend(lag::warning(wall.p99, emulated.p99));
        }
        let mut summary = summary(scenario, recorder, finished, &ending);
        let mut events = scenario.events().iter().map(|event| &event.written);
        let has_rate_events =
            events.any(|event| event.uplink.is_some() && event.group.as_deref() == Some("origin"));
        for trouble in trouble::describe(&summary, totals, has_rate_events) {
            summary.trouble_kinds.push(trouble.kind);
            summary.trouble.push(trouble.line);
        }
        warnings.extend(trouble::warnings(&summary));
        let first_ranks = (1..).zip(&world.by_rank);
        Self {
            scenario_toml: ending.scenario_toml.clone(),
            summary,
            timeline: recorder.timeline.rows().to_vec(),
            rungs: recorder.timeline.rungs.clone(),
            edge_timeline: recorder.edges.rows.clone(),
            site_timeline: recorder.sites.rows.clone(),
            startup: StartupRow::table(&totals.startup),
            titles: titles(scenario, world, totals),
            peers: peers(scenario, &recorder.by_peer, &finished.nodes),
            warnings,
            peak_bps: recorder.egress.to_viewers.peak(),
            by_rank: totals.by_rank.iter().map(|(rank, tally)| (rank + 1, tally.clone())).collect(),
            by_first_rank: first_ranks
                .filter_map(|(rank, title)| Some((rank, totals.by_title.get(title)?.clone())))
                .collect(),
            cost: Cost {
                wall_s: ending.started.elapsed().as_secs_f64(),
                events: finished.events,
                peak_memory_bytes: recorder.peak_memory_now(),
                lag_ms: finished.lag,
                emulated_lag_ms: finished.emulated_lag,
            },
        }
    }
}

fn summary(
    scenario: &Scenario,
    recorder: &Recorder,
    finished: &Finished<SwarmHost>,
    ending: &RunEnd,
) -> Summary {
    let by_peer = &recorder.by_peer;
    let Totals { all, traffic, replica_seconds: (weighted, seconds), .. } = &recorder.totals;
    let figures = all.figures();
    let delivered = all.own_bytes + all.peer_bytes + all.origin_bytes;
    let on_paths = finished.undelivered.iter().filter(|delivery| delivery.is_measured_message()).count();
    let held = finished.nodes.iter().map(|host| match &host.protocol {
        SwarmNode::SiteLink(link) => link.held_messages(),
        _ => host.interface.held_messages(),
    });
    let in_flight = on_paths + held.sum::<usize>();
    let saturated = ratio(recorder.totals.origin_saturated.as_nanos(), recorder.measured().as_nanos());
    let groups = scenario.config().groups.iter().map(|group| {
        let mut sum = Tally::default();
        for peer in group.peers.clone() {
            sum.add(&by_peer[peer as usize].tally);
        }
        (group.name.clone(), sum.figures())
    });
    Summary {
        format: FORMAT,
        seed: scenario.seed(),
        clock: if matches!(ending.clock, Clock::Real(..)) { "real" } else { "virtual" }.to_owned(),
        complete: ending.complete,
        digest: format!("{:016x}", finished.digest),
        warmup_s: recorder
            .measuring_since
            .map(|since| since.as_secs_f64())
            .or(recorder.timeline.rows().last().map(|row| row.time_s))
            .unwrap_or(0.0),
        measured_s: recorder.measured().as_secs_f64(),
        peers: by_peer.len() as u64,
        views: all.views,
        views_started: all.views_started,
        views_never_started: figures.views_never_started,
        views_skipped: all.views_skipped,
        views_abandoned: all.views_abandoned,
        view_endings: all.endings,
        newcomers_turned_away: recorder.totals.newcomers_turned_away.into(),
        failure_ratio: figures.failure_ratio,
        saving: figures.saving,
        origin_saturation: saturated.filter(|_| scenario.config().origin.is_some()),
        offload: figures.offload,
        offload_ceiling: (delivered > 0)
            .then(|| (delivered - recorder.totals.unavoidable_bytes) as f64 / delivered as f64),
        completeness: figures.completeness,
        stall_ratio: figures.stall_ratio,
        stalls: all.stalls,
        bitrate_bps: figures.bitrate_bps,
        switches: figures.switches,
        qoe: figures.qoe,
        rungs: recorder.totals.rungs.figures(),
        replicas: (*seconds > 0.0).then(|| weighted / seconds),
        startup_ms: recorder.totals.startup.spread(),
        seek_ms: recorder.totals.seek.spread(),
        first_byte_ms: recorder.totals.first_byte.spread(),
        last_byte_ms: recorder.totals.last_byte.spread(),
        live_lag_ms: recorder.totals.live_lag.spread(),
        idle_until_cleared_ms: recorder.totals.cleared.millis(),
        upload_gini: gini(by_peer.iter().map(|peer| peer.uploaded).collect()),
        blocks: all.blocks,
        bytes: Bytes {
            own: all.own_bytes,
            peers: all.peer_bytes,
            origin: all.origin_bytes,
            origin_sent: all.origin_sent_bytes.into(),
            servers_sent: all.servers_sent_bytes.into(),
            played: all.played_bytes.into(),
            pushed: recorder.totals.pushed_bytes,
            resumed: all.resumed_bytes.into(),
            wasted: traffic.wasted_bytes.saturating_sub(all.resumed_bytes),
            unplayed: recorder.totals.unplayed_bytes,
            control: traffic.control_bytes,
        },
        origin_reasons: all.reasons,
        messages: Messages::new(traffic, in_flight as u64),
        groups: groups.collect(),
        edges: recorder.edges.figures(recorder.measured(), recorder.egress.of_edges()),
        bill: billing::bill(scenario.config(), recorder),
        sites: recorder.sites.figures(by_peer.iter().map(|peer| &peer.tally), recorder.measured()),
        trouble: Vec::new(),
        trouble_kinds: Vec::new(),
    }
}

/// The mean difference between any two values, over twice their mean.
fn gini(mut values: Vec<u64>) -> Option<f64> {
    values.sort_unstable();
    let count = values.len() as f64;
    let total = values.iter().map(|&value| value as f64).sum::<f64>();
    let spread =
        values.iter().enumerate().map(|(below, &value)| (2.0 * below as f64 + 1.0 - count) * value as f64);
    (total > 0.0).then(|| spread.sum::<f64>() / (count * total))
}

fn titles(scenario: &Scenario, world: &World, totals: &Totals) -> Vec<TitleRow> {
    let names = scenario.config().title_names();
    let unwatched = Tally::default();
    let rows = (1..).zip(&world.by_rank).map(|(rank, &title)| {
        let tally = totals.by_title.get(&title).unwrap_or(&unwatched);
        let figures = tally.figures();
        TitleRow {
            rank,
            title: names.map_or_else(|| title.0.to_string(), |names| names[title.index()].clone()),
            size_bytes: world
                .catalog
                .renditions(title)
                .map(|id| world.catalog.title(id).size().bytes())
                .sum(),
            views: tally.views,
            blocks_wanted: tally.blocks.wanted,
            completeness: figures.completeness,
            offload: figures.offload,
            stall_ratio: figures.stall_ratio,
            mean_startup_ms: figures.mean_startup_ms,
            views_never_started: figures.views_never_started,
            failure_ratio: figures.failure_ratio,
            bytes_origin_sent: tally.origin_sent_bytes.into(),
            bytes_played: tally.played_bytes.into(),
            saving: figures.saving,
            bitrate_bps: figures.bitrate_bps,
            switches: figures.switches,
            qoe: figures.qoe,
            bytes_servers_sent: tally.servers_sent_bytes.into(),
        }
    });
    rows.collect()
}

fn peers(scenario: &Scenario, by_peer: &[PeerTotals], nodes: &[SwarmHost]) -> Vec<PeerRow> {
    let groups = scenario.config().groups.iter();
    let peers = groups.flat_map(|group| group.peers.clone().map(|peer| (peer, &group.name)));
    let rows =
        peers.zip(by_peer).zip(nodes).map(|(((peer, group), PeerTotals { tally, uploaded }), host)| {
            let figures = tally.figures();
            PeerRow {
                peer,
                group: group.to_owned(),
                online: host.interface.is_online(),
                views: tally.views,
                bytes_own: tally.own_bytes,
                bytes_peers: tally.peer_bytes,
                bytes_origin: tally.origin_bytes,
                bytes_uploaded: *uploaded,
                completeness: figures.completeness,
                stall_ratio: figures.stall_ratio,
                cached_blocks: if let SwarmNode::Peer(peer) = &host.protocol {
                    peer.store().len() as u64
                } else {
                    0
                },
                views_never_started: tally.endings.never_started,
                failure_ratio: figures.failure_ratio,
                bytes_origin_sent: tally.origin_sent_bytes.into(),
                bytes_played: tally.played_bytes.into(),
                saving: figures.saving,
                bitrate_bps: figures.bitrate_bps,
                switches: figures.switches,
                qoe: figures.qoe,
            }
        });
    rows.collect()
}

#[test]
fn the_gini_coefficient_runs_from_equal_shares_to_one_peer_doing_all() {
    let cases = [vec![5, 5, 5, 5], vec![3, 1], vec![0, 8, 0, 0], vec![0, 0]];
    assert_eq!(cases.map(gini), [Some(0.0), Some(0.25), Some(0.75), None]);
}
