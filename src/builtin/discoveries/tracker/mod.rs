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
        .with_holders_named(settings.providers.get())
        .with_service(move |swarm| Tracker::new(settings, swarm.catalog.clone())))
}

#[test]
fn a_long_refresh_saves_reports_and_tells_of_a_change_as_soon() {
    use super::testing::Lab;
    for (refresh, reports) in [("30 s", 21), ("300 s", 3)] {
        let mut lab = Lab::new(&format!("tracker.refresh = '{refresh}'"), 2, &[]);
        lab.give(1, 0, 0..1);
        lab.run(610);
        assert_eq!(lab.sent("report"), reports);
        assert_eq!(lab.find(0, 0, 0, 1), [1]);
        // The next turn is at 630 s.
        lab.give(1, 1, 0..1);
        lab.run(17);
        assert!(lab.find(0, 1, 0, 3).is_empty());
        assert_eq!(lab.find(0, 1, 0, 1), [1]);
    }
}
