//! The tracker, which only keeps the list of super peers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Settings;
use super::notes::Word;
use crate::model::{Address, Time};
use crate::network::{Note, Port, Service};

pub struct Registry {
    patience: Time,
    /// Each with when it last registered.
    super_peers: BTreeMap<Address, Time>,
}

impl Registry {
    pub fn new(settings: &Settings) -> Self {
        Self { patience: settings.patience(), super_peers: BTreeMap::new() }
    }

    fn list(&mut self, now: Time) -> Arc<[Address]> {
        self.super_peers.retain(|_, heard| now - *heard < self.patience);
        self.super_peers.keys().copied().collect()
    }
}

impl Service for Registry {
    fn on_note(&mut self, from: Address, note: &dyn Note, port: &mut dyn Port) {
        match note.read() {
            Some(Word::Enquire) => {
                let list = self.list(port.now());
                port.send(from, Arc::new(Word::SuperPeers(Arc::clone(&list), list.len())));
            }
            Some(Word::Register(false)) => _ = self.super_peers.remove(&from),
            Some(Word::Register(true)) if self.super_peers.insert(from, port.now()).is_none() => {
                // Those that have gone are told with the next one that comes.
                let list = self.list(port.now());
                let news: Arc<dyn Note> = Arc::new(Word::SuperPeers(Arc::clone(&list), 2));
                list.iter()
                    .filter(|&&other| other != from)
                    .for_each(|&other| port.send(other, Arc::clone(&news)));
                port.send(from, Arc::new(Word::SuperPeers(Arc::clone(&list), list.len())));
            }
            _ => {}
        }
    }
}
