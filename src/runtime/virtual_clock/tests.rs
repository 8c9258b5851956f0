use super::*;
use crate::model::Random;
use crate::runtime::envelope::EventKey;
use crate::runtime::node::Context;

const NODES: u32 = 700;
const HOP: Time = Time::from_millis(10);

/// Passes each ball on to a random node, or keeps it for a moment, until it has no hops left.
struct Juggler<const HAS_KINDS: bool>(Random);

impl<const HAS_KINDS: bool> Node for Juggler<HAS_KINDS> {
    type Message = u8;

    fn handle(&mut self, _: Option<NodeId>, hops: u8, cx: &mut Context<'_, u8>) {
        let Some(hops) = hops.checked_sub(1) else { return };
        let wait = HOP.scaled(self.0.unit());
        if self.0.chance(0.3) {
            cx.set_timer(cx.now() + wait, hops);
        } else {
            cx.send(NodeId(self.0.below(NODES as usize) as u32), HOP + wait, hops);
        }
    }

    fn kind_of(hops: &u8) -> u8 {
        if HAS_KINDS { hops % 5 } else { 0 }
    }
}

/// Each node's digest and the number of events, with the nodes dealt out anew every 50 ms.
fn juggle<const HAS_KINDS: bool>(dealings: &[Dealing]) -> (Vec<u64>, u64) {
    let actors = (0..NODES).map(|node| Actor::new(Juggler::<HAS_KINDS>(Random::of_pair(node.into(), 0))));
    let bounds = NodeLimits { nodes: NODES, least_latency: HOP };
    let mut clock = VirtualClock::new(actors.collect(), bounds, Threads::ONE).unwrap();
    for node in 0..NODES {
        clock.inject(Envelope::new(EventKey::new(Time::ZERO, None, node.into()), NodeId(node), 19));
    }
    for (turn, dealing) in (1..=10).zip(dealings.iter().cycle()) {
        clock.deal_anew(dealing.clone()).unwrap();
        while clock.step(HOP * 5 * turn).unwrap() < HOP * 5 * turn {}
    }
    let Suspended { actors, events, .. } = clock.suspend();
    (actors.iter().map(|actor| actor.digest).collect(), events)
}

#[test]
fn neither_kinds_nor_uneven_shards_change_what_a_node_sees() {
    let plain = juggle::<false>(&[Dealing::even(1)]);
    assert_eq!(plain.1, 20 * u64::from(NODES));
    assert!(juggle::<true>(&[Dealing::even(1)]) == plain);
    let uneven = Dealing::even(3).evened_out(&[1, 5, 2].map(Duration::from_secs), NODES).unwrap();
    assert!(juggle::<true>(&[Dealing::even(2), uneven]) == plain);
}

#[test]
fn a_panic_in_telling_kinds_apart_ends_the_run() {
    struct Confused;

    impl Node for Confused {
        type Message = u32;

        fn handle(&mut self, _: Option<NodeId>, _: u32, _: &mut Context<'_, u32>) {}

        fn kind_of(message: &u32) -> u8 {
            assert!(*message != 7, "it is of no kind");
            0
        }
    }

    let bounds = NodeLimits { nodes: NODES, least_latency: HOP };
    let actors = (0..NODES).map(|_| Actor::new(Confused)).collect();
    let mut clock = VirtualClock::new(actors, bounds, Threads::ONE).unwrap();
    for node in 0..NODES {
        clock.inject(Envelope::new(EventKey::new(HOP, None, node.into()), NodeId(node), node));
    }
    let failure = clock.step(Time::NEVER).unwrap_err();
    assert!(matches!(failure, Failure::Panic { node: NodeId(7), .. }), "{failure}");
}
