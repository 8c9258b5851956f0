//! A node's outgoing link: the first stage of every transfer.

use super::feedback::{Reviews, Tolerance};
use super::frame::{FlowUpdate, Opening, PACKET, TransferId};
use super::link::Link;
use super::pace::is_slow;
use super::paths::Paths;
use super::sharing::Reached;
use super::tcp::Connections;
use super::transport::Transport;
use super::upload::{Order, Slowness, Upload, UploadPath, UploadStage};
use crate::model::{NodeId, Rate, Size, Time};

/// What has left an uplink.
pub enum Departure {
    FirstPacket,
    LastByte,
}

/// It carries transfers labelled `C`, and control messages `M`.
#[derive(Debug)]
pub struct Uplink<M, C> {
    pub link: Link<M, Upload<C>>,
    pub connections: Connections,
    transfers: u32,
    /// Whether the next link of some transfer may need news of its rate.
    is_followed: bool,
    reviews: Reviews,
    /// The highest [`Upload::silent_above`]. It spares a server that is far from full its reviews.
    silent_above: Rate,
    /// Whether some receiver has last heard that its transfer is slow.
    has_reported: bool,
    /// The highest bitrate since the link was last idle.
    bitrate: Rate,
    next_slowness_review: Time,
}

impl<M, C: Copy> Uplink<M, C> {
    pub fn new(rate: Rate) -> Self {
        Self {
            link: Link::new(rate),
            connections: Connections::default(),
            transfers: 0,
            is_followed: false,
            reviews: Reviews::new(),
            silent_above: Rate::ZERO,
            has_reported: false,
            bitrate: Rate::ZERO,
            next_slowness_review: Time::NEVER,
        }
    }

    /// Each transfer under way, with the bytes that it has sent.
    pub fn uploads(&self, now: Time) -> impl Iterator<Item = (TransferId, &Upload<C>, Size)> {
        self.link.sharing.flows(now).map(|(id, upload, status)| (id, upload, upload.sent(status.left)))
    }

    pub fn uploads_to(&self, node: NodeId) -> impl Iterator<Item = (TransferId, &Upload<C>)> {
        self.link.sharing.with_node(node)
    }

    pub fn set_rate(&mut self, now: Time, rate: Rate) {
        self.link.set_rate(now, rate);
        self.is_followed = true;
    }

    /// Takes on a transfer, and says when its connection is ready for [`Self::start`].
    #[inline]
    pub fn add(
        &mut self,
        now: Time,
        me: NodeId,
        order: Order<C>,
        path: UploadPath,
        is_held: bool,
        paths: &Paths,
    ) -> (TransferId, Time) {
        let to = order.to;
        let transport = &paths.settings.transport;
        let (mut ready, mut weight) = (now, 1.0);
        if let Transport::Tcp(tcp) = transport {
            let round_trip = path.round_trip;
            ready = self.connections.take(now, to, round_trip, paths.loss(me, to.node), &tcp.settings);
            weight = transport.weight(|| round_trip);
        }
        self.transfers = self.transfers.wrapping_add(1);
        let id = TransferId { node: to.node, number: self.transfers };
        let wire = transport.wire_size(order.size);
        let upload = Upload::new(order, wire, path, is_held, paths.settings.reports_progress);
        self.link.sharing.insert(id, upload, weight);
        (id, ready)
    }

    /// Begins to send a transfer, unless it has been stopped.
    #[inline]
    pub fn start(
        &mut self,
        now: Time,
        id: TransferId,
        transport: &Transport,
    ) -> Option<(&Upload<C>, Opening<C>)> {
        let was_idle = self.link.sharing.is_idle();
        let upload = self.link.sharing.get_mut(id)?;
        let Order { to, size, bitrate, label, .. } = upload.order;
        if was_idle || bitrate > self.bitrate {
            self.bitrate = bitrate;
        }
        let mut window = 0;
        if let Transport::Tcp(_) = transport {
            let under_loss;
            (window, under_loss) = self.connections.limits(to, size);
            upload.path = upload.path.min(under_loss);
        }
        let (wire, cap) = (upload.wire, upload.cap());
        let is_followed = upload.is_followed;
        self.is_followed |= is_followed;

        let wait = self.link.wait(now, transport);
        self.link.sharing.run(now, id, wire, cap);
        let first_packet = self.link.time_first_packet(now, id, wire);
        let offer = if is_followed { self.link.sharing.status(now, id)?.offer } else { self.link.rate() };

        let upload = self.link.sharing.get_mut(id)?;
        upload.stage = UploadStage::Sending;
        upload.began = now;
        upload.not_before = first_packet.unwrap_or(now) + wait;
        upload.told = upload.path.min(offer);
        self.silent_above = self.silent_above.max(upload.silent_above());
        let with_first_packet = first_packet.is_some();
        let first_packet_micros = first_packet.map_or(0, |time| ((time - now).as_nanos() / 1_000) as u16);
        let opening = Opening {
            transfer: id.number,
            size,
            fastest: upload.told,
            with_first_packet,
            first_packet_micros,
            window,
            label,
        };
        Some((upload, opening))
    }

