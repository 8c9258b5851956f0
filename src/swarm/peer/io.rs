//! A running peer, behind the traits that its views and its uploader see.

use super::services::Services;
use crate::cache::{Store, Use};
use crate::discovery::{Need, Search, ViewId};
use crate::fetch::io::{Books, HolderSearch, Network, UploadCache, UploadIo, ViewCache, ViewIo};
use crate::fetch::{BlockHeader, Keep, PeerMessage, RequestId, TransferLabel};
use crate::metrics::Ledger;
use crate::model::{Address, BlockId, BlockSet, NodeId, Part, Random, Rate, Size, Time, TitleId};
use crate::network::Order;
use crate::swarm::port::Net;
use crate::swarm::signal::Signal;

pub struct PeerIo<'p, 'a, 'b> {
    pub services: &'p mut Services,
    pub ledger: &'p mut Ledger,
    pub net: &'p mut Net<'a, 'b>,
}

impl Network for PeerIo<'_, '_, '_> {
    fn now(&self) -> Time {
        self.net.now()
    }

    fn me(&self) -> NodeId {
        self.net.me().node
    }

    fn uplink(&self) -> Rate {
        self.net.interface().rates().0
    }

    fn downlink(&self) -> Rate {
        self.net.interface().rates().1
    }

    fn downlink_for(&self, provider: NodeId) -> Rate {
        self.net.downlink_for(provider)
    }

    fn round_trip(&self, to: NodeId) -> Time {
        self.net.round_trip(to)
    }

    fn arrived(&self, provider: NodeId, request: RequestId) -> Option<Size> {
        self.net.arrived(provider, |label| label.request() == Some(request))
    }

    fn send(&mut self, to: Address, message: PeerMessage) {
        self.net.send(to, message);
    }
}

impl ViewCache for PeerIo<'_, '_, '_> {
    fn store(&self) -> &Store {
        self.services.storage.cache.store()
    }

    fn views(&self) -> usize {
        let watching = &self.services.storage.watching;
        let catalog = &self.services.config.catalog;
        // A view may have several renditions open, of which the lowest stands for it.
        let is_lowest = |&&open: &&TitleId| {
            catalog
                .renditions(open)
                .take_while(|&lower| lower != open)
                .all(|lower| !watching.contains(&lower))
        };
        watching.iter().filter(is_lowest).count()
    }

    fn view_began(&mut self, title: TitleId) {
        self.services.storage.watching.push(title);
        self.services.tell_policy(self.net, |policy, cx| {
            policy.view_began(title, cx);
            policy.demand(title, cx);
        });
    }

    fn play_cached(&mut self, block: BlockId) -> bool {
        self.services.touch(block, Use::Played, self.net)
    }

    fn advised(&mut self, title: TitleId, recommended: bool) {
        self.services.tell_policy(self.net, |policy, cx| policy.advised(title, recommended, cx));
    }

    fn received(&mut self, BlockHeader { request, block, recommended, .. }: BlockHeader) {
        if self.services.config.parts.policy.keeps_history {
            self.services.storage.fetched.entry(block.title).or_default().insert(block.index);
        }
        match recommended {
            Some(advice) => self.advised(block.title, advice),
            None => self.services.tell_policy(self.net, |policy, cx| policy.came_from_origin(block, cx)),
        }
        match self.services.config.fetch.settings.keep {
            Keep::OnArrival => self.services.keep(block, None, self.net),
            Keep::OnPlay => self.services.storage.buffered.push((request.view, block)),
        }
    }

    fn played(&mut self, view: ViewId, block: BlockId, fetched: bool) {
        if fetched && self.services.config.fetch.settings.keep == Keep::OnPlay {
            self.services
                .storage
                .buffered
                .retain(|&(buffering, earlier)| buffering != view || earlier >= block);
            self.services.keep(block, None, self.net);
        }
        self.services.tell_policy(self.net, |policy, cx| {
            policy.passed(block, cx);
            if fetched {
                policy.played(block, cx);
            }
        });
    }

    fn view_ended(&mut self, view: ViewId, title: TitleId) {
        self.services.discoverer.view_ended(view);
        let storage = &mut self.services.storage;
        storage.buffered.retain(|&(buffering, _)| buffering != view);
        if let Some(position) = storage.watching.iter().position(|&watched| watched == title) {
            storage.watching.swap_remove(position);
        }
        self.services.tell_policy(self.net, |policy, cx| policy.view_ended(title, cx));
    }
}

impl HolderSearch for PeerIo<'_, '_, '_> {
    fn look_up(&mut self, need: Need) -> Search {
        if !self.services.storage.takes {
            return Search::Over;
        }
        self.services.tell_discovery(self.net, |discovery, cx| {
            let search = discovery.look_up(need, cx);
            let is_put_off = matches!(search, Search::NotBefore(_));
            assert!(!is_put_off || discovery.round().is_some(), "it put off a search, and has no rounds");
            search
        })
    }

    fn end_search(&mut self, view: ViewId) {
        self.services.discoverer.view_ended(view);
    }

    fn round(&self) -> Option<u32> {
        self.services.discoverer.round()
    }

    fn is_cut_off(&self) -> bool {
        !self.services.storage.takes || self.services.discoverer.isolation.is_cut_off(self.now())
    }
}

impl Books for PeerIo<'_, '_, '_> {
    fn ledger(&mut self) -> &mut Ledger {
        self.ledger
    }
}

impl ViewIo for PeerIo<'_, '_, '_> {
    fn upstream(&self) -> Option<Address> {
        self.services.upstream.map(Address::well_known)
    }

    fn set_alarm(&mut self, time: Time, view: ViewId) {
        self.net.set_timer(time, Signal::Alarm(view));
    }

    fn set_deadline(&mut self, time: Time, view: ViewId) {
        // A node's timers are revoked all at once.
        if self.services.has_one_view {
            self.net.revoke_timers();
        }
        if time < Time::NEVER {
            self.net.set_revocable_timer(time, Signal::Alarm(view));
        }
    }

    fn random(&mut self) -> &mut Random {
        &mut self.services.streams.selection
    }
}

impl UploadCache for PeerIo<'_, '_, '_> {
    fn held(&self, title: TitleId) -> BlockSet {
        self.services.storage.held(title)
    }

    fn shares(&self) -> bool {
        self.services.storage.shares()
    }

    fn is_watching(&self, title: TitleId) -> bool {
        self.services.storage.watching.contains(&title)
    }

    fn note_demand(&mut self, title: TitleId) {
        self.services.tell_policy(self.net, |policy, cx| policy.demand(title, cx));
    }

    fn recommends(&mut self, title: TitleId) -> bool {
        self.services.tell_policy(self.net, |policy, cx| policy.recommends(title, cx))
    }

    fn uploaded(&mut self, block: BlockId) {
        self.services.touch(block, Use::Uploaded, self.net);
    }
}

impl UploadIo for PeerIo<'_, '_, '_> {
    fn start_upload(&mut self, order: Order<TransferLabel>) {
        self.net.transfer(order);
    }

    fn close_upload(&mut self, to: Address, request: RequestId) -> Option<Size> {
        let upload = self.net.find_upload(to, |label| label.request() == Some(request));
        upload.and_then(|upload| self.net.close(upload)).map(|(_, sent)| sent)
    }

    fn set_timer(&mut self, time: Time, token: u64) {
        self.net.set_timer(time, Signal::Part(Part::Selection, token));
    }

    fn random(&mut self) -> &mut Random {
        &mut self.services.streams.selection
    }
}
