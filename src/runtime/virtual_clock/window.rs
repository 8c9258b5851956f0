//! The events of one window, dealt into mailboxes.

use crate::model::{Time, prefetch};
use crate::runtime::calendar::{Calendar, Events};
use crate::runtime::envelope::{Envelope, EventKey};

/// One node's events of the window, as the position of the one that was added last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mailbox(u32);

impl Mailbox {
    pub const EMPTY: Self = Self(u32::MAX);
}

pub struct TimeWindow<M> {
    events: Events<M>,
    /// For each event, its receiver's mailbox as it was before.
    previous: Vec<Mailbox>,
    /// The events of the mailbox that is being emptied, with the earliest last.
    sorted: Vec<u32>,
    end: Time,
}

impl<M> TimeWindow<M> {
    pub fn new() -> Self {
        Self { events: Vec::new(), previous: Vec::new(), sorted: Vec::new(), end: Time::ZERO }
    }

    /// Takes the window around `time` from the calendar, as far as `until`. For each event, `swap`
    /// gets its receiver's new mailbox, and returns the old one.
    pub fn open(
        &mut self,
        calendar: &mut Calendar<M>,
        time: Time,
        until: Time,
        mut swap: impl FnMut(&Envelope<M>, Mailbox) -> Mailbox,
    ) {
        let end = calendar.take(time, &mut self.events);
        if until < end {
            let beyond =
                |place: &mut Option<Envelope<M>>| place.as_ref().is_some_and(|it| it.key.time >= until);
            for envelope in self.events.extract_if(.., beyond).flatten() {
                calendar.push(envelope);
            }
        }
        self.end = end.min(until);
        self.previous.clear();
        let events = (0..).zip(self.events.iter().flatten());
        self.previous.extend(events.map(|(position, envelope)| swap(envelope, Mailbox(position))));
    }

    pub fn size(&self) -> usize {
        self.events.len()
    }

    pub fn end(&self) -> Time {
        self.end
    }

    /// The event of a mailbox that was added last.
    #[inline]
    pub fn latest(&self, mailbox: Mailbox) -> Option<&Envelope<M>> {
        self.events.get(mailbox.0 as usize)?.as_ref()
    }

    /// Has the processor load what it can of a mailbox that will soon be emptied.
    pub fn prefetch(&self, mailbox: Mailbox) {
        if let Some(event) = self.events.get(mailbox.0 as usize) {
            prefetch(event);
        }
        if let Some(previous) = self.previous.get(mailbox.0 as usize) {
            prefetch(previous);
        }
    }

    /// Puts a mailbox in order for [`Self::take`].
    pub fn unpack(&mut self, mut mailbox: Mailbox) {
        let Self { events, previous, sorted, .. } = self;
        sorted.clear();
        while mailbox != Mailbox::EMPTY {
            sorted.push(mailbox.0);
            mailbox = previous[mailbox.0 as usize];
        }
        if sorted.len() > 1 {
            let key = |&position: &u32| events[position as usize].as_ref().map(|event| event.key);
            sorted.sort_unstable_by_key(|position| std::cmp::Reverse(key(position)));
        }
    }

    /// Takes the next event of the unpacked mailbox, unless `timer` comes before it.
    pub fn take(&mut self, timer: Option<EventKey>) -> Option<Envelope<M>> {
        let place = &mut self.events[*self.sorted.last()? as usize];
        let envelope = place.take_if(|envelope| timer.is_none_or(|timer| envelope.key < timer))?;
        self.sorted.pop();
        Some(envelope)
    }
}
