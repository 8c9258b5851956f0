//! TCP as a model of flows: no packet is an event.

mod connections;
mod settings;
mod window;

pub use connections::Connections;
pub use settings::TcpSettings;

use crate::model::{Rate, Size, Time};

/// A packet of 1,500 bytes, with IPv4 and TCP's time stamps.
const SEGMENT: u64 = 1_448;
const HEADERS: u64 = 52;

/// What Linux adds to the round trip for its retransmission time-out.
const LEAST_TIMEOUT: Time = Time::from_millis(200);

/// The mean fill of a buffer that TCP's window keeps overflowing, as measured.
const MEAN_FILL: f64 = 0.75;

#[derive(Clone, Debug)]
pub struct Tcp {
    pub settings: TcpSettings,
    /// What a link's buffer holds; without it, a round trip's worth of the link's rate.
    pub buffer: Option<Size>,
}

impl Tcp {
    /// How long the packets in the buffer of a full link take, given the mean weight of its transfers.
    pub(super) fn standing_queue(&self, rate: Rate, weight: f64) -> Time {
        let round_trip = || Time::from_secs_f64(1.0 / (weight * weight));
        self.buffer.map_or_else(round_trip, |buffer| rate.time_for(buffer)).scaled(MEAN_FILL)
    }
}

pub fn retransmission_timeout(round_trip: Time) -> Time {
    round_trip + LEAST_TIMEOUT
}

fn packets(payload: Size) -> u64 {
    payload.bytes().div_ceil(SEGMENT)
}

pub(super) fn wire_size(payload: Size) -> Size {
    Size::from_bytes(payload.bytes() + HEADERS * packets(payload))
}

/// `RTT^-0.5`, which is fitted: CUBIC is fairer than Reno's `1 / RTT`, but not fair.
pub(super) fn weight(round_trip: Time) -> f64 {
    1.0 / round_trip.as_secs_f64().sqrt()
}

/// The most that slow start has sent so long after its first packet, from a window of so many packets.
pub(super) fn slow_start_bound(window: u16, elapsed: Time, round_trip: Time) -> Size {
    let rounds = (elapsed.as_nanos() / round_trip.as_nanos() + 1).min(32);
    Size::from_bytes(u64::from(window) * ((1 << rounds) - 1) * SEGMENT)
}
