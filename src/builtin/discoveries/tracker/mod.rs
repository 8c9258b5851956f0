//! One server that keeps soft state about every cache, after Bikfalvi, Magharei, Rejaie and
//! García-Reinoso, "On the Design of Scalable Peer-to-Peer Video Caching".

mod client;
mod messages;
mod server;
mod settings;

pub use client::TrackerClient;
pub use server::Tracker;
use settings::TrackerSettings;

use crate::plugin::{DiscoveryFactory, Invalid};

pub fn configure(settings: TrackerSettings) -> Result<DiscoveryFactory, Invalid> {
    settings.check()?;
    Ok(DiscoveryFactory::new(move |peer| TrackerClient::new(&settings, peer.service()))
        .with_locality()
        .with_service(move |swarm| Tracker::new(settings, swarm.catalog.clone())))
}
