//! A program that has swarmlab as its only dependency. `.ci/package` builds it as a crate of its own.

use swarmlab::{BlockId, Draft, Error, Policies, Policy, PolicyContext, Size};

struct KeepNothing;

impl Policy for KeepNothing {
    fn admit(&mut self, _: BlockId, _: Size, _: &mut PolicyContext<'_>) -> bool {
        false
    }

    fn victim(&mut self, _: BlockId, _: &mut PolicyContext<'_>) -> Option<BlockId> {
        None
    }
}

fn main() -> Result<(), Error> {
    let policies = Policies::default().with("keep-nothing", "turns every block away", || KeepNothing);
    let draft = Draft::load("evening")?.policies(policies).set("peers.home.count", "20")?;
    for (policy, offloads) in [("lru", true), ("keep-nothing", false)] {
        let results = swarmlab::run(&draft.clone().set("cache.policy", policy)?.check()?)?;
        println!("{policy}: offload {:?}", results.summary().offload);
        assert_eq!(results.summary().offload > Some(0.0), offloads);
    }
    Ok(())
}
