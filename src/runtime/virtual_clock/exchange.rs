//! Where threads meet between windows, to swap messages and agree on the next window.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use crate::model::Time;
use crate::runtime::envelope::Envelope;

/// Spins before a waiting thread starts to give its core away.
const SPINS: u32 = 2_000;

/// One thread's side of the meetings. It has a cache line of its own.
#[repr(align(128))]
struct Seat<M> {
    /// How many meetings the thread has come to.
    attended: AtomicU64,
    /// Meetings use these two in turn, so that a fast thread can prepare the next one while a slow
    /// one still reads the last.
    offers: [Offer<M>; 2],
}

struct Offer<M> {
    next: AtomicU64,
    /// By receiving shard.
    trays: Vec<Mutex<Vec<Envelope<M>>>>,
}

pub struct Exchange<M> {
    seats: Vec<Seat<M>>,
    called_off: AtomicBool,
}

impl<M> Exchange<M> {
    pub fn new(threads: usize) -> Self {
        let offer =
            || Offer { next: AtomicU64::new(0), trays: (0..threads).map(|_| Mutex::default()).collect() };
        let seats = (0..threads).map(|_| Seat { attended: AtomicU64::new(0), offers: [offer(), offer()] });
        Self { seats: seats.collect(), called_off: AtomicBool::new(false) }
    }

    /// Makes every meeting from now on return `None`.
    pub fn call_off(&self) {
        self.called_off.store(true, Ordering::Release);
    }

    /// Hands in this thread's messages for each other shard, and the time of its own next event.
    /// Waits for the others, passes on their messages, and returns the earliest time of all.
    pub fn meet(
        &self,
        me: usize,
        next: Time,
        outboxes: &mut [Vec<Envelope<M>>],
        mut receive: impl FnMut(Envelope<M>),
    ) -> Option<Time> {
        let mine = &self.seats[me];
        let meeting = mine.attended.load(Ordering::Relaxed) + 1;
        let turn = (meeting % 2) as usize;
        let mut next = outboxes.iter().flatten().fold(next, |next, envelope| next.min(envelope.stamp.time));
        for (outbox, tray) in
            outboxes.iter_mut().zip(&mine.offers[turn].trays).filter(|(outbox, _)| !outbox.is_empty())
        {
            std::mem::swap(outbox, &mut tray.lock().expect("nothing panics at a tray"));
        }
        mine.offers[turn].next.store(next.as_nanos(), Ordering::Relaxed);
        mine.attended.store(meeting, Ordering::Release);

        for (_, seat) in self.seats.iter().enumerate().filter(|&(other, _)| other != me) {
            let mut spins = 0;
            while seat.attended.load(Ordering::Acquire) < meeting {
                if self.called_off.load(Ordering::Acquire) {
                    return None;
                } else if spins < SPINS {
                    spins += 1;
                    std::hint::spin_loop();
                } else {
                    std::thread::yield_now();
                }
            }
            let offer = &seat.offers[turn];
            next = next.min(Time::from_nanos(offer.next.load(Ordering::Relaxed)));
            offer.trays[me].lock().expect("nothing panics at a tray").drain(..).for_each(&mut receive);
        }
        Some(next)
    }
}
