//! What one peer notes down between two readings.

use crate::model::{Size, Time, TitleId};

/// Why a block came from the origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    NoHolder,
    HoldersBusy,
    TooLate,
    PeerFailed,
}

/// Where a block came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Own,
    Peer,
    Origin(Reason),
}

/// Something that happened to a view.
#[derive(Clone, Copy, Debug)]
pub enum Fact {
    /// It fell to a peer that was offline.
    Skipped,
    Begun,
    /// Play started, this long after the view began.
    Started(Time),
    /// A block arrived, so long after it was first requested.
    Block {
        index: u32,
        source: Source,
        size: Size,
        late: bool,
        first_byte: Time,
        last_byte: Time,
    },
    Missed,
    /// Play went on, this long after the viewer jumped.
    Sought(Time),
    /// The viewer gave up waiting.
    Abandoned,
    /// A live block began to play, this long after its production began.
    Behind(Time),
    /// Play stopped to wait for a block.
    Stall,
    /// Time spent playing, and time spent stalled, since the last such fact.
    Watched {
        played: Time,
        stalled: Time,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Record {
    pub title: TitleId,
    /// The title's rank when the view began, from 0.
    pub rank: u32,
    pub fact: Fact,
}

#[derive(Debug, Default)]
pub struct Ledger {
    pub records: Vec<Record>,
    /// Blocks that entered a view's buffer, less those dropped unsettled when a view was cut short.
    /// It is kept apart from the records, so that the books have two sides.
    pub opened: i64,
    /// Bytes of whole blocks that came when nobody was waiting for them any more.
    pub wasted_bytes: u64,
    /// Bytes of whole blocks that came unasked, from a cache policy.
    pub pushed_bytes: u64,
    /// Bytes of blocks that a view fetched, and then jumped over or ended before.
    pub unplayed_bytes: u64,
}

impl Ledger {
    /// Forgets all that was noted. A peer keeps the room for its records only while it is busy.
    pub fn turn_page(&mut self) {
        let mut records = std::mem::take(self).records;
        if !records.is_empty() {
            records.clear();
            self.records = records;
        }
    }
}
