//! `/metrics`. Names follow <https://prometheus.io/docs/practices/naming>, and no label is per peer or title.

use std::sync::atomic::AtomicU64;

use prometheus_client::encoding::{EncodeMetric, MetricEncoder, NoLabelSet, text};
use prometheus_client::metrics::MetricType;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::registry::Registry;

use crate::metrics::{Counters, ratio};
use crate::network::Cause;
use crate::run::{Census, SiteCounts};

pub const CONTENT_TYPE: &str = "application/openmetrics-text; version=1.0.0; charset=utf-8";

type Labelled<M> = Family<[(&'static str, String); 1], M>;

pub fn exposition(census: Census) -> String {
    let mut registry = Registry::with_prefix("swarmlab");
    register_levels(&mut registry, &census);
    register_totals(&mut registry, &census.counters);
    register_edges(&mut registry, &census);
    if !census.sites.is_empty() {
        register_sites(&mut registry, &census.sites);
    }
    register_quality(&mut registry, &census.counters);
    registry.register(
        "startup_seconds",
        "Emulated time from a view's beginning to play",
        StartupHistogram(census.counters),
    );
    let mut page = String::new();
    text::encode(&mut page, &registry).expect("a string takes any text");
    page
}

fn register_levels(registry: &mut Registry, census: &Census) {
    let Census { groups, servers, .. } = census;
    registry.register(
        "emulated_seconds",
        "Emulated time passed",
        ConstCounter::new(census.now.as_secs_f64()),
    );
    for (name, help, level) in [
        ("duration_seconds", "Emulated time at which the run ends", census.duration.as_secs_f64()),
        ("views_active", "Views under way", census.watching as f64),
        ("views_stalled", "Views that are waiting for a block", census.stalled as f64),
        ("views_overdue", "Views that have waited 10 s to start, and still do", census.overdue as f64),
        ("peers_partitioned", "Online peers behind a partition", census.cut_off as f64),
    ] {
        registry.register(name, help, ConstGauge::new(level));
    }
    let tally = &census.counters.tally;
    for (name, help, share) in [
        (
            "failure_ratio",
            "Views that never started, are overdue or were given up, over views begun",
            ratio(tally.endings.failed() + census.overdue, tally.views),
        ),
        ("saving_ratio", "1 - bytes that servers sent to viewers / bytes played", tally.figures().saving),
    ] {
        registry.register(name, help, ConstGauge::new(share.unwrap_or(f64::NAN)));
    }
    registry.register(
        "peers",
        "Peers, online or not",
        gauges("group", groups.iter().map(|it| (&*it.group, it.peers))),
    );
    registry.register(
        "peers_online",
        "Peers online",
        gauges("group", groups.iter().map(|it| (&*it.group, it.online))),
    );
    let servers = servers.iter().map(|(role, online)| (role.as_str(), u64::from(*online)));
    registry.register("servers_online", "Servers online", gauges("role", servers));
}

fn register_totals(registry: &mut Registry, Counters { tally, traffic, .. }: &Counters) {
    for (name, help, total) in [
        ("views", "Views begun", tally.views),
        (
            "views_never_started",
            "Views that ended without having played",
            tally.endings.never_started.measured(),
        ),
        ("views_given_up", "Views that had played, and were given up", tally.endings.given_up.measured()),
        ("origin_sent_bytes", "Bytes that the origin put on the wire", tally.origin_sent_bytes),
        (
            "servers_sent_bytes",
            "Bytes that the origin and the edges sent to viewers",
            tally.servers_sent_bytes,
        ),
        ("played_bytes", "Bytes of the blocks that played", tally.played_bytes),
        ("stalls", "Times that play stopped to wait for a block", tally.stalls),
        ("blocks_late", "Blocks that play had to wait for", tally.blocks.late),
        ("blocks_missed", "Blocks given up", tally.blocks.missed),
        ("control_bytes", "Bytes of control messages", traffic.control_bytes),
    ] {
        registry.register(name, help, ConstCounter::new(total));
    }
    let blocks = [("own", tally.blocks.own), ("peers", tally.blocks.peers), ("origin", tally.blocks.origin)];
    let bytes = [("own", tally.own_bytes), ("peers", tally.peer_bytes), ("origin", tally.origin_bytes)];
    let reasons = serde_json::to_value(tally.reasons).unwrap_or_default();
    let reasons =
        reasons.as_object().into_iter().flatten().filter_map(|(why, it)| Some((&**why, it.as_u64()?)));
    let dropped = Cause::NAMES.into_iter().zip(traffic.dropped);
    for (name, help, family) in [
        ("blocks", "Blocks that viewers got", counters("source", blocks)),
        ("video_bytes", "Bytes of the blocks that viewers got", counters("source", bytes)),
        ("origin_blocks", "Blocks from the origin, by why no peer gave them", counters("reason", reasons)),
        ("messages_sent", "Control messages sent", counters("kind", traffic.sent.iter().copied())),
        ("messages_dropped", "Control messages dropped after the warm-up", counters("cause", dropped)),
    ] {
        registry.register(name, help, family);
    }
}

fn register_edges(registry: &mut Registry, Census { edges, .. }: &Census) {
    if edges.is_empty() {
        return;
    }
    let sent = counters("edge", edges.iter().map(|(name, edge)| (name.as_str(), edge.sent_bytes)));
    registry.register("edge_sent_bytes", "Bytes that an edge put on the wire", sent);
    let fetched = counters("edge", edges.iter().map(|(name, edge)| (name.as_str(), edge.fetched_bytes)));
    registry.register("edge_fetched_bytes", "Bytes of the blocks that an edge got from its parent", fetched);
    let saturated = Labelled::<Counter<f64>>::default();
    for (name, edge) in edges {
        saturated.get_or_create(&[("edge", name.clone())]).inc_by(edge.saturated.as_secs_f64());
    }
    registry.register(
        "edge_saturated_seconds",
        "Emulated time in which an edge's uplink was saturated",
        saturated,
    );
}

fn register_sites(registry: &mut Registry, sites: &[SiteCounts]) {
    let mut level = |name, help, value: fn(&SiteCounts) -> u64| {
        registry.register(name, help, gauges("site", sites.iter().map(|it| (&*it.site, value(it)))));
    };
    level("site_peers", "Peers of a site, online or not", |site| site.peers);
    level("site_peers_online", "Peers of a site that are online", |site| site.online);
    level("site_views_active", "Views under way in a site", |site| site.watching);
    level("site_views_stalled", "Views in a site that are waiting for a block", |site| site.stalled);
    level("site_saturated", "Whether a site's link was saturated in the last interval", |site| {
        site.saturated.into()
    });

    let carried = Family::<[(&str, String); 2], Counter>::default();
    let capacity = Family::<[(&str, String); 2], Gauge<f64, AtomicU64>>::default();
    for site in sites {
        for (direction, bytes, rate) in
            [("in", site.bytes.0, site.rates.0), ("out", site.bytes.1, site.rates.1)]
        {
            let labels = [("site", site.site.clone()), ("direction", direction.to_owned())];
            carried.get_or_create(&labels).inc_by(bytes);
            if rate.is_finite() {
                capacity.get_or_create(&labels).set(rate / 8.0);
            }
        }
    }
    registry.register(
        "site_link_bytes",
        "Bytes that a site's link has carried, by the last whole interval",
        carried,
    );
    registry.register(
        "site_link_capacity_bytes_per_second",
        "The rate of a site's link, unless it is unlimited",
        capacity,
    );
}

fn register_quality(registry: &mut Registry, Counters { tally, rungs, .. }: &Counters) {
    let qoe = ConstGauge::new(tally.figures().qoe.unwrap_or(f64::NAN));
    registry.register(
        "qoe",
        "A played block's mean bitrate in Mbit/s, minus penalties for stalls and switches",
        qoe,
    );
    let played = ConstCounter::new(tally.played_micros as f64 / 1e6);
    registry.register("played_seconds", "Emulated time played, over all views", played);
    let nominal = ConstCounter::new(tally.quality.nominal_bits / 8);
    registry.register("played_nominal_bytes", "Each played block's nominal bitrate times its time", nominal);
    registry.register(
        "switches",
        "Changes of rung between played blocks",
        ConstCounter::new(tally.quality.switches),
    );

    let played = Labelled::<Counter<f64>>::default();
    let [bytes, from_origin] = [(); 2].map(|()| Labelled::<Counter>::default());
    for row in rungs.rows(0.0) {
        let label = [("bitrate", row.bitrate_bps.to_string())];
        played.get_or_create(&label).inc_by(row.played_s);
        bytes.get_or_create(&label).inc_by(row.bytes);
        from_origin.get_or_create(&label).inc_by(row.bytes_origin);
    }
    registry.register("rung_played_seconds", "Emulated time played at each rung, by its bit/s", played);
    registry.register("rung_bytes", "Bytes of the blocks that viewers got of each rung", bytes);
    registry.register("rung_origin_bytes", "Of those, the bytes from the origin", from_origin);
}

fn gauges<'a>(key: &'static str, levels: impl Iterator<Item = (&'a str, u64)>) -> Labelled<Gauge> {
    let family = Labelled::<Gauge>::default();
    for (label, level) in levels {
        family.get_or_create(&[(key, label.to_owned())]).inc_by(level as i64);
    }
    family
}

fn counters<'a>(key: &'static str, totals: impl IntoIterator<Item = (&'a str, u64)>) -> Labelled<Counter> {
    let family = Labelled::<Counter>::default();
    for (label, total) in totals {
        family.get_or_create(&[(key, label.to_owned())]).inc_by(total);
    }
    family
}

/// The crate's own histogram takes single observations, and these are counted already.
#[derive(Debug)]
struct StartupHistogram(Counters);

impl EncodeMetric for StartupHistogram {
    fn encode(&self, mut encoder: MetricEncoder<'_>) -> std::fmt::Result {
        let Counters { startups, startup_sum, .. } = &self.0;
        let buckets =
            Vec::from_iter(Counters::STARTUP_BOUNDS_S.into_iter().chain([f64::INFINITY]).zip(*startups));
        encoder.encode_histogram::<NoLabelSet>(
            startup_sum.as_secs_f64(),
            startups.iter().sum(),
            &buckets,
            None,
        )
    }

    fn metric_type(&self) -> MetricType {
        MetricType::Histogram
    }
}
