//! The other super peers, as one of them knows them.

use std::sync::Arc;

use super::messages::GroupMessage;
use crate::plugin::{Address, PartMessage, Port, Share, Time};

pub struct OtherSuperPeers {
    me: Address,
    /// In order, as the tracker last sent it.
    list: Arc<[Address]>,
    /// The share that is consulted. Without one, nobody is pinged.
    consult: Share,
    /// In order of their addresses, each `NEVER` until its ping is answered.
    round_trips: Vec<(Time, Address)>,
    /// `None` if the round trips have changed since.
    nearest: Option<Vec<Address>>,
}

impl OtherSuperPeers {
    pub fn new(me: Address, consult: Share) -> Self {
        Self { me, list: Arc::default(), consult, round_trips: Vec::new(), nearest: None }
    }

    pub fn all(&self) -> impl Iterator<Item = Address> {
        self.list.iter().copied().filter(|&other| other != self.me)
    }

    pub fn contains(&self, other: Address) -> bool {
        self.list.binary_search(&other).is_ok()
    }

    /// Those that are consulted, in no order.
    pub fn nearest(&mut self) -> &[Address] {
        self.nearest.get_or_insert_with(|| {
            let mut known = self.round_trips.clone();
            let count = (self.consult.0 * known.len() as f64).round() as usize;
            if count < known.len() {
                known.select_nth_unstable(count);
            }
            known[..count].iter().map(|&(_, other)| other).collect()
        })
    }

    /// Pings those that are new.
    pub fn on_list(&mut self, list: &Arc<[Address]>, port: &mut dyn Port) {
        self.list = Arc::clone(list);
        if self.consult.0 == 0.0 {
            return;
        }
        let mut ping: Option<Arc<dyn PartMessage>> = None;
        let mut before = &self.round_trips[..];
        let mut round_trips = Vec::with_capacity(list.len());
        for other in self.all() {
            while before.first().is_some_and(|&(_, known)| known < other) {
                before = &before[1..];
            }
            match before.first() {
                Some(&(round_trip, known)) if known == other => round_trips.push((round_trip, other)),
                _ => {
                    round_trips.push((Time::NEVER, other));
                    let ping = ping.get_or_insert_with(|| Arc::new(GroupMessage::Ping(port.now())));
                    port.send(other, Arc::clone(ping));
                }
            }
        }
        self.round_trips = round_trips;
        self.nearest = None;
    }

    pub fn on_pong(&mut self, from: Address, round_trip: Time) {
        if let Ok(position) = self.round_trips.binary_search_by_key(&from, |&(_, other)| other) {
            self.round_trips[position].0 = round_trip;
            self.nearest = None;
        }
    }
}
