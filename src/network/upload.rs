//! A transfer, as its sender sees it.

use super::feedback::Tolerance;
use super::frame::{FlowProgress, FlowUpdate};
use super::pace::{is_slow, is_useless};
use super::sharing::FlowStatus;
use super::transport::TransferSize;
use crate::model::{Address, Rate, Size, Time};

/// A transfer to start.
#[derive(Clone, Copy, Debug)]
pub struct Order<C> {
    pub to: Address,
    pub size: Size,
    /// The receiver's downlink, as it stated it.
    pub downlink: Rate,
    /// What [`is_slow`] and [`is_useless`] judge it by; zero if nobody cares.
    pub bitrate: Rate,
    pub label: C,
}

/// What lies between a sender and a receiver.
#[derive(Clone, Copy, Debug)]
pub struct UploadPath {
    /// One way, with the transfer's jitter.
    pub delay: Time,
    pub round_trip: Time,
    /// The most that the path itself gives.
    pub cap: Rate,
    /// The most that the sites' links on it give, if there are any.
    pub sites: Option<Rate>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum UploadStage {
    Connecting,
    Sending,
    /// All but its last byte, which is held.
    Sent,
}

/// What a review has found of a transfer.
pub enum Slowness {
    /// News for the receiver: the transfer is slow, or no longer is.
    Sender(Option<FlowProgress>),
    /// The receiver's link is useless.
    Receiver,
}

#[derive(Clone, Copy, Debug)]
pub struct Upload<C> {
    /// Its `downlink` is what the receiver has last offered.
    pub order: Order<C>,
    /// Its frames take equally long, and none leaves before the one before, so that they stay in order.
    pub delay: Time,
    pub not_before: Time,
    pub(super) wire: Size,
    pub(super) began: Time,
    /// The most that the path gives, and what the sites' links have last offered.
    pub(super) path: Rate,
    pub(super) sites: Rate,
    /// What the next link has last been offered.
    pub(super) told: Rate,
    /// The slow rate that the receiver has last been told of.
    pub(super) reported: Option<Rate>,
    pub(super) stage: UploadStage,
    pub(super) is_held: bool,
    /// Whether the next link wants to know of every change. Otherwise `told` is only an upper bound.
    pub(super) is_followed: bool,
    /// Whether the receiver's link has been found useless.
    throttled: bool,
}

impl<C> Upload<C> {
    pub(super) fn new(
        order: Order<C>,
        wire: Size,
        path: UploadPath,
        is_held: bool,
        is_followed: bool,
    ) -> Self {
        Self {
            order,
            delay: path.delay,
            not_before: Time::ZERO,
            wire,
            began: Time::ZERO,
            path: path.cap,
            sites: path.sites.unwrap_or(Rate::UNLIMITED),
            told: Rate::UNLIMITED,
            reported: None,
            stage: UploadStage::Connecting,
            is_held,
            is_followed: is_followed || path.sites.is_some(),
            throttled: false,
        }
    }

    pub(super) fn cap(&self) -> Rate {
        self.path.min(self.order.downlink).min(self.sites)
    }

    /// The payload that has been sent, if the link has `left` to carry.
    pub(super) fn sent(&self, left: Size) -> Size {
        let left = if self.stage == UploadStage::Connecting { self.wire } else { left };
        TransferSize { payload: self.order.size, wire: self.wire }.through(left)
    }

    /// What the next link should be told, if anything. With no tolerance it is told whatever it knew.
    pub(super) fn rate_news(
        &mut self,
        status: FlowStatus,
        tolerance: Option<Tolerance>,
    ) -> Option<FlowUpdate> {
        let rate = self.path.min(status.offer);
        let elsewhere = self.order.downlink.min(self.sites);
        let is_news = tolerance.is_none_or(|tolerance| {
            (self.is_followed || rate > self.told) && tolerance.is_news(self.told, rate, elsewhere)
        });
        if !status.is_running || !is_news {
            return None;
        }
        self.told = rate;
        Some(FlowUpdate::SenderRate { rate, left: status.left })
    }

    /// While this link offers more than that, there is no [news](Self::rate_news): it has never been what
    /// holds the transfer back, and is far from it.
    pub(super) fn silent_above(&self) -> Rate {
        let plenty = Rate::from_bits_per_sec(2.0 * self.order.downlink.min(self.sites).bits_per_sec() + 1.0);
        if self.told >= self.path.min(plenty) { plenty } else { Rate::UNLIMITED }
    }

    /// Whether the receiver's link is found useless for the first time.
    pub(super) fn becomes_throttled(&mut self) -> bool {
        is_useless(self.order.downlink, self.order.bitrate) && !std::mem::replace(&mut self.throttled, true)
    }

    /// What the receiver should be told of a transfer at this rate, if anything.
    pub(super) fn slowness_news(&mut self, rate: Rate, left: Size) -> Option<Slowness> {
        let Order { size, downlink, bitrate, .. } = self.order;
        let slow_rate = (is_slow(rate, bitrate) && rate < downlink).then_some(rate);
        let is_news = match (self.reported, slow_rate) {
            (Some(reported), Some(rate)) => is_slow(rate, reported) || is_slow(reported, rate),
            (reported, rate) => reported != rate,
        };
        if !is_news {
            return None;
        }
        self.reported = slow_rate;
        let left = Size::from_bytes(size.bytes() - self.sent(left).bytes());
        Some(Slowness::Sender(slow_rate.map(|rate| FlowProgress { rate, left })))
    }
}

#[cfg(test)]
proptest::proptest! {
    #![proptest_config(crate::seeded_cases(256))]

    #[test]
    fn no_offer_above_the_silent_one_is_news(
        [downlink, cap, told] in proptest::array::uniform3(1.0..100.0_f64),
        surplus in 1.0..3.0_f64,
        flows in 1..16_usize,
    ) {
        let rate = Rate::from_bits_per_sec;
        let to = Address::well_known(crate::model::NodeId(0));
        let size = Size::from_bytes(1);
        let order = Order { to, size, downlink: rate(downlink), bitrate: Rate::ZERO, label: () };
        let path = UploadPath { delay: Time::ZERO, round_trip: Time::ZERO, cap: rate(cap), sites: None };
        let mut upload = Upload { told: rate(told.min(cap)), ..Upload::new(order, size, path, false, true) };
        let offer = rate(upload.silent_above().bits_per_sec() * surplus);
        let status = FlowStatus { is_running: true, rate: upload.cap(), offer, left: size };
        let news = upload.rate_news(status, Some(Tolerance::at_once(flows)));
        assert!(news.is_none() || offer == Rate::UNLIMITED, "{news:?}");
    }
}
