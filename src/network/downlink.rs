//! A node's incoming link: the last stage of every transfer.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::feedback::{Reviews, Tolerance};
use super::frame::{FlowUpdate, Opening, PACKET, TransferId};
use super::link::Link;
use super::sharing::FlowStatus;
use super::tcp;
use super::transport::{TransferSize, Transport};
use crate::model::{Address, NodeId, Rate, Size, Time};

/// Two links that carry a transfer at one rate round its end differently by up to so much.
const ROUNDING: Time = Time::from_nanos(2);

/// A transfer that is being received.
#[derive(Clone, Copy, Debug)]
pub struct Download<C> {
    pub from: Address,
    pub size: TransferSize,
    pub label: C,
    /// When its first packet is through this link's buffer.
    began: Time,
    /// What the links before this one have last offered it, and what this one has.
    fastest: Rate,
    told: Rate,
    /// As [`Opening::window`].
    window: u16,
    /// Whether its sender has been asked for every change of its rate.
    is_followed: bool,
    /// The sender's last byte has reached this link.
    has_arrived: bool,
}

impl<C> Download<C> {
    /// The payload that has come, if the link has `left` to carry. The last byte is not among it.
    pub fn received(&self, now: Time, left: Size, round_trip: impl FnOnce() -> Time) -> Size {
        let mut received = self.size.through(left);
        if self.window > 0 {
            received = received.min(tcp::slow_start_bound(self.window, now - self.began, round_trip()));
        }
        received.min(Size::from_bytes(self.size.payload.bytes().saturating_sub(1)))
    }

    fn rate_news(
        &mut self,
        status: FlowStatus,
        is_crowded: bool,
        tolerance: Tolerance,
    ) -> Option<FlowUpdate> {
        let begins_to_follow = is_crowded && !self.is_followed;
        if self.has_arrived || !(begins_to_follow || tolerance.is_news(self.told, status.offer, self.fastest))
        {
            return None;
        }
        self.is_followed |= is_crowded;
        self.told = status.offer;
        Some(FlowUpdate::ReceiverRate { rate: status.offer, is_crowded })
    }
}

/// A transfer is complete once both its sender and this link are done with it. A link that is not
/// crowded is mostly done first, so it is brought up to date only when something happens, and needs no timer.
#[derive(Debug)]
pub struct Downlink<M, C> {
    pub link: Link<M, Download<C>>,
    /// How many transfers have arrived, and are still being carried.
    waiting: u32,
    /// The transfers that are complete, each with the time from which it is.
    complete: BinaryHeap<Reverse<(Time, TransferId)>>,
    /// Whether some sender is held to less than the link's rate.
    is_limiting: bool,
    reviews: Reviews,
}

impl<M, C: Copy> Downlink<M, C> {
    pub fn new(rate: Rate) -> Self {
        let (link, reviews) = (Link::new(rate), Reviews::new());
        Self { link, waiting: 0, complete: BinaryHeap::new(), is_limiting: false, reviews }
    }

    pub fn downloads(&self) -> impl Iterator<Item = (TransferId, &Download<C>)> {
        self.link.sharing.flows(Time::ZERO).map(|(id, download, _)| (id, download))
    }

    /// The senders that are still at work, each with its transfer.
    pub fn under_way(&self) -> Vec<(Address, TransferId)> {
        let under_way = self.downloads().filter(|(_, download)| !download.has_arrived);
        under_way.map(|(id, download)| (download.from, id)).collect()
    }

    /// The bytes of transfers that wait only for this link.
    pub fn arrived_bytes(&self) -> u64 {
        let arrived = self.downloads().filter(|(_, download)| download.has_arrived);
        arrived.map(|(_, download)| download.size.payload.bytes()).sum()
    }

    pub fn label(&self, id: TransferId) -> Option<C> {
        self.link.sharing.get(id).map(|download| download.label)
    }

    /// The first transfer from a node that `matches`, and what this link has left to carry of it.
    pub fn find(
        &self,
        now: Time,
        from: NodeId,
        matches: impl Fn(&C) -> bool,
    ) -> Option<(&Download<C>, Size)> {
        let (id, download) =
            self.link.sharing.with_node(from).find(|(_, download)| matches(&download.label))?;
        Some((download, self.link.sharing.status(now, id)?.left))
    }

    /// The senders of [`Self::under_way`] must be told of the new rate.
    pub fn set_rate(&mut self, now: Time, rate: Rate) {
        self.catch_up(now);
        self.link.set_rate(now, rate);
        for (_, download, _) in self.link.sharing.flows_mut(now) {
            download.told = rate;
        }
    }

