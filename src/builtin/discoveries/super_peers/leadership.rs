//! What a super peer does for its group: lookups, and a census now and then.

use std::sync::Arc;

use super::activity::CensusSums;
use super::census::GroupCensus;
use super::group::ViewerGroup;
use super::messages::{CacheReport, GroupLookup, GroupMessage};
use super::others::OtherSuperPeers;
use super::settings::{LookupReach, SuperPeerSettings};
use crate::plugin::{BlockSet, DiscoveryContext, PartMessage, Port, Share, Time, TitleId};

/// The most holders that one group names.
const NAMED: usize = 3;

pub struct Leadership {
    settings: SuperPeerSettings,
    /// Whether the census takes in other groups.
    news_wanted: bool,
    pub others: OtherSuperPeers,
    pub census: GroupCensus,
    /// Until then it is finding out who is near, and its group's lookups wait.
    pub ready_at: Time,
    /// Whether answers are being waited for, and when the next census is due.
    gathering: bool,
    next_census: Time,
}

impl Leadership {
    pub fn new(settings: SuperPeerSettings, news_wanted: bool, port: &dyn Port) -> Self {
        let asks_nearest = settings.lookups == LookupReach::Consulted;
        let consult = if asks_nearest || news_wanted { settings.consult } else { Share(0.0) };
        let ready_at = if asks_nearest { port.now() + settings.join_wait.0 } else { port.now() };
        Self {
            settings,
            news_wanted,
            others: OtherSuperPeers::new(port.me(), consult),
            census: GroupCensus::new(settings.window),
            ready_at,
            gathering: false,
            next_census: ready_at,
        }
    }

    /// Names the group's holders to the viewer, and passes a member's lookup on to other super peers.
    pub fn on_lookup(
        &mut self,
        lookup: GroupLookup,
        group: &mut ViewerGroup,
        watching: Option<TitleId>,
        cx: &mut DiscoveryContext<'_>,
    ) {
        if !lookup.relayed {
            if lookup.first {
                self.census.note_view(lookup.block.title, cx.port.now());
            }
            let asker = group.fellows.iter_mut().find(|fellow| fellow.standing.1 == lookup.viewer);
            if let Some(fellow) = asker {
                fellow.watching = Some(lookup.block.title);
            }
            self.pass_on(lookup, cx.port);
        }
        self.answer(lookup, group, watching, cx);
    }

    fn pass_on(&mut self, lookup: GroupLookup, port: &mut dyn Port) {
        let onward: Arc<dyn PartMessage> = Arc::new(GroupLookup { relayed: true, ..lookup });
        let send = |other| port.send(other, Arc::clone(&onward));
        match self.settings.lookups {
            LookupReach::All => self.others.all().for_each(send),
            LookupReach::Consulted => self.others.nearest().iter().copied().for_each(send),
        }
    }

    fn answer(
        &self,
        GroupLookup { viewer, view, block, .. }: GroupLookup,
        group: &ViewerGroup,
        watching: Option<TitleId>,
        cx: &mut DiscoveryContext<'_>,
    ) {
        // At the live edge, those that watch the title are partners, whatever they last held.
        let is_partner =
            |watched| watched == Some(block.title) && cx.catalog.is_live(block.title, cx.port.now());
        let mut holders: Vec<(_, BlockSet)> = Vec::new();
        for fellow in group.fellows.iter().filter(|fellow| fellow.standing.1 != viewer) {
            let held = fellow.cache.holdings.blocks_of(block.title);
            if held.is_some_and(|held| held.contains(block.index)) || is_partner(fellow.watching) {
                holders.push((fellow.standing.1, held.cloned().unwrap_or_default()));
            }
        }
        let me = group.me.1;
        let buffered =
            || cx.buffered().filter(|other| self.settings.tell_buffer && other.title == block.title);
        let has_block = cx.store.contains(block) || buffered().any(|other| other == block);
        if me != viewer && (has_block || is_partner(watching)) {
            let mut held = cx.store.blocks_of(block.title).cloned().unwrap_or_default();
            held.extend(buffered().map(|other| other.index));
            holders.push((me, held));
        }
        if !holders.is_empty() {
            cx.port.random().keep(&mut holders, NAMED);
            cx.port.send(viewer, Arc::new(GroupMessage::Answer(view, block.title, holders)));
        }
    }

    /// Begins a census if one is due, and returns the one begun at the beat before.
    pub fn beat(
        &mut self,
        group: &ViewerGroup,
        own_cache: impl FnOnce(&DiscoveryContext<'_>) -> CacheReport,
        cx: &mut DiscoveryContext<'_>,
    ) -> Option<CensusSums> {
        let now = cx.port.now();
        let finished = self.gathering.then(|| self.census.sums(self.settings.collect_requests));
        self.gathering = self.next_census <= now;
        if self.gathering {
            self.next_census = now + self.settings.census.0;
            let own = own_cache(cx);
            let caches = group.fellows.iter().map(|fellow| &fellow.cache).chain([&own]);
            self.census.count(caches, &self.others, cx.port);
            if self.news_wanted {
                self.census.consult(self.others.nearest(), cx.port);
            }
        }
        finished
    }
}
