//! Keeps titles while their local popularity rises, after Bikfalvi, Magharei, Rejaie and
//! García-Reinoso, "On the Design of Scalable Peer-to-Peer Video Caching".
//!
//! Each title has two moving averages of the time between requests for it. Its popularity is
//! `1 / short`, and it is hot while `long / short ≥ 1`.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::thinning::{TitleEnd, thin_lowest};
use crate::plugin::{BlockId, Count, Entry, Policy, PolicyContext, Share, Size, Time, TitleId};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PvcSettings {
    /// The weight of a new interval in the short average.
    short: Share,
    /// Its weight in the long average.
    long: Share,
    /// The intervals that a title needs before it can be hot. The first sets both averages, so with 1
    /// the first to ask for a copy is always told that it is hot.
    hot_after: Count,
    /// Whether a silence longer than the short average counts as one more interval. If not, a title
    /// that nobody asks for again keeps its last standing.
    count_silence: bool,
    /// The end from which a title is thinned. One that is being watched goes last, and from its head.
    thin: TitleEnd,
}

impl Default for PvcSettings {
    fn default() -> Self {
        Self {
            short: Share(0.5),
            long: Share(0.1),
            hot_after: Count(1),
            count_silence: true,
            thin: TitleEnd::Tail,
        }
    }
}

struct Requests {
    last: Time,
    /// The short and the long average in seconds, from the second request on.
    averages: Option<(f64, f64)>,
    intervals: u32,
    /// What the provider of this peer's own view said: whether the title is hot.
    advice: Option<bool>,
}

pub struct Pvc {
    settings: PvcSettings,
    proactive: bool,
    /// Of the titles that are cached or watched.
    titles: FxHashMap<TitleId, Requests>,
}

impl Pvc {
    pub fn reactive(settings: &PvcSettings) -> Self {
        Self { settings: *settings, proactive: false, titles: FxHashMap::default() }
    }

    pub fn proactive(settings: &PvcSettings) -> Self {
        Self { proactive: true, ..Self::reactive(settings) }
    }

    /// Whether a title is hot, and its short average.
    fn judge(&self, title: TitleId, now: Time) -> (bool, Time) {
        let Some(requests) = self.titles.get(&title) else { return (false, Time::NEVER) };
        let silence = (now - requests.last).as_secs_f64();
        let Some(averages) = requests.averages else { return (false, now - requests.last) };
        let is_overdue = self.settings.count_silence && silence > averages.0;
        let (short, long) = if is_overdue { self.settings.average(averages, silence) } else { averages };
        (requests.intervals >= self.settings.hot_after.0 && long >= short, Time::from_secs_f64(short))
    }
}

impl PvcSettings {
    fn average(&self, (short, long): (f64, f64), interval: f64) -> (f64, f64) {
        (short + self.short.0 * (interval - short), long + self.long.0 * (interval - long))
    }
}

impl Policy for Pvc {
    fn victim(&mut self, _: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        // Cold before hot, and the least popular first.
        thin_lowest(self.settings.thin, cx, |title| {
            let (hot, short) = self.judge(title, cx.now());
            (hot, Reverse(short))
        })
    }

    fn admit(&mut self, block: BlockId, _: Size, _: &mut PolicyContext<'_>) -> bool {
        !self.proactive || self.titles.get(&block.title).and_then(|requests| requests.advice) != Some(false)
    }

