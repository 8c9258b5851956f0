//! The events of one window, sorted into mailboxes.

use std::ops::Range;

use super::calendar::{Calendar, Events};
use crate::model::Time;
use crate::runtime::envelope::{Envelope, Stamp};
use crate::runtime::node::MAILBOX;

/// One node's events of the window, in order.
#[derive(Clone, Debug, Default)]
pub struct Mailbox {
    /// Positions in [`Window::order`].
    letters: Range<u32>,
    /// Whether the event after the last one was for this node too, but did not fit.
    full: bool,
}

impl Mailbox {
    pub fn is_empty(&self) -> bool {
        self.letters.is_empty()
    }
}

pub struct Window<M> {
    events: Events<M>,
    /// The receiver in the high half, and a position in `events` in the low half.
    order: Vec<u64>,
    /// The stamps of the events that were the first not to fit their mailbox, by position in `order`.
    turned_away: Vec<(u32, Stamp)>,
    end: Time,
}

impl<M> Window<M> {
    pub fn new() -> Self {
        Self { events: Vec::new(), order: Vec::new(), turned_away: Vec::new(), end: Time::ZERO }
    }

    /// Takes the window around `time` from the calendar, as far as `until`, and calls `post` with
    /// each receiver's number and mailbox. What does not fit a mailbox goes back to the calendar.
    pub fn open(
        &mut self,
        calendar: &mut Calendar<M>,
        time: Time,
        until: Time,
        mut post: impl FnMut(u32, Mailbox),
    ) {
        let Self { events, order, turned_away, end } = self;
        order.clear();
        turned_away.clear();
        *end = until.min(calendar.take(time, events));
        for (position, place) in (0..).zip(events.iter_mut()) {
            match place {
                Some(envelope) if envelope.stamp.time < until => {
                    order.push(u64::from(envelope.to.0) << 32 | position)
                }
                _ => place.take().into_iter().for_each(|beyond| calendar.push(beyond)),
            }
        }
        order.sort_unstable();
        let mut start = 0;
        for letters in order.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
            if letters.len() > 1 {
                letters.sort_unstable_by_key(|&key| {
                    events[key as u32 as usize].as_ref().map(|event| event.stamp)
                });
            }
            let (fitting, surplus) = letters.split_at(letters.len().min(MAILBOX));
            let stop = start + fitting.len() as u32;
            for (place, envelope) in
                surplus.iter().filter_map(|&key| events[key as u32 as usize].take()).enumerate()
            {
                turned_away.extend((place == 0).then_some((stop, envelope.stamp)));
                calendar.push(envelope);
            }
            post((letters[0] >> 32) as u32, Mailbox { letters: start..stop, full: !surplus.is_empty() });
            start += letters.len() as u32;
        }
    }

    /// The node may handle its own timers below this stamp now; later ones belong to another window.
    pub fn horizon(&self, mailbox: &Mailbox) -> Stamp {
        let turned_away = || self.turned_away.iter().find(|(position, _)| *position == mailbox.letters.end);
        mailbox.full.then(turned_away).flatten().map_or(Stamp::first_at(self.end), |&(_, stamp)| stamp)
    }

    /// Takes the mailbox's next event, unless `rival` comes before it.
    pub fn take(&mut self, mailbox: &mut Mailbox, rival: Option<Stamp>) -> Option<Envelope<M>> {
        let position = mailbox.letters.clone().next()?;
        let place = &mut self.events[self.order[position as usize] as u32 as usize];
        let envelope = place.take_if(|envelope| rival.is_none_or(|rival| envelope.stamp < rival))?;
        mailbox.letters.start += 1;
        Some(envelope)
    }
}
