//! The events of one window, dealt into mailboxes.

use crate::model::{Time, prefetch};
use crate::runtime::bucket::Bucket;
use crate::runtime::calendar::Calendar;
use crate::runtime::envelope::{Envelope, EventKey};

/// With more events, the tasks take their turns in the order in which their nodes lie in memory. With
/// fewer, in the order of their first events, in which they have been prefetched.
const WORTH_SORTING: usize = 16;

/// The position of an event's task, and the event's index in the window.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Turn(u64);

impl Turn {
    fn new(task: usize, index: usize) -> Self {
        Self((task as u64) << 32 | index as u64)
    }

    fn task(self) -> usize {
        (self.0 >> 32) as usize
    }

    fn index(self) -> usize {
        self.0 as u32 as usize
    }
}

pub struct TimeWindow<M> {
    events: Bucket<M>,
    /// A task's *mailbox* is its turns, which lie side by side.
    turns: Vec<Turn>,
    /// How many have been taken, and where the open mailbox ends.
    taken: usize,
    mailbox_end: usize,
    end: Time,
}

impl<M> TimeWindow<M> {
    pub fn new() -> Self {
        Self { events: Bucket::default(), turns: Vec::new(), taken: 0, mailbox_end: 0, end: Time::ZERO }
    }

    /// Takes the window around `time` from the calendar, as far as `until`. An event for which `task_of`
    /// names no task is dropped.
    pub fn open(
        &mut self,
        calendar: &mut Calendar<M>,
        time: Time,
        until: Time,
        task_of: impl Fn(&Envelope<M>) -> Option<usize>,
    ) {
        self.end = calendar.take(time, &mut self.events).min(until);
        (self.taken, self.mailbox_end) = (0, 0);
        let Self { events, turns, .. } = self;
        turns.clear();
        let is_large = events.count() > WORTH_SORTING;
        let mut index = 0;
        events.for_each(|place| {
            if let Some(beyond) = place.take_if(|envelope| envelope.key.time >= until) {
                calendar.push(beyond);
            } else if let Some(task) = place.as_ref().and_then(&task_of) {
                let fellow = if is_large { None } else { turns.iter().rposition(|turn| turn.task() == task) };
                match fellow {
                    Some(fellow) => turns.insert(fellow + 1, Turn::new(task, index)),
                    None => turns.push(Turn::new(task, index)),
                }
            }
            index += 1;
        });
        if is_large {
            turns.sort_unstable();
        }
    }

    pub fn size(&self) -> usize {
        self.turns.len()
    }

    /// How many events have not been taken.
    pub fn left(&self) -> usize {
        self.turns.len() - self.taken
    }

    pub fn end(&self) -> Time {
        self.end
    }

    /// The task of the event that comes so many after the next.
    #[inline(always)]
    pub fn task_ahead(&self, ahead: usize) -> Option<usize> {
        self.turns.get(self.taken + ahead).map(|turn| turn.task())
    }

    /// That event's place.
    #[inline(always)]
    pub fn event_ahead(&self, ahead: usize) -> Option<&Option<Envelope<M>>> {
        self.events.get(self.turns.get(self.taken + ahead)?.index())
    }

    /// Puts the next task's mailbox in order for [`Self::take`].
    #[inline]
    pub fn open_mailbox(&mut self) {
        let Self { events, turns, taken, .. } = self;
        let rest = &mut turns[*taken..];
        let length = rest.iter().take_while(|turn| turn.task() == rest[0].task()).count();
        if length > 1 {
            let event = |turn: &Turn| events.get(turn.index());
            rest[..length].iter().filter_map(event).for_each(prefetch);
            rest[..length].sort_unstable_by_key(|turn| event(turn)?.as_ref().map(|event| event.key));
        }
        self.mailbox_end = self.taken + length;
    }

    /// Takes the next event of the open mailbox, unless `timer` comes before it.
    #[inline(always)]
    pub fn take(&mut self, timer: Option<EventKey>) -> Option<Envelope<M>> {
        let turn = self.turns[..self.mailbox_end].get(self.taken)?;
        let place = self.events.place(turn.index());
        let envelope = place.take_if(|envelope| timer.is_none_or(|timer| envelope.key < timer))?;
        self.taken += 1;
        Some(envelope)
    }
}
