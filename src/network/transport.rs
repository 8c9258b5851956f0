//! How a transfer uses the rate that its links give it.

use super::tcp::{self, Tcp};
use crate::model::{Size, Time};

#[derive(Clone, Debug)]
pub enum Transport {
    /// All of it, from the first byte.
    Ideal,
    Tcp(Tcp),
}

impl Transport {
    /// The bytes that so much payload takes on a link.
    pub fn wire_size(&self, payload: Size) -> Size {
        match self {
            Self::Ideal => payload,
            Self::Tcp(_) => tcp::wire_size(payload),
        }
    }

    /// The round trips from a first request to its answer.
    pub fn first_round_trips(&self) -> u32 {
        match self {
            Self::Ideal => 1,
            Self::Tcp(tcp) => 1 + tcp.settings.setup_round_trips,
        }
    }

    /// A transfer's claim on a link that it shares.
    pub fn weight(&self, round_trip: impl FnOnce() -> Time) -> f64 {
        match self {
            Self::Ideal => 1.0,
            Self::Tcp(_) => tcp::weight(round_trip()),
        }
    }
}

/// A transfer's bytes, without and with the headers of its packets.
#[derive(Clone, Copy, Debug)]
pub struct TransferSize {
    pub payload: Size,
    pub wire: Size,
}

impl TransferSize {
    pub fn new(payload: Size, transport: &Transport) -> Self {
        Self { payload, wire: transport.wire_size(payload) }
    }

    /// The payload that is through a link which has `left` to carry.
    pub fn through(self, left: Size) -> Size {
        let (payload, wire) = (self.payload.bytes(), self.wire.bytes());
        let mut left = left.bytes().min(wire);
        if left > 0 && payload != wire {
            left = (u128::from(left) * u128::from(payload) / u128::from(wire)) as u64;
        }
        Size::from_bytes(payload - left)
    }
}
