//! A peer, as its cache and its policy see it.

use smallvec::SmallVec;

use crate::cache::Surroundings;
use crate::cache::cooperation::{Move, Outside};
use crate::discovery::Change;
use crate::model::{Address, BlockId, Catalog, Random, Rate, Time, TitleId};
use crate::network::Port;
use crate::swarm::Rules;
use crate::swarm::port::PartPort;

pub struct Owner<'p, 'a, 'b> {
    pub port: PartPort<'p, 'a, 'b>,
    pub rules: &'p Rules,
    pub watching: &'p [TitleId],
    pub uploads: u32,
    /// What has happened to the cache, and what the policy has asked for.
    pub changes: SmallVec<[(BlockId, Change); 4]>,
    pub moves: Vec<Move>,
}

impl Surroundings for Owner<'_, '_, '_> {
    fn now(&self) -> Time {
        self.port.now()
    }

    fn random(&mut self) -> &mut Random {
        self.port.random
    }

    fn blocks_in(&self, title: TitleId) -> u32 {
        self.rules.catalog.title(title).blocks
    }

    fn is_watching(&self, title: TitleId) -> bool {
        self.watching.contains(&title)
    }

    fn changed(&mut self, block: BlockId, held: bool) {
        self.changes.push((block, if held { Change::Entered } else { Change::Left }));
    }

    fn outside(&mut self) -> Option<&mut dyn Outside> {
        if self.port.net.interface().is_online() { Some(self) } else { None }
    }
}

impl Outside for Owner<'_, '_, '_> {
    fn port(&mut self) -> &mut dyn Port {
        &mut self.port
    }

    fn service(&self) -> Option<Address> {
        self.rules.planner.as_ref().map(|planner| planner.address)
    }

    fn peers(&self) -> u32 {
        self.rules.discovery.peers
    }

    fn catalog(&self) -> &Catalog {
        &self.rules.catalog
    }

    fn spare_uplink(&self) -> Rate {
        Rate::from_bits_per_sec(self.port.uplink().bits_per_sec() / f64::from(self.uploads + 1))
    }

    fn make(&mut self, change: Move) {
        self.moves.push(change);
    }
}
