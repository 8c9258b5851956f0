//! The experiments, and the claims of published systems, that are compiled into the program.

use crate::scenario::Builtin;

macro_rules! experiments {
    ($($name:literal),*) => {
        &[$(Builtin { name: $name, text: include_str!(concat!("../../scenarios/experiments/", $name, ".toml")) }),*]
    };
}

pub const EXPERIMENTS: &[Builtin] = experiments!["churn", "control-traffic", "swarm-aware", "tournament"];

/// Each system's name, and the text of `scenarios/claims/NAME.toml`.
macro_rules! systems {
    ($($name:literal),*) => {
        &[$(($name, include_str!(concat!("../../scenarios/claims/", $name, ".toml")))),*]
    };
}

pub const SYSTEMS: &[(&str, &str)] = systems!["serverless", "pvc", "community", "slotted", "near-live"];

#[cfg(test)]
mod tests {
    use super::*;
    use crate::experiment::{Experiment, ExperimentPlan, Seeds};
    use crate::plugin::Plugins;

    #[test]
    fn every_file_among_the_experiments_is_built_in() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios/experiments");
        for file in std::fs::read_dir(folder).unwrap().map(|file| file.unwrap().path()) {
            let is_listed = EXPERIMENTS.iter().any(|it| file.file_stem() == Some(it.name.as_ref()));
            assert!(is_listed, "add {} to `EXPERIMENTS`", file.display());
        }
    }

    #[test]
    fn every_cell_and_claim_of_every_built_in_is_valid_both_quick_and_in_full() {
        for (name, text) in SYSTEMS.iter().copied().chain(EXPERIMENTS.iter().map(|it| (it.name, it.text))) {
            for quick in [false, true] {
                Experiment::built_in(name, text, quick)
                    .and_then(|mut experiment| {
                        // Further seeds are the same scenarios, and would take most of the time.
                        experiment.amend(&[], &[], Some(Seeds(1)))?;
                        ExperimentPlan::new(experiment, &Plugins::default())
                    })
                    .unwrap_or_else(|error| panic!("{error}"));
            }
        }
    }
}
