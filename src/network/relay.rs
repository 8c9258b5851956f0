//! One direction of a site's shared link: a stage of every transfer into the site, or out of it.

use super::crossing::{Crossing, Passed, Transit};
use super::feedback::{Reviews, Tolerance};
use super::frame::{Ending, FlowUpdate, Frame, Opening, TransferId};
use super::link::Link;
use super::paths::Paths;
use super::sharing::Reached;
use super::transport::TransferSize;
use crate::model::{Rate, Size, Time};

/// It carries every byte as any link does, and passes a transfer's last byte on when it has.
#[derive(Debug)]
pub struct Relay<M, C> {
    pub link: Link<Box<Transit<M, C>>, Crossing>,
    /// The rate that the scenario gives it, which senders go by until they hear of another.
    known_rate: Rate,
    reviews: Reviews,
    /// The bytes on the wire of messages, and of transfers that have ended.
    pub bytes: u64,
}

impl<M, C> Relay<M, C> {
    pub fn new(rate: Rate) -> Self {
        Self { link: Link::new(rate), known_rate: rate, reviews: Reviews::new(), bytes: 0 }
    }

    /// With `None` it has the scenario's rate again.
    pub fn set_rate(&mut self, now: Time, rate: Option<Rate>) {
        self.link.set_rate(now, rate.unwrap_or(self.known_rate));
    }

    /// All that it has carried, with transfers under way.
    pub fn bytes_carried(&self, now: Time) -> u64 {
        let flows = self.link.sharing.flows(now);
        let carried =
            flows.map(|(_, crossing, status)| crossing.size.wire.bytes().saturating_sub(status.left.bytes()));
        self.bytes + carried.sum::<u64>()
    }

    /// The payload of transfers that their senders are done with.
    pub fn arrived_bytes(&self) -> u64 {
        let arrived = self.link.sharing.flows(Time::ZERO).filter(|(_, crossing, _)| crossing.has_arrived);
        arrived.map(|(_, crossing, _)| crossing.size.payload.bytes()).sum()
    }

    /// Takes a frame of a transfer. `beyond` is the known rate of a later site's link, if there is one.
    pub fn on_frame(
        &mut self,
        now: Time,
        transit: Box<Transit<M, C>>,
        beyond: Option<Rate>,
        paths: &Paths,
        out: &mut Passed<M, C>,
    ) {
        let sender = if transit.frame.goes_back() { transit.to } else { transit.from };
        let id = |number| TransferId { node: sender, number };
        match transit.frame {
            Frame::Open(Opening { transfer, .. }) => {
                self.begin(now, id(transfer), transit, beyond, paths, out)
            }
            Frame::LastByte { transfer, .. } => self.on_last_byte(now, id(transfer), transit, out),
            Frame::Update { transfer, update } => self.on_update(now, id(transfer), update, transit, out),
            Frame::Message { .. } | Frame::Returned(_) => {
                unreachable!("messages take their turns on the link")
            }
        }
    }

    fn begin(
        &mut self,
        now: Time,
        id: TransferId,
        mut transit: Box<Transit<M, C>>,
        beyond: Option<Rate>,
        paths: &Paths,
        out: &mut Passed<M, C>,
    ) {
        let Transit { from, to, header, last_leg, downlink, frame: Frame::Open(opening) } = &mut *transit
        else {
            return;
        };
        let transport = &paths.settings.transport;
        let size = TransferSize::new(opening.size, transport);
        let crossing = Crossing {
            to: *to,
            header: *header,
            last_leg: *last_leg,
            not_before: now + self.link.wait(now, transport),
            size,
            before: opening.fastest,
            beyond: beyond.unwrap_or(Rate::UNLIMITED),
            receiver: *downlink,
            told_back: self.known_rate.min(beyond.unwrap_or(Rate::UNLIMITED)),
            told_on: self.link.rate(),
            is_followed: beyond.is_some() || paths.settings.reports_progress,
            awaits_first_packet: false,
            has_arrived: false,
        };
        let cap = crossing.cap();
        self.link.sharing.insert(id, crossing, transport.weight(|| paths.round_trip(*from, *to)));
        self.link.sharing.run(now, id, size.wire, cap);
        // A sender that is slow itself says when its first packet has left.
        let first_packet = if opening.with_first_packet {
            self.link.time_first_packet(now, id, size.wire)
        } else {
            Some(now)
        };

        let Some((crossing, status)) = self.link.sharing.entry(now, id) else { return };
        crossing.not_before += first_packet.unwrap_or(now) - now;
        crossing.awaits_first_packet = first_packet.is_none();
        if crossing.is_followed {
            crossing.told_on = crossing.offer_on(status);
        }
        opening.with_first_packet &= first_packet.is_some();
        opening.fastest = crossing.told_on;
        out.push((crossing.not_before, transit));
        self.tell_news_of(now, id, out);
    }

