//! What every viewer, holder and origin understands: request, refusal, cancel and block. All else is
//! a message of some part.

use std::sync::Arc;

use crate::discovery::ViewId;
use crate::model::{Address, BlockId, Rate, Size, TitleId};
use crate::network::{PartMessage, Payload};

/// Names one request of one viewer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct RequestId {
    pub view: ViewId,
    pub attempt: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// The peer does not hold the block.
    Miss,
    /// Its uplink has no room.
    Busy,
    /// Its uplink is useless, or `same-site` rules the viewer out.
    Unable,
}

pub enum PeerMessage {
    Request {
        id: RequestId,
        block: BlockId,
        /// The bytes of the block that the viewer has already. The provider sends [`rest_of`] it.
        offset: u32,
        downlink: Rate,
        /// The title's rank when the view began. It is for the origin's books, and takes no room.
        rank: u32,
    },
    Refuse(RequestId, Refusal),
    Cancel(RequestId),
    /// From the viewer's half of a selection to the holder's half, and back.
    ToHolder(ViewId, TitleId, Arc<dyn PartMessage>),
    ToViewer(ViewId, Arc<dyn PartMessage>),
    Discovery(Arc<dyn PartMessage>),
    Policy(Arc<dyn PartMessage>),
}

impl PeerMessage {
    /// What it carries, if it is a part's.
    #[inline(always)]
    pub fn of_part(&self) -> Option<&dyn PartMessage> {
        match self {
            Self::Request { .. } | Self::Refuse(..) | Self::Cancel(_) => None,
            Self::ToHolder(.., message)
            | Self::ToViewer(_, message)
            | Self::Discovery(message)
            | Self::Policy(message) => Some(&**message),
        }
    }
}

/// A [`PeerMessage::Request`] that has reached a server.
#[derive(Clone, Copy, Debug)]
pub struct BlockRequest {
    /// A viewer, or an edge.
    pub client: Address,
    pub id: RequestId,
    pub block: BlockId,
    pub offset: u32,
    pub downlink: Rate,
    pub rank: u32,
}

impl BlockRequest {
    /// What sets it apart from every other at the server.
    pub fn key(&self) -> (Address, RequestId) {
        (self.client, self.id)
    }
}

/// What is sent of a block of `size`, for a request with `offset`.
pub fn rest_of(size: Size, offset: u32) -> Size {
    Size::from_bytes(size.bytes() - u64::from(offset))
}

impl Payload for PeerMessage {
    fn kind(&self) -> &'static str {
        match self {
            Self::Request { .. } => "request",
            Self::Refuse(..) => "refuse",
            Self::Cancel(_) => "cancel",
            Self::ToHolder(.., message)
            | Self::ToViewer(_, message)
            | Self::Discovery(message)
            | Self::Policy(message) => message.kind(),
        }
    }

    fn size(&self) -> Size {
        match self {
            Self::Request { .. } => Size::from_bytes(24),
            Self::Refuse(..) | Self::Cancel(_) => Size::from_bytes(12),
            Self::ToHolder(.., message)
            | Self::ToViewer(_, message)
            | Self::Discovery(message)
            | Self::Policy(message) => message.size(),
        }
    }
}

/// The label of a block in transfer.
#[derive(Clone, Copy, Debug)]
pub enum TransferLabel {
    Requested(BlockHeader),
    /// A cache policy wants it kept, in the place of `victim`.
    Pushed {
        block: BlockId,
        victim: Option<BlockId>,
    },
}

impl TransferLabel {
    /// The request that it answers.
    pub fn request(&self) -> Option<RequestId> {
        match self {
            Self::Requested(header) => Some(header.request),
            Self::Pushed { .. } => None,
        }
    }
}

/// What comes with a block that was requested.
#[derive(Clone, Copy, Debug)]
pub struct BlockHeader {
    pub request: RequestId,
    pub block: BlockId,
    /// The provider holds every block from this one up to that.
    pub holds_until: u32,
    /// Whether the provider's policy thinks the title worth another copy; the origin has no opinion.
    pub recommended: Option<bool>,
}
