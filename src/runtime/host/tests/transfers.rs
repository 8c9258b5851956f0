//! One transfer's course. At 8 Mbit/s a kilobyte takes a millisecond, and the latency is 50 ms.

use super::network::{Layout, Seen, Step, megabits, tcp};
use crate::model::{NodeId, Rate, Time};
use crate::network::Transport;
use crate::runtime::Protocol;

const PAIR: &[(f64, f64, Option<u32>)] = &[(8.0, 8.0, None), (8.0, 80.0, None), (8.0, 80.0, None)];
const MEGABYTE: u64 = 1_000_000;

#[track_caller]
fn assert_bytes(seen: Seen, expected: u64) {
    let (Seen::Arrived(bytes) | Seen::Broken(bytes)) = seen else { panic!("{seen:?}") };
    assert!(bytes.abs_diff(expected) <= 3_000, "{bytes} is not {expected}");
}

#[test]
fn a_held_last_byte_waits_for_its_release_and_leaves_the_link_to_others() {
    for (release, sent, other_sent) in [(500, 1_000, 3_000), (2_500, 2_500, 3_000)] {
        let mut network = Layout::of(PAIR, &[]).start();
        network.at(0, 0, Step::SendHeld(network.order(1, MEGABYTE, 0)));
        network.at(release, 0, Step::Release(NodeId(1), 0));
        network.send(2_000, 0, 2, MEGABYTE, 1);
        let expected = [(51, Seen::FirstByte), (sent, Seen::Sent), (sent + 50, Seen::LastByte)];
        assert_eq!(network.seen_by(9_000, 0), expected);
        assert_eq!(network.seen_by(9_000, 1)[1], (other_sent, Seen::Sent));
    }
}

#[test]
fn a_held_transfer_that_is_closed_lacks_its_last_byte() {
    let mut network = Layout::of(PAIR, &[]).start();
    network.at(0, 0, Step::SendHeld(network.order(1, MEGABYTE, 0)));
    network.at(2_000, 0, Step::Close(NodeId(1), 0));
    assert_eq!(network.seen_by(9_000, 0)[1..], [(2_050, Seen::Broken(MEGABYTE - 1))]);
}

#[test]
fn a_receiver_knows_what_has_come_from_a_sender_that_is_busy_with_others() {
    // 200 ms alone, and then at half the rate.
    let mut network = Layout { reports_progress: true, ..Layout::of(PAIR, &[]) }.start();
    network.send(0, 0, 1, MEGABYTE, 0);
    network.send(200, 0, 2, MEGABYTE, 1);
    network.at(650, 1, Step::Look(NodeId(0), 0));
    network.at(1_000, 0, Step::Close(NodeId(1), 0));
    let seen = network.seen_by(9_000, 0);
    assert_bytes(seen[1].1, 400_000);
    assert_bytes(seen[2].1, 600_000);
}

#[test]
fn a_receiver_has_no_more_than_slow_start_has_sent() {
    // The first window arrives after the set-up and a latency, at 150 ms, and the second at 250 ms.
    let hosts = [(1e4, 1e4, None); 2];
    let mut network = Layout { transport: tcp(), ..Layout::of(&hosts, &[]) }.start();
    network.send(0, 0, 1, MEGABYTE, 0);
    network.at(300, 1, Step::Look(NodeId(0), 0));
    assert!(network.seen_by(9_000, 0).contains(&(300, Seen::Arrived(30 * 1_448))));
}

#[test]
fn under_tcp_a_message_waits_at_any_full_link_for_three_quarters_of_a_round_trip() {
    // The sender's uplink, its site's, the receiver's site's downlink or the receiver's own is the slow one.
    for slow in 0..4 {
        let rate = |link| if link == slow { 8.0 } else { 80.0 };
        let hosts = [(rate(0), 80.0, Some(0)), (80.0, rate(3), Some(1))];
        let layout = Layout::of(&hosts, &[(rate(1), 80.0), (80.0, rate(2))]);
        for (transport, wait) in [(Transport::Ideal, 0), (tcp(), 75)] {
            let mut network = Layout { transport, ..layout.clone() }.start();
            network.send(0, 0, 1, 5 * MEGABYTE, 0);
            network.at(2_000, 0, Step::Ping(NodeId(1), 1));
            network.at(8_000, 0, Step::Ping(NodeId(1), 1));
            assert_eq!(
                network.seen_by(9_000, 1),
                [(2_050 + wait, Seen::Ping), (8_050, Seen::Ping)],
                "{slow}"
            );
        }
    }
}

#[test]
fn a_sites_link_that_is_cut_stops_the_sender_until_it_is_back() {
    let mut network = Layout::of(&[(800.0, 800.0, None), (80.0, 80.0, Some(0))], &[(8.0, 8.0)]).start();
    network.send(0, 0, 1, MEGABYTE, 0);
    network.at(400, 2, Step::SiteDownlink(Rate::ZERO));
    network.send(1_000, 0, 1, MEGABYTE / 2, 1);
    network.at(3_000, 2, Step::SiteDownlink(megabits(16.0)));
    let sent = network.sent_by(2_000, 2);
    assert!((sent[0] - 4e5).abs() < 3e3 && sent[1] < 3e3, "{sent:?}");
    // Both go at 8 Mbit/s for 500 ms, and the first has 100 kB left for 16 Mbit/s.
    let mut times = |number| network.seen_by(9_000, number).iter().map(|seen| seen.0).collect::<Vec<_>>();
    let (first, second) = (times(0), times(1));
    assert!(first[2].abs_diff(3_600) <= 2 && second[2].abs_diff(3_550) <= 2, "{first:?} {second:?}");
    assert!(second[0] >= 3_050, "its first byte came at {}", second[0]);
}

#[test]
fn a_site_meters_what_crosses_its_link_and_nothing_inside() {
    let hosts = [(80.0, 80.0, None), (80.0, 80.0, Some(0)), (80.0, 80.0, Some(0))];
    let mut network = Layout::of(&hosts, &[(4.0, 8.0)]).start();
    for (number, (from, to)) in [(0, 1), (1, 2), (2, 0)].into_iter().enumerate() {
        network.send(0, from, to, MEGABYTE, number);
    }
    assert_eq!(network.seen_by(1_500, 1).last(), Some(&(101, Seen::LastByte)));
    network.engine.visit(|_, host| {
        if let Some(link) = host.protocol.site_link() {
            let meter = link.read_meter(Time::from_millis(1_500));
            assert!(meter.bytes_in == MEGABYTE && meter.bytes_out.abs_diff(750_000) < 3_000, "{meter:?}");
        }
    });
}
