//! Keeps what came first, but clears titles that nobody asks for, after 陳佩詩's thesis on caching
//! for near-live streaming (National Chiao Tung University).
//!
//! A full cache clears title `i`, unless it is playing, when
//! 1. `requests for i here in the window ÷ minutes since the last one < threshold`, and
//! 2. `PR(playing) ≥ PR(i)`, where `PR = views begun lately ÷ holders`.
//!
//! If discovery collects the requests at other caches too, their sum must also pass the first rule.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{
    BlockId, Entry, Policy, PolicyContext, SwarmNews, Time, TitleCounts, TitleId, TitleRequests, Use, Weight,
};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct OverwriteSettings {
    /// How long requests count.
    window: Time,
    /// A title is idle if its requests in the window, over the minutes since the last, are below this.
    threshold: Weight,
    /// The least time between two looks for titles to clear.
    every: Time,
}

impl Default for OverwriteSettings {
    fn default() -> Self {
        Self { window: Time::from_secs(1_800), threshold: Weight(0.01), every: Time::from_secs(60) }
    }
}

pub struct AdaptiveOverwrite {
    settings: OverwriteSettings,
    /// When blocks of each cached title were played or uploaded within the window.
    requests: FxHashMap<TitleId, VecDeque<Time>>,
    /// With a discovery that takes no census, every title's `PR` is 0 and the first rule decides alone.
    census: Arc<TitleCounts>,
    collected: Arc<TitleRequests>,
    next_look: Time,
    /// The blocks of the titles that are being cleared, the next last.
    doomed: Vec<BlockId>,
}

impl AdaptiveOverwrite {
    pub fn new(settings: &OverwriteSettings) -> Self {
        Self {
            settings: *settings,
            requests: FxHashMap::default(),
            census: Arc::default(),
            collected: Arc::default(),
            next_look: Time::ZERO,
            doomed: Vec::new(),
        }
    }

    fn count_request(&mut self, title: TitleId, now: Time) {
        let times = self.requests.entry(title).or_default();
        times.drain(..times.partition_point(|&time| time + self.settings.window < now));
        times.push_back(now);
    }

    /// The requests here within the window, and when the last of all came.
    fn own_requests(&self, title: TitleId, now: Time) -> Option<(u32, Time)> {
        let times = self.requests.get(&title)?;
        let old = times.partition_point(|&time| time + self.settings.window < now);
        Some(((times.len() - old) as u32, *times.back()?))
    }

    fn is_idle(&self, title: TitleId, now: Time) -> bool {
        let value = |(requests, last): (u32, Time)| match last + self.settings.window < now {
            true => 0.0,
            false => f64::from(requests) / ((now - last).as_secs_f64() / 60.0),
        };
        let is_low = |requests: Option<_>| requests.map_or(0.0, value) < self.settings.threshold.0;
        is_low(self.own_requests(title, now)) && is_low(self.collected.get(&title).copied())
    }

    fn pressure(&self, title: TitleId) -> f64 {
        self.census.get(&title).map_or(0.0, |&(views, holders)| f64::from(views) / f64::from(holders.max(1)))
    }
}

impl Policy for AdaptiveOverwrite {
    /// A cache is looked at when a block finds it full, which is once a block time while its peer plays.
    fn victim(&mut self, incoming: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        let now = cx.now();
        if now < self.next_look || !self.doomed.is_empty() {
            return self.doomed.pop();
        }
        // With a little slack, so that blocks that come exactly this often each get their look.
        self.next_look = now + self.settings.every.scaled(0.99);
        for (title, blocks) in cx.store().titles() {
            if title != incoming.title
                && !cx.is_watching(title)
                && self.is_idle(title, now)
                && self.pressure(incoming.title) >= self.pressure(title)
            {
                self.doomed.extend(blocks.iter().map(|index| title.block(index)));
                if let Some((_, last)) = self.own_requests(title, now) {
                    cx.note_cleared(now - last);
                }
            }
        }
        self.doomed.reverse();
        self.doomed.pop()
    }

