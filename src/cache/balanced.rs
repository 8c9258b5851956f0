//! Experimental.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::{Entry, Policy, PolicyContext, Supply, Use};
use crate::model::{BlockId, BlockSet, NodeId, Time, TitleId};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    power: f64,
    memory: f64,
    prior: u8,
    scale: f64,
    advice: f64,
    relief: f64,
    jitter: f64,
    tail: bool,
    asks: f64,
    refresh: u8,
    always: bool,
    sighting: f64,
    least: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            power: 2.0,
            memory: 4.0,
            prior: 0,
            scale: 1.0,
            advice: 1e9,
            relief: 0.0,
            jitter: 0.0,
            tail: true,
            asks: 0.0,
            refresh: 0,
            always: false,
            sighting: 600.0,
            least: 1.0,
        }
    }
}

struct Lot {
    rivals: Option<u8>,
    blocks: BlockSet,
}

#[derive(Default)]
struct Record {
    lots: SmallVec<[Lot; 1]>,
    requests: f64,
    span: f64,
    last: Time,
    born: Time,
    luck: f64,
    holders: Vec<(NodeId, Time, BlockSet)>,
    from_origin: BlockSet,
    recommended: bool,
}

pub struct Balanced {
    settings: Settings,
    titles: FxHashMap<TitleId, Record>,
    usual: f64,
    views: f64,
    weights: [f64; 17],
}

impl Balanced {
    pub fn new(settings: &Settings) -> Self {
        let weights = std::array::from_fn(|rivals| (1.0 + rivals as f64).powf(-settings.power));
        Self { settings: *settings, titles: FxHashMap::default(), usual: 1.0, views: 0.0, weights }
    }

    fn record(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) -> &mut Record {
        let jitter = self.settings.jitter;
        self.titles.entry(title).or_insert_with(|| Record {
            last: cx.now(),
            born: cx.now(),
            luck: (jitter * cx.random().normal()).exp(),
            ..Record::default()
        })
    }

    fn count(&mut self, title: TitleId, weight: f64, now: Time) {
        let Some(record) = self.titles.get_mut(&title) else { return };
        record.requests += weight;
        record.span += (now - record.last).as_secs_f64();
        record.last = now;
        let shrink = (self.settings.memory / record.requests).min(1.0);
        (record.requests, record.span) = (record.requests * shrink, record.span * shrink);
    }

    fn rate(&self, record: &Record, now: Time) -> f64 {
        record.luck * (record.requests + 1.0) / (record.span + (now - record.last).as_secs_f64() + self.usual)
    }

    fn rivals(&self, block: BlockId, cx: &PolicyContext<'_>) -> Option<u8> {
        let record = self.titles.get(&block.title).filter(|_| cx.is_watching(block.title))?;
        if record.from_origin.contains(block.index) {
            return Some(0);
        }
        let seen =
            record.holders.iter().filter(|holder| holder.2.contains(block.index)).count().max(1) as f64;
        Some(if record.recommended { (seen * self.settings.relief).ceil() } else { seen } as u8)
    }
}

impl Policy for Balanced {
    fn victim(&mut self, incoming: BlockId, cx: &mut PolicyContext<'_>) -> Option<BlockId> {
        let now = cx.now();
        let rivals = self.rivals(incoming, cx).unwrap_or(0);
        let own = self.titles.get(&incoming.title);
        let worth =
            own.map_or(1.0 / self.usual, |record| self.rate(record, now)) * self.weights[rivals as usize];
        let mut worst: Option<(f64, TitleId, &Lot)> = None;
        for (&title, record) in self.titles.iter().filter(|(title, _)| **title != incoming.title) {
            let rate = self.rate(record, now);
            for lot in &record.lots {
                let seen = || record.holders.len() as u8;
                let rivals = match (lot.rivals, self.settings.refresh) {
                    (None, _) => seen(),
                    (Some(rivals), 1) if rivals > 0 => rivals.max(seen()),
                    (Some(rivals), 2) => rivals.max(seen()),
                    (Some(rivals), _) => rivals,
                };
                let value = rate * self.weights[rivals as usize];
                if worst.is_none_or(|worst| value < worst.0) {
                    worst = Some((value, title, lot));
                }
            }
        }
        match worst {
            Some((value, title, lot))
                if value < worth
                    || self.settings.always
                    || (rivals == 0 && value * self.settings.least < worth) =>
            {
                Some(title.block(if self.settings.tail && !cx.is_watching(title) {
                    lot.blocks.end() - 1
                } else {
                    lot.blocks.first()?
                }))
            }
            _ => {
                let lots = own?.lots.iter().filter(|lot| lot.rivals.unwrap_or(0) >= rivals);
                Some(incoming.title.block(lots.max_by_key(|lot| lot.rivals)?.blocks.first()?))
            }
        }
    }