    #[inline]
    pub fn pop_departure(
        &mut self,
        now: Time,
        transport: &Transport,
    ) -> Option<(TransferId, Upload<C>, Departure)> {
        loop {
            let (id, reached) = self.link.sharing.pop_stop(now)?;
            self.link.sharing.prefetch_stops(|next, depth| self.connections.prefetch_to(next.node, depth));
            let rate = self.link.rate();
            let upload = self.link.sharing.get_mut(id)?;
            if reached == Reached::Mark {
                return Some((id, *upload, Departure::FirstPacket));
            }
            if upload.stage == UploadStage::Sending && matches!(transport, Transport::Tcp(_)) {
                let Order { to, size, downlink, .. } = upload.order;
                let fastest = rate.min(downlink).min(upload.sites);
                let leaves = self.connections.give_back(now, to, size, now - upload.began, fastest);
                // However long its first packet has waited in the buffer, the others come after that.
                let rest =
                    rate.time_for(Size::from_bytes(upload.wire.bytes().saturating_sub(PACKET.bytes())));
                let has_waited = upload.not_before + rest > leaves && upload.not_before > now;
                upload.not_before = if has_waited { upload.not_before + rest } else { leaves };
            }
            upload.stage = UploadStage::Sent;
            if !upload.is_held {
                return Some((id, self.link.sharing.remove(now, id)?.0, Departure::LastByte));
            }
        }
    }

    /// Lets a transfer's last byte go.
    pub fn release(&mut self, now: Time, id: TransferId) {
        let Some(upload) = self.link.sharing.get_mut(id).filter(|upload| upload.is_held) else { return };
        upload.is_held = false;
        if upload.stage == UploadStage::Sent {
            let cap = upload.cap();
            self.link.sharing.run(now, id, Size::default(), cap);
        }
    }

    /// Stops a transfer, and says how much of it was sent.
    pub fn stop(&mut self, now: Time, id: TransferId) -> Option<(Upload<C>, Size)> {
        let (upload, left) = self.link.sharing.remove(now, id)?;
        let sent = upload.sent(left);
        if upload.stage != UploadStage::Sent {
            let fastest = self.link.rate().min(upload.order.downlink);
            self.connections.give_back(now, upload.order.to, sent, now - upload.began, fastest);
        }
        Some((upload, sent))
    }

    pub fn drop_connections(&mut self) {
        self.connections = Connections::default();
    }

    /// Takes what a later link offers a transfer, and returns any news for it in turn.
    pub fn on_offer(
        &mut self,
        now: Time,
        id: TransferId,
        offer: FlowUpdate,
    ) -> Option<(Upload<C>, FlowUpdate)> {
        let mut tolerance = Some(Tolerance::at_once(self.link.sharing.count()));
        let upload = self.link.sharing.get_mut(id)?;
        match offer {
            FlowUpdate::SiteRate(rate) => upload.sites = rate,
            FlowUpdate::ReceiverRate { rate, is_crowded } => {
                upload.order.downlink = rate;
                if is_crowded && !std::mem::replace(&mut upload.is_followed, true) {
                    self.is_followed = true;
                    tolerance = None;
                }
            }
            _ => return None,
        }
        let cap = upload.cap();
        self.link.sharing.set_cap(now, id, cap);
        let (upload, status) = self.link.sharing.entry(now, id)?;
        let news = upload.rate_news(status, tolerance);
        self.silent_above = self.silent_above.max(upload.silent_above());
        Some((*upload, news?))
    }

    /// Whether [`Self::review_rates`] may find any.
    #[inline]
    pub fn may_have_news(&self, now: Time) -> bool {
        self.is_followed && self.reviews.may_be_due(now, &self.link.sharing)
    }

    /// The transfers whose rate is news, if a review is due.
    pub fn review_rates(&mut self, now: Time) -> Vec<(TransferId, Upload<C>, FlowUpdate)> {
        let mut found = Vec::new();
        let Some(tolerance) = self.reviews.take_due(now, &self.link.sharing) else { return found };
        if self.link.sharing.least_offer() > self.silent_above {
            return found;
        }
        // A rough review leaves small changes for a later one.
        self.is_followed = self.reviews.next_alarm() < Time::NEVER;
        self.silent_above = Rate::ZERO;
        for (id, upload, status) in self.link.sharing.flows_mut(now) {
            self.is_followed |= upload.is_followed;
            found.extend(upload.rate_news(status, Some(tolerance)).map(|news| (id, *upload, news)));
            self.silent_above = self.silent_above.max(upload.silent_above());
        }
        found
    }

    /// When something next leaves, or a review is due: one of slowness once the link has been slow for
    /// `patience`.
    #[inline]
    pub fn next_alarm(&mut self, now: Time, patience: Time) -> Time {
        let sharing = &self.link.sharing;
        let is_starved = || sharing.paused_until() > now + patience;
        if !sharing.is_idle() && (is_slow(sharing.slowest(), self.bitrate) || is_starved()) {
            self.next_slowness_review = self.next_slowness_review.min(now + patience);
        } else {
            self.next_slowness_review = if self.has_reported { now } else { Time::NEVER };
        }
        let reviews = self.next_slowness_review.min(self.reviews.next_alarm());
        sharing.next_stop().min(self.link.next_message()).min(reviews)
    }

    #[inline]
    pub fn is_slowness_review_due(&self, now: Time) -> bool {
        self.next_slowness_review <= now
    }

    /// The transfers whose slowness is news.
    pub fn review_slowness(&mut self, now: Time, patience: Time) -> Vec<(TransferId, Upload<C>, Slowness)> {
        let mut found = Vec::new();
        self.next_slowness_review = Time::NEVER;
        self.has_reported = false;
        let is_starved = self.link.sharing.paused_until() > now + patience;
        for (id, upload, status) in self.link.sharing.flows_mut(now).filter(|(.., status)| status.is_running)
        {
            if upload.becomes_throttled() {
                found.push((id, *upload, Slowness::Receiver));
            }
            let rate = if is_starved { Rate::ZERO } else { status.rate };
            found.extend(upload.slowness_news(rate, status.left).map(|news| (id, *upload, news)));
            self.has_reported |= upload.reported.is_some();
        }
        found
    }
}