    /// Once the new block is in, the rest of the cleared titles go too.
    fn inserted(&mut self, entry: Entry, cx: &mut PolicyContext<'_>) {
        self.count_request(entry.block.title, cx.now());
        for block in self.doomed.drain(..).rev() {
            cx.evict(block);
        }
    }

    fn used(&mut self, entry: Entry, _: Use, cx: &mut PolicyContext<'_>) {
        self.count_request(entry.block.title, cx.now());
    }

    fn removed(&mut self, entry: Entry, cx: &mut PolicyContext<'_>) {
        if cx.store().blocks_of(entry.block.title).is_none() {
            self.requests.remove(&entry.block.title);
        }
    }

    fn needs_swarm(&self) -> bool {
        true
    }

    fn on_news(&mut self, news: &SwarmNews, _: &mut PolicyContext<'_>) {
        match news {
            SwarmNews::Census(census) => self.census = Arc::clone(census),
            SwarmNews::Requests(requests) => self.collected = Arc::clone(requests),
            _ => {}
        }
    }
}

#[test]
fn a_title_is_cleared_only_if_nobody_asked_lately_and_it_is_no_scarcer_than_the_one_playing() {
    use crate::cache::Cache;
    use crate::cache::testing::Bench;
    use crate::model::{Capacity, Size};
    // At minute 40 the playing title 9 has PR 2/2. Title 0 was uploaded 20 min ago: 1/20 is over the
    // threshold. Title 1 is idle, but its PR is 3/2. Title 2 is idle with PR 2/2, and alone may go.
    let mut cache =
        Cache::new(Capacity::Blocks(3), Box::new(AdaptiveOverwrite::new(&OverwriteSettings::default())));
    let mut bench = Bench::default();
    for title in 0..3 {
        assert!(cache.offer(TitleId(title).block(0), Size::from_bytes(1), &mut bench));
    }
    let census = SwarmNews::Census(Arc::new(
        [(9, (2, 2)), (1, (3, 2)), (2, (2, 2))]
            .map(|(title, counts)| (TitleId(title), counts))
            .into_iter()
            .collect(),
    ));
    cache.tell(&mut bench, |policy, cx| policy.on_news(&census, cx));
    bench.now = Time::from_secs(20 * 60);
    cache.touch(TitleId(0).block(0), Use::Uploaded, &mut bench);
    let kept = [(20, 0), (40, 0), (41, 1)].map(|(minute, index)| {
        bench.now = Time::from_secs(minute * 60);
        cache.offer(TitleId(9).block(index), Size::from_bytes(1), &mut bench)
    });
    assert_eq!(kept, [false, true, false]);
    assert_eq!([0, 1, 2].map(|title| cache.store().contains(TitleId(title).block(0))), [true, true, false]);
}

#[test]
fn requests_at_other_caches_keep_a_title_until_they_too_have_left_the_window() {
    use crate::cache::Cache;
    use crate::cache::testing::Bench;
    use crate::model::{Capacity, Size};
    let mut cache =
        Cache::new(Capacity::Blocks(1), Box::new(AdaptiveOverwrite::new(&OverwriteSettings::default())));
    let mut bench = Bench::default();
    cache.offer(TitleId(0).block(0), Size::from_bytes(1), &mut bench);
    let elsewhere = TitleRequests::from_iter([(TitleId(0), (1, Time::from_secs(20 * 60)))]);
    cache.tell(&mut bench, |policy, cx| policy.on_news(&SwarmNews::Requests(Arc::new(elsewhere)), cx));
    let kept = [40, 50, 51].map(|minute| {
        bench.now = Time::from_secs(minute * 60);
        cache.offer(TitleId(9).block(0), Size::from_bytes(1), &mut bench)
    });
    assert_eq!(kept, [false, false, true]);
}
