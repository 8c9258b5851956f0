//! Sizes, rates, frequencies and capacities.

use std::fmt;

use super::quantity::{Units, quoted};
use super::{Invalid, Quantity, Time};

/// A number of bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Size(u64);

pub(super) const SIZES: Units = Units {
    noun: "a size",
    example: "500 MB",
    written: &[("TB", 1e12), ("GB", 1e9), ("MB", 1e6), ("kB", 1e3), ("B", 1.0)],
    also_read: &[
        ("TiB", 1_099_511_627_776.0),
        ("GiB", 1_073_741_824.0),
        ("MiB", 1_048_576.0),
        ("KiB", 1_024.0),
        ("KB", 1e3),
        ("bytes", 1.0),
    ],
    most: (1e15, "1000 TB"),
};

impl Size {
    /// A size of so many bytes.
    pub const fn from_bytes(bytes: u64) -> Self {
        Self(bytes)
    }

    /// The size in bytes.
    pub const fn bytes(self) -> u64 {
        self.0
    }

    pub(crate) fn bits(self) -> f64 {
        self.0 as f64 * 8.0
    }

    pub(crate) fn parse(text: &str) -> Result<Self, Invalid> {
        SIZES.parse(text).map(|bytes| Self(bytes.round() as u64))
    }

    /// The size to three digits, for people to read.
    pub(crate) fn rounded(self) -> String {
        SIZES.rounded(self.amount())
    }
}

impl Quantity for Size {
    fn amount(self) -> f64 {
        self.0 as f64
    }

    fn with_amount(self, bytes: f64) -> Self {
        Self(bytes.min(SIZES.most.0).round() as u64)
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&SIZES.write(self.amount(), f64::round))
    }
}

quoted!(Size, "size", "500 MB");

/// Bits a second. It may be unlimited.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Rate(f64);

const RATES: Units = Units {
    noun: "a rate",
    example: "10 Mbit/s",
    written: &[("Tbit/s", 1e12), ("Gbit/s", 1e9), ("Mbit/s", 1e6), ("kbit/s", 1e3), ("bit/s", 1.0)],
    also_read: &[
        ("Tbps", 1e12),
        ("Gbps", 1e9),
        ("Mbps", 1e6),
        ("kbps", 1e3),
        ("Kbps", 1e3),
        ("Kbit/s", 1e3),
        ("bps", 1.0),
        ("GB/s", 8e9),
        ("MB/s", 8e6),
        ("kB/s", 8e3),
        ("B/s", 8.0),
    ],
    most: (1e18, "a million Tbit/s, or \"unlimited\""),
};

impl Rate {
    /// A link that is down.
    pub const ZERO: Self = Self(0.0);
    /// A link that takes no time.
    pub const UNLIMITED: Self = Self(f64::INFINITY);

    /// So many bits a second.
    pub const fn from_bits_per_sec(bits: f64) -> Self {
        Self(bits)
    }

    /// The rate in bits a second.
    pub const fn bits_per_sec(self) -> f64 {
        self.0
    }

    /// In bits a second, unless it is unlimited.
    pub(crate) fn limit(self) -> Option<f64> {
        self.0.is_finite().then_some(self.0)
    }

    pub(crate) fn min(self, other: Self) -> Self {
        if other.0 < self.0 { other } else { self }
    }

    /// How long `size` takes at this rate; never, at a rate of zero.
    pub fn time_for(self, size: Size) -> Time {
        Time::from_secs_f64(size.bits() / self.0)
    }

    pub(crate) fn max(self, other: Self) -> Self {
        Self(self.0.max(other.0))
    }

    pub(crate) fn parse(text: &str) -> Result<Self, Invalid> {
        if text.trim() == "unlimited" { Ok(Self::UNLIMITED) } else { RATES.parse(text).map(Self) }
    }

    /// The rate to three digits, for people to read.
    pub(crate) fn rounded(self) -> String {
        if self == Self::UNLIMITED { self.to_string() } else { RATES.rounded(self.0) }
    }
}

impl Quantity for Rate {
    fn amount(self) -> f64 {
        self.0
    }

    fn with_amount(self, bits: f64) -> Self {
        Self(bits)
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::UNLIMITED => f.pad("unlimited"),
            Self(bits) => f.pad(&RATES.write(bits, |bits| bits)),
        }
    }
}

quoted!(Rate, "rate", "10 Mbit/s");

