//! A peer's part: joining a group, staying in touch with it, and leading it if that falls to the peer.

use std::sync::Arc;

use tracing::info;

use super::activity::{CensusSums, RecentTitles, TitleActivity, sum_by_title};
use super::group::ViewerGroup;
use super::leadership::Leadership;
use super::messages::{Alive, CacheReport, GroupId, GroupLookup, GroupMessage, LeaderCandidate};
use super::settings::SuperPeerSettings;
use crate::plugin::{
    Address, BlockId, Change, Discovery, DiscoveryContext, Holdings, Need, PartMessage, Search, SwarmNews,
    TitleId, ViewId,
};

/// Timer tokens.
const BEAT: u64 = 0;
const FOUND: u64 = 1;
const READY: u64 = 2;

enum MemberState {
    Outside,
    /// With the number of its first block, and the lookups that wait for a group.
    Joining(u64, Vec<GroupLookup>),
    Inside(ViewerGroup),
}

pub struct GroupMember {
    settings: SuperPeerSettings,
    news_wanted: bool,
    tracker: Address,
    state: MemberState,
    leadership: Option<Leadership>,
    /// Lookups that wait for the list of super peers, or for their round trips.
    held_back: Vec<GroupLookup>,
    /// Plays and uploads of cached blocks, if they are collected.
    requests: RecentTitles,
    /// The view that last looked something up.
    watching: Option<(ViewId, TitleId)>,
    /// The view that was last told of a holder.
    answered: Option<ViewId>,
}

fn standing(cx: &DiscoveryContext<'_>) -> LeaderCandidate {
    (cx.port.uplink().bits_per_sec() as u64, cx.port.me())
}

fn cache_report(
    settings: &SuperPeerSettings,
    requests: &RecentTitles,
    cx: &DiscoveryContext<'_>,
) -> CacheReport {
    let holdings = match settings.tell_buffer {
        true => Holdings::of_both(cx.store, cx.buffered()),
        false => Holdings::of(cx.store),
    };
    let a_request = |(time, title)| {
        (title, TitleActivity { requests: 1, last_request: time, ..TitleActivity::default() })
    };
    let requests = settings
        .collect_requests
        .then(|| sum_by_title(requests.iter(cx.port.now()).map(a_request).collect()).into());
    CacheReport { holdings, requests }
}

fn tell_policy(sums: &CensusSums, cx: &mut DiscoveryContext<'_>) {
    cx.note_news(SwarmNews::Census(Arc::clone(&sums.counts)));
    if let Some(requests) = &sums.requests {
        cx.note_news(SwarmNews::Requests(Arc::clone(requests)));
    }
}

impl GroupMember {
    pub fn new(settings: SuperPeerSettings, news_wanted: bool, tracker: Address) -> Self {
        Self {
            settings: SuperPeerSettings {
                collect_requests: settings.collect_requests && news_wanted,
                ..settings
            },
            news_wanted,
            tracker,
            state: MemberState::Outside,
            leadership: None,
            held_back: Vec::new(),
            requests: RecentTitles::new(settings.window),
            watching: None,
            answered: None,
        }
    }

    fn begin_joining(&mut self, first: BlockId, cx: &mut DiscoveryContext<'_>) {
        self.state = MemberState::Joining(cx.catalog.number(first), Vec::new());
        cx.port.send(self.tracker, Arc::new(GroupMessage::Enquire));
        cx.port.set_timer(cx.port.now() + self.settings.join_wait.0, FOUND);
    }

    fn enter(&mut self, id: GroupId, roster: &[LeaderCandidate], cx: &mut DiscoveryContext<'_>) {
        let MemberState::Joining(_, waiting) = &mut self.state else { return };
        let waiting = std::mem::take(waiting);
        self.state = MemberState::Inside(ViewerGroup::new(id, standing(cx), roster, cx.port.now()));
        self.beat(cx);
        // A new super peer asks the others once it knows who they are.
        match self.leadership {
            Some(_) => self.held_back = waiting,
            None => {
                for lookup in waiting {
                    self.ask(lookup, cx);
                }
            }
        }
    }

