//! The transport `tcp` against measurements of Linux, each made again as a whole run.
//! `--nocapture` shows the table of docs/validation.md.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde::Deserialize;
use swarmlab::Summary;

use crate::harness::summary;

#[derive(Deserialize)]
struct Measurement {
    family: String,
    size_bytes: u64,
    rtt_ms: f64,
    rate_mbit: f64,
    loss: f64,
    connection: String,
    queue: u64,
    congestion_control: String,
    detail: String,
    real_ms: f64,
}

/// Views begin only by events, and the origin's uplink is the link that was measured.
struct Rig<'m> {
    row: &'m Measurement,
    transport: &'m str,
    tables: String,
}

/// A second request comes this many seconds after the first, when every window has fallen back.
const AGAIN: u32 = 300;
const FIRST: u32 = 100;

impl Rig<'_> {
    fn add_group(&mut self, name: &str, keys: &str) {
        writeln!(self.tables, "[peers.{name}]\ncount = 1\n{keys}").unwrap();
    }

    fn add_viewer(&mut self, name: &str, downlink: &str, more: &str) {
        self.add_group(
            name,
            &format!("uplink = 'unlimited'\ndownlink = '{downlink}'\ncache = '0 B'\n{more}"),
        );
    }

    fn watch(&mut self, second: f64, group: &str, title: usize) {
        let event = format!("at = '{second} s'\ngroup = '{group}'\ntitle = {title}");
        writeln!(self.tables, "[[events]]\naction = 'flash-crowd'\nwithin = '0 s'\n{event}").unwrap();
    }

    /// A request on a new connection, and one after an idle time.
    fn watch_twice(&mut self, group: &str, title: usize) {
        self.watch(FIRST.into(), group, title);
        self.watch((FIRST + AGAIN).into(), group, title);
    }

    /// Measures so many requests, after the first unless the connection is to be new.
    fn run(&self, is_new: bool, requests: u32, changes: &[&str]) -> Summary {
        let Measurement { size_bytes, rtt_ms, rate_mbit, loss, queue, .. } = self.row;
        let restarts = self.row.congestion_control == "cubic";
        let warmup = FIRST - 1 + if is_new { 0 } else { AGAIN };
        let text = format!(
            "warmup = '{warmup} s'
            duration = '{} s'
            interval = '10 min'
            catalog = {{ titles = 4, size = '{size_bytes} B', bitrate = '1 Mbit/s', block = '1 GB' }}
            demand.rate = '1e-9/s'
            origin.uplink = '{rate_mbit} Mbit/s'
            discovery.kind = 'none'
            fetch.timeout = '1 min'
            player.buffer = '1 h'
            [network]
            transport = '{}'
            tcp = {{ keep_alive = '1 h', restart_after_idle = {restarts} }}
            rtt = '{rtt_ms} ms'
            loss = {loss}
            queue = '{queue} B'
            {}",
            warmup + requests * AGAIN,
            self.transport,
            self.tables
        );
        summary(&text, changes)
    }

    fn lone(mut self) -> f64 {
        self.add_viewer("viewer", "unlimited", "");
        for request in 0..4 {
            self.watch((FIRST + request * AGAIN).into(), "viewer", 1);
        }
        let mean = |is_new, requests, changes| self.run(is_new, requests, changes).last_byte_ms.mean.unwrap();
        match self.row.connection.as_str() {
            "new" => mean(true, 1, &[]),
            "idle" => mean(false, 3, &[]),
            _ => {
                let size = format!("catalog.size={} B", 4 * self.row.size_bytes);
                let block = format!("catalog.block={} B", self.row.size_bytes);
                (4.0 * mean(true, 1, &[&size, &block]) - mean(true, 1, &[])) / 3.0
            }
        }
    }

    fn shared(mut self) -> f64 {
        let listed = self.row.detail.split("; ").find_map(|part| part.strip_prefix("round trips ")).unwrap();
        let round_trips: Vec<f64> = listed.split('/').map(|millis| millis.parse().unwrap()).collect();
        for (flow, round_trip) in round_trips.iter().enumerate() {
            let last_hop = format!("latency = '{} ms'", (round_trip - 20.0) / 2.0);
            self.add_viewer(&format!("flow{flow}"), "unlimited", &last_hop);
            self.watch_twice(&format!("flow{flow}"), 1);
        }
        let summary = self.run(self.row.connection == "new", 1, &["network.rtt=20 ms"]);
        let flows = (0..).zip(round_trips).filter(|(_, round_trip)| *round_trip == self.row.rtt_ms);
        mean(flows.map(|(flow, _)| summary.groups[&format!("flow{flow}")].mean_startup_ms.unwrap()))
    }

    /// The origin sends to D and to C, and C gets its other titles from peers that have fetched them before.
    fn crowded(mut self) -> f64 {
        let words: Vec<_> = self.row.detail.split(' ').collect();
        let senders: usize = words[0].parse().unwrap();
        self.add_viewer("c", &format!("{} Mbit/s", words[3]), "");
        self.add_viewer("d", "50 Mbit/s", "");
        self.watch_twice("d", 1);
        for title in 1..=senders {
            self.watch_twice("c", title);
            if title > 1 {
                self.add_group(&format!("sender{title}"), "uplink = '10 Mbit/s'");
                self.watch(1.0, &format!("sender{title}"), title);
            }
        }
        let summary = self.run(self.row.connection == "new", 1, &["discovery.kind=tracker"]);
        assert_eq!((summary.blocks.origin, summary.blocks.peers), (2, senders as u64 - 1));
        // Its view began with a round trip to the tracker.
        let to_d = summary.groups["d"].mean_startup_ms.unwrap() - self.row.rtt_ms;
        let to_c = (summary.last_byte_ms.mean.unwrap() * (senders + 1) as f64 - to_d) / senders as f64;
        if self.row.family == "crowded-D" { to_d } else { to_c }
    }

    /// Requests for a small title, over 10 s of a transfer that does not end.
    fn across_a_full_link(mut self) -> f64 {
        self.add_viewer("bulk", "unlimited", "");
        self.add_viewer("small", "unlimited", "");
        self.watch(1.0, "small", 1);
        self.watch(FIRST.into(), "bulk", 2);
        for request in 1..=10 {
            self.watch(f64::from(FIRST + request), "small", 1);
        }
        let duration = format!("duration={} s", FIRST + 11);
        let sizes = format!("catalog.size={{ choice = ['{} B', '1 GB'] }}", self.row.size_bytes);
        // Some seed draws a small first title and a large second one.
        let mut runs = (1..30).map(|seed| self.run(true, 1, &[&duration, &sizes, &format!("seed={seed}")]));
        let is_as_meant = |summary: &Summary| {
            summary.bytes.origin == 10 * self.row.size_bytes && summary.bytes.origin_sent.as_f64() > 1e6
        };
        runs.find(is_as_meant).unwrap().last_byte_ms.p50.unwrap()
    }
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<_> = values.collect();
    values.iter().sum::<f64>() / values.len() as f64
}