/// Events a second.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Frequency(f64);

const FREQUENCIES: Units = Units {
    noun: "a frequency",
    example: "0.3/s",
    written: &[("/s", 1.0), ("/min", 1.0 / 60.0), ("/h", 1.0 / 3_600.0), ("/d", 1.0 / 86_400.0)],
    also_read: &[("/day", 1.0 / 86_400.0), ("Hz", 1.0)],
    most: (1e6, "1000000/s"),
};

impl Frequency {
    pub const fn per_sec(self) -> f64 {
        self.0
    }

    pub fn parse(text: &str) -> Result<Self, Invalid> {
        FREQUENCIES.parse(text).map(Self)
    }
}

impl fmt::Display for Frequency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&FREQUENCIES.write(self.0, |per_sec| per_sec))
    }
}

quoted!(Frequency, "frequency", "0.3/s");

/// How much a cache holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capacity {
    Bytes(Size),
    /// So many blocks, whatever their sizes.
    Blocks(u64),
}

const BLOCKS: Units = Units {
    noun: "a number of blocks",
    example: "200 blocks",
    written: &[("blocks", 1.0)],
    also_read: &[("block", 1.0)],
    most: (1e12, "10^12 blocks"),
};

impl Capacity {
    pub fn parse(text: &str) -> Result<Self, Invalid> {
        if !BLOCKS.names(text) {
            let or_blocks = |mut invalid: Invalid| {
                invalid.remedy.push_str(" (or count blocks: \"200 blocks\")");
                invalid
            };
            return Size::parse(text).map(Self::Bytes).map_err(or_blocks);
        }
        match BLOCKS.parse(text)? {
            blocks if blocks.fract() == 0.0 => Ok(Self::Blocks(blocks as u64)),
            _ => Err(Invalid::new(format!("`{text}` is not a whole number"), "count whole blocks")),
        }
    }
}

impl Quantity for Capacity {
    fn amount(self) -> f64 {
        match self {
            Self::Bytes(size) => size.amount(),
            Self::Blocks(blocks) => blocks as f64,
        }
    }

    fn with_amount(self, amount: f64) -> Self {
        match self {
            Self::Bytes(size) => Self::Bytes(size.with_amount(amount)),
            Self::Blocks(_) => Self::Blocks(amount.round() as u64),
        }
    }

    fn comparable(self, other: Self) -> bool {
        std::mem::discriminant(&self) == std::mem::discriminant(&other)
    }
}

impl fmt::Display for Capacity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bytes(size) => size.fmt(f),
            Self::Blocks(blocks) => write!(f, "{blocks} blocks"),
        }
    }
}

quoted!(Capacity, "size or blocks", "1 GB");

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn decimal_and_binary_prefixes_differ() {
        assert_eq!(Size::parse("2 kB").unwrap().bytes(), 2_000);
        assert_eq!(Size::parse("2 KiB").unwrap().bytes(), 2_048);
        assert_eq!(Rate::parse("2 Mbps").unwrap(), Rate::parse("2 Mbit/s").unwrap());
        assert_eq!(Rate::parse("1 MB/s").unwrap().bits_per_sec(), 8e6);
        assert_eq!(Frequency::parse("30/min").unwrap().per_sec(), 0.5);
        assert_eq!(Capacity::parse("200 blocks").unwrap(), Capacity::Blocks(200));
    }

    #[test]
    fn a_transfer_takes_size_over_rate() {
        let size = Size::from_bytes(1_500_000);
        assert_eq!(Rate::parse("10 Mbit/s").unwrap().time_for(size), Time::from_millis(1_200));
        assert_eq!(Rate::UNLIMITED.time_for(size), Time::ZERO);
        assert_eq!(Rate::ZERO.time_for(size), Time::NEVER);
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(256))]

        #[test]
        fn what_is_written_reads_back_exactly(whole in 0..1_000_000_000_000_000_u64, real in 0.0..1e6) {
            prop_assert_eq!(Size::parse(&Size(whole).to_string()), Ok(Size(whole)));
            let time = Time::from_nanos(whole);
            prop_assert_eq!(Time::parse(&time.to_string()), Ok(time));
            prop_assert_eq!(Rate::parse(&Rate(real).to_string()), Ok(Rate(real)));
            prop_assert_eq!(Frequency::parse(&Frequency(real).to_string()), Ok(Frequency(real)));
        }
    }
}
