//! An emulator for peer-to-peer video delivery and cooperative caching.

mod cache;
mod formats;
mod model;
mod replay;

pub use cache::{Entry, Policies, Policy, PolicyContext, Store, Use};
pub use model::{BlockId, BlockSet, InputError, NodeId, Random, Size, Time, TitleId};

/// Property tests run the same cases every time.
#[cfg(test)]
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
