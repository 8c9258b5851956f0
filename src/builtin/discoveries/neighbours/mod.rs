//! A viewer looks no further than its neighbours in the overlay.

mod indexed;
mod telling;

use indexed::{CacheIndex, IndexClient};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use telling::Neighbours;

use super::neighbourhood::Neighbourhood;
use crate::plugin::{DiscoveryFactory, Invalid};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct NeighbourSettings {
    /// Peers report their caches to a tracker, and ask it which of their neighbours hold a title. A
    /// change to a cache then takes one message, and not one for each neighbour.
    tracker: bool,
}

pub fn configure(settings: NeighbourSettings) -> Result<DiscoveryFactory, Invalid> {
    let factory = if settings.tracker {
        DiscoveryFactory::new(|peer| IndexClient::new(Neighbourhood::new(peer), peer.service()))
            .with_service(|_| CacheIndex::default())
    } else {
        DiscoveryFactory::new(|peer| Neighbours::new(Neighbourhood::new(peer)))
    };
    Ok(factory.with_overlay().with_locality())
}

#[test]
fn a_viewer_finds_the_holders_among_its_neighbours_and_no_others() {
    for (tracker, forgotten_within) in [(false, 110), (true, 150)] {
        let settings = format!("kind = 'neighbours'\nneighbours.tracker = {tracker}");
        let mut lab = super::testing::Lab::new(&settings, 5, &[(0, 1), (0, 2), (0, 3), (3, 4)]);
        for peer in [1, 3, 4] {
            lab.give(peer, 7, 0..1);
        }
        lab.run(1);
        assert_eq!(lab.find(0, 7, 0, 1), [1, 3]);
        lab.crash(1);
        lab.run(forgotten_within);
        assert!(!lab.find(0, 7, 0, 1).contains(&1));
        lab.restart(3);
        lab.run(1);
        assert!(!lab.find(0, 7, 0, 1).contains(&3));
    }
}
