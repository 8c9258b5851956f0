//! The connections over which one node sends.

use std::hash::{Hash, Hasher};

use super::window::CongestionWindow;
use super::{TcpSettings, packets, wire_size};
use crate::model::{Address, NodeId, Rate, Size, SmallMap, Time};

#[derive(Debug)]
struct Connection {
    window: CongestionWindow,
    /// When it is set up.
    ready: Time,
    /// When the last byte of its latest transfer left.
    used: Time,
    transfers: u32,
}

impl Connection {
    fn is_open(&self, now: Time, settings: &TcpSettings) -> bool {
        self.transfers > 0 || now - self.used <= settings.keep_alive
    }
}

/// One for each receiver. Transfers that run at once each have a window of the connection's size.
#[derive(Debug, Default)]
pub struct Connections(SmallMap<Receiver, Connection>);

/// It is hashed by its node alone, so that its connection can be prefetched before all of it is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Receiver(Address);

impl Hash for Receiver {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.node.hash(state);
    }
}

impl Connections {
    #[inline]
    pub fn prefetch(&self) {
        self.0.prefetch();
    }

    /// As [`SmallMap::prefetch_key`].
    #[inline]
    pub fn prefetch_to(&self, node: NodeId, depth: usize) {
        self.0.prefetch_key(Receiver(Address::well_known(node)), depth);
    }

    /// Takes a connection into use, and says from when it can send.
    pub fn take(
        &mut self,
        now: Time,
        to: Address,
        round_trip: Time,
        loss: f64,
        settings: &TcpSettings,
    ) -> Time {
        let initial = settings.initial_window.get() as f64;
        if let Some(connection) =
            self.0.get_mut(Receiver(to)).filter(|connection| connection.is_open(now, settings))
        {
            if connection.transfers == 0 && settings.restart_after_idle {
                connection.window.restart(now - connection.used, initial);
            }
            connection.transfers += 1;
            return connection.ready;
        }
        let ready = now + round_trip * settings.setup_round_trips;
        let window = CongestionWindow::new(initial, round_trip, loss);
        let connection = Connection { window, ready, used: ready, transfers: 1 };
        if let Some(closed) = self.0.get_mut(Receiver(to)) {
            *closed = connection;
            return ready;
        }
        if self.0.is_full() {
            self.0.retain(|connection| connection.is_open(now, settings));
        }
        self.0.push(Receiver(to), connection);
        ready
    }

    /// The window with which a transfer begins, and the rate that loss holds it to on the fastest link.
    pub fn limits(&self, to: Address, size: Size) -> (u16, Rate) {
        let mut window = self.0.get(Receiver(to)).expect("it has been taken into use").window;
        let first = window.size().ceil() as u16;
        let packets = packets(size) as f64;
        if !window.meets_loss(packets) {
            return (first, Rate::UNLIMITED);
        }
        (first, Rate::from_bits_per_sec(wire_size(size).bits() / window.send(packets, 0.0)))
    }

    /// The links have carried so much in the time `took`, and could give one transfer at most `fastest`.
    /// Says when its last byte leaves, since the window has kept them idle at times.
    pub fn give_back(&mut self, now: Time, to: Address, sent: Size, took: Time, fastest: Rate) -> Time {
        let Some(connection) = self.0.get_mut(Receiver(to)) else { return now };
        connection.transfers -= 1;
        let packets = packets(sent) as f64;
        let mut leaves = now;
        if packets > 0.0 {
            // Under loss `took` has most of the idle time in it already.
            let is_lossy = connection.window.meets_loss(packets);
            let busy = if is_lossy { took.min(fastest.time_for(wire_size(sent))) } else { took };
            leaves +=
                Time::from_secs_f64(connection.window.send(packets, busy.as_secs_f64() / packets)) - took;
        }
        connection.used = connection.used.max(leaves);
        leaves
    }
}