/// The median error of each family, in percent.
fn errors(transport: &str) -> BTreeMap<String, f64> {
    let mut errors: BTreeMap<_, Vec<f64>> = BTreeMap::new();
    for row in csv::Reader::from_reader(&include_bytes!("../fixtures/real-tcp.csv")[..]).deserialize() {
        let row: Measurement = row.unwrap();
        let rig = Rig { row: &row, transport, tables: String::new() };
        let (family, millis) = match row.family.as_str() {
            "lone" => (format!("lone, {}", row.connection), rig.lone()),
            "loss" | "deep-queue" | "bbr" => (row.family.clone(), rig.lone()),
            "shared-equal" | "shared-unequal" => (row.family.clone(), rig.shared()),
            "crowded-C" | "crowded-D" => (row.family.clone(), rig.crowded()),
            _ => (row.family.clone(), rig.across_a_full_link()),
        };
        errors.entry(family).or_default().push(100.0 * (millis / row.real_ms - 1.0).abs());
    }
    let median = |(family, mut errors): (String, Vec<f64>)| {
        errors.sort_by(f64::total_cmp);
        let count = errors.len();
        let median = f64::midpoint(errors[(count - 1) / 2], errors[count / 2]);
        println!(
            "{transport} | {family} | {count} rows | {median:.1}% | 9 in 10 {:.0}%",
            errors[count * 9 / 10]
        );
        (family, median)
    };
    errors.into_iter().map(median).collect()
}

#[test]
fn tcp_follows_linux_in_every_family_of_measurements() {
    let errors = errors("tcp");
    assert_eq!(errors.len(), 11);
    for (family, error) in errors {
        assert!(error <= if family.starts_with("lone") { 3.0 } else { 10.0 }, "{family}: {error}%");
    }
}

#[test]
fn the_ideal_transport_is_far_off_on_new_idle_and_lossy_connections() {
    let errors = errors("ideal");
    for family in ["lone, new", "lone, idle", "loss", "queueing"] {
        assert!(errors[family] > 20.0, "{family}: {}%", errors[family]);
    }
}
