//! A holder's side of `first-offer`: it offers its uplink to one asker at a time, at random.

use crate::discovery::ViewId;
use crate::model::{Address, BlockId, Random, Time};
use crate::swarm::messages::Message;
use crate::swarm::peer::kit::Kit;
use crate::swarm::{Net, Signal};

type Viewer = (Address, ViewId);

#[derive(Default)]
pub struct Askers {
    /// Each with when it stops waiting.
    waiting: Vec<(Viewer, BlockId, Time)>,
    offered: Option<Viewer>,
    /// No other offer is made before then: askers are still gathering, or one may yet accept.
    quiet_until: Time,
}

impl Askers {
    pub fn on_want(&mut self, viewer: Viewer, block: BlockId, kit: &mut Kit, net: &mut Net<'_, '_>) {
        let (now, timeout) = (net.now(), kit.rules.fetch.timeout);
        if self.waiting.is_empty() && self.quiet_until <= now {
            // Asks that were sent together arrive spread out, and the first must have no better chance.
            self.quiet_until = now + timeout.scaled(0.05 + 0.05 * kit.random.unit());
            net.set_timer(self.quiet_until, Signal::Askers);
        }
        self.waiting.push((viewer, block, now + timeout));
    }

    /// A viewer has withdrawn, or has sent its request.
    pub fn on_answer(&mut self, viewer: Viewer) {
        self.waiting.retain(|(waiting, ..)| *waiting != viewer);
        if self.offered.take_if(|offered| *offered == viewer).is_some() {
            self.quiet_until = Time::ZERO;
        }
    }

    /// An asker at random and its block, if it is time for an offer.
    pub fn draw(&mut self, now: Time, random: &mut Random) -> Option<(usize, BlockId)> {
        if self.waiting.is_empty() || now < self.quiet_until {
            return None;
        }
        self.waiting.retain(|&(_, _, until)| now < until);
        let position = random.below(self.waiting.len());
        self.waiting.get(position).map(|&(_, block, _)| (position, block))
    }

    pub fn offer(&mut self, position: usize, net: &mut Net<'_, '_>) {
        let (viewer, block, until) = self.waiting.swap_remove(position);
        (self.offered, self.quiet_until) = (Some(viewer), until);
        net.send(viewer.0, Message::Willing(viewer.1, block.index));
    }
}
