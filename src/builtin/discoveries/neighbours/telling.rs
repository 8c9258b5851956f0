//! Neighbours keep each other told of what they hold.

use std::sync::Arc;

use crate::builtin::discoveries::neighbourhood::Neighbourhood;
use crate::plugin::{
    Address, BlockId, Change, Discovery, DiscoveryContext, Holdings, Need, PartMessage, Payload, Search, Size,
};

/// A cache as it now is. Only what has changed counts as sent, except between strangers.
struct Have {
    holdings: Holdings,
    size: Size,
    /// The sender has just joined, and wants the receiver's cache in return.
    newcomer: bool,
}

impl Payload for Have {
    fn kind(&self) -> &'static str {
        "have"
    }

    fn size(&self) -> Size {
        self.size
    }
}

pub struct Neighbours {
    neighbourhood: Neighbourhood,
    /// In order of their numbers.
    caches: Vec<(Address, Holdings)>,
    /// Changes that neighbours have not been told of.
    untold: u64,
    /// The note that lists the whole cache, while the cache is as it says.
    whole: Option<Arc<dyn PartMessage>>,
}

fn introduction(newcomer: bool, cx: &DiscoveryContext<'_>) -> Arc<dyn PartMessage> {
    let holdings = Holdings::of(cx.store);
    Arc::new(Have { size: Size::from_bytes(holdings.bitmap_bytes(cx.catalog)), holdings, newcomer })
}

impl Neighbours {
    pub fn new(neighbourhood: Neighbourhood) -> Self {
        Self { neighbourhood, caches: Vec::new(), untold: 0, whole: None }
    }

    fn whole(&mut self, cx: &DiscoveryContext<'_>) -> Arc<dyn PartMessage> {
        Arc::clone(self.whole.get_or_insert_with(|| introduction(false, cx)))
    }

    fn tell_all(&mut self, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {
        self.untold = 0;
        for neighbour in self.neighbourhood.iter() {
            cx.port.send(neighbour, Arc::clone(message));
        }
    }
}

impl Discovery for Neighbours {
    fn look_up(&mut self, Need { view, block, .. }: Need, cx: &mut DiscoveryContext<'_>) -> Search {
        let holders = self
            .caches
            .iter()
            .filter_map(|(neighbour, held)| Some((*neighbour, held.blocks_of(block.title)?.clone())));
        cx.conclude(view, block.title, holders.collect::<Vec<_>>().iter());
        Search::Begun
    }

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.neighbourhood.join(cx.port);
        self.tell_all(&introduction(true, cx), cx);
    }

    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {
        let nothing: Arc<dyn PartMessage> =
            Arc::new(Have { holdings: Holdings::default(), size: Size::default(), newcomer: false });
        self.tell_all(&nothing, cx);
        self.neighbourhood.leave(cx.port);
    }

    fn cache_changed(&mut self, _: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {
        self.untold += u64::from(matches!(change, Change::Entered | Change::Left));
        self.whole.take_if(|_| change != Change::Used);
        // An eviction is told with the insertion that follows it.
        if change == Change::Entered {
            let have: Arc<dyn PartMessage> = Arc::new(Have {
                holdings: Holdings::of(cx.store),
                size: Size::from_bytes(8 * self.untold),
                newcomer: false,
            });
            self.tell_all(&have, cx);
        }
    }

    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {
        let Some(Have { holdings, newcomer, .. }) = message.read() else {
            return self.neighbourhood.on_message(from.node, &**message, cx.port.now());
        };
        match self.caches.binary_search_by_key(&from.node, |(neighbour, _)| neighbour.node) {
            Ok(position) => self.caches[position] = (from, holdings.clone()),
            Err(position) => self.caches.insert(position, (from, holdings.clone())),
        }
        if *newcomer {
            let whole = self.whole(cx);
            cx.port.send(from, whole);
        }
    }

    fn on_timer(&mut self, _: u64, cx: &mut DiscoveryContext<'_>) {
        self.neighbourhood.beat(cx.port);
        self.caches
            .retain(|(known, _)| self.neighbourhood.iter().any(|neighbour| neighbour.node == known.node));
        let strangers = self
            .neighbourhood
            .iter()
            .filter(|neighbour| self.caches.iter().all(|(known, _)| known.node != neighbour.node));
        for stranger in strangers {
            cx.port.send(stranger, introduction(true, cx));
        }
    }
}
