//! One index of every block's holders, for communities of nearby peers, after Jeon and Nahrstedt,
//! "Cooperative caching for multimedia streaming in overlay networks".

mod admission;
mod client;
mod messages;
mod server;
mod settings;

pub use client::DirectoryClient;
pub use server::Directory;
use settings::DirectorySettings;

use crate::plugin::{DiscoveryFactory, Invalid};

pub fn configure(settings: DirectorySettings) -> Result<DiscoveryFactory, Invalid> {
    Ok(DiscoveryFactory::new(move |peer| DirectoryClient::new(settings, peer.service(), peer.news_wanted))
        .with_locality()
        .with_service(move |swarm| Directory::new(settings, swarm.peers)))
}

#[cfg(test)]
mod tests {
    use crate::builtin::discoveries::testing::Lab;

    #[test]
    fn peers_share_only_within_the_stated_round_trip() {
        // Every round trip is 20 ms.
        for (settings, expected) in
            [("within = '21 ms'", &[1, 2, 4][..]), ("within = '19 ms'", &[]), ("district = 3", &[2, 4])]
        {
            let mut lab = Lab::new(&format!("kind = 'directory'\ndirectory.{settings}"), 6, &[]);
            for peer in [1, 2, 4] {
                lab.give(peer, 0, 0..1);
            }
            lab.run(5);
            assert_eq!(lab.find(0, 0, 0, 1), expected, "{settings}");
        }
    }

    #[test]
    fn a_random_pick_names_every_holder_about_as_often() {
        let mut lab = Lab::new("kind = 'directory'\ndirectory = { providers = 1, pick = 'random' }", 4, &[]);
        for peer in [1, 2, 3] {
            lab.give(peer, 0, 0..1);
        }
        lab.run(5);
        let named: Vec<u32> = (0..300).flat_map(|_| lab.find(0, 0, 0, 1)).collect();
        for peer in [1, 2, 3] {
            assert!(named.iter().filter(|&&holder| holder == peer).count().abs_diff(100) < 25);
        }
    }

    #[test]
    fn a_silent_holder_is_no_longer_named() {
        let mut lab = Lab::new("kind = 'directory'", 3, &[]);
        for peer in [1, 2] {
            lab.give(peer, 0, 0..1);
        }
        lab.run(5);
        lab.crash(1);
        lab.run(150);
        assert_eq!(lab.find(0, 0, 0, 1), [2]);
    }
}
