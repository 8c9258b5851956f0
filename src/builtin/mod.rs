//! The parts that ship with swarmlab. Each is a file or a folder, and a line in its kind's `register`.
//!
//! They use only what [`crate::plugin`] offers to every crate. `tests/dependent/builtins.rs` proves
//! that, by compiling them outside this one.

mod discoveries;
mod mirror;
mod policies;
mod rules;
mod selections;

use crate::plugin::{Plugins, Policies};

impl Default for Plugins {
    fn default() -> Self {
        let plugins = policies::register(Self::empty())
            .and_then(discoveries::register)
            .and_then(selections::register)
            .and_then(rules::register);
        plugins.expect("the built-in parts have good names").into_built_in()
    }
}

impl Default for Policies {
    fn default() -> Self {
        Self(Plugins::default().policies)
    }
}

/// These policies, with the built-in parts of the other kinds.
impl From<Policies> for Plugins {
    fn from(Policies(policies): Policies) -> Self {
        Self { policies, ..Self::default() }
    }
}
