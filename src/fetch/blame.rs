//! Why a block went to the origin, or did not come. Nothing here decides anything: it is for the results.

use super::fetcher::{Fetcher, Transfer};
use super::io::{HolderSearch, Network, ViewCache};
use super::player::Player;
use crate::metrics::{Obstacle, Reason};
use crate::model::{Rate, Size, Time};

/// A request on the wire.
pub const REQUEST: Size = Size::from_bytes(64);

/// A viewer's links at one moment, and how many views share them.
#[derive(Clone, Copy, Debug)]
pub struct OwnLinks {
    pub now: Time,
    pub uplink: Rate,
    pub downlink: Rate,
    pub views: usize,
}

impl OwnLinks {
    pub fn of(io: &(impl Network + ViewCache + ?Sized)) -> Self {
        Self { now: io.now(), uplink: io.uplink(), downlink: io.downlink(), views: io.views() }
    }
}

/// What keeps a block from the view; with none awaited, what kept the last that was given up.
pub fn obstacle(fetcher: &Fetcher, player: &Player, index: Option<u32>, links: OwnLinks) -> Obstacle {
    let OwnLinks { now, uplink, downlink, views } = links;
    if player.awaits_source(now) {
        return Obstacle::NotProduced;
    }
    let Some(index) = index else { return fetcher.last_obstacle };
    if downlink.bits_per_sec() < fetcher.title.bitrate.bits_per_sec() * views.max(1) as f64
        || uplink.time_for(REQUEST) > fetcher.config.settings.timeout
    {
        return Obstacle::OwnLink;
    }
    let transfer = fetcher.transfers().iter().find(|transfer| transfer.index == index);
    // Once play has started, a block that is still coming is late whatever its speed.
    let is_slow = |transfer: &&Transfer| {
        let has_taken_long = |first_byte| player.has_started() || now - first_byte > player.block_time();
        transfer.first_byte.is_some_and(has_taken_long) || transfer.slow_until.is_some()
    };
    match transfer.filter(is_slow) {
        Some(Transfer { from_origin: true, .. }) => Obstacle::OriginSlow,
        _ if fetcher.origin_failures > 0 => Obstacle::OriginSilent,
        Some(_) => Obstacle::PeerSlow,
        None if !fetcher.config.has_origin && transfer.is_none() => Obstacle::NoProvider,
        None => Obstacle::TooSoon,
    }
}

/// Looks behind what the viewer has seen: silence may be NAT, and slowness its own link.
pub fn reason_for_origin(
    fetcher: &Fetcher,
    index: u32,
    io: &(impl Network + ViewCache + HolderSearch + ?Sized),
) -> Reason {
    let holders = &fetcher.holders;
    let is_own_link = || {
        let downloads = (fetcher.transfers().len() + 1) * io.views();
        let share = Rate::from_bits_per_sec(io.downlink().bits_per_sec() / downloads as f64);
        holders
            .holding(index)
            .any(|holder| holders.is_limited_by(share, holder, fetcher.title.block_size(index)))
    };
    match fetcher.buffer.get(index).reason {
        Reason::NoHolder | Reason::PeerFailed if holders.is_held_out_of_reach(index) => Reason::Unreachable,
        Reason::HoldersBusy if holders.is_held_only_out_of_reach(index) => Reason::Unreachable,
        Reason::NoHolder if io.is_cut_off() => Reason::Unreachable,
        Reason::TooLate if is_own_link() => Reason::OwnLink,
        reason => reason,
    }
}
