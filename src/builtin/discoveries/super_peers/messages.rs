//! What members, super peers and their tracker say to each other.

use std::sync::Arc;

use super::activity::{CensusSums, TitleActivity};
use crate::plugin::{Address, BlockId, BlockSet, Holdings, NodeId, Payload, Size, Time, TitleId, ViewId};

/// A member's claim to lead: its uplink in bits a second, and then its address.
pub type LeaderCandidate = (u64, Address);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct GroupId {
    pub founder: Address,
    /// The founder's first block, counted through the whole catalog.
    pub first_block: u64,
}

/// In order of the titles.
pub type ActivityByTitle = Arc<[(TitleId, TitleActivity)]>;

/// What a member says of its cache.
#[derive(Clone, Default)]
pub struct CacheReport {
    pub holdings: Holdings,
    /// If they are collected.
    pub requests: Option<ActivityByTitle>,
}

pub struct Alive {
    pub group: GroupId,
    pub uplink: u64,
    pub cache: CacheReport,
    pub watching: Option<TitleId>,
    /// From a super peer: the members.
    pub roster: Option<Vec<LeaderCandidate>>,
    /// Members that the sender has just found gone.
    pub gone: Vec<Address>,
}

#[derive(Clone, Copy)]
pub struct GroupLookup {
    pub viewer: Address,
    pub view: ViewId,
    pub block: BlockId,
    /// The view's first.
    pub first: bool,
    /// Super peers have passed it on already.
    pub relayed: bool,
}

pub enum GroupMessage {
    /// To the tracker: who are the super peers?
    Enquire,
    /// To the tracker: the sender leads a group, or no longer does.
    Register(bool),
    /// With how many of them are news to the receiver.
    SuperPeers(Arc<[Address]>, usize),
    Join(u64),
    Welcome(GroupId, Vec<LeaderCandidate>),
    Answer(ViewId, TitleId, Vec<(Address, BlockSet)>),
    Ping(Time),
    Pong(Time),
    /// Asks for a group's counts, now and whenever they change.
    Consult,
    Unsubscribe,
    /// One group's counts, for a super peer that consulted it.
    Digest(ActivityByTitle),
    /// The sums, for the members.
    Census(CensusSums),
}

const ADDRESS: u64 = size_of::<NodeId>() as u64 + 2;
/// A title's id and two figures about it.
const TITLE_ROW: u64 = 12;

impl Payload for Alive {
    fn kind(&self) -> &'static str {
        "alive"
    }

    fn size(&self) -> Size {
        let maps: u64 =
            self.cache.holdings.iter().map(|(_, blocks)| 8 + u64::from(blocks.end().div_ceil(8))).sum();
        let requests = TITLE_ROW * self.cache.requests.as_ref().map_or(0, |titles| titles.len()) as u64;
        Size::from_bytes(
            28 + maps
                + requests
                + ADDRESS * (self.gone.len() + 2 * self.roster.as_ref().map_or(0, Vec::len)) as u64,
        )
    }
}

impl Payload for GroupLookup {
    fn kind(&self) -> &'static str {
        "lookup"
    }

    fn size(&self) -> Size {
        Size::from_bytes(20)
    }
}

impl Payload for GroupMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Enquire | Self::Register(_) | Self::SuperPeers(..) => "registry",
            Self::Join(_) | Self::Welcome(..) => "membership",
            Self::Answer(..) => "answer",
            Self::Ping(_) | Self::Pong(_) => "ping",
            Self::Consult | Self::Unsubscribe | Self::Digest(_) | Self::Census(_) => "census",
        }
    }

    fn size(&self) -> Size {
        Size::from_bytes(
            8 + match self {
                Self::SuperPeers(_, news) => ADDRESS * *news as u64,
                Self::Welcome(_, roster) => 2 * ADDRESS * roster.len() as u64,
                Self::Answer(.., holders) => {
                    holders.iter().map(|(_, blocks)| ADDRESS + u64::from(blocks.end().div_ceil(8))).sum()
                }
                Self::Digest(titles) => {
                    let requested = titles.iter().filter(|(_, activity)| activity.requests > 0);
                    TITLE_ROW * (titles.len() + requested.count()) as u64
                }
                Self::Census(CensusSums { counts, requests }) => {
                    TITLE_ROW * (counts.len() + requests.as_ref().map_or(0, |titles| titles.len())) as u64
                }
                _ => 0,
            },
        )
    }
}