    fn on_last_byte(
        &mut self,
        now: Time,
        id: TransferId,
        mut transit: Box<Transit<M, C>>,
        out: &mut Passed<M, C>,
    ) {
        let Frame::LastByte { passed, ending, .. } = &mut transit.frame else { return };
        if let Some((crossing, status)) = self.link.sharing.entry(now, id)
            && status.is_running
            && *ending == Ending::Whole
        {
            crossing.has_arrived = true;
            let cap = crossing.cap();
            return self.link.sharing.set_cap(now, id, cap);
        }
        let Some((crossing, through)) = self.end(now, id) else { return out.push((now, transit)) };
        *passed = through.min(*passed);
        out.push((crossing.not_before, transit));
    }

    fn on_update(
        &mut self,
        now: Time,
        id: TransferId,
        update: FlowUpdate,
        transit: Box<Transit<M, C>>,
        out: &mut Passed<M, C>,
    ) {
        let Some((crossing, status)) = self.link.sharing.entry(now, id) else { return };
        let mut left = Size::default();
        match update {
            FlowUpdate::FirstPacket | FlowUpdate::Slow(_) => return out.push((crossing.not_before, transit)),
            FlowUpdate::Reset if crossing.has_arrived => {
                return self.pass_last_byte(now, id, Ending::Silent, out);
            }
            FlowUpdate::Reset => return out.push((now, transit)),
            FlowUpdate::SenderRate { rate, left: before } => {
                crossing.before = rate;
                if !crossing.awaits_first_packet {
                    left = before;
                }
            }
            FlowUpdate::SiteRate(rate) => crossing.beyond = rate,
            FlowUpdate::ReceiverRate { rate, is_crowded } => {
                crossing.receiver = rate;
                if is_crowded && !std::mem::replace(&mut crossing.is_followed, true) {
                    crossing.tell_rate(id, status, out);
                }
                out.push((now, transit));
            }
        }
        let cap = crossing.cap();
        self.link.follow(now, id, cap, left);
        self.tell_news_of(now, id, out);
    }

    fn tell_news_of(&mut self, now: Time, id: TransferId, out: &mut Passed<M, C>) {
        let tolerance = Tolerance::at_once(self.link.sharing.count());
        if let Some((crossing, status)) = self.link.sharing.entry(now, id) {
            crossing.tell_news(id, status, tolerance, out);
        }
    }

    /// Takes a transfer out, and says how much of its payload is through.
    fn end(&mut self, now: Time, id: TransferId) -> Option<(Crossing, Size)> {
        let (crossing, left) = self.link.sharing.remove(now, id)?;
        self.bytes += crossing.size.wire.bytes().saturating_sub(left.bytes());
        let through = crossing.size.through(left);
        Some((crossing, through))
    }

    fn pass_last_byte(&mut self, now: Time, id: TransferId, ending: Ending, out: &mut Passed<M, C>) {
        if let Some((crossing, passed)) = self.end(now, id) {
            let carried = crossing.size.payload;
            crossing.send_on(id, Frame::LastByte { transfer: id.number, carried, passed, ending }, out);
        }
    }

    /// Passes on what has been carried by `now`. This comes before any other change.
    pub fn catch_up(&mut self, now: Time, out: &mut Passed<M, C>) {
        while let Some((id, reached)) = self.link.sharing.pop_stop(now) {
            let Some(crossing) = self.link.sharing.get_mut(id) else { continue };
            if std::mem::take(&mut crossing.awaits_first_packet) {
                crossing.update(id, FlowUpdate::FirstPacket, out);
            }
            if reached == Reached::End && crossing.has_arrived {
                self.pass_last_byte(now, id, Ending::Whole, out);
            }
        }
    }

    /// Tells the other links of the shares that are news, if a review is due.
    pub fn review_rates(&mut self, now: Time, out: &mut Passed<M, C>) {
        if let Some(tolerance) = self.reviews.take_due(now, &self.link.sharing) {
            for (id, crossing, status) in self.link.sharing.flows_mut(now) {
                crossing.tell_news(id, status, tolerance, out);
            }
        }
    }

    pub fn next_alarm(&self) -> Time {
        self.link.sharing.next_stop().min(self.link.next_message()).min(self.reviews.next_alarm())
    }
}
