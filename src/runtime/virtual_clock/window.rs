//! The events of one window, dealt into mailboxes.

use super::calendar::{Calendar, Events};
use crate::model::{NodeId, Time};
use crate::runtime::envelope::{Envelope, Stamp};
use crate::runtime::node::MAILBOX;
use crate::runtime::prefetch;

/// One node's events of the window, as the position of the one that was posted last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mailbox(u32);

impl Mailbox {
    pub const EMPTY: Self = Self(u32::MAX);
}

pub struct Window<M> {
    events: Events<M>,
    /// For each event, its receiver's mailbox as it was before.
    beneath: Vec<Mailbox>,
    /// The events of the mailbox that is being emptied, with the earliest last.
    letters: Vec<u32>,
    end: Time,
}

impl<M> Window<M> {
    pub fn new() -> Self {
        Self { events: Vec::new(), beneath: Vec::new(), letters: Vec::new(), end: Time::ZERO }
    }

    /// Takes the window around `time` from the calendar, as far as `until`. For each event, `swap`
    /// gets the receiver and its new mailbox, and returns the old one.
    pub fn open(
        &mut self,
        calendar: &mut Calendar<M>,
        time: Time,
        until: Time,
        mut swap: impl FnMut(NodeId, Mailbox) -> Mailbox,
    ) {
        let end = calendar.take(time, &mut self.events);
        if until < end {
            let beyond =
                |place: &mut Option<Envelope<M>>| place.as_ref().is_some_and(|it| it.stamp.time >= until);
            self.events.extract_if(.., beyond).flatten().for_each(|envelope| calendar.push(envelope));
        }
        self.end = end.min(until);
        self.beneath.clear();
        let events = (0..).zip(self.events.iter().flatten());
        self.beneath.extend(events.map(|(position, envelope)| swap(envelope.to, Mailbox(position))));
    }

    /// Has the processor load what it can of a mailbox that will soon be emptied.
    pub fn prefetch(&self, mailbox: Mailbox) {
        self.events.get(mailbox.0 as usize).into_iter().for_each(prefetch);
        self.beneath.get(mailbox.0 as usize).into_iter().for_each(prefetch);
    }

    /// Puts a mailbox in order for [`Self::take`]. What does not fit goes back to the calendar.
    /// The node may handle its own timers below the stamp returned; later ones wait for another window.
    pub fn unpack(&mut self, mut mailbox: Mailbox, calendar: &mut Calendar<M>) -> Stamp {
        let Self { events, beneath, letters, end } = self;
        letters.clear();
        while mailbox != Mailbox::EMPTY {
            letters.push(mailbox.0);
            mailbox = beneath[mailbox.0 as usize];
        }
        let mut horizon = Stamp::first_at(*end);
        if letters.len() > 1 {
            let stamp = |&position: &u32| events[position as usize].as_ref().map(|event| event.stamp);
            letters.sort_unstable_by_key(|position| std::cmp::Reverse(stamp(position)));
            let surplus = letters.drain(..letters.len().saturating_sub(MAILBOX));
            for envelope in surplus.filter_map(|position| events[position as usize].take()) {
                horizon = envelope.stamp;
                calendar.push(envelope);
            }
        }
        horizon
    }

    /// Takes the next event of the unpacked mailbox, unless `rival` comes before it.
    pub fn take(&mut self, rival: Option<Stamp>) -> Option<Envelope<M>> {
        let place = &mut self.events[*self.letters.last()? as usize];
        let envelope = place.take_if(|envelope| rival.is_none_or(|rival| envelope.stamp < rival))?;
        self.letters.pop();
        Some(envelope)
    }
}
