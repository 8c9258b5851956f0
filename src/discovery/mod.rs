//! How a viewer learns who holds a block: the trait, and a file or folder per mechanism.

mod dht;
mod directory;
mod flooding;
mod gossip;
mod holdings;
mod listing;
mod mechanism;
mod neighbourhood;
mod neighbours;
mod settings;
mod super_peers;
mod tracker;

pub use holdings::Holdings;
pub use listing::Listing;
pub use mechanism::{Change, Discovery, DiscoveryContext, Finding, Need, Offer, Search, ViewId};
pub use settings::{DiscoveryKind, DiscoverySettings, Mechanism};

#[cfg(test)]
mod testing;
