//! A transfer, as a site's link sees it.

use super::feedback::Tolerance;
use super::frame::{FlowUpdate, Frame, Header, TransferId};
use super::sharing::FlowStatus;
use super::transport::TransferSize;
use crate::model::{NodeId, Rate, Time};

/// A frame on its way through the links of one or two sites.
#[derive(Debug)]
pub struct Transit<M, C> {
    pub from: NodeId,
    pub to: NodeId,
    pub header: Header,
    /// What it takes from the last of those links to `to`.
    pub last_leg: Time,
    /// With an opening, the receiver's downlink as it stated it.
    pub downlink: Rate,
    pub frame: Frame<M, C>,
}

/// The frames that a link passes on, each with the time before which it does not leave.
pub type Passed<M, C> = Vec<(Time, Box<Transit<M, C>>)>;

/// A transfer that crosses the link.
#[derive(Debug)]
pub struct Crossing {
    pub(super) to: NodeId,
    pub(super) header: Header,
    pub(super) last_leg: Time,
    pub(super) not_before: Time,
    pub(super) size: TransferSize,
    /// What the links before this one, a later site's link and the receiver have last offered it.
    pub(super) before: Rate,
    pub(super) beyond: Rate,
    pub(super) receiver: Rate,
    /// What this link has last offered in each direction.
    pub(super) told_back: Rate,
    pub(super) told_on: Rate,
    /// Whether the next link wants to know of every change. Otherwise `told_on` is only an upper bound.
    pub(super) is_followed: bool,
    pub(super) awaits_first_packet: bool,
    /// The sender's last byte has reached this link.
    pub(super) has_arrived: bool,
}

impl Crossing {
    pub(super) fn cap(&self) -> Rate {
        if self.has_arrived { self.beyond } else { self.before.min(self.beyond) }.min(self.receiver)
    }

    pub(super) fn send_on<M, C>(&self, id: TransferId, frame: Frame<M, C>, out: &mut Passed<M, C>) {
        let Self { to, header, last_leg, receiver: downlink, .. } = *self;
        out.push((
            self.not_before,
            Box::new(Transit { from: id.node, to, header, last_leg, downlink, frame }),
        ));
    }

    pub(super) fn update<M, C>(&self, id: TransferId, update: FlowUpdate, out: &mut Passed<M, C>) {
        self.send_on(id, Frame::Update { transfer: id.number, update }, out);
    }

    pub(super) fn tell_news<M, C>(
        &mut self,
        id: TransferId,
        status: FlowStatus,
        tolerance: Tolerance,
        out: &mut Passed<M, C>,
    ) {
        let back = status.offer.min(self.beyond);
        if !self.has_arrived && tolerance.is_news(self.told_back, back, self.before.min(self.receiver)) {
            self.told_back = back;
            let frame = Frame::Update { transfer: id.number, update: FlowUpdate::SiteRate(back) };
            let (header, downlink) = (self.header, self.receiver);
            let transit =
                Transit { from: self.to, to: id.node, header, last_leg: Time::ZERO, downlink, frame };
            out.push((Time::ZERO, Box::new(transit)));
        }
        let on = self.offer_on(status);
        if status.is_running
            && (self.is_followed || on > self.told_on)
            && tolerance.is_news(self.told_on, on, self.beyond.min(self.receiver))
        {
            self.tell_rate(id, status, out);
        }
    }

    pub(super) fn offer_on(&self, status: FlowStatus) -> Rate {
        if self.has_arrived { status.offer } else { status.offer.min(self.before) }
    }

    pub(super) fn tell_rate<M, C>(&mut self, id: TransferId, status: FlowStatus, out: &mut Passed<M, C>) {
        self.told_on = self.offer_on(status);
        self.update(id, FlowUpdate::SenderRate { rate: self.told_on, left: status.left }, out);
    }
}
