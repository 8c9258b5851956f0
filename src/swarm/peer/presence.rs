//! Whether a peer should be online, by its churn and by the scenario's events.

use crate::model::{NodeId, Time};
use crate::swarm::port::Net;
use crate::swarm::signal::{PlaceSignal, Signal};
use crate::workload::{Churn, Dispatcher, Exit};

/// Churn runs on underneath an event, so an event leaves all later comings and goings as they were.
pub struct Presence {
    churn: Churn,
    exit: Exit,
    /// What churn last decided, or an event decided in its place.
    away: Option<Exit>,
    /// The event that keeps the peer offline.
    held: Option<(usize, Exit)>,
    /// In a group with `arrivals`, the first place runs the dispatcher for all.
    dispatcher: Option<Box<Dispatcher>>,
    dispatcher_node: Option<NodeId>,
}

impl Presence {
    pub fn new(
        churn: Churn,
        exit: Exit,
        dispatcher: Option<Dispatcher>,
        dispatcher_node: Option<NodeId>,
    ) -> Self {
        Self { churn, exit, away: None, held: None, dispatcher: dispatcher.map(Box::new), dispatcher_node }
    }

    /// How the peer goes, if it should be offline.
    pub fn absence(&self) -> Option<Exit> {
        self.held.map(|(_, exit)| exit).or(self.away)
    }

    /// Whether an event keeps it offline, and churn does not.
    pub fn is_only_held(&self) -> bool {
        self.held.is_some() && self.away.is_none()
    }

    pub fn start(&mut self, net: &mut Net<'_, '_>) {
        self.follow_churn(net);
        self.await_newcomer(net);
    }

    fn follow_churn(&mut self, net: &mut Net<'_, '_>) {
        self.away = (!self.churn.is_online()).then_some(self.exit);
        if self.churn.next_flip() < Time::NEVER {
            net.set_lasting_timer(self.churn.next_flip(), Signal::Churn);
        }
    }

    pub fn on_churn(&mut self, net: &mut Net<'_, '_>) {
        self.churn.flip();
        self.follow_churn(net);
    }

    fn await_newcomer(&mut self, net: &mut Net<'_, '_>) {
        if let Some(dispatcher) = &mut self.dispatcher {
            net.set_lasting_timer(dispatcher.next_arrival(net.now()), Signal::Place(PlaceSignal::Arrival));
        }
    }

    /// Says whether a newcomer has been turned away.
    pub fn on_place_signal(&mut self, signal: &PlaceSignal, net: &mut Net<'_, '_>) -> bool {
        if matches!(signal, PlaceSignal::Arrival) {
            self.await_newcomer(net);
        }
        match (signal, &mut self.dispatcher) {
            (PlaceSignal::Admit, _) if net.interface().is_online() => {
                self.tell_dispatcher(PlaceSignal::Redirect, net)
            }
            (PlaceSignal::Admit, _) => self.join(),
            (PlaceSignal::Vacated(place), Some(dispatcher)) => dispatcher.vacate(*place),
            (PlaceSignal::Arrival | PlaceSignal::Redirect, Some(dispatcher)) => match dispatcher.take_place()
            {
                Some(place) => net.signal(place, Signal::Place(PlaceSignal::Admit)),
                None => return true,
            },
            (_, None) => {}
        }
        false
    }

    pub fn on_offline(&self, net: &mut Net<'_, '_>) {
        self.tell_dispatcher(PlaceSignal::Vacated(net.me().node), net);
    }

    fn tell_dispatcher(&self, signal: PlaceSignal, net: &mut Net<'_, '_>) {
        if let Some(node) = self.dispatcher_node {
            net.signal(node, Signal::Place(signal));
        }
    }

    pub fn after_view(&mut self, length: Time) {
        if self.churn.leaves_after_view(length) {
            self.away = Some(self.exit);
        }
    }

    /// Says whether the peer's churn goes by its views, of which it now has some or none.
    pub fn set_watching(&mut self, is_watching: bool) -> bool {
        if self.churn.follows_views() {
            self.away = (!is_watching || self.held.is_some()).then_some(self.exit);
        }
        self.churn.follows_views()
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
