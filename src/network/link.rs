//! One direction of a link: transfers share it, and control messages take turns ahead of them.

use super::control_queue::{Admission, ControlQueue, SOON};
use super::frame::{PACKET, TransferId};
use super::sharing::Sharing;
use super::transport::Transport;
use crate::model::{Rate, Size, Time};

/// It carries messages `M`, and keeps a `T` for each transfer.
#[derive(Debug)]
pub struct Link<M, T> {
    pub(super) sharing: Sharing<T>,
    control: ControlQueue<M>,
    /// When the latest packet that waited behind the transfers' own is through. None overtakes it,
    /// unless the link has become faster.
    waited_until: Time,
}

impl<M, T> Link<M, T> {
    pub fn new(rate: Rate) -> Self {
        Self { sharing: Sharing::new(rate), control: ControlQueue::new(), waited_until: Time::ZERO }
    }

    pub fn rate(&self) -> Rate {
        self.sharing.rate()
    }

    /// Has the processor load what it points to, so many pointers deep.
    #[inline(always)]
    pub fn prefetch(&self, depth: usize) {
        self.sharing.prefetch(depth);
    }

    /// Whether the transfers take all of it.
    pub fn is_full(&self) -> bool {
        self.sharing.full_since().is_some()
    }

    /// Whether it ever carried more than its rate.
    pub fn overdrawn(&self) -> bool {
        self.sharing.overdrawn()
    }

    pub(super) fn set_rate(&mut self, now: Time, rate: Rate) {
        if rate > self.rate() {
            self.waited_until = now;
        }
        self.control.settle(now, self.rate());
        self.sharing.set_rate(now, rate, self.control.empty_at(rate));
    }

    /// Takes a control message whose bits became ready over the last `spread`.
    #[inline]
    pub fn queue(&mut self, now: Time, spread: Time, size: Size, limit: Size) -> Admission {
        let admission = self.control.admit(now, spread, size, self.rate(), limit);
        if !matches!(admission, Admission::Refused) {
            self.sharing.pause(now, self.rate().time_for(size));
        }
        admission
    }

    /// Takes the message that [`Self::queue`] has said is held.
    pub fn hold(&mut self, size: Size, message: M) {
        self.control.hold(size, message);
    }

    /// When [`Self::pop_message`] next has something.
    #[inline]
    pub fn next_message(&self) -> Time {
        self.control.next_due(self.rate())
    }

    #[inline]
    pub fn pop_message(&mut self, now: Time) -> Option<M> {
        self.control.pop_due(now, self.sharing.rate())
    }

    pub fn held_messages(&self) -> impl Iterator<Item = &M> {
        self.control.held()
    }

    pub fn clear_messages(&mut self, now: Time) -> Vec<M> {
        let messages = self.control.clear();
        self.set_rate(now, self.rate());
        self.waited_until = now;
        messages
    }

    /// How long a packet that comes now waits behind those of the transfers that fill the link.
    #[inline]
    pub fn wait(&mut self, now: Time, transport: &Transport) -> Time {
        let Transport::Tcp(tcp) = transport else { return Time::ZERO };
        if let Some(since) = self.sharing.full_since().filter(|_| self.rate() > Rate::ZERO) {
            // Slow start fills a buffer as fast as the link empties it, and only with what is left to send.
            let (left, weight) = self.sharing.backlog(now);
            let wait =
                tcp.standing_queue(self.rate(), weight).min(now - since).min(self.rate().time_for(left));
            self.waited_until = self.waited_until.max(now + wait);
        }
        self.waited_until - now
    }

    /// When the first packet of a flow that has just begun to run is through, if that is [`SOON`].
    /// Otherwise the flow will reach a mark then.
    pub(super) fn time_first_packet(&mut self, now: Time, id: TransferId, size: Size) -> Option<Time> {
        let rate = self.sharing.status(now, id)?.rate;
        let through = self.sharing.paused_until().max(now) + rate.time_for(size.min(PACKET));
        if through > now + SOON {
            self.sharing.mark(now, id, PACKET);
            return None;
        }
        Some(through)
    }

    /// Caps a flow, and sets it back if it has run ahead of the link before this one, which has `left`.
    pub(super) fn follow(&mut self, now: Time, id: TransferId, cap: Rate, left: Size) {
        if self.sharing.status(now, id).is_some_and(|own| own.left.bytes() + PACKET.bytes() < left.bytes()) {
            self.sharing.run(now, id, left, cap);
        } else {
            self.sharing.set_cap(now, id, cap);
        }
    }
}
