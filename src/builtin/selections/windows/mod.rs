//! The schedule of the browser players in use today, after p2p-media-loader 2.3 (Novage).
//!
//! Three windows run ahead of the playhead. An urgent block comes from the origin. Any other comes
//! from a neighbour that holds it; and of those in the origin window that no neighbour has, each
//! viewer fetches its share at random, which is how blocks enter the swarm.

mod draws;
mod neighbours;
mod queue_timer;
mod settings;

use neighbours::NeighbourLinks;
use queue_timer::QueueTimer;
use settings::WindowSettings;

use super::following::Followers;
use super::probing::note_status;
use crate::plugin::{
    Address, Holder, Invalid, Offer, PartMessage, Rate, Scheduler, SelectionContext, SelectionFactory, Time,
};

/// Live play starts no further behind the edge, however long the playlist is.
const FURTHEST_LIVE_START: Time = Time::from_secs(120);

pub fn configure(settings: WindowSettings) -> Result<SelectionFactory, Invalid> {
    settings.check()?;
    let windows = move || Windows {
        settings,
        neighbours: NeighbourLinks::default(),
        timer: QueueTimer::default(),
        next_draw: None,
    };
    Ok(SelectionFactory::scheduling(windows)
        .with_holder_half(|| Followers::new(true))
        .with_reach("peer", settings.peer)
        .with_urgent("urgent", settings.urgent)
        .with_resume()
        .with_send_buffer(settings.send_buffer)
        .with_live_start(FURTHEST_LIVE_START))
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
    neighbours: NeighbourLinks,
    timer: QueueTimer,
    /// When blocks are next fetched at random, once the first pause has been drawn.
    next_draw: Option<Time>,
}

impl Scheduler for Windows {
    fn schedule(&mut self, cx: &mut SelectionContext<'_>) {
        self.neighbours.tend(&self.settings, cx);
        if cx.is_complete() {
            return;
        }
        // A working origin takes over from a slow neighbour anyway, once the block is urgent.
        let is_origin_up = cx.is_origin_up();
        cx.leave_slow_providers(|transfer| transfer.from_origin || !is_origin_up);
        // hls.js holds two blocks or the urgent window, whichever is longer, and each of its requests
        // makes the loader look at its queue.
        let is_prompted = !cx.is_playing() || self.settings.urgent >= cx.title().usual_block_time() * 2;
        let looked = self.timer.last_look(is_prompted, cx.now());
        let ends = self.ends(cx.now() - looked, cx);
        self.fetch_urgent(ends.urgent, cx);
        if self.next_draw.is_none_or(|time| time <= cx.now()) {
            self.neighbours.review(&self.settings, cx);
            if self.next_draw.is_some() && ends.roomy {
                self.fetch_share(ends.origin, cx);
            }
            let pause = self.settings.pause.0;
            let neighbours = self.neighbours.count() as f64;
            self.next_draw = Some(cx.now() + pause + pause.scaled(cx.random().unit() * neighbours));
        }
        self.fetch_from_neighbours(&ends, cx);
        self.neighbours.drop_forgotten(cx);

        let first_missing = cx.missing().within(&(ends.urgent..u32::MAX)).next();
        let next_urgent = loading(false, cx).chain(first_missing).filter(|&index| index >= ends.urgent).min();
        if let Some(index) = next_urgent.filter(|_| cx.is_playing()) {
            let urgent_at = cx.deadline(index) - self.settings.urgent;
            cx.wake_at(if is_prompted { urgent_at } else { self.timer.first_look_from(urgent_at) });
        }
        if let Some(time) = self.next_draw {
            cx.wake_at(time);
        }
    }

    fn on_offer(&mut self, offer: Offer, cx: &mut SelectionContext<'_>) {
        self.neighbours.on_offer(offer, &self.settings, cx);
    }

