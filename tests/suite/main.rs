//! The integration tests, in one binary. Those that are `#[ignore]`d need more than Rust, or real
//! time; `.ci/run` runs them too.

mod cli;
mod harness;