    /// Begins to carry a transfer, no faster than its sender can. If the link's rate `is_stated_early`, the
    /// sender may have been faster than it, and so only part of the first packet is through.
    #[inline]
    pub fn begin(
        &mut self,
        now: Time,
        from: Address,
        opening: Opening<C>,
        weight: f64,
        is_stated_early: bool,
        transport: &Transport,
    ) {
        let Opening { transfer, size, fastest, with_first_packet, first_packet_micros, window, label } =
            opening;
        self.catch_up(now);
        let size = TransferSize::new(size, transport);
        let began = now + self.link.wait(now, transport);
        let told = self.link.rate();
        let download = Download {
            from,
            size,
            label,
            began,
            fastest,
            told,
            window,
            is_followed: false,
            has_arrived: false,
        };
        let id = TransferId { node: from.node, number: transfer };
        let mut come = if with_first_packet { PACKET.bytes() } else { 0 };
        if is_stated_early {
            come = come.min((told.bits_per_sec() * f64::from(first_packet_micros) / 8e6).round() as u64);
        }
        self.link.sharing.insert(id, download, weight);
        self.link.sharing.run(now, id, Size::from_bytes(size.wire.bytes().saturating_sub(come)), fastest);
    }

    /// Takes what the links before this one offer a transfer, and have `left` to carry of it.
    pub fn on_offer(&mut self, now: Time, id: TransferId, fastest: Rate, left: Size) {
        self.catch_up(now);
        if let Some(download) = self.link.sharing.get_mut(id) {
            download.fastest = fastest;
            self.link.follow(now, id, fastest, left);
        }
    }

    /// Notes a transfer's last byte, and says whether it had been opened. One that is complete is taken out.
    #[inline]
    pub fn arrive(&mut self, now: Time, id: TransferId) -> Option<Option<Download<C>>> {
        self.catch_up(now + ROUNDING);
        let (download, status) = self.link.sharing.entry(now, id)?;
        download.has_arrived = true;
        if status.is_running {
            self.waiting += 1;
            self.link.sharing.set_cap(now, id, Rate::UNLIMITED);
        } else if download.began > now {
            self.complete.push(Reverse((download.began, id)));
        } else {
            return Some(self.link.sharing.remove(now, id).map(|(download, _)| download));
        }
        Some(None)
    }

    /// Gives up a transfer that broke off, and says what this link had left to carry of it.
    pub fn abandon(&mut self, now: Time, id: TransferId) -> Option<(Download<C>, Size)> {
        self.catch_up(now);
        self.link.sharing.remove(now, id)
    }

    /// Gives up every transfer.
    pub fn clear(&mut self, now: Time) {
        self.catch_up(now);
        for id in self.downloads().map(|(id, _)| id).collect::<Vec<_>>() {
            self.link.sharing.remove(now, id);
        }
        self.waiting = 0;
        self.complete.clear();
    }

    #[inline]
    pub fn pop_complete(&mut self, now: Time) -> Option<Download<C>> {
        self.catch_up(now);
        self.complete.peek().filter(|Reverse((time, _))| *time <= now)?;
        let Reverse((_, id)) = self.complete.pop()?;
        self.link.sharing.remove(now, id).map(|(download, _)| download)
    }

    /// Whether [`Self::review_rates`] may find any news. If not, no review is pending either.
    #[inline]
    pub fn keeps_reviewing(&mut self) -> bool {
        let is_shared = self.link.sharing.count() > 1 && self.link.rate() < Rate::UNLIMITED;
        if !self.is_limiting && !is_shared {
            self.reviews.cancel();
        }
        self.is_limiting || is_shared
    }

    /// The senders whose shares are news, if a review is due.
    pub fn review_rates(&mut self, now: Time) -> Vec<(Address, TransferId, FlowUpdate)> {
        let mut found = Vec::new();
        self.catch_up(now);
        let Some(tolerance) = self.reviews.take_due(now, &self.link.sharing) else { return found };
        let rate = self.link.rate();
        let wanted: f64 = self.downloads().map(|(_, download)| download.fastest.bits_per_sec()).sum();
        let is_crowded = self.link.sharing.count() > 1 && wanted > rate.bits_per_sec();
        self.is_limiting = false;
        for (id, download, status) in self.link.sharing.flows_mut(now) {
            found.extend(
                download.rate_news(status, is_crowded, tolerance).map(|news| (download.from, id, news)),
            );
            self.is_limiting |= !download.has_arrived && download.told < rate;
        }
        found
    }

    /// When a transfer or a message may next be through, or a review is due.
    #[inline]
    pub fn next_alarm(&self) -> Time {
        let stop =
            if self.waiting > 0 || self.is_limiting { self.link.sharing.next_stop() } else { Time::NEVER };
        let complete = self.complete.peek().map_or(Time::NEVER, |&Reverse((time, _))| time);
        stop.min(complete).min(self.link.next_message()).min(self.reviews.next_alarm())
    }

    #[inline]
    fn catch_up(&mut self, now: Time) {
        while let Some((id, _)) = self.link.sharing.pop_stop(now) {
            if let Some(download) = self.link.sharing.get(id).filter(|download| download.has_arrived) {
                self.waiting -= 1;
                self.complete.push(Reverse((download.began, id)));
            }
        }
    }
}
