//! A node's outgoing link.

use super::sharing::Sharing;
use super::{ControlQueue, Paths};
use crate::model::{Address, NodeId, Rate, Size, Time};

/// A transfer that is being sent.
#[derive(Clone, Copy, Debug)]
pub struct Upload<C> {
    pub to: Address,
    pub transfer: u32,
    /// Its first and last byte take equally long, so that they stay in order.
    pub delay: Time,
    pub cargo: C,
}

#[derive(Debug)]
pub struct Uplink<C> {
    pub sharing: Sharing<Upload<C>>,
    control: ControlQueue,
    transfers: u32,
}

impl<C: Copy> Uplink<C> {
    pub fn new(rate: Rate) -> Self {
        Self { sharing: Sharing::new(rate), control: ControlQueue::default(), transfers: 0 }
    }

    /// Queues a control message. Returns when its last bit leaves and how long its bits take,
    /// unless the queue is full.
    pub fn queue(&mut self, now: Time, size: Size, limit: Size) -> Option<(Time, Time)> {
        let (done, length) = self.control.admit(now, Time::ZERO, size, self.sharing.rate(), limit)?;
        self.sharing.pause(now, length);
        Some((done, length))
    }

    /// Starts a transfer. Returns it with the most that this link and the path can give it.
    pub fn start(
        &mut self,
        now: Time,
        from: NodeId,
        order: Order<C>,
        delay: Time,
        paths: &Paths,
    ) -> (Upload<C>, Rate) {
        let Order { to, size, downlink, cargo } = order;
        let path = paths.cap(from, to.node);
        // A downlink that is out for a moment must not hold the transfer at zero for good.
        let cap = if downlink > Rate::ZERO { path.min(downlink) } else { path };
        self.transfers = self.transfers.wrapping_add(1);
        let upload = Upload { to, transfer: self.transfers, delay, cargo };
        self.sharing.add(now, size, cap, upload);
        let own = self.sharing.rate();
        (upload, if own > Rate::ZERO { path.min(own) } else { path })
    }
}

/// A transfer to start.
#[derive(Clone, Copy, Debug)]
pub struct Order<C> {
    pub to: Address,
    pub size: Size,
    /// The receiver's downlink, as it stated it.
    pub downlink: Rate,
    pub cargo: C,
}
