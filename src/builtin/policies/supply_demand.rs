//! Drops what the swarm has most of for its demand, after Sasabe, Wakamiya and Murata, "Adaptive
//! Media Streaming on P2P Networks".
//!
//! Of the cached titles, `i` gives up a block in proportion to `P = s² / (s² + θ² + l²)`, where
//! - `s = max((S − 1) / D, 0)`, as a share of that sum over all cached titles;
//! - `S` is the copies seen lately, and `D` the requests seen lately, at least 1;
//! - `l` is the share of `i` held here, and `θ` a threshold that falls each time `i` is chosen.

use std::collections::VecDeque;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{BlockId, Entry, Policy, PolicyContext, Share, Supply, Time, TitleId};

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SupplyDemandSettings {
    /// `ξ`: how far the chosen title's threshold falls.
    xi: Share,
    /// `φ`: how far the others' thresholds rise.
    phi: Share,
    /// `θ` of a title that enters the cache.
    theta: Share,
    /// How long supply and demand are counted.
    window: Time,
    /// How often a coin decides between a title's first and last block.
    coin: Coin,
    /// The title that gives up a block when no title was seen more than once, so that all odds are zero.
    fallback: Fallback,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Fallback {
    /// The one of which the smallest share is cached.
    LeastHeld,
    /// Any, each as likely.
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Coin {
    PerTitle,
    PerBlock,
}

impl Default for SupplyDemandSettings {
    fn default() -> Self {
        Self {
            xi: Share(0.01),
            phi: Share(0.001),
            theta: Share(0.5),
            window: Time::from_secs(60),
            coin: Coin::PerTitle,
            fallback: Fallback::LeastHeld,
        }
    }
}

struct Cached {
    title: TitleId,
    theta: f64,
    from_head: bool,
    /// Blocks listed and requests seen, each with its time; and the sums of both.
    seen: VecDeque<(Time, u32, u32)>,
    sums: (u64, u64),
}

impl Cached {
    fn forget_before(&mut self, time: Time) {
        while let Some(&(_, blocks, requests)) = self.seen.front().filter(|seen| seen.0 < time) {
            self.sums = (self.sums.0 - u64::from(blocks), self.sums.1 - u64::from(requests));
            self.seen.pop_front();
        }
    }
}

pub struct SupplyDemand {
    settings: SupplyDemandSettings,
    titles: Vec<Cached>,
}

impl SupplyDemand {
    pub fn new(settings: &SupplyDemandSettings) -> Self {
        Self { settings: *settings, titles: Vec::new() }
    }

    fn see(&mut self, title: TitleId, blocks: u32, requests: u32, cx: &PolicyContext<'_>) {
        if let Some(cached) = self.titles.iter_mut().find(|cached| cached.title == title) {
            cached.forget_before(cx.now() - self.settings.window);
            cached.seen.push_back((cx.now(), blocks, requests));
            cached.sums = (cached.sums.0 + u64::from(blocks), cached.sums.1 + u64::from(requests));
        }
    }

    /// `P` and `l` of each cached title; `P` is zero for one that is being watched.
    fn odds(&mut self, cx: &PolicyContext<'_>) -> Vec<(f64, f64)> {
        for cached in self.titles.iter_mut() {
            cached.forget_before(cx.now() - self.settings.window);
        }
        let copies = |title, blocks: u64| blocks as f64 / f64::from(cx.blocks_in(title));
        let stimulus = |cached: &Cached| {
            ((copies(cached.title, cached.sums.0) - 1.0) / cached.sums.1.max(1) as f64).max(0.0)
        };
        let total = self.titles.iter().map(stimulus).sum::<f64>().max(f64::MIN_POSITIVE);
        let odds = |cached: &Cached| {
            let s = if cx.is_watching(cached.title) { 0.0 } else { stimulus(cached) / total };
            let l =
                copies(cached.title, cx.store().blocks_of(cached.title).map_or(0, |held| held.len().into()));
            (s * s / (s * s + cached.theta * cached.theta + l * l), l)
        };
        self.titles.iter().map(odds).collect()
    }

    /// The position of the title that gives up a block when all `odds` are zero.
    fn fall_back(&self, odds: &[(f64, f64)], cx: &mut PolicyContext<'_>) -> Option<usize> {
        let is_unwatched = |&position: &usize| !cx.is_watching(self.titles[position].title);
        let unwatched: Vec<usize> = (0..odds.len()).filter(is_unwatched).collect();
        match self.settings.fallback {
            Fallback::LeastHeld => unwatched.into_iter().min_by(|&a, &b| odds[a].1.total_cmp(&odds[b].1)),
            Fallback::Random => unwatched.get(cx.random().below(unwatched.len())).copied(),
        }
    }
}

impl Policy for SupplyDemand {
    fn victim(&mut self, _: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        let odds = self.odds(cx);
        let drawn = cx.random().weighted(odds.iter().map(|&(p, _)| p));
        let chosen = drawn.or_else(|| self.fall_back(&odds, cx))?;
        for (position, cached) in self.titles.iter_mut().enumerate() {
            let step = if position == chosen { -self.settings.xi.0 } else { self.settings.phi.0 };
            cached.theta = (cached.theta + step).clamp(0.001, 1.0);
        }
        let Cached { title, from_head, .. } = self.titles[chosen];
        let from_head =
            if self.settings.coin == Coin::PerBlock { cx.random().chance(0.5) } else { from_head };
        let mut held = cx.store().blocks_of(title)?.iter();
        Some(title.block(if from_head { held.next()? } else { held.next_back()? }))
    }

    fn inserted(&mut self, Entry { block, .. }: Entry, cx: &mut PolicyContext<'_>) {
        if self.titles.iter().all(|cached| cached.title != block.title) {
            let theta = self.settings.theta.0.max(0.001);
            let from_head = cx.random().chance(0.5);
            self.titles.push(Cached {
                title: block.title,
                theta,
                from_head,
                seen: VecDeque::new(),
                sums: (0, 0),
            });
        }
    }

    fn removed(&mut self, Entry { block, .. }: Entry, cx: &mut PolicyContext<'_>) {
        if cx.store().blocks_of(block.title).is_none() {
            self.titles.retain(|cached| cached.title != block.title);
        }
    }

    fn demand(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {
        self.see(title, 0, 1, cx);
    }

    fn supply(&mut self, supply: &Supply<'_>, cx: &mut PolicyContext<'_>) {
        if !(supply.overheard && cx.is_watching(supply.title)) {
            self.see(supply.title, supply.blocks.len(), 0, cx);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cache::testing::Bench;
    use crate::cache::{Cache, Store};
    use crate::model::{Capacity, NodeId, Size};

    const A: TitleId = TitleId(0);
    const B: TitleId = TitleId(1);
    const WATCHED: TitleId = TitleId(2);

    /// A full cache of titles of 10 blocks: all of A, half of B, and a block of the watched one.
    /// A has been seen 7 times with 2 requests, and B twice with none.
    fn cache(settings: &str, bench: &mut Bench) -> Cache {
        (bench.blocks_a_title, bench.watching, bench.now) = (10, Some(WATCHED), Time::ZERO);
        let mut cache =
            Cache::new(Capacity::Blocks(16), Box::new(SupplyDemand::new(&toml::from_str(settings).unwrap())));
        for block in [(A, 10), (B, 5), (WATCHED, 1)]
            .into_iter()
            .flat_map(|(title, held)| (0..held).map(move |index| title.block(index)))
        {
            cache.offer(block, Size::from_bytes(1), bench);
        }
        cache.tell(bench, |policy, cx| {
            let blocks = &(0..10).collect();
            let seen =
                [A; 7].into_iter().chain([B; 2]).map(|title| (title, false)).chain([(WATCHED, true); 50]);
            for (title, overheard) in seen {
                policy.supply(&Supply { holder: NodeId(1), title, blocks, overheard }, cx)
            }
            for title in [A, A] {
                policy.demand(title, cx);
            }
        });
        cache
    }

    fn held(store: &Store, title: TitleId) -> Vec<u32> {
        store.blocks_of(title).map(|blocks| blocks.iter().collect()).unwrap_or_default()
    }

    #[test]
    fn a_victim_is_drawn_in_proportion_to_its_odds() {
        // s(A) = (7 − 1) / 2 = 3 and s(B) = (2 − 1) / 1 = 1, so their shares are 0.75 and 0.25.
        // P(A) = 0.5625 / (0.5625 + 0.25 + 1) = 9/29, and P(B) = 0.0625 / (0.0625 + 0.25 + 0.25) = 1/9.
        // So A is the victim 81 times in 110.
        let mut bench = Bench::default();
        let mut victim = || {
            cache("", &mut bench).tell(&mut bench, |policy, cx| policy.victim(WATCHED.block(1), cx)).unwrap()
        };
        let victims: Vec<BlockId> = (0..11_000).map(|_| victim()).collect();
        assert!(victims.iter().filter(|victim| victim.title == A).count().abs_diff(8_100) < 150);
        assert!(
            victims.iter().all(|victim| [A.block(0), A.block(9), B.block(0), B.block(4)].contains(victim))
        );
    }

    #[test]
    fn with_nothing_seen_lately_the_least_complete_title_goes_from_one_end_or_both() {
        let mut bench = Bench::default();
        let mut left = |settings| {
            let mut cache = cache(settings, &mut bench);
            bench.now = Time::from_secs(61);
            for index in 1..3 {
                assert!(cache.offer(WATCHED.block(index), Size::from_bytes(1), &mut bench))
            }
            held(cache.store(), B)
        };
        assert!((0..20).map(|_| left("")).all(|left| left == [0, 1, 2] || left == [2, 3, 4]));
        assert!((0..20).map(|_| left("coin = 'per-block'")).any(|left| left == [1, 2, 3]));
    }

    #[test]
    fn with_nothing_seen_lately_the_random_fallback_takes_either_unwatched_title_as_often() {
        let mut bench = Bench::default();
        let mut victim = || {
            let mut cache = cache("fallback = 'random'", &mut bench);
            bench.now = Time::from_secs(61);
            cache.tell(&mut bench, |policy, cx| policy.victim(WATCHED.block(1), cx)).unwrap().title
        };
        let victims: Vec<TitleId> = (0..1_000).map(|_| victim()).collect();
        assert!(!victims.contains(&WATCHED));
        assert!(victims.iter().filter(|&&title| title == A).count().abs_diff(500) < 50);
    }
}
