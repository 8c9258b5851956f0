//! Groups of viewers that began near the same block, each led by a super peer that answers for it,
//! after 陳佩詩's thesis on caching for near-live streaming (National Chiao Tung University).

mod activity;
mod census;
mod group;
mod leadership;
mod member;
mod messages;
mod others;
mod registry;
mod settings;

pub use member::GroupMember;
pub use registry::SuperPeerRegistry;
use settings::SuperPeerSettings;

use crate::plugin::{DiscoveryFactory, Invalid};

pub fn configure(settings: SuperPeerSettings) -> Result<DiscoveryFactory, Invalid> {
    let factory =
        DiscoveryFactory::new(move |peer| GroupMember::new(settings, peer.news_wanted, peer.service()));
    Ok(factory.with_service(move |_| SuperPeerRegistry::new(&settings)))
}

#[cfg(test)]
mod tests;
