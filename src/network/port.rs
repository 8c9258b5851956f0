//! How a replaceable part of a node talks to its like, without the node knowing its messages.

use std::any::Any;
use std::sync::Arc;

use super::frame::Payload;
use super::locality::SiteMap;
use crate::model::{Address, Random, Rate, Time};

/// A control message that only one part understands: any [`Payload`]. Copies of it share one allocation.
pub trait PartMessage: Payload + Any + Send + Sync {}

impl<T: Payload + Any + Send + Sync> PartMessage for T {}

impl dyn PartMessage {
    /// The message as the given type, if it is one.
    pub fn read<T: PartMessage>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }
}

/// Keeps other crates from implementing [`Port`], so that it can gain methods.
pub trait Sealed {}

/// A part's access to the network and to time. Only swarmlab implements it.
pub trait Port: Sealed {
    /// The emulated time.
    fn now(&self) -> Time;

    /// This node.
    fn me(&self) -> Address;

    /// Its uplink.
    fn uplink(&self) -> Rate;

    /// Who is in which site, if the scenario's `discovery.locality` asks for that.
    fn sites(&self) -> &SiteMap;

    /// The part's random stream at this node. Any other source of chance makes runs unrepeatable.
    fn random(&mut self) -> &mut Random;

    /// Sends a message to the same part at another peer, or to its service. It takes room on both
    /// links, and may be lost. Naming a node that does not exist ends the run.
    fn send(&mut self, to: Address, message: Arc<dyn PartMessage>);

    /// Hands `token` back to the part at `time`, unless the node has gone offline by then.
    fn set_timer(&mut self, time: Time, token: u64);
}

/// A node that serves a part of every peer, such as a tracker. A restart makes a new one.
#[allow(unused_variables)]
pub trait Service: Send {
    /// It has come online.
    fn started(&mut self, port: &mut dyn Port) {}

    /// A peer's part has sent a message.
    fn on_message(&mut self, from: Address, message: &dyn PartMessage, port: &mut dyn Port);

    /// A timer set with [`Port::set_timer`] is due.
    fn on_timer(&mut self, token: u64, port: &mut dyn Port) {}
}
