//! The schedule of the browser players in use today, after p2p-media-loader 2.3 (Novage).
//!
//! Three windows run ahead of the playhead. An urgent block comes from the origin. Any other comes
//! from a neighbour that holds it; and of those in the origin window that no neighbour has, each
//! viewer fetches its share at random, which is how blocks enter the swarm.

mod settings;

use std::sync::Arc;

use settings::WindowSettings;

use super::following::{Follow, Followers};
use super::probing::{Release, note_status};
use crate::plugin::{
    Address, BlockSet, Holder, Invalid, Offer, PartMessage, Rate, Scheduler, SelectionContext,
    SelectionFactory, Time,
};

pub fn configure(settings: WindowSettings) -> Result<SelectionFactory, Invalid> {
    settings.check()?;
    let windows = move || Windows { settings, neighbours: Vec::new(), next_draw: None, done: false };
    Ok(SelectionFactory::scheduling(windows)
        .with_holder_half(|| Followers::new(true))
        .with_reach("peer", settings.peer)
        .with_urgent("urgent", settings.urgent))
}

/// The first blocks beyond each window.
struct WindowEnds {
    urgent: u32,
    origin: u32,
    peer: u32,
    /// Whether the store has room for blocks fetched at random.
    roomy: bool,
}

#[derive(Debug)]
struct Windows {
    settings: WindowSettings,
    /// Those that have been asked to keep this view told. One that fails is dropped from the holders.
    neighbours: Vec<Address>,
    /// When blocks are next fetched at random, once the first pause has been drawn.
    next_draw: Option<Time>,
    /// Whether the view has all that it wants.
    done: bool,
}

impl Scheduler for Windows {
    fn schedule(&mut self, cx: &mut SelectionContext<'_>) {
        self.done = cx.is_complete();
        if self.done {
            return self.finish(cx);
        }
        // A working origin takes over from a slow neighbour anyway, once the block is urgent.
        let is_origin_up = cx.is_origin_up();
        cx.leave_slow_providers(|transfer| transfer.from_origin || !is_origin_up);
        let ends = self.ends(cx);
        self.fetch_urgent(ends.urgent, cx);
        if self.next_draw.is_none_or(|time| time <= cx.now()) {
            self.tend_neighbours(cx);
            if self.next_draw.is_some() && ends.roomy {
                self.fetch_share(ends.origin, cx);
            }
            let pause = self.settings.pause.0;
            self.next_draw =
                Some(cx.now() + pause + pause.scaled(cx.random().unit() * self.neighbours.len() as f64));
        }
        self.fetch_from_neighbours(ends.peer, cx);
        self.drop_forgotten(cx);

        let first_missing = cx.missing().within(&(ends.urgent..u32::MAX)).next();
        let next_urgent = loading(false, cx).chain(first_missing).filter(|&index| index >= ends.urgent).min();
        if let Some(index) = next_urgent.filter(|_| cx.is_playing()) {
            cx.wake_at(cx.deadline(index) - self.settings.urgent);
        }
        if let Some(time) = self.next_draw {
            cx.wake_at(time);
        }
    }

    fn on_offer(&mut self, offer: Offer, cx: &mut SelectionContext<'_>) {
        self.meet(offer.holder, offer.blocks, cx);
    }

