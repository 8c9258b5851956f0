//! A damaged experiment file or option is understood, or refused with a place and a remedy.

use std::cell::RefCell;

use super::claim::ClaimScope;
use super::metric_names::MetricNames;
use super::search::Requirement;
use super::{Experiment, ExperimentPlan, SweepAxis};
use crate::formats::mutation::fuzz;
use crate::plugin::Plugins;

const SWEEPS: &str = "scenario = 'outage'\nseeds = 2\nvary.cache.policy = ['lru', 'lfu']\n\
    sweeps.size.vary.n = [{ label = 'a', peers.home.count = 3 }, { label = 'b', peers.home.count = 4 }]\n";

const CONDITIONS: [&str; 5] = [
    "{ metric = 'offload', above.cache.policy = 'lru', by = ['5%', '10%'] }",
    "{ metric = 'ranks.1-3.views', near.metric = 'first_ranks.10-.views', within = 0.5 }",
    "{ metric = 'startup_ms.p95', sweep = 'size', rises = 'n', where.n = ['a', 'b'], by = 1 }",
    "{ metric = 'views', minus.metric = 'ranks.2.views', between = [0, 9.5] }",
    "{ metric = 'peers', where.cache.policy = 'lfu', below = { sweep = 'size', n = 'a', minus.n = 'b' } }",
];

const CHOICE: &str = "[choices.a]\nchoice = 'b'\nours = 'c'\nalternatives = [{ label = 'd', set.duration = '1 h' }]\n\
    [[claims]]\nclaim = ''\nsource = 'paper'\nsection = '1'\nchoices = ['a']\n\
    conditions = [{ metric = 'offload', above = 0 }]\n";

const FIGURE: &str = "[[figures]]\nname = 'a'\ncaption = 'b'\nx = 'cache.policy'\nmetrics = ['offload']\n\
    quoted = [{ text = 'c', x = 'lru', y = 0.5 }]\n\
    [[figures]]\nname = 'a'\ncaption = 'b'\nlog_x = true\npoints = [{ x = 1, metric = 'ranks.1.offload' }]\n";

#[test]
fn experiments_and_claims_survive_mutation() {
    let read = |text: &str| Experiment::built_in("fuzz", text, true);
    // Planning is slow, so every mutant's claims are held against one plan.
    let plan = ExperimentPlan::new(read(SWEEPS).unwrap(), &Plugins::default()).unwrap();
    let metrics = RefCell::new(MetricNames::new());
    let claims = CONDITIONS.map(|condition| format!("[[claims]]\nclaim = ''\nconditions = [{condition}]\n"));
    let quick = "[quick]\nseeds = 1\nset.duration = '5 min'\nsweeps.size.vary.n = ['b']\n";
    let samples = claims.iter().map(String::as_str).chain([quick, CHOICE, FIGURE]);
    fuzz(&Vec::from_iter(samples.map(str::as_bytes)), &[""], |bytes, _| {
        let experiment = read(&format!("{SWEEPS}{}", String::from_utf8_lossy(bytes)))?;
        let metrics = &mut metrics.borrow_mut();
        let scope = &mut ClaimScope { sweeps: &plan.sweeps, cells: &plan.cells, metrics };
        for (claim, location) in experiment.claims {
            claim.check(&location, &experiment.choices, scope)?;
        }
        experiment
            .figures
            .into_iter()
            .try_for_each(|(figure, location)| figure.check(&location, scope).map(drop))
    });
}

#[test]
fn typed_axes_and_requirements_survive_mutation() {
    let axes = ["lru,lfu", "1 GB, 2 GB", "{ uniform = ['1 s', '2 s'] },\"a,b\",3"];
    let requirements = ["offload >= 80%", "startup_ms.p95<1.5 s", "bytes.origin <= 2 GB"];
    let samples: Vec<_> = axes.iter().chain(&requirements).map(|text| text.as_bytes()).collect();
    fuzz(&samples, &["--vary", "--such-that"], |bytes, option| {
        let text = String::from_utf8_lossy(bytes);
        match option {
            "--vary" => SweepAxis::typed("a", &text).map(|axis| assert!(!axis.levels.is_empty())),
            _ => Requirement::typed(&text).map(|it| assert!(it.text.starts_with(&it.metric))),
        }
    });
}
