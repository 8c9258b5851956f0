//! What a peer keeps: the block store, and the trait of policies.

mod bounded;
mod context;
mod factory;
mod news;
mod policy;
mod settings;
mod slots;
mod store;

pub use bounded::Cache;
pub use context::{CacheMove, CacheOwner, OnlinePeer, PolicyContext};
pub use factory::{PlannerSetup, PolicyFactory};
pub use news::{SwarmNews, TitleCounts, TitleRequests};
pub use policy::{Policy, Supply, Use};
pub use settings::CacheSettings;
pub use store::{Entry, Store};

#[cfg(test)]
pub mod testing;