    fn view_began(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {
        // A title's history ends when it is neither cached nor watched.
        self.titles.retain(|&known, _| {
            cx.store().blocks_of(known).is_some() || (known != title && cx.is_watching(known))
        });
        if let Some(requests) = self.titles.get_mut(&title) {
            requests.advice = None;
        }
    }

    fn removed(&mut self, Entry { block, .. }: Entry, cx: &mut PolicyContext<'_>) {
        if cx.store().blocks_of(block.title).is_none() && !cx.is_watching(block.title) {
            self.titles.remove(&block.title);
        }
    }

    fn demand(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {
        let now = cx.now();
        if let Some(requests) = self.titles.get_mut(&title) {
            let interval = (now - requests.last).as_secs_f64();
            requests.averages = Some(
                requests.averages.map_or((interval, interval), |old| self.settings.average(old, interval)),
            );
            requests.intervals = requests.intervals.saturating_add(1);
            requests.last = now;
        } else if cx.is_watching(title) || cx.store().blocks_of(title).is_some() {
            self.titles.insert(title, Requests { last: now, averages: None, intervals: 0, advice: None });
        }
    }

    fn recommends(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) -> bool {
        self.judge(title, cx.now()).0
    }

    fn advised(&mut self, title: TitleId, recommended: bool, _: &mut PolicyContext<'_>) {
        if let Some(requests) = self.titles.get_mut(&title) {
            requests.advice.get_or_insert(recommended);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cache::Cache;
    use crate::cache::testing::Bench;
    use crate::model::Capacity;

    fn offer(cache: &mut Cache, bench: &mut Bench, title: u32, index: u32) -> bool {
        cache.offer(TitleId(title).block(index), Size::from_bytes(1), bench)
    }

    #[test]
    fn cold_titles_are_thinned_from_their_tails_before_hot_ones_and_the_watched_one_from_its_head() {
        // At 1,000 s:
        // 0: intervals 600, 390. short 495, long 579: hot.
        // 1: intervals 10, 30. short 20, long 12: cold, though by far the most popular.
        // 2: intervals 40, 20 made it hot (30 and 38), but the silence of 900 gives 465 and 124.2: cold.
        // 3: a single request, 100 s ago: cold, with short = 100.
        let requests = [(0, &[0, 600, 990][..]), (1, &[950, 960, 990]), (2, &[40, 80, 100]), (3, &[900])];
        let mut cache = Cache::new(Capacity::Blocks(8), Box::new(Pvc::reactive(&PvcSettings::default())));
        let mut bench = Bench::default();
        for (title, seconds) in requests {
            for index in 0..2 {
                assert!(offer(&mut cache, &mut bench, title, index));
            }
            for &second in seconds {
                bench.now = Time::from_secs(second);
                cache.tell(&mut bench, |policy, cx| policy.demand(TitleId(title), cx));
            }
        }
        (bench.now, bench.watching) = (Time::from_secs(1_000), Some(TitleId(9)));
        let victim = |index| {
            let victim =
                cache.tell(&mut bench, |policy, cx| policy.victim(TitleId(9).block(index), cx)).unwrap();
            offer(&mut cache, &mut bench, 9, index);
            (victim.title.0, victim.index)
        };
        let victims: Vec<_> = (0..9).map(victim).collect();
        assert_eq!(victims, [(2, 1), (2, 0), (3, 1), (3, 0), (1, 1), (1, 0), (0, 1), (0, 0), (9, 0)]);
    }

    /// Whether a cached title is hot at the second `now`, after requests at the given seconds.
    fn is_hot(settings: &str, requests: &[u64], now: u64) -> bool {
        let policy = Pvc::proactive(&toml::from_str(settings).unwrap());
        let mut cache = Cache::new(Capacity::Blocks(8), Box::new(policy));
        let mut bench = Bench::default();
        offer(&mut cache, &mut bench, 0, 0);
        for &second in requests {
            bench.now = Time::from_secs(second);
            cache.tell(&mut bench, |policy, cx| policy.demand(TitleId(0), cx));
        }
        bench.now = Time::from_secs(now);
        cache.tell(&mut bench, |policy, cx| policy.recommends(TitleId(0), cx))
    }

    #[test]
    fn one_interval_makes_a_title_hot_unless_a_trend_is_asked_for() {
        assert!(is_hot("", &[0, 100], 100));
        assert!(!is_hot("hot_after = 2", &[0, 100], 100));
        // A second interval of 50 gives 75 and 95; one of 150 gives 125 and 105.
        assert!(is_hot("hot_after = 2", &[0, 100, 150], 150));
        assert!(!is_hot("hot_after = 2", &[0, 100, 250], 250));
    }

    #[test]
    fn a_title_that_nobody_asks_for_cools_only_if_silence_counts() {
        assert!(!is_hot("", &[0, 100, 150], 1_000));
        assert!(is_hot("count_silence = false", &[0, 100, 150], 1_000));
    }

    #[test]
    fn the_proactive_mode_turns_away_only_what_its_provider_called_cold() {
        let cached = |make: fn(&PvcSettings) -> Pvc, advice: Option<bool>| {
            let mut cache = Cache::new(Capacity::Blocks(8), Box::new(make(&PvcSettings::default())));
            let mut bench = Bench::default();
            bench.watching = Some(TitleId(0));
            cache.tell(&mut bench, |policy, cx| {
                policy.view_began(TitleId(0), cx);
                policy.demand(TitleId(0), cx);
                if let Some(hot) = advice {
                    policy.advised(TitleId(0), hot, cx);
                }
            });
            offer(&mut cache, &mut bench, 0, 0)
        };
        assert_eq!(
            [None, Some(true), Some(false)].map(|advice| cached(Pvc::proactive, advice)),
            [true, true, false]
        );
        assert!(cached(Pvc::reactive, Some(false)));
    }
}
