//! The integration tests, in one binary. Those that are `#[ignore]`d need more than Rust, or real
//! time; `.ci/run` runs them too.

mod bad_input;
mod claims;
mod cli;
mod closed_forms;
mod compare;
mod events;
mod harness;
mod invariants;
mod library;
mod real_data;
mod replay;
mod report;
mod runtime;
mod slurm;
