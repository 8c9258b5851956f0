//! How a viewer learns who holds a block: the trait, and a file or folder per mechanism.

mod mechanism;
mod settings;
mod tracker;

pub use mechanism::{Discovery, DiscoveryContext, Finding, Need, Offer, ViewId};
pub use settings::{DiscoveryKind, DiscoverySettings, Mechanism};
