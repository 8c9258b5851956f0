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

use super::pool::LEAST_GAIN;
use super::settings::AvailabilitySettings;
use super::status::Status;
use super::uptime::{REPORT, Uptime};
use crate::builtin::mirror::{HEARTBEAT, Mirror, Reporter, Subscribe};
use crate::plugin::{
    Address, BlockId, Count, Entry, NodeId, PartMessage, Period, Policy, PolicyContext, Random, Share,
    SwarmNews,
};

/// How many equally common blocks are tried for a holder that can take the new one.
const TRIES: usize = 16;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct SampledSettings {
    /// The peers whose caches a viewer knows, with itself.
    sample: Count,
    /// Which peers those are.
    neighbours: SampleKind,
    /// The share of time that every peer is online. Without it, neighbours measure each other's.
    online_share: Option<Share>,
    /// How often they probe, and gossip about what they found.
    probe: Period,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum SampleKind {
    /// Any of the community, each as likely.
    Random,
    /// Those with the shortest round trips. Only `directory` measures them; with another discovery it is `random`.
    Nearest,
}

impl Default for SampledSettings {
    fn default() -> Self {
        let AvailabilitySettings { online_share, probe } = AvailabilitySettings::default();
        Self { sample: Count(10), neighbours: SampleKind::Random, online_share, probe }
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
    kind: SampleKind,
    uptime: Uptime,
    reporter: Reporter,
    /// The others in the sample, and the size of the community that they were drawn from.
    others: Vec<NodeId>,
    community: usize,
    caches: Mirror<Status>,
    copies: Copies,
}

impl Sampled {
    pub fn new(&SampledSettings { sample, neighbours, online_share, probe }: &SampledSettings) -> Self {
        Self {
            size: sample.get(),
            kind: neighbours,
            uptime: Uptime::new(AvailabilitySettings { online_share, probe }),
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
        if let Some(port) = cx.port() {
            self.reporter.send(Some(status), port);
        }
    }

    /// Draws by a hash of the pair, so that a community that grows changes the sample little.
    fn draw_sample(&mut self, members: impl Iterator<Item = NodeId>, me: NodeId) {
        let mut others: Vec<NodeId> = members.filter(|&member| member != me).collect();
        others.sort_by_cached_key(|other| Random::of_pair(me.0.into(), other.0.into()).word());
        self.sample_first_of(others);
    }

    /// Takes the first of the community's other members for the sample.
    fn sample_first_of(&mut self, mut others: Vec<NodeId>) {
        self.community = others.len() + 1;
        others.truncate(self.size - 1);
        for dropped in
            std::mem::replace(&mut self.others, others).into_iter().filter(|old| !self.others.contains(old))
        {
            for block in self.caches.remove(dropped).iter().flat_map(|image| image.blocks()) {
                self.copies.count(block, false);
            }
        }
    }

    /// Subscribes to the sample's caches: to `all`, or to those that have fallen silent.
    fn subscribe(&self, all: bool, cx: &mut PolicyContext<'_>) {
        let now = cx.now();
        let wanted = self
            .others
            .iter()
            .filter(|&&other| all || self.caches.get(other).is_none_or(|image| !image.is_online(now)));
        for &other in wanted {
            cx.send(Address::well_known(other), Arc::new(Subscribe));
        }
    }

    /// The peer that should keep a block, and what it should drop, if any move is worth making.
    fn choose(&self, block: BlockId, cx: &mut PolicyContext<'_>) -> Option<(Address, BlockId)> {
        let now = cx.now();
        let store = cx.store();
        let own = self.status(cx);
        let me = cx.port()?.me();
        let known = || self.others.iter().filter_map(|&other| self.caches.get(other));
        let statuses = || known().map(|image| image.status).chain([own]);
        let largest = statuses().map(|status| status.uplink).fold(0.0, f32::max);
        let mean =
            |value: &dyn Fn(Status) -> f64| statuses().map(value).sum::<f64>() / statuses().count() as f64;
        let share = self.uptime.mean_share().unwrap_or_else(|| mean(&|status| status.online_share.into()));
        let quality = share * mean(&|status| (status.uplink / largest).into());
        let scale = self.community as f64 / (self.others.len() + 1) as f64;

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
                    return Some((at, victim));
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

    fn needs_swarm(&self) -> bool {
        true
    }

    fn joined(&mut self, cx: &mut PolicyContext<'_>) {
        if self.community == 0
            && let Some((peers, port)) = cx.peers().zip(cx.port())
        {
            // Until discovery names a community, the whole swarm is one.
            self.draw_sample((0..peers).map(NodeId), port.me().node);
        }
        self.subscribe(true, cx);
        self.report(cx);
        self.uptime.joined(cx);
        cx.set_timer_in(HEARTBEAT, REPORT);
    }

    fn leaving(&mut self, cx: &mut PolicyContext<'_>) {
        if let Some(port) = cx.port() {
            self.reporter.send(None::<Status>, port);
        }
    }

    fn played(&mut self, block: BlockId, cx: &mut PolicyContext<'_>) {
        if !cx.store().contains(block)
            && let Some((at, victim)) = self.choose(block, cx)
        {
            cx.place(block, at, Some(victim));
        }
    }

    fn on_news(&mut self, news: &SwarmNews, cx: &mut PolicyContext<'_>) {
        match (news, self.kind, cx.port()) {
            (SwarmNews::Community(_, members), SampleKind::Random, Some(port)) => {
                self.draw_sample(members.iter().copied(), port.me().node)
            }
            (SwarmNews::Nearest(others), SampleKind::Nearest, _) => self.sample_first_of(others.clone()),
            _ => {}
        }
    }

    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut PolicyContext<'_>) {
        let store = cx.store();
        let status = self.status(cx);
        let Some(port) = cx.port() else { return };
        if message.read::<Subscribe>().is_some() {
            self.reporter.subscribe(from, status, store, port);
        } else if self.others.contains(&from.node) {
            self.caches.read(from, &**message, port, |block, held| self.copies.count(block, held));
        } else {
            Reporter::decline::<Status>(from, &**message, port);
        }
        self.reporter.on_message(from, &**message);
        self.uptime.on_message(from, &**message, port);
    }

    fn on_timer(&mut self, token: u64, cx: &mut PolicyContext<'_>) {
        if token == REPORT {
            self.report(cx);
            self.subscribe(false, cx);
            cx.set_timer_in(HEARTBEAT, REPORT);
        } else if let Some((peers, port)) = cx.peers().zip(cx.port()) {
            self.uptime.on_timer(peers, port);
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

#[test]
fn the_nearest_sample_is_the_first_of_the_community_and_stands_for_all_of_it() {
    let mut policy = Sampled::new(&toml::from_str("sample = 3\nneighbours = 'nearest'").unwrap());
    policy.sample_first_of([7, 2, 5, 1].map(NodeId).to_vec());
    assert_eq!((policy.others, policy.community), (vec![NodeId(7), NodeId(2)], 5));
}
