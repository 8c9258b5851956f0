//! SimCore, with a callback for each peer. Its unit of time is the millisecond here.

use std::cell::RefCell;
use std::rc::Rc;

use serde::Serialize;
use simcore::{Event, EventHandler, Simulation, SimulationContext};

use crate::flood::{Answer, Flood, Peer};

#[derive(Clone, Serialize)]
struct Query(u32);

struct Component {
    peer: Peer,
    context: SimulationContext,
}

impl EventHandler for Component {
    fn on(&mut self, event: Event) {
        let &Query(query) = event.data.downcast_ref().expect("there are only queries");
        self.peer.receive(event.time as u64, event.src, query, |to, latency| {
            self.context.emit(Query(query), to, latency as f64);
        });
    }
}

pub fn run(flood: Flood) -> Answer {
    let mut simulation = Simulation::new(1);
    // Components are numbered as they are made, so each has its peer's number.
    let add = |(number, peer): (usize, Peer)| {
        let name = number.to_string();
        let component = Rc::new(RefCell::new(Component { peer, context: simulation.create_context(&name) }));
        simulation.add_handler(name, component.clone());
        component
    };
    let components: Vec<_> = flood.make_peers().enumerate().map(add).collect();
    let outside = simulation.create_context("outside");
    for (ms, peer, query) in flood.starts() {
        outside.emit(Query(query), peer, ms as f64);
    }
    simulation.step_until_no_events();
    components.iter().map(|component| component.borrow().peer.answer).sum()
}
