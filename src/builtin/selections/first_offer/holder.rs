//! The holder's half, which draws among its askers.

use std::sync::Arc;

use super::messages::{Want, Willing};
use crate::plugin::{HolderContext, HolderHalf, PartMessage, RemoteView, Time, prefetch};

/// Sets the timer for a draw, and returns its time. Asks that were sent together arrive spread out,
/// and the first must have no better chance.
fn gather_askers(cx: &mut HolderContext<'_>) -> Time {
    let draw = cx.now() + cx.timeout().scaled(0.05 + 0.05 * cx.random().unit());
    cx.set_timer(draw, 0);
    draw
}

/// Offers to one of those that ask together, and forgets the rest.
#[derive(Default)]
pub struct OneDraw {
    /// Each with its block.
    askers: Vec<(RemoteView, u32)>,
}

impl HolderHalf for OneDraw {
    fn on_message(&mut self, from: RemoteView, message: &dyn PartMessage, cx: &mut HolderContext<'_>) {
        let Some(&Want(index)) = message.read() else { return };
        if self.askers.is_empty() {
            gather_askers(cx);
        }
        self.askers.push((from, index));
        cx.note_demand(from.title);
    }

    fn on_timer(&mut self, _: u64, cx: &mut HolderContext<'_>) {
        let drawn = self.askers.get(cx.random().below(self.askers.len()));
        if let Some(&(asker, index)) = drawn
            && cx.has_room(asker.title)
        {
            cx.send(asker, Arc::new(Willing(index)));
        }
        self.askers.clear();
    }

    fn prefetch(&self) {
        prefetch(&self.askers[..]);
    }
}

/// Offers to one asker after another, until one accepts.
#[derive(Default)]
pub struct Askers {
    /// Each with its block, and when it stops waiting.
    waiting: Vec<(RemoteView, u32, Time)>,
    offered: Option<RemoteView>,
    /// No other offer is made before then: askers are still gathering, or one may yet accept.
    quiet_until: Time,
}

impl Askers {
    fn on_want(&mut self, from: RemoteView, index: u32, cx: &mut HolderContext<'_>) {
        let now = cx.now();
        if self.waiting.is_empty() && self.quiet_until <= now {
            self.quiet_until = gather_askers(cx);
        }
        self.waiting.push((from, index, now + cx.timeout()));
        cx.note_demand(from.title);
    }

    /// A viewer has withdrawn, or has sent its request.
    fn on_answer(&mut self, from: RemoteView) {
        self.waiting.retain(|(waiting, ..)| *waiting != from);
        if self.offered.take_if(|offered| *offered == from).is_some() {
            self.quiet_until = Time::ZERO;
        }
    }

    /// Offers the uplink to an asker, if one is waiting and there is room.
    fn make_offer(&mut self, cx: &mut HolderContext<'_>) {
        let now = cx.now();
        if self.waiting.is_empty() || now < self.quiet_until {
            return;
        }
        self.waiting.retain(|&(.., until)| now < until);
        let position = cx.random().below(self.waiting.len());
        if self.waiting.get(position).is_some_and(|(asker, ..)| cx.has_room(asker.title)) {
            let (asker, index, until) = self.waiting.swap_remove(position);
            self.offered = Some(asker);
            self.quiet_until = until;
            cx.send(asker, Arc::new(Willing(index)));
        }
    }
}

impl HolderHalf for Askers {
    fn on_message(&mut self, from: RemoteView, message: &dyn PartMessage, cx: &mut HolderContext<'_>) {
        match message.read() {
            Some(&Want(index)) => self.on_want(from, index, cx),
            None => self.on_answer(from),
        }
        self.make_offer(cx);
    }

    fn on_request(&mut self, from: RemoteView, _: &mut HolderContext<'_>) {
        self.on_answer(from);
    }

    fn on_load_changed(&mut self, cx: &mut HolderContext<'_>) {
        self.make_offer(cx);
    }

    fn on_timer(&mut self, _: u64, cx: &mut HolderContext<'_>) {
        self.make_offer(cx);
    }
}
