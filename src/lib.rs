//! An emulator for peer-to-peer video delivery and cooperative caching.
//!
//! Load a [`Scenario`], or build one from a [`Draft`]; [`run`] it; read the [`Results`].
//!
//! ```
//! let scenario = swarmlab::Draft::load("evening")?
//!     .set("peers.home.count", "50")?
//!     .set("cache.policy", "lfu")?
//!     .check()?;
//! let results = swarmlab::run(&scenario)?;
//! assert!(results.summary().offload > Some(0.0));
//! # Ok::<(), swarmlab::Error>(())
//! ```
//!
//! A cache policy, a discovery, a selection or a bitrate rule of your own is a [`plugin`].
//! A protocol of your own needs only the [`runtime`].

mod builtin;
mod cache;
pub mod cli;
mod discovery;
mod experiment;
mod fetch;
mod formats;
mod metrics;
mod model;
mod network;
pub mod plugin;
mod replay;
mod report;
mod run;
pub mod runtime;
mod scenario;
mod swarm;
mod workload;

pub use cache::{Entry, Policy, PolicyContext, Store, Supply, Use};
pub use metrics::{
    Bill, Blocks, Bytes, Cost, EdgeFigures, EdgeRow, Figures, MeasuredCount, Messages, OriginReasons,
    PeerRow, RungFigures, RungRow, SiteFigures, SiteRow, Spread, Summary, TimelineRow, TitleRow, ViewEndings,
};
pub use model::{BlockId, BlockSet, InputError, NodeId, Random, Rate, Size, Time, TitleId};
pub use plugin::{Plugins, Policies};
pub use run::{Error, Results, Run, run};
pub use scenario::{Draft, Scenario};

/// Property tests run the same cases every time.
#[cfg(test)]
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
