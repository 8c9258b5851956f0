//! The library: policies and subscribers of a user's own.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};

use swarmlab::runtime::{Clock, Threads};
use swarmlab::{BlockId, Draft, Error, Policies, Policy, PolicyContext, Run, Scenario, Time};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::harness::{SMALL, scenario};

const TWO: Threads = Threads::Exactly(NonZeroUsize::new(2).unwrap());

struct Chooser(fn(BlockId, &mut PolicyContext<'_>) -> Option<BlockId>);

impl Policy for Chooser {
    fn victim(&mut self, incoming: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        self.0(incoming, cx)
    }
}

fn choosing(choose: fn(BlockId, &mut PolicyContext<'_>) -> Option<BlockId>) -> Scenario {
    let policies = Policies::default().with("mine", "a test", move || Chooser(choose));
    Draft::from_toml(SMALL).unwrap().policies(policies).set("cache.policy", "mine").unwrap().check().unwrap()
}

#[test]
fn a_registered_policy_decides_what_is_cached() {
    let emptying = choosing(|incoming, cx| {
        assert_eq!((cx.store().len(), cx.blocks_in(incoming.title)), (25, 10));
        assert!(cx.is_watching(incoming.title) && cx.now() > Time::ZERO);
        cx.store().titles().find_map(|(title, held)| Some(title.block(held.iter().next()?)))
    });
    let (emptying, keeping) =
        (swarmlab::run(&emptying).unwrap(), swarmlab::run(&choosing(|_, _| None)).unwrap());
    assert!(keeping.peers().iter().all(|peer| peer.cached_blocks == 25));
    assert_ne!(emptying.summary().blocks, keeping.summary().blocks);
}

#[test]
fn a_panic_in_a_peer_ends_the_run_and_names_the_peer_and_the_time() {
    let scenario = choosing(|_, _| panic!("no idea"));
    let fail = |clock| Run::start(&scenario, clock).unwrap().complete().unwrap_err();
    for error in [Clock::Virtual(Threads::ONE), Clock::Virtual(TWO), Clock::Real(2_000.0, TWO)].map(fail) {
        let text = error.to_string();
        assert!(text.starts_with("peer ") && text.contains("at 0:0") && text.ends_with("no idea"), "{text}");
        // Two titles of a minute must play before a cache of 25 blocks is full.
        assert!(matches!(error, Error::Panic { time, .. } if time > Time::from_secs(120)));
    }
    let wrong = swarmlab::run(&choosing(|incoming, _| Some(incoming))).unwrap_err();
    assert!(wrong.to_string().contains("not cached"), "{wrong}");
}

/// Notes the thread of each "view begins".
#[derive(Clone, Default)]
struct Witness(Arc<Mutex<Vec<std::thread::ThreadId>>>);

impl<S: tracing::Subscriber> Layer<S> for Witness {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        if event.fields().any(|field| field.name() == "blocks") {
            self.0.lock().unwrap().push(std::thread::current().id());
        }
    }
}

#[test]
fn the_callers_subscriber_sees_every_thread() {
    // While there is only one subscriber, `tracing` asks just the thread that first reaches a
    // call site whether it is wanted; and that may be the thread of another test.
    let _second = tracing::Dispatch::new(tracing_subscriber::registry());
    for clock in [Clock::Virtual(TWO), Clock::Real(2_000.0, TWO)] {
        let witness = Witness::default();
        let subscriber = tracing_subscriber::registry().with(witness.clone());
        let run = || Run::start(&scenario(SMALL, &["duration=3 min"]), clock).unwrap().complete().unwrap();
        let results = tracing::subscriber::with_default(subscriber, run);
        let threads = witness.0.lock().unwrap();
        assert_eq!(threads.len() as u64, results.summary().views);
        assert!(
            threads
                .iter()
                .collect::<HashSet<_>>()
                .iter()
                .any(|&&thread| thread != std::thread::current().id())
        );
    }
}
