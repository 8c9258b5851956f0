//! How a replaceable part of a node talks to its like, without the node knowing its messages.

use std::any::Any;
use std::sync::Arc;

use super::Payload;
use crate::model::{Address, Random, Rate, Time};

/// A control message that only one part understands. Copies of it share one allocation.
pub trait Note: Payload + Any + Send + Sync {}

impl<T: Payload + Any + Send + Sync> Note for T {}

impl dyn Note {
    /// The note as the given type, if it is one.
    pub fn read<T: Note>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }
}

/// A part's access to the network and to time.
pub trait Port {
    fn now(&self) -> Time;
    fn me(&self) -> Address;
    fn uplink(&self) -> Rate;
    fn random(&mut self) -> &mut Random;
    fn send(&mut self, to: Address, note: Arc<dyn Note>);

    /// Hands `token` back to the part at `time`, unless the node has gone offline by then.
    fn set_timer(&mut self, time: Time, token: u64);
}

/// A node that serves a part of every peer, such as a tracker. A restart makes a new one.
pub trait Service: Send {
    fn started(&mut self, _port: &mut dyn Port) {}

    fn on_note(&mut self, from: Address, note: &dyn Note, port: &mut dyn Port);

    fn on_timer(&mut self, _token: u64, _port: &mut dyn Port) {}
}
