//! Queries that flood the overlay, after Sasabe, Wakamiya and Murata, "Adaptive Media Streaming
//! on P2P Networks".

mod listing;
mod messages;
mod rounds;
mod seen;
mod settings;

use std::sync::Arc;

use messages::{Query, QueryId, Response};
use rounds::{Reach, Rounds};
use seen::Seen;
use settings::FloodingSettings;

use super::neighbourhood::Neighbourhood;
use crate::plugin::{
    Address, BlockId, BlockSet, Change, Discovery, DiscoveryContext, DiscoveryFactory, Invalid, Need, NodeId,
    Offer, PartMessage, Search, Size, Time, ViewId,
};
use listing::Recency;

pub fn configure(settings: FloodingSettings) -> Result<DiscoveryFactory, Invalid> {
    settings.check()?;
    let factory = DiscoveryFactory::new(move |peer| Flooding::new(settings, Neighbourhood::new(peer)));
    Ok(factory.with_overlay().with_locality().with_memory(Size::default(), Size::from_bytes(20_000)))
}

pub struct Flooding {
    settings: FloodingSettings,
    neighbours: Neighbourhood,
    seen: Seen,
    recency: Recency,
    views: Vec<(ViewId, Rounds)>,
}

impl Flooding {
    pub fn new(settings: FloodingSettings, neighbours: Neighbourhood) -> Self {
        Self { settings, neighbours, seen: Seen::default(), recency: Recency::default(), views: Vec::new() }
    }

    fn flood(&self, query: Query, except: Option<NodeId>, cx: &mut DiscoveryContext<'_>) {
        let query: Arc<dyn PartMessage> = Arc::new(query);
        for to in self.neighbours.iter().filter(|to| Some(to.node) != except) {
            cx.port.send(to, Arc::clone(&query));
        }
    }

    fn on_query(&mut self, from: Address, query: &Query, cx: &mut DiscoveryContext<'_>) {
        if query.ttl.is_some() && !self.seen.insert(query.id, from, cx.port.now()) {
            return;
        }
        if cx.store.blocks_of(query.title).is_some_and(|held| held.within(&query.blocks).next().is_some()) {
            let responder = cx.port.me();
            let listing = self.recency.listing(cx.store);
            let hops = query.ttl.map(|_| query.hops);
            cx.port.send(from, Arc::new(Response { id: query.id, responder, hops, listing }));
        }
        if let Some(ttl) = query.ttl.and_then(|ttl| ttl.checked_sub(1)) {
            cx.note_demand(query.title);
            self.flood(
                Query { ttl: Some(ttl), hops: query.hops.saturating_add(1), ..query.clone() },
                Some(from.node),
                cx,
            );
        }
    }

    fn on_response(
        &mut self,
        response: &Response,
        message: &Arc<dyn PartMessage>,
        cx: &mut DiscoveryContext<'_>,
    ) {
        let Response { id, responder: holder, listing, .. } = response;
        let now = cx.port.now();
        let overheard = id.asker != cx.port.me().node;
        cx.note_whole_cache(holder.node, listing.holdings.clone(), overheard);
        if overheard {
            if let Some(back) = self.seen.came_from(id) {
                cx.port.send(back, Arc::clone(message));
            }
            return;
        }
        let Some((view, rounds)) = self.views.iter_mut().find(|(view, _)| *view == id.view) else { return };
        let Some((title, round)) = rounds.on_response(response, now) else { return };
        let blocks = listing
            .holdings
            .blocks_of(title)
            .into_iter()
            .flat_map(|held| held.within(&round))
            .collect::<BlockSet>();
        let mut offer = Offer::new(*holder, blocks);
        offer.round_trip = Some(now - id.sent);
        offer.eviction_order = Some(Arc::clone(listing) as _);
        cx.offer(*view, offer);
    }

    /// The time within which one stream uses the next block of a run, with room to spare.
    fn moment(&self, block: BlockId, cx: &DiscoveryContext<'_>) -> Time {
        cx.catalog.title(block.title).usual_block_time() * self.settings.round.0.max(3)
    }
}

impl Discovery for Flooding {
    fn look_up(
        &mut self,
        Need { view, block, wanted_at, .. }: Need,
        cx: &mut DiscoveryContext<'_>,
    ) -> Search {
        let now = cx.port.now();
        let me = cx.port.me();
        let title = cx.catalog.title(block.title);
        let known = self.views.iter().position(|(known, _)| *known == view);
        let position = known.unwrap_or_else(|| {
            self.views.push((view, Rounds::new(block.title, self.settings.first_rtt)));
            self.views.len() - 1
        });
        let rounds = &mut self.views[position].1;
        let leaves = wanted_at - rounds.worst_round_trip() * 2;
        if self.settings.just_in_time && now < leaves {
            return Search::NotBefore(leaves);
        }
        let start = block.index - block.index % self.settings.round.0;
        let blocks = start..(start + self.settings.round.0).min(title.blocks);
        let id = QueryId { asker: me.node, view, round: start, sent: now };
        let query = |ttl| Query { id, title: block.title, blocks: blocks.clone(), ttl, hops: 1 };
        match rounds.begin(blocks.clone(), &self.settings, title.usual_block_time(), now) {
            Reach::Direct(holders) => {
                let query: Arc<dyn PartMessage> = Arc::new(query(None));
                for holder in holders {
                    cx.port.send(holder, Arc::clone(&query));
                }
            }
            Reach::Flood(ttl) => {
                self.seen.insert(id, me, now);
                self.flood(query(Some(ttl)), None, cx);
            }
        }
        // The beginning of a view counts as demand already.
        if known.is_some() {
            cx.note_demand(block.title);
        }
        Search::Begun
    }

    fn round(&self) -> Option<u32> {
        Some(self.settings.round.0)
    }

    fn view_ended(&mut self, view: ViewId) {
        self.views.retain(|(known, _)| *known != view);
    }

    fn joined(&mut self, cx: &mut DiscoveryContext<'_>) {
        for block in cx.store.blocks() {
            self.recency.touch(block, cx.port.now(), Time::ZERO);
        }
        self.neighbours.join(cx.port);
    }

    fn leaving(&mut self, cx: &mut DiscoveryContext<'_>) {
        self.neighbours.leave(cx.port);
    }

    fn cache_changed(&mut self, block: BlockId, change: Change, cx: &mut DiscoveryContext<'_>) {
        if change == Change::Left {
            self.recency.remove(block);
        } else {
            self.recency.touch(block, cx.port.now(), self.moment(block, cx));
        }
    }

    fn on_message(&mut self, from: Address, message: &Arc<dyn PartMessage>, cx: &mut DiscoveryContext<'_>) {
        if let Some(query) = message.read() {
            self.on_query(from, query, cx);
        } else if let Some(response) = message.read() {
            self.on_response(response, message, cx);
        } else {
            self.neighbours.on_message(from.node, &**message, cx.port.now());
        }
    }

    fn on_timer(&mut self, _: u64, cx: &mut DiscoveryContext<'_>) {
        self.neighbours.beat(cx.port);
    }
}

#[cfg(test)]
mod tests;
