//! Whether a peer should be online, by its churn and by the scenario's events.

use crate::model::Time;
use crate::swarm::{Net, Signal};
use crate::workload::{Churn, Exit};

/// Churn runs on underneath an event, so an event leaves all later comings and goings as they were.
pub struct Presence {
    churn: Churn,
    exit: Exit,
    /// What churn last decided, or an event decided in its place.
    away: Option<Exit>,
    /// The event that keeps the peer offline.
    held: Option<(usize, Exit)>,
}

impl Presence {
    pub fn new(churn: Churn, exit: Exit) -> Self {
        Self { churn, exit, away: None, held: None }
    }

    /// How the peer goes, if it should be offline.
    pub fn absence(&self) -> Option<Exit> {
        self.held.map(|(_, exit)| exit).or(self.away)
    }

    pub fn start(&mut self, net: &mut Net<'_, '_>) {
        self.away = (!self.churn.is_online()).then_some(self.exit);
        if self.churn.next_flip() < Time::NEVER {
            net.set_lasting_timer(self.churn.next_flip(), Signal::Churn);
        }
    }

    pub fn on_churn(&mut self, net: &mut Net<'_, '_>) {
        self.churn.flip();
        self.held.take_if(|_| self.churn.flips_to_newcomer());
        self.start(net);
    }

    pub fn after_view(&mut self) {
        if self.churn.leaves_after_view() {
            self.away = Some(self.exit);
        }
    }

    pub fn hold(&mut self, event: usize, exit: Exit) {
        self.held = Some((event, exit));
    }

    pub fn release(&mut self, event: usize) {
        self.held.take_if(|(holder, _)| *holder == event);
    }

    pub fn join(&mut self) {
        (self.held, self.away) = (None, None);
    }

    pub fn depart(&mut self) {
        self.away = Some(Exit::Leave);
    }
}