    fn on_message(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {
        note_status(from, message, cx);
    }

    /// Follows a follower back.
    fn on_fellow_viewer(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {
        if message.read::<Follow>().is_some() {
            self.meet(from, BlockSet::default(), cx);
        }
    }

    fn finish(&mut self, cx: &mut SelectionContext<'_>) {
        cx.holders_mut().retain(|_| false);
        self.drop_forgotten(cx);
    }
}

/// The blocks that are coming from the origin, or those from neighbours.
fn loading(from_origin: bool, cx: &SelectionContext<'_>) -> impl Iterator<Item = u32> {
    let transfers = cx.transfers().iter().filter(move |transfer| transfer.from_origin == from_origin);
    transfers.map(|transfer| transfer.index)
}

impl Windows {
    fn ends(&self, cx: &SelectionContext<'_>) -> WindowEnds {
        let WindowSettings { urgent, origin, peer, full, crowded, .. } = self.settings;
        let [urgent, origin, peer] = [urgent, origin, peer].map(|window| cx.due_within(window));
        let store = cx.store();
        // Blocks that have played count as free, since they go when room is needed.
        let taken = u64::from(cx.secured()) * store.weight(cx.title().block_size(0));
        let free = 1.0 - taken as f64 / store.limit().max(1) as f64;
        if free <= full.0 || store.limit() == 0 {
            WindowEnds { urgent, origin, peer: urgent, roomy: false }
        } else if free <= crowded.0 {
            WindowEnds { urgent, origin, peer: origin, roomy: false }
        } else {
            WindowEnds { urgent, origin, peer, roomy: true }
        }
    }

    fn meet(&mut self, holder: Address, rumoured: BlockSet, cx: &mut SelectionContext<'_>) {
        if !self.done
            && self.neighbours.len() < self.settings.neighbours.get()
            && !self.neighbours.contains(&holder)
        {
            let now = cx.now();
            self.neighbours.push(holder);
            cx.holders_mut().meet(holder, rumoured);
            cx.holders_mut().probing(holder, now);
            cx.send(holder, Arc::new(Follow));
        }
    }

    fn drop_forgotten(&mut self, cx: &mut SelectionContext<'_>) {
        if self.neighbours.len() != cx.holders().iter().len() {
            let gone = self.neighbours.extract_if(.., |neighbour| cx.holders().get(*neighbour).is_none());
            for neighbour in gone.collect::<Vec<_>>() {
                cx.send(neighbour, Arc::new(Release));
            }
        }
    }

    /// Drops neighbours that are silent or of no more use, and looks for others while there is room.
    fn tend_neighbours(&mut self, cx: &mut SelectionContext<'_>) {
        let now = cx.now();
        let timeout = cx.timeout();
        let index = cx.missing().first().unwrap_or(cx.playhead());
        cx.holders_mut().awaited_until(now, timeout);
        cx.holders_mut().retain(|holder| holder.is_probed() || holder.growing || holder.blocks.end() > index);
        self.drop_forgotten(cx);
        if self.neighbours.len() < self.settings.neighbours.get() {
            cx.look_for_holders(index.min(cx.title().blocks - 1));
        }
    }

    /// Of the first `2 (n + 1)` blocks that none of its `n` neighbours has or is loading, a viewer
    /// fetches each with probability `1 / (n + 1)`.
    fn fetch_share(&self, end: u32, cx: &mut SelectionContext<'_>) {
        if !cx.has_origin() || self.neighbours.is_empty() {
            return;
        }
        let viewers = self.neighbours.len() + 1;
        let is_unclaimed = |&index: &u32| {
            cx.holders()
                .iter()
                .all(|holder| !holder.blocks.contains(index) && !holder.loading.contains(index))
        };
        let missing = cx.missing().iter().take_while(|&index| index < end);
        let mut drawn: Vec<u32> = missing.filter(is_unclaimed).take(2 * viewers).collect();
        drawn.retain(|_| cx.random().chance(1.0 / viewers as f64));
        let free_slots = self.settings.origin_slots.get().saturating_sub(loading(true, cx).count());
        cx.random().keep(&mut drawn, free_slots);
        for index in drawn {
            cx.ask_origin(index, self.settings.origin_timeout.0);
        }
    }

    /// Has the origin send the earliest blocks before `end`, as far as its slots go. One that the origin
    /// has failed to send is left to the neighbours, if they have it.
    fn fetch_urgent(&self, end: u32, cx: &mut SelectionContext<'_>) {
        while let Some(index) =
            loading(false, cx).chain(cx.missing().first()).min().filter(|&index| index < end)
        {
            let attempts = cx.attempts(index);
            let tries = self.settings.tries.0;
            let is_held = cx.holders().holding(index).next().is_some();
            let has_left_origin = attempts.left_origin && attempts.peer_failures == 0;
            let has_origin_failed =
                u32::from(attempts.origin_failures) >= tries && u32::from(attempts.peer_failures) < tries;
            if is_held && (has_left_origin || has_origin_failed) {
                return;
            } else if cx.has_origin() {
                if loading(true, cx).count() >= self.settings.origin_slots.get() {
                    let Some(later) = loading(true, cx).max().filter(|&last| last > index) else { return };
                    cx.cancel(later);
                }
                cx.cancel(index);
                cx.ask_origin(index, self.settings.origin_timeout.0);
            } else if !cx.missing().contains(index) {
                return;
            } else if cx.deadline(index) <= cx.now() {
                cx.give_up(index);
            } else {
                return cx.wake_at(cx.deadline(index));
            }
        }
    }

    /// Asks idle neighbours for the earliest blocks before `end` that they hold.
    fn fetch_from_neighbours(&self, end: u32, cx: &mut SelectionContext<'_>) {
        let mut from = 0;
        while loading(false, cx).count() < self.settings.peer_slots.get() {
            let is_idle = |holder: &&Holder| {
                holder.busy_until <= cx.now()
                    && cx.transfers().iter().all(|transfer| transfer.provider != holder.address)
            };
            let idle = cx.holders().iter().filter(is_idle);
            let earliest =
                idle.clone().filter_map(|holder| holder.blocks.first_shared(cx.missing(), from)).min();
            let Some(index) = earliest.filter(|&index| index < end) else { return };
            from = index + 1;
            // A block that is in the viewer's site, or on its way there, does not cross the site's link again.
            let is_local = |holder: &Holder| cx.sites().is_local(cx.me(), holder.address.node);
            let has_it = |holder: &Holder| holder.blocks.contains(index) || holder.loading.contains(index);
            let is_in_site = cx.holders().iter().any(|holder| is_local(holder) && has_it(holder));
            let holding =
                idle.filter(|holder| holder.blocks.contains(index) && (is_local(holder) || !is_in_site));
            let holding: Vec<_> = holding
                .map(|holder| (holder.address, holder.measured_speed().map(Rate::bits_per_sec)))
                .collect();
            if holding.is_empty() {
                continue;
            }
            let fastest = holding.iter().filter_map(|&(_, speed)| speed).fold(1.0, f64::max);
            let speeds = holding.iter().map(|&(_, speed)| speed.unwrap_or(fastest * self.settings.untried.0));
            let (neighbour, _) = holding[cx.random().weighted(speeds).unwrap_or(0)];
            if u32::from(cx.attempts(index).peer_failures) < self.settings.tries.0 {
                cx.ask_peer(index, neighbour, Time::NEVER);
            }
        }
    }
}
