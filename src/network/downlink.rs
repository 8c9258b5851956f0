//! A node's incoming link: the second stage of every transfer.

use smallvec::SmallVec;

use super::ControlQueue;
use super::sharing::Sharing;
use crate::model::{Address, NodeId, Rate, Size, Time};

/// A transfer's sender, and its number there.
pub type Key = (NodeId, u32);

/// A transfer that is being received.
#[derive(Clone, Copy, Debug)]
pub struct Download<C> {
    pub from: Address,
    pub size: Size,
    pub cargo: C,
    transfer: u32,
    /// The sender's last byte has reached this link.
    arrived: bool,
    /// This link has had the time to carry all of it.
    carried: bool,
}

impl<C> Download<C> {
    fn key(&self) -> Key {
        (self.from.node, self.transfer)
    }
}

/// A transfer is complete once both its sender and this link are done with it. The link is mostly
/// done first, so it is brought up to date only when something happens, and needs no timer.
#[derive(Debug)]
pub struct Downlink<C> {
    sharing: Sharing<Key>,
    control: ControlQueue,
    downloads: SmallVec<[Download<C>; 1]>,
}

impl<C> Downlink<C> {
    pub fn new(rate: Rate) -> Self {
        Self { sharing: Sharing::new(rate), control: ControlQueue::default(), downloads: SmallVec::new() }
    }

    pub fn rate(&self) -> Rate {
        self.sharing.rate()
    }

    pub fn senders(&self) -> impl Iterator<Item = NodeId> {
        self.downloads.iter().map(|download| download.from.node)
    }

    pub fn overdrawn(&self) -> bool {
        self.sharing.overdrawn()
    }

    pub fn set_rate(&mut self, now: Time, rate: Rate) {
        self.catch_up(now);
        self.sharing.set_rate(now, rate);
    }

    /// Takes a control message whose bits came in over the last `spread`, and says when it is
    /// through, unless the queue is full.
    pub fn queue(&mut self, now: Time, spread: Time, size: Size, limit: Size) -> Option<Time> {
        let (done, length) = self.control.admit(now, spread, size, self.rate(), limit)?;
        self.sharing.pause(now, length);
        Some(done.max(now))
    }

    pub fn begin(&mut self, now: Time, from: Address, transfer: u32, size: Size, fastest: Rate, cargo: C) {
        self.catch_up(now);
        self.sharing.add(now, size, fastest, (from.node, transfer));
        self.downloads.push(Download { from, size, cargo, transfer, arrived: false, carried: false });
    }

    /// Notes a transfer's last byte, and says whether its first had come.
    pub fn arrive(&mut self, key: Key) -> bool {
        let download = self.downloads.iter_mut().find(|download| download.key() == key);
        download.map(|download| download.arrived = true).is_some()
    }

    /// Gives up a transfer that broke off.
    pub fn abandon(&mut self, now: Time, key: Key) -> Option<Download<C>> {
        self.catch_up(now);
        self.sharing.remove(now, |flow| *flow == key);
        let position = self.downloads.iter().position(|download| download.key() == key)?;
        Some(self.downloads.remove(position))
    }

    /// Gives up every transfer. Returns the bytes of those whose last byte had already come.
    pub fn clear(&mut self, now: Time) -> u64 {
        self.catch_up(now);
        while self.sharing.remove(now, |_| true).is_some() {}
        self.downloads
            .drain(..)
            .filter(|download| download.arrived)
            .map(|download| download.size.bytes())
            .sum()
    }

    pub fn pop_complete(&mut self, now: Time) -> Option<Download<C>> {
        self.catch_up(now);
        let position = self.downloads.iter().position(|download| download.arrived && download.carried)?;
        Some(self.downloads.remove(position))
    }

    /// When [`Self::pop_complete`] may next have something.
    pub fn next_completion(&self) -> Time {
        let waiting = self.downloads.iter().filter(|download| download.arrived);
        let due =
            |download: &Download<C>| if download.carried { Time::ZERO } else { self.sharing.next_finish() };
        waiting.map(due).min().unwrap_or(Time::NEVER)
    }

    fn catch_up(&mut self, now: Time) {
        while let Some((key, _)) = self.sharing.pop_finished(now) {
            self.downloads
                .iter_mut()
                .filter(|download| download.key() == key)
                .for_each(|download| download.carried = true);
        }
    }
}
