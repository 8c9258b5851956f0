//! The links of one view. A viewer offers a link to a few of those that discovery names, when it joins
//! and at each announcement. Both ends of a link follow each other.

use std::sync::Arc;

use super::super::following::Follow;
use super::super::probing::{Release, SHORT_MESSAGE};
use super::settings::WindowSettings;
use crate::plugin::{Address, BlockSet, Offer, PartMessage, Payload, SelectionContext, Size, Time};

enum LinkMessage {
    /// The offer of a viewer that has all that it wants, and so follows nobody.
    Invite,
    Close,
}

impl Payload for LinkMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Invite => "invite",
            Self::Close => "close",
        }
    }

    fn size(&self) -> Size {
        SHORT_MESSAGE
    }
}

#[derive(Debug, Default)]
pub struct NeighbourLinks {
    /// Those that have been asked to keep this view told. One that fails is dropped from the holders.
    followed: Vec<Address>,
    /// `None` until the view has begun.
    next_announcement: Option<Time>,
    /// Those of the last announcement that have found nobody yet.
    offers_left: usize,
    /// Whether the view has all that it wants.
    is_complete: bool,
}

impl NeighbourLinks {
    pub fn count(&self) -> usize {
        self.followed.len()
    }

    /// Announces the view if that is due, and closes the links that have timed out too often.
    pub fn tend(&mut self, settings: &WindowSettings, cx: &mut SelectionContext<'_>) {
        let now = cx.now();
        let was_complete = std::mem::replace(&mut self.is_complete, cx.is_complete());
        if self.is_complete {
            self.leave_all(cx);
        } else if was_complete {
            self.next_announcement = None;
        }
        // The time that links take to come up passes before the search, which comes to the same.
        let mut next = *self.next_announcement.get_or_insert(now + settings.handshake);
        if next <= now {
            next = now + settings.announce.0;
            self.next_announcement = Some(next);
            self.offers_left = settings.offers.get();
            // A neighbour that has crashed is found out by its silence.
            for &neighbour in &self.followed {
                follow(neighbour, cx);
            }
            self.search(settings, cx);
        }
        cx.wake_at(next);

        let has_failed = |address: &Address| {
            cx.holders().get(*address).is_some_and(|holder| u32::from(holder.timeouts) >= settings.tries.0)
        };
        if cx.holders().iter().any(|holder| holder.timeouts > 0) {
            for neighbour in self.followed.iter().copied().filter(has_failed).collect::<Vec<_>>() {
                cx.send(neighbour, Arc::new(LinkMessage::Close));
                self.close(neighbour, cx);
            }
        }
    }

    /// Drops neighbours that are silent or of no more use, and searches again if the last search found nobody.
    pub fn review(&mut self, settings: &WindowSettings, cx: &mut SelectionContext<'_>) {
        let now = cx.now();
        let timeout = cx.timeout();
        let index = first_wanted(cx);
        cx.holders_mut().awaited_until(now, timeout);
        cx.holders_mut().retain(|holder| holder.is_probed() || holder.growing || holder.blocks.end() > index);
        self.drop_forgotten(cx);
        if self.offers_left == settings.offers.get() {
            self.search(settings, cx);
        }
    }

    fn search(&self, settings: &WindowSettings, cx: &mut SelectionContext<'_>) {
        if self.count() < settings.neighbours.get() {
            cx.announce(first_wanted(cx));
        }
    }

    /// The tracker does not know who is linked already, so an offer to a neighbour is lost.
    pub fn on_offer(&mut self, offer: Offer, settings: &WindowSettings, cx: &mut SelectionContext<'_>) {
        if self.offers_left == 0 {
            return;
        }
        self.offers_left -= 1;
        if self.is_complete {
            cx.send(offer.holder, Arc::new(LinkMessage::Invite));
        } else {
            self.link(offer.holder, offer.blocks, settings, cx);
        }
    }

    pub fn on_fellow_viewer(
        &mut self,
        from: Address,
        message: &dyn PartMessage,
        settings: &WindowSettings,
        cx: &mut SelectionContext<'_>,
    ) {
        match (message.read::<Follow>(), message.read()) {
            (Some(_), _) | (_, Some(LinkMessage::Invite)) => {
                self.link(from, BlockSet::default(), settings, cx)
            }
            (_, Some(LinkMessage::Close)) => {
                self.close(from, cx);
                cx.wake_at(cx.now());
            }
            (None, None) => {}
        }
    }

    fn link(
        &mut self,
        to: Address,
        rumoured: BlockSet,
        settings: &WindowSettings,
        cx: &mut SelectionContext<'_>,
    ) {
        if !self.is_complete && self.count() < settings.neighbours.get() && !self.followed.contains(&to) {
            self.followed.push(to);
            cx.holders_mut().meet(to, rumoured);
            follow(to, cx);
        }
    }

    /// What was coming over the link breaks off.
    fn close(&mut self, neighbour: Address, cx: &mut SelectionContext<'_>) {
        if let Some(transfer) = cx.transfers().iter().find(|transfer| transfer.provider == neighbour) {
            cx.cancel(transfer.index);
        }
        cx.holders_mut().retain(|holder| holder.address != neighbour);
        self.drop_forgotten(cx);
    }

    pub fn leave_all(&mut self, cx: &mut SelectionContext<'_>) {
        cx.holders_mut().retain(|_| false);
        self.drop_forgotten(cx);
    }

    pub fn drop_forgotten(&mut self, cx: &mut SelectionContext<'_>) {
        if self.count() != cx.holders().iter().len() {
            let gone = self.followed.extract_if(.., |neighbour| cx.holders().get(*neighbour).is_none());
            for neighbour in gone.collect::<Vec<_>>() {
                cx.send(neighbour, Arc::new(Release));
            }
        }
    }
}

fn follow(neighbour: Address, cx: &mut SelectionContext<'_>) {
    let now = cx.now();
    cx.holders_mut().probing(neighbour, now);
    cx.send(neighbour, Arc::new(Follow));
}

fn first_wanted(cx: &SelectionContext<'_>) -> u32 {
    cx.missing().first().unwrap_or(cx.playhead()).min(cx.title().blocks - 1)
}
