//! What a super peer does for its group: lookups, and a census of views and holders.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Settings;
use super::group::Group;
use super::notes::{Lookup, Word};
use crate::cache::cooperation::Census;
use crate::discovery::DiscoveryContext;
use crate::model::{Address, BlockSet, Time, TitleId};
use crate::network::{Note, Port};

/// The most holders that one group names.
const NAMED: usize = 3;

#[derive(Default)]
pub struct Leadership {
    super_peers: Arc<[Address]>,
    /// `NEVER` until the ping is answered.
    round_trips: FxHashMap<Address, Time>,
    /// When the group's views began.
    views: VecDeque<(Time, TitleId)>,
    /// The group's own counts, and when they were made.
    digest: Option<(Time, Arc<dyn Note>)>,
    /// The census under way, and when the next is due.
    sums: Option<Census>,
    next_census: Time,
}

fn add(sums: &mut Census, title: TitleId, (views, holders): (u32, u32)) {
    let sum = sums.entry(title).or_default();
    *sum = (sum.0 + views, sum.1 + holders);
}

impl Leadership {
    pub fn on_list(&mut self, super_peers: &Arc<[Address]>, settings: &Settings, port: &mut dyn Port) {
        self.super_peers = Arc::clone(super_peers);
        self.round_trips.retain(|known, _| super_peers.binary_search(known).is_ok());
        let me = port.me();
        for &other in super_peers.iter().filter(|&&other| other != me && settings.consult.0 > 0.0) {
            self.round_trips.entry(other).or_insert_with(|| {
                port.send(other, Arc::new(Word::Ping(port.now())));
                Time::NEVER
            });
        }
    }

    pub fn on_pong(&mut self, from: Address, round_trip: Time) {
        self.round_trips.get_mut(&from).into_iter().for_each(|known| *known = round_trip);
    }

    /// Names the group's holders to the viewer, and passes a member's lookup on to the other super peers.
    pub fn on_lookup(
        &mut self,
        lookup: Lookup,
        group: &mut Group,
        watching: Option<TitleId>,
        cx: &mut DiscoveryContext<'_>,
    ) {
        let Lookup { viewer, view, block, first, relayed } = lookup;
        let (now, me) = (cx.port.now(), cx.port.me());
        if !relayed {
            self.views.extend(first.then_some((now, block.title)));
            let asker = group.fellows.iter_mut().find(|fellow| fellow.standing.1 == viewer);
            asker.into_iter().for_each(|fellow| fellow.watching = Some(block.title));
            let onward: Arc<dyn Note> = Arc::new(Lookup { relayed: true, ..lookup });
            self.super_peers
                .iter()
                .filter(|&&other| other != me)
                .for_each(|&other| cx.port.send(other, Arc::clone(&onward)));
        }
        // At the live edge, those that watch the title are partners, whatever they last held.
        let live = cx.catalog.in_production_since(block.title, now).is_some();
        let fellows = group
            .fellows
            .iter()
            .map(|fellow| (fellow.standing.1, fellow.holdings.blocks_of(block.title), fellow.watching));
        let useful = |(member, held, watching): &(Address, Option<&BlockSet>, Option<TitleId>)| {
            *member != viewer
                && (held.is_some_and(|held| held.contains(block.index))
                    || (live && *watching == Some(block.title)))
        };
        let members = fellows.chain([(me, cx.store.blocks_of(block.title), watching)]);
        let mut holders: Vec<_> = members
            .filter(useful)
            .map(|(member, held, _)| (member, held.cloned().unwrap_or_default()))
            .collect();
        if !holders.is_empty() {
            cx.port.random().keep(&mut holders, NAMED);
            cx.port.send(viewer, Arc::new(Word::Answer(view, block.title, holders)));
        }
    }

    fn own_counts(&mut self, group: &Group, settings: &Settings, cx: &DiscoveryContext<'_>) -> Census {
        self.views.drain(..self.views.partition_point(|&(time, _)| time + settings.window < cx.port.now()));
        let mut counts = Census::default();
        self.views.iter().for_each(|&(_, title)| add(&mut counts, title, (1, 0)));
        let held = group.fellows.iter().flat_map(|fellow| fellow.holdings.iter()).chain(cx.store.titles());
        held.for_each(|(title, _)| add(&mut counts, title, (0, 1)));
        counts
    }

    pub fn on_consult(
        &mut self,
        from: Address,
        group: &Group,
        settings: &Settings,
        cx: &mut DiscoveryContext<'_>,
    ) {
        // What members hold is known only that freshly anyway.
        let fresh = self.digest.take().filter(|(made, _)| cx.port.now() - *made < settings.alive.0);
        let digest = fresh.unwrap_or_else(|| {
            (cx.port.now(), Arc::new(Word::Digest(Arc::new(self.own_counts(group, settings, cx)))))
        });
        cx.port.send(from, Arc::clone(&digest.1));
        self.digest = Some(digest);
    }

    pub fn on_digest(&mut self, digest: &Census) {
        self.sums
            .iter_mut()
            .for_each(|sums| digest.iter().for_each(|(&title, &counts)| add(sums, title, counts)));
    }

    /// Begins a census if one is due, and returns the one begun at the beat before.
    pub fn beat(
        &mut self,
        group: &Group,
        settings: &Settings,
        cx: &mut DiscoveryContext<'_>,
    ) -> Option<Arc<Census>> {
        let finished = self.sums.take().map(Arc::new);
        if self.next_census <= cx.port.now() {
            self.next_census = cx.port.now() + settings.census.0;
            self.sums = Some(self.own_counts(group, settings, cx));
            let mut nearest: Vec<(Time, Address)> =
                self.round_trips.iter().map(|(&other, &round_trip)| (round_trip, other)).collect();
            nearest.sort_unstable();
            nearest.truncate((settings.consult.0 * nearest.len() as f64).round() as usize);
            let consult: Arc<dyn Note> = Arc::new(Word::Consult);
            nearest.into_iter().for_each(|(_, other)| cx.port.send(other, Arc::clone(&consult)));
        }
        finished
    }
}
