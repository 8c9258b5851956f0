//! Lets senders follow a downlink whose rises are known beforehand, as those of a log are.
//!
//! News of a rise takes one latency to the sender, and its faster bytes take another to come back. Under
//! `ideal` a transfer should lose nothing to that, so each sender is told a round trip early. That is
//! done only where viewers time their downloads.

use super::delivery::ProtocolTypes;
use super::net::HostNet;
use crate::model::{Address, NodeId, Rate, Time};
use crate::network::{FlowUpdate, Transport};

impl<P: ProtocolTypes> HostNet<'_, '_, P> {
    pub(super) fn foresees_rises(&self) -> bool {
        self.paths.settings.reports_progress && matches!(self.paths.settings.transport, Transport::Ideal)
    }

    /// Changes the downlink, for the transfers under way too. Its `next` rate and the time of that may be known.
    pub fn set_downlink(&mut self, rate: Rate, next: Option<(Time, Rate)>) {
        let rise = next.filter(|&(_, next)| self.foresees_rises() && next > rate);
        if rate == self.interface.downlink.link.rate()
            && rise == self.interface.downlink_rise.as_deref().copied()
        {
            return;
        }
        self.interface.downlink.set_rate(self.cx.now(), rate);
        self.interface.downlink_varies = true;
        self.interface.downlink_rise = rise.map(Box::new);
        for (sender, id) in self.interface.downlink.under_way() {
            self.state_downlink(sender, id.number);
        }
    }

    /// The downlink to state in a request. It holds until the sender has heard [`Self::state_downlink`].
    pub fn downlink_for(&self, sender: NodeId) -> Rate {
        match self.interface.downlink_rise.as_deref() {
            Some(&(time, rate)) if time <= self.now() + self.round_trip(sender) * 2 => rate,
            _ => self.interface.downlink.link.rate(),
        }
    }

    /// Tells the sender of a transfer the downlink's rate, and in due course its next rise.
    pub(super) fn state_downlink(&mut self, sender: Address, transfer: u32) {
        let offer = |rate| FlowUpdate::ReceiverRate { rate, is_crowded: false };
        let rise = self.interface.downlink_rise.as_deref();
        let rise = rise.map(|&(time, rate)| (time - self.now() - self.round_trip(sender.node), rate));
        if rise.is_none_or(|(wait, _)| wait > Time::ZERO) {
            self.update_sender(sender, transfer, Time::ZERO, offer(self.interface.downlink.link.rate()));
        }
        if let Some((wait, rate)) = rise {
            self.update_sender(sender, transfer, wait, offer(rate));
        }
    }
}
