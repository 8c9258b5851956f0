//! The policy as a viewer can run it alone, from the caches of a fixed sample of its community.
//!
//! A block with `c` holders in the sample is taken to have `N = c × community ÷ sample` copies, and
//! an availability of `1 − (1 − Q̄)^N`. That grows ever more slowly with `c`, so the victim is
//! simply a block with the most holders in the sample.

use std::sync::Arc;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::uptime::Uptime;
use super::{LEAST_GAIN, REPORT, Settings, Status};
use crate::cache::cooperation::{Cooperation, Move, News};
use crate::cache::mirror::{HEARTBEAT, Mirror, Reporter, Subscribe};
use crate::cache::{Entry, Policy, PolicyContext};
use crate::model::{Address, BlockId, Count, NodeId, Period, Purpose, Random, Share};
use crate::network::Note;

/// How many equally common blocks are tried for a holder that can take the new one.
const TRIES: usize = 16;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SampledSettings {
    /// The peers whose caches a viewer knows, with itself.
    sample: Count,
    /// The share of time that every peer is online. Without it, neighbours measure each other's.
    online_share: Option<Share>,
    /// How often they probe, and gossip about what they found.
    probe: Period,
}

impl Default for SampledSettings {
    fn default() -> Self {
        let Settings { online_share, probe } = Settings::default();
        Self { sample: Count(10), online_share, probe }
    }
}

/// Blocks by their number of holders in the sample.
#[derive(Default)]
struct Copies {
    counts: FxHashMap<BlockId, usize>,
    /// Those with `c + 1` holders are at position `c`.
    by_count: Vec<IndexSet<BlockId, FxBuildHasher>>,
}

impl Copies {
    fn of(&self, block: BlockId) -> usize {
        self.counts.get(&block).copied().unwrap_or(0)
    }

    fn count(&mut self, block: BlockId, held: bool) {
        let old = self.counts.remove(&block).unwrap_or(0);
        let new = if held { old + 1 } else { old - 1 };
        self.by_count.resize_with(self.by_count.len().max(new), IndexSet::default);
        old.checked_sub(1).map(|level| self.by_count[level].swap_remove(&block));
        if new > 0 {
            self.counts.insert(block, new);
            self.by_count[new - 1].insert(block);
        }
    }
}

/// Whether one more copy of a block with `wanted` holders in the sample gains more than one fewer
/// of a block with `spare` loses. One holder in the sample stands for `scale` copies.
fn worth_moving(wanted: usize, spare: usize, mean_quality: f64, scale: f64) -> bool {
    let missing = |holders: usize| (1.0 - mean_quality).powf(holders as f64 * scale);
    (missing(wanted) - missing(wanted + 1)) - (missing(spare - 1) - missing(spare)) > LEAST_GAIN
}

pub struct Sampled {
    size: usize,
    uptime: Uptime,
    reporter: Reporter,
    /// The others in the sample, and the size of the community that they were drawn from.
    others: Vec<NodeId>,
    community: usize,
    caches: Mirror<Status>,
    copies: Copies,
}

impl Sampled {
    pub fn new(&SampledSettings { sample, online_share, probe }: &SampledSettings) -> Self {
        Self {
            size: sample.get(),
            uptime: Uptime::new(Settings { online_share, probe }),
            reporter: Reporter::default(),
            others: Vec::new(),
            community: 0,
            caches: Mirror::default(),
            copies: Copies::default(),
        }
    }

    fn status(&self, cx: &mut PolicyContext<'_>) -> Status {
        Status::of(0, self.uptime.own_share(), cx)
    }

    fn report(&mut self, cx: &mut PolicyContext<'_>) {
        let status = self.status(cx);
        cx.outside().into_iter().for_each(|outside| self.reporter.send(Some(status), outside.port()));
    }

    /// Draws by a hash of the pair, so that a community that grows changes the sample little.
    fn draw_sample(&mut self, members: impl Iterator<Item = NodeId>, me: NodeId) {
        let mut others: Vec<NodeId> = members.filter(|&member| member != me).collect();
        self.community = others.len() + 1;
        others.sort_by_cached_key(|other| Random::new(me.0.into(), other.0.into(), Purpose::Protocol).word());
        others.truncate(self.size - 1);
        for dropped in
            std::mem::replace(&mut self.others, others).into_iter().filter(|old| !self.others.contains(old))
        {
            self.caches
                .remove(dropped)
                .iter()
                .flat_map(|image| image.blocks())
                .for_each(|block| self.copies.count(block, false));
        }
    }

    /// Subscribes to the sample's caches: to `all`, or to those that have fallen silent.
    fn subscribe(&self, all: bool, cx: &mut PolicyContext<'_>) {
        let (now, Some(outside)) = (cx.now(), cx.outside()) else { return };
        let wanted = self
            .others
            .iter()
            .filter(|&&other| all || self.caches.get(other).is_none_or(|image| !image.is_online(now)));
        wanted.for_each(|&other| outside.port().send(Address::well_known(other), Arc::new(Subscribe)));
    }

