//! What travels between two nodes.

use crate::model::{Rate, Size, Time};

/// What the network needs to know about a control message.
pub trait Payload {
    /// The name under which results count it.
    fn kind(&self) -> &'static str;

    /// Its bytes, without the packet's headers.
    fn size(&self) -> Size;
}

#[derive(Clone, Copy, Debug)]
pub struct Header {
    pub from_incarnation: u32,
    pub to_incarnation: u32,
    /// The sender's side of any partitions.
    pub side: u32,
    pub behind_nat: bool,
    /// Whether the sender's books count it; false during the warm-up.
    pub measured: bool,
}

/// A control message `M`, or one end of a transfer labelled `C`. The bytes between are not events.
#[derive(Debug)]
pub enum Frame<M, C> {
    Message {
        /// The time from its first bit to its last, at the sender's rate.
        spread: Time,
        payload: M,
    },
    FirstByte {
        transfer: u32,
        size: Size,
        /// The most that the sender and the path can give it.
        fastest: Rate,
        cargo: C,
    },
    LastByte {
        transfer: u32,
        carried: Size,
        ending: Ending,
    },
}

/// How a transfer ended at its sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Whole,
    /// The sender closed it early, which the receiver sees at once.
    Closed,
    /// The bytes just stopped, which the receiver learns only by a time-out.
    Silent,
}
