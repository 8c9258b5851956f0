//! What one peer notes down between two readings.

use crate::model::{Rate, Size, Time, TitleId};

/// Why a block came from the origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    NoHolder,
    HoldersBusy,
    TooLate,
    PeerFailed,
    Unreachable,
    OwnLink,
}

/// What kept a block from a view that was waiting for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The origin did not answer, or broke off.
    OriginSilent,
    OriginSlow,
    PeerSlow,
    /// There is no origin, and no peer was sending it.
    NoProvider,
    OwnLink,
    /// A live channel had not yet produced enough for play to start.
    NotProduced,
    /// Nothing had failed yet: an answer or a block was still on its way.
    TooSoon,
}

impl Obstacle {
    pub const ALL: [Self; 7] = [
        Self::OriginSilent,
        Self::OriginSlow,
        Self::PeerSlow,
        Self::NoProvider,
        Self::OwnLink,
        Self::NotProduced,
        Self::TooSoon,
    ];
}

/// How a view ended. Each is a field of [`super::ViewEndings`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ViewEnding {
    Finished,
    GivenUp,
    NeverStarted,
    CutOff,
    UnderWay,
}

impl ViewEnding {
    pub fn is_failure(self) -> bool {
        matches!(self, Self::GivenUp | Self::NeverStarted)
    }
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
pub enum ViewEvent {
    /// It fell to a peer that was offline.
    Skipped,
    Begun,
    /// Play started, so long after the view had begun.
    Started {
        begun: Time,
        delay: Time,
    },
    Ended {
        begun: Time,
        ending: ViewEnding,
        /// Whether its viewer ran out of patience.
        abandoned: bool,
        /// Known if it failed.
        obstacle: Option<Obstacle>,
    },
    /// A block arrived, so long after it was first requested.
    Block {
        index: u32,
        source: Source,
        size: Size,
        late: bool,
        first_byte: Time,
        last_byte: Time,
    },
    /// The block that has just arrived had these bytes from earlier transfers, beside its `size`.
    Resumed {
        from_peers: u32,
        from_origin: u32,
    },
    Missed(Obstacle),
    /// The origin or an edge has put so many bytes on the wire for it, to its viewer or to an edge.
    ServerSent {
        bytes: u64,
        by_origin: bool,
        to_viewer: bool,
    },
    /// Play went on, this long after the viewer jumped.
    Sought(Time),
    /// A live block began to play, this long after its production began.
    Behind(Time),
    /// Play stopped to wait for a block.
    Stall(Obstacle),
    /// Time spent playing and stalled, and the bytes played, since the last such event.
    Watched {
        played: Time,
        stalled: Time,
        bytes: u64,
    },
    /// The blocks that the last `Watched` stands for, with their playing time and their nominal bitrate.
    Played {
        blocks: u32,
        time: Time,
        bitrate: Rate,
    },
    /// A block played at another bitrate than the one before it, by so many bit/s.
    Switched(u64),
}

impl ViewEvent {
    /// When the view began, if the event is about a view as a whole. Such an event counts only if the
    /// view itself does.
    pub fn view_begun(&self) -> Option<Time> {
        match *self {
            Self::Started { begun, .. } | Self::Ended { begun, .. } => Some(begun),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct ViewRecord {
    /// With a ladder, the rendition.
    pub title: TitleId,
    /// The title's rank when the view began, from 0.
    pub rank: u32,
    pub event: ViewEvent,
}

#[derive(Debug, Default)]
pub struct Ledger {
    pub records: Vec<ViewRecord>,
    /// Blocks that entered a view's buffer, less those dropped unsettled when a view was cut short.
    /// It is kept apart from the records, so that the books have two sides.
    pub opened: i64,
    /// Bytes of whole blocks that came when nobody was waiting for them any more.
    pub wasted_bytes: u64,
    /// Bytes of whole blocks that came unasked, from a cache policy.
    pub pushed_bytes: u64,
    /// Bytes of blocks that a view fetched, and then jumped over or ended before.
    pub unplayed_bytes: u64,
    pub newcomers_turned_away: u64,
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