    fn choose(&self, block: BlockId, cx: &mut PolicyContext<'_>) -> Option<Move> {
        let (now, store, own, me) = (cx.now(), cx.store(), self.status(cx), cx.outside()?.port().me());
        let known = || self.others.iter().filter_map(|&other| self.caches.get(other));
        let statuses = || known().map(|image| image.status).chain([own]);
        let largest = statuses().map(|status| status.uplink).fold(0.0, f32::max);
        let mean =
            |value: &dyn Fn(Status) -> f64| statuses().map(value).sum::<f64>() / statuses().count() as f64;
        let share = self.uptime.mean_share().unwrap_or_else(|| mean(&|status| status.online_share.into()));
        let (quality, scale) = (
            share * mean(&|status| (status.uplink / largest).into()),
            self.community as f64 / (self.others.len() + 1) as f64,
        );

        let wanted = self.copies.of(block);
        let levels = self.copies.by_count.iter().enumerate().rev().filter(|(_, blocks)| !blocks.is_empty());
        for (_, blocks) in levels.take_while(|&(level, _)| worth_moving(wanted, level + 1, quality, scale)) {
            let start = cx.random().below(blocks.len());
            for victim in (0..blocks.len().min(TRIES)).map(|step| blocks[(start + step) % blocks.len()]) {
                let holders = known()
                    .filter(|image| image.is_online(now) && image.holds(victim) && !image.holds(block));
                let holders = holders
                    .map(|image| (image.address, image.status))
                    .chain(store.contains(victim).then_some((me, own)));
                let merit = |(_, status): &(Address, Status)| {
                    status.quality(largest) * f64::from(status.spare_uplink)
                };
                if let Some((at, _)) = holders.max_by(|a, b| merit(a).total_cmp(&merit(b))) {
                    return Some(Move::Place { block, at, victim: Some(victim) });
                }
            }
        }
        None
    }
}

impl Policy for Sampled {
    /// Room is made only by a move.
    fn victim(&mut self, _: BlockId, _: &mut PolicyContext<'_>) -> Option<BlockId> {
        None
    }

    fn inserted(&mut self, entry: Entry, cx: &mut PolicyContext<'_>) {
        self.copies.count(entry.block, true);
        self.reporter.note(entry.block, true);
        self.report(cx);
    }

    fn removed(&mut self, entry: Entry, _: &mut PolicyContext<'_>) {
        self.copies.count(entry.block, false);
        self.reporter.note(entry.block, false);
    }

    fn cooperation(&mut self) -> Option<&mut dyn Cooperation> {
        Some(self)
    }
}

impl Cooperation for Sampled {
    fn joined(&mut self, cx: &mut PolicyContext<'_>) {
        if let Some(outside) = cx.outside().filter(|_| self.community == 0) {
            // Until discovery names a community, the whole swarm is one.
            self.draw_sample((0..outside.peers()).map(NodeId), outside.port().me().node);
        }
        self.subscribe(true, cx);
        self.report(cx);
        self.uptime.joined(cx);
        cx.set_timer_in(HEARTBEAT, REPORT);
    }

    fn leaving(&mut self, cx: &mut PolicyContext<'_>) {
        cx.outside().into_iter().for_each(|outside| self.reporter.send(None::<Status>, outside.port()));
    }

    fn played(&mut self, block: BlockId, cx: &mut PolicyContext<'_>) {
        let chosen = (!cx.store().contains(block)).then(|| self.choose(block, cx)).flatten();
        cx.outside().into_iter().zip(chosen).for_each(|(outside, change)| outside.make(change));
    }

    fn on_news(&mut self, news: &News, cx: &mut PolicyContext<'_>) {
        if let (News::Community(_, members), Some(outside)) = (news, cx.outside()) {
            self.draw_sample(members.iter().copied(), outside.port().me().node);
        }
    }

    fn on_note(&mut self, from: Address, note: &Arc<dyn Note>, cx: &mut PolicyContext<'_>) {
        let (store, status) = (cx.store(), self.status(cx));
        let Some(outside) = cx.outside() else { return };
        if note.read::<Subscribe>().is_some() {
            self.reporter.subscribe(from, status, store, outside.port());
        } else if self.others.contains(&from.node) {
            self.caches.read(from, &**note, outside.port(), |block, held| self.copies.count(block, held));
        } else {
            Reporter::decline::<Status>(from, &**note, outside.port());
        }
        self.reporter.on_note(from, &**note);
        self.uptime.on_note(from, &**note, outside.port());
    }

    fn on_timer(&mut self, token: u64, cx: &mut PolicyContext<'_>) {
        if token == REPORT {
            self.report(cx);
            self.subscribe(false, cx);
            cx.set_timer_in(HEARTBEAT, REPORT);
        } else if let Some(outside) = cx.outside() {
            self.uptime.on_timer(outside);
        }
    }
}

#[test]
fn a_move_is_worth_making_only_from_a_block_with_at_least_two_more_holders() {
    // At Q̄ = 0.1 and a scale of 10, one, two and three holders give 0.651, 0.878 and 0.958. A first
    // copy gains 0.651, as much as a last one loses; a second gains 0.227, and a third loses 0.079.
    let worth =
        [(0, 1), (0, 2), (1, 2), (1, 3)].map(|(wanted, spare)| worth_moving(wanted, spare, 0.1, 10.0));
    assert_eq!(worth, [false, true, false, true]);
    // Peers that are always online make a second copy worthless.
    assert_eq!([(0, 2), (1, 9)].map(|(wanted, spare)| worth_moving(wanted, spare, 1.0, 10.0)), [true, false]);
}