    fn on_message(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {
        self.timer.on_event();
        note_status(from, message, cx);
    }

    fn received(&mut self, _: Address, _: &mut SelectionContext<'_>) {
        self.timer.on_event();
    }

    fn on_fellow_viewer(&mut self, from: Address, message: &dyn PartMessage, cx: &mut SelectionContext<'_>) {
        self.neighbours.on_fellow_viewer(from, message, &self.settings, cx);
    }

    fn finish(&mut self, cx: &mut SelectionContext<'_>) {
        self.neighbours.leave_all(cx);
    }
}

/// The blocks that are coming from the origin, or those from neighbours.
fn loading(from_origin: bool, cx: &SelectionContext<'_>) -> impl Iterator<Item = u32> {
    let transfers = cx.transfers().iter().filter(move |transfer| transfer.from_origin == from_origin);
    transfers.map(|transfer| transfer.index)
}

/// The neighbours that are sending this view nothing, or only the block `but`.
fn idle<'a>(but: Option<u32>, cx: &'a SelectionContext<'_>) -> impl Iterator<Item = &'a Holder> + Clone {
    let transfers = cx.transfers();
    let now = cx.now();
    cx.holders().iter().filter(move |holder| {
        holder.busy_until <= now
            && transfers
                .iter()
                .all(|transfer| transfer.provider != holder.address || Some(transfer.index) == but)
    })
}

impl Windows {
    /// As they were when the loader looked, `age` ago.
    fn ends(&self, age: Time, cx: &SelectionContext<'_>) -> WindowEnds {
        let WindowSettings { urgent, origin, peer, full, crowded, .. } = self.settings;
        let [urgent, origin, peer] = [urgent, origin, peer].map(|window| cx.due_within(window - age));
        let urgent = urgent.max(cx.origin_first_end());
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

    /// Of the first `origin_slots × (n + 1)` blocks that none of its `n` neighbours has or is loading,
    /// a viewer fetches its share.
    fn fetch_share(&self, end: u32, cx: &mut SelectionContext<'_>) {
        let slots = self.settings.origin_slots.get();
        let free_slots = slots.saturating_sub(loading(true, cx).count());
        if !cx.has_origin() || self.neighbours.count() == 0 || free_slots == 0 {
            return;
        }
        let viewers = self.neighbours.count() + 1;
        let is_unclaimed = |&index: &u32| {
            cx.holders()
                .iter()
                .all(|holder| !holder.blocks.contains(index) && !holder.loading.contains(index))
        };
        let missing = cx.missing().iter().take_while(|&index| index < end);
        let mut drawn: Vec<u32> = missing.filter(is_unclaimed).take(slots.saturating_mul(viewers)).collect();
        draws::keep_share(&mut drawn, viewers, free_slots, cx.random());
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

    /// Asks idle neighbours for the earliest blocks that they hold. With every slot taken, an urgent
    /// block that the origin has no slot for takes that of a later one.
    fn fetch_from_neighbours(&self, ends: &WindowEnds, cx: &mut SelectionContext<'_>) {
        let mut from = cx.origin_first_end();
        loop {
            let is_full = loading(false, cx).count() >= self.settings.peer_slots.get();
            let displaced = loading(false, cx).max().filter(|_| is_full);
            let end = displaced.map_or(ends.peer, |last| last.min(ends.urgent));
            if cx.missing().first().is_none_or(|first| first >= end) {
                return;
            }
            let held =
                idle(displaced, cx).filter_map(|holder| holder.blocks.first_shared(cx.missing(), from));
            let Some(index) = held.min().filter(|&index| index < end) else { return };
            from = index + 1;
            // A block that is in the viewer's site, or on its way there, does not cross the site's link again.
            let is_local = |holder: &Holder| cx.sites().is_local(cx.me(), holder.address.node);
            let has_it = |holder: &Holder| holder.blocks.contains(index) || holder.loading.contains(index);
            let is_in_site = cx.holders().iter().any(|holder| is_local(holder) && has_it(holder));
            let (addresses, speeds): (Vec<_>, Vec<_>) = idle(displaced, cx)
                .filter(|holder| holder.blocks.contains(index) && (is_local(holder) || !is_in_site))
                .map(|holder| (holder.address, holder.measured_speed().map_or(0.0, Rate::bits_per_sec)))
                .unzip();
            let Some(chosen) = cx.random().weighted(draws::weights(&speeds, self.settings.untried)) else {
                continue;
            };
            if let Some(displaced) = displaced {
                cx.cancel(displaced);
            }
            cx.ask_peer_in_messages(index, addresses[chosen], self.settings.message(cx.top_bitrate()));
        }
    }
}

#[cfg(test)]
mod tests;
