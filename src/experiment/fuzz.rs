//! A damaged experiment file is refused, or its claims come to comparisons.

use super::metric::Metrics;
use super::{Experiment, Plan};
use crate::cache::Policies;
use crate::formats::mutation::fuzz;

const SWEEPS: &str = "scenario = 'outage'\nseeds = 2\nvary.cache.policy = ['lru', 'lfu']\n\
    sweeps.size.vary.n = [{ label = 'a', peers.home.count = 3 }, { label = 'b', peers.home.count = 4 }]\n";

const CONDITIONS: [&str; 5] = [
    "{ metric = 'offload', above.cache.policy = 'lru', by = ['5%', '10%'] }",
    "{ metric = 'ranks.1-3.views', near.metric = 'first_ranks.10-.views', within = 0.5 }",
    "{ metric = 'startup_ms.p95', sweep = 'size', rises = 'n', where.n = ['a', 'b'], by = 1 }",
    "{ metric = 'views', minus.metric = 'ranks.2.views', between = [0, 9.5] }",
    "{ metric = 'peers', where.cache.policy = 'lfu', below = { sweep = 'size', n = 'a', minus.n = 'b' } }",
];

#[test]
fn experiments_and_claims_survive_mutation() {
    let read = |text: &str| Experiment::built_in("fuzz", text, true);
    // Planning hashes the whole program, so every mutant's claims are held against one plan.
    let plan = Plan::new(read(SWEEPS).unwrap(), &Policies::default()).unwrap();
    let claims = CONDITIONS.map(|condition| format!("[[claims]]\nclaim = ''\nconditions = [{condition}]\n"));
    let quick = "[quick]\nseeds = 1\nset.duration = '5 min'\nsweeps.size.vary.n = ['b']\n";
    let samples: Vec<&[u8]> = claims.iter().map(String::as_bytes).chain([quick.as_bytes()]).collect();
    fuzz(&samples, &[""], |bytes, _| {
        let experiment = read(&format!("{SWEEPS}{}", String::from_utf8_lossy(bytes)))?;
        experiment.claims.into_iter().try_for_each(|(claim, place)| {
            claim.check(&place, &plan.sweeps, &plan.cells, &mut Metrics::new()).map(drop)
        })
    });
}
