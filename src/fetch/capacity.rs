//! How much of a peer's uplink is spoken for.

use rustc_hash::FxHashMap;

use super::protocol::RequestId;
use crate::discovery::ViewId;
use crate::model::{Address, Rate, Time};
use crate::network::is_useless;

/// Room that is kept for one view of another peer.
struct Reservation {
    bitrate: u64,
    lease: Time,
    /// Each request renews it, so that a viewer that crashes does not keep it for good.
    expires: Time,
}

#[derive(Default)]
struct Reservations {
    by_view: FxHashMap<(Address, ViewId), Reservation>,
    /// None expires before then.
    safe_until: Time,
}

pub struct UploadCapacity {
    /// The most uploads and reservations at once; without it, as many as the uplink carries at their bitrates.
    limit: Option<u32>,
    /// Uploads outside any reservation, each with the rate that it is expected to take. Most peers have
    /// one at a time, which is kept out of the map.
    upload: Option<((Address, RequestId), u64)>,
    more_uploads: FxHashMap<(Address, RequestId), u64>,
    /// Most selections make none.
    reservations: Option<Box<Reservations>>,
    /// The sum of the rates of both.
    committed: u64,
}

impl UploadCapacity {
    pub fn new(limit: Option<u32>) -> Self {
        Self { limit, upload: None, more_uploads: FxHashMap::default(), reservations: None, committed: 0 }
    }

    pub fn clear(&mut self) {
        *self = Self::new(self.limit);
    }

    /// How many uploads are under way or reserved.
    pub fn active(&self) -> u32 {
        let reserved = self.reservations.as_ref().map_or(0, |reservations| reservations.by_view.len());
        (usize::from(self.upload.is_some()) + self.more_uploads.len() + reserved) as u32
    }

    pub fn has_room(&mut self, bitrate: Rate, uplink: Rate, now: Time) -> bool {
        self.expire(now);
        if is_useless(uplink, bitrate) {
            return false;
        } else if let Some(limit) = self.limit {
            return self.active() < limit;
        }
        // An uplink under the bitrate still helps a viewer that has time, so it takes one upload.
        self.active() == 0 || (self.committed + bitrate.bits_per_sec() as u64) as f64 <= uplink.bits_per_sec()
    }

    fn expire(&mut self, now: Time) {
        let Some(reservations) = self.reservations.as_mut().filter(|it| it.safe_until <= now) else { return };
        for (_, expired) in reservations.by_view.extract_if(|_, reservation| reservation.expires <= now) {
            self.committed -= expired.bitrate;
        }
        let expiries = reservations.by_view.values().map(|reservation| reservation.expires);
        reservations.safe_until = expiries.min().unwrap_or(Time::NEVER);
    }

    pub fn begin_upload(&mut self, to: Address, request: RequestId, rate: Rate) {
        let rate = rate.bits_per_sec() as u64;
        self.committed += rate;
        if let Some((earlier, rate)) = self.upload.replace(((to, request), rate)) {
            self.more_uploads.insert(earlier, rate);
        }
    }

    /// Says whether that has freed any room.
    pub fn end_upload(&mut self, to: Address, request: RequestId) -> bool {
        let latest = self.upload.take_if(|(key, _)| *key == (to, request)).map(|(_, rate)| rate);
        let rate = latest.or_else(|| self.more_uploads.remove(&(to, request)));
        self.committed -= rate.unwrap_or(0);
        rate.is_some()
    }

    /// It takes the place of any that the view has.
    pub fn reserve(&mut self, viewer: (Address, ViewId), bitrate: Rate, lease: Time, now: Time) {
        self.release(viewer);
        let reservation = Reservation { bitrate: bitrate.bits_per_sec() as u64, lease, expires: now + lease };
        self.committed += reservation.bitrate;
        let reservations = self.reservations.get_or_insert_default();
        reservations.safe_until = reservations.safe_until.min(reservation.expires);
        reservations.by_view.insert(viewer, reservation);
    }

    /// Says whether the view has a reservation.
    pub fn renew(&mut self, viewer: (Address, ViewId), now: Time) -> bool {
        let Some(reservation) = self.reservations.as_mut().and_then(|it| it.by_view.get_mut(&viewer)) else {
            return false;
        };
        reservation.expires = now + reservation.lease;
        true
    }

    pub fn release(&mut self, viewer: (Address, ViewId)) {
        if let Some(reservation) = self.reservations.as_mut().and_then(|it| it.by_view.remove(&viewer)) {
            self.committed -= reservation.bitrate;
        }
    }
}