    fn inserted(&mut self, Entry { block, .. }: Entry, cx: &mut PolicyContext<'_>) {
        let rivals = self.rivals(block, cx);
        let lots = &mut self.record(block.title, cx).lots;
        match lots.iter_mut().find(|lot| lot.rivals == rivals) {
            Some(lot) => lot.blocks.insert(block.index),
            None => lots.push(Lot { rivals, blocks: BlockSet::from_iter([block.index]) }),
        }
    }

    fn used(&mut self, Entry { block, .. }: Entry, _: Use, cx: &mut PolicyContext<'_>) {
        let held = cx.store().blocks_of(block.title).map_or(1, BlockSet::len);
        self.count(block.title, 1.0 / f64::from(held), cx.now());
    }

    fn removed(&mut self, Entry { block, .. }: Entry, cx: &mut PolicyContext<'_>) {
        let Some(record) = self.titles.get_mut(&block.title) else { return };
        record.lots.retain(|lot| {
            lot.blocks.remove(block.index);
            !lot.blocks.is_empty()
        });
        if record.lots.is_empty() && !cx.is_watching(block.title) {
            self.titles.remove(&block.title);
        }
    }

    fn view_began(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {
        let now = cx.now();
        self.views += 1.0;
        self.titles
            .retain(|&known, record| !record.lots.is_empty() || (known != title && cx.is_watching(known)));
        let count = self.titles.len().max(1) as f64;
        let usual = match self.settings.prior {
            0 => self.titles.values().map(|record| (now - record.born).as_secs_f64()).sum::<f64>() / count,
            1 => now.as_secs_f64() / self.views,
            2 => {
                self.titles
                    .values()
                    .map(|record| (record.span + (now - record.last).as_secs_f64()) / (record.requests + 1.0))
                    .sum::<f64>()
                    / count
            }
            _ => now.as_secs_f64() / self.views * count,
        };
        self.usual = (usual * self.settings.scale).max(1.0);
        let record = self.record(title, cx);
        (record.from_origin, record.recommended) = (BlockSet::default(), false);
    }

    fn demand(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) {
        if self.settings.asks > 0.0 {
            self.count(title, self.settings.asks, cx.now());
        }
    }

    fn supply(&mut self, supply: &Supply<'_>, cx: &mut PolicyContext<'_>) {
        let Some(record) = self.titles.get_mut(&supply.title) else { return };
        let since = cx.now() - Time::from_secs_f64(self.settings.sighting);
        record.holders.retain(|holder| holder.0 != supply.holder && holder.1 >= since);
        if record.holders.len() == 16 {
            record.holders.remove(0);
        }
        record.holders.push((supply.holder, cx.now(), supply.blocks.clone()));
    }

    fn recommends(&mut self, title: TitleId, cx: &mut PolicyContext<'_>) -> bool {
        self.titles.get(&title).is_some_and(|record| {
            record.requests / (record.span + (cx.now() - record.last).as_secs_f64() + 1.0) * self.usual
                > self.settings.advice
                && record.requests > 1.0
        })
    }

    fn advised(&mut self, title: TitleId, recommended: bool, _: &mut PolicyContext<'_>) {
        self.titles.get_mut(&title).into_iter().for_each(|record| record.recommended |= recommended);
    }

    fn came_from_origin(&mut self, block: BlockId, _: &mut PolicyContext<'_>) {
        self.titles
            .get_mut(&block.title)
            .into_iter()
            .for_each(|record| record.from_origin.insert(block.index));
    }
}
