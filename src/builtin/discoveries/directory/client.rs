//! A peer's side of the directory.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::messages::DirectoryMessage;
use super::settings::{DirectorySettings, HolderPick};
use crate::builtin::mirror::{HEARTBEAT, Reporter, Subscribe};
use crate::plugin::{
    Address, BlockId, BlockSet, Change, Discovery, DiscoveryContext, Need, NodeId, Offer, PartMessage, Port,
    Search, SwarmNews, Time, ViewId,
};

/// Pings are this far apart, so that they do not wait for each other on the uplink.
pub const PING_GAP: Time = Time::from_millis(1);

/// Timer tokens.
const REPORT: u64 = 0;
const NEXT_PING: u64 = 1;
const MEASURED: u64 = 2;

pub struct DirectoryClient {
    settings: DirectorySettings,
    directory: Address,
    news_wanted: bool,
    reporter: Reporter,
    round_trips: FxHashMap<NodeId, Time>,
    to_ping: Vec<NodeId>,
}

impl DirectoryClient {
    pub fn new(settings: DirectorySettings, directory: Address, news_wanted: bool) -> Self {
        Self {
            settings,
            directory,
            news_wanted,
            reporter: Reporter::default(),
            round_trips: FxHashMap::default(),
            to_ping: Vec::new(),
        }
    }

    fn ping_next(&mut self, port: &mut dyn Port) {
        let now = port.now();
        match self.to_ping.pop() {
            Some(peer) => {
                port.send(Address::well_known(peer), Arc::new(DirectoryMessage::Ping(now)));
                port.set_timer(now + PING_GAP, NEXT_PING);
            }
            None => port.set_timer(now + self.settings.within, MEASURED),
        }
    }

    fn round_trip(&self, peer: NodeId) -> Time {
        self.round_trips.get(&peer).copied().unwrap_or(self.settings.within)
    }

    fn on_membership(&self, community: u32, members: &Arc<[NodeId]>, cx: &mut DiscoveryContext<'_>) {
        cx.note_news(SwarmNews::Community(community, Arc::clone(members)));
        if self.news_wanted {
            let me = cx.port.me().node;
            let mut others: Vec<NodeId> = members.iter().copied().filter(|&member| member != me).collect();
            others.sort_by_cached_key(|&other| self.round_trip(other));
            cx.note_news(SwarmNews::Nearest(others));
        }
    }

    fn on_answer(&self, view: ViewId, block: BlockId, holders: &[Address], cx: &mut DiscoveryContext<'_>) {
        let mut picked: Vec<_> =
            holders.iter().map(|&holder| (self.round_trip(holder.node), holder)).collect();
        match self.settings.pick {
            HolderPick::Nearest => picked.sort_unstable(),
            HolderPick::Random => cx.port.random().keep(&mut picked, holders.len()),
        }
        picked.sort_by_key(|(_, holder)| !cx.port.sites().is_local(cx.port.me().node, holder.node));
        let blocks = BlockSet::from_iter([block.index]);

        for (round_trip, holder) in picked.into_iter().take(self.settings.providers.get()) {
            cx.note_supply(holder.node, block.title, blocks.clone());
            let mut offer = Offer::new(holder, blocks.clone());
            offer.round_trip = Some(round_trip);
            cx.offer(view, offer);
        }
        cx.end_search(view);
    }
}

impl Discovery for DirectoryClient {
    fn look_up(&mut self, Need { view, block, .. }: Need, cx: &mut DiscoveryContext<'_>) -> Search {
        cx.port.send(self.directory, Arc::new(DirectoryMessage::Lookup(view, block)));
        Search::Begun
    }

    fn round(&self) -> Option<u32> {
        Some(1)
    }

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.reporter.subscribe(self.directory, (), cx.store, cx.port);
        cx.port.set_timer(cx.port.now() + HEARTBEAT, REPORT);
    }

    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.reporter.send(None::<()>, cx.port);
    }

    fn cache_changed(&mut self, block: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {
        if matches!(change, Change::Entered | Change::Left) {
            self.reporter.note(block, change == Change::Entered);
        }
        if change == Change::Entered {
            self.reporter.send(Some(()), cx.port);
        }
    }

    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {
        match message.read() {
            Some(DirectoryMessage::Answer(view, block, holders)) => {
                self.on_answer(*view, *block, holders, cx)
            }
            Some(DirectoryMessage::Measure(peers)) => {
                self.to_ping.clone_from(peers);
                self.ping_next(cx.port);
            }
            Some(&DirectoryMessage::Ping(sent)) => {
                cx.port.send(from, Arc::new(DirectoryMessage::Pong(sent)));
                // The newcomer has measured this peer; this peer needs the same of it.
                if !self.round_trips.contains_key(&from.node) {
                    cx.port.send(from, Arc::new(DirectoryMessage::Ping(cx.port.now())));
                }
            }
            Some(&DirectoryMessage::Pong(sent)) => {
                _ = self.round_trips.insert(from.node, cx.port.now() - sent)
            }
            Some(DirectoryMessage::Member(community, members)) => self.on_membership(*community, members, cx),
            Some(DirectoryMessage::Near(_) | DirectoryMessage::Lookup(..)) => {}
            None if message.read::<Subscribe>().is_some() => {
                self.reporter.subscribe(self.directory, (), cx.store, cx.port)
            }
            None => {}
        }
    }

    fn on_timer(&mut self, token: u64, cx: &mut DiscoveryContext<'_>) {
        match token {
            NEXT_PING => self.ping_next(cx.port),
            MEASURED => {
                let near =
                    self.round_trips.iter().filter(|(_, round_trip)| **round_trip <= self.settings.within);
                let mut near: Vec<NodeId> = near.map(|(&peer, _)| peer).collect();
                near.sort_unstable();
                cx.port.send(self.directory, Arc::new(DirectoryMessage::Near(near)));
            }
            _ => {
                self.reporter.send(Some(()), cx.port);
                cx.port.set_timer(cx.port.now() + HEARTBEAT, REPORT);
            }
        }
    }
}
