//! The events of one window, dealt into mailboxes.

use crate::model::{Time, prefetch};
use crate::runtime::bucket::{Bucket, EventPlace};
use crate::runtime::calendar::Calendar;
use crate::runtime::envelope::Envelope;

/// With more events, the tasks take their turns in the order in which their nodes lie in memory. With
/// fewer, in the order of their first events, in which they have been prefetched.
const WORTH_SORTING: usize = 16;
/// With more still, those whose events are of one kind go together. The processor then has their code
/// at hand, and foresees its branches.
const WORTH_GROUPING: usize = 64;
const KINDS: usize = 16;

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
    /// Room for grouping: each event's kind, and the turns in their new order.
    kinds: Vec<u8>,
    grouped: Vec<Turn>,
    /// How many turns have been taken.
    taken: usize,
    end: Time,
}

impl<M> TimeWindow<M> {
    pub fn new() -> Self {
        Self {
            events: Bucket::default(),
            turns: Vec::new(),
            kinds: Vec::new(),
            grouped: Vec::new(),
            taken: 0,
            end: Time::ZERO,
        }
    }

    /// Takes the window around `time` from the calendar, as far as `until`. An event for which `task_of`
    /// names no task is dropped.
    pub fn open(
        &mut self,
        calendar: &mut Calendar<M>,
        time: Time,
        until: Time,
        task_of: impl Fn(&Envelope<M>) -> Option<usize>,
        mut kind_of: impl FnMut(&Envelope<M>) -> u8,
    ) {
        self.end = calendar.take(time, &mut self.events).min(until);
        self.taken = 0;
        self.turns.clear();
        let mut task_at = |place: &mut EventPlace<M>| match place {
            Some(envelope) if envelope.key.time < until => task_of(envelope),
            _ => {
                put_back(place, calendar);
                None
            }
        };
        let Self { events, turns, kinds, .. } = self;
        if let Some(places) = events.at_most(WORTH_SORTING) {
            for (index, place) in places.iter_mut().enumerate() {
                let Some(task) = task_at(place) else { continue };
                match turns.iter().rposition(|turn| turn.task() == task) {
                    Some(fellow) => turns.insert(fellow + 1, Turn::new(task, index)),
                    None => turns.push(Turn::new(task, index)),
                }
            }
            return;
        }
        kinds.clear();
        let mut has_kinds = false;
        events.for_each(|place| {
            if let Some(task) = task_at(place) {
                turns.push(Turn::new(task, kinds.len()));
            }
            let kind = place.as_ref().map_or(0, &mut kind_of);
            has_kinds |= kind != 0;
            kinds.push(kind);
        });
        turns.sort_unstable();
        if has_kinds && turns.len() > WORTH_GROUPING {
            self.group_by_kind();
        }
    }

    /// A counting sort of the mailboxes, by the kind of their first events.
    fn group_by_kind(&mut self) {
        let Self { turns, kinds, grouped, .. } = self;
        let mailboxes = || turns.chunk_by(|a, b| a.task() == b.task());
        let kind = |mailbox: &[Turn]| usize::from(kinds[mailbox[0].index()]) % KINDS;
        let mut sizes = [0; KINDS];
        for mailbox in mailboxes() {
            sizes[kind(mailbox)] += mailbox.len();
        }
        let mut ends = [0; KINDS];
        for kind in 1..KINDS {
            ends[kind] = ends[kind - 1] + sizes[kind - 1];
        }
        grouped.resize(turns.len(), Turn(0));
        for mailbox in mailboxes() {
            let end = &mut ends[kind(mailbox)];
            for &turn in mailbox {
                grouped[*end] = turn;
                *end += 1;
            }
        }
        std::mem::swap(turns, grouped);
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

    /// Whose turn it is.
    #[inline(always)]
    pub fn next_task(&self) -> Option<usize> {
        self.turns.get(self.taken).map(|turn| turn.task())
    }

    /// The task and the place of the event that comes so many after the next.
    #[inline(always)]
    pub fn ahead(&self, ahead: usize) -> Option<(usize, &EventPlace<M>)> {
        let turn = self.turns.get(self.taken + ahead)?;
        Some((turn.task(), self.events.get(turn.index())?))
    }

    /// Puts the next task's mailbox in order, and says how many events it has.
    #[inline(always)]
    pub fn open_mailbox(&mut self) -> usize {
        match &mut self.turns[self.taken..] {
            rest @ [_, _, ..] if rest[0].task() == rest[1].task() => sort_mailbox(rest, &self.events),
            _ => 1,
        }
    }

    #[inline(always)]
    pub fn take(&mut self) -> Option<Envelope<M>> {
        let turn = self.turns.get(self.taken)?;
        self.taken += 1;
        self.events.place(turn.index()).take()
    }
}

#[cold]
fn put_back<M>(place: &mut EventPlace<M>, calendar: &mut Calendar<M>) {
    if let Some(envelope) = place.take() {
        calendar.push(envelope);
    }
}

/// Sorts the first mailbox among `turns`, and gives its length.
#[inline(never)]
fn sort_mailbox<M>(turns: &mut [Turn], events: &Bucket<M>) -> usize {
    let length = turns.iter().take_while(|turn| turn.task() == turns[0].task()).count();
    let mailbox = &mut turns[..length];
    let event = |turn: &Turn| events.get(turn.index());
    for place in mailbox.iter().filter_map(event) {
        prefetch(place);
    }
    mailbox.sort_unstable_by_key(|turn| event(turn)?.as_ref().map(|event| event.key));
    length
}
