//! The bare runtime. Where it can, one test body runs on both clocks.

#[path = "../../examples/flood/graph.rs"]
mod graph;
#[path = "../../examples/flood/peers.rs"]
mod peers;

use std::num::NonZeroUsize;

use swarmlab::runtime::{Clock, Context, Engine, Failure, Node, Threads};
use swarmlab::{NodeId, Time};

use crate::harness::{SMALL, assert_near, scenario};

const HOP: Time = Time::from_millis(5);

fn threads(count: usize) -> Threads {
    Threads::Exactly(NonZeroUsize::new(count).unwrap())
}

fn clocks() -> [Clock; 3] {
    [Clock::Virtual(threads(1)), Clock::Virtual(threads(3)), Clock::Real(10.0, threads(2))]
}

/// Notes every event, and then does what the test says.
struct Scripted {
    seen: Vec<(Time, Option<NodeId>, u32)>,
    react: fn(u32, &mut Context<'_, u32>),
}

impl Node for Scripted {
    type Message = u32;

    fn handle(&mut self, from: Option<NodeId>, message: u32, cx: &mut Context<'_, u32>) {
        self.seen.push((cx.now(), from, message));
        (self.react)(message, cx);
    }
}

fn engine(nodes: u32, clock: Clock, react: fn(u32, &mut Context<'_, u32>)) -> Engine<Scripted> {
    let mut engine =
        Engine::new((0..nodes).map(|_| Scripted { seen: Vec::new(), react }).collect(), HOP, clock).unwrap();
    (0..nodes).for_each(|node| engine.inject(Time::ZERO, NodeId(node), 0));
    engine
}

#[test]
fn the_floods_have_their_known_answers() {
    assert_eq!(peers::flood(100, 2_000, 1_000, threads(1)).unwrap(), (962_000, 57_566_161));
    for threads in [threads(2), Threads::Auto] {
        assert_eq!(peers::flood(1_000, 200, 10, threads).unwrap(), (995_000, 89_264_271));
    }
}

#[test]
#[ignore = "takes a gigabyte and half a minute"]
fn the_large_floods_have_their_known_answers() {
    assert_eq!(peers::flood(100_000, 10, 10, Threads::Auto).unwrap(), (4_999_830, 756_234_552));
    assert_eq!(peers::flood(1_000_000, 2, 10, threads(2)).unwrap(), (9_999_958, 1_801_920_398));
}

#[test]
fn a_message_takes_its_delay_and_what_is_left_is_handed_back() {
    for clock in clocks() {
        let mut engine = engine(2, clock, |count, cx| {
            if cx.me() == NodeId(0) || count > 0 {
                cx.send(NodeId(1 - cx.me().0), Time::from_millis(70), count + 1);
            }
        });
        engine.run_until(Time::from_millis(280)).unwrap();
        let finished = engine.finish();
        assert_eq!(
            finished.nodes[0].seen,
            [(Time::ZERO, None, 0), (Time::from_millis(140), Some(NodeId(1)), 2)]
        );
        assert_eq!((finished.undelivered, finished.events), (vec![4], 5));
    }
}

#[test]
fn a_crowded_mailbox_loses_nothing_and_keeps_the_order_of_time_sender_and_sequence() {
    for clock in clocks() {
        // Node 0 gets 3,000 messages at one instant, and answers each with a timer inside the window.
        let mut engine = engine(1_001, clock, |message, cx| match (cx.me().0, message) {
            (1.., _) => (1..=3).for_each(|message| cx.send(NodeId(0), HOP, message)),
            (0, 1..=3) => cx.set_timer(cx.now() + Time::from_nanos(1), 4),
            _ => {}
        });
        engine.run_until(Time::NEVER).unwrap();
        let seen = engine.finish().nodes.swap_remove(0).seen;
        assert_eq!(seen.len(), 6_001);
        assert!(matches!(clock, Clock::Real(..)) || seen.is_sorted());
    }
}

#[test]
fn a_message_faster_than_the_least_latency_fails_the_run() {
    for clock in clocks() {
        let mut engine = engine(5, clock, |_, cx| {
            if cx.me() == NodeId(4) {
                cx.send(NodeId(0), Time::from_millis(1), 0);
            }
        });
        let failure = engine.run_until(Time::NEVER).unwrap_err();
        assert!(
            matches!(&failure, Failure::Panic { node: NodeId(4), message, .. } if message.contains("least latency"))
        );
    }
}

#[test]
fn peers_observe_the_configured_round_trip() {
    let lone = [
        "duration=12 s",
        "demand.idle=1 s",
        "peers.home={ count = 1, uplink = 'unlimited' }",
        "discovery.kind=none",
        "catalog.length=3 s",
    ];
    for clock in clocks() {
        let results = swarmlab::Run::start(&scenario(SMALL, &lone), clock).unwrap().complete().unwrap();
        assert_near(results.summary().first_byte_ms.mean, 120.0, 1e-3);
        assert_eq!(results.cost().lag_ms.is_some(), matches!(clock, Clock::Real(..)));
    }
}

#[test]
#[ignore = "takes real time"]
fn the_two_clocks_agree_on_offload() {
    let scenario = scenario(
        SMALL,
        &["peers.home.count=150", "catalog.titles=150", "demand.rate=1/s", crate::invariants::CHURN],
    );
    let real = swarmlab::Run::start(&scenario, Clock::Real(20.0, Threads::Auto)).unwrap().complete().unwrap();
    let expected = swarmlab::run(&scenario).unwrap().summary().offload.unwrap();
    assert!((0.2..0.9).contains(&expected), "the comparison needs an offload that could differ");
    assert_near(real.summary().offload, expected, 0.02);
}
