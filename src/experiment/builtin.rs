//! The claims of published systems, compiled into the program.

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
    use crate::cache::Policies;
    use crate::experiment::{Experiment, Plan};

    #[test]
    fn every_cell_and_claim_of_every_system_is_valid_both_quick_and_in_full() {
        for (name, text) in SYSTEMS {
            for quick in [false, true] {
                Experiment::built_in(name, text, quick)
                    .and_then(|experiment| Plan::new(experiment, &Policies::default()))
                    .unwrap_or_else(|error| panic!("{error}"));
            }
        }
    }
}
