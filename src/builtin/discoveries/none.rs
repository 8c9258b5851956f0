//! No discovery at all.

use crate::plugin::{Discovery, DiscoveryContext, DiscoveryFactory, Invalid, Need, NoSettings, Search, Size};

pub fn configure(_: NoSettings) -> Result<DiscoveryFactory, Invalid> {
    Ok(DiscoveryFactory::new(|_| NoDiscovery)
        .with_locality()
        .with_memory(Size::default(), Size::default())
        .with_holders_named(0))
}

struct NoDiscovery;

impl Discovery for NoDiscovery {
    fn look_up(&mut self, _: Need, _: &mut DiscoveryContext<'_>) -> Search {
        Search::Over
    }
}