    fn ask(&mut self, lookup: GroupLookup, cx: &mut DiscoveryContext<'_>) {
        match (&mut self.state, &mut self.leadership) {
            (_, Some(leadership)) if !lookup.relayed && cx.port.now() < leadership.ready_at => {
                self.held_back.push(lookup)
            }
            (MemberState::Inside(group), Some(leadership)) => {
                leadership.on_lookup(lookup, group, self.watching.map(|(_, title)| title), cx)
            }
            (MemberState::Inside(group), None) if !lookup.relayed && lookup.viewer == group.me.1 => {
                cx.port.send(group.leader.1, Arc::new(lookup))
            }
            (MemberState::Joining(_, waiting), _) => waiting.push(lookup),
            _ => {}
        }
    }

    fn ask_held_back(&mut self, cx: &mut DiscoveryContext<'_>) {
        for lookup in std::mem::take(&mut self.held_back) {
            self.ask(lookup, cx);
        }
    }

    /// Takes up or lays down the lead, as the group has it. Says whether that is a change.
    fn follow_group(&mut self, cx: &mut DiscoveryContext<'_>) -> bool {
        let leads = matches!(&self.state, MemberState::Inside(group) if group.leads());
        let changed = leads != self.leadership.is_some();
        if changed {
            info!(leads, "super peer");
            self.leadership = leads.then(|| Leadership::new(self.settings, self.news_wanted, cx.port));
            if let Some(leadership) = &self.leadership
                && leadership.ready_at > cx.port.now()
            {
                cx.port.set_timer(leadership.ready_at, READY);
            }
            cx.port.send(self.tracker, Arc::new(GroupMessage::Register(leads)));
        }
        changed
    }

    fn tell_fellows(&mut self, cx: &mut DiscoveryContext<'_>) {
        let MemberState::Inside(group) = &mut self.state else { return };
        let gone = std::mem::take(&mut group.gone);
        if !group.fellows.is_empty() {
            let roster = group.leads().then(|| group.roster());
            let watching = self.watching.map(|(_, title)| title);
            let alive: Arc<dyn PartMessage> = Arc::new(Alive {
                group: group.id,
                uplink: group.me.0,
                cache: cache_report(&self.settings, &self.requests, cx),
                watching,
                roster,
                gone,
            });
            for fellow in group.fellows.iter() {
                cx.port.send(fellow.standing.1, Arc::clone(&alive));
            }
        }
    }

    fn beat(&mut self, cx: &mut DiscoveryContext<'_>) {
        let MemberState::Inside(group) = &mut self.state else { return };
        group.expire(cx.port.now() - self.settings.patience());
        if !self.follow_group(cx) && self.leadership.is_some() {
            cx.port.send(self.tracker, Arc::new(GroupMessage::Register(true)));
        }
        self.tell_fellows(cx);
        if let (MemberState::Inside(group), Some(leadership)) = (&self.state, &mut self.leadership)
            && let Some(census) =
                leadership.beat(group, |cx| cache_report(&self.settings, &self.requests, cx), cx)
        {
            let message: Arc<dyn PartMessage> = Arc::new(GroupMessage::Census(census.clone()));
            for fellow in group.fellows.iter() {
                cx.port.send(fellow.standing.1, Arc::clone(&message));
            }
            tell_policy(&census, cx);
        }
        cx.port.set_timer(cx.port.now() + self.settings.alive.0, BEAT);
    }

    fn on_alive(&mut self, from: Address, alive: &Alive, cx: &mut DiscoveryContext<'_>) {
        let MemberState::Inside(group) = &mut self.state else { return };
        if group.id == alive.group {
            group.on_alive(from, alive, cx.port.now());
            cx.note_whole_cache(from.node, alive.cache.holdings.clone(), true);
            if self.follow_group(cx) {
                self.tell_fellows(cx);
            }
        }
    }

