//! The built-in parts, compiled as a crate of their own, in which `crate::plugin` is
//! `swarmlab::plugin`. It builds only if they use nothing that is closed to other crates.

#![expect(dead_code, reason = "it is only compiled")]

use swarmlab::plugin;

#[path = "../../src/builtin"]
mod builtin {
    mod discoveries;
    mod mirror;
    mod policies;
    mod rules;
    mod selections;
}
