//! The `[catalog]` table.

use std::fmt;
use std::path::PathBuf;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::quantity::quoted;
use super::{Count, Distribution, Invalid, Quantity, Rate, Size, StatedTitle, Time, time};

/// The titles.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct CatalogSettings {
    /// How many titles there are. A demand trace brings its own.
    pub titles: Option<Count>,
    /// How long a title plays; or give `size`. With neither, each title of a log is as long as the log shows.
    pub length: Option<Distribution<Time>>,
    /// How large a title is, at the top rung of a ladder; or give `length`.
    pub size: Option<Distribution<Size>>,
    /// The rate at which a title plays; or give `ladder`.
    pub bitrate: Option<Distribution<Rate>>,
    /// The bitrates of a title's renditions, among which `player.abr` chooses; or give `bitrate`.
    pub ladder: Option<Vec<Rate>>,
    /// An HLS playlist, a DASH MPD or Sabre's JSON. What it states replaces the ladder, `length` and `block`.
    pub manifest: Option<PathBuf>,
    /// The segment, which is the unit of transfer and caching, as a playing time, or a size at the top rung.
    #[serde(default = "default_block")]
    pub block: Distribution<BlockLength>,
    /// Makes the titles the parts of one live channel, each produced as the one before ends. Each title of a trace is a channel of its own.
    pub live: Option<Live>,
}

/// A live channel. A block exists once all of it has been produced.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Live {
    /// How long the channel has been on when the run begins. It may be part-way through a title.
    #[serde(default)]
    pub past: Time,
    /// How much its playlist lists. `player.buffer` is then by default a block less, up to 30 s, or 120 s under `windows`.
    pub window: Option<Time>,
}

/// When the titles of a live channel are produced.
#[derive(Clone, Copy, Debug)]
pub struct LiveSchedule {
    /// Of each title.
    pub length: Time,
    /// How long the channel has been on when the run begins.
    pub past: Time,
}

impl LiveSchedule {
    /// How many titles are complete at a time of the run.
    pub fn complete_at(self, time: Time) -> u64 {
        (self.past + time).as_nanos() / self.length.as_nanos()
    }
}

impl CatalogSettings {
    /// `stated` is what a file says of every title of the channel.
    pub fn schedule(&self, stated: Option<&StatedTitle>) -> Result<Option<LiveSchedule>, Invalid> {
        let Some(live) = self.live else { return Ok(None) };
        let written = if let Some(Distribution::Fixed(length)) = self.length { Some(length) } else { None };
        let are_alike = matches!(self.bitrate, None | Some(Distribution::Fixed(_)))
            && matches!(self.block, Distribution::Fixed(_));
        let Some(length) = stated.and_then(StatedTitle::playing_time).or(written).filter(|_| are_alike)
        else {
            return Err(Invalid::new(
                "the titles of a live channel are all alike",
                "give one `length`, `bitrate` and `block`",
            )
            .under("live"));
        };
        length.at_least(Time::from_secs(1), "length")?;
        Ok(Some(LiveSchedule { length, past: live.past }))
    }
}

fn default_block() -> Distribution<BlockLength> {
    Distribution::Fixed(BlockLength::Playing(Time::from_secs(6)))
}

/// A block's extent, as a playing time or a size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockLength {
    Playing(Time),
    Bytes(Size),
}

impl BlockLength {
    fn parse(text: &str) -> Result<Self, Invalid> {
        if time::UNITS.names(text) {
            return Time::parse(text).map(Self::Playing);
        }
        let remedy = "give a playing time or a size, such as \"6 s\" or \"500 kB\"".to_owned();
        Size::parse(text).map(Self::Bytes).map_err(|invalid| Invalid { remedy, ..invalid })
    }
}

impl Quantity for BlockLength {
    fn amount(self) -> f64 {
        match self {
            Self::Playing(time) => time.amount(),
            Self::Bytes(size) => size.amount(),
        }
    }

    fn with_amount(self, amount: f64) -> Self {
        match self {
            Self::Playing(time) => Self::Playing(time.with_amount(amount)),
            Self::Bytes(size) => Self::Bytes(size.with_amount(amount)),
        }
    }

    fn comparable(self, other: Self) -> bool {
        matches!(self, Self::Bytes(_)) == matches!(other, Self::Bytes(_))
    }
}

impl fmt::Display for BlockLength {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Playing(time) => time.fmt(f),
            Self::Bytes(size) => size.fmt(f),
        }
    }
}

quoted!(BlockLength, "time or size", "6 s");
