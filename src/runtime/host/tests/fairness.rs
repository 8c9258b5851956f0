//! The rates that links agree on among themselves, against a solver that sees them all.

use proptest::prelude::*;

use super::network::{Layout, Seen, Step, tcp};
use crate::model::NodeId;
use crate::network::Transport;

const ENDLESS: u64 = 1 << 40;

/// Progressive filling: all flows rise by their weights, and stop when a link that they cross is full.
fn max_min(capacities: &[f64], flows: &[(Vec<usize>, f64)]) -> Vec<f64> {
    let mut spare = capacities.to_vec();
    let mut rates = vec![0.0; flows.len()];
    let mut rising: Vec<usize> = (0..flows.len()).collect();
    while !rising.is_empty() {
        let crossing = |link| rising.iter().filter(move |&&flow| flows[flow].0.contains(&link));
        let weights: Vec<f64> =
            (0..spare.len()).map(|link| crossing(link).map(|&flow| flows[flow].1).sum()).collect();
        let steps = spare.iter().zip(&weights).filter(|(_, weight)| **weight > 0.0);
        let step = steps.map(|(spare, weight)| spare / weight).fold(f64::INFINITY, f64::min);
        for (spare, weight) in spare.iter_mut().zip(weights) {
            *spare -= step * weight;
        }
        for &flow in &rising {
            rates[flow] += step * flows[flow].1;
        }
        rising.retain(|&flow| flows[flow].0.iter().all(|&link| spare[link] > 1e-9));
    }
    rates
}

/// Each transfer has its ends, when it starts, and whether it is closed early. Returns the worst error.
fn error_of_rates(layout: &Layout, transfers: &[(u32, u32, u64, bool)]) -> f64 {
    let mut network = layout.start();
    let hosts = layout.hosts.iter().map(|host| (host.0, host.1));
    let capacities: Vec<f64> = hosts.chain(layout.sites.clone()).flat_map(|(up, down)| [up, down]).collect();
    let (mut lasting, mut flows) = (Vec::new(), Vec::new());
    for (number, &(from, to, start, is_closed)) in transfers.iter().enumerate() {
        network.send(start, from, to, ENDLESS, number);
        if is_closed {
            network.at(start + 2_000, from, Step::Close(NodeId(to), number));
            continue;
        }
        network.at(10_000, to, Step::Look(NodeId(from), number));
        network.at(20_000, to, Step::Look(NodeId(from), number));
        let (from, to) = (NodeId(from), NodeId(to));
        let (out_of, into) = network.paths.sites_crossed(from, to);
        let mut links = vec![2 * from.index(), 2 * to.index() + 1];
        links.extend(out_of.map(|site| 2 * (layout.hosts.len() + site.index())));
        links.extend(into.map(|site| 2 * (layout.hosts.len() + site.index()) + 1));
        let is_tcp = matches!(layout.transport, Transport::Tcp(_));
        let weight = if is_tcp { network.paths.round_trip(from, to).as_secs_f64().powf(-0.5) } else { 1.0 };
        flows.push((links, weight));
        lasting.push((number, if is_tcp { 1_448.0 / 1_500.0 } else { 1.0 }));
    }
    let before = network.sent_by(10_000, transfers.len());
    let after = network.sent_by(20_000, transfers.len());
    let mut worst: f64 = 0.0;
    for ((number, payload), rate) in lasting.into_iter().zip(max_min(&capacities, &flows)) {
        let expected = rate * 1.25e6 * payload;
        worst = worst.max(((after[number] - before[number]) / expected - 1.0).abs());
        if layout.reports_progress {
            let [.., (_, Seen::Arrived(before)), (_, Seen::Arrived(after))] =
                network.seen_by(20_001, number)[..]
            else {
                panic!("the receiver has looked twice")
            };
            worst = worst.max(((after - before) as f64 / expected - 1.0).abs());
        }
    }
    worst
}

fn layouts() -> impl Strategy<Value = Layout> {
    let rate = || prop::sample::select(vec![1.0, 2.0, 3.0, 5.0, 10.0, 10.0, 50.0]);
    let hosts = prop::collection::vec((rate(), rate(), prop::option::of(0..2_u32)), 6);
    let sites = prop::collection::vec((rate(), rate()), 2);
    (hosts, sites, any::<[bool; 3]>()).prop_map(
        |(mut hosts, sites, [has_sites, is_tcp, reports_progress])| {
            for host in &mut hosts {
                host.2 = host.2.filter(|_| has_sites);
            }
            let transport = if is_tcp { tcp() } else { Transport::Ideal };
            Layout { hosts, sites, latency: (5, 80), transport, reports_progress }
        },
    )
}

fn transfers(count: std::ops::Range<usize>) -> impl Strategy<Value = Vec<(u32, u32, u64, bool)>> {
    let transfer = (0..6_u32, 1..6_u32, 0..3_000_u64, prop::bool::weighted(0.2));
    prop::collection::vec(
        transfer.prop_map(|(from, step, at, closed)| (from, (from + step) % 6, at, closed)),
        count,
    )
}

proptest! {
    #![proptest_config(crate::seeded_cases(200))]

    #[test]
    fn a_few_transfers_get_their_max_min_rates(layout in layouts(), transfers in transfers(1..9)) {
        let error = error_of_rates(&layout, &transfers);
        prop_assert!(error < 0.02, "{error}");
    }
}

proptest! {
    #![proptest_config(crate::seeded_cases(30))]

    #[test]
    fn many_transfers_come_close_to_them(layout in layouts(), transfers in transfers(40..80)) {
        let error = error_of_rates(&layout, &transfers);
        prop_assert!(error < 0.08, "{error}");
    }
}

#[test]
fn the_events_of_a_transfer_do_not_grow_with_the_transfers_on_a_sites_link() {
    let events_each = |viewers: u32| {
        let mut hosts = vec![(1e4, 1e4, None)];
        hosts.extend((0..viewers).map(|_| (100.0, 100.0, Some(0))));
        let mut network = Layout::of(&hosts, &[(10.0, f64::from(viewers))]).start();
        // They start over 4 s, and the link takes 8 s for them all.
        for viewer in 1..=viewers {
            network.send(u64::from(viewer * 4_000 / viewers), 0, viewer, 1_000_000, viewer as usize);
        }
        assert_eq!(network.seen_by(8_300, viewers as usize).last().unwrap().1, Seen::LastByte);
        network.engine.finish().events / u64::from(viewers)
    };
    let (few, many) = (events_each(50), events_each(800));
    assert!(few < 40 && many < 40, "{few} and {many}");
}
