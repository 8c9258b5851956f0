//! Where threads wait for each other between windows, to swap messages and agree on the next window.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crate::model::{Time, prefetch};
use crate::runtime::bucket::EventPlace;
use crate::runtime::envelope::Envelope;

/// Spins before a waiting thread starts to give its core away.
const SPINS: u32 = 2_000;

/// What one thread, or all together, would do after a window.
#[derive(Clone, Copy)]
pub struct Vote {
    /// The time of the earliest event.
    pub next: Time,
    pub end_step: bool,
}

/// One thread's side of the barrier. It has a cache line of its own.
#[repr(align(128))]
struct Participant<M> {
    /// How many times the thread has arrived.
    arrivals: AtomicU64,
    /// Rounds use these two in turn, so that a fast thread can prepare the next one while a slow
    /// one still reads the last.
    handovers: [RoundState<M>; 2],
}

impl<M> Participant<M> {
    fn wait_for(&self, round: u64) {
        let mut spins = 0;
        while self.arrivals.load(Ordering::Acquire) < round {
            if spins < SPINS {
                spins += 1;
                std::hint::spin_loop();
            } else {
                std::thread::yield_now();
            }
        }
    }
}

struct RoundState<M> {
    next: AtomicU64,
    end_step: AtomicBool,
    /// By receiving shard.
    messages: Vec<Mutex<Vec<EventPlace<M>>>>,
}

pub struct Barrier<M> {
    participants: Vec<Participant<M>>,
}

impl<M> Barrier<M> {
    pub fn new(threads: usize) -> Self {
        let handover = || RoundState {
            next: AtomicU64::new(0),
            end_step: AtomicBool::new(false),
            messages: (0..threads).map(|_| Mutex::default()).collect(),
        };
        let participant =
            |_| Participant { arrivals: AtomicU64::new(0), handovers: [handover(), handover()] };
        Self { participants: (0..threads).map(participant).collect() }
    }

    /// Hands in this thread's vote and its messages for each other shard. Waits for the others,
    /// passes on their messages, and returns the joint vote, which is the same for all. It adds to
    /// the time `waited`.
    pub fn wait(
        &self,
        me: usize,
        mut vote: Vote,
        outboxes: &mut [Vec<EventPlace<M>>],
        waited: &mut Duration,
        mut receive: impl FnMut(Envelope<M>),
    ) -> Vote {
        let mine = &self.participants[me];
        let round = mine.arrivals.load(Ordering::Relaxed) + 1;
        let turn = (round % 2) as usize;
        let handover = &mine.handovers[turn];
        for (outbox, messages) in outboxes.iter_mut().zip(&handover.messages) {
            if let Some(earliest) = outbox.iter().flatten().map(|envelope| envelope.key.time).min() {
                vote.next = vote.next.min(earliest);
                std::mem::swap(outbox, &mut messages.lock().expect("nothing panics in a handover"));
            }
        }
        handover.next.store(vote.next.as_nanos(), Ordering::Relaxed);
        handover.end_step.store(vote.end_step, Ordering::Relaxed);
        mine.arrivals.store(round, Ordering::Release);

        for (_, other) in self.participants.iter().enumerate().filter(|&(number, _)| number != me) {
            let started = Instant::now();
            other.wait_for(round);
            *waited += started.elapsed();
            let handover = &other.handovers[turn];
            vote.next = vote.next.min(Time::from_nanos(handover.next.load(Ordering::Relaxed)));
            vote.end_step |= handover.end_step.load(Ordering::Relaxed);
            let mut messages = handover.messages[me].lock().expect("nothing panics in a handover");
            // They are in the other core's cache.
            prefetch(&messages[..]);
            for message in messages.drain(..).flatten() {
                receive(message);
            }
        }
        vote
    }
}
