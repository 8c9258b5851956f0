//! The `[fetch.windows]` table.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::plugin::{Count, Invalid, MOST_HOLDERS, Period, Rate, Share, Size, Time};

/// The loader's message, and the top bitrate of the smallest stream for which that is the default.
const MESSAGE_BYTES: f64 = 65_535.0;
const FULL_SCALE_BPS: f64 = 2e6;

#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct WindowSettings {
    /// A block that is due this soon comes from the origin. It takes the place of `fetch.urgent`.
    pub urgent: Time,
    /// How far ahead blocks that no neighbour has are fetched from the origin.
    pub origin: Time,
    /// How far ahead blocks are fetched from neighbours. It takes the place of `player.buffer`.
    pub peer: Time,
    /// The most downloads from the origin at once.
    pub origin_slots: Count,
    /// The most downloads from neighbours at once, one from each.
    pub peer_slots: Count,
    /// How many links a viewer offers at each announcement. It accepts any number.
    pub offers: Count,
    /// The time between a viewer's announcements.
    pub announce: Period,
    /// How long its first links take to come up.
    pub handshake: Time,
    /// The most viewers that one follows. The loader has no such limit, so the built-ins give the most there can be.
    pub neighbours: Count,
    /// A neighbour times out after `fetch.timeout` without a message of this size. By default 65,535 B, and less in proportion if the top bitrate is under 2 Mbit/s.
    pub message: Option<Size>,
    /// This much of a cancelled upload is still sent, and the next on that link waits behind it.
    pub send_buffer: Size,
    /// The wait between prefetches is `pause × (1 + U × neighbours)`, with `U` uniform in 0 to 1.
    pub pause: Period,
    /// The least weight of a neighbour, slow or untried, as a share of the fastest one's.
    pub untried: Share,
    /// How long the origin may take to send a first byte; `fetch.timeout` is for neighbours.
    pub origin_timeout: Period,
    /// The time-outs in a row that close a link, and the origin's failures after which neighbours get their turn.
    pub tries: Count,
    /// With at most this share of the cache free, `peer` shrinks to `origin`, and nothing is fetched at random.
    pub crowded: Share,
    /// With at most this share free, only urgent blocks are fetched.
    pub full: Share,
}

impl Default for WindowSettings {
    fn default() -> Self {
        Self {
            urgent: Time::from_secs(15),
            origin: Time::from_secs(3_000),
            peer: Time::from_secs(6_000),
            origin_slots: Count(2),
            peer_slots: Count(3),
            offers: Count(5),
            announce: Period(Time::from_secs(120)),
            handshake: Time::from_secs(1),
            neighbours: Count(20),
            message: None,
            send_buffer: Size::from_bytes(64 * 1_024),
            pause: Period(Time::from_secs(1)),
            untried: Share(0.1),
            origin_timeout: Period(Time::from_secs(3)),
            tries: Count(3),
            crowded: Share(0.1),
            full: Share(0.05),
        }
    }
}

impl WindowSettings {
    pub fn message(&self, top_bitrate: Rate) -> Size {
        let scale = (top_bitrate.bits_per_sec() / FULL_SCALE_BPS).min(1.0);
        self.message.unwrap_or(Size::from_bytes((MESSAGE_BYTES * scale) as u64))
    }

    pub fn check(&self) -> Result<(), Invalid> {
        if self.neighbours.get() > MOST_HOLDERS {
            let remedy = format!("give at most {MOST_HOLDERS}");
            return Err(Invalid::new("a view cannot follow that many", remedy).under("neighbours"));
        }
        if self.message == Some(Size::default()) {
            return Err(Invalid::new("a message cannot be empty", "give its size, such as \"64 kB\"")
                .under("message"));
        }
        self.announce.0.at_least(Time::from_secs(1), "announce")?;
        self.origin.at_least(self.urgent, "origin")?;
        self.peer.at_least(self.origin, "peer")
    }
}