    fn on_group_message(&mut self, from: Address, message: &GroupMessage, cx: &mut DiscoveryContext<'_>) {
        match (message, &self.state, &mut self.leadership) {
            (GroupMessage::SuperPeers(list, _), MemberState::Joining(first_block, _), _) => {
                let join: Arc<dyn PartMessage> = Arc::new(GroupMessage::Join(*first_block));
                for &super_peer in list.iter() {
                    cx.port.send(super_peer, Arc::clone(&join));
                }
            }
            (GroupMessage::SuperPeers(list, _), _, Some(leadership)) => {
                leadership.others.on_list(list, cx.port);
                self.ask_held_back(cx);
            }
            (GroupMessage::Join(block), MemberState::Inside(group), Some(_))
                if block.abs_diff(group.id.first_block) <= self.settings.batch.into() =>
            {
                cx.port.send(from, Arc::new(GroupMessage::Welcome(group.id, group.roster())));
            }
            (GroupMessage::Welcome(id, roster), ..) => self.enter(*id, roster, cx),
            (GroupMessage::Answer(view, title, holders), ..) => {
                self.answered = Some(*view);
                cx.offer_hearsay(*view, *title, holders.iter());
            }
            (&GroupMessage::Ping(sent), ..) => cx.port.send(from, Arc::new(GroupMessage::Pong(sent))),
            (&GroupMessage::Pong(sent), _, Some(leadership)) => {
                leadership.others.on_pong(from, cx.port.now() - sent)
            }
            (GroupMessage::Consult, _, Some(leadership)) => leadership.census.on_consult(from, cx.port),
            (GroupMessage::Unsubscribe, _, Some(leadership)) => leadership.census.on_unsubscribe(from),
            (GroupMessage::Digest(digest), _, Some(leadership)) => {
                leadership.census.on_digest(from, digest, cx.port)
            }
            (GroupMessage::Census(census), ..) => tell_policy(census, cx),
            _ => {}
        }
    }
}

impl Discovery for GroupMember {
    fn look_up(&mut self, Need { view, block, .. }: Need, cx: &mut DiscoveryContext<'_>) -> Search {
        let first = self.watching.replace((view, block.title)).is_none_or(|(last, _)| last != view);
        let live = cx.catalog.is_live(block.title, cx.port.now());
        if !(first || live || self.settings.persist || self.answered == Some(view)) {
            return Search::Over;
        }
        if matches!(self.state, MemberState::Outside) {
            self.begin_joining(block, cx);
        }
        self.ask(GroupLookup { viewer: cx.port.me(), view, block, first, relayed: false }, cx);
        Search::Begun
    }

    fn view_ended(&mut self, view: ViewId) {
        self.watching.take_if(|(watched, _)| *watched == view);
    }

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {
        if let Some(first) = cx.store.blocks().next() {
            self.begin_joining(first, cx);
        }
    }

    fn cache_changed(&mut self, block: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {
        if self.settings.collect_requests && change != Change::Left {
            self.requests.note(block.title, cx.port.now());
        }
    }

    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {
        if let Some(&lookup) = message.read() {
            self.ask(lookup, cx);
        } else if let Some(message) = message.read() {
            self.on_group_message(from, message, cx);
        } else if let Some(alive) = message.read() {
            self.on_alive(from, alive, cx);
        }
    }

    fn on_timer(&mut self, token: u64, cx: &mut DiscoveryContext<'_>) {
        match self.state {
            MemberState::Joining(first_block, _) if token == FOUND => {
                self.enter(GroupId { founder: cx.port.me(), first_block }, &[], cx)
            }
            _ if token == BEAT => self.beat(cx),
            _ if token == READY => self.ask_held_back(cx),
            _ => {}
        }
    }
}
