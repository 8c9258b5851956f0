//! LRU and LFU over whole titles: the title that ranks lowest is thinned from one end, so what is
//! left of it stays in one piece.

use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::lfu::Lfu;
use super::lru::Lru;
use super::thinning::{TitleEnd, thin_lowest};
use crate::plugin::{BlockId, Entry, Invalid, Policy, PolicyContext, PolicyFactory, TitleId, Use};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ByTitleSettings {
    /// Rank whole titles, and thin the lowest from this end. A title that is being watched goes last,
    /// and from its head. Without it, each block has a rank of its own.
    thin: Option<TitleEnd>,
}

pub fn configure_lru(settings: ByTitleSettings) -> Result<PolicyFactory, Invalid> {
    let factory = match settings.thin {
        Some(end) => PolicyFactory::new(move || ByTitle::new(TitleOrder::LastUse, end)),
        None => PolicyFactory::new(Lru::default),
    };
    Ok(factory.with_unused_slots())
}

pub fn configure_lfu(settings: ByTitleSettings) -> Result<PolicyFactory, Invalid> {
    Ok(match settings.thin {
        Some(end) => PolicyFactory::new(move || ByTitle::new(TitleOrder::Requests, end)).with_unused_slots(),
        None => PolicyFactory::new(Lfu::default),
    })
}

#[derive(Clone, Copy)]
enum TitleOrder {
    LastUse,
    /// And then the last use.
    Requests,
}

#[derive(Clone, Copy, Default)]
struct TitleUse {
    /// Those seen while the title was cached.
    requests: u64,
    last_tick: u64,
}

struct ByTitle {
    order: TitleOrder,
    end: TitleEnd,
    cached: FxHashMap<TitleId, TitleUse>,
    ticks: u64,
}

impl ByTitle {
    fn new(order: TitleOrder, end: TitleEnd) -> Self {
        Self { order, end, cached: FxHashMap::default(), ticks: 0 }
    }

    fn touch(&mut self, title: TitleId) -> &mut TitleUse {
        self.ticks += 1;
        let usage = self.cached.entry(title).or_default();
        usage.last_tick = self.ticks;
        usage
    }
}

impl Policy for ByTitle {
    fn victim(&mut self, _: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        thin_lowest(self.end, cx, |title| {
            let TitleUse { requests, last_tick } = self.cached[&title];
            match self.order {
                TitleOrder::LastUse => (0, last_tick),
                TitleOrder::Requests => (requests, last_tick),
            }
        })
    }

    fn inserted(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        self.touch(entry.block.title);
    }

    fn used(&mut self, entry: Entry, _: Use, _: &mut PolicyContext<'_>) {
        self.touch(entry.block.title);
    }

    fn removed(&mut self, Entry { block, .. }: Entry, cx: &mut PolicyContext<'_>) {
        if cx.store().blocks_of(block.title).is_none() {
            self.cached.remove(&block.title);
        }
    }

    fn demand(&mut self, title: TitleId, _: &mut PolicyContext<'_>) {
        if self.cached.contains_key(&title) {
            self.touch(title).requests += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cache::Cache;
    use crate::cache::testing::Bench;
    use crate::model::{Capacity, Size};

    /// Titles 0, 1 and 2 have two blocks each. Title 0 is asked for twice, then title 2 once, and
    /// then a block of title 1 is uploaded. Returns the victims of a long view of title 9.
    fn victims(order: TitleOrder, end: TitleEnd) -> Vec<(u32, u32)> {
        let mut cache = Cache::new(Capacity::Blocks(6), Box::new(ByTitle::new(order, end)));
        let bench = &mut Bench::default();
        for block in (0..6).map(|number| TitleId(number / 2).block(number % 2)) {
            cache.offer(block, Size::from_bytes(1), bench);
        }
        for title in [0, 0, 2] {
            cache.tell(bench, |policy, cx| policy.demand(TitleId(title), cx));
        }
        cache.touch(TitleId(1).block(0), Use::Uploaded, bench);
        bench.watching = Some(TitleId(9));
        let make_room = |block| {
            let victim = cache.tell(bench, |policy, cx| policy.victim(block, cx)).unwrap();
            cache.offer(block, Size::from_bytes(1), bench);
            (victim.title.0, victim.index)
        };
        (0..7).map(|index| TitleId(9).block(index)).map(make_room).collect()
    }

    #[test]
    fn lru_thins_the_title_unused_for_longest_and_the_watched_one_last() {
        let from_tails = [(0, 1), (0, 0), (2, 1), (2, 0), (1, 1), (1, 0), (9, 0)];
        assert_eq!(victims(TitleOrder::LastUse, TitleEnd::Tail), from_tails);
        let from_heads = [(0, 0), (0, 1), (2, 0), (2, 1), (1, 0), (1, 1), (9, 0)];
        assert_eq!(victims(TitleOrder::LastUse, TitleEnd::Head), from_heads);
    }

    #[test]
    fn lfu_thins_the_title_with_fewest_requests() {
        let expected = [(1, 1), (1, 0), (2, 1), (2, 0), (0, 1), (0, 0), (9, 0)];
        assert_eq!(victims(TitleOrder::Requests, TitleEnd::Tail), expected);
    }
}
