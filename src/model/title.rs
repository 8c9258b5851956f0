//! One rendition of a title, and how it divides into blocks.

use std::sync::Arc;

use super::{Rate, Size, Time};

/// One rendition of a title. All renditions of a title have blocks of the same playing times.
#[derive(Clone, Debug)]
pub struct Title {
    /// How many blocks it has.
    pub blocks: u32,
    /// The nominal rate at which it plays.
    pub bitrate: Rate,
    /// Of every block but the last, and of the last, as far as they are not `listed`.
    pub(super) block_bytes: u32,
    pub(super) last_bytes: u32,
    pub(super) block_time: Time,
    pub(super) last_time: Time,
    pub(super) listed: Option<Arc<ListedBlocks>>,
}

/// What a file has stated of single blocks.
#[derive(Debug)]
pub(super) struct ListedBlocks {
    /// Where each block begins, and last where the title ends. It is empty if they play equally long.
    pub starts: Arc<[Time]>,
    /// 0 for a block whose size is not known.
    pub sizes: Box<[u32]>,
    pub average: Option<Rate>,
}

/// The bytes that play for a time, and at least one.
pub(super) fn bytes_in(time: Time, bitrate: Rate) -> f64 {
    (time.as_secs_f64() * bitrate.bits_per_sec() / 8.0).round().max(1.0)
}

impl Title {
    /// The size of one of its blocks.
    #[inline]
    pub fn block_size(&self, index: u32) -> Size {
        let bytes = match &self.listed {
            None if index + 1 == self.blocks => self.last_bytes,
            None => self.block_bytes,
            Some(listed) => match listed.sizes.get(index as usize) {
                Some(&bytes) if bytes > 0 => bytes,
                _ => bytes_in(self.block_time(index), listed.average.unwrap_or(self.bitrate)) as u32,
            },
        };
        Size::from_bytes(bytes.into())
    }

    /// How long a block plays.
    #[inline]
    pub fn block_time(&self, index: u32) -> Time {
        match self.starts() {
            _ if index + 1 == self.blocks => self.last_time,
            Some(_) => self.start_of(index + 1) - self.start_of(index),
            None => self.block_time,
        }
    }

    /// How long most blocks play, or if their times are uneven, the mean.
    pub fn usual_block_time(&self) -> Time {
        self.block_time
    }

    #[inline]
    fn starts(&self) -> Option<&[Time]> {
        self.listed.as_ref().map(|listed| &*listed.starts).filter(|starts| !starts.is_empty())
    }

    /// How far into the title a block begins. Beyond the last, blocks are taken to go on as usual.
    #[inline]
    pub(crate) fn start_of(&self, index: u32) -> Time {
        match self.starts() {
            None => self.block_time * index,
            Some(starts) => {
                starts[index.min(self.blocks) as usize] + self.block_time * index.saturating_sub(self.blocks)
            }
        }
    }

    /// The block that plays so far into the title: the inverse of [`Self::start_of`].
    #[inline]
    pub(crate) fn block_at(&self, position: Time) -> u32 {
        let usual_blocks =
            |time: Time| (time.as_nanos() / self.block_time.as_nanos()).min(u32::MAX.into()) as u32;
        match self.starts() {
            None => usual_blocks(position),
            Some(starts) => {
                let within = starts.partition_point(|&start| start <= position) as u32 - 1;
                within.saturating_add(usual_blocks(position - self.length()))
            }
        }
    }

    /// How long it plays.
    pub fn length(&self) -> Time {
        self.start_of(self.blocks - 1) + self.last_time
    }

    /// What its id and a bit for each block take in a message.
    pub fn bitmap_bytes(&self) -> u64 {
        8 + u64::from(self.blocks.div_ceil(8))
    }

    /// Of all its blocks.
    pub fn size(&self) -> Size {
        Size::from_bytes(match self.listed {
            Some(_) => (0..self.blocks).map(|index| self.block_size(index).bytes()).sum(),
            None => u64::from(self.blocks - 1) * u64::from(self.block_bytes) + u64::from(self.last_bytes),
        })
    }

    /// What its blocks come to on average. It is the nominal bitrate, unless a file has stated another.
    pub fn average_bitrate(&self) -> Rate {
        self.listed.as_ref().and_then(|listed| listed.average).unwrap_or(self.bitrate)
    }
}
