//! A super peer's census: its own group's counts, summed with those of the groups that it consults.

use std::sync::Arc;

use super::activity::{CensusSums, RecentTitles, TitleActivity, sum_by_title};
use super::messages::{ActivityByTitle, CacheReport, GroupMessage};
use super::others::OtherSuperPeers;
use crate::plugin::{Address, PartMessage, Port, Time, TitleId};

pub struct GroupCensus {
    views: RecentTitles,
    /// The group's own counts at its last census, and the super peers that hear when they change.
    digest: ActivityByTitle,
    subscribers: Vec<Address>,
    /// The latest counts of those that this one consults, in order of their addresses.
    consulted: Vec<(Address, Option<ActivityByTitle>)>,
}

impl GroupCensus {
    pub fn new(window: Time) -> Self {
        Self {
            views: RecentTitles::new(window),
            digest: Arc::default(),
            subscribers: Vec::new(),
            consulted: Vec::new(),
        }
    }

    pub fn note_view(&mut self, title: TitleId, now: Time) {
        self.views.note(title, now);
    }

    pub fn on_consult(&mut self, from: Address, port: &mut dyn Port) {
        if !self.subscribers.contains(&from) {
            self.subscribers.push(from);
        }
        port.send(from, Arc::new(GroupMessage::Digest(Arc::clone(&self.digest))));
    }

    pub fn on_unsubscribe(&mut self, from: Address) {
        self.subscribers.retain(|&subscriber| subscriber != from);
    }

    pub fn on_digest(&mut self, from: Address, digest: &ActivityByTitle, port: &mut dyn Port) {
        match self.position(from) {
            Some(position) => self.consulted[position].1 = Some(Arc::clone(digest)),
            None => port.send(from, Arc::new(GroupMessage::Unsubscribe)),
        }
    }

    fn position(&self, other: Address) -> Option<usize> {
        self.consulted.binary_search_by_key(&other, |&(consulted, _)| consulted).ok()
    }

    /// Counts the group, and tells the subscribers if that has changed anything.
    pub fn count<'c>(
        &mut self,
        caches: impl Iterator<Item = &'c CacheReport>,
        others: &OtherSuperPeers,
        port: &mut dyn Port,
    ) {
        let a_view = TitleActivity { views: 1, ..TitleActivity::default() };
        let a_holder = TitleActivity { holders: 1, ..TitleActivity::default() };
        let mut counts: Vec<_> = self.views.iter(port.now()).map(|(_, title)| (title, a_view)).collect();
        for cache in caches {
            counts.extend(cache.holdings.iter().map(|(title, _)| (title, a_holder)));
            counts.extend(cache.requests.iter().flat_map(|requests| requests.iter()));
        }
        let counts = sum_by_title(counts);
        if counts != *self.digest {
            self.digest = counts.into();
            self.subscribers.retain(|&subscriber| others.contains(subscriber));
            let message: Arc<dyn PartMessage> = Arc::new(GroupMessage::Digest(Arc::clone(&self.digest)));
            for &subscriber in &self.subscribers {
                port.send(subscriber, Arc::clone(&message));
            }
        }
    }

    /// Asks those of the nearest super peers that have not answered yet.
    pub fn consult(&mut self, nearest: &[Address], port: &mut dyn Port) {
        let mut consulted = Vec::with_capacity(nearest.len());
        for &other in nearest {
            let latest = self.position(other).and_then(|position| self.consulted[position].1.take());
            if latest.is_none() {
                port.send(other, Arc::new(GroupMessage::Consult));
            }
            consulted.push((other, latest));
        }
        consulted.sort_unstable_by_key(|&(other, _)| other);
        self.consulted = consulted;
    }

    pub fn sums(&self, with_requests: bool) -> CensusSums {
        let theirs = self.consulted.iter().filter_map(|(_, digest)| digest.as_deref());
        let groups: Vec<_> = theirs.chain([&*self.digest]).collect();
        CensusSums::of(&groups, with_requests)
    }
}
